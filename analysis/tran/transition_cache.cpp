#include "analysis/tran/transition_cache.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

void TransitionCache::advance(double duration, double end, std::span<double> point) {
  if (!(duration > 0)) return;
  // Late in a run, the rounding of the time is a visible share of a steep edge.
  const double tolerance = std::min(4e-16 * end, 1e-7 * duration);
  const auto is_same = [&](double other) { return std::abs(duration - other) <= tolerance; };
  const auto slot = static_cast<std::size_t>(std::ranges::find_if(durations_, is_same) - durations_.begin());
  if (slot < slots && transitions_[slot].transition.rows() > 0) {
    for (std::size_t i = 0; i < point.size(); ++i) next_[i] = dot(transitions_[slot].transition.row(i), point);
    std::ranges::copy(next_, point.begin());
    return;
  }
  const double level = std::ldexp(flow_->duration(0), std::ilogb(duration * 1.5 / flow_->duration(0)));
  flow_->advance(is_same(level) ? level : duration, point);
  if (point.size() >= Profile::large) return;
  if (slot == slots) {
    durations_[oldest_] = duration;
    transitions_[oldest_] = {};
    oldest_ = (oldest_ + 1) % slots;
  } else if (++transitions_[slot].uses > 4 * point.size()) {  // about what the matrix costs
    transitions_[slot].transition = flow_->transition(is_same(level) ? level : durations_[slot]);
  }
}

}  // namespace setspice::analysis
