#include "pwa/system.hpp"

#include <algorithm>

#include "pwa/linear/refusal.hpp"

namespace setspice::pwa {
namespace {

const Model& within_limits(const Model& model) {
  if (model.states.size() > System::max_states) {
    throw Refusal("the circuit has " + std::to_string(model.states.size()) + " states, and the limit is " +
                  std::to_string(System::max_states));
  }
  return model;
}

}  // namespace

std::vector<Selector> reduce_selectors(std::vector<Selector> selectors, const Elimination& elimination) {
  for (Selector& selector : selectors) {
    selector.hull = elimination.reduce(selector.hull);
    for (Segment& segment : selector.segments) {
      segment.equations = elimination.reduce(segment.equations);
      for (Guard& guard : segment.guards) guard.excess = elimination.reduce(guard.excess);
    }
  }
  return selectors;
}

System::System(const Model& model, const std::vector<Form>& outputs)
    : model_(&within_limits(model)),
      layout_(model),
      structure_(model),
      order_(structure_.order()),
      network_(model.fixed_equations(), [this](Variable v) { return !layout_.is_known(v); }),
      selectors_(reduce_selectors(model.selectors, network_)),
      outputs_(network_.reduce(outputs)) {
  std::vector<Form> state_jumps;
  for (const State& state : model.states) {
    rates_.push_back(network_.reduce(state.rate));
    state_jumps.push_back(state.state_jump);
  }
  rates_.emplace_back();
  for (const Drive& drive : model.drives) {
    for (Form& rate : drive.waveform.rates(drive.first)) rates_.push_back(std::move(rate));
  }
  for (const Law& law : model.laws) {
    for (const Form& argument : law.arguments) arguments_.push_back(network_.reduce(argument));
  }
  if (!std::ranges::all_of(state_jumps, &Form::is_zero)) state_jumps_ = layout_.rows(state_jumps);
}

const Mode* System::mode(const Segments& asked) const {
  const Segments& segments = model_->is_discrete ? model_->with_gates_set(asked) : asked;
  const std::scoped_lock lock(mutex_);
  auto found = modes_.find(segments);
  if (found == modes_.end()) found = modes_.emplace(segments, derive(segments)).first;
  return found->second.get();
}

Matrix System::next_states(const Mode& mode) const {
  std::vector<Form> next;
  for (std::size_t i = 0; i < layout_.states(); ++i)
    next.push_back(Form::of(model_->states[i].variable) + mode.exact_rates[i]);
  return layout_.rows(next);
}

void System::state_jump(Row before, std::span<double> point) const {
  const std::size_t n = layout_.states();
  for (std::size_t i = 0; i < state_jumps_.rows(); ++i) {
    for (std::size_t j = 0; j < before.size(); ++j) point[i] += state_jumps_(i, n + j) * (point[n + j] - before[j]);
  }
}

void System::set_state(std::size_t state, double value, std::span<double> point) const {
  for (std::size_t i = 0; i < state_jumps_.rows(); ++i) point[i] += state_jumps_(i, state) * (value - point[state]);
  point[state] = value;
}

std::unique_ptr<Mode> System::derive(const Segments& segments) const {
  auto mode = std::make_unique<Mode>();
  std::vector<Form> equations;
  std::vector<Form> guards;
  std::size_t sliding = 0;
  for (const std::size_t s : order_) {
    const Segment& segment = selectors_[s].segments[segments[s]];
    equations.insert(equations.end(), segment.equations.begin(), segment.equations.end());
    sliding += segment.slides ? 1 : 0;
    if (selectors_[s].is_gate()) continue;
    for (const Guard& guard : segment.guards) {
      guards.push_back(guard.excess);
      mode->exits.push_back({s, guard.next, guard.strict});
    }
  }
  const std::size_t unknowns = equations.size();
  const auto is_unknown = [this](Variable v) { return !layout_.is_known(v); };
  Elimination solved(equations, is_unknown);

  // A threshold that only the states can hold is held by keeping its derivative at zero.
  const std::vector<Form> held = solved.constraints();
  if (held.size() > sliding) return nullptr;
  for (const Form& threshold : held) {
    if (mentions(threshold, [this](Variable v) { return layout_.column(v) >= layout_.moving(); })) return nullptr;
    equations.push_back(network_.reduce(derivative(*model_, threshold)));
  }
  if (!held.empty()) solved = Elimination(equations, is_unknown);
  if (solved.rank() < unknowns) return nullptr;

  mode->segments = segments;
  mode->exact_rates = solved.reduce(rates_);
  mode->rates = layout_.rows(mode->exact_rates);
  mode->guards = layout_.rows(solved.reduce(guards));
  mode->outputs = layout_.rows(solved.reduce(outputs_));
  mode->arguments = layout_.rows(solved.reduce(arguments_));
  mode->held = layout_.rows(held);
  return mode;
}

}  // namespace setspice::pwa
