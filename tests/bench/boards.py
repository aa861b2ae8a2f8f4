"""Seeded boards of the kinds that designers ask about every day, each with one limit just beyond its worst case and
one just inside. ngspice finds those limits, so they owe nothing to setspice."""

import dataclasses
import math
import pathlib
import random
import re
import subprocess
from collections.abc import Callable

SWITCH = ".model fet SW(VT=0.5 RON=0.05 ROFF=1meg)"
SCHOTTKY = ".model schottky D(IS=2u N=1.1 RS=0.05)"
SIGNAL_DIODE = ".model small D(IS=3n N=1.8 RS=0.6)"
# A gain of 1e5, 2 MHz, 2 V/us and rails of 10 V.
OPAMP = """.subckt opamp p n out
BG 0 x I=min(max(1m*v(p,n), -160u), 160u)
RG x 0 100meg
CG x 0 80p
BR x 0 I=max(v(x)-10, 0) + min(v(x)+10, 0)
EO y 0 x 0 1
RO y out 30
.ends"""
# The limits lie this share of the way from the worst case to the nominal one, and as far beyond it.
MARGIN = 0.2
RANDOM_CORNERS = 8


@dataclasses.dataclass
class Board:
    """Its cards name the toleranced values as parameters."""

    dice: random.Random
    name: str
    cards: list[str] = dataclasses.field(default_factory=list)
    tolerances: list[tuple[float, float]] = dataclasses.field(default_factory=list)
    sign: int = 1  # 1 asks about the highest v(out), and -1 about the lowest
    start: float = 0
    stop: float = 0
    points: int = 2000

    def near(self, typical: float) -> float:
        return float(f"{typical * 1.4 ** self.dice.uniform(-1, 1):.3g}")

    def part(self, nominal: float, *tolerances: float) -> str:
        self.tolerances.append((nominal, self.dice.choice(tolerances)))
        return f"{{p{len(self.tolerances) - 1}}}"

    def netlist(self, corner: list[float], points: int) -> str:
        values = [
            f".param p{k}={nominal * (1 + z * share):.9g}"
            for k, ((nominal, share), z) in enumerate(zip(self.tolerances, corner))
        ]
        return "\n".join([self.name, *values, *self.cards, f".tran {self.stop / points:.6g} {self.stop:.6g}", ""])

    def reach(self, corner: list[float], scratch: pathlib.Path) -> float:
        """The extreme of v(out) by ngspice, times the sign."""
        measure = f".meas tran extreme {'MAX' if self.sign > 0 else 'MIN'} v(out) from={self.start:.6g}"
        (scratch / "corner.cir").write_text(
            f"{self.netlist(corner, 5 * self.points)}.options reltol=1e-5\n{measure}\n.end\n"
        )
        ended = subprocess.run(["ngspice", "-b", scratch / "corner.cir"], capture_output=True, text=True, check=True)
        return self.sign * float(re.findall(r"^extreme\s*=\s*(\S+)", ended.stdout, re.M)[0])

    def search(self, scratch: pathlib.Path) -> tuple[float, float]:
        """The nominal reach, and the furthest from some random corners, and then from moving one tolerance at a time."""
        corner = [0.0] * len(self.tolerances)
        nominal = worst = self.reach(corner, scratch)
        for _ in range(RANDOM_CORNERS):
            drawn = [self.dice.choice((-1.0, 1.0)) for _ in corner]
            if (reach := self.reach(drawn, scratch)) > worst:
                corner, worst = drawn, reach
        for k in 2 * list(range(len(corner))):
            for end in {-1.0, 1.0} - {corner[k]}:
                moved = [*corner[:k], end, *corner[k + 1 :]]
                if (reach := self.reach(moved, scratch)) > worst:
                    corner, worst = moved, reach
        return nominal, worst

    def question(self, nominal: float, worst: float) -> str:
        def limit(name: str, side: int) -> str:
            level = self.sign * (worst + side * MARGIN * (worst - nominal))
            return (
                f"*@ .assert {name} always v(out) {'<=' if self.sign > 0 else '>='} {level:.7g} from={self.start:.6g}"
            )

        shares = " ".join(f"p{k}={100 * share:g}%" for k, (_, share) in enumerate(self.tolerances))
        cards = [f"*@ .tol {shares}", limit("spec", 1), limit("tight", -1), f"*@ .robust auto {self.stop:.6g}", ""]
        return self.netlist([0.0] * len(self.tolerances), self.points) + "\n".join(cards)


