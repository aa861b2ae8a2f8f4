#include "support/decks.hpp"

namespace setspice::test {
namespace {

using Names = std::vector<std::string>;
const double one_time_constant = 1 - std::exp(-1);

}  // namespace

TEST_CASE("Capacitor loops and inductor cut-sets leave the earliest as states") {
  const Results results = run(R"(
V1 in 0 1
C0 in 0 10u
R1 in a 1k
C1 a 0 0.4u
C2 0 a 0.6u
R2 in b 1
L1 b c 0.25m
L2 c 0 0.75m
.init v(a)=[0,0.5] i(L2)=[0,0.5]
.robust 0.1m 1m)");
  CHECK(results.description->states == Names{"v(a)", "i(l1)"});
  const auto result = first<RobustResult>(results);
  for (const char* signal : {"v(a)", "i(l2)"}) {
    CHECK(low(result, signal) == near(one_time_constant, 1e-13));
    CHECK(high(result, signal) == near(1 - 0.5 * std::exp(-1), 1e-13));
  }
}

TEST_CASE("A capacitor across a source draws the derivative") {
  const TranResult result = tran("V1 out 0 PWL(0 0 1m 5)\nC1 out 0 1u\nR1 out 0 1k\n.tran 1u 2m uic");
  CHECK(at(result, "i(v1)", 0.5e-3) == near(-7.5e-3));
  CHECK(at(result, "i(v1)", 1.5e-3) == near(-5e-3));
}

TEST_CASE("Conflicting starts and jumps of a source conserve charge and flux") {
  CHECK(at(tran("C1 a 0 1 IC=4\nC2 a 0 3 IC=0\n.tran 1 1 uic"), "v(a)", 0) == near(1));
  CHECK(at(tran("L1 a 0 1 IC=4\nL2 0 a 3 IC=0\n.tran 1 1 uic"), "i(l1)", 0) == near(1));
  const TranResult divider = tran("V1 in 0 PWL(1 4 1 8)\nC1 in out 1\nC2 out 0 3\n.tran 0.5 2 uic");
  CHECK(at(divider, "v(out)", 0.5) == near(1));
  CHECK(at(divider, "v(out)", 1.5) == near(2));
}

TEST_CASE("Perfectly coupled windings have one state, and keep their ratio") {
  const std::string cards =
      "V1 in 0 1\nR1 in p 1\nL1 p 0 1m\nL2 s 0 4m\nL3 0 t 9m\nK1 L1 L2 L3 1\nR2 s 0 4\nR3 t 0 9\n.tran 1m 3m uic";
  CHECK(run(cards).description->states == Names{"im(l1)"});
  const TranResult result = tran(cards);
  CHECK(at(result, "v(s)", 3e-3) == near(2.0 / 3 * std::exp(-1)));
  CHECK(at(result, "v(t)", 3e-3) == near(-std::exp(-1)));
}

TEST_CASE("Loosely coupled windings follow their mutual inductance") {
  CHECK(at(tran("V1 p 0 1\nL1 p 0 1\nL2 s 0 4\nK1 L1 L2 -0.5\nR1 s 0 3\n.tran 1 1 uic"), "v(s)", 1) ==
        near(-one_time_constant));
}

TEST_CASE("An ideal part gets a resistance only where it needs one, and the user is told") {
  const std::string diode = "V1 in 0 SIN(0 5 1k)\nRD in out PWL(-1 0 0.6 0 0.6 1)\nR1 out 0 10k\n.tran 50u 1m uic\n";
  CHECK(warnings_of(run(diode)).empty());
  const Results loaded = run(diode + "C1 out 0 1u");
  CHECK_THAT(warnings_of(loaded), has("rd: 1e-06 ohm is added in series"));
  CHECK(at(first<TranResult>(loaded), "v(out)", 0.2e-3) == near(4.1552826, 1e-6));
  CHECK(first<TranResult>(loaded).events.size() == 2);

  const Results cut = run("V1 in 0 SIN(0 1 1)\nRD in a PWL(-1 0 0 0 0 1)\nL1 a b 0.1\nR1 b 0 1\n.tran 0.1 1 uic");
  CHECK_THAT(warnings_of(cut), has("rd: 1e+08 ohm is added in parallel"));
  CHECK(at(first<TranResult>(cut), "i(l1)", 0.9) == near(0, 1e-7));

  const Results driven = run("V1 in 0 PWL(0 0 2 2)\nB1 out 0 V=min(v(in), 1)\nC1 out 0 1\n.tran 0.5 2 uic");
  CHECK_THAT(warnings_of(driven), has("c1: 1e-09 ohm is added in series"));
  CHECK(at(first<TranResult>(driven), "i(b1)", 0.5) == near(-1, 1e-5));
}

TEST_CASE("An ill-posed circuit is refused by the names of its elements or nodes") {
  CHECK_THAT(errors_of(try_deck("V1 a 0 1\nV2 a 0 2\nR1 a 0 1k\nC1 a 0 1u")),
             has("a loop of fixed voltages through v1 and v2"));
  CHECK_THAT(errors_of(try_deck("V1 a 0 1\nE1 a 0 b 0 1\nV2 b 0 1")), has("v1 and e1"));
  CHECK_THAT(errors_of(try_deck("I1 0 a 1\nI2 a 0 2")), has("the node a: only the fixed currents of i1 and i2"));
  CHECK_THAT(errors_of(try_deck("V1 a 0 1\nR1 b c 1")), has("the nodes b and c"));
  CHECK_THAT(errors_of(try_deck("V1 a 0 1\nC1 a b 1\nC2 b 0 1\n.op")), has("the node b has no DC path"));
}

TEST_CASE("Only a loop with several solutions remembers its segment") {
  const std::string amplifier = "V1 in 0 0\nR1 in m 1k\nR2 m out 2k\nB1 out 0 V=limit(";
  CHECK(run(amplifier + "1e5*v(m), -5, 5)").description->remembering == Names{"b1"});
  CHECK(run(amplifier + "-1e5*v(m), -5, 5)").description->remembering.empty());
}

}  // namespace setspice::test
