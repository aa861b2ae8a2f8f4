// .robust op, dc and ac, against closed forms and ngspice.

#include <fmt/core.h>

#include <numbers>

#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

using pwa::Interval;
using Stable = RobustStability::Verdict;

WorstCaseResult worst(const std::string& cards) { return first<WorstCaseResult>(run(cards)); }

/// The bounds hold the truth, and are wider by at most this share.
void check_encloses(const Interval& bounds, const Interval& truth, double slack = 0.011) {
  INFO("[" << bounds.low << ", " << bounds.high << "] around [" << truth.low << ", " << truth.high << "]");
  CHECK(bounds.widened(1e-9 * truth.magnitude()).contains(truth));
  CHECK(bounds.width() <= (1 + slack) * truth.width());
}

Interval bounds_of(const std::string& cards, const std::string& signal = "v(out)") {
  const WorstCaseResult result = worst(cards);
  return result.answer.signals.at(index_of(result.signals, signal)).bounds;
}

const std::string divider = "V1 in 0 10\nR1 in out 10k\nR2 out 0 10k\n";
const std::string trigger = "V1 in 0 0\nR1 in p 10k\nR2 out p 50k\nB1 out 0 V=min(max(1e6*v(p),-5),5)\n.tol R*=5%\n";

}  // namespace

TEST_CASE("The terms of a tolerance add, and those per kelvin follow the temperature") {
  check_encloses(bounds_of(divider + ".tol R*=1%+5000ppm+100ppm/K temp=[-40,125]\n.robust op"),
                 {5 * (1 - 0.0248), 5 * (1 + 0.0248)});
  check_encloses(bounds_of(divider + ".tol V1=[-2%,+1%]+0.1+1m/K temp=[17,77]\n.robust op"),
                 {(9.8 - 0.15) / 2, (10.1 + 0.15) / 2});
  check_encloses(bounds_of(".param v=2\nV1 out 0 {v}\n.temp 37\n.tol v=1000ppm/K\n.robust op"), {1.98, 2.02});
  check_encloses(bounds_of("I1 0 out 1m\nR1 out 0 1k tc1=1m\n.tol temp=[-23,127]\n.robust op"), {0.95, 1.1});
  check_encloses(bounds_of("B1 out 0 V=temp\n.tol temp=[-5,5]\n.robust op"), {-5, 5});
  CHECK_THAT(warnings_of(run(divider + ".tol R1=50ppm/K\n.robust op")), has("adds nothing"));
  CHECK_THAT(errors_of(try_deck(divider + ".tol R1=[-20%,11k]\n.robust op")), has("one end"));
}

TEST_CASE("A model's parameter is shared by its users, and an element's is its own") {
  const std::string pair =
      "I1 0 a 1m\nD1 a 0 d\nI2 0 b 1m\nD2 b 0 d\nE1 out 0 a b 1\n.model d D(IS=1n)\n.print op v(out)\n";
  constexpr double thermal = 0.0258649;
  CHECK(bounds_of(pair + ".tol d.is=50%\n.robust op").magnitude() < 1e-4);
  check_encloses(bounds_of(pair + ".tol d1.is=[0.5n,2n]\n.robust op").widened(1e-7),
                 {-thermal * std::log(2), thermal * std::log(2)});
  CHECK_THAT(errors_of(try_deck(pair + ".tol d.iss=5%\n.robust op")), has("did you mean d.is"));
  CHECK_THAT(errors_of(try_deck(pair + ".tol d.bv=5%\n.robust op")), has("0 or not given"));
}

TEST_CASE("A junction with tolerances has the range of ngspice's corners, at rest and in a transient") {
  const auto circuit = [](double bv, double temperature, int sign) {
    return fmt::format(
        "V1 in 0 {}\nR1 in out 1k\nD1 0 out z\nC1 out 0 1n\n.model z D(IS=1n N=1.3 RS=2 BV={})\n.temp {}\n", 10 * sign,
        bv, temperature);
  };
  for (const int sign : {-1, 1}) {
    Interval corners = Interval::none();
    for (const double bv : {4.5, 5.5}) {
      for (const double temperature : {-20.0, 70.0})
        corners.include(ngspice("A corner\n" + circuit(bv, temperature, sign) + ".options reltol=1e-7\n.op\n.end\n")
                            .at("v(out)")[0]);
    }
    const std::string uncertain = circuit(5, 27, sign) + ".tol z.bv=10% temp=[-20,70]\n";
    check_encloses(bounds_of(uncertain + ".robust op").widened(2e-4), corners, 0.02);
    const RobustResult transient = robust(uncertain + ".print v(out)\n.robust 10u 20u time=dense accuracy=2%");
    check_encloses(Interval{low(transient, "v(out)"), high(transient, "v(out)")}.widened(2e-4), corners, 0.05);
  }
}

