#include "analysis/attract/lyapunov_ellipsoid.hpp"

#include <algorithm>
#include <queue>
#include <random>

#include "analysis/reach/dense/bounds_table.hpp"
#include "analysis/tran/mode_selector.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t samples_per_square = 500;  ///< of the number of states
/// The distances that are sampled, as shares of the states' sizes.
constexpr Interval distances{0.02, 1.2};
constexpr std::size_t tries_per_entry = 120;
/// A rate must lead inwards by this share of the slowest decay at the equilibrium, so that boxes can prove it.
constexpr double least_decay = 0.1;
constexpr std::size_t boxes_per_square = 300;
/// A box is given up once it is this small beside its distance from the centre.
constexpr double smallest_box = 0.01;

/// Seeded, and the same on every machine.
class Random {
 public:
  double operator()() { return 2 * static_cast<double>(engine_()) / std::minstd_rand::modulus - 1; }

 private:
  std::minstd_rand engine_{1};
};

/// Points y and their rates, both in units of the states' sizes. A point that is not allowed has itself as its rate.
struct Samples {
  Matrix points;
  Matrix rates;
};

Samples sample_rates(const LocalModel& near, const Condition& infeasible) {
  const EnclosureContext& setting = near.mode_cache().setting();
  const System& system = *setting.system;
  const std::size_t n = setting.states;
  const std::unique_ptr<Integrator> laws = make_stiff_solver(system, 1, 1);
  ModeSelector selector(system, *laws);
  double decay = infinity;
  for (const std::complex<double> rate : eigenvalues(near.jacobian())) decay = std::min(decay, -rate.real());
  Random random;
  Samples samples{Matrix(samples_per_square * n * n, n), Matrix(samples_per_square * n * n, n)};
  for (std::size_t k = 0; k < samples.points.rows(); ++k) {
    const std::span<double> y = samples.points.row(k);
    std::ranges::generate(y, std::ref(random));
    const double distance = std::lerp(distances.low, 1.1 * distances.high, std::pow(std::abs(random()), 1.5));
    std::ranges::copy(scaled(distance / two_norm(y), y), y.begin());
    Vector corner;
    Vector point = near.centre();
    for (std::size_t j = 0; j < near.radii().size(); ++j)
      point[n + j] += near.radii()[j] * corner.emplace_back(random() > 0 ? 1 : -1);
    for (std::size_t i = 0; i < n; ++i) point[i] += dot(corner, near.drift().row(i)) + y[i] * setting.sizes[i];
    point.resize(system.layout().width());
    point[system.layout().states()] = 1;
    const Mode* mode = distance <= distances.high ? selector.settle(near.segments(), point) : nullptr;
    const bool is_allowed = mode != nullptr &&
                            setting.abrupt_part(mode->segments) == setting.abrupt_part(near.segments()) &&
                            infeasible.depth(mode->outputs * point) < 0;
    for (std::size_t i = 0; i < n; ++i)
      samples.rates(k, i) =
          is_allowed ? dot(mode->rates.row(i), point) / setting.sizes[i] + least_decay * decay * y[i] : y[i];
  }
  return samples;
}

/// With an upper triangular U, scaled so that the nearest point whose rate leads outwards is on it.
EllipsoidGuess fitted(const Matrix& U, const Samples& samples) {
  const std::size_t n = U.rows();
  double level = infinity;
  for (std::size_t k = 0; k < samples.points.rows(); ++k) {
    double square = 0;
    double outward = 0;
    for (std::size_t i = 0; i < n && square < level; ++i) {
      const double coordinate = dot(U.row(i), samples.points.row(k));
      square += coordinate * coordinate;
      outward += coordinate * dot(U.row(i), samples.rates.row(k));
    }
    if (!(outward < 0)) level = std::min(level, square);
  }
  double determinant = 1;
  for (std::size_t i = 0; i < n; ++i) determinant *= std::abs(U(i, i));
  return {1 / std::sqrt(level) * U, std::sqrt(level) / std::pow(determinant, 1 / static_cast<double>(n))};
}

/// U' U is the sum of M' M over the powers M of Cayley's transform of the Jacobian, so V falls along the linear flow.
Matrix first_shape(const LocalModel& near) {
  constexpr int doublings = 30;
  const Vector& sizes = near.mode_cache().setting().sizes;
  Matrix A = near.jacobian();
  Interval speeds = Interval::none();
  for (const std::complex<double> rate : eigenvalues(A)) speeds.include(std::abs(rate));
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    for (std::size_t j = 0; j < sizes.size(); ++j) A(i, j) *= sizes[j] / sizes[i] / std::sqrt(speeds.low * speeds.high);
  }
  const Matrix identity = Matrix::identity(sizes.size());
  Matrix power = solve(identity + -1 * A, identity + A).value_or(identity);
  Matrix U = identity;
  for (int k = 0; k < doublings; ++k, power = power * power)
    U = triangular_factor(U.transposed().beside((U * power).transposed()).transposed());
  return U;
}

