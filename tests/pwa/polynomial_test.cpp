#include <catch2/catch.hpp>
#include <random>

#include "pwa/linear/modal_basis.hpp"
#include "pwa/polynomial/maximum.hpp"
#include "pwa/taylor/enclose.hpp"

namespace setspice::pwa {
namespace {

class Dice {
 public:
  double operator()() { return static_cast<double>(random_()) / 0x1p31 - 1; }

  /// Often on a face, where the extremes are.
  Vector point(std::size_t size) {
    Vector z(size);
    for (double& entry : z) entry = std::clamp(1.5 * (*this)(), -1.0, 1.0);
    return z;
  }

  StepPolynomial polynomial(const Monomials& monomials, double centre, double spread) {
    StepPolynomial result(Vector(monomials.size(), 1.0), monomials);
    for (std::size_t degree = 0; degree <= monomials.degree(); ++degree) {
      for (std::size_t term = monomials.first_of_degree(degree); term < monomials.first_of_degree(degree + 1); ++term) {
        for (std::size_t k = 0; k < time_terms; ++k)
          result.terms[term][k] = spread * (*this)() * std::pow(0.2, static_cast<double>(degree + k));
      }
    }
    result.terms[0][0] = centre;
    return result;
  }

 private:
  std::mt19937 random_{1};
};

double value_of(const StepPolynomial& p, const Monomials& monomials, double s, Row z) {
  return monomials.value(p.at(s), z);
}

}  // namespace

TEST_CASE("A set of monomials holds the divisors of its members, and knows their products") {
  const Monomials monomials(3, {{2, 0, 1}, {0, 3, 0}});
  CHECK(monomials.size() == 9);  // 1, x, y, z, xx, xz, yy, xxz, yyy
  CHECK(monomials.degree() == 3);
  std::size_t products = 0;
  for (std::size_t term = 0; term < monomials.size(); ++term) {
    for (const auto [other, result] : monomials.products(term)) {
      for (std::size_t j = 0; j < 3; ++j)
        CHECK(monomials.exponents()[result][j] == monomials.exponents()[term][j] + monomials.exponents()[other][j]);
      ++products;
    }
  }
  CHECK(products == 1 + 3 * 2 + 3 + 4 + 3 + 6 + 4);  // each member's divisors
}

TEST_CASE("The quotient of two polynomials is their power series") {
  const Monomials monomials(1, exponents_up_to(1, 4));
  CHECK_THAT(monomials.quotient(Vector{2}, Vector{1, -0.5}), Catch::Approx(Vector{2, 1, 0.5, 0.25, 0.125}));
}

TEST_CASE("Products and functions of step polynomials hold the true values, and closely") {
  using Op = Formula::Op;
  const Monomials monomials(3, exponents_up_to(3, 3));
  const Formula x = Formula::argument(0);
  const Formula y = Formula::argument(1);
  const Formula formula = GENERATE_COPY(Formula(Op::product, {x, y}), Formula(Op::quotient, {x, y}),
                                        Formula::function("exp", x), Formula::function("sqrt", y));
  Dice dice;
  for (int round = 0; round < 20; ++round) {
    const StepPolynomials arguments{dice.polynomial(monomials, 1, 0.2), dice.polynomial(monomials, 2, 0.2)};
    const StepPolynomial result = enclose(formula, arguments);
    CHECK(result.remainder < 0.01);
    double worst = 0;
    for (int trial = 0; trial < 30; ++trial) {
      const Vector z = dice.point(3);
      const double s = dice.point(1)[0];
      const double truth =
          formula(Vector{value_of(arguments[0], monomials, s, z), value_of(arguments[1], monomials, s, z)});
      worst = std::max(worst, std::abs(truth - value_of(result, monomials, s, z)));
    }
    CHECK(worst <= result.remainder);
  }
}

TEST_CASE("An envelope holds a polynomial over any part of a step") {
  const Monomials monomials(2, exponents_up_to(2, 4));
  Dice dice;
  for (int round = 0; round < 200; ++round) {
    const StepPolynomial p = dice.polynomial(monomials, 0, 1);
    const Interval part = Interval::between(dice(), dice());
    const double share = std::abs(dice());
    const Interval range = p.envelope(to_bernstein(part)).range({share, share});
    CHECK(range.widened(1e-12).contains(value_of(p, monomials, std::lerp(part.low, part.high, share), dice.point(2))));
  }
}

TEST_CASE("The maximum of a ridge is bounded far more closely than by the sizes of its terms") {
  // 1 - (s - (x + y) / 4)^2 + x / 100 is greatest, 1.01, along a line.
  const Monomials monomials(2, exponents_up_to(2, 2));
  StepPolynomial offset(Vector{0, -0.25, -0.25}, monomials);
  offset.terms[0][1] = 1;
  const StepPolynomial ridge = StepPolynomial(Vector{1, 0.01}, monomials) - offset * offset;
  REQUIRE(ridge.range().high > 1.2);
  const Maximum above = maximise(ridge, {.ceiling = 1.011, .expected = 1, .most_boxes = 200});
  CHECK(above.bound >= 1.01);
  CHECK(above.bound < 1.011);
  const Maximum below = maximise(ridge, {.ceiling = 1.009, .expected = 1, .most_boxes = 200});
  CHECK(below.bound >= 1.01);
  CHECK(below.found > 1.008);
  CHECK(below.unknowns[0] > 0.8);
}

TEST_CASE("No value of a random polynomial is above the bound on its maximum") {
  const Monomials monomials(4, exponents_up_to(4, 4));
  Dice dice;
  for (int round = 0; round < 20; ++round) {
    const StepPolynomial p = dice.polynomial(monomials, 0, 1);
    double greatest = -infinity;
    for (int trial = 0; trial < 300; ++trial)
      greatest = std::max(greatest, value_of(p, monomials, dice.point(1)[0], dice.point(4)));
    const double bound = maximise(p, {.ceiling = greatest + 0.3, .expected = greatest, .most_boxes = 300}).bound;
    CHECK(bound >= greatest);
    CHECK(bound < greatest + 0.3);
  }
}

TEST_CASE("A modal basis parts distinct modes, and keeps repeated ones well conditioned") {
  Matrix A(3, 3);
  const Vector sizes{1, 1e-3, 1};
  const bool is_repeated = GENERATE(false, true);
  std::ranges::copy(
      is_repeated ? Vector{-1, 0, 0, 1e-3, -1, 0, 0, 1e3, -1} : Vector{-1, -1e4, 0, 1e-2, 0, 0, 1e5, 0, -1e6},
      A.entries().begin());
  const ModalBasis basis = modal_basis(A, sizes, 1e3);
  const Matrix unit = (basis.inverse * basis.vectors).absolute();
  CHECK(sum_distance(unit.entries(), 1, Matrix::identity(3).entries()) < 1e-9);
  CHECK(max_norm((basis.inverse.absolute() * basis.vectors.absolute()).entries()) < 10);
  Matrix coupling = (basis.inverse * (A * basis.vectors)).absolute();
  for (std::size_t i = 0; i < 3; ++i) coupling(i, i) = 0;
  CHECK((max_norm(coupling.entries()) > 1e-3) == is_repeated);
}

TEST_CASE("A loop of gains is only closed while its gain is below 1") {
  Matrix loop(2, 2);
  Matrix open(2, 1);
  loop(0, 1) = 2;
  loop(1, 0) = 0.25;
  open(0, 0) = 1;
  CHECK_THAT(scaled(1, solve_nonnegative(loop, open).value().entries()), Catch::Approx(Vector{2, 0.5}));
  loop(1, 0) = 0.5;
  CHECK_FALSE(solve_nonnegative(loop, open));
}

}  // namespace setspice::pwa