def lc_filter(b: Board) -> None:
    order = b.dice.choice((3, 5))
    omega, load = b.near(1e6), b.near(100)
    b.cards += [f"V1 in 0 PULSE(0 2 {1 / omega:.3g} {0.3 / omega:.3g})", f"RS in n0 {b.part(load, 0.01, 0.05)}"]
    nodes = [f"n{k}" for k in range(order // 2)] + ["out"]
    for k in range(order):
        g = 2 * math.sin((2 * k + 1) * math.pi / (2 * order)) * b.near(1) ** 0.3
        b.cards.append(
            f"C{k} {nodes[k // 2]} 0 {b.part(g / load / omega, 0.05, 0.1)}"
            if k % 2 == 0
            else f"L{k} {nodes[k // 2]} {nodes[k // 2 + 1]} {b.part(g * load / omega, 0.1, 0.2)}"
        )
    b.cards.append(f"RL out 0 {b.part(load, 0.01)}")
    b.stop = 50 / omega


def rc_line(b: Board) -> None:
    nodes = [f"n{k}" for k in range(b.dice.randint(6, 12))] + ["out"]
    b.cards.append("V1 n0 0 PULSE(0 1 0 1u)")
    for k in range(len(nodes) - 1):
        b.cards += [
            f"R{k} {nodes[k]} {nodes[k + 1]} {b.part(b.near(1e3), 0.01, 0.05)}",
            f"C{k} {nodes[k + 1]} 0 {b.part(b.near(1e-8), 0.1, 0.2)}",
        ]
    b.sign, b.start, b.stop = -1, 8e-6 * len(nodes) ** 2, 16e-6 * len(nodes) ** 2


def active_filter(b: Board) -> None:
    """A low-pass with multiple feedback."""
    r = b.near(1e4)
    b.cards += [
        "V1 in 0 PULSE(0 -1 10u 1u)",
        f"R1 in a {b.part(r, 0.01)}",
        f"R2 a out {b.part(2 * r, 0.01)}",
        f"R3 a n {b.part(r, 0.01)}",
        f"C1 a 0 {b.part(b.near(6e-8), 0.05, 0.1)}",
        f"C2 n out {b.part(b.near(2e-9), 0.05, 0.1)}",
        "X1 0 n out opamp",
        OPAMP,
    ]
    b.stop = 0.3e-6 * r


def rectifier(b: Board) -> None:
    """Of one half wave, or of both from a centre tap."""
    mains = b.part(b.near(15), 0.05, 0.1)
    b.cards += [
        f"V1 a 0 SIN(0 {mains} 60)",
        f"R1 a p {b.part(b.near(2), 0.2)}",
        "D1 p out power",
        ".model power D(IS=10n N=1.8 RS=0.04)",
    ]
    if b.dice.random() < 0.5:
        b.cards += [f"V2 0 c SIN(0 {mains} 60)", "R2 c q 2", "D2 q out power"]
    b.cards += [f"C1 out 0 {b.part(b.near(1e-3), 0.2)}", f"RL out 0 {b.part(b.near(50), 0.1)}"]
    b.sign, b.start, b.stop = -1, 0.05, 0.085


def buck(b: Board) -> None:
    """Its start, with a diode."""
    period = b.near(4e-6)
    b.cards += [
        f"V1 in 0 {b.part(b.near(12), 0.05, 0.1)}",
        f"VG g 0 PULSE(0 1 0 10n 10n {b.part(b.near(0.4) * period, 0.02)} {period})",
        "S1 in sw g 0 fet",
        SWITCH,
        "D1 0 sw schottky",
        SCHOTTKY,
        f"L1 sw out {b.part(b.near(15e-6), 0.1, 0.2)}",
        f"C1 out 0 {b.part(b.near(33e-6), 0.2)}",
        f"RL out 0 {b.near(2.5)}",
    ]
    b.stop, b.points = 100 * period, 10_000


def synchronous_buck(b: Board) -> None:
    """Its soft start, over hundreds of cycles."""
    b.cards += [
        f"V1 in 0 {b.part(b.near(12), 0.05)}",
        f"VD duty 0 PWL(0 0 {b.near(1e-4)} 0.4)",
        "VS saw 0 PULSE(0 1 0 1.98u 10n 1n 2u)",
        "S1 in sw duty saw half",
        "S2 sw 0 saw duty half",
        ".model half SW(VT=0 RON=0.05 ROFF=1meg)",
        f"L1 sw out {b.part(b.near(1e-5), 0.2)}",
        f"C1 out 0 {b.part(b.near(4e-5), 0.2)}",
        f"RL out 0 {b.part(b.near(2), 0.1)}",
    ]
    b.stop, b.points = 8e-4, 40_000


def clamp(b: Board) -> None:
    """A surge through a Zener and a filter."""
    b.cards += [
        f"V1 s 0 EXP(0 {b.part(b.near(300), 0.1)} 1u 0.5u 4u 50u)",
        f"RS s a {b.part(b.near(20), 0.1)}",
        "D1 0 a zener",
        f".model zener D(IS=1n RS=0.4 BV={b.near(18)} IBV=1m)",
        f"L1 a b {b.part(b.near(1e-5), 0.2)}",
        "RB b out 0.5",
        f"C1 out 0 {b.part(b.near(1e-6), 0.1, 0.2)}",
        "RL out 0 100",
    ]
    b.stop, b.points = 8e-5, 8000


def peak_detector(b: Board) -> None:
    b.cards += [
        f"V1 in 0 SIN(0 {b.part(b.near(2), 0.05)} 2k)",
        "X1 in o o opamp",
        OPAMP,
        f"R1 o a {b.part(b.near(200), 0.05)}",
        "D1 a out small",
        SIGNAL_DIODE,
        f"C1 out 0 {b.part(b.near(2e-7), 0.1)}",
        f"RL out 0 {b.part(b.near(2e4), 0.05)}",
    ]
    b.sign, b.start, b.stop = -1, 1.5e-3, 2.5e-3


def supply_rail(b: Board) -> None:
    """The dip of a rail with three decoupling capacitors, at a load step."""
    b.cards += ["V1 in 0 1.2", "RV in n0 3m"]
    nodes = ["n0", "n1", "n2", "out"]
    for k in range(3):
        b.cards += [
            f"LP{k} {nodes[k]} {nodes[k + 1]} {b.part(b.near(2e-8 / 15 ** k), 0.2)}",
            f"RE{k} {nodes[k + 1]} e{k} {b.part(b.near(8e-3), 0.3)}",
            f"LE{k} e{k} c{k} {b.part(b.near(2e-9 / 4 ** k), 0.2)}",
            f"C{k} c{k} 0 {b.part(b.near(2e-4 / 6 ** k), 0.2)}",
        ]
    b.cards.append("I1 out 0 PULSE(1 5 100n 50n)")
    b.sign, b.stop, b.points = -1, 1e-5, 10_000


def regulator(b: Board) -> None:
    """The dip of a linear regulator with a current limit, at a load step."""
    b.cards += [
        f"VR ref 0 {b.part(1.25, 0.01)}",
        f"G1 0 x ref fb {b.part(b.near(3e-4), 0.2)}",
        "RX x 0 1meg",
        f"CX x z {b.part(b.near(1e-9), 0.1)}",
        f"RZ z 0 {b.near(15e3)}",
        "CP x 0 30p",
        "BP 0 out I=min(max(1.5*v(x), 0), 0.8)",
        "R1 out fb 30k",
        "R2 fb 0 10k",
        f"RE out c {b.part(b.near(0.08), 0.4)}",
        f"C1 c 0 {b.part(b.near(1e-5), 0.2)}",
        "RL out 0 50",
        "I1 out 0 PULSE(0 0.4 20u 1u)",
    ]
    b.sign, b.stop, b.points = -1, 2e-4, 10_000


KINDS: tuple[Callable[[Board], None], ...] = (
    lc_filter,
    rc_line,
    active_filter,
    rectifier,
    buck,
    synchronous_buck,
    clamp,
    peak_detector,
    supply_rail,
    regulator,
)


def board(seed: int) -> Board:
    """The kinds take turns."""
    kind = KINDS[seed % len(KINDS)]
    made = Board(random.Random(seed), f"{kind.__name__}_{seed}")
    kind(made)
    return made
