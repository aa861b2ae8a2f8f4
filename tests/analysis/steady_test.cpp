#include <fmt/core.h>

#include <numbers>
#include <random>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// With a time constant of 1,000 periods.
const std::string slow_filter = "V1 in 0 PULSE(0 1 0 0 0 0.25m 1m)\nR1 in out 1k\nC1 out 0 1m\n";

/// Its capacitor charges from 1.7 V to 3.3 V towards 5 V, and is discharged through 1k.
const std::string relaxation =
    "V1 vcc 0 5\nR1 vcc c 10k\nC1 c 0 100n\nS1 c d c 0 sw\nR2 d 0 1k\n.model sw SW(VT=2.5 VH=0.8 RON=1u ROFF=1t)\n";

double relaxation_period(double r, double c) {
  const double floor = 5 * 1e3 / (r + 1e3);
  return r * c * std::log(3.3 / 1.7) + r * 1e3 / (r + 1e3) * c * std::log((3.3 - floor) / (1.7 - floor));
}

/// r' = r * growth(r^2), and it turns at 1 rad/s.
std::string polar(const std::string& growth) {
  return fmt::format(
      "CX x 0 1\nCY y 0 1\n.func growth(s) {{{}}}\nBX 0 x I=-v(y)+v(x)*growth(v(x)*v(x)+v(y)*v(y))\n"
      "BY 0 y I=v(x)+v(y)*growth(v(x)*v(x)+v(y)*v(y))\n",
      growth);
}

/// Peak current mode: a disturbance of the current is multiplied by -out / (12 - out) in each period.
std::string current_mode(double out) {
  return fmt::format(
      "VIN in 0 12\nVCLK clk 0 PULSE(0 1 0 1n 1n 20n 10u)\nBC ctl 0 V=100*v(clk)+1-i(L1)/2\nS1 in sw ctl 0 latch\n"
      ".model latch SW(VT=5 VH=5 RON=1m ROFF=1g)\nD1 0 sw ideal\n.model ideal D(Ron=1m Roff=1g Vfwd=0)\n"
      "L1 sw out 100u IC=1.8\nVOUT out 0 {}\n",
      out);
}

}  // namespace

TEST_CASE("The steady state of a slow filter is found without its settling") {
  const TranResult orbit = tran(slow_filter + ".pss\n.meas pss ripple PP v(out)");
  const double peak = (1 - std::exp(-0.25e-3)) / (1 - std::exp(-1e-3));
  CHECK(orbit.periodic->period == near(1e-3, 1e-15));
  CHECK(at(orbit, "v(out)", 0.25e-3) == near(peak, 1e-7));
  CHECK(measured(orbit, "ripple") == near(peak * (1 - std::exp(-0.75e-3)), 1e-8));
  CHECK(orbit.periodic->multipliers.at(0).real() == near(std::exp(-1e-3)));
  CHECK(orbit.periodic->stability == Stability::stable);
}

TEST_CASE("An oscillator's period and multiplier are found with no guess") {
  CHECK(tran(relaxation + ".pss uic").periodic->period == near(relaxation_period(1e4, 1e-7), 1e-9));
  // On the orbit its laws are 0, though not on the chord of a step.
  const TranResult circle = tran(polar("0.1*(1-s)") + ".pss");
  CHECK(circle.periodic->period == near(2 * std::numbers::pi, 1e-6));
  CHECK(std::abs(circle.periodic->multipliers.at(0)) == near(std::exp(-0.4 * std::numbers::pi), 1e-4));
}

TEST_CASE("An unstable orbit is found too, with the multiplier of its subharmonic") {
  for (const double out : {4.0, 8.0}) {
    const TranResult orbit = tran(current_mode(out) + ".pss uic");
    CHECK(orbit.periodic->multipliers.at(0).real() == near(-out / (12 - out), 5e-3));
    CHECK(orbit.periodic->stability == (out < 6 ? Stability::stable : Stability::unstable));
  }
}

TEST_CASE("Without an orbit, the answer says what was seen") {
  const Results results = run("V1 in 0 1\nR1 in a 1\nL1 a b 1m\nC1 b 0 1m\n.pss uic");
  CHECK(first<TranResult>(results).periodic->seen == "equilibrium");
  CHECK(results.status() == Status::undecided);
}

