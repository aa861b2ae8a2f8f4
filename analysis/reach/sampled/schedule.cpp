#include "analysis/reach/sampled/schedule.hpp"

#include <algorithm>
#include <map>

#include "analysis/tran/trajectory.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Moves the clock to `time`, and past any break up to `reach`.
void pass_breaks(Clock& clock, double time, double reach, std::span<double> w) {
  do {
    clock.move_to(clock.next_break() <= reach ? std::max(time, clock.next_break()) : time, w);
  } while (clock.next_break() <= reach);
}

/// Whether a clocked switch with memory could also have started in another segment.
bool has_open_start(const System& clock, const std::vector<bool>& remembered, const Mode& first) {
  const Model& model = clock.model();
  Vector point(clock.layout().width());
  Clock(model).move_to(0, std::span(point).subspan(clock.layout().states()));
  for (std::size_t s = 0; s < remembered.size(); ++s) {
    const Selector& selector = model.selectors[s];
    for (std::size_t other = 0; remembered[s] && !selector.start && other < selector.segments.size(); ++other) {
      Segments segments = first.segments;
      segments[s] = other;
      const Mode* mode = other == first.segments[s] || selector.segments[other].slides ? nullptr : clock.mode(segments);
      if (mode != nullptr && std::ranges::all_of(mode->guards * point, [](double excess) { return excess <= 0; }))
        return true;
    }
  }
  return false;
}

}  // namespace

Schedule::Schedule(const System& system, double step, std::size_t steps, const Budget& budget)
    : step_(step), steps_(steps), clocked_(system.model().selectors.size()), phases_(1), durations_{step}, drives_{1} {
  if (!system.model().drives.empty()) lay_out(system, find_edges(system, budget), budget);
}

/// A transient of the model in which no state moves and only the clocked selectors switch.
std::vector<Schedule::Edge> Schedule::find_edges(const System& system, const Budget& budget) {
  const std::vector<bool>& clocked = system.structure().clocked;
  if (std::ranges::count(clocked, true) == 0) return {{0, 0}};
  Model still = system.model();
  std::vector<bool> remembered = system.structure().remembered;
  for (State& state : still.states) state.rate = {};
  for (std::size_t s = 0; s < clocked.size(); ++s) {
    if (clocked[s]) continue;
    remembered[s] = false;
    for (Segment& segment : still.selectors[s].segments) segment.guards.clear();
  }
  const System clock(still, {});
  const double stop = step_ * (static_cast<double>(steps_) + 1e-3);
  const Trajectory run(clock, {Vector(still.states.size()), still.default_segments(), stop, step_}, budget);
  if (!run.failure().empty()) throw Refusal("the switching times could not be found: " + run.failure());
  if (has_open_start(clock, remembered, *run.arcs().front().mode)) return {{0, 0}};  // it is then part of the state

  clocked_ = clocked;
  phases_.clear();
  std::map<Segments, std::uint32_t> numbers;
  std::vector<Edge> edges;
  for (const Arc& arc : run.arcs()) {
    const auto [entry, is_new] = numbers.emplace(arc.mode->segments, phases_.size());
    if (is_new) phases_.push_back(arc.mode->segments);
    if (edges.empty() || edges.back().phase != entry->second) edges.push_back({arc.start, entry->second});
  }
  return edges;
}

/// Durations that only the rounding of times keeps apart share a number.
std::uint32_t Schedule::number_of(double duration, std::map<double, std::uint32_t>& numbers) {
  const double noise = 4e-16 * step_ * static_cast<double>(steps_);
  const auto known = numbers.lower_bound(duration - noise);
  if (known != numbers.end() && known->first <= duration + noise) return known->second;
  durations_.push_back(duration);
  return numbers.emplace(duration, durations_.size() - 1).first->second;
}

void Schedule::lay_out(const System& system, const std::vector<Edge>& edges, const Budget& budget) {
  const std::size_t width = system.layout().drives();
  const bool state_jumps = system.state_jumps().rows() > 0;
  std::map<double, std::uint32_t> numbers{{step_, 0}};
  Clock clock(system.model());
  Vector w(width);
  Vector before(width);
  drives_.clear();
  std::size_t edge = 0;
  for (std::size_t k = 0; k <= steps_; ++k) {
    const double end = static_cast<double>(k + 1) * step_;
    samples_.push_back(substeps_.size());
    for (double time = static_cast<double>(k) * step_; time < end;) {
      // What only rounding keeps from this instant happens at it.
      const double reach = time * (1 + 1e-13);
      pass_breaks(clock, time, reach, w);
      Substep substep{k, substeps_.size() == samples_.back()};
      const std::size_t last_edge = edge;
      while (edge + 1 < edges.size() && edges[edge + 1].time <= reach) ++edge;
      substep.picks = substep.is_sample || edge != last_edge;
      substep.phase = edges[edge].phase;
      drives_.insert(drives_.end(), w.begin(), w.end());
      for (std::size_t j = 0; state_jumps && j < width; ++j)
        drives_.push_back(j == 0 ? 1 : substeps_.empty() ? 0 : w[j] - before[j]);

      double next = std::min({end, clock.next_break(), edge + 1 < edges.size() ? edges[edge + 1].time : infinity});
      if (next * (1 + 1e-13) >= end || k == steps_) next = end;
      substep.duration = number_of(next - time, numbers);
      substeps_.push_back(substep);
      before = w;
      if (state_jumps) advance_drives(system.model(), next - time, before);
      time = next;
      if (substeps_.size() % 65536 == 0)
        budget.require(2.0 * static_cast<double>(substeps_.size() * sizeof(Substep) + 8 * drives_.size()),
                       "the waveforms");
    }
  }
  for (std::size_t i = 0; i < substeps_.size(); ++i) {
    const Row both = Row(drives_).subspan(i * width * (state_jumps ? 2 : 1));
    substeps_[i].w = both.first(width);
    if (state_jumps) substeps_[i].jump = both.subspan(width, width);
  }
}

}  // namespace setspice::analysis
