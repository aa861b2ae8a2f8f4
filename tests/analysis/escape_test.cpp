#include <fmt/core.h>

#include <numbers>
#include <random>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

using pwa::Matrix;
using pwa::Vector;

std::vector<CellResidence> residences(const std::string& cards) {
  return first<EscapeResult>(run(cards + "\n.escape")).cells;
}

CellResidence only_residence(const std::string& cards) {
  const std::vector<CellResidence> all = residences(cards);
  REQUIRE(all.size() == 1);
  return all[0];
}

/// The bounds, which must be there.
ExitTimes times(const std::optional<ExitTimes>& bounds) {
  REQUIRE(bounds);
  return bounds.value_or(ExitTimes{});
}

/// The experiment of Berger and Rabi: a random stable matrix, in a box with the origin inside or outside.
class Experiment {
 public:
  Experiment(unsigned seed, std::size_t n, bool is_inside)
      : random_(seed), low_(n, -2.0), high_(n, 2.0), start_(n, -1.0) {
    Matrix blocks(n, n);
    for (std::size_t i = 0; i < n; i += 2) {
      const double real = -std::sqrt(uniform()) / 2;
      const double discriminant = real * real - uniform() / 4;
      const double spread = std::sqrt(std::abs(discriminant));
      blocks(i, i) = blocks(i + 1, i + 1) = real;
      blocks(i, i + 1) = spread;
      blocks(i + 1, i) = std::copysign(spread, discriminant);
    }
    Matrix U(n, n);
    for (double& entry : U.entries()) {
      const double radius = std::sqrt(-2 * std::log(uniform()));
      entry = radius * std::cos(2 * std::numbers::pi * uniform());
    }
    A_ = pwa::solve(U, blocks * U).value_or(Matrix(n, n));
    if (is_inside) std::tie(low_[0], high_[0], start_[0]) = std::tuple(-2.5, 1.5, -1.5);
    for (std::size_t i = 0; i < 2 && !is_inside; ++i) std::tie(low_[i], high_[i], start_[i]) = std::tuple(-6, -2, -5);
  }

  std::string cards() const {
    std::string text;
    for (std::size_t i = 0; i < start_.size(); ++i) {
      text += fmt::format("C{0} x{0} 0 1\n.init v(x{0})={1}\n.limit {2} <= v(x{0}) <= {3}\n", i, start_[i], low_[i],
                          high_[i]);
      for (std::size_t j = 0; j < start_.size(); ++j)
        text += fmt::format("G{0}_{1} 0 x{0} x{1} 0 {2}\n", i, j, A_(i, j));
    }
    return text;
  }

  /// Every bound is there, and no simulated exit comes later. False if none of the trials left.
  bool check(const CellResidence& residence) {
    CHECK(exit_time(start_) <= times(residence.best).from_starts);
    double latest = 0;
    for (int trial = 0; trial < 30; ++trial) {
      Vector x;
      for (std::size_t i = 0; i < start_.size(); ++i) x.push_back(low_[i] + (high_[i] - low_[i]) * uniform());
      latest = std::max(latest, exit_time(x));
    }
    CHECK(latest <= times(residence.best).from_anywhere);
    return latest > 0;
  }

 private:
  double uniform() { return (static_cast<double>(random_()) + 0.5) / 0x1p32; }

  /// The last step inside, by a Taylor series, or 0 if there is no exit.
  double exit_time(Vector x) const {
    const double step = 0.2 / pwa::sum_norm(A_.entries());
    const Matrix identity = Matrix::identity(x.size());
    Matrix flow = identity;
    for (int k = 10; k > 0; --k) flow = identity + (step / k) * (A_ * flow);
    for (int k = 0; k < 20000; ++k) {
      x = flow * x;
      for (std::size_t i = 0; i < x.size(); ++i) {
        if (x[i] < low_[i] || x[i] > high_[i]) return k * step;
      }
    }
    return 0;
  }

  std::mt19937 random_;
  Matrix A_;
  Vector low_;
  Vector high_;
  Vector start_;
};

const std::string charging = "V1 in 0 10\nR1 in a 1k\nC1 a 0 1n\n.init v(a)=[1,2]\n.limit 0 <= v(a) <= 5\n";

}  // namespace

TEST_CASE("A capacitor that charges past its limit has left by the time of the slowest start") {
  const CellResidence residence = only_residence(charging);
  CHECK(residence.equilibrium == CellResidence::Place::outside);
  CHECK(times(residence.best).from_starts >= 1e-6 * std::log(9.0 / 5));
  CHECK(times(residence.best).from_starts <= 1.02e-6 * std::log(9.0 / 5));
  CHECK(times(residence.best).from_anywhere >= 1e-6 * std::log(10.0 / 5));
  CHECK(times(residence.best).from_anywhere <= 1.02e-6 * std::log(10.0 / 5));
}

