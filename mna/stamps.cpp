#include "mna/stamps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <unordered_map>
#include <unordered_set>

#include "mna/magnetics.hpp"

namespace setspice::mna {
namespace {

using namespace netlist;
using pwa::Variable;

pwa::Waveform waveform_of(const Shape& shape) {
  pwa::Waveform waveform{{}, 0, shape.line.repeat_from, shape.line.period, shape.line.cycles};
  for (const Point& point : shape.line.points) waveform.corners.push_back({point.x, point.y});
  for (const Sinusoid& s : shape.sinusoids) {
    waveform.tones.push_back({s.start, s.stop, s.amplitude, s.damping, 2 * std::numbers::pi * s.frequency, s.phase});
  }
  return waveform;
}

bool uses_time(const Element& element) {
  if (const auto* part = std::get_if<Resistor>(&element.part)) return part->resistance.find_signal("time").has_value();
  if (const auto* part = std::get_if<Controlled>(&element.part)) return part->value.find_signal("time").has_value();
  if (const auto* part = std::get_if<HystereticSwitch>(&element.part))
    return part->control.find_signal("time").has_value();
  return false;
}

/// Each branch of a choice is divided apart, so that a tolerance in one of them is a factor there.
Expr current_through(const Expr& resistance, const Expr& across) {
  const std::vector<Expr>& parts = resistance.operands();
  if (resistance.op() != Expr::Op::select || !resistance.find_signal(Expr::Source::tolerance))
    return across / resistance;
  return select(parts[0], current_through(parts[1], across), current_through(parts[2], across));
}

class Stamper {
 public:
  Stamper(const Circuit& circuit, const Paddings& paddings, const FitPlan& plan)
      : circuit_(circuit), paddings_(paddings), lowering_(model_, result_.signals, plan), cores_(find_cores(circuit)) {
    for (const Core& core : cores_) {
      for (std::size_t i = 0; i < core.windings.size(); ++i) windings_[core.windings[i]] = {&core, i};
    }
    for (const NodeStart& start : circuit.node_starts) {
      if (!start.is_guess || !node_starts_.contains(start.node)) node_starts_[start.node] = start.voltage;
    }
  }

  Stamps run(bool timed) {
    const auto timer = std::ranges::find_if(circuit_.elements, uses_time);
    if (timed || timer != circuit_.elements.end()) {
      const std::string name = timer != circuit_.elements.end() ? timer->name : "";
      result_.signals.define("time", add_drive({name, {}, pwa::Waveform{.final_slope = 1}}));
    }
    for (const Unknown& unknown : circuit_.unknowns) {
      result_.unknowns.push_back(model_.add_variable());
      result_.signals.define(unknown.signal().name(), Form::of(result_.unknowns.back()));
      if (!unknown.is_input()) lowering_.add_tolerance(unknown, result_.unknowns.back());
    }
    for (index_ = 0; index_ < circuit_.elements.size(); ++index_) declare();
    result_.declared = model_.variables;
    for (index_ = 0; index_ < circuit_.elements.size(); ++index_) {
      across_ = voltage_of(element());
      through_ = result_.signals.form(current(element().name));
      flow(element().plus, element().minus, through_ + padding().bypass_conductance * across_);
      try {
        std::visit([this](const auto& part) { add(part); }, element().part);
      } catch (const Error& error) {
        if (error.position().file != nullptr) throw;
        throw Error(element().position, fmt::format("{}: {}", element().name, error.what()), error.hint());
      }
    }
    for (const NodeStart& start : circuit_.node_starts) {
      if (!start.is_guess)
        flow(start.node, std::string(ground), hold(node(start.node) - Form::constant(node_starts_[start.node])));
    }
    for (const std::string& name : result_.nodes) {
      model_.equations.emplace_back(std::move(outflows_[name]));
      model_.leaks.push_back(node(name));
    }
    for (const Storage& storage : result_.storages) model_.leaks.push_back(Form::of(storage.variable));
    result_.fits = lowering_.finish();
    return std::move(result_);
  }

