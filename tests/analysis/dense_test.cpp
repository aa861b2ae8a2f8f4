#include <algorithm>
#include <numbers>

#include "report/content/words.hpp"
#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

using enum Verdict;
using pwa::Interval;

const std::string charging = "V1 in 0 10\nR1 in a 1k\nC1 a 0 1u\n.init v(a)=[0,1]\n";

Interval last(const RobustResult& result, const std::string& signal) {
  return {low(result, signal), high(result, signal)};
}

Interval overall(const RobustResult& result, const std::string& signal) {
  const auto [least, most] = report::overall_range(result.answer, index_of(result.facts.signals, signal));
  return {least, most};
}

/// The bounds hold the true range, and go beyond it by at most `slack` at each end.
void check_encloses(const Interval& bounds, const Interval& truth, double slack) {
  CHECK(bounds.low <= truth.low);
  CHECK(bounds.high >= truth.high);
  CHECK(bounds.low >= truth.low - slack);
  CHECK(bounds.high <= truth.high + slack);
}

}  // namespace

TEST_CASE("An assertion makes time dense, unless a method is named") {
  const std::string property = charging + ".assert a always v(a) < 10\n";
  CHECK(robust(property + ".robust 1m 2m").facts.is_dense);
  CHECK(!robust(property + ".robust 1m 2m method=exact").facts.is_dense);
  CHECK(!robust(charging + ".robust 1m 2m").facts.is_dense);
}

TEST_CASE("Dense bounds hold a peak that lies between the samples") {
  // 1 - cos t is 0 at every sample.
  const RobustResult result =
      robust("V1 in 0 1\nL1 in a 1\nC1 a 0 1\n.init zero\n.robust 6.283185307 12.566370614 time=dense");
  check_encloses(overall(result, "v(a)"), {0, 2}, 0.01);
  CHECK(high(result, "v(a)") < 0.01);
}

TEST_CASE("Tolerances on a resistor and a capacitor give the closed form's range, in either time") {
  const std::string time = GENERATE("sampled", "dense");
  const RobustResult result = robust(charging + ".tol R1=10% C1=20%\n.robust 0.1m 1m time=" + time);
  check_encloses(last(result, "v(a)"), {10 - 10 * std::exp(-1 / 1.32), 10 - 9 * std::exp(-1 / 0.72)}, 0.04);
  const WorstCase& highest = result.answer.tightness->worst_cases.at(0);
  CHECK(value_of(highest.parameters, "c1") == near(0.8e-6, 1e-8));
  CHECK(highest.effects.at(0).first == "c1");
}

TEST_CASE("An input that may change at any instant reaches the integral of the impulse response") {
  // Each half-swing is q times the last, so the limit is (1 + q) / (1 - q).
  const double zeta = 5 / std::sqrt(1000.0);
  const double q = std::exp(-std::numbers::pi * zeta / std::sqrt(1 - zeta * zeta));
  const double limit = (1 + q) / (1 - q);
  const RobustResult result =
      robust("V1 in 0 0\nR1 in a 10\nL1 a out 1m\nC1 out 0 1u\n.input V1=[-1,1]\n.robust 10u 2m time=dense");
  check_encloses(overall(result, "v(out)"), Interval::around(0, limit - 1e-3), 0.04);
}

TEST_CASE("A set that an input spreads across a clamp is bounded as tightly as by the sampled model") {
  const std::string cards =
      "V1 in 0 0\nR1 in a 10\nL1 a out 1m\nC1 out 0 1u\nRZ out 0 PWL(0 0 2.5 0 3.5 20m)\n.input V1=[0,2]\n";
  const RobustResult dense = robust(cards + ".robust 10u 400u time=dense accuracy=4%");
  const Interval sampled = overall(robust(cards + ".robust 2u 400u"), "v(out)");
  check_encloses(overall(dense, "v(out)"), sampled.widened(-0.06), 0.2);
}

