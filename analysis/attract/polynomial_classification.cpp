#include "analysis/attract/polynomial_classification.hpp"

#include <algorithm>

#include "analysis/reach/dense/box_effort.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = Classification::Kind;

/// A run ends once its error is this share of a state's size, and the spread is no longer noted from the second.
constexpr double greatest_error = 0.3;
constexpr double telling_error = 0.05;
constexpr double most_work_for_box = 4e9;
/// A step is cut into so many parts where it may cross a section.
constexpr std::size_t parts_at_section = 16;

/// The outputs of a step over a part of it, or at one instant.
class StepPart {
 public:
  StepPart(const OutputStep& step, const std::vector<Vector>& constants, std::size_t states, Interval part)
      : step_(step), constants_(constants), states_(states), part_(part), errors_(step.outputs.size()) {
    const auto count = static_cast<double>(step.errors.size());
    for (std::size_t k = 0; k < step.errors.size(); ++k) {
      const Interval own = Interval::around((2 * static_cast<double>(k) + 1) / count - 1, 1 / count);
      if (own.low <= part.high && own.high >= part.low)
        std::ranges::transform(errors_, step.errors[k], errors_.begin(), std::ranges::max);
    }
  }

  Interval range(std::size_t output) const { return range(step_.outputs[output]).widened(errors_[output]); }

  /// Of a row over all states.
  double highest(Row row) const {
    StepPolynomial sum;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (row[i] == 0) continue;
      sum.add(row[i], i < states_ ? step_.outputs[i] : StepPolynomial(constants_[i - states_], *step_.time.monomials));
    }
    return range(sum).high + absolute_dot(row.first(states_), errors_) + 1e-12 * sum.magnitude();
  }

  Interval depth(const Condition& condition) const {
    if (condition.kind == Condition::Kind::atom) return -1 * range(condition.output);
    const bool all = condition.kind == Condition::Kind::all;
    Interval result = Interval::around(all ? 1e300 : -1e300, 0);
    for (const Condition& part : condition.parts) {
      const Interval own = depth(part);
      result = all ? Interval{std::min(result.low, own.low), std::min(result.high, own.high)}
                   : Interval{std::max(result.low, own.low), std::max(result.high, own.high)};
    }
    return result;
  }

 private:
  Interval range(const StepPolynomial& value) const {
    return part_.width() == 0 ? step_.time.monomials->range(value.at(part_.low)).widened(value.remainder)
                              : value.envelope(to_bernstein(part_)).range();
  }

  const OutputStep& step_;
  const std::vector<Vector>& constants_;
  std::size_t states_;
  Interval part_;
  Vector errors_;
};

class FateObserver final : public StepObserver {
 public:
  FateObserver(const FeedbackForm& form, const Condition& infeasible, const Vector& sizes,
               const std::vector<InvariantFamily>& families, const std::vector<Vector>& constants, double first_look)
      : form_(form),
        infeasible_(infeasible),
        sizes_(sizes),
        families_(families),
        constants_(constants),
        first_look_(first_look),
        is_below_(families.size()) {
    result_.may_break_limit = false;
    result_.outputs.assign(sizes.size(), Interval::none());
  }

  void see(const OutputStep& step) override {
    if (is_over_) return;
    const StepPart whole = part_of(step, {-1, 1});
    for (std::size_t i = 0; i < sizes_.size(); ++i) result_.outputs[i].include(whole.range(i));
    if (!result_.may_break_limit) note_spread(step);
    if (!infeasible_.is_nothing() && whole.depth(infeasible_).high >= 0) watch_limit(step);
    for (std::size_t f = 0; f < families_.size() && !is_over_; ++f) {
      if (!has_arrived(f, step)) continue;
      is_over_ = true;
      if (!result_.may_break_limit) std::tie(result_.kind, result_.attractor) = std::pair(Kind::attracted, f);
    }
  }

