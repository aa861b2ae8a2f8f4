#include "analysis/reach/periodic/orbit_enclosure.hpp"

#include <algorithm>

#include "analysis/reach/periodic/displaced_terms.hpp"
#include "pwa/polynomial/maximum.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr int most_rounds = 6;
/// The first radii, the least and the greatest, as shares of the states' sizes.
constexpr double first_radius = 1e-4;
constexpr double least_radius = 1e-9;
constexpr double greatest_radius = 0.15;
/// The next radii allow for this many times the error, and for this share of the last step of Newton's.
constexpr double inflation = 2;
constexpr double newton_share = 0.03;

class NoObserver final : public StepObserver {
 public:
  void see(const OutputStep& /*step*/) override {}
  bool has_fallen_short() const override { return false; }
  bool is_done(double /*time*/, double /*error*/) const override { return false; }
};

/// The unknowns u move the start along the orbit's axes. For an oscillator, the last is its period.
class OrbitProver {
 public:
  OrbitProver(const ResidualProblem& problem, const std::vector<Vector>& constants, const Orbit& centre,
              const Segments& segments, const Budget& budget)
      : problem_(problem),
        own_(*problem.monomials),
        centre_(centre),
        budget_(budget),
        n_(centre.rates.size()),
        section_(centre.periodicity.section),
        terms_(own_, n_, 1),
        axes_(centre.axes(problem.sizes)),
        result_{{{}, constants, Matrix(0, n_), Vector(n_), segments}, Vector(own_.size())} {
    for (std::size_t i = 0; i < n_; ++i) result_.start.states.emplace_back(own_.size())[0] = centre.start.states[i];
    const std::vector<State>& states = problem.form->model().states;
    for (std::size_t j = 0; j < constants.size(); ++j)
      add_scaled(std::span(result_.period).first(constants[j].size()),
                 centre.periodicity.period_change.factor(states[n_ + j].variable).value(), constants[j]);
    result_.period[0] = centre.periodicity.period;
    radii_.assign(n_, first_radius);
  }

  EnclosedOrbit run(bool proves_stability) {
    Matrix by_period(n_, n_ - axes_.columns());
    if (section_) by_period(*section_, 0) = centre_.periodicity.period;
    const std::optional<Matrix> inverse =
        solve(centre_.shooting_matrix() * axes_.beside(by_period), Matrix::identity(n_));
    result_.trouble = "the orbit is not isolated, as where a capacitor has no DC path";
    if (!inverse) return std::move(result_);
    inverse_ = *inverse;
    for (int round = 0; round < most_rounds; ++round) {
      const std::optional<PeriodEnd> end = follow({.probes = inverse_});
      if (!end) break;
      take_image(*end);
      if (is_inside()) {
        result_.trouble.clear();
        result_.is_stable = proves_stability && contracts();
        conclude();
        break;
      }
      result_.trouble = "the tolerances move the orbit too far for it to be enclosed";
      if (!improve(round)) break;
    }
    return std::move(result_);
  }

 private:
  /// Adds a polynomial to one of the unknowns u.
  void move(std::size_t j, Row change, std::vector<Vector>& states, Vector& period) const {
    if (j == axes_.columns()) return add_scaled(period, centre_.periodicity.period, change);
    for (std::size_t i = 0; i < n_; ++i) add_scaled(states[i], axes_(i, j), change);
  }

  std::optional<PeriodEnd> follow(PeriodRequest request) {
    start_ = result_.start;
    for (Vector& state : start_.states) state = terms_.embedded(state);
    for (Vector& constant : start_.constants) constant.resize(1 + terms_.all().unknowns());
    request.end = terms_.embedded(result_.period);
    for (std::size_t j = 0; j < n_; ++j) {
      Vector displacement(terms_.all().size());
      displacement[terms_.term_of_displacement(j)] = radii_[j];
      move(j, displacement, start_.states, request.end);
    }
    ResidualProblem problem = problem_;
    problem.monomials = &terms_.all();
    problem.stop = terms_.all().range(request.end).high;
    problem.period = &request;
    NoObserver nobody;
    ResidualRun run = enclose_by_residuals(problem, start_, nobody, budget_);
    result_.work += run.work;
    if (!run.end) result_.trouble = run.trouble;
    return std::move(run.end);
  }

