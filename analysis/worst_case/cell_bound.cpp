#include "analysis/worst_case/cell_bound.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

/// The bound is convex in lambda, with a corner wherever a term changes its sign.
double best_multiplier(const AffineForm& objective, const AffineForm& constraint) {
  std::vector<std::pair<double, double>> corners;
  double slope = constraint.centre + constraint.remainder;
  for (std::size_t j = 0; j < constraint.terms.size(); ++j) {
    const double term = constraint.terms[j];
    const bool opposes = objective.term(j) * term < 0;
    slope += opposes ? -std::abs(term) : std::abs(term);
    if (opposes) corners.emplace_back(-objective.term(j) / term, 2 * std::abs(term));
  }
  std::ranges::sort(corners);
  double multiplier = 0;
  for (std::size_t k = 0; k < corners.size() && slope < 0; ++k) {
    multiplier = corners[k].first;
    slope += corners[k].second;
  }
  return multiplier;
}

AffineForm position_on(const Box& box, std::size_t axis, double direction) {
  Vector terms(box.size());
  terms[axis] = direction * box[axis].radius();
  return AffineForm::of(direction * box[axis].centre(), std::move(terms));
}

Box weights_of(const SweptQuantity& quantity, const Box& ranges) {
  const bool is_continuous = range_on(quantity.formula, ranges).is_continuous;
  Box weights;
  for (std::size_t i = 0; i < ranges.size(); ++i)
    weights.push_back(is_continuous ? enclose(quantity.formula.slope(i), ranges) : Interval::all());
  return weights;
}

void add_normalised(Vector& scores, Row more, double weight) {
  const double sum = sum_norm(more);
  for (std::size_t j = 0; sum > 0 && sum < infinity && j < more.size(); ++j)
    scores[j] += weight * std::abs(more[j]) / sum;
}

Interval WorstCaseContext::reference(std::size_t observable, const Interval& frequencies) const {
  const Vector& points = problem.points;
  const Vector& phases = references[observable];
  const auto above = [&](double frequency) {
    return static_cast<std::size_t>(std::ranges::upper_bound(points, frequency) - points.begin());
  };
  Interval range = Interval::none();
  for (const double end : {frequencies.low, frequencies.high}) {
    const std::size_t k = above(end);
    range.include(k == 0 ? phases.front()
                  : k == points.size()
                      ? phases.back()
                      : std::lerp(phases[k - 1], phases[k], (end - points[k - 1]) / (points[k] - points[k - 1])));
  }
  for (std::size_t k = above(frequencies.low); k < points.size() && points[k] < frequencies.high; ++k)
    range.include(phases[k]);
  return range;
}

}  // namespace setspice::analysis
