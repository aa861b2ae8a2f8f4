#include <numbers>

#include "support/decks.hpp"
#include "support/files.hpp"
#include "support/random_circuit.hpp"

namespace setspice::test {

TEST_CASE("A trajectory does not depend on the print step") {
  for (const char* step : {"1", "0.01", "10"}) {
    const TranResult result = tran(chua + ".ic v(x1)=-0.5 v(x2)=1 i(l1)=1.5\n.tran " + step + " 10 uic");
    CHECK(at(result, "v(x1)", 10) == near(1.490925472, 1e-8));
    CHECK(at(result, "i(l1)", 10) == near(-1.370494512, 1e-8));
  }
}

TEST_CASE("A guard is found however briefly it is crossed") {
  for (const char* gap : {"1e-5", "1e-11"}) {
    const TranResult result =
        tran(std::string("L1 a 0 1 IC=-1\nC1 a 0 1\nB1 0 q I=u(v(a) - 1 + ") + gap + ")\nC2 q 0 1\n.tran 1 3 uic");
    const double half = std::acos(1 - std::stod(gap));
    REQUIRE(result.events.size() == 2);
    CHECK(result.events[0].time == near(std::numbers::pi / 2 - half, 1e-8));
    CHECK(at(result, "v(q)", 3) == near(2 * half, 2e-8));
  }
}

TEST_CASE("Segments with memory make oscillators with their textbook periods") {
  const std::string period = "\n.meas tran period trig v(a) val=VALUE rise=2 targ v(a) val=VALUE rise=3\n";
  const TranResult relaxation = tran(
      ".param VALUE=5\nV1 vcc 0 10\nR1 vcc a 1k\nC1 a 0 1u\nS1 a 0 a 0 m\n.model m SW(VT=5 VH=2 RON=100 "
      "ROFF=1e12)\n.tran 0.5m 10m uic" +
      period);
  CHECK(measured(relaxation, "period") == near(0.0009444977152, 1e-11));
  const TranResult schmitt = tran(
      ".param VALUE=0\nB1 out 0 V=limit(1e6*v(p,a), -5, 5)\nR1 out p 10k\nR2 p 0 10k\nR3 out a 10k\nC1 a 0 100n "
      "IC=1\n.tran 0.1m 20m uic" +
      period);
  CHECK(measured(schmitt, "period") == near(0.002197219244, 1e-12));
  CHECK(schmitt.chosen == NamedSegments{{"b1", 0}});
}

TEST_CASE("A relay slides on its threshold, and its twin shares the sliding value") {
  const TranResult result = tran(
      "C1 a 0 1 IC=1\nB1 a 0 I=sgn(v(a))\nI1 0 a PWL(0 0.5 6 0.5 8 1.5)\nC2 b 0 1\nB2 0 b I=sgn(v(a))\n.tran 0.5 8 "
      "uic");
  CHECK(at(result, "v(a)", 6) == near(0, 1e-12));
  CHECK(at(result, "v(b)", 6) == near(4, 1e-12));
  CHECK(at(result, "v(a)", 8) == near(0.25, 1e-12));
  CHECK(result.events.at(0).to == -1);
}

TEST_CASE("Switching that would never end is slowed down, and the user is told") {
  const Results results = run("C1 x 0 1 IC=1\nG1 0 x v 0 1\nC2 v 0 1\nB1 v 0 I=sgn(v(x)) + 2*v(v)\n.tran 1 30 uic");
  CHECK(results.status() == Status::success);
  CHECK(at(first<TranResult>(results), "v(x)", 30) == near(0, 1e-6));
  CHECK_THAT(warnings_of(results), has("b1 would switch without end"));
}

TEST_CASE("An inductor that a switch cuts off gives its spike, and then the leakage") {
  const TranResult result = tran(
      "V1 in 0 1\nVc c 0 PWL(0 1 0.999m 1 1.001m 0)\nS1 in out c 0 m\nL1 out a 1m IC=1\nR1 a 0 0.999\n"
      ".model m SW(VT=0.5 RON=1m ROFF=1t)\n.tran 1u 2m uic\n.meas tran spike min v(out)");
  CHECK(result.events.at(0).time == near(1e-3, 1e-18));
  CHECK(measured(result, "spike") == near(-1e12, 1e3));
  CHECK(at(result, "i(l1)", 1.5e-3) == near(1e-12, 1e-15));
}

TEST_CASE("Converters and rectifiers agree with ngspice's values") {
  const TranResult buck = tran(
      "V1 in 0 12\nVG g 0 PULSE(0 1 0 1n 1n 2.53u 10u)\nS1 in sw g 0 fet\n.model fet SW(VT=0.5 RON=0.05 ROFF=1meg)\nD1 "
      "0 sw d\n"
      ".model d D(Ron=0.03 Roff=1meg Vfwd=0.4)\nL1 sw out 47u\nC1 out 0 22u\nR1 out 0 50\n.tran 1u 1m uic");
  CHECK(at(buck, "v(out)", 991e-6) == near(5.171816, 2e-3));
  CHECK(at(buck, "i(l1)", 991e-6) == near(0.1451291, 1e-3));
  const TranResult bridge = tran(
      "V1 a b SIN(0 12 50)\nRG b 0 1meg\nD1 a p d\nD2 b p d\nD3 0 a d\nD4 0 b d\nC1 p 0 470u\nR1 p 0 100\n"
      ".model d D(Ron=0.5 Roff=1meg Vfwd=0.7)\n.tran 1m 60m uic");
  CHECK(at(bridge, "v(p)", 56e-3) == near(10.27952, 1e-4));
  const TranResult clipper = tran(
      "V1 in 0 SIN(0 5 1k)\nR1 in out 2.2k\nC1 out 0 10n\nD1 out 0 d\nD2 0 out d\n.model d D(IS=2.52n N=1.752 "
      "RS=0.568)\n.tran 10u 2m");
  CHECK(at(clipper, "v(out)", 0.25e-3) == near(0.6165425, 1e-4));
}

TEST_CASE("Smooth laws are integrated as written, across switches too") {
  CHECK(at(tran("C1 a 0 1 IC=1\nB1 a 0 I=v(a)*v(a)\n.tran 1 9 uic"), "v(a)", 9) == near(0.1, 1e-7));
  CHECK(at(tran("C1 a 0 1 IC=1\nB1 a 0 I=if(v(a) > 0.5, v(a)^2, 0.25)\n.tran 1 2 uic"), "v(a)", 2) == near(0.25, 1e-7));
  const Results escape = run("C1 a 0 1 IC=1\nB1 0 a I=v(a)^2\n.tran 0.1 2 uic");
  CHECK(escape.status() == Status::undecided);
  CHECK(first<TranResult>(escape).printed.time.back() == near(1, 1e-5));
}

TEST_CASE("A transient starts as in SPICE") {
  const std::string rc = "V1 in 0 DC 7 PWL(0 2 1 2)\nR1 in a 1\nC1 a 0 1 IC=5\n";
  CHECK(at(tran(rc + ".tran 1 1"), "v(a)", 0) == near(2));
  CHECK(at(tran(rc + ".tran 1 1 uic"), "v(a)", 0) == near(5));
  CHECK(at(tran(rc + ".ic v(a)=3 v(in)=9\n.tran 1 1"), "v(a)", 0) == near(3));
  CHECK(at(tran(rc + ".tran 1 1\n.backanno"), "v(a)", 0) == near(5));
  CHECK(tran(rc + ".tran 0.25 1 0.5").printed.time == pwa::Vector{0.5, 0.75, 1});
}

TEST_CASE("Measurements are of the trajectory, not of its printed points") {
  const TranResult result = tran(R"(
V1 a 0 SIN(1 2 1)
R1 a 0 2
.tran 5 10
.meas tran top max v(a)
.meas tran swing pp v(a) from 0.1 to 0.9
.meas tran mean avg v(a)
.meas tran size rms v(a)
.meas tran energy integ v(a)*i(R1) from=0 to=1
.meas tran third when v(a)=2 rise=3
.meas tran last when v(a)=2 fall=last
.meas tran there find i(R1) when v(a)=2
.meas tran slope deriv v(a) at=0.5
.meas tran ratio param='swing/top'
.meas tran again find v(a) at third
.meas tran missing when v(a)=9)");
  const NamedValues expected{{"top", 3},
                             {"swing", 4},
                             {"mean", 1},
                             {"size", std::sqrt(3)},
                             {"energy", 1.5},
                             {"third", 2 + 1.0 / 12},
                             {"last", 9 + 5.0 / 12},
                             {"there", 1},
                             {"again", 2},
                             {"ratio", 4.0 / 3}};
  for (const auto& [name, value] : expected) {
    INFO(name);
    CHECK(measured(result, name) == near(value));
  }
  CHECK(measured(result, "slope") == near(-4 * std::numbers::pi, 1e-6));
  CHECK(std::isnan(measured(result, "missing")));
}

TEST_CASE("Random PWL circuits agree with ngspice") {
  for (unsigned seed = 1; seed <= 12; ++seed) {
    const RandomCircuit circuit(seed, 2 + seed % 3, 1 + seed % 4);
    const std::string cards = circuit.cards(seed % 2 == 0 ? "SIN(0.3 3 0.4)" : "PULSE(-2 3 0.5 0.1 0.3 1 2.5)") +
                              ".ic v(n0)=0.8\n.options reltol=1e-7\n.tran 2m 6 0 2m uic\n";
    INFO(cards);
    const TranResult ours = tran(cards);
    const Vectors theirs = ngspice("A test\n" + cards);
    CHECK(ours.events.size() > 0);
    double worst = 0;
    for (const std::string& state : circuit.states()) {
      for (std::size_t k = 0; k < theirs.at("time").size(); k += 20)
        worst = std::max(worst, std::abs(at(ours, state, theirs.at("time")[k]) - theirs.at(state)[k]));
    }
    CHECK(worst < 1e-4);
  }
}

TEST_CASE("A diode that cuts off an inductor is followed, whatever its kind") {
  // The mean is that of a half wave, less the drop of commutation, f L = 0.05 ohm.
  const std::string cards =
      "V1 a 0 SIN(0 10 50)\nL1 a b 1m\nD1 b c d\nD2 0 c d\nL2 c o 200m\nR1 o 0 10\n.tran 100u 400m\n.meas tran mean "
      "avg v(o) from=380m\n.model d ";
  const double leaky = measured(tran(cards + "D(Ron=1m Roff=1g)"), "mean");
  CHECK(measured(tran(cards + "D(Ron=1m)"), "mean") == near(leaky, 1e-5));
  CHECK(leaky == near(10 / std::numbers::pi / 1.0051, 5e-3));
  const Results results =
      run("V1 a 0 SIN(0 10 50)\nL1 a b 1m\nD1 b c d\nD2 0 c d\nL2 c o 200m\nR1 o 0 10\n.model d D\n.tran 5u 30m");

  const Vectors theirs = ngspice(
      "T\nV1 a 0 SIN(0 10 50)\nL1 a b 1m\nD1 b c d\nD2 0 c d\nL2 c o 200m\nR1 o 0 10\n.model d D\n.tran 5u 30m\n");
  CHECK(at(first<TranResult>(results), "v(o)", 30e-3) == near(theirs.at("v(o)").back(), 2e-3));
}

TEST_CASE("A guard that rests on zero beside a teraohm does not stall the run") {
  const Results results = run(
      "V1 in 0 12\nL1 in sw 100u\nL2 0 s 25u\nK1 L1 L2 .99\nS1 sw 0 g 0 m\nVg g 0 PULSE(0 1 0 1n 1n 3u 10u)\nD1 s o "
      "d\nD2 sw c d\n"
      "Cc c in 10n\nRc c in 10k\nC1 o 0 10u\nR1 o 0 100\n.model m SW(VT=.5 RON=1m)\n.model d D(Ron=1m)\n.tran 1u 100u",
      {.limits = {.seconds = 60}});
  CHECK(results.status() == Status::success);
  CHECK(at(first<TranResult>(results), "i(l1)", 93e-6) == near(0.36, 1e-3));
}

TEST_CASE("A sliding switch takes its freewheeling diode along") {
  // At 1 A, the supply gives the load's 5.1 W and the diode's loss for the rest of the time.
  const TranResult result = tran(
      "V1 in 0 12\nS1 in sw 0 s m\nD1 0 sw d\nL1 sw o 100u\nR1 o s 5\nR2 s 0 .1\n.model m SW(VT=-.1 RON=1m)\n.model d "
      "D(Ron=1m Vfwd=.5)\n"
      ".tran 1u 1m uic\n.meas tran drawn avg i(V1) from=.5m");
  CHECK(measured(result, "drawn") == near(-5.601 / 12.5, 1e-3));
}

TEST_CASE("A narrow pulse of time is not stepped over") {
  CHECK(at(tran("B1 0 a I=exp(-((time-5m)/1u)**2)\nC1 a 0 1u\n.tran 1u 10m uic"), "v(a)", 10e-3) ==
        near(std::sqrt(std::numbers::pi), 1e-6));
}

TEST_CASE("The start is the solution near .nodeset, or rest if a switch allows none") {
  const std::string load = "V1 p 0 10\nR1 p a 1\nB1 a 0 I=10/v(a)\nC1 a 0 1u\n.tran 1u 2u\n";
  CHECK(at(tran(load + ".nodeset v(a)=1"), "v(a)", 0) == near(5 - std::sqrt(15)));
  CHECK(at(tran(load), "v(a)", 0) == near(5 + std::sqrt(15)));
  const Results timer =
      run("V1 p 0 5\nRa p d 1k\nRb d c 10k\nC1 c 0 10n\nS1 d 0 c 0 m\n.model m SW(VT=2.5 VH=.8 RON=1m)\n.tran 1u 1m");
  CHECK_THAT(warnings_of(timer), has("no state of s1 gives a DC operating point"));
  CHECK(first<TranResult>(timer).events.size() > 10);
}

}  // namespace setspice::test