 private:
  const Element& element() const { return circuit_.elements[index_]; }
  Padding padding() const { return paddings_.contains(index_) ? paddings_.at(index_) : Padding{}; }
  /// The element's own voltage and current, within its padding.
  Form inner_voltage() const { return across_ - padding().series_resistance * through_; }
  Form inner_current() const { return through_ - padding().shunt_conductance * across_; }

  /// What tolerances add to the nominal factor * operand.
  Form deviation(const Expr& factor, const Form& operand) { return lowering_.deviation(element(), factor, operand); }
  /// ratio * operand, for a ratio that is 1 at nominal values.
  Form scaled(const Expr& ratio, const Form& operand) { return operand + deviation(ratio, operand); }
  /// Its nominal resistance, unless signals bear on it.
  std::optional<double> resistance_of(const Resistor& part) const {
    return is_of_tolerances(part.resistance) ? lowering_.nominal(part.resistance).constant() : std::nullopt;
  }

  Form node(const std::string& name) {
    const Expr signal = voltage(name);
    if (name != ground && !result_.signals.has(signal.name())) {
      result_.signals.define(signal.name(), Form::of(model_.add_variable()));
      result_.nodes.push_back(name);
    }
    return result_.signals.form(signal);
  }

  Form voltage_of(const Element& e) {
    const Form plus = node(e.plus);
    return plus - node(e.minus);
  }

  void flow(const std::string& from, const std::string& to, const Form& current) {
    for (const pwa::Term& term : current.terms()) {
      if (from != ground) outflows_[from].push_back(term);
      if (to != ground) outflows_[to].push_back({term.variable, -term.factor});
    }
  }

  Form add_drive(pwa::Drive drive) {
    drive.first = model_.variables;
    model_.variables += drive.waveform.generator_size();
    return drive.waveform.value(model_.drives.emplace_back(drive).first);
  }

  /// What it takes to keep `pinned` at 0 in the operating point of a transient.
  Form hold(Form pinned) {
    return Form::of(model_.holds.emplace_back(pwa::Hold{model_.add_variable(), std::move(pinned)}).release);
  }

  Form release(const Form& stored, double initial) {
    return held_.contains(element().name) ? hold(stored - Form::constant(initial)) : Form{};
  }

  void add_storage(const std::string& name, const std::string& alias, double initial) {
    storage_of_[index_] = result_.storages.size();
    const Storage& storage =
        result_.storages.emplace_back(Storage{name, index_, model_.add_variable(), model_.add_variable(), initial});
    if (!alias.empty()) result_.signals.define(alias, Form::of(storage.variable));
  }

  const Storage& storage(std::size_t element) const { return result_.storages[storage_of_.at(element)]; }

  /// Makes the variables, so that any element may refer to any other.
  void declare() {
    const Element& e = element();
    const Form across = voltage_of(e);
    const auto* resistor = std::get_if<Resistor>(&e.part);
    const double resistance = resistor != nullptr ? resistance_of(*resistor).value_or(0) : 0;
    result_.signals.define(current(e.name).name(), resistance > 0 ? (Real(1) / resistance) * across +
                                                                        deviation(1.0 / resistor->resistance, across)
                                                                  : Form::of(model_.add_variable()));
    if (const auto* capacitor = std::get_if<Capacitor>(&e.part); capacitor != nullptr && capacitor->capacitance != 0) {
      const std::string own = fmt::format("vc({})", e.name);
      const bool is_hidden = is_internal(e.plus) || is_internal(e.minus) || padding().series_resistance != 0;
      const std::string name = is_hidden           ? own
                               : e.minus == ground ? voltage(e.plus).name()
                               : e.plus == ground  ? voltage(e.minus).name()
                                                   : fmt::format("v({},{})", e.plus, e.minus);
      const double initial = capacitor->initial.value_or(start_of(e.plus) - start_of(e.minus));
      add_storage(name, "", is_upside_down() ? -initial : initial);
      result_.signals.define(own, (is_upside_down() ? -1.0 : 1.0) * Form::of(storage(index_).variable));
    } else if (const auto* inductor = std::get_if<Inductor>(&e.part);
               inductor != nullptr && inductor->inductance != 0) {
      const auto winding = windings_.find(index_);
      const Core* core = winding == windings_.end() ? nullptr : winding->second.first;
      if (core != nullptr && std::ranges::count(core->spanning, winding->second.second) == 0) return;
      const std::string own = fmt::format("im({})", e.name);
      const bool is_hidden = (core != nullptr && core->is_perfect()) || padding().shunt_conductance != 0;
      add_storage(is_hidden ? own : current(e.name).name(), own, inductor->initial.value_or(0));
    }
  }

