"""Runs programs, and takes their times and peak memory."""

import dataclasses
import json
import pathlib
import subprocess
import tempfile
import time
from collections.abc import Sequence
from typing import Any

Command = Sequence[str | pathlib.Path]


def significant(value: float) -> str:
    """To three digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


@dataclasses.dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str

    def analysis(self) -> dict[str, Any]:
        """The first one, of a run of setspice with --format json."""
        found: dict[str, Any] = json.loads(self.output)["analyses"][0]
        if not found.get("complete", True):
            raise RuntimeError(f"an analysis is incomplete: {found['reason']}")
        return found

    def times(self, factor: float) -> "Run":
        return dataclasses.replace(self, seconds=factor * self.seconds)

    def __str__(self) -> str:
        shown = f"{significant(1e3 * self.seconds)} ms" if self.seconds < 1 else f"{significant(self.seconds)} s"
        return f"{shown}, {self.megabytes:,.0f} MB"


def run(command: Command, weighs: bool = True, statuses: Sequence[int] = (0, 1)) -> Run:
    """A child of this process would start with its peak memory, so GNU time comes between to weigh it."""
    with tempfile.NamedTemporaryFile("r") as weight, tempfile.TemporaryFile("w+") as output:
        scales: Command = ["/usr/bin/time", "-q", "-f", "%M", "-o", weight.name] if weighs else []
        start = time.perf_counter()
        ended = subprocess.run([*scales, *command], stdout=output, stderr=subprocess.PIPE, text=True, check=False)
        seconds = time.perf_counter() - start
        if ended.returncode not in statuses:
            raise RuntimeError(f"{' '.join(map(str, command))} ended with {ended.returncode}:\n{ended.stderr[-2000:]}")
        output.seek(0)
        return Run(seconds, int(weight.read()) / 1024 if weighs else 0, output.read())


def race(*commands: Command, budget: float = 8) -> list[Run]:
    """The least time of each. They take turns, up to 30 each, until the budget of seconds is spent."""
    deadline = time.perf_counter() + budget
    best = [run(command) for command in commands]
    for _ in range(29):
        if time.perf_counter() > deadline:
            break
        for i, command in enumerate(commands):
            best[i] = dataclasses.replace(best[i], seconds=min(best[i].seconds, run(command, weighs=False).seconds))
    return best
