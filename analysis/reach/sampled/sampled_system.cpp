#include "analysis/reach/sampled/sampled_system.hpp"

#include <algorithm>

#include "pwa/linear/refusal.hpp"
#include "pwa/mode_walk.hpp"

namespace setspice::analysis {

namespace {

using namespace pwa;

/// Whether one row is a negative multiple of the other, but for rounding.
bool are_opposite(Row a, Row b) {
  const double ratio = max_norm(b) / max_norm(a);
  return std::ranges::equal(a, b,
                            [ratio](double x, double y) { return std::abs(ratio * x + y) <= 1e-12 * std::abs(y); });
}

}  // namespace

SampledSystem::SampledSystem(const System& system, double step, std::size_t steps, InitialSet inputs,
                             const Budget& budget)
    : system_(&system),
      schedule_(system, step, steps, budget),
      coupled_(std::ranges::any_of(system.structure().groups,
                                   [](const Group& g) { return g.selectors.size() > 1 || g.remembers; })),
      scaled_(std::ranges::any_of(system.model().drives, [](const Drive& drive) { return drive.scale.has_value(); })),
      inputs_(std::move(inputs)) {
  const std::size_t n = states();
  const std::size_t m = inputs_.c.size();
  const Matrix& state_jumps = system.state_jumps();
  if (state_jumps.rows() > 0)
    state_jump_ = AffineMap(Matrix::identity(n).beside(state_jumps.block(0, n, n, system.layout().drives())), n);
  if (m == 0) return;
  input_gain_ = state_jumps.rows() > 0 ? state_jumps.block(0, n - m, n, m) : Matrix(n, m);
  for (std::size_t j = 0; j < m; ++j) input_gain_(n - m + j, j) = 1;
  clear_inputs_ =
      AffineMap((Matrix::identity(n) + Matrix(n, n - m).beside(-1.0 * input_gain_)).beside(Matrix(n, 1)), n);
}

const SampledMode* SampledSystem::mode(const Segments& asked) const {
  const Segments& segments = model().is_discrete ? model().with_gates_set(asked) : asked;
  const std::scoped_lock lock(mutex_);
  const auto [entry, is_new] = modes_.try_emplace(segments);
  if (!is_new) return entry->second.get();
  const Mode* plain = system_->mode(segments);
  if (plain == nullptr || plain->held.rows() > 0) return nullptr;  // samples cross a threshold; they do not stay on it
  auto made = std::make_unique<SampledMode>();
  made->mode_ = plain;
  Matrix rows = plain->outputs;
  for (std::size_t r = 0; r < plain->exits.size(); ++r) {
    if (schedule_.clocked()[plain->exits[r].selector]) continue;
    rows.append(plain->guards.row(r));
    made->exits_.push_back(plain->exits[r]);
  }
  for (const Group& group : system_->structure().groups) {
    const std::size_t first = made->group_starts_.size();
    const auto count = std::ranges::count_if(
        made->exits_, [&](const Exit& exit) { return std::ranges::count(group.selectors, exit.selector) > 0; });
    made->group_starts_.resize(first + count, first);
  }
  made->watch_ = AffineMap(std::move(rows), states());
  made->neighbours_ = SampledMode::Slots<SampledMode>(made->exits_.size());
  made->shares_face_ = std::vector<std::atomic<bool>>(made->exits_.size());
  made->in_phase_ = SampledMode::Slots<SampledMode>(schedule_.phases().front().empty() ? 0 : schedule_.phases().size());
  made->steps_ = SampledMode::Slots<AffineMap>(schedule_.durations().size());
  entry->second = std::move(made);
  return entry->second.get();
}

std::vector<const SampledMode*> SampledSystem::known_modes() const {
  const std::scoped_lock lock(mutex_);
  std::vector<const SampledMode*> result;
  for (const auto& entry : modes_) {
    if (entry.second) result.push_back(entry.second.get());
  }
  return result;
}

const SampledMode* SampledSystem::search(std::vector<Segments> tried, const Exit* exit) const {
  const Segments from = tried.back();
  ModeWalk walk(model(), std::move(tried));
  for (bool going = exit == nullptr || walk.leave(*exit); going; going = walk.skip()) {
    bool keeps_clocks = true;
    for (std::size_t s = 0; s < from.size(); ++s)
      keeps_clocks = keeps_clocks && (!schedule_.clocked()[s] || from[s] == walk.current()[s]);
    if (const SampledMode* found = keeps_clocks ? mode(walk.current()) : nullptr) return found;
  }
  if (exit != nullptr && !system_->structure().remembered[exit->selector]) {
    Segments beyond = from;
    beyond[exit->selector] = exit->next;
    if (mode(beyond) != nullptr) return nullptr;
  }
  const std::string name = exit != nullptr ? model().selectors[exit->selector].name() : "its nonlinear elements";
  throw Refusal("the circuit reaches states at which no segment of " + name + " has a solution",
                "a curve may fold away there, or a loop without any state may need a capacitor");
}

const SampledMode& SampledSystem::first_mode(const Segments& segments) const { return *search({segments}, nullptr); }

const SampledMode& SampledSystem::find_in_phase(const SampledMode& mode, std::size_t phase) const {
  Segments segments = mode.segments();
  for (std::size_t s = 0; s < segments.size(); ++s)
    segments[s] = schedule_.clocked()[s] ? schedule_.phases()[phase][s] : segments[s];
  const SampledMode& found = first_mode(segments);
  mode.in_phase_[phase].store(&found, std::memory_order_release);
  return found;
}

const SampledMode* SampledSystem::find_neighbour(const SampledMode& mode, std::size_t guard) const {
  Segments segments = mode.segments();
  segments[mode.exits_[guard].selector] = mode.exits_[guard].next;
  const SampledMode* found = this->mode(segments);
  for (std::size_t r = 0; found != nullptr && r < found->exits_.size(); ++r) {
    const Exit& back = found->exits_[r];
    if (back.selector != mode.exits_[guard].selector || back.next != mode.segments()[back.selector]) continue;
    mode.shares_face_[guard] =
        are_opposite(mode.watch_.matrix().row(outputs() + guard), found->watch_.matrix().row(outputs() + r));
  }
  mode.neighbours_[guard].store(found, std::memory_order_release);
  return found;
}

const SampledMode* SampledSystem::leave(const std::vector<const SampledMode*>& tried, std::size_t guard) const {
  const SampledMode* next = neighbour(*tried.back(), guard);
  if (next != nullptr && std::ranges::find(tried, next) == tried.end()) return next;
  std::vector<Segments> segments;
  for (const SampledMode* mode : tried) segments.push_back(mode->segments());
  return search(std::move(segments), &tried.back()->exits_[guard]);
}

const AffineMap& SampledSystem::make_step(const SampledMode& mode, std::size_t duration) const {
  const std::scoped_lock lock(mutex_);
  if (const AffineMap* known = mode.steps_[duration].load()) return *known;
  if (!mode.flow_ && !model().is_discrete) mode.flow_.emplace(mode.mode(), system_->layout(), schedule_.step());
  const Matrix transition =
      mode.flow_ ? mode.flow_->transition(schedule_.durations()[duration]) : system_->next_states(mode.mode());
  if (schedule_.durations().size() == 1) mode.flow_.reset();
  const AffineMap& map = maps_.emplace_back(transition.block(0, 0, states(), transition.columns()), states());
  mode.steps_[duration].store(&map, std::memory_order_release);
  return map;
}

/// At a known time, a drive times its tolerance is linear in the tolerance.
const AffineMap& SampledSystem::fold(const AffineMap& map, Row w, AffineMap& scratch) const {
  Matrix rows = map.matrix();
  std::size_t slot = 1;
  for (const Drive& drive : model().drives) {
    for (std::size_t j = 0; j < drive.waveform.generator_size(); ++j, ++slot) {
      for (std::size_t i = 0; drive.scale && i < rows.rows(); ++i)
        rows(i, *drive.scale) += std::exchange(rows(i, states() + slot), 0.0) * w[slot];
    }
  }
  return scratch = AffineMap(std::move(rows), states());
}

}  // namespace setspice::analysis