TEST_CASE("A peak detector under any input stays below the peak, however stiff its diode") {
  const auto [slope, peak] = GENERATE(std::pair("10m", 1.4 / 1.01), std::pair("10", 1.4 / 1.00001));
  const RobustResult result = robust(
      std::string("V1 in 0 0\nRD in out PWL(0 0 0.6 0 1.6 ") + slope +
      ")\nC1 out 0 1u\nR1 out 0 10k\n.init v(out)=0.2\n.input V1=[-2,2]\n.robust 20u 2m time=dense accuracy=50%");
  CHECK(overall(result, "v(out)").high == near(peak + 0.005, 0.005));
  CHECK(overall(result, "v(out)").low <= 0.2 * std::exp(-0.2));
}

TEST_CASE("Smooth laws are followed as written", "[threads]") {
  const auto cards = [](const std::string& law) {
    return "B1 a 0 I=" + law + "\nC1 a 0 1\n.init v(a)=[1,2]\n.robust 0.1 1 time=dense";
  };
  const std::vector<std::pair<std::string, std::function<double(double)>>> laws{
      {"v(a)*v(a)", [](double x) { return x / (1 + x); }},
      {"sqrt(v(a))", [](double x) { return std::pow(std::sqrt(x) - 0.5, 2); }},
      {"exp(v(a))", [](double x) { return -std::log(std::exp(-x) + 1); }},
      {"sin(v(a))", [](double x) { return 2 * std::atan(std::tan(x / 2) / std::numbers::e); }},
      {"tanh(v(a))", [](double x) { return std::asinh(std::sinh(x) / std::numbers::e); }}};
  for (const auto& [law, end] : laws) {
    INFO(law);
    check_encloses(last(robust(cards(law)), "v(a)"), {end(1), end(2)}, 0.012);
  }
}

TEST_CASE("A set that leaves a domain, or blows up, is undecided with the reason") {
  const std::string rest = "\nC1 a 0 1\n.init v(a)=[0.5,1]\n.assert a always v(a) < 1e30\n.robust 0.1 3";
  const Decision outside = robust("B1 a 0 I=sqrt(v(a)) + 0.1" + rest).answer.decisions[0];
  CHECK(outside.verdict == undecided);
  CHECK_THAT(outside.reason, has("domain of the law of b1"));
  const Decision escaping = robust("B1 0 a I=v(a)*v(a)" + rest).answer.decisions[0];
  CHECK(escaping.verdict == undecided);
  CHECK_THAT(escaping.reason, has("blows up"));
}

TEST_CASE("Trajectories slide along a threshold") {
  // From t = 0.5 at the latest, v(a) is 1, and v(b) = 1 - (1 - v0) exp(-t) after that.
  const RobustResult result = robust(
      "B1 0 a I=v(a) > 1 ? -1 : 2\nC1 a 0 1\nE1 c 0 a 0 1\nR1 c b 1\nC2 b 0 1\n.init v(a)=[0,1]\n.robust 0.1 2 "
      "time=dense accuracy=2%");
  check_encloses(last(result, "v(a)"), {1, 1}, 0.02);
  check_encloses(last(result, "v(b)"), {1 - (2 - 2 * std::exp(-0.5)) * std::exp(-1.5), 1 - std::exp(-2)}, 0.02);
}

TEST_CASE("A jump that feeds a smooth law means the same in a transient and in an enclosure") {
  // While v(x) slides on 0, v(u) is -1 or 1 at each instant, so its square is 1, although its mean is 0.
  const std::string square =
      GENERATE(as<std::string>(), "B2 w 0 V=v(u)*v(u)", "B3 p 0 V=v(u)*v(k)\nB2 w 0 V=v(p)*v(u)");
  const Results results = run("C1 x 0 1 IC=0.5\nB1 u 0 V=v(x)>0 ? -1 : 1\nG1 0 x u 0 1\nCK k 0 1 IC=1\n" + square +
                              "\nR2 w y 1\nC2 y 0 1 IC=1\n.tran 0.1 0.55 uic\n.robust 0.05 0.55 time=dense");
  CHECK(at(first<TranResult>(results), "v(y)", 0.55) == near(1, 1e-6));
  CHECK(low(first<RobustResult>(results), "v(y)") == near(1, 1e-3));
  CHECK(results.status() == Status::success);
}