  double start_of(const std::string& name) const { return node_starts_.contains(name) ? node_starts_.at(name) : 0; }
  /// A capacitor from the ground to a node has that node's voltage as its state.
  bool is_upside_down() const {
    return element().plus == ground && !is_internal(element().minus) && padding().series_resistance == 0;
  }

  void add(const Resistor& part) {
    const auto resistance = resistance_of(part);
    if (!resistance)
      return add_controlled(Quantity::current,
                            current_through(part.resistance, voltage(element().plus, element().minus)), true);
    if (*resistance > 0) return;
    if (*resistance < 0) model_.gains.push_back({model_.equations.size(), across_});
    model_.equations.push_back(across_ - *resistance * through_ - deviation(part.resistance, through_));
  }

  void add(const Capacitor& part) {
    if (part.capacitance == 0) return model_.equations.push_back(through_);
    const Storage& own = storage(index_);
    const double sign = is_upside_down() ? -1 : 1;
    model_.equations.push_back(sign * Form::of(own.variable) - inner_voltage());
    const Form charging = through_ - release(Form::of(own.variable), own.initial);
    model_.equations.push_back(scaled(1.0 / part.ratio, charging) - sign * part.capacitance * Form::of(own.rate));
  }

  void add(const Inductor& part) {
    if (part.inductance == 0) return model_.equations.push_back(across_);
    const Form drop = across_ - release(through_, part.initial.value_or(0));
    const auto winding = windings_.find(index_);
    if (winding == windings_.end()) {
      model_.equations.push_back(scaled(1.0 / part.ratio, drop) - part.inductance * Form::of(storage(index_).rate));
      return model_.equations.push_back(Form::of(storage(index_).variable) - inner_current());
    }
    add_winding(*winding->second.first, winding->second.second, drop);
  }

  const Expr& ratio_of(std::size_t inductor) const {
    return std::get<Inductor>(circuit_.elements[inductor].part).ratio;
  }
  /// A winding with a tolerance is the nominal one behind an ideal transformer of this ratio, sqrt(L / L0).
  Expr turns_of(std::size_t inductor) const { return smooth_function("sqrt", ratio_of(inductor)); }

  /// A current of a winding, or its rate, as the nominal winding has it. The law gives the outer value from the inner,
  /// which is the way in which the core's equations are solved, so it closes no loop.
  Form referred(std::size_t inductor, const Form& outer) {
    if (ratio_of(inductor).constant()) return outer;
    const auto [entry, is_new] = referred_.try_emplace({inductor, outer.terms().back().variable});
    if (is_new) {
      const Form inner = entry->second = Form::of(model_.add_variable());
      const Form change = lowering_.deviation(circuit_.elements[inductor], 1.0 / turns_of(inductor), inner);
      model_.equations.push_back(outer - inner - change);
    }
    return entry->second;
  }

