#!/usr/bin/env python3
"""bench.py BUILD_FOLDER [GROUP]...: prints the tables of docs/performance.md. Each ratio is of two runs side by side."""

import json
import os
import pathlib
import platform
import re
import sys
import tempfile
from collections.abc import Callable

import boards
import circuits
import networks

from measuring import Command, Run, race, run, significant

DECKS = pathlib.Path(__file__).parent / "decks"
EXAMPLES = pathlib.Path(__file__).parents[2] / "circuits"
SCROLL = DECKS / "double_scroll.cir"
OWN_TABLES = {"dense", "boards"}


class Bench:
    def __init__(self, build: pathlib.Path, scratch: pathlib.Path) -> None:
        self.build = build
        self.scratch = scratch

    def setspice(self, deck: pathlib.Path, card: str = "", threads: int = 1, files: bool = True) -> Command:
        output: Command = ["-o", self.scratch / "out"] if files else ["--no-files"]
        return [self.build / "setspice", deck, "-q", f"-j{threads}", *output, *(["--card", card] if card else [])]

    def write(self, name: str, text: str) -> pathlib.Path:
        (self.scratch / name).write_text(text)
        return self.scratch / name

    def scroll(self) -> None:
        own, bare = race(self.setspice(SCROLL), [self.build / "tests/yardstick", "200"], budget=15)
        at_most("The double scroll, exactly, to step 200", own, "The yardstick", bare, 1.25)
        own, programs = race(*(self.setspice(SCROLL, f".robust 0.1 10 method={m}") for m in ("exact", "lp")))
        faster("The same to step 100", own, "`method=lp`", programs, 100)

    def solids(self) -> None:
        """The linear programs take 70 steps, and their time is scaled by the pieces of all steps."""
        for dimension in (3, 4, 5, 6):
            deck = self.write("solid.cir", circuits.coupled_chua(dimension))
            steps = 160 if dimension < 5 else 140
            exact = [
                [*self.setspice(deck, f".robust 0.1 {steps / 10} method=exact", j), "--format=json"] for j in (1, 2)
            ]
            one, two = race(*exact, budget=12)
            programs = run([*self.setspice(deck, ".robust 0.1 7 method=lp"), "--format=json"])
            pieces = one.analysis()["pieces"]
            scaled = programs.times(sum(pieces) / sum(programs.analysis()["pieces"]))
            faster(f"{dimension} dimensions, {pieces[-1]:,} pieces", one, "`method=lp`, scaled", scaled, 20)
            faster("The same, `-j 2`", two, "One thread", one, 1.8)

    def paper(self) -> None:
        deck = DECKS / "chua_sampled.cir"
        loop, single = (self.write(f"{runs}.cir", circuits.monte_carlo(deck.read_text(), runs)) for runs in (1000, 1))
        own, looped, alone = race(self.setspice(deck), ["ngspice", "-b", loop], ["ngspice", "-b", single])
        faster("The paper's example", own, "1,000 runs in one ngspice process", looped, 100)
        faster("The same", own, "1,000 ngspice processes, scaled", alone.times(1000), 100)

    def buck(self) -> None:
        deck = DECKS / "buck.cir"
        bare, whole, spice = race(
            self.setspice(deck, files=False),
            self.setspice(deck),
            ["ngspice", "-b", "-r", self.scratch / "buck.raw", deck],
            budget=10,
        )
        faster("`.tran` of a buck converter, 10,000 cycles, no files", bare, "ngspice, steps of 0.2 us", spice, 100)
        faster("The same with all files", whole, "The same", spice, 100)

    def steady(self) -> None:
        deck = DECKS / "slow_buck.cir"
        plain = self.write("slow_buck.cir", re.sub(r"^\*@.*\n", "", deck.read_text(), flags=re.M))
        orbit, proof, spice = race(
            self.setspice(plain, ".pss", files=False),
            self.setspice(deck, ".robust pss"),
            ["ngspice", "-b", "-r", self.scratch / "slow_buck.raw", plain],
        )
        faster("`.pss` of a buck converter, no files", orbit, "ngspice, 1,000 cycles", spice, 100)
        faster("`.robust pss` of it, with 4 tolerances", proof, "1,000 such runs, scaled", spice.times(1000), 10)
        for card, example in ((".robust pss", "boost"), (".attract", "constant_power")):
            (own,) = race(self.setspice(EXAMPLES / f"{example}.cir"))
            row(f"`{card}` of `circuits/{example}.cir`", str(own), "", "", "", "")

    def line(self) -> None:
        decks = [self.write(f"line{n}.cir", circuits.clamped_line(n)) for n in (2000, 200)]
        large, small = (race(self.setspice(deck), budget=4)[0] for deck in decks)
        at_most("A clamped line of 2,000 states", large, "200 states", small, 100, large.megabytes < 2048)

    def growth(self) -> None:
        def tenfold(work: str, large: Command, beside: str, small: Command) -> None:
            long, short = race(large, small, budget=4)
            at_most(work, long, beside, short, 15, long.megabytes <= 15 * short.megabytes)

        for steps in (200, 2000):
            tenfold(
                f"The double scroll, `method=auto`, {10 * steps:,} steps",
                self.setspice(SCROLL, f".robust 0.1 {steps}"),
                f"{steps:,} steps",
                self.setspice(SCROLL, f".robust 0.1 {steps // 10}"),
            )
        long, short = (self.write(f"{n}.cir", circuits.resistor_ladder(n)) for n in (50_000, 5_000))
        tenfold("A deck of 50,000 lines", self.setspice(long), "5,000 lines", self.setspice(short))

    def sweeps(self) -> None:
        for analysis in ("dc V1 0 10 0.1", "ac dec 20 1 1meg"):
            deck = self.write("ladder.cir", networks.rc_ladder(2000, analysis))
            own, spice = race(self.setspice(deck, files=False), ["ngspice", "-b", "-r", self.scratch / "l.raw", deck])
            at_most(f"`.{analysis[:2]}` of a ladder of 2,000 nodes, no files", own, "ngspice", spice, 1)
        for name in ("reference", "undervoltage", "anti_alias", "loop_gain"):
            deck = EXAMPLES / f"{name}.cir"
            loop = self.write("loop.cir", networks.repeated(deck.read_text(), 1000))
            own, spice = race(self.setspice(deck), ["ngspice", "-b", loop], budget=3)
            faster(f"`.robust` of `circuits/{name}.cir`", own, "1,000 runs in one ngspice process", spice, 1)
        mesh = run([*self.setspice(self.write("mesh.cir", networks.supply_mesh(23))), "--format=json"])
        gap = next(iter(mesh.analysis()["signals"].values()))["gap"]
        row("`.robust op` of 1,012 resistors of 5%", str(mesh), "", "", f"within {100 * gap:.2f}%", "1% in 10 s")
        diodes = run([*self.setspice(self.write("diodes.cir", networks.tunnel_diodes(100))), "--format=json"])
        found = f"{len(diodes.analysis()['solutions'])} solutions, {'all' if diodes.analysis()['complete'] else 'some'}"
        row("`.op` of 100 tunnel diodes", str(diodes), "", "", found, "All in 60 s")

    def dense(self) -> None:
        row("Deck", "setspice", "ngspice", "Faster by", "Signal", "Bounds", "Monte Carlo", "Range missed")
        row(*["---"] * 8)
        for deck in sorted(DECKS.glob("*.cir")):
            text = deck.read_text()
            if "*draw" not in text or deck.stem == "chua_sampled":
                continue
            loop = self.write("loop.cir", circuits.monte_carlo(text, 1000))
            own, spice = race([*self.setspice(deck), "--format=json"], ["ngspice", "-b", loop], budget=4)
            ranges = [(float(low), float(high)) for low, high in re.findall(r"^range (\S+) (\S+)$", spice.output, re.M)]
            if len(ranges) != 1000:
                raise RuntimeError(f"ngspice got through {len(ranges)} runs of {deck}")
            low, high = min(r[0] for r in ranges), max(r[1] for r in ranges)
            signal = own.analysis()["signals"][circuits.watched(text)]
            least, most = signal["reached"]["lowest"], signal["reached"]["highest"]
            missed = (max(0, low - least) + max(0, most - high)) / (most - least)
            row(
                deck.stem,
                str(own),
                str(spice),
                f"{spice.seconds / own.seconds:.2g}",
                circuits.watched(text),
                f"{signal['lowest']:.4g} to {signal['highest']:.4g}",
                f"{low:.4g} to {high:.4g}",
                f"{100 * missed:.2f}%",
            )

    def boards(self) -> None:
        """ngspice's time is scaled from 5 runs."""
        row("Board", "Tolerances", "Verdicts", "setspice", "1,000 ngspice runs", "Faster by")
        row(*["---"] * 6)
        for seed in range(2 * len(boards.KINDS)):
            board = boards.board(seed)
            nominal, worst = board.search(self.scratch)
            text = board.question(nominal, worst)
            own = run(
                [*self.setspice(self.write("board.cir", text), files=False), "--format=json", "--time-limit=60"],
                statuses=(1, 3),
            )
            robust = json.loads(own.output)["analyses"][1]
            signal = robust["signals"]["v(out)"]
            bound = signal["highest" if board.sign > 0 else "lowest"]
            if robust["complete"] and board.start == 0 and worst > board.sign * bound + 1e-4 * abs(worst):
                raise RuntimeError(f"ngspice leaves the bounds of {board.name}")
            verdicts = [robust["asserts"][name]["verdict"] for name in ("spec", "tight")]
            script = ".control\nrepeat {}\nrun\ndestroy all\nend\nquit\n.endc\n.end\n"
            loops = [self.write(f"{runs}.cir", text + script.format(runs)) for runs in (5, 0)]
            five, none = race(*(["ngspice", "-b", loop] for loop in loops), budget=0.5)
            spice = 200 * (five.seconds - none.seconds)
            row(
                board.name,
                str(len(board.tolerances)),
                ", ".join(verdicts),
                str(own),
                f"{significant(spice)} s",
                "" if "undecided" in verdicts else significant(spice / own.seconds),
            )

    def scaling(self) -> None:
        def ladder(sections: int, tolerances: int) -> Command:
            return self.setspice(
                self.write(f"ladder{sections}_{tolerances}.cir", circuits.rc_ladder(sections, tolerances)), files=False
            )

        def buck(cycles: int) -> Command:
            return self.setspice(self.write(f"buck{cycles}.cir", circuits.synchronous_buck(cycles)), files=False)

        for work, large, beside, small, target in (
            ("Dense, an RC ladder of 40 states with 4 tolerances", ladder(40, 4), "4 states", ladder(4, 4), 100),
            ("Dense, the same with 40 tolerances", ladder(40, 40), "4 tolerances", ladder(40, 4), 100),
            ("Dense, a buck converter over 2,000 cycles", buck(2000), "200 cycles", buck(200), 15),
        ):
            long, short = race(large, small, budget=3)
            at_most(work, long, beside, short, target)


