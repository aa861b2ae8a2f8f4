#include "analysis/reach/flowpipe/state_bounds.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// One side of one state. With a sign of -1, all is mirrored.
class BoundBuilder {
 public:
  BoundBuilder(ModeCache& mode_cache, ActiveModes& active_modes, std::size_t i, const TaylorModel& state, double sign,
               double top, double duration)
      : mode_cache_(mode_cache),
        active_modes_(active_modes),
        i_(i),
        state_(sign * state),
        sign_(sign),
        top_(top),
        duration_(duration) {}

  /// The first level is Euler's. If the rate changes its sign before that, the mode is stiff, and its root is sought.
  std::pair<double, double> run() {
    constexpr int most_secants = 4;
    std::pair near{top_, try_level(top_)};
    if (!std::isfinite(near.second) || near.second == 0) return {during_, at_end_};
    const double level = top_ + near.second * duration_;
    std::pair far{level, try_level(level)};
    for (int k = 0; k < most_secants && near.second * far.second < 0 && std::isfinite(far.second); ++k) {
      const double root = std::lerp(near.first, far.first, near.second / (near.second - far.second));
      const std::pair middle{root, try_level(root)};
      if (std::abs(middle.second) * duration_ < 1e-3 * std::abs(root - top_)) break;
      // The rate is piecewise linear, so the line through two points on one side finds its root there.
      const std::pair last = std::exchange(middle.second * near.second > 0 ? near : far, middle);
      const double beyond = std::lerp(last.first, middle.first, last.second / (last.second - middle.second));
      if (std::isfinite(beyond)) try_level(beyond);
    }
    return {during_, at_end_};
  }

 private:
  /// Returns the greatest rate beyond the level.
  double try_level(double level) {
    double rate = -infinity;
    for (ModeVisit& stay : active_modes_.stays) {
      ModeView& view = stay.whole ? *stay.whole : stay.view;
      if (view.is_empty) continue;
      const TaylorModel own = sign_ * mode_cache_.rates(view)[i_];
      view.point.given.push_back(level - state_);
      rate = std::max(rate, view.highest(own));
      mode_cache_.spend(500 + 40.0 * static_cast<double>(own.columns() * view.point.given.size()));
      view.point.given.pop_back();
    }
    const double start = std::max(level, top_);
    const double rounding = 1e-13 * std::abs(start);
    during_ = std::min(during_, start + std::max(rate, 0.0) * duration_ + rounding);
    at_end_ = std::min(at_end_, std::max(level, start + rate * duration_) + rounding);
    return rate;
  }

  ModeCache& mode_cache_;
  ActiveModes& active_modes_;
  std::size_t i_;
  TaylorModel state_;
  double sign_;
  double top_;
  double duration_;
  double during_ = infinity;
  double at_end_ = infinity;
};

}  // namespace

StateBound state_bound_of(ModeCache& mode_cache, ActiveModes& active_modes, std::size_t i, const TaylorModel& state,
                          const Interval& start, double duration) {
  const auto [high, last_high] = BoundBuilder(mode_cache, active_modes, i, state, 1, start.high, duration).run();
  const auto [low, last_low] = BoundBuilder(mode_cache, active_modes, i, state, -1, -start.low, duration).run();
  return {{-low, high}, {-last_low, last_high}};
}

}  // namespace setspice::analysis