TEST_CASE("A power is greatest inside the tolerances, and can be asserted in time too") {
  const std::string matched = "V1 in 0 10\nRS in out 50\nRL out 0 53\n.tol RL=30%\n";
  CHECK(bounds_of(matched + ".print op p(RL)\n.robust op", "p(rl)").high == near(0.50006, 6e-5));
  for (const char* card : {".robust op", "C1 out 0 1u\n.tran 10u 1m\n.robust"}) {
    CHECK(run(matched + ".assert a always p(RL) <= 0.505\n" + card).status() == Status::success);
    CHECK(run(matched + ".assert a always p(RL) <= 0.499\n" + card).status() == Status::violated);
  }
}

TEST_CASE("Bounds are over every DC solution, and a threshold follows the branch of the sweep") {
  const auto status = [](const std::string& assertion) {
    return run(trigger + assertion + "\n.robust dc V1 -2 2 0.5").status();
  };
  CHECK(status(".assert a always v(out) >= 4 from=1.106") == Status::success);
  CHECK(status(".assert a always v(out) >= 4 from=1.104") == Status::violated);
  CHECK(status(".assert a always v(out) >= 4 from=1.2 to=3") == Status::undecided);
  const Interval threshold{0.95 / 1.05, 1.05 / 0.95};
  check_encloses(
      worst(trigger + ".meas dc th WHEN v(out)=0\n.robust dc V1 -2 2 0.5").answer.measures[0].bounds.widened(1e-5),
      threshold, 0.03);
  check_encloses(
      worst(trigger + ".meas dc th WHEN v(out)=0\n.robust dc V1 2 -2 0.5").answer.measures[0].bounds.widened(1e-5),
      -1 * threshold, 0.03);
  const Interval latch = bounds_of("B1 out 0 V=2*tanh(v(p))\nR1 out p 1k\nR2 p 0 9k\n.tol R1=10%\n.robust op");
  CHECK(latch.high == near(1.872, 0.02));
  CHECK(latch.low == near(-1.872, 0.02));
}

TEST_CASE("A resonance between the points of a sweep is bounded, and its witness replays in ngspice") {
  const Results results =
      run("V1 in 0 AC 1\nR1 in a 1\nL1 a out 100u\nC1 out 0 1n\n.tol R1=10% L1=5% C1=5%\n.assert a always vm(out) <= "
          "360\n.assert b always vm(out) <= 372\n.robust ac dec 2 10k 10meg");
  const auto result = first<WorstCaseResult>(results);
  const double peak = std::sqrt(105e-6 / 0.95e-9) / 0.9;
  CHECK(result.answer.decisions[1].verdict == Verdict::holds);
  CHECK(result.answer.signals[0].bounds.high >= peak);
  REQUIRE(results.witnesses.size() == 1);
  const Vectors replayed = ngspice(report::to_netlist(results.witnesses[0], "A test"));
  CHECK(std::hypot(replayed.at("v(out)")[0], replayed.at("imag v(out)")[0]) ==
        near(360 - *result.answer.decisions[0].margin, 1e-3));
}

TEST_CASE("A witness of a sweep replays in ngspice, on its own branch and at its own temperature") {
  for (const std::string& cards : {trigger + ".assert a always v(out) >= 4 from=1.1\n.robust dc V1 -2 2 0.5",
                                   std::string("I1 0 out PULSE(1m 2m 1)\nD1 out 0 d\n.model d D\n.tol I1=10%\n.assert "
                                               "a always v(out) >= 0.6\n.robust dc temp 0 100 50")}) {
    const Results results = run(cards);
    REQUIRE(results.witnesses.size() == 1);
    const auto result = first<WorstCaseResult>(results);
    CHECK(ngspice(report::to_netlist(results.witnesses[0], "A test")).at("v(out)")[0] ==
          near(result.thresholds[0].level + *result.answer.decisions[0].margin, 1e-5));
  }
}