def row(*cells: str) -> None:
    print("|" + "|".join(cells) + "|" if cells[0] == "---" else "| " + " | ".join(cells) + " |", flush=True)


def faster(work: str, own: Run, beside: str, other: Run, target: float) -> None:
    ratio = other.seconds / own.seconds
    goal = f"{target:g}" if ratio >= target else f"{target:g}, missed"
    row(work, str(own), beside, str(other), f"{significant(ratio)} times faster", goal)


def at_most(work: str, own: Run, beside: str, other: Run, target: float, fits: bool = True) -> None:
    ratio = own.seconds / other.seconds
    goal = f"{target:g}" if ratio <= target and fits else f"{target:g}, missed"
    row(work, str(own), beside, str(other), f"{significant(ratio)} times the time", goal)


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(pathlib.Path(arguments[0]), pathlib.Path(scratch))
        runners = (
            bench.scroll,
            bench.solids,
            bench.paper,
            bench.buck,
            bench.line,
            bench.growth,
            bench.scaling,
            bench.sweeps,
            bench.steady,
            bench.dense,
            bench.boards,
        )
        groups: dict[str, Callable[[], None]] = {group.__name__: group for group in runners}
        chosen = arguments[1:] or list(groups)
        if not set(chosen) <= set(groups):
            print(f"bench: the groups are {', '.join(groups)}", file=sys.stderr)
            return 2
        models = re.findall(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
        print(f"{os.cpu_count()} cores, {models[0] if models else platform.machine()}\n")
        if set(chosen) - OWN_TABLES:
            row("Work", "Takes", "Beside", "Takes", "Ratio", "Target")
            row(*["---"] * 6)
        for name in groups:
            if name in chosen:
                print(end="\n" if name in OWN_TABLES else "")
                groups[name]()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