  /// u - F / K = shifts(z) + the terms with w, to within the errors.
  void take_image(const PeriodEnd& end) {
    images_.assign(n_, Vector(terms_.all().size()));
    errors_ = end.errors;
    shifts_.clear();
    gains_ = Matrix(0, n_);
    result_.spreads.assign(own_.unknowns(), 0);
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t k = 0; k < n_; ++k) {
        Vector miss = end.states[k];
        add_scaled(miss, -1, start_.states[k]);
        add_scaled(images_[i], -inverse_(i, k), miss);
        errors_[i] += 1e-15 * std::abs(inverse_(i, k)) * sum_norm(end.states[k]);
      }
      images_[i][terms_.term_of_displacement(i)] += radii_[i];
      shifts_.push_back(terms_.free_part(images_[i]));
      gains_.append(terms_.sizes_by_displacement(images_[i]));
      for (std::size_t j = 0; j < n_; ++j) {
        gains_(i, j) /= radii_[j];
        const Vector factor = terms_.factor_of(images_[i], j);
        for (std::size_t a = 0; a < own_.unknowns(); ++a) result_.spreads[a] += std::abs(factor[1 + a]) / radii_[i];
      }
    }
  }

  /// Of the image of a box.
  Vector reach_of(Row radii) const {
    Vector reach = gains_ * radii;
    for (std::size_t i = 0; i < n_; ++i) reach[i] += own_.range(shifts_[i]).magnitude() + errors_[i];
    return reach;
  }

  bool is_inside() const { return std::ranges::equal(reach_of(radii_), radii_, std::less<>()); }

  /// A fixed point lies in each image of the box.
  void conclude() {
    constexpr int narrowings = 8;
    for (int k = 0; k < narrowings; ++k) radii_ = reach_of(radii_);
    const Vector moved = gains_ * radii_;
    for (std::size_t j = 0; j < n_; ++j) {
      move(j, shifts_[j], result_.start.states, result_.period);
      if (j == axes_.columns()) result_.period_error = (moved[j] + errors_[j]) * centre_.periodicity.period;
      if (j < axes_.columns()) result_.start.errors.append(scaled(moved[j] + errors_[j], axes_.transposed().row(j)));
    }
  }

  /// Newton's step solves u = shifts + H(z) u, degree by degree. False if there is no hope in another round.
  bool improve(int round) {
    std::vector<Vector> steps = shifts_;
    for (std::size_t degree = 0; degree < own_.degree(); ++degree) {
      std::vector<Vector> next = shifts_;
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t j = 0; j < n_; ++j) {
          const Vector term = product(terms_.factor_of(images_[i], j), own_, {steps[j], own_}).at(0);
          add_scaled(std::span(next[i]).first(term.size()), 1 / radii_[j], term);
        }
      }
      steps = std::move(next);
    }
    Matrix open(n_, 1);
    for (std::size_t i = 0; i < n_; ++i) {
      move(i, steps[i], result_.start.states, result_.period);
      const double left = round == 0 ? 0 : newton_share * sum_norm(steps[i]);
      open(i, 0) = inflation * errors_[i] + left + least_radius;
    }
    const std::optional<Matrix> radii = solve_nonnegative(gains_, open);
    result_.is_too_spread = !radii;
    if (!radii) return round == 0;
    radii_ = scaled(1, radii->entries());
    return max_norm(radii_) < greatest_radius;
  }

  /// In the modal coordinates of the centre's return matrix, the sizes of the entries of every other's are bounded.
  /// The multipliers are within the spectral radius of that bound.
  bool contracts() {
    constexpr double horizon = 1e3;
    const ModalBasis basis = modal_basis(centre_.return_matrix(), problem_.sizes, horizon);
    ComplexMatrix directions{basis.vectors.real.transposed(), basis.vectors.imag.transposed()};
    ComplexMatrix probes = basis.inverse;
    if (section_) project_on_section(directions, probes);
    const std::optional<PeriodEnd> end = follow({.directions = directions, .complex_probes = probes});
    result_.trouble.clear();
    if (!end || !end->variations) return false;
    Matrix bound = end->variations->block(0, 0, n_, n_);
    for (std::size_t m = 0; section_ && m < n_; ++m) {
      const Interval& speed = end->rates[*section_];
      if (speed.contains(0)) return false;
      const Interval slope = end->rates[m] * Interval::between(1 / speed.low, 1 / speed.high);
      const double spread = m == section_ ? 0 : (slope - Interval::around(slope_of(m), 0)).magnitude();
      for (std::size_t i = 0; i < n_; ++i)
        add_scaled(bound.row(i), std::abs(basis.inverse(i, m)) * spread, end->variations->row(n_));
    }
    return is_contraction(bound);
  }

  double slope_of(std::size_t state) const { return centre_.rates[state] / centre_.rates[*section_]; }

  /// A variation starts within the section, and returns to it along the centre's rates. One more probe tells how far
  /// off the section it ends, by which the spread of the true rates is multiplied.
  void project_on_section(ComplexMatrix& directions, ComplexMatrix& probes) const {
    const std::size_t k = *section_;
    for (std::size_t i = 0; i < n_; ++i) {
      directions.real(i, k) = directions.imag(i, k) = 0;
      for (Matrix* part : {&probes.real, &probes.imag})
        (*part)(i, k) -= dot(part->row(i), centre_.rates) / centre_.rates[k];
    }
    probes.real.append(Matrix::identity(n_).row(k));
    probes.imag.append(Vector(n_));
  }

  const ResidualProblem& problem_;
  const Monomials& own_;
  const Orbit& centre_;
  const Budget& budget_;
  std::size_t n_;
  std::optional<std::size_t> section_;
  DisplacedTerms terms_;
  Matrix axes_;
  EnclosedOrbit result_;
  Matrix inverse_;
  Vector radii_;
  PolynomialStart start_;  ///< of the last run
  std::vector<Vector> images_;
  std::vector<Vector> shifts_;
  Matrix gains_;  ///< from the size of each u to that of its image
  Vector errors_;
};

}  // namespace

Interval EnclosedOrbit::period_range(const Monomials& monomials) const {
  constexpr double precision = 1e-6;
  constexpr std::size_t most_boxes = 200;
  Interval range = monomials.range(period);
  for (const double sign : {-1.0, 1.0}) {
    Vector corner;
    for (std::size_t j = 0; j < monomials.unknowns(); ++j) corner.push_back(sign * period[1 + j] > 0 ? 1 : -1);
    const double there = sign * monomials.value(period, corner);
    const Maximum found =
        maximise({scaled(sign, period), monomials}, {{-1, 1}, there + precision * period[0], there, most_boxes});
    (sign > 0 ? range.high : range.low) = sign * std::min(range.reach(sign), found.bound);
  }
  return range.widened(period_error);
}

EnclosedOrbit enclose_orbit(const ResidualProblem& problem, const std::vector<Vector>& constants, const Orbit& centre,
                            const Segments& segments, bool proves_stability, const Budget& budget) {
  return OrbitProver(problem, constants, centre, segments, budget).run(proves_stability);
}

}  // namespace setspice::analysis