TEST_CASE("A violation at one corner is found, with its margin, whatever the step") {
  // The comparator trips at V2 (R1 + R2) / R2, and only one corner takes that above 10.21 V.
  const std::string step = GENERATE(as<std::string>(), "1", "0.1");
  const RobustResult result = robust(
      "V1 in 0 PWL(0 0 12 12)\nR1 in s 3k\nR2 s 0 1k\nV2 ref 0 2.5\nB1 out 0 V=5*u(v(s) - v(ref))\n"
      "R3 out en 1\nC1 en 0 1u\n.tol R1=1% R2=1% V2=1%\n.assert on never v(in) > 10.21 && v(en) < 2.5\n.robust " +
      step + " 12");
  CHECK(result.answer.decisions[0].verdict == Verdict::violated);
  CHECK(*result.answer.decisions[0].margin == near(10.21 - 2.525 * (3.03 + 0.99) / 0.99, 1e-4));
}

TEST_CASE("A peak that is only just reached is not missed between the points of a simulation") {
  // The tank peaks at 10 mA * sqrt(L / C) = 316.228 mV.
  const RobustResult result = robust(
      "I1 0 a 10m\nL1 a 0 1m\nC1 a 0 1u\n.assert up eventually v(a) >= 0.3161\n"
      ".assert down always v(a) <= 0.3161\n.robust auto 80u");
  CHECK(result.answer.decisions[0].verdict != Verdict::violated);
  CHECK(result.answer.decisions[1].verdict == Verdict::violated);
  CHECK(*result.answer.decisions[1].margin == near(0.3161 - 0.316228, 3.2e-5));
}

TEST_CASE("A Schmitt trigger that the peak of a sine only just trips, or not, is bounded") {
  const RobustResult result = robust(R"(
V1 in 0 SIN(0 1 1k)
R1 in a 1k
C1 a 0 100n
V2 p 0 5
R2 p o 1k
C2 o 0 100n
S1 o 0 a 0 sw OFF
.model sw SW(VT=0 VH=0.8467 RON=100 ROFF=1meg)
.tol C1=0.1%
.robust 10u 3m time=dense accuracy=10%)");
  REQUIRE(result.answer.reason.empty());
  check_encloses(last(result, "v(o)"), {0.46, 4.9}, 0.3);
}

TEST_CASE("A boost converter is bounded where only some of its builds conduct discontinuously") {
  const std::string circuit = R"(
V1 in 0 5
L1 in sw {l}
VG g 0 PULSE(0 1 0 1n 1n 5u 10u)
S1 sw 0 g 0 fet
.model fet SW(VT=0.5 RON=0.05 ROFF=1meg)
D1 sw out d
.model d D(Ron=0.03 Roff=1meg Vfwd=0.4)
C1 out 0 22u
R1 out 0 20
)";
  const RobustResult result = robust(circuit + ".param l=22u\n.tol l=10%\n.robust 1u 500u time=dense accuracy=3%");
  REQUIRE(result.answer.reason.empty());
  Interval ends = Interval::none();
  for (const char* value : {"19.8u", "21u", "22u", "23u", "24.2u"})
    ends.include(at(tran(circuit + ".param l=" + value + "\n.tran 1u 500u uic"), "v(out)", 500e-6));
  check_encloses(last(result, "v(out)"), ends, 0.3);
}

TEST_CASE("Measurements get ranges, and can be asserted") {
  const RobustResult result = robust(R"(
V1 in 0 SIN(2 1 1k)
R1 in a 1k
R2 a 0 1k
.tol R1=10%
.meas tran top MAX v(a)
.meas tran bottom MIN v(a)
.meas tran mean AVG v(a)
.meas tran swing PP v(a)
.meas tran early FIND v(a) AT=0.25m
.assert small always swing < 1.06
.assert large always swing > 0.96
.robust 0.1m 1m)");
  const Interval gain{1 / 2.1, 1 / 1.9};
  const std::array sizes{3.0, 1.0, 2.0, 2.0, 3.0};
  for (std::size_t m = 0; m < sizes.size(); ++m)
    check_encloses(result.answer.measures.at(m).bounds, sizes[m] * gain, 0.02);
  CHECK(result.answer.decisions[0].verdict == holds);
  CHECK(result.answer.decisions[1].verdict == violated);
}

