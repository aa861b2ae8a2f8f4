#include <fmt/core.h>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

std::vector<std::optional<Stability>> stabilities(const OpResult& result) {
  std::vector<std::optional<Stability>> all;
  for (const auto& solution : result.solutions) all.push_back(solution.judgement.stability);
  return all;
}

using enum Stability;
using Stabilities = std::vector<std::optional<Stability>>;

}  // namespace

TEST_CASE("Chua's circuit has two stable solutions around an unstable one") {
  const OpResult result = op(chua);
  REQUIRE(stabilities(result) == Stabilities{stable, unstable, stable});
  for (std::size_t i = 0; i < 3; ++i)
    CHECK(value_of(result.solutions[i].values, "v(x1)") == near(1.5 * static_cast<double>(i) - 1.5, 1e-14));
}

TEST_CASE("Every solution of a string of tunnel diodes is found") {
  CHECK(op("V1 in 0 9\nR1 in n0 2k\nRD1 n0 n1 PWL(0 0m 1 4m 3 1m 6 5m)\nRD2 n1 0 PWL(0 0m 1.3 3.7m 3.3 1.1m 6 5.3m)")
            .solutions.size() == 9);
  std::string cards = "V1 in 0 19\nR1 in n0 2.5k\nV2 n6 0 0\n";
  for (int k = 0; k < 6; ++k) {
    cards += fmt::format("RD{0} n{0} n{1} PWL(0 0 {2} {3}m {4} {5}m 6 {6}m)\n", k, k + 1, 1 + 0.15 * k, 4 - 0.15 * k,
                         3 + 0.15 * k, 1 + 0.05 * k, 5 + 0.15 * k);
  }
  const OpResult result = op(cards);
  CHECK(result.solutions.size() == 421);
  CHECK_FALSE(result.solutions[0].judgement.stability);
}

TEST_CASE("The search is pruned: 40 tunnel diodes have 3^40 choices of segments") {
  std::string cards = "V1 in 0 0.5\nR1 in n0 1k\nV2 n40 0 0\n";
  for (int k = 0; k < 40; ++k) cards += fmt::format("RD{0} n{0} n{1} PWL(0 0 1 4m 3 1m 6 5m)\n", k, k + 1);
  CHECK(dc(cards, "i(v2)") == near(0.5 / 11'000, 1e-15));
}

TEST_CASE("Degenerate solutions get a true answer and a sentence") {
  const OpResult on_guard = op("C1 a 0 1\nR1 a 0 PWL(-1 -1 0 0 1 2)");
  CHECK(stabilities(on_guard) == Stabilities{stable});
  CHECK_THAT(on_guard.solutions[0].judgement.note, has("on a breakpoint"));
  CHECK(stabilities(op("C1 a 0 1\nR1 a 0 PWL(-1 -1 0 0 1 -2)")) == Stabilities{unstable});
  CHECK(stabilities(op("L1 a 0 1\nC1 a 0 1")) == Stabilities{marginal});
  CHECK(op("V1 a 0 1\nL1 a 0 1").solutions.empty());

  const OpResult dead_zone = op("C1 a 0 1\nR1 a 0 PWL(-2 -1 -1 0 1 0 2 1)");
  REQUIRE(dead_zone.solutions.size() > 0);
  for (const auto& solution : dead_zone.solutions) CHECK(solution.judgement.stability == marginal);
  CHECK(std::ranges::any_of(dead_zone.solutions,
                            [](const auto& s) { return s.judgement.note.find("continuum") != std::string::npos; }));

  const OpResult relay = op("C1 a 0 1\nB1 a 0 I=sgn(v(a))\nI1 0 a 0.5");
  CHECK(stabilities(relay) == Stabilities{stable});
  CHECK_THAT(relay.solutions[0].judgement.note, has("threshold"));
}

TEST_CASE("A slow instability is seen beside a time constant 18 decades shorter") {
  CHECK(stabilities(op("C1 a 0 1\nR1 a 0 -1g\nR2 a b 1m\nC2 b 0 1u")) == Stabilities{unstable});
  CHECK(stabilities(op("C1 a 0 1\nR1 a 0 1g\nR2 a b 1m\nC2 b 0 1u")) == Stabilities{stable});
}

TEST_CASE("Solutions of a smooth law are polished on the law itself") {
  const OpResult cubic = op("C1 a 0 1\nB1 a 0 I=pwr(v(a),3) - 2*v(a)");
  REQUIRE(stabilities(cubic) == Stabilities{stable, unstable, stable});
  CHECK(value_of(cubic.solutions[2].values, "v(a)") == near(std::sqrt(2), 1e-13));

  const OpResult product = op("V1 in 0 3\nR1 in out 1\nB1 out 0 I=v(out)*v(in)");
  CHECK(value_of(product.solutions.at(0).values, "v(out)") == near(0.75, 1e-13));
}

}  // namespace setspice::test
