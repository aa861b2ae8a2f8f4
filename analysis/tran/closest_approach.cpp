#include "analysis/tran/closest_approach.hpp"

#include <algorithm>

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The outputs are looked at so often that they are straight to within this share of their range.
constexpr double straightness = 1e-4;

class ApproachFinder {
 public:
  ApproachFinder(Trajectory& trajectory, const Condition& condition, Window window, const Condition& infeasible)
      : trajectory_(trajectory),
        condition_(condition),
        window_(window),
        infeasible_(infeasible),
        sizes_(trajectory.system().outputs()) {}

  ClosestApproach run() {
    double before = 0;
    trajectory_.trace(sizes_.size(), straightness, 200'000, [&](const Arc& arc, double time) {
      for (const double edge : {window_.from, window_.to}) {
        if (before < edge && edge < time) go_to(arc, edge);
      }
      go_to(arc, before = time);
    });
    const double noise = trajectory_.system().model().laws.empty() ? 1e-9 : 1e-6;
    result_.is_clear = result_.is_clear || result_.depth > (sizes_.empty() ? 0 : noise * sizes_[result_.output]);
    result_.may_meet = result_.may_meet || has_ended_ || !trajectory_.failure().empty();
    return result_;
  }

 private:
  struct Sample {
    double time = 0;
    Vector outputs;
  };

  /// A sliding arc counts on the side that goes deeper.
  Sample sample(const Arc& arc, double time) {
    Sample deepest{time};
    for (const Trajectory::Side& side : trajectory_.sides(arc, time)) {
      const Row outputs = trajectory_.outputs(arc, time, side);
      if (deepest.outputs.empty() || condition_.depth(outputs) > condition_.depth(deepest.outputs))
        deepest.outputs.assign(outputs.begin(), outputs.end());
    }
    return deepest;
  }

  void go_to(const Arc& arc, double time) {
    Sample here = sample(arc, time);
    for (std::size_t i = 0; i < sizes_.size(); ++i) sizes_[i] = std::max(sizes_[i], std::abs(here.outputs[i]));
    has_ended_ = has_ended_ || !is_finite(here.outputs) || (time <= window_.to && is_infeasible(here.outputs));
    if (has_ended_ || time < window_.from || time > window_.to) return;
    look(here);
    const Sample& last = &arc == last_arc_ ? last_ : here;
    const bool is_discrete = trajectory_.system().model().is_discrete;
    result_.may_meet = result_.may_meet || condition_.holds([&](std::size_t i, bool /*strict*/) {
      return std::min(last.outputs[i], here.outputs[i]) <= (is_discrete ? 1e-12 : 2 * straightness) * sizes_[i];
    });
    if (arc.mode->held.rows() == 0) {  // two samples of a sliding arc may be of different sides
      look_between(arc, last, here);
      find_peak(arc, last, here);
    }
    last_ = std::move(here);
    last_arc_ = &arc;
  }

  bool is_infeasible(Row outputs) const {
    const double depth = infeasible_.depth(outputs);
    return depth == infinity || (depth > 0 && depth > 1e-9 * sizes_[infeasible_.deciding_output(outputs)]);
  }

  void look(const Sample& at) {
    const double depth = condition_.depth(at.outputs);
    if (depth <= result_.depth) return;
    result_ = {depth,
               at.time,
               condition_.contains(at.outputs),
               result_.is_clear,
               result_.may_meet,
               condition_.deciding_output(at.outputs),
               result_.meets ? std::min(result_.first, at.time) : at.time};
  }

  /// A thin condition can be passed between two samples, each of which misses it on another side.
  void look_between(const Arc& arc, const Sample& a, const Sample& b) {
    const auto reaches = [&](std::size_t i, bool /*strict*/) { return std::min(a.outputs[i], b.outputs[i]) <= 0; };
    if (result_.depth > 0 || result_.is_clear || !condition_.holds(reaches) || condition_.depth(a.outputs) >= 0 ||
        condition_.depth(b.outputs) >= 0)
      return;
    if (b.time - a.time <= 1e-14 * b.time) {  // it has no width, so only its closed faces are met
      if (!condition_.holds([&](std::size_t i, bool strict) {
            return strict ? std::max(a.outputs[i], b.outputs[i]) < 0 : reaches(i, false);
          }))
        return;
      result_ = {0, b.time, true, true, true, condition_.deciding_output(b.outputs)};
      return;
    }
    const Sample middle = sample(arc, (a.time + b.time) / 2);
    look(middle);
    if (condition_.depth(middle.outputs) == 0 && condition_.contains(middle.outputs)) result_.is_clear = true;
    look_between(arc, a, middle);
    look_between(arc, middle, b);
  }

  /// Where one half-space takes over from another, the depth has a peak that no straight output shows.
  void find_peak(const Arc& arc, const Sample& a, const Sample& b) {
    if (condition_.deciding_output(a.outputs) == condition_.deciding_output(b.outputs) ||
        b.time - a.time <= 1e-12 * b.time)
      return;
    Vector least(a.outputs.size());
    std::ranges::transform(a.outputs, b.outputs, least.begin(), [](double x, double y) { return std::min(x, y); });
    if (!(condition_.depth(least) > result_.depth + 1e-4 * std::abs(result_.depth)) && result_.depth > -infinity)
      return;
    const Sample middle = sample(arc, (a.time + b.time) / 2);
    if (!is_finite(middle.outputs) || is_infeasible(middle.outputs)) return;
    look(middle);
    find_peak(arc, a, middle);
    find_peak(arc, middle, b);
  }

  Trajectory& trajectory_;
  const Condition& condition_;
  Window window_;
  const Condition& infeasible_;
  Vector sizes_;
  Sample last_;
  const Arc* last_arc_ = nullptr;
  bool has_ended_ = false;
  ClosestApproach result_;
};

}  // namespace

ClosestApproach closest_approach(Trajectory& trajectory, const Condition& condition, Window window,
                                 const Condition& infeasible) {
  return ApproachFinder(trajectory, condition, window, infeasible).run();
}

}  // namespace setspice::analysis
