#include <fmt/core.h>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

const std::string npn = ".model qn NPN(IS=10f BF=200 VAF=100 IKF=0.3 BR=4 RB=20 RC=0.1 RE=0.1 CJC=4p CJE=8p TF=350p)\n";

const Decision& decision_of(const Results& results, std::size_t assertion = 0) {
  return results.analyses.back().decisions()[assertion];
}

}  // namespace

TEST_CASE("An emitter follower's swing is proved with its charges, and so assumes nothing") {
  // The base swings from 4 V to 6 V, and the output is 0.68 V to 0.75 V below it.
  const Results results = run(npn + R"(
VCC p 0 12
V1 s 0 SIN(5 1 1k)
R1 s b 1k
Q1 p b out qn
R2 out 0 1k
C1 out 0 10n
.tol R*=5% qn.bf=[100,300]
.assert low always v(out) >= 3.2
.assert high always v(out) <= 5.2
.init op
.robust auto 1m)");
  CHECK(decision_of(results, 0).verdict == Verdict::holds);
  CHECK(decision_of(results, 0).assumes.empty());
  CHECK(decision_of(results, 1).verdict == Verdict::violated);
}

TEST_CASE("A switch whose tolerances move it out of saturation has bounds, which hold each corner") {
  const auto driver = [](double drive, double beta, double temperature) {
    return fmt::format(
        "VCC p 0 12\nV1 in 0 {}\nRB in b 2.2k\nR1 p out 240\nQ1 out b 0 q\n.model q NPN(IS=10f BF={} VAF=100 IKF=0.1 "
        "BR=2 RB=20 XTB=1.5)\n.temp {}\n",
        drive, beta, temperature);
  };
  const Results results =
      run(driver(3.3, 200, 27) +
          ".tol V1=[2.7,3.6] q.bf=[60,300] temp=[-40,85]\n.assert drive always v(b) <= 1.1\n.assert "
          "low always v(out) <= 0.4\n.robust op");
  CHECK(decision_of(results, 0).verdict == Verdict::holds);
  CHECK(decision_of(results, 1).verdict == Verdict::violated);
  const auto result = first<WorstCaseResult>(results);
  for (const char* signal : {"v(b)", "v(out)"}) {
    const pwa::Interval bounds = result.answer.signals[index_of(result.signals, signal)].bounds;
    CHECK(bounds.is_finite());
    for (unsigned corner = 0; corner < 8; ++corner) {
      const std::string circuit =
          driver((corner & 1U) != 0 ? 2.7 : 3.6, (corner & 2U) != 0 ? 60 : 300, (corner & 4U) != 0 ? -40 : 85);
      CHECK(bounds.contains(dc(circuit, signal)));
    }
  }
}

TEST_CASE("A Zener's buffered voltage is bounded while each resistor drifts on its own") {
  const Results results = run(R"(
V1 p 0 12
R1 p z 1k
D1 0 z zener
R2 z a 14.7k
R3 a 0 10k
XU1 a out p 0 out level2
R4 out 0 2k
.model zener D(IS=1.5n RS=0.5 NBV=3 BV=6.2 IBV=1m TBV1=400u)
.neglect standins
.tol V1=10% R*=1%+100ppm/K D1.bv=5% temp=[-40,85]
.assert wide always 2 <= v(out) <= 3.1
.assert tight always v(out) <= 2.8
.robust op)");
  CHECK(decision_of(results, 0).verdict == Verdict::holds);
  CHECK(decision_of(results, 1).verdict == Verdict::violated);
}

TEST_CASE("A violation is replayed with the charges that its start gives") {
  // The diode stays reverse biased, so the current is that of the ramp into 1 uF, and of the load. A charge that began
  // at 0 would draw an impulse.
  const Results results = run(R"(
V1 in 0 PWL(0 10 1m 10 2m 12)
C1 in 0 1u
R1 in 0 10k
D1 0 in d
.model d D(CJO=1n RS=0.05)
.assert low always -i(v1) <= 2m
.init op
.robust 0.1m 3m time=sampled)");
  REQUIRE(decision_of(results).verdict == Verdict::violated);
  CHECK(decision_of(results).margin.value_or(0) == near(2e-3 - 3.2e-3, 1.5e-4));
}