TEST_CASE("An exit bound covers the slowest input and the lowest supply") {
  for (const std::string unknown : {".input V1=[8,12]", ".tol V1=20%"}) {
    const ExitTimes bounds = times(only_residence(charging + unknown).best);
    CHECK(bounds.from_anywhere >= 1e-6 * std::log(8.0 / 3));
    CHECK(bounds.from_anywhere <= 1.1e-6 * std::log(8.0 / 3));
  }
  // These inputs can hold the capacitor below the limit, and let it go at any time.
  for (const std::string unknown : {".input V1=[4,12]", ".input V1=[1,6]"}) {
    const CellResidence residence = only_residence(charging + unknown);
    CHECK_FALSE(residence.best);
    CHECK_THAT(residence.note, has("without end"));
  }
}

TEST_CASE("The paper's examples have bounds between their true exit times and the paper's") {
  const std::string states = "C1 x 0 1\nC2 y 0 1\n";
  const CellResidence inside = only_residence(
      states +
      "B1 0 x I=3*v(y)-v(x)\nB2 0 y I=-v(y)\n.init v(x)=-1.5 v(y)=-1.9\n.limit -2.5 <= v(x) <= 1.5 && -2 <= v(y) <= 2");
  CHECK(inside.equilibrium == CellResidence::Place::inside);
  CHECK(times(inside.best).from_anywhere > 1.357);
  CHECK(times(inside.logarithmic).from_anywhere < 2.89);
  CHECK(times(inside.linear).from_starts < times(inside.lyapunov).from_starts);
  const CellResidence outside =
      only_residence(states +
                     "B1 0 x I=v(y)-0.1*v(x)\nB2 0 y I=-v(x)-0.1*v(y)\n.init v(x)=-5 v(y)=-5\n.limit -6 <= "
                     "v(x) <= -2 && -6 <= v(y) <= -2");
  CHECK(outside.equilibrium == CellResidence::Place::outside);
  CHECK(times(outside.best).from_anywhere > 0.895);
  CHECK(times(outside.logarithmic).from_anywhere < 1.323);
}

TEST_CASE("Each cell that the starts meet gets a bound or a reason") {
  const std::string limit = ".limit -4 <= v(x1) <= 4 && -2 <= v(x2) <= 2 && -8 <= i(L1) <= 8";
  const std::vector<CellResidence> cells = residences(chua + chua_starts + limit);
  REQUIRE(cells.size() == 2);
  CHECK(cells[0].equilibrium == CellResidence::Place::inside);
  CHECK(cells[0].best);
  CHECK_THAT(cells[1].note, has("unstable"));
  CHECK_THAT(residences(chua + chua_starts)[0].note, has("unbounded along v(x1)"));
  CHECK_THAT(only_residence("I1 0 a 1\nC1 a 0 1\n.init v(a)=0\n.limit -1 <= v(a) <= 1").note, has("marginally"));
  CHECK(only_residence("R1 a 0 1\nC1 a 0 1\n.init v(a)=1\n.limit 0 <= v(a) <= 2").equilibrium ==
        CellResidence::Place::boundary);
  CHECK(residences("R1 a 0 1\nC1 a 0 1\n.init v(a)=3\n.limit -1 <= v(a) <= 2").empty());
}

TEST_CASE("What has no affine modes is refused by .escape") {
  const auto error = [](const std::string& cards) { return errors_of(try_deck(charging + cards + "\n.escape")); };
  CHECK_THAT(error("I1 0 a SIN(0 1m 1k)"), has("i1 varies in time") && has(".input"));
  CHECK_THAT(error("B1 a 0 I=1m*v(a)*v(a)"), has("b1 is not"));
  CHECK_THAT(error(".tol R1=5%"), has("only on sources"));
  CHECK_THAT(error(".limit v(a) <= 2 || v(a) >= 3"), has("convex"));
}

TEST_CASE("On random stable circuits, no trajectory leaves later than the bound") {
  int with_exits = 0;
  for (unsigned seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    Experiment experiment(seed, seed < 22 ? 2 + 2 * (seed % 3) : 8, seed % 2 == 0);
    const CellResidence residence = only_residence(experiment.cards());
    CHECK(residence.note.empty());
    with_exits += experiment.check(residence) ? 1 : 0;
  }
  CHECK(with_exits >= 20);
}

TEST_CASE("Exit bounds of 100 matrices of size 10, against the Lyapunov bound", "[.benchmark]") {
  for (const bool is_inside : {true, false}) {
    Vector gains;
    int fallbacks = 0;
    for (unsigned seed = 0; seed < 100; ++seed) {
      CAPTURE(is_inside, seed);
      Experiment experiment(seed, 10, is_inside);
      const CellResidence residence = only_residence(experiment.cards());
      experiment.check(residence);
      gains.push_back(times(residence.lyapunov).from_starts / times(residence.best).from_starts);
      fallbacks += residence.note.empty() ? 0 : 1;
    }
    std::ranges::sort(gains);
    fmt::print("equilibrium {}: gains from {:.3g} to {:.3g}, median {:.3g}; {} fell back\n",
               is_inside ? "inside" : "outside", gains.front(), gains.back(), gains[50], fallbacks);
    CHECK(gains[50] >= 10);
  }
}

}  // namespace setspice::test