/// A box of the coordinates U y.
struct Cell {
  Vector centre;
  Vector radii;
  double nearest = 0;  ///< its least distance from 0
  bool operator<(const Cell& other) const { return nearest > other.nearest; }
};

class LevelProof {
 public:
  LevelProof(const LocalModel& near, const Matrix& U, Matrix inverse, const InvariantPolytope& polytope,
             const Condition& infeasible)
      : near_(near), U_(U), inverse_(std::move(inverse)), polytope_(polytope), infeasible_(infeasible), n_(U.rows()) {}

  double level() const {
    std::priority_queue<Cell> open;
    open.push({Vector(n_), Vector(n_, 1.0)});
    for (std::size_t count = 0; !open.empty() && open.top().nearest < 1; ++count) {
      const Cell cell = open.top();
      open.pop();
      if (count == boxes_per_square * n_ * n_) return cell.nearest;
      if (is_proved(cell)) continue;
      const auto widest = static_cast<std::size_t>(std::ranges::max_element(cell.radii) - cell.radii.begin());
      if (cell.radii[widest] < smallest_box * cell.nearest) return cell.nearest;
      for (const double side : {-1.0, 1.0}) {
        Cell half = cell;
        half.centre[widest] += side * (half.radii[widest] /= 2);
        Vector gaps;
        for (std::size_t i = 0; i < n_; ++i) gaps.push_back(std::max(0.0, std::abs(half.centre[i]) - half.radii[i]));
        half.nearest = two_norm(gaps);
        open.push(std::move(half));
      }
    }
    return 1;
  }

 private:
  bool is_in_core(const TaylorModels& states) const {
    for (std::size_t r = 0; r < polytope_.core.size(); ++r) {
      if (combination(polytope_.core.A.row(r), states).range().high > polytope_.core.b[r]) return false;
    }
    return true;
  }

  bool is_proved(const Cell& cell) const {
    Matrix axes = inverse_;
    for (std::size_t i = 0; i < n_; ++i)
      std::ranges::transform(axes.row(i), cell.radii, axes.row(i).begin(), std::multiplies<>());
    std::optional<LocalModel::Survey> survey = near_.survey(axes, InitialSet::point({}), inverse_ * cell.centre);
    if (!survey) return false;
    if (is_in_core(survey->unknowns.states)) return true;
    return std::ranges::all_of(survey->views, [&](ModeView& view) {
      const TaylorModels& rates = near_.mode_cache().rates(view);
      TaylorModel outward;
      for (std::size_t i = 0; i < n_; ++i) {
        Vector coordinate(1 + n_);
        std::tie(coordinate[0], coordinate[1 + i]) = std::pair(cell.centre[i], cell.radii[i]);
        outward.add(1, TaylorModel(coordinate, survey->unknowns.paired) * combination(U_.row(i), rates));
      }
      const double highest = std::min(view.highest(outward), outward.tight_range().high);
      return highest < -1e-12 * outward.range().magnitude() &&
             (infeasible_.is_nothing() || depth_in(infeasible_, view).high < 0);
    });
  }

  const LocalModel& near_;
  const Matrix& U_;
  Matrix inverse_;
  const InvariantPolytope& polytope_;
  const Condition& infeasible_;
  std::size_t n_;
};

}  // namespace

/// A random search changes the shape in its own coordinates, by ever smaller steps.
EllipsoidGuess guess_ellipsoid(const LocalModel& near, const Condition& infeasible) {
  const Vector& sizes = near.mode_cache().setting().sizes;
  const std::size_t n = sizes.size();
  const Samples samples = sample_rates(near, infeasible);
  EllipsoidGuess best = fitted(first_shape(near), samples);
  Random random;
  const std::size_t tries = tries_per_entry * n * (n + 1) / 2;
  for (std::size_t k = 0; k < tries; ++k) {
    const double step = 0.7 * std::pow(0.05, static_cast<double>(k) / static_cast<double>(tries)) * std::abs(random());
    Matrix change = Matrix::identity(n);
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = i; j < n; ++j) change(i, j) += step * random();
    }
    if (EllipsoidGuess other = fitted(change * best.U, samples); other.radius > best.radius) best = std::move(other);
  }
  for (std::size_t i = 0; i < n; ++i)
    std::ranges::transform(best.U.row(i), sizes, best.U.row(i).begin(), std::divides<>());
  return best;
}

std::optional<Ellipsoid> prove_ellipsoid(const LocalModel& near, const EllipsoidGuess& guess,
                                         const InvariantPolytope& polytope, const Condition& infeasible) {
  const std::optional<Matrix> inverse =
      is_finite(guess.U.entries()) ? solve(guess.U, Matrix::identity(guess.U.rows())) : std::nullopt;
  const double level = inverse ? (1 - 1e-9) * LevelProof(near, guess.U, *inverse, polytope, infeasible).level() : 0;
  if (level == 0) return {};
  const Matrix rows = 1 / level * guess.U * near.offsets();
  return Ellipsoid{rows, rows * near.centre()};
}

}  // namespace setspice::analysis