TEST_CASE("With uic, a junction has the charge of its terminals' starts") {
  const std::string deck = "R1 a 0 1meg\nC1 a 0 1n\nD1 0 a d\n.model d D(CJO=3n RS=1)\n.ic v(a)=5\n.tran 1u 50u uic\n";
  // Its capacitance at 5 V is 3 nF / sqrt(6).
  CHECK(at(tran(deck), "v(a)", 50e-6) == near(5 * std::exp(-50e-12 / (1e-9 + 3e-9 / std::sqrt(6))), 2e-3));
}

TEST_CASE("What only a diode's charge breaks is found, and holds once the charge is neglected") {
  // The diode conducts backwards for TT ln 2 after the edge.
  const std::string deck = R"(
V1 in 0 PULSE(5 -5 10u 0.1u 0.1u 1 2)
D1 in a d
R1 a 0 1k
R2 a out 1k
C1 out 0 1n
.model d D(IS=1n RS=10 CJO=10p TT=10u)
.tol R1=1%
.assert spec always v(out) >= -0.5
.init op
.robust auto 30u
)";
  CHECK(decision_of(run(deck)).verdict == Verdict::violated);
  CHECK(decision_of(run(deck + ".neglect charge")).verdict == Verdict::holds);
}

TEST_CASE("A law of charge is followed over its tolerances") {
  // The charge reaches 1 mA times 1 ms, which is c (v + v^3) at v = 1 for c = 0.5u.
  const RobustResult result = robust(R"(
.param c=0.5u
I1 0 out PULSE(0 1m 0 1n 1n 1 2)
R1 out 0 1g
C1 out 0 Q={c}*(v(out)+v(out)*v(out)*v(out))
.tol c=[0.5u,0.6u]
.print tran v(out)
.robust auto 1m time=dense)");
  CHECK(result.answer.reason.empty());
  CHECK(high(result, "v(out)") == Approx(1).margin(0.02));
  CHECK(high(result, "v(out)") > 0.9999);
  CHECK(low(result, "v(out)") == Approx(0.9109).margin(0.02));
  CHECK(low(result, "v(out)") < 0.911);
}

TEST_CASE("One transistor among resistors has one solution, and a latch of two has not") {
  const auto reason = [](const std::string& cards) {
    return run(npn + "VCC p 0 5\nRL p out 10k\nRF out f 10k\nCF f 0 1u\n" + cards +
               "\n.neglect charge\n.tol qn.bf=[100,300]\n.init op\n.robust auto 1u time=dense")
        .analyses.back()
        .reason;
  };
  CHECK(reason("R1 p b 4.7meg\nQ1 out b 0 qn").empty());
  CHECK_THAT(reason("R1 out b 47k\nQ2 c b 0 qn\nR2 p c 10k\nR3 c d 47k\nQ1 out d 0 qn"), has("several solutions"));
}

TEST_CASE("The supply bounds the search for the other bias points of an amplifier with feedback") {
  const Results results = run(npn + R"(
.model qp PNP(IS=10f BF=200 VAF=80 IKF=0.4 BR=4 RB=20)
VCC p 0 12
R1 p b 100k
R2 b 0 22k
Q1 c b e qn
RC p c 4.7k
RE e 0 1k
Q2 out c f qp
RF p f 150
RO out 0 2.7k
RB out e 4.7k
.tol VCC=5% R*=2% qn.bf=[100,300] qp.bf=[100,300]
.assert op spec always v(out) <= 10
.robust op)");
  CHECK(decision_of(results).verdict == Verdict::holds);
}

TEST_CASE("A solution beyond the supply is still found where a source has gain") {
  const OpResult result = op(npn + "VCC p 0 1\nE1 x 0 p 0 100\nR1 x out 1meg\nQ1 out 0 0 qn");
  REQUIRE(result.solutions.size() == 1);
  CHECK(value_of(result.solutions[0].values, "v(out)") == Approx(100).margin(0.01));
}

}  // namespace setspice::test