TEST_CASE("The range of a period holds its corners, and is near them") {
  const RobustResult result = robust(relaxation + ".tol R1=5% C1=10%\n.robust pss uic");
  const pwa::Interval truth{relaxation_period(9.5e3, 9e-8), relaxation_period(10.5e3, 1.1e-7)};
  CHECK(result.periodic->period.bounds.widened(1e-9).contains(truth));
  CHECK(result.periodic->period.bounds.width() < 1.1 * truth.width());
  CHECK(result.answer.stability->verdict == RobustStability::Verdict::stable);
}

TEST_CASE("Nothing holds of an orbit that some tolerances make unstable") {
  const Results results = run(current_mode(5.8) + ".tol VOUT=10%\n.assert pss top always i(L1) <= 3\n.robust pss uic");
  const auto result = first<RobustResult>(results);
  CHECK(result.answer.stability->verdict == RobustStability::Verdict::unstable);
  CHECK(result.answer.decisions[0].verdict == Verdict::undecided);
}

TEST_CASE("Nothing is decided where other tolerances start their period otherwise") {
  const std::string trigger =
      ".param a=0.6\n.tol a=[0.55,0.9]\nV1 in 0 SIN(1 {a} 1k)\nV2 s 0 1\nR1 s o 1k\nS1 o 0 in 0 sw\n"
      ".model sw SW(vt=0.9 vh=0.6 ron=1 roff=1meg)\n.assert pss low always v(o) < 0.1 || v(in) < 1.2\n.robust pss";
  CHECK(run(trigger).status() == Status::undecided);
  const auto delayed = [](const std::string& range) {
    return run(".param td=5u\n.tol td=" + range +
               "\nV1 in 0 PULSE(0 1 {td} 10n 10n 4u 10u)\nR1 in o 1k\nC1 o 0 1u\n.assert pss low always v(o) > "
               "0.35\n.robust pss")
        .status();
  };
  CHECK(delayed("[3u,8u]") == Status::undecided);
  CHECK(delayed("[3u,5.5u]") == Status::success);
}

TEST_CASE("Of two orbits that are close, neither gets the starts of the other") {
  const Attraction answer = attract(
                                "I1 0 x SIN(0 1u 1k)\nC1 x 0 1u\nB1 x 0 I=1m*(v(x)-0.01*tanh(v(x)/0.005))\n.init "
                                "v(x)=[-10,10]\n.attract auto 30m accuracy=60%")
                                .answer;
  REQUIRE(answer.orbits.size() == 2);
  for (const Cycle& orbit : answer.orbits) CHECK(orbit.attracted.share <= 0.501);
}

TEST_CASE("On random converters, the orbit of every tolerance lies inside the raw bounds") {
  std::mt19937 random(7);
  const auto around = [&](double centre, double share) {
    return centre * std::uniform_real_distribution(1 - share, 1 + share)(random);
  };
  for (int round = 0; round < 4; ++round) {
    const std::array values{around(6e-5, 0.5), around(3e-5, 0.5), around(3, 0.3)};
    const std::string drive = fmt::format("VG g 0 PULSE(0 1 0 10n 10n {} 10u)\n", around(4e-6, 0.4));
    const auto deck = [&](double share) {
      return drive + fmt::format(
                         "V1 in 0 12\nS1 in sw g 0 sw\n.model sw SW(VT=0.5 RON=50m ROFF=1meg)\nD1 0 sw d\n"
                         ".model d D(Ron=30m Roff=1meg Vfwd=0.4)\nL1 sw out {}\nC1 out 0 {}\nR1 out 0 {}\n",
                         around(values[0], share), around(values[1], share), around(values[2], share));
    };
    INFO(deck(0));
    const RobustResult bounds = robust(deck(0) + ".tol L1=15% C1=15% R1=15%\n.robust pss accuracy=5%");
    REQUIRE(bounds.answer.covered == bounds.facts.steps + 1);
    for (int sample = 0; sample < 6; ++sample) {
      const TranResult orbit = tran(deck(0.15) + ".pss");
      double excess = -pwa::infinity;
      for (const std::string signal : {"v(out)", "i(l1)"}) {
        for (std::size_t k = 0; k < bounds.facts.steps; ++k) {
          const pwa::Interval raw = raw_bound(bounds, 2 * k + 1, index_of(bounds.facts.signals, signal));
          const double value = at(orbit, signal, (static_cast<double>(k) + 0.5) * bounds.facts.step);
          excess = std::max({excess, raw.low - value, value - raw.high});
        }
      }
      CHECK(excess < 1e-6);
    }
  }
}