  void add_winding(const Core& core, std::size_t row, const Form& drop) {
    Form induced;
    for (const std::size_t p : core.spanning)
      induced += core.M[row][p] * referred(core.windings[p], Form::of(storage(core.windings[p]).rate));
    if (!storage_of_.contains(index_)) return model_.equations.push_back(drop - scaled(turns_of(index_), induced));
    model_.equations.push_back(scaled(1.0 / turns_of(index_), drop) - induced);
    if (!core.is_perfect()) return model_.equations.push_back(Form::of(storage(index_).variable) - inner_current());
    // The windings outside P add to the magnetising currents, both now and at the start.
    Form flux;
    for (std::size_t j = 0; j < core.windings.size(); ++j) {
      const std::size_t winding = core.windings[j];
      const Element& other = circuit_.elements[winding];
      const double shunt = paddings_.contains(winding) ? paddings_.at(winding).shunt_conductance : 0;
      const Form own = result_.signals.form(current(other.name)) - shunt * voltage_of(other);
      if (storage_of_.contains(winding)) {
        flux += core.M[row][j] * referred(winding, Form::of(storage(winding).variable) - own);
        continue;
      }
      flux += -core.M[row][j] * (own + lowering_.deviation(other, turns_of(winding), own));
      const double initial = std::get<Inductor>(other.part).initial.value_or(0);
      if (initial != 0 && core.spanning.size() > 1)
        throw Error(other.position, "IC= on " + other.name + " needs a coupling below 1");
      if (initial != 0 && !(ratio_of(winding).constant() && ratio_of(index_).constant()))
        throw Error(other.position,
                    "IC= on " + other.name + " needs a coupling below 1, or windings without tolerances");
      result_.storages[storage_of_[index_]].initial += (core.M[row][j] / core.M[row][row]).value() * initial;
    }
    model_.equations.push_back(flux);
  }

  /// Which of the unknowns has this role in the element.
  std::optional<std::size_t> unknown(Unknown::Role role) const {
    for (std::size_t i = 0; i < circuit_.unknowns.size(); ++i) {
      if (circuit_.unknowns[i].role == role && circuit_.unknowns[i].name == element().name) return i;
    }
    return {};
  }

  Expr with_unknowns(Expr level) const {
    for (const auto role : {Unknown::Role::level, Unknown::Role::input, Unknown::Role::ripple}) {
      if (const auto i = unknown(role))
        level = (role == Unknown::Role::ripple ? level : 0.0) + circuit_.unknowns[*i].signal();
    }
    return level;
  }

  void add(const Source& part) {
    Form value = result_.signals.form(with_unknowns(part.shape ? 0 : part.dc.value_or(0)));
    if (part.shape && !unknown(Unknown::Role::input)) {
      const pwa::Waveform waveform = waveform_of(*part.shape);
      value += add_drive(
          {element().name, {}, waveform, part.dc.value_or(waveform.initial_value()), unknown(Unknown::Role::scale)});
      for (const ShapeTerm& term : part.terms) {
        const pwa::Waveform unit = waveform_of(term.shape);
        const double resting = part.dc ? 0 : unit.initial_value();
        value += deviation(term.weight, add_drive({element().name, {}, unit, resting, unknown(Unknown::Role::scale)}));
      }
    }
    model_.equations.push_back((part.quantity == Quantity::voltage ? across_ : through_) - value);
  }

  void add(const Controlled& part) {
    if (unknown(Unknown::Role::level)) throw Error({}, "it has a tolerance both of its own and of a parameter");
    add_controlled(part.quantity, with_unknowns(part.value), part.is_resistive);
  }

  void add(const Junction& part) {
    add_controlled(Quantity::current, current_of(part, voltage(element().plus, element().minus)), true);
  }

  void add(const Curve& part) {
    std::vector<Vertex> vertices;
    for (const Point& point : part.points) vertices.push_back({point.x, point.y});
    add_curve(vertices, part.ratio);
    model_.selectors.back().start = part.start;
  }

  void add(const HystereticSwitch& part) {
    const Form control = lowering_.settle(lowering_.lower(element(), part.control));
    result_.ports.push_back(
        {index_, across_, through_, false, false, model_.selectors.size(), 0, Port::Blocker::other});
    model_.selectors.push_back(switch_selector(element().name, across_, through_, control, part));
    const Form change = deviation(1.0 / (part.on_resistance * part.ratio), across_);
    model_.selectors.back().segments[1].equations[0] += -change;
  }