TEST_CASE("Each value of the tolerances starts at its own DC solution", "[threads]") {
  const RobustResult result =
      robust("V1 in 0 1\nR1 in a 1k\nR2 a 0 1k\nC1 a 0 1u\n.tol R*=5%\n.init op\n.robust 0.1m 0.2m time=dense");
  check_encloses(overall(result, "v(a)"), {0.475, 0.525}, 1e-3);
}

TEST_CASE("Dense time decides targets, limits, unions and 'eventually'", "[threads]") {
  const Robustness answer = robust(charging + R"(.limit v(a) <= 6.5
.target t v(a) >= 6.4
.assert soon eventually v(a) > 5
.assert cut always v(a) < 7
.assert either always v(a) < 3 || v(a) > 2 to=0.5m
.robust 0.1m 1m)")
                                .answer;
  const auto check_share = [](const InitialSetShare& starts, double level) {
    const double truth = 1 - (10 - (10 - level) * std::numbers::e);
    check_encloses({starts.share, starts.share_max.value()}, {truth, truth}, 0.02);
  };
  check_share(answer.targets[0].starts, 6.4);
  check_share(answer.infeasible.starts, 6.5);
  CHECK(answer.decisions[0].verdict == holds);
  CHECK_THAT(answer.decisions[1].reason, has(".limit may end"));
  CHECK(answer.decisions[2].verdict == holds);
  CHECK(answer.decisions[2].margin.value() > 0);
}

TEST_CASE("ngspice replays the resonator's worst case, which no corner shows") {
  const Results results = run_deck({project_root / "circuits/resonator.cir"});
  REQUIRE(results.status() == Status::violated);
  CHECK(std::ranges::max(ngspice(report::to_netlist(results.witnesses.at(0), "")).at("v(out)")) > 25);
  for (const char* corner : {"2.403m\nC1 out 0 98n", "2.403m\nC1 out 0 102n", "2.937m\nC1 out 0 98n",
                             "2.937m\nC1 out 0 102n", "2.67m\nC1 out 0 100n"})
    CHECK(measured(tran(std::string("V1 in 0 SIN(0 1 10k)\nR1 in a 5.4\nL1 a out ") + corner +
                        "\n.tran 5u 2m\n.meas tran top MAX v(out)"),
                   "top") < 23);
}

TEST_CASE("Shares of attraction in dense time, and under tolerances, are never above the truth") {
  // The starts above the unstable equilibrium end high. A source moves it by as much to either side.
  const std::string curve = "R1 a 0 PWL(-2 -1 -0.5 0.5 0.5 -0.5 2 1)\nI1 0 a 0.1\n";
  const auto [cards, truth] =
      GENERATE_COPY(std::pair<std::string, double>("B1 a 0 I=v(a)*v(a)*v(a) - v(a)\n.attract 0.1 10 time=dense", 0.75),
                    std::pair(curve + ".attract 0.1 10 time=dense", 0.775),
                    std::pair(curve + ".tol I1=50% C1=10%\n.attract 0.1 10 time=dense accuracy=4%", 0.775),
                    std::pair(curve + ".tol C1=10%\n.attract 0.1 10 accuracy=4%", 0.775));
  INFO(cards);
  const Attraction answer = attract("C1 a 0 1\n.init v(a)=[-1,3]\n" + cards).answer;
  REQUIRE(answer.equilibria.size() == 3);
  CHECK(answer.equilibria[2].attracted.share == near(truth - 0.02, 0.02 + 1e-12));
  CHECK(answer.equilibria[0].attracted.share == near(1 - truth - 0.02, 0.02 + 1e-12));
}

TEST_CASE("A start that breaks the limit between samples is not attracted in dense time", "[threads]") {
  // From a current x, the first undershoot is -q x.
  const double q = std::exp(-std::numbers::pi * 0.1 / std::sqrt(0.99));
  const Attraction answer =
      attract(
          "R1 a 0 5\nL1 a 0 1\nC1 a 0 1\n.init v(a)=0 i(L1)=[0,1]\n.limit i(L1) >= -0.5\n.attract 6.3 63 time=dense")
          .answer;
  CHECK(answer.equilibria.at(0).attracted.share == near(0.5 / q - 0.005, 0.005));
  CHECK(answer.infeasible.share == near(1 - 0.5 / q - 0.005, 0.005));
}

}  // namespace setspice::test
