#include "analysis/reach/residual/step_control.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr double least_steps = 40;
/// As shares of the run.
constexpr double first_step = 1e-4;
constexpr double shortest_step = 1e-13;
/// Shorter steps are not worth it once what they would lessen is this share of what they would not, or the second
/// share of the error so far.
constexpr double length_share = 0.3;
constexpr double share_of_error = 0.003;
/// A step is rejected if it errs by this many times what was allowed, or its estimate by the second figure.
constexpr double rejection = 2;
constexpr double estimate_margin = 10;
/// So is one whose curves cost this many times as much for its length as the last step's, as long as each try costs
/// less than this share of the one before.
constexpr double curve_growth = 3;
constexpr double curve_gain = 0.5;
constexpr double shortening_for_curves = 2.5;
constexpr double greatest_growth = 5;
/// The error of a step follows this power of its length, at best.
constexpr double order = 5;
/// A failure counts this much less with each step since.
constexpr double failure_memory = 0.9;
constexpr double most_recent_failures = 4;

}  // namespace

StepControl::StepControl(double stop, double tolerance)
    : stop_(stop), shortest_(shortest_step * stop), least_tolerance_(tolerance), length_(first_step * stop) {}

double StepControl::begin(double longest, double error) {
  rejections_ = 0;
  rejected_curve_rate_ = infinity;
  if (const auto known = first_lengths_.find(crossing_); known != first_lengths_.end()) length_ = known->second;
  length_ = std::min({length_, stop_ / least_steps, longest});
  const double beside_others = length_share * lasting_costs_ / std::max(steps_, least_steps);
  return tolerance_ = std::max(least_tolerance_, std::min(beside_others, share_of_error * error));
}

bool StepControl::passes_estimate(const Step& step) {
  excess_ = step.estimated_defect / std::max(tolerance_, floor_) / estimate_margin;
  return excess_ <= rejection || is_shortest(step.length);
}

bool StepControl::passes(const Step& step, const ResidualCosts& costs) {
  floor_ = length_share * (costs.by_truncation + costs.by_kinks);
  excess_ = costs.by_length / std::max(tolerance_, step.has_converged ? floor_ : 0);
  // Whether a shorter step would lessen what the curves cost is found by trying.
  const double rate = costs.by_curves / step.length;
  if (costs.by_curves > tolerance_ && rate > curve_growth * curve_rate_ && rate < curve_gain * rejected_curve_rate_) {
    excess_ = std::max(excess_, std::pow(shortening_for_curves, order));
    rejected_curve_rate_ = rate;
  }
  return excess_ <= rejection || is_shortest(step.length);
}

void StepControl::fail() {
  excess_ = infinity;
  ++failures_;
}

bool StepControl::keeps_failing() const { return failures_ > most_recent_failures; }

/// A stiff transient costs the same at any length that does not resolve it, so each rejection shortens more.
void StepControl::reject(double length) {
  const Interval shares = rejections_ == 0   ? Interval{0.25, 0.7}
                          : rejections_ == 1 ? Interval{0.1, 0.7}
                                             : Interval{0.1, 0.3};
  length_ = length * std::clamp(std::isnan(excess_) ? 0 : 0.9 * std::pow(excess_, -1 / order), shares.low, shares.high);
  ++rejections_;
}

void StepControl::accept(const Step& step, const ResidualCosts& costs) {
  const double growth = std::min(greatest_growth, std::pow(std::max(excess_, 1e-9), -1 / order));
  const bool was_cut_short = step.length < length_ && excess_ < 1;
  length_ = std::max(was_cut_short ? length_ : 0, growth * step.length);
  if (costs.by_curves > tolerance_) length_ = std::min(length_, 2 * step.length);
  curve_rate_ = costs.by_curves / step.length;
  lasting_costs_ += costs.by_truncation + costs.by_kinks;
  ++steps_;
  failures_ *= failure_memory;
  if (crossing_) first_lengths_[crossing_] = length_;
  crossing_.reset();
  if (step.crossing) crossing_.emplace(step.part, step.crossing->kind, step.crossing->index, step.crossing->sign);
}

}  // namespace setspice::analysis
