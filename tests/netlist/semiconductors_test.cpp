// Transistors, stored charge and built-in parts, against ngspice and closed forms.

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

/// Each is a stage from `in` to `out` with a device that has most of its parameters.
const std::vector<std::string> stages{
    R"(
RB in b 5k
RC vdd out 1k
Q1 out b 0 m m=2
.model m NPN(IS=2f BF=150 VAF=50 VAR=20 IKF=10m ISE=50f NE=1.6 BR=3 IKR=5m ISC=10f RB=100 RBM=10 RE=1 RC=5
+ CJE=5p CJC=3p XCJC=0.7 CJS=1p TF=0.4n XTF=2 VTF=4 ITF=20m TR=20n XTB=1.5)
)",
    R"(
RB in b 50k
RC out 0 1k
Q1 out b vdd m
.model m PNP(BF=40 VAF=30 RB=200 IRB=10u RBM=20 CJE=5p CJC=3p TF=1n)
)",
    R"(
RG in g 1k
RD vdd out 2k
VS s 0 4
J1 out g s m
.model m NJF(VTO=-3 BETA=0.2m LAMBDA=0.02 RD=10 RS=5 CGS=4p CGD=2p)
)",
    R"(
RG in g 10k
RD vdd out 10k
RS s 0 500
M1 out g s 0 m W=20u L=2u AD=100p AS=100p PD=50u
.model m NMOS(VTO=0.8 KP=50u GAMMA=0.5 PHI=0.7 LAMBDA=0.03 TOX=20n CGSO=1n CGDO=1n CJ=0.4m CJSW=0.3n LD=0.1u
+ RD=20)
)",
    R"(
RG in g 10k
RD out 0 10k
M1 out g vdd vdd m W=30u L=2u
.model m PMOS(VTO=-0.9 KP=20u GAMMA=0.4 CBD=1p)
)",
    R"(
RG in g 10k
RD vdd out 10k
RS s 0 500
M1 out g s 0 m W=20u L=2u
.model m NMOS(LEVEL=2 VTO=0.8 NSUB=1e16 TOX=30n XJ=0.3u LD=0.1u DELTA=1 UEXP=0.15 UCRIT=5e4 NFS=1e11)
)",
    R"(
RG in g 10k
RD out 0 10k
M1 vdd g out vdd m W=30u L=2u
.model m PMOS(LEVEL=2 VTO=-0.9 GAMMA=0.4 LAMBDA=0.02)
)",
    R"(
RG in g 10k
RD vdd out 10k
RS s 0 500
M1 out g s 0 m W=20u L=2u
.model m NMOS(LEVEL=3 VTO=0.8 NSUB=1e16 TOX=30n XJ=0.3u LD=0.1u DELTA=1 THETA=0.1 ETA=0.05 VMAX=1e5 KAPPA=0.5
+ NFS=1e11)
)",
    R"(
RG in g 10k
RD out 0 10k
M1 vdd g out vdd m W=30u L=2u
.model m PMOS(LEVEL=3 VTO=-0.9 NSUB=5e15)
)",
    R"(
RG in g 50
RD vdd out 10
M1 out g 0 m
.model m VDMOS(VTO=2 KP=0.3 LAMBDA=0.01 RD=0.2 RS=0.1 RG=3 CGS=300p CGDMAX=300p CGDMIN=30p CJO=100p)
)",
    R"(
D1 in out m
R1 out 0 1k
R2 out vdd 2k
.model m D(IS=1n N=1.5 RS=2 CJO=20p VJ=0.7 M=0.4 TT=50n)
)",
};

/// The greatest distance of our v(out) from ngspice's points, as a share of its range.
double distance(const pwa::Vector& points, const pwa::Vector& ours, const pwa::Vector& their_points,
                const pwa::Vector& theirs) {
  double greatest = 0;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::size_t i = std::clamp<std::size_t>(
        std::ranges::lower_bound(their_points, points[k]) - their_points.begin(), 1, theirs.size() - 1);
    const double share = (points[k] - their_points[i - 1]) / (their_points[i] - their_points[i - 1]);
    greatest = std::max(greatest, std::abs(ours[k] - std::lerp(theirs[i - 1], theirs[i], share)));
  }
  return greatest / (std::ranges::max(theirs) - std::ranges::min(theirs));
}

}  // namespace

TEST_CASE("Each semiconductor has ngspice's transfer curve, when cold and when hot") {
  for (const std::string& stage : stages) {
    for (const int temperature : {-20, 27, 100}) {
      const std::string cards =
          fmt::format("VDD vdd 0 5\nV1 in 0 0\n{}.temp {}\n.dc V1 0 5 0.125\n", stage, temperature);
      INFO(cards);
      const auto ours = first<SweepResult>(run(cards));
      const Vectors theirs = ngspice("A stage\n" + cards + ".options reltol=1e-7\n.end\n");
      CHECK(distance(ours.axis.points, ours.values[index_of(ours.signals, "v(out)")], theirs.at("v(in)"),
                     theirs.at("v(out)")) < 2e-4);
    }
  }
}

TEST_CASE("Each semiconductor switches as in ngspice, with its charges") {
  for (const std::string& stage : stages) {
    const std::string cards = "VDD vdd 0 5\nV1 in 0 PULSE(0 5 20n 20n 20n 400n 1u)\n" + stage + ".tran 2n 2u 0 0.1n\n";
    INFO(cards);
    const TranResult ours = tran(cards.substr(0, cards.rfind(" 0 0.1n")));
    const Vectors theirs = ngspice("A stage\n" + cards + ".options reltol=1e-5\n.end\n");
    CHECK(distance(ours.printed.time, ours.printed.values[index_of(ours.signals, "v(out)")], theirs.at("time"),
                   theirs.at("v(out)")) < 5e-3);
  }
}

