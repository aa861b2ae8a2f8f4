#include <catch2/catch.hpp>
#include <random>

#include "analysis/reach/dense/crossing_times.hpp"
#include "analysis/reach/residual/collocation.hpp"
#include "analysis/reach/residual/composed_law.hpp"
#include "analysis/reach/residual/curve.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr double saturation = 1e-9;
constexpr double thermal = 0.03;

double junction_current(double v) { return saturation * std::expm1(v / thermal) + 1e-12 * v; }

/// As a model has it, less a conductance that the network keeps.
Curve junction() {
  using Op = Formula::Op;
  constexpr double kept = 1e-5;
  const auto times = [](double factor, const Formula& f) { return Formula(Op::product, {Formula::number(factor), f}); };
  const Formula v = Formula::argument(0);
  const Formula growth(Op::sum, {Formula::function("exp", times(1 / thermal, v)), Formula::number(-1)});
  return Curve::of_junction({Op::sum, {times(saturation, growth), times(1e-12 - kept, v)}}, -kept, thermal).value();
}

/// The voltage at which the junction meets a load line.
double on_load_line(double sigma, double impedance) {
  Interval v{-100, 2};
  for (int round = 0; round < 80; ++round)
    (v.centre() + impedance * junction_current(v.centre()) < sigma ? v.low : v.high) = v.centre();
  return v.centre();
}

}  // namespace

TEST_CASE("Collocation follows a rotation and damps a stiff decay, and its defect has the stated shape") {
  const double rate = GENERATE(0.0, -1e9);
  Matrix A(2, 2);
  std::ranges::copy(Vector{rate, -1, 1, rate}, A.entries().begin());
  StepPolynomials x{A(0, 0), A(1, 0)};  // from (1, 0)
  Collocation(A, 1).solve(x, 0, 1);
  x[0].terms[0][0] += 1;
  CHECK(x[0].at(-1)[0] == Approx(1));
  CHECK(x[0].at(1)[0] == Approx(std::exp(rate) * std::cos(1.0)).margin(1e-8));
  CHECK(x[1].at(1)[0] == Approx(std::exp(rate) * std::sin(1.0)).margin(1e-8));
  Chebyshev defect = (A(0, 0) * x[0] + A(0, 1) * x[1]).terms[0];
  add_scaled(defect, -2, derivative(x[0].terms[0]));
  const double size = magnitude(defect);
  add_scaled(defect, -defect.back(), Collocation::defect_shape);
  CHECK(magnitude(defect) < 1e-8 * size);
}

TEST_CASE("A junction's misfit and the slopes of its chords hold the true ones") {
  const Curve curve = junction();
  std::mt19937 random(1);
  const auto uniform = [&] { return static_cast<double>(random()) / 0x1p32; };
  for (int round = 0; round < 200; ++round) {
    const double impedance = std::pow(10, 6 * uniform());
    const Interval sigmas = Interval::between(3 * uniform() - 1, 3 * uniform() - 1);
    const Vector series{uniform() / impedance, uniform() / impedance, uniform() / impedance};
    const double slope = uniform() / impedance;
    const Curve::Point distances{uniform(), uniform() / impedance};
    const double misfit = curve.misfit(sigmas, impedance, slope, sigmas, series, 0);
    const Interval slopes = curve.chord_slopes(sigmas, impedance, distances);
    double worst = 0;
    Interval seen = Interval::none();
    for (int k = -20; k <= 20; ++k) {
      const double u = k / 20.0;
      const double v = on_load_line(sigmas.centre() + u * sigmas.radius(), impedance);
      const double miss = junction_current(v) - slope * v - (series[0] + u * (series[1] + u * series[2]));
      worst = std::max(worst, std::abs(miss) / (1 + impedance * slope));
      const double other = v + distances.a * (2 * uniform() - 1);
      const double rise = junction_current(other) - junction_current(v);
      if (std::abs(rise) <= distances.p) seen.include(rise / (other - v));
    }
    CHECK(worst <= misfit);
    CHECK(misfit < 1.1 * worst + 1e-3 / impedance);
    CHECK(slopes.widened(1e-18).contains(seen));
  }
}

TEST_CASE("A blocking diode damps an error in its current, however small the slope at the point itself") {
  // From -10 V, a point with 1 mA more is at about 0.4 V.
  CHECK(junction().chord_slopes({-10, -10}, 1e6, {1e3, 1e-3}).high == Approx(1e-3 / 10.4).epsilon(0.1));
}

