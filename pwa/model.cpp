#include "pwa/model.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>
#include <utility>

#include "pwa/taylor/formula_rewriting.hpp"

namespace setspice::pwa {

std::size_t Model::count(State::Kind kind) const { return std::ranges::count(states, kind, &State::kind); }

bool Model::has_charges() const { return std::ranges::any_of(laws, &Law::is_charge); }

const Drive* Model::uncertain_timing() const {
  const auto found = std::ranges::find_if(drives, [](const Drive& drive) { return !drive.delays.empty(); });
  return found == drives.end() ? nullptr : &*found;
}

Segments Model::with_gates_set(Segments segments) const {
  const auto is_met = [&](const auto& conjunct) { return segments[conjunct.first] == conjunct.second; };
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (selectors[s].is_gate()) segments[s] = std::ranges::all_of(selectors[s].conjuncts, is_met) ? 1 : 0;
  }
  return segments;
}

bool Model::slides(const Segments& segments) const {
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (selectors[s].segments[segments[s]].slides) return true;
  }
  return false;
}

std::vector<Form> Model::fixed_equations() const {
  std::vector<Form> result = equations;
  for (const Hold& hold : holds) result.push_back(Form::of(hold.release));
  return result;
}

Segments Model::default_segments() const {
  Segments result;
  for (const Selector& selector : selectors) result.push_back(selector.start.value_or(0));
  return result;
}

Model with_tolerances(const Model& model, Row states) {
  Model result = model;
  std::map<Variable, double> values{{one, 1}};
  for (std::size_t i = 0; i < result.states.size(); ++i) {
    State& state = result.states[i];
    if (state.kind == State::Kind::tolerance) values[state.variable] = state.nominal = states[i];
  }
  const auto is_fixed = [&](const Form& form) {
    return std::ranges::all_of(form.terms(), [&](const Term& term) { return values.contains(term.variable); });
  };
  const auto value_of = [&](const Form& form) {
    double sum = 0;
    for (const Term& term : form.terms()) sum += term.factor.value() * values.at(term.variable);
    return sum;
  };
  for (Drive& drive : result.drives) {
    for (std::size_t i = 0; i < drive.delays.size(); ++i) drive.waveform.corners[i].time += value_of(drive.delays[i]);
    drive.waveform.period += value_of(std::exchange(drive.period_change, {}));
    drive.delays.clear();
  }
  result.laws.clear();
  for (const Law& law : model.laws) {
    if (!law.scales && !std::ranges::all_of(law.arguments, is_fixed)) {
      Law& own = result.laws.emplace_back(law);
      own.arguments.clear();
      std::vector<Formula> arguments;
      for (const Form& argument : law.arguments) {
        const bool stays = !is_fixed(argument) || (law.junction && arguments.empty());
        arguments.push_back(stays ? Formula::argument(own.arguments.size()) : Formula::number(value_of(argument)));
        if (stays) own.arguments.push_back(argument);
      }
      if (own.arguments.size() < arguments.size()) own.formula = substituted(law.formula, arguments);
      continue;
    }
    Vector arguments(law.arguments.size() - (law.scales ? 1 : 0));
    for (std::size_t j = 0; j < arguments.size(); ++j) arguments[j] = value_of(law.arguments[j]);
    if (law.scales) arguments.push_back(1);
    const Form operand = law.scales ? law.arguments.back() : Form::constant(1);
    result.equations.push_back(Form::of(law.output) - law.formula(arguments) * operand);
  }
  return result;
}

Model nominal_of(const Model& model) {
  Vector states;
  for (const State& state : model.states) states.push_back(state.nominal);
  return with_tolerances(model, states);
}

Segments carried_over(const Model& from, const Segments& segments, const Model& to) {
  Segments result = to.default_segments();
  std::vector<bool> used(segments.size());
  for (std::size_t t = 0; t < result.size(); ++t) {
    for (std::size_t s = 0; s < segments.size(); ++s) {
      if (used[s] || from.selectors[s].name() != to.selectors[t].name() ||
          from.selectors[s].segments.size() != to.selectors[t].segments.size())
        continue;
      used[s] = true;
      result[t] = segments[s];
      break;
    }
  }
  return result;
}

std::optional<std::vector<Segments>> choices_of(const Model& model, std::size_t most) {
  std::vector<std::size_t> all(model.selectors.size());
  std::iota(all.begin(), all.end(), 0);
  return choices_of(model, model.default_segments(), all, most);
}

std::optional<std::vector<Segments>> choices_of(const Model& model, const Segments& given,
                                                const std::vector<std::size_t>& open, std::size_t most) {
  std::vector<Segments> choices{given};
  for (const std::size_t s : open) {
    const std::vector<Segment>& segments = model.selectors[s].segments;
    for (std::size_t i = 0, count = choices.size(); i < count; ++i) {
      for (std::size_t other = 0; other < segments.size(); ++other) {
        if (other == given[s]) continue;
        Segments choice = choices[i];
        choice[s] = other;
        choices.push_back(std::move(choice));
      }
    }
    if (choices.size() > most) return {};
  }
  return choices;
}

std::vector<Form> generic_equations(const Selector& selector, std::size_t seed) {
  std::minstd_rand random(seed + 12345);
  std::vector<Form> blend(selector.segments.front().equations.size());
  for (const Segment& segment : selector.segments) {
    if (segment.slides) continue;
    const double weight = 1 + static_cast<double>(random()) / std::minstd_rand::modulus;
    for (std::size_t r = 0; r < blend.size(); ++r) blend[r] += weight * segment.equations[r];
  }
  return blend;
}

Form generic_equation(const Law& law, std::size_t seed) {
  std::minstd_rand random(seed + 54321);
  Form tangent = Form::of(law.output);
  for (const Form& argument : law.arguments)
    tangent += -static_cast<double>(random()) / std::minstd_rand::modulus * argument;
  return tangent;
}

std::vector<Form> with_generic_selectors(const Model& model) {
  std::vector<Form> equations = model.fixed_equations();
  for (std::size_t s = 0; s < model.selectors.size(); ++s) {
    for (Form& equation : generic_equations(model.selectors[s], s)) equations.push_back(std::move(equation));
  }
  return equations;
}

}  // namespace setspice::pwa