  void add_curve(const std::vector<Vertex>& vertices, const Expr& ratio) {
    Form on_curve = inner_current();
    if (!ratio.constant()) {
      on_curve = Form::of(model_.add_variable());
      model_.equations.push_back(inner_current() - scaled(ratio, on_curve));
    }
    Port port{index_, across_, through_, false, false, model_.selectors.size()};
    pwa::Selector& selector =
        model_.selectors.emplace_back(curve_selector(element().name, inner_voltage(), on_curve, vertices));
    selector.passive = true;
    for (std::size_t i = 1; i < vertices.size(); ++i) {
      const int run = (vertices[i].x - vertices[i - 1].x).sign();
      const int rise = (vertices[i].y - vertices[i - 1].y).sign();
      port.upright = port.upright || (run == 0 && padding().series_resistance == 0);
      port.flat = port.flat || (rise == 0 && padding().shunt_conductance == 0);
      selector.passive = selector.passive && run >= 0 && rise >= 0;
    }
    selector.rising = selector.passive && !port.upright && !port.flat;
    result_.ports.push_back(std::move(port));
  }

  /// The value as a curve of the element's own voltage, if it is one.
  std::optional<Piecewise> as_own_curve(const Lowered& value) const {
    std::optional<Piecewise> law = value.terms.size() == 1 ? value.terms[0].along(across_) : std::nullopt;
    if (!law) return {};
    for (Form& piece : law->pieces) piece += value.affine;
    const bool ties_go_below = std::ranges::all_of(value.terms[0].breaks, &Break::belongs_below) &&
                               std::ranges::all_of(law->breaks, &Break::belongs_below);
    return law->is_univariate() && law->is_continuous() && ties_go_below ? law : std::nullopt;
  }

  /// A `resistive` element conducts in every mode, and gives no energy.
  void add_controlled(Quantity quantity, const Expr& expression, bool resistive) {
    const bool is_current = quantity == Quantity::current;
    Factored law = lowering_.factored(expression);
    if (lowering_.nominal(law.factor).constant() == 0.0) law = {1.0, expression};
    const Lowered lowered = lowering_.lower(element(), law.operand, is_current ? across_ : Form{});
    if (const auto curve = is_current ? as_own_curve(lowered) : std::nullopt)
      return add_curve(curve->vertices(), law.factor);
    const Form value = scaled(law.factor, lowering_.settle(lowered));
    if (!resistive) model_.gains.push_back({model_.equations.size(), value});
    if (!lowering_.nominal(expression).is_affine() && !resistive && !lowering_.conducts()) {
      result_.ports.push_back({index_,
                               across_,
                               through_,
                               !is_current && padding().series_resistance == 0,
                               is_current && padding().shunt_conductance == 0,
                               {},
                               model_.equations.size()});
    }
    if (resistive && padding().shunt_conductance == 0) {
      const bool is_junction = std::holds_alternative<Junction>(element().part);
      result_.ports.push_back({index_,
                               across_,
                               through_,
                               false,
                               false,
                               {},
                               model_.equations.size(),
                               is_junction ? Port::Blocker::junction : Port::Blocker::other});
    }
    model_.equations.push_back((is_current ? inner_current() : inner_voltage()) - value);
  }

  const Circuit& circuit_;
  const Paddings& paddings_;
  Stamps result_;
  pwa::Model& model_ = result_.model;
  Lowering lowering_;
  std::vector<Core> cores_;
  std::unordered_map<std::size_t, std::pair<const Core*, std::size_t>> windings_;
  std::unordered_map<std::size_t, std::size_t> storage_of_;
  std::map<std::pair<std::size_t, Variable>, Form> referred_;
  std::unordered_map<std::string, double> node_starts_;
  std::unordered_set<std::string> held_{circuit_.held.begin(), circuit_.held.end()};
  std::unordered_map<std::string, std::vector<pwa::Term>> outflows_;

  std::size_t index_ = 0;
  Form across_;
  Form through_;
};

}  // namespace

Stamps stamp(const Circuit& circuit, const Paddings& paddings, const FitPlan& plan, bool timed) {
  return Stamper(circuit, paddings, plan).run(timed);
}

}  // namespace setspice::mna
