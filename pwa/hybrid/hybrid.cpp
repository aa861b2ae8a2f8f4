#include "pwa/hybrid/hybrid.hpp"

#include <algorithm>
#include <numeric>

namespace setspice::pwa {
namespace {

using Kind = Hybrid::Quantity::Kind;

/// Segment 1 is for true, which is where excess <= 0.
Selector boolean_selector(const std::string& name, Variable output, const Form& excess) {
  Selector selector{{{name, {0, 1}}}};
  selector.segments = {{{Form::of(output)}, {{-excess, true, 1}}},
                       {{Form::of(output) - Form::of(one)}, {{excess, false, 0}}}};
  selector.jumps = true;
  return selector;
}

class Modeller {
 public:
  explicit Modeller(const Hybrid& hybrid) : hybrid_(hybrid), selectors_(hybrid.quantities.size()) {
    result_.raw.resize(hybrid.quantities.size());
    std::iota(result_.raw.begin(), result_.raw.end(), 0);
    model().variables = hybrid.quantities.size();
    model().is_discrete = true;
  }

  HybridModel run() {
    add_states(Kind::state, State::Kind::dynamic);
    add_states(Kind::tolerance, State::Kind::tolerance);
    add_states(Kind::input, State::Kind::input);
    for (Variable v = 1; v < hybrid_.quantities.size(); ++v) {
      const Hybrid::Quantity& quantity = hybrid_.quantities[v];
      if (quantity.kind == Kind::comparator) add_selector(v, quantity.value);
      if (quantity.kind == Kind::gate) add_gate(v, quantity.conditions);
    }
    for (const Variable v : hybrid_.all(Kind::choice)) add_choice(v, hybrid_.quantities[v]);
    return std::move(result_);
  }

 private:
  Model& model() { return result_.model; }

  Selector& add_selector(Variable v, const Form& excess) {
    const std::string& name = hybrid_.quantities[v].name;
    selectors_[v] = model().selectors.size();
    return model().selectors.emplace_back(boolean_selector(name.empty() ? "#" + std::to_string(v) : name, v, excess));
  }

  void add_states(Kind kind, State::Kind own_kind) {
    for (const Variable v : hybrid_.all(kind)) {
      const Hybrid::Quantity& quantity = hybrid_.quantities[v];
      const Variable raw = result_.raw[v] = quantity.is_boolean ? model().add_variable() : v;
      const Form change = kind == Kind::state ? quantity.value - Form::of(raw) : Form{};
      model().states.push_back({quantity.name, raw, change, {}, own_kind, quantity.nominal, quantity.is_boolean});
      // As a memory, a Boolean state keeps sets with different values of it from being merged.
      if (quantity.is_boolean) add_selector(v, Form::constant(0.5) - Form::of(raw)).hysteretic = kind == Kind::state;
    }
  }

  void add_gate(Variable v, const std::vector<Literal>& parts) {
    Form excess = Form::constant(static_cast<double>(parts.size()) - 0.5);
    for (const Literal& part : parts) excess += -part.form();
    Selector& selector = add_selector(v, excess);
    for (const Literal& part : parts)
      selector.conjuncts.emplace_back(selectors_[part.variable], part.is_negated ? 0 : 1);
  }

  void add_choice(Variable v, const Hybrid::Quantity& choice) {
    const Literal condition = choice.conditions.front();
    if (condition.variable == one) return model().equations.push_back(Form::of(v) - choice.value);
    std::vector<Segment>& segments = model().selectors[selectors_[condition.variable]].segments;
    segments[condition.is_negated ? 0 : 1].equations.push_back(Form::of(v) - choice.value);
    segments[condition.is_negated ? 1 : 0].equations.push_back(Form::of(v) - choice.otherwise);
  }

  const Hybrid& hybrid_;
  std::vector<std::size_t> selectors_;  ///< of each Boolean variable
  HybridModel result_;
};

}  // namespace

Variable Hybrid::add(Quantity quantity) {
  if (quantity.is_boolean) quantity.range.intersect({0, 1});
  quantities.push_back(std::move(quantity));
  return quantities.size() - 1;
}

std::vector<Variable> Hybrid::all(Quantity::Kind kind) const {
  std::vector<Variable> found;
  for (Variable v = 1; v < quantities.size(); ++v) {
    if (quantities[v].kind == kind) found.push_back(v);
  }
  return found;
}

Literal Hybrid::comparator(const Form& excess) {
  const bool is_false_at_0 = excess.offset().sign() > 0;
  if (excess.is_constant()) return {one, is_false_at_0};
  const Term& last = excess.terms().back();
  if (excess.without_offset().terms().size() == 1 && quantities[last.variable].is_boolean) {
    const bool is_false_at_1 = (excess.offset() + last.factor).sign() > 0;
    return {is_false_at_0 == is_false_at_1 ? one : last.variable, is_false_at_1};
  }
  std::vector<std::pair<Variable, double>> key;
  for (const Term& term : excess.terms())
    key.emplace_back(term.variable, term.factor.value() / std::abs(last.factor.value()));
  const auto [entry, is_new] = comparators_.try_emplace(std::move(key));
  if (is_new) entry->second = add({.kind = Kind::comparator, .is_boolean = true, .value = excess});
  return {entry->second};
}

Literal Hybrid::conjunction(std::vector<Literal> parts) {
  std::erase(parts, Literal{});
  std::ranges::sort(parts);
  parts.erase(std::unique(parts.begin(), parts.end()), parts.end());
  const bool contradicts = std::ranges::adjacent_find(parts, {}, &Literal::variable) != parts.end();
  if (parts.empty() || contradicts || parts[0].variable == one) return {one, !parts.empty()};
  if (parts.size() == 1) return parts[0];
  const auto [entry, is_new] = gates_.try_emplace(parts);
  if (is_new) entry->second = add({.kind = Kind::gate, .is_boolean = true, .conditions = std::move(parts)});
  return {entry->second};
}

Literal Hybrid::disjunction(std::vector<Literal> parts) {
  for (Literal& part : parts) part = !part;
  return !conjunction(std::move(parts));
}

Form Hybrid::choice(Literal condition, const Form& yes, const Form& no) {
  if (condition.variable == one) return condition.is_negated ? no : yes;
  if (const Form jump = yes - no; jump.is_constant()) return no + jump.offset() * condition.form();
  return Form::of(add({.kind = Kind::choice, .value = yes, .otherwise = no, .conditions = {condition}}));
}

HybridModel model_of(const Hybrid& hybrid) { return Modeller(hybrid).run(); }

}  // namespace setspice::pwa
