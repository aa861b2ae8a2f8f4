#include <fmt/core.h>

#include "report/content/words.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// The last bounds hold [least, most], which trajectories reach, and are wider by at most the share `slack`.
void check_encloses(const RobustResult& result, const std::string& signal, double least, double most, double slack) {
  REQUIRE(result.answer.reason.empty());
  CHECK(low(result, signal) <= least + 1e-6);
  CHECK(high(result, signal) >= most - 1e-6);
  CHECK(high(result, signal) - low(result, signal) <= (1 + slack) * (most - least));
}

std::string clamped_line(int sections, double clamp) {
  std::string cards = fmt::format(
      "V1 in 0 1\nRS in n0 20\nRL n{0} 0 500\nRD n{0} 0 PWL(0 0 {1} 0 {2} 20m)\n.input V1=+-0.05\n.print v(n{0})\n",
      sections, clamp, clamp + 1);
  for (int k = 1; k <= sections; ++k)
    cards += fmt::format("R{0} n{1} m{0} 1\nL{0} m{0} n{0} 50n\nC{0} n{0} 0 20p\n.init v(n{0})=0+-0.02\n", k, k - 1);
  return cards;
}

}  // namespace

TEST_CASE("Chaos is bounded for 2000 steps, and a far assertion is decided") {
  const RobustResult result = robust(
      double_scroll + ".assert a always abs(v(x1)) <= 2.6\n.target t v(x1) >= 2.25\n.robust 0.1 200 time=sampled");
  CHECK(result.answer.exact_samples < 2000);
  check_encloses(result, "v(x1)", -2.282219, 2.282219, 0.02);
  CHECK(result.answer.decisions[0].verdict == Verdict::holds);
  const InitialSetShare& starts = result.answer.targets[0].starts;
  CHECK(starts.share > 0);
  CHECK(starts.share_max.value() >= starts.share);
}

TEST_CASE("A clamped resonator under any input is bounded for 500 steps", "[threads]") {
  const std::string cards =
      "V1 in 0 0\nR1 in a 10\nL1 a out 1m\nC1 out 0 1u\nRZ out 0 PWL(0 0 2.5 0 3.5 20m)\n.init v(out)=[0,1] "
      "i(L1)=[-5m,5m]\n.input V1=[0,2]\n";
  const RobustResult exact = robust(cards + ".robust 20u 360u method=exact");
  CHECK(low(exact, "v(out)") == near(-2.011224907, 1e-7));
  CHECK(high(exact, "v(out)") == near(3.850473012, 1e-7));
  check_encloses(robust(cards + ".robust 20u 10m"), "v(out)", -2.140620, 3.944624, 0.02);
}

TEST_CASE("Long lines with a box on each node and an input are bounded") {
  check_encloses(robust(clamped_line(10, 1.1) + ".robust 0.25n 50n"), "v(n10)", 0.748577, 1.032552, 0.25);
  const RobustResult large = robust(clamped_line(100, 0.7) + ".robust 0.25n 150n");
  CHECK(large.facts.signals.size() == 1);
  check_encloses(large, "v(n100)", 0.511952, 0.698198, 0.01);
}

TEST_CASE("Thirty diodes do not need their billion modes") {
  std::string cards =
      "V1 n0 0 5\n.model d D(Ron=100 Roff=1g Vfwd=0.6)\n.init v(n1)=[0,2] v(n2)=[0,1]\n.robust 20u 2m "
      "method=exact\n.tran 20u 2m uic\n";
  for (int k = 1; k <= 30; ++k) cards += fmt::format("D{0} n{1} n{0} d\nC{0} n{0} 0 1u\nR{0} n{0} 0 100k\n", k, k - 1);
  const Results results = run(cards);
  CHECK(results.status() == Status::success);
  CHECK(low(first<RobustResult>(results), "v(n5)") == near(at(first<TranResult>(results), "v(n5)", 2e-3), 0.02));
}

TEST_CASE("Boxes give the graph of evolution, and a path that only merging made is discarded", "[threads]") {
  // The samples reach 1.933 and no more, which boxes cannot tell from a nanovolt above that.
  const double top = report::overall_range(robust(chua + chua_starts + ".robust 0.25 5").answer, 0).second;
  const Robustness answer = robust(chua + chua_starts + fmt::format(".target near v(x1) >= {}\n", top + 1e-9) +
                                   ".target right v(x1) >= 1.5\n.robust 0.25 5 method=boxes")
                                .answer;
  CHECK(answer.exact_samples < 3);
  CHECK(answer.targets[0].reachable == Reachable::no);
  CHECK(answer.targets[1].earliest == 2);
  const Graph& graph = answer.graph.value();
  std::vector<std::string> arcs;
  for (const Graph::Arc& arc : graph.arcs)
    arcs.push_back(graph.nodes[arc.from].name + (arc.is_spurious ? " ~ " : " > ") + graph.nodes[arc.to].name);
  CHECK_THAT(arcs, Catch::VectorContains<std::string>("rn=1 > rn=2") &&
                       Catch::VectorContains<std::string>("rn=2 > right") &&
                       Catch::VectorContains<std::string>("rn=2 ~ near"));
}

TEST_CASE("Trajectories that run away do not make merging lose those that stay") {
  // Above 1 V it doubles in each step, and below, it settles at 0.25 V.
  const std::string cards =
      "C1 a 0 1\nB1 0 a I=v(a) > 1 ? 0.7 * v(a) : 0.25 - v(a)\n.init v(a)=[0.1,1.5]\n.robust 1 100 method=boxes\n";
  const RobustResult limited = robust(cards + ".limit v(a) <= 5");
  CHECK(low(limited, "v(a)") == near(0.15, 0.1));
  CHECK(high(limited, "v(a)") == near(0.35, 0.1));
  const RobustResult free = robust(cards);
  for (std::size_t k = 1; k < std::min<std::size_t>(free.answer.covered, 10); ++k) {
    CHECK(low(free, "v(a)", k) <= 0.25 - 0.15 * std::exp(-static_cast<double>(k)) + 1e-9);
    CHECK(high(free, "v(a)", k) >= 1.5 * std::exp(0.7 * static_cast<double>(k)) - 1e-9);
  }
}

TEST_CASE("A ladder of thirty clamps is bounded under an input, or says at once that it meets too many cells") {
  std::string cards =
      "V1 n0 0 2\n.model d D(Ron=100 Roff=1g Vfwd=0.6)\n.robust 1u 200u time=sampled\n.assert a always v(n5) < 0.8\n";
  std::string everywhere = ".init";
  for (int k = 1; k <= 30; ++k) {
    cards += fmt::format("R{0} n{1} n{0} 1k\nC{0} n{0} 0 10n\nD{0} n{0} 0 d\n", k, k - 1);
    everywhere += fmt::format(" v(n{})=[0,0.7]", k);
  }
  const Robustness driven = robust(cards + ".input V1=[0,3]").answer;
  CHECK(driven.slack.value() < 0.02);
  CHECK(driven.decisions[0].verdict == Verdict::holds);
  const Robustness straddling = robust(cards + everywhere).answer;
  CHECK_THAT(straddling.reason, has("too many cells"));
  CHECK(straddling.decisions[0].verdict == Verdict::undecided);
}

}  // namespace setspice::test