TEST_CASE("The edges of a band and the margins of a loop get their ranges") {
  constexpr double turn = 2 * std::numbers::pi;
  const WorstCaseResult band = worst(R"(V1 in 0 AC 1
L1 in a 10m
C1 a out 100n
R1 out 0 100
.tol L1=10% C1=5%
.meas ac lower WHEN vp(out)=45
.meas ac upper WHEN vdb(out)=-3.0103 cross=2
.meas ac phase FIND vp(out) WHEN vm(out)=0.5 fall=1
.meas ac missing WHEN vdb(out)=3
.assert a missing >= 1
.robust ac dec 10 100 100k)");
  const auto edge = [](double l, double c, double sign) {
    return (std::sqrt(2500 / (l * l) + 1 / (l * c)) + sign * 50 / l) / turn;
  };
  check_encloses(band.answer.measures[0].bounds, {edge(11e-3, 105e-9, -1), edge(9e-3, 95e-9, -1)}, 0.03);
  check_encloses(band.answer.measures[1].bounds.widened(1e-3), {edge(11e-3, 105e-9, 1), edge(9e-3, 95e-9, 1)});
  CHECK(Interval::around(-60, 0.1).contains(band.answer.measures[2].bounds));
  CHECK(band.answer.decisions[0].verdict == Verdict::undecided);

  const WorstCaseResult loop = worst(
      "V1 in 0 AC 1\nE1 a 0 in 0 4\nR1 a b 1k\nC1 b 0 1u\nE2 c 0 b 0 1\nR2 c d 1k\nC2 d 0 1u\nE3 e 0 d 0 1\nR3 e f "
      "1k\nC3 f 0 1u\n.tol E1=25%\n"
      ".meas ac gm GAIN_MARGIN v(f)\n.meas ac pm PHASE_MARGIN v(f)\n.assert a pm >= 18\n.assert b gm >= 4\n.robust ac "
      "dec 10 1 10k");
  const auto phase_margin = [](double gain) {
    return 180 - 3 * std::atan(std::sqrt(std::cbrt(gain * gain) - 1)) * 360 / turn;
  };
  check_encloses(loop.answer.measures[0].bounds, {20 * std::log10(8.0 / 5), 20 * std::log10(8.0 / 3)});
  check_encloses(loop.answer.measures[1].bounds, {phase_margin(5), phase_margin(3)});
  CHECK(loop.answer.decisions[0].verdict == Verdict::violated);
  CHECK(loop.answer.decisions[1].verdict == Verdict::holds);
}

TEST_CASE("A constant-power load is stable just while R C V^2 exceeds L P, with a capacitor across the source too") {
  for (const char* more : {"", "C2 in 0 1u\n"}) {
    const auto stability = [&](int percent) {
      return worst(fmt::format("V1 in 0 28\nR1 in a 0.25\nL1 a bus 22u\nC1 bus 0 23u\nBL bus 0 "
                               "I=100/max(v(bus),15)\n{1}.tol R1={0}% L1={0}% C1={0}%\n.robust op",
                               percent, more))
          .stability->verdict;
    };
    CHECK(stability(19) == Stable::stable);
    CHECK(stability(22) == Stable::unstable);
  }
}

TEST_CASE("Nothing holds across a singular point, or with something left out") {
  const Results singular =
      run("V1 in 0 1\nR1 in a 1k\nG1 0 a a 0 0.95m\n.tol G1=10%\n.assert a always v(a) <= 1e200\n.robust op");
  CHECK(singular.status() == Status::undecided);
  CHECK_THAT(warnings_of(singular), has("singular within the tolerances") && has("g1 = 0.001"));
  const std::string omitted =
      "V1 in 0 1 AC 1\nR1 in out 1k\nD1 out 0 d\n.model d D(XYZ=1)\n.assert a always v(out) <= 2\n";
  for (const char* card : {".robust op", ".robust ac dec 1 1 10"}) {
    CHECK(run(omitted + card).status() == Status::undecided);
    CHECK(run(omitted + ".neglect xyz\n" + card).status() == Status::success);
  }
}

TEST_CASE(".robust alone takes each analysis of the deck, and an assertion names its own") {
  const std::string deck =
      "V1 in 0 1 AC 1\nR1 in out 1k\nC1 out 0 1u\n.tol R1=5%\n.op\n.dc V1 0 2 1\n.ac dec 2 1 1k\n.robust\n";
  const Results results = run(
      deck + ".assert op a always v(out) <= 1.1\n.assert dc a always v(out) <= 1.1\n.assert ac a never vdb(out) > 0.1");
  std::vector<Verdict> verdicts;
  for (const AnalysisResult& analysis : results.analyses) {
    for (const Decision& decision : analysis.decisions()) verdicts.push_back(decision.verdict);
  }
  CHECK(verdicts == std::vector{Verdict::holds, Verdict::violated, Verdict::holds});
  CHECK_THAT(errors_of(try_deck(deck + ".assert a always v(out) <= 2")), has("must name its own"));
  CHECK(run(divider + ".assert op always v(out) <= 6\n.robust 1 1").status() == Status::success);
  CHECK(run(divider + ".assert dc a always v(out) <= 6\n.robust op").unchecked == std::vector<std::string>{"a"});
}

}  // namespace setspice::test
