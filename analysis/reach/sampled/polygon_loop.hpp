#pragma once

#include "analysis/reach/sampled/no_update_limits.hpp"
#include "pwa/sets/polygon.hpp"

/// The inner loop of a PolygonKernel, and what it works on. It neither allocates nor throws.
namespace setspice::analysis::kernel {

/// A function of the states, with each coefficient in all lanes.
struct alignas(sizeof(pwa::Pack)) Affine {
  std::array<pwa::Stored, pwa::Polygon::most_states> slope{};
  pwa::Stored offset{};
  std::size_t state = never;  ///< if it is just that state
};

/// A mode.
struct ModeTable {
  static constexpr std::size_t most_guards = 16;

  /// Where a guard leads.
  struct Transition {
    const ModeTable* beyond = nullptr;  ///< null until it is opened
    std::uint32_t back = 0;             ///< the bit of the same face in the mode beyond
    std::uint32_t before = 0;           ///< the bits of the guards that are the same there
    bool is_open = false;               ///< the face itself is beyond
  };

  std::array<Affine, pwa::Polygon::most_states> step;
  std::array<Affine, NoUpdateLimits::most_outputs> outputs;
  std::array<Affine, most_guards> guards;
  std::array<Transition, most_guards> transitions;
  const SampledMode* mode = nullptr;
  std::size_t guard_count = 0;
  /// Whether the outputs are the states, and each guard bounds one state. A box is then clearly within the cell.
  bool is_box = false;
  std::array<double, pwa::Polygon::most_states> floor{};
  std::array<double, pwa::Polygon::most_states> ceiling{};
};

struct PolygonBranch {
  pwa::Polygon polygon{};
  const ModeTable* table = nullptr;
  std::size_t step = 0;
  // At this step:
  std::uint32_t met = 0;    ///< a bit for each guard that it was cut by
  std::uint32_t moves = 0;  ///< through transitions
  bool is_counted = false;
};

struct KernelState {
  Bands* bands = nullptr;
  std::size_t first_step = 0;  ///< of the bands
  std::size_t last_step = 0;
  std::size_t states = 0;
  std::size_t outputs = 0;

  std::vector<PolygonBranch*> stack;  ///< with spare ones above the top
  std::size_t size = 0;
  std::size_t work = 0;
  std::size_t guard = 0;  ///< whose transition is closed
};

enum class Stop { pause, hands_back, at_closed_transition };

/// Until the stack is empty or full, a few thousand steps are taken, or the top needs help.
Stop run(KernelState& kernel_state, const NoUpdateLimits& inactive);

}  // namespace setspice::analysis::kernel
