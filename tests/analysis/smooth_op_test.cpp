#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// Ascending. The list must be complete.
std::vector<double> solutions_of(const std::string& cards, const std::string& signal = "v(a)") {
  const Results results = run(cards + "\n.op");
  INFO(cards);
  CHECK(results.analyses.at(0).reason.empty());
  std::vector<double> values;
  for (const auto& solution : first<OpResult>(results).solutions) values.push_back(value_of(solution.values, signal));
  std::ranges::sort(values);
  return values;
}

auto are(const std::vector<double>& values, double margin = 1e-6) { return Catch::Approx(values).margin(margin); }

}  // namespace

TEST_CASE("The solutions of smooth laws are all found, however far out or near a pole") {
  const std::string tunnel =
      "V1 s 0 1.2\nR1 s a 1.5k\nB1 a 0 I=((((83.72m*v(a)-226.31m)*v(a)+229.62m)*v(a)-103.79m)*v(a)+17.76m)*v(a)";
  CHECK_THAT(solutions_of(tunnel), are({0.0626, 0.2854, 0.8844}, 1e-4));
  const std::string line = "V1 s 0 24\nR1 s a 0.3\n";
  CHECK_THAT(solutions_of(line + "B1 a 0 I=100/v(a)"), are({12 - std::sqrt(114), 12 + std::sqrt(114)}));
  CHECK_THAT(solutions_of(line + "B1 a 0 I=100/max(v(a),5)"), are({12 + std::sqrt(114)}));
  CHECK(solutions_of(line + "B1 a 0 I=1000/v(a)").empty());
  CHECK(solutions_of("I1 0 a 1m\nR1 a 0 1meg\nB1 a 0 I=2m*exp(-((v(a)-300)/50)**2)").size() == 3);
  CHECK_THAT(solutions_of("B1 a 0 V=2*sqrt(v(a))+3"), are({9}));
  CHECK(solutions_of("B1 a 0 V=10*sin(v(a))").size() == 7);
  CHECK_THAT(solutions_of("B1 a 0 V=v(a)*v(b)\nB2 b 0 V=v(a)*v(a)-3"), are({-2, 0, 2}));
}

TEST_CASE("A solution at exactly 0 is not lost to underflow") {
  const std::string growth = "(v(a)*v(a)+v(b)*v(b)-0.25)*(v(a)*v(a)+v(b)*v(b)-1)";
  CHECK_THAT(solutions_of(fmt::format("C1 a 0 1\nC2 b 0 1\nB1 0 a I=-v(b)-v(a)*{0}\nB2 0 b I=v(a)-v(b)*{0}", growth)),
             are({0}));
}

TEST_CASE("A law that is built from its roots has just those solutions") {
  std::mt19937 random(1);
  for (std::size_t count = 1; count <= 30; ++count) {
    std::vector<double> roots;
    std::string law = "1m";
    const double scale = std::pow(10.0, static_cast<double>(count % 5) - 2);
    for (double root = -3 * scale; roots.size() < 1 + count % 6;) {
      roots.push_back(root += scale * (1e-3 + static_cast<double>(random()) / 0x1p31));
      law += fmt::format("*(v(a)-({}))/{}", root, scale);
    }
    // The resistor's current is taken back, and the diodes make a stage behind that has one solution for each.
    CHECK_THAT(solutions_of(fmt::format(
                   "R1 a 0 1k\nB1 a 0 I={}-v(a)/1k\nE1 b 0 a 0 1\nR2 b c 1k\nD1 c 0 d\nD2 0 c d\n.model d D", law)),
               are(roots, 1e-6 * scale));
  }
}

TEST_CASE("Latches that do not load each other have the product of their solutions") {
  std::string cards;
  for (int k = 0; k < 3; ++k)
    cards += fmt::format("B{0} o{0} 0 V={1}*tanh(v(a{0}))\nR{0} o{0} a{0} 1k\nC{0} a{0} 0 1n\n", k, 2 + k);
  const OpResult result = op(cards);
  CHECK(result.solutions.size() == 27);
  CHECK(std::ranges::count(result.solutions, Stability::stable, [](const auto& s) { return s.judgement.stability; }) ==
        8);
}

TEST_CASE("Where the solutions cannot be told apart, .op says that it is incomplete") {
  const Results results = run("R1 a 0 1\nB1 a 0 I=(v(a)-1)*(v(a)-1)-v(a)\n.op");
  CHECK(results.status() == Status::undecided);
  CHECK_THAT(results.analyses.at(0).reason, has("could not be ruled out"));
}

TEST_CASE("A sampled .attract lists only the circuit's own equilibria") {
  const AttractResult result = attract(
      "V1 in 0 24\nR1 in a 0.3\nL1 a bus 100u\nC1 bus 0 220u\nB1 bus 0 I=100/v(bus)\n.init v(bus)=[20,25] "
      "i(L1)=[0,10]\n.attract 10u 10m time=sampled");
  REQUIRE(result.values.size() == 2);
  CHECK(value_of(result.values[0], "v(bus)") == near(12 - std::sqrt(114), 0.05));
  CHECK(value_of(result.values[1], "v(bus)") == near(12 + std::sqrt(114), 0.05));
}

}  // namespace setspice::test
