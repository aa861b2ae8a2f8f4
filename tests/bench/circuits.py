"""The decks that are made to a size, and the Monte Carlo runs of the others."""

import re


def coupled_chua(dimension: int) -> str:
    """The double scroll with an RC section for each state beyond three. Every state starts in a range."""
    cards = ["Chua's circuit, loaded", "C1 x1 0 {1/9}", "C2 x2 0 1", "R1 x1 x2 1", "L1 0 x2 0.07"]
    cards += [
        "RN x1 0 PWL(-2 {13/7} -1 {8/7} 1 {-8/7} 2 {-13/7})",
        ".init v(x1)=[-2,-1.1] v(x2)=[-0.2,0.2] i(L1)=[1.4,1.6]",
    ]
    for k in range(3, dimension):
        cards += [f"RA{k} x2 x{k} {100 * k}", f"CA{k} x{k} 0 0.01", f".init v(x{k})=[-0.1,0.1]"]
    return "\n".join(cards) + "\n"


def clamped_line(states: int) -> str:
    """Sections of two states, with a box on each node, a noisy source, and a load and a clamp after the hundredth.

    A longer line goes on behind a large resistance there, so that it switches as often.
    """
    cards = ["A clamped line", "V1 in 0 1", "RS in n0 20", ".input V1=+-0.05"]
    for k in range(1, states // 2 + 1):
        cards += [f"R{k} n{k - 1} m{k} {'100k' if k == 101 else 1}", f"L{k} m{k} n{k} {'50u' if k == 101 else '50n'}"]
        cards += [f"C{k} n{k} 0 20p", f".init v(n{k})=0+-0.02"]
    cards += ["RL n100 0 500", "RD n100 0 PWL(0 0 0.7 0 1.7 20m)", ".print v(n100)", ".robust 0.25n 150n"]
    return "\n".join(cards) + "\n"


def resistor_ladder(lines: int) -> str:
    """A clamp behind a long ladder of resistors."""
    count = lines // 2
    cards = ["A long deck", "V1 n0 0 5"]
    for k in range(1, count + 1):
        cards += [f"RS{k} n{k - 1} n{k} {1000 / count}", f"RP{k} n{k} 0 {10 * count}k"]
    cards += [f"C1 n{count} 0 1u", f"RD n{count} 0 PWL(0 0 3 0 4 10m)", f".init v(n{count})=[0,1]", ".robust 10u 5m"]
    return "\n".join(cards) + "\n"


def rc_ladder(sections: int, tolerances: int) -> str:
    """Its first capacitors have 5%, and its end must have risen in time."""
    cards = ["An RC ladder", "V1 n0 0 PULSE(0 1 0 1u)"]
    for k in range(1, sections + 1):
        cards += [f"R{k} n{k - 1} n{k} {4000 / sections}", f"C{k} n{k} 0 {400 / sections}n"]
    cards += [
        ".tol " + " ".join(f"C{k + 1}=5%" for k in range(tolerances)),
        f".assert risen always v(n{sections}) >= 0.8 from=1.6m",
    ]
    return "\n".join([*cards, ".robust auto 3m", ""])


def synchronous_buck(cycles: int) -> str:
    cards = [
        "A buck converter",
        "V1 in 0 12",
        "VG g 0 PULSE(0 1 0 10n 10n 0.8u 2u)",
        "S1 in sw g 0 high",
        "S2 sw 0 0 g low",
    ]
    cards += [
        ".model high SW(VT=0.5 RON=0.1 ROFF=1meg)",
        ".model low SW(VT=-0.5 RON=0.1 ROFF=1meg)",
        "L1 sw out 10u",
        "C1 out 0 20u",
        "R1 out 0 1",
    ]
    cards += [".tol V1=5% L1=10% C1=10%", ".assert peak always v(out) <= 6.5", f".robust auto {2 * cycles}u", ""]
    return "\n".join(cards)


def watched(deck: str) -> str:
    return str(re.findall(r"^\*watch (\S+)", deck, re.M)[0])


def monte_carlo(deck: str, runs: int) -> str:
    """The deck for one ngspice process, which prints the range of the watched signal in each run.

    A comment `*draw LOW HIGH COMMAND` runs the command with u drawn evenly from that range.
    """
    step, stop = re.findall(r"^\*@ \.robust (\S+) (\S+)", deck, re.M)[0]
    loop = []
    for low, high, command in re.findall(r"^\*draw (\S+) (\S+) (.*)", deck, re.M):
        loop += [f"let u = ({low}) + (({high}) - ({low})) * (sunif(0) + 1) / 2", command]
    signal = watched(deck)
    loop += [f"tran {step} {stop} uic", f"let low = vecmin({signal})", f"let high = vecmax({signal})"]
    loop += ["echo range $&low $&high", "destroy all"]
    control = [".control", "set num_threads=1", "setseed 1", f"repeat {runs}", *loop, "end", "quit", ".endc", ".end"]
    return deck.removesuffix(".end\n") + "\n".join(control) + "\n"
