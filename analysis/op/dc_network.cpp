#include "analysis/op/dc_network.hpp"

#include <set>

namespace setspice::analysis {

using namespace pwa;

Real DcPoint::operator()(const Form& form) const {
  Real sum;
  for (const Term& term : form.terms()) sum = sum + term.factor * variables[term.variable];
  return sum;
}

Vector DcPoint::states(const Model& model) const {
  Vector x;
  for (const State& state : model.states) x.push_back(variables[state.variable].value());
  return x;
}

Vector DcPoint::values() const {
  Vector result;
  for (const Real& variable : variables) result.push_back(variable.value());
  return result;
}

DcNetwork::DcNetwork(const Model& model, Bias bias, Tolerances tolerances)
    : model_(&model), unknowns_(model.variables - 1) {
  std::vector<Form> equations = model.equations;
  std::set<Variable> open;
  for (const State& state : model.states) {
    if (state.kind == State::Kind::tolerance && tolerances == Tolerances::open) {
      open.insert(state.variable);
    } else {
      equations.push_back(
          state.kind == State::Kind::dynamic ? state.rate : Form::of(state.variable) - Form::constant(state.nominal));
    }
  }
  unknowns_ -= open.size();
  is_unknown_ = [open](Variable v) { return v != one && !open.contains(v); };
  const Vector w = still_drives(model, bias);
  std::size_t slot = 1;
  for (const Drive& drive : model.drives) {
    for (std::size_t i = 0; i < drive.waveform.generator_size(); ++i)
      equations.push_back(Form::of(drive.first + i) -
                          w[slot++] * Form::of(drive.scale ? model.states[*drive.scale].variable : one));
  }
  const std::size_t plain = equations.size();
  for (const Hold& hold : model.holds)
    equations.push_back(bias == Bias::initial ? hold.pinned : Form::of(hold.release));
  base_ = Elimination(equations, is_unknown_);
  if (!is_consistent() && bias == Bias::initial) {  // a source has the last word over a hold on its own node
    equations.resize(plain);
    for (const Hold& hold : model.holds) {
      const bool is_fixed = !mentions(Elimination(equations, is_unknown_).reduce(hold.pinned), is_unknown_);
      equations.push_back(is_fixed ? Form::of(hold.release) : hold.pinned);
    }
    base_ = Elimination(equations, is_unknown_);
  }
  selectors_ = reduce_selectors(model.selectors, base_);
}

std::vector<Form> DcNetwork::equations_of(const Segments& segments) const {
  std::vector<Form> equations;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const std::vector<Form>& own = selectors_[s].segments[segments[s]].equations;
    equations.insert(equations.end(), own.begin(), own.end());
  }
  return equations;
}

std::optional<Elimination> DcNetwork::eliminate(std::vector<Form>& equations, bool& is_isolated) const {
  Elimination solved(equations, is_unknown_);
  if (!is_consistent() || !solved.constraints().empty()) return {};
  for (std::size_t i = 0; i < model_->leaks.size() && base_.rank() + solved.rank() < unknowns_; ++i) {
    const Form leak = base_.reduce(model_->leaks[i]);
    if (!mentions(solved.reduce(leak), is_unknown_)) continue;
    is_isolated = false;
    equations.push_back(leak);
    solved = Elimination(equations, is_unknown_);
  }
  return solved;
}

std::optional<DcPoint> DcNetwork::solve(std::vector<Form> equations) const {
  DcPoint point;
  const auto solved = eliminate(equations, point.is_isolated);
  if (!solved) return {};
  for (Variable v = 0; v < model_->variables; ++v)
    point.variables.push_back(solved->reduce(base_.reduce(Form::of(v))).offset());
  return point;
}

}  // namespace setspice::analysis
