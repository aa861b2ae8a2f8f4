#pragma once

#include "analysis/reach/modes/mode_cache.hpp"
#include "pwa/sets/box.hpp"

namespace setspice::analysis {

/// Over some box, the rates and then the outputs lie within `errors` of slopes u + shifts.
struct LocalInclusion {
  pwa::Matrix slopes;
  pwa::Vector shifts;
  pwa::Vector errors;

  pwa::Interval range(std::size_t row, const pwa::Box& box) const {
    return range_over(slopes.row(row), shifts[row], box).widened(errors[row]);
  }
};

/// A system as a differential inclusion over u, which runs from 0 to 1 across a frame of its dynamic states. It covers
/// every mode whose guards allow it, whatever is remembered, and every blend of them.
class DifferentialInclusion {
 public:
  /// `unknowns` are the ranges of the tolerances and the inputs. Throws a Refusal.
  DifferentialInclusion(const pwa::System& system, pwa::Box frame, pwa::Box unknowns);
  DifferentialInclusion(const DifferentialInclusion&) = delete;
  DifferentialInclusion& operator=(const DifferentialInclusion&) = delete;
  ~DifferentialInclusion() = default;

  /// Nothing if a law has no enclosure there.
  std::optional<LocalInclusion> over(const pwa::Box& box);
  bool has_unknowns() const { return !unknowns_.empty(); }
  /// How many modes have been looked at.
  std::size_t work() const { return work_; }

 private:
  PointEnclosure point_of(const pwa::Box& box) const;
  LocalInclusion local_of(const ModeView& view, const pwa::Box& box) const;

  pwa::Box frame_;
  pwa::Box unknowns_;
  EnclosureContext setting_;
  ModeCache mode_cache_;
  std::vector<CachedMode*> cells_;
  std::size_t work_ = 0;
};

}  // namespace setspice::analysis
