#pragma once

#include <atomic>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "analysis/reach/sampled/schedule.hpp"
#include "pwa/flow.hpp"
#include "pwa/sets/affine_map.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// A mode as the sampled model sees it.
class SampledMode {
 public:
  const pwa::Mode& mode() const { return *mode_; }
  const pwa::Segments& segments() const { return mode_->segments; }
  /// One for each guard that is not clocked.
  const std::vector<pwa::Exit>& exits() const { return exits_; }
  /// The first guard of the same group of selectors. Those before it stay as they are when this one is left by.
  std::size_t first_of_group(std::size_t guard) const { return group_starts_[guard]; }

 private:
  friend class SampledSystem;
  template <class T>
  using Slots = std::vector<std::atomic<const T*>>;

  const pwa::Mode* mode_ = nullptr;
  std::vector<pwa::Exit> exits_;
  std::vector<std::size_t> group_starts_;
  pwa::AffineMap watch_;
  // These are filled in when they are first needed.
  mutable Slots<SampledMode> neighbours_;
  mutable std::vector<std::atomic<bool>> shares_face_;
  mutable Slots<SampledMode> in_phase_;
  mutable Slots<pwa::AffineMap> steps_;
  mutable std::optional<pwa::Flow> flow_;
};

/// The piecewise-affine system x+ = A x + B w: at each sample the states pick a cell, whose equations are then
/// integrated exactly. Inputs are states that stand still, and are set anew at each sample. Any thread may use it.
class SampledSystem {
 public:
  /// The system has no smooth laws. `inputs` is the set that its inputs may take.
  SampledSystem(const pwa::System& system, double step, std::size_t steps, pwa::InitialSet inputs,
                const Budget& budget);

  const pwa::System& system() const { return *system_; }
  const pwa::Model& model() const { return system_->model(); }
  const Schedule& schedule() const { return schedule_; }
  std::size_t steps() const { return schedule_.steps(); }
  std::size_t states() const { return system_->layout().states(); }
  std::size_t outputs() const { return system_->outputs(); }
  /// Whether the guards of some selectors depend on each other's segments.
  bool is_coupled() const { return coupled_; }
  /// Whether the selector's segment is a part of the state.
  bool remembers(std::size_t selector) const {
    return system_->structure().remembered[selector] && !schedule_.clocked()[selector];
  }

  /// Null if the segments have no solution at a general state.
  const SampledMode* mode(const pwa::Segments& asked) const;
  /// A mode to begin a search from, which is this one if it exists.
  const SampledMode& first_mode(const pwa::Segments& segments) const;
  /// The mode with the clocked segments of the substep.
  const SampledMode& in_phase(const SampledMode& mode, const Substep& substep) const {
    if (mode.in_phase_.empty()) return mode;
    const SampledMode* known = mode.in_phase_[substep.phase].load(std::memory_order_acquire);
    return known != nullptr ? *known : find_in_phase(mode, substep.phase);
  }
  /// The mode that a guard leads to, if it exists.
  const SampledMode* neighbour(const SampledMode& mode, std::size_t guard) const {
    const SampledMode* known = mode.neighbours_[guard].load(std::memory_order_acquire);
    return known != nullptr ? known : find_neighbour(mode, guard);
  }
  /// Whether the neighbour that a guard leads to has the same plane as its guard back, as on any curve without a fold.
  /// The neighbour must have been asked for.
  static bool shares_face(const SampledMode& mode, std::size_t guard) {
    return mode.shares_face_[guard].load(std::memory_order_relaxed);
  }
  /// The next mode to try where a guard of the last one tried is broken. If none is left, it is null where the model
  /// surely has a solution, so that rounding is to blame; otherwise it throws a Refusal.
  const SampledMode* leave(const std::vector<const SampledMode*>& tried, std::size_t guard) const;

  /// The outputs, then the guards. Where a tolerance scales a drive, the map is made in `scratch`.
  const pwa::AffineMap& watch(const SampledMode& mode, const Substep& substep, pwa::AffineMap& scratch) const {
    return scaled_ ? fold(mode.watch_, substep.w, scratch) : mode.watch_;
  }
  /// The states at the end of the substep.
  const pwa::AffineMap& step(const SampledMode& mode, const Substep& substep, pwa::AffineMap& scratch) const {
    const pwa::AffineMap* known = mode.steps_[substep.duration].load(std::memory_order_acquire);
    const pwa::AffineMap& map = known != nullptr ? *known : make_step(mode, substep.duration);
    return scaled_ ? fold(map, substep.w, scratch) : map;
  }
  /// The states after a substep's jump, as a map of the states and the jump.
  const pwa::AffineMap& state_jump(const Substep& substep, pwa::AffineMap& scratch) const {
    return scaled_ ? fold(state_jump_, substep.jump, scratch) : state_jump_;
  }

  const pwa::InitialSet& inputs() const { return inputs_; }
  bool has_inputs() const { return !inputs_.c.empty(); }
  /// New inputs u make the states clear_inputs(x) + input_gain() u. The map takes no drives but the constant 1.
  const pwa::AffineMap& clear_inputs() const { return clear_inputs_; }
  const pwa::Matrix& input_gain() const { return input_gain_; }

  /// Those that were needed so far, ordered by their segments.
  std::vector<const SampledMode*> known_modes() const;

 private:
  const SampledMode& find_in_phase(const SampledMode& mode, std::size_t phase) const;
  const SampledMode* find_neighbour(const SampledMode& mode, std::size_t guard) const;
  const SampledMode* search(std::vector<pwa::Segments> tried, const pwa::Exit* exit) const;
  const pwa::AffineMap& make_step(const SampledMode& mode, std::size_t duration) const;
  const pwa::AffineMap& fold(const pwa::AffineMap& map, pwa::Row w, pwa::AffineMap& scratch) const;

  const pwa::System* system_;
  Schedule schedule_;
  bool coupled_;
  bool scaled_;
  pwa::AffineMap state_jump_;
  pwa::InitialSet inputs_;
  pwa::AffineMap clear_inputs_;
  pwa::Matrix input_gain_;

  mutable std::mutex mutex_;
  mutable std::map<pwa::Segments, std::unique_ptr<SampledMode>> modes_;
  mutable std::deque<pwa::AffineMap> maps_;
};

}  // namespace setspice::analysis
