#include "analysis/reach/sampled/polygon_kernel.hpp"

#include <deque>

#include "analysis/reach/sampled/polygon_loop.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using namespace kernel;

/// The state that the slope depends on, if there is just one.
std::optional<std::size_t> only_state_of(Row slope) {
  if (std::ranges::count(slope, 0.0) + 1 != std::ssize(slope)) return {};
  return std::ranges::find_if(slope, [](double a) { return a != 0; }) - slope.begin();
}

Affine affine_of(const AffineMap& map, std::size_t row, Row w) {
  Affine affine;
  affine.offset.pack += map.offset(row, w);
  const Row slope = map.slope(row);
  for (std::size_t j = 0; j < slope.size(); ++j) affine.slope[j].pack += slope[j];
  if (const auto j = only_state_of(slope); j && slope[*j] == 1 && map.offset(row, w) == 0) affine.state = *j;
  return affine;
}

/// Narrows the table's box to where a guard is clearly met. False if it depends on several states.
bool fence_in(ModeTable& table, Row slope, double offset) {
  const auto state = only_state_of(slope);
  if (!state) return false;
  const std::size_t j = *state;
  const double side = -offset / slope[j];
  const double room = 1e-9 * std::abs(side) + 1e-300;
  if (slope[j] > 0) table.ceiling[j] = std::min(table.ceiling[j], side - room);
  if (slope[j] < 0) table.floor[j] = std::max(table.floor[j], side + room);
  return true;
}

}  // namespace

struct PolygonKernel::Workspace {
  const SampledSystem& system;
  KernelState kernel_state;
  std::deque<PolygonBranch> polygon_branches;
  std::map<const SampledMode*, ModeTable> tables;

  /// Null if the mode has too many guards.
  ModeTable* table_of(const SampledMode& mode) {
    if (mode.exits().size() > ModeTable::most_guards) return nullptr;
    ModeTable& table = tables[&mode];
    if (table.mode != nullptr) return &table;
    const Substep substep = system.schedule().substep(0);
    AffineMap scratch;
    const AffineMap& step = system.step(mode, substep, scratch);
    for (std::size_t i = 0; i < step.size(); ++i) table.step[i] = affine_of(step, i, substep.w);
    const AffineMap& watch = system.watch(mode, substep, scratch);
    for (std::size_t i = 0; i < watch.size(); ++i)
      (i < system.outputs() ? table.outputs[i] : table.guards[i - system.outputs()]) = affine_of(watch, i, substep.w);
    table.guard_count = mode.exits().size();
    const std::size_t n = system.states();
    table.is_box = n >= 2 && system.outputs() == n && kernel_state.bands->low.columns() == n;
    table.floor.fill(-infinity);
    table.ceiling.fill(infinity);
    for (std::size_t i = 0; table.is_box && i < watch.size(); ++i)
      table.is_box = i < n ? table.outputs[i].state == i : fence_in(table, watch.slope(i), watch.offset(i, substep.w));
    table.mode = &mode;
    return &table;
  }

  /// False if the cell beyond does not simply begin where this one ends.
  bool open_transition(const SampledMode& mode, std::size_t guard) {
    const SampledMode* next = system.neighbour(mode, guard);
    if (next == nullptr || !SampledSystem::shares_face(mode, guard)) return false;
    const Exit& exit = mode.exits()[guard];
    ModeTable::Transition& transition = tables[&mode].transitions[guard];
    transition = {table_of(*next), 0, (1U << mode.first_of_group(guard)) - 1, exit.strict};
    for (std::size_t r = 0; transition.beyond != nullptr && r < next->exits().size(); ++r) {
      const Exit& back = next->exits()[r];
      if (back.selector == exit.selector && back.next == mode.segments()[exit.selector]) transition.back = 1U << r;
    }
    return transition.beyond != nullptr;
  }

  void make_room() {
    while (kernel_state.stack.size() < kernel_state.size + 4)
      kernel_state.stack.push_back(&polygon_branches.emplace_back());
  }
};

bool PolygonKernel::suits(const SampledSystem& system, const ExplorationQuery& question) {
  return system.schedule().is_steady() && !system.is_coupled() && !system.model().is_discrete && !question.tabulates &&
         system.states() <= Polygon::most_states && system.outputs() > 0 &&
         system.outputs() <= NoUpdateLimits::most_outputs;
}

PolygonKernel::PolygonKernel(const SampledSystem& system, Bands& bands, std::size_t first_step)
    : track_(new Workspace{system, {&bands, first_step, system.steps(), system.states(), system.outputs()}}) {}

PolygonKernel::~PolygonKernel() = default;

bool PolygonKernel::is_empty() const { return track_->kernel_state.size == 0; }
void PolygonKernel::clear() { track_->kernel_state.size = 0; }
std::size_t PolygonKernel::step() const { return track_->kernel_state.stack[track_->kernel_state.size - 1]->step; }

bool PolygonKernel::fits(const VertexPiece& piece) {
  Polygon polygon{};
  return piece.write_to(polygon);
}

bool PolygonKernel::take(const Branch<VertexPiece>& branch) {
  track_->make_room();
  PolygonBranch& polygon_branch = *track_->kernel_state.stack[track_->kernel_state.size];
  if (!branch.piece.write_to(polygon_branch.polygon)) return false;
  polygon_branch.table = track_->table_of(*branch.mode);
  polygon_branch.step = branch.substep;
  polygon_branch.met = polygon_branch.moves = 0;
  polygon_branch.is_counted = false;
  track_->kernel_state.size += polygon_branch.table != nullptr ? 1 : 0;
  return polygon_branch.table != nullptr;
}

bool PolygonKernel::run(const NoUpdateLimits& inactive, std::size_t& work, Branch<VertexPiece>& branch) {
  KernelState& kernel_state = track_->kernel_state;
  track_->make_room();
  const Stop stop = kernel::run(kernel_state, inactive);
  work += std::exchange(kernel_state.work, 0);
  if (stop == Stop::pause) return false;
  const PolygonBranch& polygon_branch = *kernel_state.stack[kernel_state.size - 1];
  if (stop == Stop::at_closed_transition && track_->open_transition(*polygon_branch.table->mode, kernel_state.guard))
    return false;
  --kernel_state.size;
  branch.piece.read_from(polygon_branch.polygon);
  branch.mode = polygon_branch.table->mode;
  branch.substep = polygon_branch.step;
  return true;
}

}  // namespace setspice::analysis
