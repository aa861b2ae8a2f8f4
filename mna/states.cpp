#include "mna/states.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "pwa/layout.hpp"
#include "pwa/linear/elimination.hpp"

namespace setspice::mna {
namespace {

using netlist::list_of;
using pwa::Elimination;
using pwa::Variable;

/// What each variable is to the algebraic equations. Beyond the model's variables come markers, which trace where an
/// equation goes in an elimination.
class Roles {
 public:
  enum Role : char { unknown, storage, drive, law, marker };

  explicit Roles(const Stamps& stamps) : roles_(stamps.model.variables, unknown) {
    roles_[pwa::one] = drive;
    for (const Storage& s : stamps.storages) roles_[s.variable] = storage;
    for (const Variable v : stamps.unknowns) roles_[v] = drive;
    for (const pwa::Law& l : stamps.model.laws) roles_[l.output] = law;
    for (const pwa::Drive& d : stamps.model.drives) std::fill_n(&roles_[d.first], d.waveform.generator_size(), drive);
  }

  Role operator[](Variable v) const { return v < roles_.size() ? roles_[v] : marker; }
  pwa::VariableTest is(Role role) const {
    return [this, role](Variable v) { return (*this)[v] == role; };
  }
  void release(Variable v) { roles_[v] = unknown; }
  std::size_t unknowns() const { return std::ranges::count(roles_, unknown); }
  Form mark(std::size_t number) const { return Form::of(roles_.size() + number); }
  std::size_t number_of(Variable mark) const { return mark - roles_.size(); }

