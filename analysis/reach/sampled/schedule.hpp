#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "analysis/runtime/budget.hpp"
#include "pwa/system.hpp"

namespace setspice::analysis {

/// A step, or the part of one between two breaks of a drive or edges of a clock.
struct Substep {
  std::size_t step = 0;
  bool is_sample = true;       ///< it starts its step
  bool picks = true;           ///< the cell is picked at its start
  std::uint32_t duration = 0;  ///< which of the schedule's durations it has
  std::uint32_t phase = 0;     ///< which of the schedule's phases it is in
  pwa::Row w;                  ///< the drives at its start
  pwa::Row jump;               ///< how they changed just before, if that moves a state; its first entry is 1
};

/// What is known in advance of a sampled run: the drives, and the switches that only they drive.
class Schedule {
 public:
  Schedule(const pwa::System& system, double step, std::size_t steps, const Budget& budget);
  Schedule(const Schedule&) = delete;
  Schedule& operator=(const Schedule&) = delete;
  ~Schedule() = default;

  double step() const { return step_; }
  std::size_t steps() const { return steps_; }
  /// Whether every step is like every other.
  bool is_steady() const { return substeps_.empty(); }

  /// The last substep is the last sample, and has no length.
  Substep substep(std::size_t index) const {
    return is_steady() ? Substep{.step = index, .w = drives_} : substeps_[index];
  }
  /// The same without a copy. `steady` is any substep of this schedule, and may be changed into the one asked for.
  const Substep& substep(std::size_t index, Substep& steady) const {
    steady.step = index;
    return is_steady() ? steady : substeps_[index];
  }
  std::size_t first_substep(std::size_t step) const { return is_steady() ? step : samples_[step]; }

  const pwa::Vector& durations() const { return durations_; }
  const std::vector<bool>& clocked() const { return clocked_; }
  /// Each has the segments of the clocked selectors. Its other entries mean nothing.
  const std::vector<pwa::Segments>& phases() const { return phases_; }

 private:
  struct Edge {
    double time;
    std::uint32_t phase;
  };
  std::vector<Edge> find_edges(const pwa::System& system, const Budget& budget);
  std::uint32_t number_of(double duration, std::map<double, std::uint32_t>& numbers);
  void lay_out(const pwa::System& system, const std::vector<Edge>& edges, const Budget& budget);

  double step_;
  std::size_t steps_;
  std::vector<bool> clocked_;
  std::vector<pwa::Segments> phases_;
  pwa::Vector durations_;
  pwa::Vector drives_;
  std::vector<Substep> substeps_;
  std::vector<std::size_t> samples_;
};

}  // namespace setspice::analysis