TEST_CASE("The starts are divided between an equilibrium and an orbit, as constructed") {
  // The leak outweighs the charging current from 0.26 V to 1.0625 V, so an oscillator that starts below that stalls.
  const std::string stalling =
      "V1 vcc 0 5\nR1 vcc c 10k\nC1 c 0 100n\nS1 c d c 0 sw OFF\nR2 d 0 1k\nRX c 0 PWL(0 0 0.5 0.9m 1.5 0 5 0)\n"
      ".model sw SW(VT=2.5 VH=0.8 RON=1u ROFF=1t)\n";
  const Attraction answer = attract(stalling + ".init v(c)=[0,3]\n.attract auto 20m time=dense accuracy=2%").answer;
  REQUIRE((answer.equilibria.size() == 2 && answer.orbits.size() == 1));
  CHECK(answer.equilibria[0].attracted.share + answer.equilibria[1].attracted.share <= 1.0625 / 3);
  CHECK(answer.orbits[0].attracted.share <= 1 - 1.0625 / 3);
  CHECK(answer.unclassified.share <= 0.02);
  CHECK(answer.orbits[0].nominal.periodicity.period == near(relaxation_period(1e4, 1e-7), 1e-8));
  CHECK(answer.orbits[0].ranges.at(0).contains(pwa::Interval{1.7, 3.3}));
}

TEST_CASE("Each start of a driven converter has the fate that its subset says") {
  const std::string buck =
      "V1 in 0 PULSE(0 12 0 10n 10n 4u 10u)\nR2 in a 0.1\nL1 a out 47u IC={i}\nC1 out 0 22u IC={v}\nR1 out 0 2\n";
  const AttractResult result = attract(
      buck + ".param i=0 v=0\n.init v(out)=[0,8] i(L1)=[0,4]\n.limit i(L1) <= 4.5\n.attract auto 1m accuracy=3%");
  REQUIRE(result.answer.orbits.size() == 1);
  CHECK(result.answer.unclassified.share <= 0.03);
  std::mt19937 random(3);
  std::array<int, 2> seen{};
  for (int sample = 0; sample < 150; ++sample) {
    const pwa::Vector start{std::uniform_real_distribution(0.0, 4.0)(random),
                            std::uniform_real_distribution(0.0, 8.0)(random)};
    const double peak = measured(
        tran(buck + fmt::format(".param i={} v={}\n.tran 10u 0.5m uic\n.meas tran peak MAX i(L1)", start[0], start[1])),
        "peak");
    const auto holds_start = [&](const Subset& subset) { return subset.rows.contains(start); };
    const bool is_attracted = std::ranges::any_of(result.answer.orbits[0].attracted.subsets, holds_start);
    const bool is_infeasible = std::ranges::any_of(result.answer.infeasible.subsets, holds_start);
    CHECK_FALSE((peak > 4.5 ? is_attracted : is_infeasible));
    seen[0] += is_attracted ? 1 : 0;
    seen[1] += is_infeasible ? 1 : 0;
  }
  CHECK((seen[0] > 100 && seen[1] > 0));
}

TEST_CASE("By default, the basin of a smooth law is that of the circuit, and stops at the limit") {
  // v' = 5 - v - 4/v has a stable zero at 4, and an unstable one at 1.
  const AttractResult result = attract(
      "V1 s 0 5\nR1 s a 1\nC1 a 0 1\nB1 a 0 I=4/v(a)\n.init v(a)=[0.6,5]\n.limit v(a) >= 0.5\n.attract auto 20");
  const auto stable = std::ranges::max_element(result.answer.equilibria, {},
                                               [](const Equilibrium& own) { return own.attracted.share; });
  CHECK(result.facts.is_dense);
  CHECK(stable->states[0] == near(4, 1e-6));
  CHECK(pwa::Interval{4 / 4.4 - 0.01, 4 / 4.4}.contains(stable->attracted.share));
  CHECK(pwa::Interval{0.4 / 4.4 - 0.01, 0.4 / 4.4}.contains(result.answer.infeasible.share));
}

}  // namespace setspice::test
