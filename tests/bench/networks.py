"""Decks for the benchmarks of operating points, sweeps and frequency responses."""

import random


def rc_ladder(nodes: int, analysis: str) -> str:
    sections = "".join(f"R{i} n{i} n{i + 1} 10\nC{i} n{i + 1} 0 1p\n" for i in range(nodes))
    signal = f"vdb(n{nodes})" if analysis.startswith("ac") else f"v(n{nodes})"
    return f"A ladder\nV1 n0 0 1 AC 1\n{sections}RL n{nodes} 0 1k\n.{analysis}\n.print {analysis[:2]} {signal}\n.end\n"


def supply_mesh(side: int) -> str:
    """A grid of 2 side (side - 1) resistors of 5%, which is fed at one corner and loaded at seeded places."""
    draw = random.Random(1)
    lines = ["A supply mesh", "V1 n0_0 0 1"]
    for i in range(side):
        for j in range(side - 1):
            lines.append(f"RH{i}_{j} n{i}_{j} n{i}_{j + 1} {draw.uniform(10, 30):.1f}m")
            lines.append(f"RV{i}_{j} n{j}_{i} n{j + 1}_{i} {draw.uniform(10, 30):.1f}m")
    lines += [f"I{k} n{draw.randrange(side)}_{draw.randrange(1, side)} 0 50m" for k in range(side)]
    return "\n".join([*lines, ".tol R*=5%", f".print op v(n{side - 1}_{side - 1})", ".robust op", ".end\n"])


def tunnel_diodes(count: int) -> str:
    """Yamamura's equations: g(x_i) + sum of all x = i."""
    lines = ["Tunnel diodes", "RS s 0 1"]
    for i in range(1, count + 1):
        x = f"v(x{i})"
        lines += [f"B{i} x{i} 0 I=((2.5*{x}-10.5)*{x}+11.8)*{x}", f"I{i} 0 x{i} {i}"]
        lines += [f"G{i} x{i} 0 s 0 1", f"GS{i} 0 s x{i} 0 1"]
    return "\n".join([*lines, ".op", ".end\n"])


def repeated(deck: str, runs: int) -> str:
    """The deck's own analysis, so many times in one ngspice process."""
    return f"{deck.removesuffix('.end' + chr(10))}.control\nrepeat {runs}\nrun\ndestroy all\nend\nquit\n.endc\n.end\n"
