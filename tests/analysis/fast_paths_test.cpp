#include <fmt/core.h>

#include "report/results_tree.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// More outputs than the kernel for polygons takes, so that the plain explorer does all.
const std::string many_outputs = ".print {2*v(x1)} {3*v(x1)} {4*v(x1)} {5*v(x1)} {6*v(x1)} {7*v(x1)}\n";

void check_same(const RobustResult& fast, const RobustResult& plain, double tolerance) {
  CHECK(fast.answer.bands.pieces == plain.answer.bands.pieces);
  double gap = 0;
  for (const std::string& signal : fast.facts.signals) {
    for (std::size_t k = 0; k <= fast.facts.steps; ++k) {
      gap = std::max({gap, std::abs(low(fast, signal, k) - low(plain, signal, k)),
                      std::abs(high(fast, signal, k) - high(plain, signal, k))});
    }
  }
  CHECK(gap < tolerance);
  CHECK(fast.answer.infeasible.starts.share == near(plain.answer.infeasible.starts.share, tolerance));
  for (std::size_t t = 0; t < fast.targets.size(); ++t) {
    CHECK(fast.answer.targets[t].earliest == plain.answer.targets[t].earliest);
    CHECK(fast.answer.targets[t].starts.share == near(plain.answer.targets[t].starts.share, tolerance));
  }
  for (std::size_t c = 0; c < fast.assertions.size(); ++c) {
    CHECK(fast.answer.decisions[c].verdict == plain.answer.decisions[c].verdict);
    CHECK(fast.answer.decisions[c].margin.value_or(0) == near(plain.answer.decisions[c].margin.value_or(1), tolerance));
  }
}

}  // namespace

TEST_CASE("The kernel for polygons finds what the plain explorer does") {
  const std::string variant =
      GENERATE(as<std::string>(), "", ".print {v(x1) - v(x2)}", ".limit v(x1) < 2.27",
               ".assert late always v(x1) + i(L1) < 7 from=11.5 to=12.5", ".target corner v(x1) > 2.2 && time > 12",
               ".target corner v(x1) > 2.2 && v(x2) > 0.35", "R2 x2 x3 100\nC3 x3 0 0.01",
               "B1 x2 0 I=0.01*uramp(v(x1) - 4*v(x2) - 1)", "B1 x2 0 I=0.002*u(v(x1))");
  INFO(variant);
  const std::string deck = double_scroll + variant + "\n.robust 0.1 13 method=exact\n";
  const RobustResult fast = robust(deck);
  REQUIRE(fast.answer.bands.pieces[124] > 8192);  // so that it dives
  check_same(fast, robust(deck + many_outputs), 1e-10);
}

TEST_CASE("A dive gives the same digits on any number of threads", "[threads]") {
  const auto yaml = [](std::size_t threads) {
    const Results results =
        run(double_scroll + ".limit v(x1) < 2.27\n.robust 0.1 14 method=exact", {.threads = threads});
    return report::to_yaml(report::make_tree(results, false).root);
  };
  CHECK((yaml(1) == yaml(3)));
}

TEST_CASE("Linear programs find the pieces that vertices do", "[threads]") {
  const std::string deck = chua + chua_starts + ".limit v(x1) > -3\n.robust 0.25 5 method=";
  check_same(robust(deck + "exact"), robust(deck + "lp"), 1e-7);
}

TEST_CASE("Matrices kept for the durations of a clock leave no drift") {
  // The top of the steady ripple of a square wave through a low-pass filter is 1 / (1 + exp(-T / 2RC)).
  const TranResult result = tran("V1 in 0 PULSE(0 1 0 1f 1f 0.5m 1m)\nR1 in a 1k\nC1 a 0 1u\n.tran 0.1m 3 uic");
  CHECK(at(result, "v(a)", 2.9995) == near(1 / (1 + std::exp(-0.5)), 1e-9));
  const TranResult edges = tran("V1 in 0 PULSE(0 2 0 1p 1p 20u 100u)\nR1 in a 10k\nC1 a 0 10n\n.tran 10u 1 uic");
  CHECK(std::ranges::min(edges.printed.values[index_of(edges.signals, "v(in)")]) == near(0, 1e-6));
}

TEST_CASE("A line of 300 states, whose matrices are banded, carries a step as a line does") {
  std::string deck = "V1 in 0 1\nRS in n0 50\nRL n150 0 50\n.print v(n75)\n.tol V1=10%\n.robust 0.5n 140n\n";
  for (int k = 1; k <= 150; ++k) deck += fmt::format("L{0} n{1} n{0} 50n\nC{0} n{0} 0 20p\n", k, k - 1);
  const RobustResult result = robust(deck);
  CHECK(high(result, "v(n75)", 100) == near(0, 1e-6));  // the wave arrives at 75 ns
  CHECK(high(result, "v(n75)") == near(0.55, 0.01));
  CHECK(low(result, "v(n75)") == near(0.45, 0.01));
}

}  // namespace setspice::test