TEST_CASE("A polyline has its own slopes, and a chord across a knee a mean of them") {
  const Curve curve = Curve::of_polyline(Vector{1}, Vector{-1, 3}, 0);
  CHECK(curve.floor() == -1);
  CHECK(curve.chord_slopes({-1, 0}, 0, {0.5, infinity}).high == 0);
  CHECK(curve.chord_slopes({-1, 0}, 0, {2, infinity}).high == Approx(2));
}

TEST_CASE("A composed law's polynomial and slopes hold the formula's, across the kink of a square law") {
  using Op = Formula::Op;
  const auto ramp_squared = [](const Formula& x) {
    return Formula(Op::power, {{Op::maximum, {x, Formula::number(0)}}, Formula::number(2)});
  };
  const auto minus = [](const Formula& a, const Formula& b) {
    return Formula(Op::sum, {a, {Op::product, {Formula::number(-1), b}}});
  };
  const Formula drive = minus(Formula::argument(0), Formula::argument(2));
  const Formula formula(Op::product, {Formula::function("exp", Formula::argument(1)),
                                      minus(ramp_squared(drive), ramp_squared(minus(drive, Formula::argument(1))))});
  const ComposedLaw law(formula, {true, true, false});
  const Monomials monomials(2, exponents_up_to(2, 3));
  std::mt19937 random(1);
  const auto uniform = [&] { return 2 * static_cast<double>(random()) / 0x1p32 - 1; };
  const Vector distances{0.01, 0.02, 0};
  for (int round = 0; round < 50; ++round) {
    StepPolynomials arguments;
    for (const double centre : {1.0, 0.5, 0.5})
      arguments.emplace_back(Vector{centre + 0.2 * uniform(), 0.05 * uniform(), 0.05 * uniform()}, monomials);
    for (std::size_t j = 0; j < 2; ++j) arguments[j].terms[0][1] = 0.1 * uniform();
    ComposedLaw::Expansion expansion;
    law.expand(arguments, 1e-6, expansion);
    const ComposedLaw::Bounds bounds = law.bound(expansion, 1e-6, 2);
    const std::vector<Interval> slopes = law.slopes(bounds, {0, 1}, distances);
    CHECK(bounds.error < 0.01);
    for (int sample = 0; sample < 40; ++sample) {
      const double s = uniform();
      const Vector z{uniform(), uniform()};
      Vector point;
      for (const StepPolynomial& argument : arguments) point.push_back(monomials.value(argument.at(s), z));
      REQUIRE(std::abs(formula(point) - monomials.value(expansion.nodes.back().value.at(s), z)) <= bounds.error);
      for (std::size_t j = 0; j < 2; ++j) point[j] += distances[j] * uniform();
      for (std::size_t j = 0; j < 2; ++j) REQUIRE(slopes[j].widened(1e-12).contains(formula.evaluate(point, j).slope));
    }
  }
}

TEST_CASE("A law of one argument has no bound on its slopes where it may have no value") {
  const UnivariateLaw law(Formula::function("log", Formula::argument(0)));
  CHECK(law.slopes({1, 2}).contains(Interval{0.5, 1}));
  CHECK(law.slopes({1, 2}).width() < 0.51);
  CHECK(!law.slopes({-2, -1}).is_finite());
}

TEST_CASE("A crossing is only bounded where every trajectory is shown to cross") {
  const BoundsRequest request{{0, 1, 2, 3, 4, 5}, {{}}};
  BoundsTable table(request);
  const std::array<Interval, 11> ranges{
      {{-2, -1}, {-2, -1}, {-2, -1}, {-2, 2}, {1, 2}, {1, 2}, {1, 2}, {-1, 2}, {-1, 1}, {-1, 1}, {-1, 1}}};
  for (std::size_t slot = 0; slot < ranges.size(); ++slot) table(slot, 0).range = ranges[slot];
  const Interval first = crossing_times(request, table, Edge::rise, 1);
  CHECK(std::pair(first.low, first.high) == std::pair(1.0, 2.0));
  const Interval last = crossing_times(request, table, Edge::rise, 0);
  CHECK(std::pair(last.low, last.high) == std::pair(1.0, 5.0));
  CHECK_FALSE(crossing_times(request, table, Edge::fall, 1).is_finite());
  CHECK_FALSE(crossing_times(request, table, Edge::rise, 2).is_finite());
}

}  // namespace setspice::analysis