 private:
  std::vector<Role> roles_;
};

/// Whatever depends on a selector's segment then mentions a marker.
Elimination solve_with_marked_selectors(const pwa::Model& model, const Roles& roles) {
  std::vector<Form> equations = with_generic_selectors(model);
  const std::size_t fixed = model.equations.size() + model.holds.size();
  for (std::size_t i = fixed; i < equations.size(); ++i) equations[i] += roles.mark(i);
  return {equations, roles.is(Roles::unknown)};
}

/// By their outputs, the operands of the scaling laws that are linear in storages, drives and each other.
std::map<Variable, Form> linear_operands(const pwa::Model& model, const Elimination& solved, const Roles& roles) {
  std::map<Variable, Form> operands;
  for (const pwa::Law& law : model.laws) {
    if (law.scales) operands[law.output] = solved.reduce(law.arguments.back());
  }
  const auto is_other = [&](Variable v) {
    return roles[v] != Roles::storage && roles[v] != Roles::drive && !operands.contains(v);
  };
  while (std::erase_if(operands, [&](const auto& entry) { return mentions(entry.second, is_other); }) > 0) continue;
  return operands;
}

/// The rates of the storages, and of the laws that have one.
using Rates = std::unordered_map<Variable, Form>;

Form differentiate(const pwa::Model& model, const Rates& rates, const Form& form) {
  Form rate = derivative(model, form);  // of the drives, since there are no states yet
  for (const auto& [variable, factor] : form.terms()) {
    if (const auto found = rates.find(variable); found != rates.end()) rate += factor * found->second;
  }
  return rate;
}

/// A tolerance is constant, so the rate of a scaling law is the same law of its operand's rate. This adds those that
/// ties need, as for a capacitor across a source whose level or gain has a tolerance.
Rates add_rates(Stamps& stamps) {
  pwa::Model& model = stamps.model;
  Rates rates;
  for (const Storage& storage : stamps.storages) rates[storage.variable] = Form::of(storage.rate);
  if (std::ranges::none_of(model.laws, &pwa::Law::scales)) return rates;
  const Roles roles(stamps);
  const Elimination solved = solve_with_marked_selectors(model, roles);
  const std::map<Variable, Form> operands = linear_operands(model, solved, roles);
  const std::size_t first = model.laws.size();
  for (std::vector<Form> open = solved.constraints(); !open.empty();) {
    const Form form = std::move(open.back());
    open.pop_back();
    for (const pwa::Term& term : form.terms()) {
      if (!operands.contains(term.variable) || rates.contains(term.variable)) continue;
      pwa::Law law = *std::ranges::find(model.laws, term.variable, &pwa::Law::output);
      law.output = model.add_variable();
      law.arguments.back() = open.emplace_back(operands.at(term.variable));
      rates[term.variable] = Form::of(law.output);
      model.laws.push_back(std::move(law));
    }
  }
  for (std::size_t l = first; l < model.laws.size(); ++l)
    model.laws[l].arguments.back() = differentiate(model, rates, model.laws[l].arguments.back());
  return rates;
}

netlist::Error share_refusal(const netlist::Circuit& circuit, const Storage& storage, const pwa::Law& law) {
  const auto element = std::ranges::find(circuit.elements, law.name, &netlist::Element::name);
  const bool is_capacitor = std::holds_alternative<netlist::Capacitor>(circuit.elements[storage.element].part);
  return {element->position,
          fmt::format("setspice cannot model the tolerance in {}: it changes the share that {} gets of a source's jump "
                      "or of unequal starts, in {}",
                      law.name, storage.name, is_capacitor ? "a loop of capacitors" : "a cut-set of inductors"),
          is_capacitor ? "put a resistance in the loop" : "put a resistance across one of the inductors"};
}

/// Whether a source's level in it has one.
bool has_tolerance(const Stamps& stamps, const Form& tie) {
  const auto is_in = [&](Variable v) { return !tie.factor(v).is_zero(); };
  return std::ranges::any_of(stamps.unknowns, is_in) ||
         std::ranges::any_of(stamps.model.drives,
                             [&](const pwa::Drive& drive) { return drive.scale && is_in(drive.first); });
}

/// The start and the state jumps are linear, with the nominal shares of an impulse, so this notes each tolerance that
/// bears on those.
void find_uncertain_shares(Stamps& stamps, const netlist::Circuit& circuit, const Elimination& solved,
                           const std::vector<Form>& ties, const std::vector<Impulse>& causes, const Roles& roles) {
  std::map<Variable, const pwa::Law*> scaling;
  for (const pwa::Law& law : stamps.model.laws) {
    if (law.scales) scaling[law.output] = &law;
  }
  if (scaling.empty() || ties.empty()) return;
  for (const Storage& storage : stamps.storages) {
    if (roles[storage.variable] != Roles::storage) continue;
    // Back from the state's rate through the laws, each form with the first law on the way to it.
    std::vector<std::pair<Form, const pwa::Law*>> open{{Form::of(storage.rate), nullptr}};
    std::set<Variable> seen;
    while (!open.empty()) {
      const Form form = solved.reduce(open.back().first);
      const pwa::Law* const through = open.back().second;
      open.pop_back();
      for (const pwa::Term& term : form.terms()) {
        if (const auto law = scaling.find(term.variable); law != scaling.end() && seen.insert(term.variable).second)
          open.emplace_back(law->second->arguments.back(), through != nullptr ? through : law->second);
        if (roles[term.variable] != Roles::marker) continue;
        const Form& tie = ties[roles.number_of(term.variable)];
        if (through != nullptr) {
          Impulse cause = causes[roles.number_of(term.variable)];
          cause.by_start = cause.by_start || has_tolerance(stamps, tie);
          stamps.uncertain_shares.push_back({share_refusal(circuit, storage, *through), std::move(cause)});
        }
        for (const pwa::Term& tied : tie.terms()) {
          if (scaling.contains(tied.variable)) throw share_refusal(circuit, storage, *scaling[tied.variable]);
        }
      }
    }
  }
}

[[noreturn]] void explain_singularity(const Stamps& stamps, const netlist::Circuit& circuit, const Elimination& solved,
                                      const Roles& roles) {
  const auto is_free = [&](const netlist::Expr& signal) {
    return mentions(solved.reduce(stamps.signals.form(signal)), roles.is(Roles::unknown));
  };
  std::vector<std::string> nodes;
  std::ranges::copy_if(stamps.nodes, std::back_inserter(nodes),
                       [&](const std::string& n) { return is_free(netlist::voltage(n)); });
  const std::set<std::string> loose(nodes.begin(), nodes.end());
  std::vector<std::string> looping;
  std::vector<std::string> feeding;
  netlist::Position position;
  for (const netlist::Element& element : circuit.elements) {
    const bool loops = is_free(netlist::current(element.name));
    if (loops) looping.push_back(element.name);
    if (loose.contains(element.plus) != loose.contains(element.minus)) feeding.push_back(element.name);
    if (loops || loose.contains(element.plus) || loose.contains(element.minus)) position = element.position;
  }
  if (nodes.empty()) {
    throw netlist::Error(position,
                         fmt::format("a loop of fixed voltages through {} has no single current", list_of(looping)),
                         "put a resistance in the loop");
  }
  const std::string where = fmt::format("the node{} {}", nodes.size() > 1 ? "s" : "", list_of(nodes));
  if (!looping.empty())
    throw netlist::Error(position,
                         fmt::format("the equations of {} have no single solution at {}", list_of(looping), where));
  const std::string cause = feeding.empty() ? "nothing leads from there to the ground, node 0"
                                            : fmt::format("only the fixed currents of {} lead there", list_of(feeding));
  throw netlist::Error(position, fmt::format("nothing sets the voltage of {}: {}", where, cause),
                       "add a resistance to the ground, however large");
}

/// With the voltage, or else the current, of some ports pinned: those that are in a constraint, and `count`. With
/// `blames_inductors`, the inductors in such a constraint stand in for the port.
std::set<std::size_t> find_ports(const Stamps& stamps, bool pins_voltage,
                                 const std::function<bool(const Port&)>& is_pinned,
                                 const std::function<bool(const Port&, bool fixes_storage)>& count,
                                 const netlist::Circuit* blames_inductors = nullptr) {
  if (std::ranges::none_of(stamps.ports, is_pinned)) return {};
  const Roles roles(stamps);
  pwa::Model pinned = stamps.model;
  for (std::size_t p = 0; p < stamps.ports.size(); ++p) {
    const Port& port = stamps.ports[p];
    if (!is_pinned(port)) continue;
    const Form pin = (pins_voltage ? port.voltage : port.current) + roles.mark(p);
    if (port.selector) {
      pinned.selectors[*port.selector].segments = {{{pin}}};
    } else {
      pinned.equations[port.equation] = pin;
    }
  }
  std::set<std::size_t> result;
  const Elimination solved(with_generic_selectors(pinned), roles.is(Roles::unknown));
  for (const Form& constraint : solved.constraints()) {
    const bool fixes_storage = mentions(constraint, roles.is(Roles::storage));
    std::vector<std::size_t> inductors;
    for (const Storage& storage : stamps.storages) {
      if (blames_inductors != nullptr && !constraint.factor(storage.variable).is_zero() &&
          std::holds_alternative<netlist::Inductor>(blames_inductors->elements[storage.element].part))
        inductors.push_back(storage.element);
    }
    for (const pwa::Term& term : constraint.terms()) {
      if (roles[term.variable] != Roles::marker) continue;
      const Port& port = stamps.ports[roles.number_of(term.variable)];
      if (!count(port, fixes_storage)) continue;
      if (inductors.empty()) result.insert(port.element);
      result.insert(inductors.begin(), inductors.end());
    }
  }
  return result;
}

/// Of the storages, the drives and the unknowns, just before time 0.
std::unordered_map<Variable, double> given_values(const Stamps& stamps, const netlist::Circuit& circuit) {
  std::unordered_map<Variable, double> given{{pwa::one, 1}};
  for (const Storage& storage : stamps.storages) given[storage.variable] = storage.initial;
  for (const pwa::Drive& drive : stamps.model.drives) given[drive.first] = drive.waveform.initial_value();
  for (std::size_t i = 0; i < stamps.unknowns.size(); ++i) given[stamps.unknowns[i]] = circuit.unknowns[i].nominal;
  return given;
}

/// For each tie.
std::vector<Impulse> causes_of(const Stamps& stamps, const netlist::Circuit& circuit, const std::vector<Form>& ties) {
  const std::unordered_map<Variable, double> given = given_values(stamps, circuit);
  std::vector<Impulse> causes;
  for (const Form& tie : ties) {
    Impulse& cause = causes.emplace_back();
    for (std::size_t i = 0; i < stamps.unknowns.size(); ++i)
      cause.by_input = cause.by_input || (circuit.unknowns[i].is_input() && !tie.factor(stamps.unknowns[i]).is_zero());
    for (std::size_t d = 0; d < stamps.model.drives.size(); ++d) {
      if (!tie.factor(stamps.model.drives[d].first).is_zero()) cause.drives.insert(d);
    }
    Real miss;
    for (const auto& [variable, factor] : tie.terms())
      miss = miss + (given.contains(variable) ? factor * given.at(variable) : 0);
    cause.by_start = !miss.is_zero();
  }
  return causes;
}

void find_impulses(Stamps& stamps, const netlist::Circuit& circuit, const Elimination& solved,
                   const std::vector<Impulse>& causes, const Roles& roles) {
  if (causes.empty()) return;
  const auto test = [&](const netlist::Expr& signal) {
    const Form form = solved.reduce(stamps.signals.form(signal));
    for (const pwa::Term& term : form.terms()) {
      if (roles[term.variable] != Roles::marker) continue;
      const Impulse& cause = causes[roles.number_of(term.variable)];
      Impulse& all = stamps.impulses[signal.name()];
      all.by_input = all.by_input || cause.by_input;
      all.by_start = all.by_start || cause.by_start;
      all.drives.insert(cause.drives.begin(), cause.drives.end());
    }
  };
  for (const std::string& node : stamps.nodes) test(netlist::voltage(node));
  for (const netlist::Element& element : circuit.elements) test(netlist::current(element.name));
}

pwa::Vector add_states(Stamps& stamps, const netlist::Circuit& circuit, const Elimination& solved,
                       const std::vector<Form>& ties, const Roles& roles) {
  pwa::Model& model = stamps.model;
  std::unordered_map<Variable, double> given = given_values(stamps, circuit);

  pwa::Vector start;
  for (const Storage& storage : stamps.storages) {
    if (roles[storage.variable] != Roles::storage) continue;
    const Form rate = solved.reduce(Form::of(storage.rate));
    std::vector<pwa::Term> state_jump;
    Real value = storage.initial;
    for (const auto& [mark, response] : rate.terms()) {
      if (roles[mark] != Roles::marker) continue;
      for (const auto& [variable, factor] : ties[roles.number_of(mark)].terms()) {
        if (given.contains(variable)) value = value + response * factor * given[variable];
        if (roles[variable] == Roles::drive && variable != pwa::one)
          state_jump.push_back({variable, response * factor});
      }
    }
    model.states.push_back({storage.name, storage.variable, Form::of(storage.rate), Form(std::move(state_jump))});
    start.push_back(value.value());
  }
  add_unknown_states(stamps, circuit);
  for (const netlist::Unknown& unknown : circuit.unknowns) start.push_back(unknown.nominal);
  return start;
}

}  // namespace

void add_unknown_states(Stamps& stamps, const netlist::Circuit& circuit) {
  pwa::Model& model = stamps.model;
  for (pwa::Drive& drive : model.drives) {
    if (drive.scale) *drive.scale += model.states.size();
  }
  for (std::size_t i = 0; i < stamps.unknowns.size(); ++i) {
    const netlist::Unknown& unknown = circuit.unknowns[i];
    model.states.push_back({unknown.name,
                            stamps.unknowns[i],
                            {},
                            {},
                            unknown.is_input() ? pwa::State::Kind::input : pwa::State::Kind::tolerance,
                            unknown.nominal,
                            false,
                            unknown.low,
                            unknown.high});
  }
}

std::set<std::size_t> storages_fixed_by_laws(const Stamps& stamps) {
  const pwa::Model& model = stamps.model;
  if (model.selectors.empty() && model.laws.empty()) return {};
  const Roles roles(stamps);
  const Elimination solved = solve_with_marked_selectors(model, roles);
  const Elimination ties(solved.constraints(), roles.is(Roles::storage), pwa::Pivot::last);
  const std::map<Variable, Form> linear = linear_operands(model, solved, roles);
  const auto is_nonlinear = [&](Variable v) { return roles[v] >= Roles::law && !linear.contains(v); };
  std::set<std::size_t> result;
  for (const Storage& storage : stamps.storages) {
    if (mentions(ties.reduce(Form::of(storage.variable)), is_nonlinear)) result.insert(storage.element);
  }
  return result;
}

std::set<std::size_t> ports_that_fix(const Stamps& stamps, bool upright) {
  return find_ports(
      stamps, upright, [&](const Port& port) { return upright ? port.upright : port.flat; },
      [](const Port& port, bool fixes_storage) { return fixes_storage || port.selector; });
}

std::set<std::size_t> cut_by_junctions(const Stamps& stamps, const netlist::Circuit& circuit) {
  if (std::ranges::count(stamps.ports, Port::Blocker::junction, &Port::blocker) == 0) return {};
  return find_ports(
      stamps, false, [](const Port& port) { return port.blocker != Port::Blocker::none; },
      [](const Port& port, bool fixes_storage) { return fixes_storage && port.blocker == Port::Blocker::junction; },
      &circuit);
}

pwa::Vector choose_states(Stamps& stamps, const netlist::Circuit& circuit) {
  pwa::Model& model = stamps.model;
  const Rates rates = add_rates(stamps);
  Roles roles(stamps);

  // A tie c(storages, drives) = 0 takes away a state and adds dc/dt = 0. With a marker in place of that 0, the solution
  // also tells how an impulse moves the states when c is not 0.
  std::vector<Form> equations = with_generic_selectors(model);
  std::vector<Form> ties;
  Elimination solved;
  for (bool tied = true; tied;) {
    solved = Elimination(equations, roles.is(Roles::unknown));
    const Elimination dependent(solved.constraints(), roles.is(Roles::storage), pwa::Pivot::last);
    tied = dependent.rank() > 0;
    for (const Storage& storage : stamps.storages) {
      if (!dependent.solves(storage.variable)) continue;
      const Form tie = Form::of(storage.variable) - dependent.reduce(Form::of(storage.variable));
      if (mentions(tie, [&](Variable v) { return roles[v] == Roles::law && !rates.contains(v); })) {
        const netlist::Element& element = circuit.elements[storage.element];
        throw netlist::Error(element.position, element.name + " would need the derivative of a smooth law",
                             "give it a resistance");
      }
      roles.release(storage.variable);
      model.equations.push_back(differentiate(model, rates, tie));
      equations.push_back(model.equations.back() + roles.mark(ties.size()));
      ties.push_back(tie);
    }
  }
  if (solved.rank() < roles.unknowns()) explain_singularity(stamps, circuit, solved, roles);
  const std::vector<Impulse> causes = causes_of(stamps, circuit, ties);
  find_uncertain_shares(stamps, circuit, solved, ties, causes, roles);
  find_impulses(stamps, circuit, solved, causes, roles);
  return add_states(stamps, circuit, solved, ties, roles);
}

}  // namespace setspice::mna