  bool has_fallen_short() const override { return result_.may_break_limit; }
  bool is_done(double /*time*/, double error) const override { return is_over_ || error > greatest_error; }

  Classification conclude(const ResidualRun& run, std::size_t degree) {
    result_.run = {run.covered, run.trouble, !is_over_, run.work + work_};
    result_.may_break_limit = !infeasible_.is_nothing() && (result_.may_break_limit || !is_over_);
    if (run.covered == infinity && !is_over_ && run.sources.greatest_error < telling_error &&
        greatest_spread_ < telling_error)
      result_.kind = Kind::unclassified;
    // Where the limit is what leaves it open, the error has no say.
    const Vector by_error = run.sources.split_scores(degree);
    result_.split_scores.resize(by_error.size());
    if (sum_norm(result_.split_scores) > 0)
      result_.split_scores = scaled(1 / sum_norm(result_.split_scores), result_.split_scores);
    if (!is_over_ && sum_norm(by_error) > 0) add_scaled(result_.split_scores, 1 / sum_norm(by_error), by_error);
    return std::move(result_);
  }

 private:
  StepPart part_of(const OutputStep& step, Interval part) {
    work_ += 40 * static_cast<double>(step.time.monomials->size() * (4 + sizes_.size()));
    return {step, constants_, sizes_.size(), part};
  }

  void watch_limit(const OutputStep& step) {
    constexpr int parts = 4;
    for (int k = 0; k < parts && !is_over_; ++k) {
      const Interval part{2.0 * k / parts - 1, 2.0 * (k + 1) / parts - 1};
      if (part_of(step, part).depth(infeasible_).high < 0) continue;
      result_.may_break_limit = true;
      const Interval depth = part_of(step, {part.high, part.high}).depth(infeasible_);
      if (depth.low > 0) std::tie(result_.kind, is_over_) = std::pair(Kind::infeasible, true);
      if (depth.high > deepest_ && std::isfinite(depth.high)) note_depth(step, part.high, depth.high);
    }
  }

  /// The part that breaks the limit is told from the rest by the slope of the depth.
  void note_depth(const OutputStep& step, double s, double depth) {
    Vector centres;
    for (const StepPolynomial& output : step.outputs) centres.push_back(value_at(output.terms[0], s));
    const Vector polynomial = step.outputs[infeasible_.deciding_output(centres)].at(s);
    if (infeasible_.depth(centres) > 0 && deepest_ > -infinity) return;
    deepest_ = depth;
    set_direction(polynomial, *step.time.monomials);
  }

  /// Trajectories part fastest across the boundary between two fates. Those that were brought together in time count
  /// as apart by as far as they move in that time.
  void note_spread(const OutputStep& step) {
    const Monomials& monomials = *step.time.monomials;
    const double length = step.time.terms[0][1];
    Vector delay = step.time.at(1);
    delay.resize(monomials.size());
    for (std::size_t i = 0; i < sizes_.size() && length > 0; ++i) {
      if (step.errors.back()[i] > telling_error * sizes_[i] && greatest_spread_ > 0) return;
      Vector polynomial = step.outputs[i].at(1);
      polynomial.resize(monomials.size());
      add_scaled(polynomial, -value_at(derivative(step.outputs[i].terms[0]), 1) / length, delay);
      const double spread = sum_norm(Row(polynomial).subspan(1)) / sizes_[i];
      if (spread <= greatest_spread_) continue;
      greatest_spread_ = spread;
      set_direction(polynomial, monomials);
    }
  }

  void set_direction(Row polynomial, const Monomials& monomials) {
    result_.split_scores.assign(monomials.unknowns(), 0);
    result_.direction.assign(monomials.unknowns(), 0);
    for (std::size_t term = 1; term < polynomial.size(); ++term) {
      if (term <= monomials.unknowns()) result_.direction[term - 1] = polynomial[term];
      for (std::size_t j = 0; j < monomials.unknowns(); ++j)
        result_.split_scores[j] += monomials.exponents()[term][j] * std::abs(polynomial[term]);
    }
    if (sum_norm(result_.direction) < sum_norm(result_.split_scores) / 2) result_.direction.clear();
  }