TEST_CASE("Laws of charge and flux, derivatives, integrals and Laplace sources have their closed forms") {
  const std::string ramp = "V1 in 0 PWL(0 0 1 2)\n.tran 0.1 1\n";
  CHECK(at(tran("I1 0 out 2\nC1 out 0 Q=x+x*x*x\n.tran 0.1 1 uic"), "v(out)", 1) == near(1, 1e-3));
  CHECK(at(tran("V1 a 0 2\nL1 a 0 Flux=x+x*x*x\n.tran 0.1 1 uic"), "i(l1)", 1) == near(1, 1e-3));
  CHECK(at(tran(ramp + "B1 out 0 V=ddt(v(in)*v(in))"), "v(out)", 0.5) == near(4, 1e-2));
  CHECK(at(tran(ramp + "B1 out 0 V=idt(v(in),3)"), "v(out)", 1) == near(4, 1e-3));
  CHECK(at(tran(ramp + "E1 out 0 in 0 Laplace=1/(1+s)"), "v(out)", 1) == near(2 / std::numbers::e, 1e-6));
}

TEST_CASE("A stepped transient locates the jumps of a switch") {
  const TranResult result = tran(R"(V1 in 0 10
R1 in a 1k
C1 a 0 1u
S1 a d a 0 s
R2 d 0 100
Q1 0 0 0 q
.model q NPN
.model s SW(VT=4 VH=2 RON=1u ROFF=1t)
.meas tran period TRIG v(a) VAL=4 RISE=2 TARG v(a) VAL=4 RISE=3
.meas tran top MAX v(a)
.tran 10u 5m uic)");
  constexpr double floor = 10.0 / 11;
  CHECK(measured(result, "period") == near(1e-3 * (std::log(2) + std::log((6 - floor) / (2 - floor)) / 11), 2e-7));
  CHECK(measured(result, "top") == near(6, 1e-3));
}

TEST_CASE(".op finds the three solutions of a flip-flop, and says that it only searched") {
  const OpResult result =
      op("V1 s 0 5\nR1 s a 1k\nR2 s b 1k\nR3 a d 10k\nR4 b c 10k\nQ1 a c 0 q\nQ2 b d 0 q\n.model q NPN(CJE=2p CJC=1p)");
  REQUIRE(result.solutions.size() == 3);
  CHECK_FALSE(result.is_exhaustive);
  CHECK(value_of(result.solutions[1].values, "v(a)") == near(value_of(result.solutions[1].values, "v(b)"), 1e-6));
  for (std::size_t i = 0; i < 3; ++i)
    CHECK(result.solutions[i].judgement.stability == (i == 1 ? Stability::unstable : Stability::stable));
}

TEST_CASE("A built-in part stands in with a warning, and nothing holds until that is accepted") {
  const std::string cards = "I1 0 out 10m\nD1 out 0 1N4148\n.tol I1=10%\n.assert a always v(out) <= 0.8\n.robust op\n";
  CHECK_THAT(warnings_of(run(cards)), has("a built-in one"));
  CHECK(run(cards).status() == Status::undecided);
  CHECK(run(cards + ".neglect standins").status() == Status::success);
  CHECK(dc("I1 0 out 1m\nD1 out 0 1N4148\n.model 1N4148 D(Ron=1k)") == near(1, 1e-6));

  const std::string inverter = "V1 in 0 {}\nR1 in n 1k\nR2 n out 5k\nVP p 0 9\nVN m 0 -9\nX1 {}\n";
  CHECK(dc(fmt::format(fmt::runtime(inverter), 1, "n 0 out opamp Aol=100k")) == near(-5, 1e-3));
  CHECK(dc(fmt::format(fmt::runtime(inverter), 3, "0 n p m out level2 Rail=1")) == near(-8, 1e-2));
}

TEST_CASE("A library is found in a folder that is given, under a path of Windows too") {
  const Scratch scratch;
  scratch.write("parts.dio", ".model own D(Ron=2k)\n");
  const Results results =
      run("I1 0 out 1m\nD1 out 0 own\n.lib C:\\Users\\me\\lib\\parts.dio\n.op", {.folders = {scratch.path()}});
  CHECK(value_of(first<OpResult>(results).solutions.at(0).values, "v(out)") == near(2, 1e-6));
}

TEST_CASE("A violation that was found without stored charge only stands if it is one with it") {
  // A curved law of charge in a loop of capacitors cannot be a state.
  const std::string cards =
      "V1 in 0 PULSE(0 5 0 1n 1n 20n 1)\nR1 in out 1k\nC1 out 0 1p\nD1 0 out d\n.model d D(CJO=100p M=0.1)\n.tol "
      "R1=5%\n"
      ".assert false always v(out) <= 3\n.assert true always v(out) <= 0.5\n.robust auto 40n\n";
  const Results results = run(cards);
  const std::vector<Decision> decisions = first<RobustResult>(results).answer.decisions;
  CHECK(decisions[0].verdict == Verdict::undecided);
  CHECK_THAT(decisions[0].reason, has("with that charge does not"));
  REQUIRE(decisions[1].verdict == Verdict::violated);
  CHECK(decisions[1].assumes.empty());
  REQUIRE(results.witnesses.size() == 1);
  CHECK(std::ranges::max(ngspice(report::to_netlist(results.witnesses[0], "A test")).at("v(out)")) ==
        near(0.5 - *decisions[1].margin, 2e-3));
  CHECK(first<RobustResult>(run(cards + ".neglect charge")).answer.decisions[0].verdict == Verdict::violated);
}

}  // namespace setspice::test
