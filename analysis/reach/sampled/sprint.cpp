#include "analysis/reach/sampled/sprint.hpp"

#include <deque>

#include "analysis/reach/sampled/sprint_kernel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using namespace sprinting;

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
bool fence_in(Table& table, Row slope, double offset) {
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

struct Sprint::Track {
  const SampledSystem& system;
  Course course;
  std::deque<Runner> runners;
  std::map<const SampledMode*, Table> tables;

  /// Null if the mode has too many guards.
  Table* table_of(const SampledMode& mode) {
    if (mode.exits().size() > Table::most_guards) return nullptr;
    Table& table = tables[&mode];
    if (table.mode != nullptr) return &table;
    const Leg leg = system.schedule().leg(0);
    AffineMap scratch;
    const AffineMap& step = system.step(mode, leg, scratch);
    for (std::size_t i = 0; i < step.size(); ++i) table.step[i] = affine_of(step, i, leg.w);
    const AffineMap& watch = system.watch(mode, leg, scratch);
    for (std::size_t i = 0; i < watch.size(); ++i)
      (i < system.outputs() ? table.outputs[i] : table.guards[i - system.outputs()]) = affine_of(watch, i, leg.w);
    table.guard_count = mode.exits().size();
    const std::size_t n = system.states();
    table.is_box = n >= 2 && system.outputs() == n && course.bands->low.columns() == n;
    table.floor.fill(-infinity);
    table.ceiling.fill(infinity);
    for (std::size_t i = 0; table.is_box && i < watch.size(); ++i)
      table.is_box = i < n ? table.outputs[i].state == i : fence_in(table, watch.slope(i), watch.offset(i, leg.w));
    table.mode = &mode;
    return &table;
  }

  /// False if the cell beyond does not simply begin where this one ends.
  bool open_door(const SampledMode& mode, std::size_t guard) {
    const SampledMode* next = system.neighbour(mode, guard);
    if (next == nullptr || !SampledSystem::shares_face(mode, guard)) return false;
    const Exit& exit = mode.exits()[guard];
    Table::Door& door = tables[&mode].doors[guard];
    door = {table_of(*next), 0, (1U << mode.first_of_group(guard)) - 1, exit.strict};
    for (std::size_t r = 0; door.beyond != nullptr && r < next->exits().size(); ++r) {
      const Exit& back = next->exits()[r];
      if (back.selector == exit.selector && back.next == mode.segments()[exit.selector]) door.back = 1U << r;
    }
    return door.beyond != nullptr;
  }

  void make_room() {
    while (course.stack.size() < course.size + 4) course.stack.push_back(&runners.emplace_back());
  }
};

bool Sprint::suits(const SampledSystem& system, const Question& question) {
  return system.schedule().is_steady() && !system.is_coupled() && !system.model().is_discrete && !question.tabulates &&
         system.states() <= Polygon::most_states && system.outputs() > 0 && system.outputs() <= Calm::most_outputs;
}

Sprint::Sprint(const SampledSystem& system, Bands& bands, std::size_t first_step)
    : track_(new Track{system, {&bands, first_step, system.steps(), system.states(), system.outputs()}}) {}

Sprint::~Sprint() = default;

bool Sprint::is_empty() const { return track_->course.size == 0; }
void Sprint::clear() { track_->course.size = 0; }
std::size_t Sprint::step() const { return track_->course.stack[track_->course.size - 1]->step; }

bool Sprint::fits(const VertexPiece& piece) {
  Polygon polygon{};
  return piece.write_to(polygon);
}

bool Sprint::take(const Branch<VertexPiece>& branch) {
  track_->make_room();
  Runner& runner = *track_->course.stack[track_->course.size];
  if (!branch.piece.write_to(runner.polygon)) return false;
  runner.table = track_->table_of(*branch.mode);
  runner.step = branch.leg;
  runner.met = runner.moves = 0;
  runner.is_counted = false;
  track_->course.size += runner.table != nullptr ? 1 : 0;
  return runner.table != nullptr;
}

bool Sprint::run(const Calm& calm, std::size_t& work, Branch<VertexPiece>& branch) {
  Course& course = track_->course;
  track_->make_room();
  const Stop stop = sprinting::run(course, calm);
  work += std::exchange(course.work, 0);
  if (stop == Stop::pause) return false;
  const Runner& runner = *course.stack[course.size - 1];
  if (stop == Stop::at_closed_door && track_->open_door(*runner.table->mode, course.guard)) return false;
  --course.size;
  branch.piece.read_from(runner.polygon);
  branch.mode = runner.table->mode;
  branch.leg = runner.step;
  return true;
}

}  // namespace setspice::analysis