  bool is_within(const InvariantFamily& family, const OutputStep& step, Interval part) {
    if (step.switches == nullptr) return false;
    const StepPart own = part_of(step, part);
    return family.holds({[&](Row row) { return own.highest(row); },
                         [&](const Segments& segments) { return form_.switches_of(segments) == *step.switches; }});
  }

  bool has_arrived(std::size_t f, const OutputStep& step) {
    const InvariantFamily& family = families_[f];
    if (family.is_empty()) return false;
    if (!family.orbit()) return is_within(family, step, {1, 1});
    if (family.orbit()->section) return crosses_section(f, step);
    const Interval start = step.time.monomials->range(step.time.at(-1));
    return start.low >= first_look_ * (1 - 1e-12) && family.is_due(start) && is_within(family, step, {-1, -1});
  }

  /// All were below the section, and were within the rows for as long as some may have been on it.
  bool crosses_section(std::size_t f, const OutputStep& step) {
    const InvariantFamily& family = families_[f];
    const auto side = [&](Interval part) {
      return part_of(step, part).range(*family.orbit()->section) - Interval::around(family.level(), 0);
    };
    const std::size_t parts = side({-1, 1}).contains(0) ? parts_at_section : 1;
    for (std::size_t k = 0; k < parts; ++k) {
      const auto count = static_cast<double>(parts);
      const Interval part = Interval::around((2 * static_cast<double>(k) + 1) / count - 1, 1 / count);
      const Interval own = side(part);
      if (own.low > 0 && is_below_[f]) return true;
      is_below_[f] = own.high < 0 || (is_below_[f] && is_within(family, step, part));
    }
    return false;
  }

  const FeedbackForm& form_;
  const Condition& infeasible_;
  const Vector& sizes_;
  const std::vector<InvariantFamily>& families_;
  const std::vector<Vector>& constants_;
  double first_look_;
  std::vector<bool> is_below_;  ///< for each family of an oscillator
  Classification result_;
  bool is_over_ = false;
  double greatest_spread_ = 0;
  double deepest_ = -infinity;
  double work_ = 0;
};

}  // namespace

PolynomialClassifier::PolynomialClassifier(const System& system, const std::vector<Form>& outputs,
                                           const Condition& infeasible, const Vector& sizes, const Budget& budget)
    : form_(system, outputs), infeasible_(infeasible), sizes_(sizes), budget_(budget) {}

Classification PolynomialClassifier::classify(const InitialSet& set, const Segments& segments,
                                              const std::vector<InvariantFamily>& families, Times times,
                                              double tolerance) const {
  const Monomials monomials(set.dimension(), first_effort(set.dimension()).terms);
  const std::size_t n = form_.states();
  PolynomialStart start{.errors = Matrix(0, n), .radii = Vector(n), .segments = segments};
  for (std::size_t i = 0; i < set.c.size(); ++i) {
    Vector& own = (i < n ? start.states : start.constants).emplace_back(1, set.c[i]);
    own.insert(own.end(), set.M.row(i).begin(), set.M.row(i).end());
    if (i < n) own.resize(monomials.size());
  }
  FateObserver observer(form_, infeasible_, sizes_, families, start.constants, times.first_look);
  ResidualProblem problem{&form_, sizes_, times.stop, &monomials, tolerance, infinity, most_work_for_box};
  problem.retimes =
      std::ranges::any_of(families, [](const InvariantFamily& own) { return own.orbit() && own.orbit()->section; });
  return observer.conclude(enclose_by_residuals(problem, start, observer, budget_), monomials.degree());
}

}  // namespace setspice::analysis
