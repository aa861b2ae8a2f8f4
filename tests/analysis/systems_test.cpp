#include "support/systems.hpp"

#include "support/files.hpp"

namespace setspice::test {
namespace {

using enum Verdict;

RobustResult robust_system(const std::string& model, const std::string& cards) {
  return first<RobustResult>(run_system(model, cards));
}

/// Below 0 it settles at -1, and above at 2.
const std::string bistable = hysdel("STATE { REAL x; }",
                                    "AUX { BOOL d; REAL z; } AD { d = x <= 0; } DA { z = {IF d THEN 0.5 * x - 0.5 ELSE "
                                    "0.5 * x + 1}; } CONTINUOUS { x = z; }");

}  // namespace

TEST_CASE("The evaporator is always won at 391 K, and its safe alarm temperatures begin at 390.4802 K") {
  const auto path = project_root / "circuits/evaporator.cir";
  const Robustness nominal = first<RobustResult>(run_deck({path})).answer;
  CHECK(nominal.targets[0].starts.share == near(1));
  CHECK(nominal.targets[0].earliest == 1140);
  CHECK(nominal.targets[1].reachable == Reachable::no);
  const auto swept = first<RobustResult>(run_deck({.deck = path, .parameters = {{"coldest", 383}, {"hottest", 393}}}));
  CHECK(swept.answer.targets[0].starts.low[index_of(swept.facts.variables, "T_alarm")] == near(390.480183, 1e-6));
  CHECK(swept.answer.decisions[3].verdict == violated);
  CHECK(value_of(swept.answer.decisions[3].witness->initial, "T_alarm") <= 390.480184);
}

TEST_CASE("Merged bounds on the evaporator hold the exact ones", "[threads]") {
  Request request{.deck = project_root / "circuits/evaporator.cir", .parameters = {{"coldest", 383}}};
  const auto exact = first<RobustResult>(run_deck(request));
  request.cards = {".robust 60 1500 method=boxes"};
  const auto merged = first<RobustResult>(run_deck(request));
  REQUIRE(merged.answer.exact_samples < 10);
  for (const std::string& state : exact.facts.signals) {
    CHECK(high(merged, state) >= high(exact, state) - 1e-9);
    CHECK(low(merged, state) <= low(exact, state) + 1e-9);
  }
}

TEST_CASE("The modulator saturates under an input that changes, and the witness shows how") {
  const auto result = first<RobustResult>(run_deck(
      {.deck = project_root / "circuits/modulator.cir", .cards = {".input signal=[-0.5,0.5]", ".robust 1 9"}}));
  const Witness witness = result.answer.decisions[0].witness.value();
  std::array x{value_of(witness.initial, "first"), value_of(witness.initial, "second"),
               value_of(witness.initial, "third")};
  for (std::size_t k = 0, change = 0; static_cast<double>(k) < witness.time; ++k) {
    if (change + 1 < witness.input_times.size() && witness.input_times[change + 1] <= static_cast<double>(k)) ++change;
    const double u = witness.inputs[0].second[change];
    const double residue = u - (x[2] + u >= 0 ? 1 : -1);
    x = {x[0] + 0.0444 * residue, x[1] + x[0] + 0.2881 * residue, x[2] + x[1] + 0.7997 * residue};
  }
  CHECK(std::abs(x[2]) > 2);
}

TEST_CASE("Fixed points have their stability, and their domains of attraction") {
  const Results results = run_system(bistable, ".op\n.init x=[-1,3]\n.attract 1 20");
  const auto solutions = first<OpResult>(results).solutions;
  REQUIRE(solutions.size() == 2);
  CHECK(value_of(solutions[0].values, "x") == near(2));
  CHECK(solutions[1].judgement.stability == Stability::stable);
  CHECK(first<AttractResult>(results).answer.equilibria[0].attracted.share == near(0.75));
  const auto solutions_of = [](const std::string& value) {
    return first<OpResult>(
               run_system(hysdel("STATE { REAL x; }", "AUX { BOOL d; REAL z; } AD { d = x <= 0; } DA { z = " + value +
                                                          "; } CONTINUOUS { x = z; }"),
                          ".op"))
        .solutions;
  };
  CHECK(solutions_of("{IF d THEN 1 ELSE 0.5 * x}").empty());  // 0 belongs to the other side
  CHECK(solutions_of("1 - 2 * x").at(0).judgement.stability == Stability::unstable);
  CHECK(solutions_of("1 - x").at(0).judgement.stability == Stability::marginal);
}

TEST_CASE("A latch of Booleans has a fixed point and a domain for each value") {
  const std::string model =
      hysdel("STATE { REAL x; BOOL set; }",
             "AUX { BOOL d; } AD { d = x >= 1; } AUTOMATA { set = set | d; } CONTINUOUS { x = 0.5 * x; }");
  const Attraction answer = first<AttractResult>(run_system(model, ".init x=[0,4] set=[0,1]\n.attract 1 10")).answer;
  REQUIRE(answer.equilibria.size() == 2);
  for (const Equilibrium& equilibrium : answer.equilibria)
    CHECK(equilibrium.attracted.share == near(equilibrium.states[1] == 1 ? 0.875 : 0.125));
  CHECK_THAT(errors_of(try_system(model, ".init set=0.5\n.robust 1 1")), has("a Boolean is 0 or 1"));
}

TEST_CASE("Boolean inputs are 0 or 1, within what MUST allows") {
  const std::string model =
      hysdel("STATE { REAL x; } INPUT { BOOL up, fast; }",
             "CONTINUOUS { x = x + (REAL up) + 10 * (REAL fast); } MUST { ~(up & fast); up | fast; }");
  const RobustResult result =
      robust_system(model, ".assert gap never 2 < x < 10 to=2\n.assert top always x < 25\n.robust 1 3");
  CHECK(low(result, "x") == 3);
  CHECK(high(result, "x") == 30);
  CHECK(result.answer.decisions[0].verdict == holds);
  const Witness& witness = result.answer.decisions[1].witness.value();
  CHECK(witness.inputs[0].second[0] == 0);
  CHECK(witness.inputs[1].second[0] == 1);
  CHECK(high(robust_system(model, ".input fast=0\n.robust 1 3"), "x") == 3);
  const std::string free = hysdel("STATE { REAL x; } INPUT { BOOL up; }", "CONTINUOUS { x = (REAL up) - x; }");
  CHECK(high(robust_system(free, ".robust 1 2"), "x") == 1);
  CHECK(high(robust_system(free, ".tol up=[0,1]\n.robust 1 2"), "x") == 0);
}

TEST_CASE("Declared bounds and MUST limit the states, and restrict the inputs") {
  const std::string model = hysdel("STATE { REAL x [0, 4]; } INPUT { REAL u [0, 1], w [0, 1]; }",
                                   "CONTINUOUS { x = x + u + w; } MUST { u + w <= 1.5; }");
  const RobustResult result = robust_system(model, ".assert a always x <= 5\n.robust 1 3");
  CHECK(high(result, "x", 2) == near(3));
  CHECK(result.answer.infeasible.earliest == 3);
  CHECK(result.answer.decisions[0].verdict == undecided);
  CHECK(high(robust_system(model, ".input u=[-5,0.25] {w <= u}\n.robust 1 2"), "x") == near(1));
  CHECK_THAT(warnings_of(run_system(model, ".input u=1\n.tran 1 9")), has("at 5 s the trajectory leaves"));
  CHECK_THAT(errors_of(try_system(model, ".input u=[2,3]")), has("from 0 to 1"));
}

TEST_CASE("A window of a system holds whole steps, and time is a signal") {
  const std::string counter = hysdel("STATE { REAL n; }", "CONTINUOUS { n = n + 1; }");
  const RobustResult result = robust_system(counter,
                                            ".assert a always 2 <= n <= 3 from=0.15 to=0.35\n.assert b always abs(10 * "
                                            "time - n) < 1n\n.assert c eventually n == 4 to=0.39\n.robust 0.1 1");
  CHECK(result.answer.decisions[0].verdict == holds);
  CHECK(result.answer.decisions[1].verdict == holds);
  CHECK(result.answer.decisions[2].verdict == violated);
  CHECK(first<TranResult>(run_system(counter, ".tran 0.1 0.3")).printed.values[0] == pwa::Vector{0, 1, 2, 3});
}

TEST_CASE("Definitions that depend on each other are solved, or refused if they are not well posed") {
  const auto loop = [](const std::string& law, const std::string& more = {}) {
    return hysdel("STATE { REAL x [-9, 9], y; }", "AUX { BOOL d; REAL z; } AD { d = z <= 0; } DA { z = " + law +
                                                      "; } CONTINUOUS { x = x; y = z; } " + more);
  };
  // z = x + max(z, 0) / 2
  const RobustResult solved = robust_system(loop("{IF d THEN x ELSE x + 0.5 * z}"), ".init x=[-1,1]\n.robust 1 1");
  CHECK(low(solved, "y") == near(-1));
  CHECK(high(solved, "y") == near(2));
  CHECK(solved.answer.infeasible.reachable == Reachable::no);
  CHECK_THAT(errors_of(try_system(loop("{IF d THEN x - 1 ELSE x + 1}"))), has("several solutions at x ="));
  CHECK_THAT(errors_of(try_system(loop("{IF d THEN x + 1 ELSE x - 1}"))), has("no solution at x ="));
  CHECK_THAT(errors_of(try_system(loop("z + x"))), has("no single solution"));
  CHECK(high(robust_system(loop("{IF d THEN -1 ELSE 1}", "MUST { d <-> (x >= 0); }"), ".init x=[1,2]\n.robust 1 1"),
             "y") == -1);
}

TEST_CASE("Where a PWA model's cells overlap the first counts, and outside all a trajectory ends") {
  const std::string model =
      "format: setspice-pwa\nversion: 1\nstates: [x]\nmodes:\n- {H: [[1]], K: [1], A: [[0]], f: [5]}\n- {H: [[1]], K: "
      "[3], A: [[0]], f: [-5]}";
  const RobustResult result = robust_system(model, ".init x=[0,4]\n.target low x <= -5\n.robust 1 1");
  CHECK(result.answer.targets[0].starts.share == near(0.5));
  CHECK(result.answer.infeasible.starts.share == near(0.5));
  CHECK(at(first<TranResult>(run_system(model, ".init x=1\n.tran 1 1")), "x", 1) == 5);
}

}  // namespace setspice::test
