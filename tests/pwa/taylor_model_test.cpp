#include <catch2/catch.hpp>
#include <random>

#include "pwa/taylor/elementary.hpp"
#include "pwa/taylor/linear_flow.hpp"

namespace setspice::pwa {
namespace {

constexpr std::size_t paired = 2;
constexpr std::size_t columns = 8;  ///< 1, two unknowns, their three products, and two generators

class Dice {
 public:
  double operator()() { return static_cast<double>(random_()) / 0x1p31 - 1; }

  TaylorModel taylor_model(double centre, double spread) {
    TaylorModel result(Vector(columns), paired);
    for (std::size_t c = 0; c < columns; ++c) {
      for (std::size_t k = 0; k < TaylorModel::terms; ++k)
        result.coefficient(c, k) = spread * (*this)() / static_cast<double>((1 + c) * (1 + 3 * k));
    }
    return result + centre;
  }

  /// The values of the columns on one trajectory. Half of them are at corners.
  Vector symbols() {
    const bool is_corner = (*this)() > 0;
    const auto draw = [&] { return is_corner ? std::copysign(1.0, (*this)()) : (*this)(); };
    const double a = draw();
    const double b = draw();
    return {1, a, b, 2 * a * a - 1, a * b, 2 * b * b - 1, draw(), draw()};
  }

  PolynomialSet set(std::size_t rows, std::size_t generators) {
    PolynomialSet result{Matrix(rows, 3 + generators), 3};
    for (double& entry : result.columns.entries()) entry = std::pow((*this)(), 3);
    return result;
  }

 private:
  std::mt19937 random_{1};
};

double value_of(const TaylorModel& taylor_model, Row symbols, double tau) {
  const TaylorModel now = taylor_model.at(tau);
  double sum = 0;
  for (std::size_t c = 0; c < symbols.size(); ++c) sum += now(c) * symbols[c];
  return sum;
}

bool holds(const TaylorModel& taylor_model, Row symbols, double tau, double truth) {
  return std::abs(value_of(taylor_model, symbols, tau) - truth) <=
         taylor_model.remainder() + 1e-12 * (1 + std::abs(truth));
}

/// Along a direction, at one value of the unknowns.
double support(const PolynomialSet& set, Row direction, Row unknowns) {
  const Vector along = set.columns.transposed() * direction;
  return dot(unknowns, along) + sum_norm(Row(along).subspan(set.kept));
}

}  // namespace

TEST_CASE("Products and functions of Taylor models hold the true values on every trajectory") {
  using enum Elementary::Kind;
  const std::vector<std::pair<Elementary, double (*)(double)>> functions{{{exp}, std::exp},
                                                                         {{log}, std::log},
                                                                         {{sin}, std::sin},
                                                                         {{tanh}, std::tanh},
                                                                         {{atan}, std::atan},
                                                                         {{power, 0.5}, std::sqrt},
                                                                         {{power, -1}, [](double x) { return 1 / x; }}};
  Dice dice;
  std::size_t misses = 0;
  for (int trial = 0; trial < 60; ++trial) {
    const TaylorModel a = dice.taylor_model(2.5 + dice(), std::pow(10, dice() - 1.4));
    const TaylorModel b = dice.taylor_model(dice(), 1);
    for (int k = 0; k < 20; ++k) {
      const Vector symbols = dice.symbols();
      const double tau = dice();
      const double x = value_of(a, symbols, tau);
      const double y = value_of(b, symbols, tau);
      misses += holds(a * b, symbols, tau, x * y) && b.tight_range().contains(y) ? 0 : 1;
      for (const auto& [function, truth] : functions) misses += holds(function(a), symbols, tau, truth(x)) ? 0 : 1;
      misses += y > 0 || x <= highest(a, std::array{b}) ? 0 : 1;
    }
  }
  CHECK(misses == 0);
  const TaylorModel narrow(Vector{1, 0.01}, 1);
  CHECK(Elementary{exp}(narrow).remainder() < 1e-6);
}

TEST_CASE("A step of a stiff system is as exact as its closed form") {
  Matrix A(2, 2);
  A(0, 0) = -1;
  A(1, 0) = 1e12;
  A(1, 1) = -1e12;
  Matrix start(2, 2);
  start(0, 0) = 1;
  start(0, 1) = 0.5;
  NoiseSymbols symbols(2);
  const StepSolution motion = LinearFlow(A, Vector{1, 1}).move(start, 0, {}, 0.5, symbols).value();
  for (std::size_t i = 0; i < 2; ++i) {
    CHECK(motion.end(i, 0) == Approx(std::exp(-0.5)).epsilon(1e-9));
    CHECK(motion.end(i, 1) == Approx(0.5 * std::exp(-0.5)).epsilon(1e-9));
  }
  CHECK(motion.tube[1].range().contains({0, 1.5}));
}

TEST_CASE("A reduced set, and the union of two, hold what went in at each value of the unknowns") {
  Dice dice;
  double worst = -HUGE_VAL;
  for (std::size_t trial = 0; trial < 60; ++trial) {
    const std::size_t rows = 1 + trial % 5;
    const PolynomialSet a = dice.set(rows, 30);
    const PolynomialSet b = dice.set(rows, trial % 4);
    PolynomialSet reduced = a;
    reduced.reduce(8);
    REQUIRE(reduced.generators() <= 8);
    const PolynomialSet both = hull(a, b);
    for (int k = 0; k < 30; ++k) {
      Vector direction(rows);
      for (double& entry : direction) entry = dice();
      const Vector z{1, std::copysign(1.0, dice()), dice()};
      worst = std::max({worst, support(a, direction, z) - support(reduced, direction, z),
                        std::max(support(a, direction, z), support(b, direction, z)) - support(both, direction, z)});
    }
  }
  CHECK(worst < 1e-12);
}

TEST_CASE("Reducing a disc to 16 generators widens it by under 1%") {
  PolynomialSet disc{Matrix(2, 201)};
  for (std::size_t k = 1; k <= 200; ++k) {
    const std::complex<double> side = std::polar(1.0, 3.14159265 * static_cast<double>(k) / 200);
    disc.columns(0, k) = side.real();
    disc.columns(1, k) = side.imag();
  }
  const double radius = disc.slack(0);
  disc.reduce(16);
  CHECK(std::max(disc.slack(0), disc.slack(1)) < 1.01 * radius);
}

}  // namespace setspice::pwa
