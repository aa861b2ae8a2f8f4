#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

#include "netlist/circuit/start_values.hpp"
#include "report/exports.hpp"
#include "report/witness_measures.hpp"

namespace setspice::report {
namespace {

using namespace netlist;
using Op = Expr::Op;

/// Gives each name a spelling that ngspice reads as one word and as nothing else. Most keep their own.
class Names {
 public:
  void reserve(const std::string& word) { taken_.insert(word); }

  const std::string& operator()(const std::string& name, std::string_view prefix = "") {
    const auto [entry, is_new] = spellings_.try_emplace(std::string(prefix) + ' ' + name);
    if (!is_new) return entry->second;
    std::string word = name.starts_with(prefix) ? name : fmt::format("{}_{}", prefix, name);
    const auto is_safe = [](char c) {
      return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') ||
             std::string_view("_+-./:").find(c) != std::string_view::npos;
    };
    std::ranges::replace_if(word, std::not_fn(is_safe), '_');
    for (std::size_t at = 0; (at = word.find("//", at)) != std::string::npos;) word[++at] = '_';
    while (!taken_.insert(word).second) word += '_';
    return entry->second = word;
  }

 private:
  std::map<std::string, std::string> spellings_;
  std::set<std::string> taken_;
};

std::string one_line(std::string_view text) {
  std::string line(text.substr(0, 300));
  std::ranges::replace(line, '\\', '/');  // at the end of a line, it would join the next
  std::ranges::replace_if(
      line, [](char c) { return c < ' ' || c == '{' || c == '}' || c == '`'; }, '?');
  return line;
}

class Writer {
 public:
  explicit Writer(const analysis::WitnessDeck& witness)
      : witness_(witness),
        circuit_(witness.circuit),
        starts_(start_values(circuit_)),
        edge_(1e-5 * witness.step),
        step_(std::max(std::min(witness.step / 50, witness.stop / 5000), witness.stop / 500'000)) {
    for (const Element& element : circuit_.elements) {
      elements_[element.name] = &element;
      if (const auto* part = std::get_if<Resistor>(&element.part)) find_sensed(part->resistance);
      if (const auto* part = std::get_if<Controlled>(&element.part)) find_sensed(part->value);
      if (const auto* part = std::get_if<HystereticSwitch>(&element.part)) find_sensed(part->control);
      if (const auto* part = std::get_if<StoredLaw>(&element.part)) find_sensed(part->stored);
    }
    for (const Expr& signal : witness.shown) {
      if (!is_inductor_current(signal)) find_sensed(signal);
    }
    for (const Measure& measure : witness.measures) {
      find_sensed(measure.value);
      for (const auto* moment : {&measure.from, &measure.to, &measure.moment}) {
        if (*moment) find_sensed((*moment)->difference);
      }
    }
    // ngspice takes these for its own words, or for the ground.
    for (const char* word : {"time", "temper", "gnd", "all", "not", "and", "or"}) nodes_.reserve(word);
    for (const NodeStart& start : circuit_.node_starts) node(start.node);  // the deck's own names come first
  }

  std::string write(const std::string& title) {
    text_ = fmt::format("Witness for: {}\n* This {} {}.\n", one_line(title),
                        witness_.analysis == Simulation::tran ? "trajectory" : "circuit", one_line(witness_.purpose));
    add_legend();
    for (const Element& element : circuit_.elements) {
      element_ = &element;
      std::string plus = element.plus;
      if (sensed_.contains(element.name) && !has_own_current(element)) {
        plus = element.name + "#sense";
        line("{} {} {} 0", names_(plus, "v"), node(element.plus), node(plus));
      }
      ends_ = node(plus) + ' ' +
              node(std::holds_alternative<Source>(element.part) ? without_keyword(element.minus) : element.minus);
      std::visit([this](const auto& part) { add(part); }, element.part);
    }
    for (const Coupling& coupling : circuit_.couplings) {
      for (std::size_t a = 0; a < coupling.inductors.size(); ++a) {
        for (std::size_t b = 0; b < a; ++b) {
          line("{} {} {} {}", names_(fmt::format("{}#{}#{}", coupling.name, b, a), "k"),
               names_(coupling.inductors[b], "l"), names_(coupling.inductors[a], "l"), coupling.factor);
        }
      }
    }
    for (const NodeStart& start : circuit_.node_starts)
      line("{} v({})={}", start.is_guess ? ".nodeset" : ".ic", node(start.node), start.voltage);
    if (witness_.analysis == Simulation::tran) {
      add_transient();
    } else {
      add_sweep();
    }
    return text_ + ".end\n";
  }

 private:
  void add_legend() {
    if (!witness_.parameters.empty())
      line("* These values are built into the parts below, where a transistor is written as its equations:");
    for (const auto& [name, value] : witness_.parameters) line("*   {} = {:.7g}", one_line(name), value);
    for (const Expr& signal : witness_.shown) {
      const std::string own = spell_shown(signal);
      if (own != signal.name()) line("* {} is called {} here.", one_line(signal.name()), own);
    }
  }

  std::string spell_shown(const Expr& signal) {
    return is_inductor_current(signal) ? fmt::format("i({})", names_(inner(signal), "l")) : spell(signal);
  }

  /// The witness's own point comes first, where the guesses lead to its solution.
  void add_sweep() {
    constexpr int steps = 20;
    const bool is_ac = witness_.analysis == Simulation::ac;
    line(".options reltol=1e-7 vntol=1e-10 abstol=1e-14 gmin={} epsmin=1e-200", gmin_);
    if (witness_.analysis == Simulation::op) return line(".op");
    if (is_ac) {
      line(".ac {} {} {} {}", witness_.time > 0 ? "dec" : "lin", witness_.time > 0 ? steps : 1, witness_.time,
           witness_.stop);
    } else if (witness_.swept_source.empty() || witness_.stop == witness_.time) {
      line("* What is swept has its value in the parts above. This source only repeats it.");
      line("{} {} 0 0", names_("#swept", "v"), node("#swept"));
      line(".dc {0} {1} {1} 1", names_("#swept", "v"), witness_.time);
    } else {
      const bool is_voltage =
          std::get<Source>(elements_.at(witness_.swept_source)->part).quantity == netlist::Quantity::voltage;
      line(".dc {} {} {} {}", names_(witness_.swept_source, is_voltage ? "v" : "i"), witness_.time, witness_.stop,
           (witness_.stop - witness_.time) / steps);
    }
    line("* The first row is the point in question.{}", is_ac ? " Gains are in dB, and phases in degrees." : "");
    std::string shown;
    for (const Expr& signal : witness_.shown)
      shown += is_ac ? fmt::format(" db({0}) ph({0})*180/pi", spell_shown(signal)) : ' ' + spell_shown(signal);
    line(".print {}{}", name_of(witness_.analysis), shown.empty() ? " all" : shown);
  }

  /// Over the shortest steps, the rounding of a law of charge is a current, which ngspice must not try to resolve.
  /// What is let pass moves the law's voltage by 10 uV in a whole step.
  double least_current() const {
    double least = 1e-12;
    for (const Element& element : circuit_.elements) {
      const auto* law = std::get_if<StoredLaw>(&element.part);
      if (law != nullptr && law->quantity == Quantity::current) least = std::max(least, 1e-5 * law->scale / step_);
    }
    return least;
  }

  void add_transient() {
    add_breakpoints();
    // With the tighter tolerance, ngspice finds no step short enough for a jump.
    line(".options reltol={} abstol={} gmin={} epsmin=1e-200 minbreak={}",
         lags_ == 0 && !witness_.has_impulses ? 1e-6 : 1e-4, least_current(), gmin_, 1e-6 * step_);
    line(".tran {} {} 0 {} uic", step_, witness_.stop, step_);
    bool has_measures = false;
    for (const Measure& measure : witness_.measures) {
      const std::string text =
          measure.kind == Measure::Kind::param
              ? fmt::format("param='{}'", spell(measure.value))
              : spell_measure(measure, witness_.stop, [this](const Expr& value) { return as_vector(value); });
      if (!text.empty()) line(".meas tran {} {}", result_name(measure.name), text);
      has_measures = has_measures || !text.empty();
    }
    if (has_measures) return;  // thousands of rows would hide them
    std::string shown;
    for (const Expr& signal : witness_.shown) shown += ' ' + spell_shown(signal);
    line(".print tran{}", shown.empty() ? fmt::format(" v({})", node(circuit_.node_starts.at(0).node)) : shown);
  }

  const std::string& result_name(const std::string& measure) { return nodes_("m_" + measure); }

  /// ngspice only measures vectors, so each formula gets a node.
  std::string as_vector(const Expr& value) {
    if (value.name().starts_with("v(")) return spell(value);
    const std::string own = fmt::format("measured#{}", ++measured_);
    line("{} {} 0 v={}", names_(own, "b"), node(own), spell(value));
    return fmt::format("v({})", node(own));
  }

  template <class... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    text_ += fmt::format(format, std::forward<Arguments>(arguments)...) + '\n';
  }

  const std::string& node(const std::string& name) { return nodes_(name); }
  const std::string& own(std::string_view letter) { return names_(element_->name, letter); }

  /// ngspice reads a source's second node as a keyword if it is named ac, so the source gets another that is joined to
  /// it.
  std::string without_keyword(const std::string& name) {
    if (name != "ac") return name;
    std::string other = element_->name + "#minus";
    line("{} {} {} v=0", names_(other, "b"), node(other), node(name));
    return other;
  }

  /// A source that drives nothing has a corner wherever the waveforms turn within one of ngspice's steps, as far back
  /// from the witness's own time as a few thousand reach, and ever more closely around that time.
  void add_breakpoints() {
    constexpr std::size_t most = 4000;
    constexpr int halvings = 16;
    std::set<double> times;
    const pwa::Vector& trace = witness_.trace_times;
    for (std::size_t k = std::ranges::upper_bound(trace, witness_.time) - trace.begin();
         k-- > 1 && times.size() < most;) {
      if (trace[k] - trace[k - 1] < step_) times.insert(trace[k]);
    }
    for (int k = 0; k < halvings; ++k)
      times.insert({witness_.time - std::ldexp(step_, -k), witness_.time + std::ldexp(step_, -k)});
    std::string corners;
    for (double last = 0; const double time : times) {
      if (time - last > 1e-5 * step_ && time < witness_.stop) corners += fmt::format("\n+ {} 0", last = time);
    }
    line("* This source only makes ngspice take short steps where they matter.");
    line("{} {} 0 pwl(0 0{})", names_("#steps", "v"), node("#steps"), corners);
  }

  static bool has_own_current(const Element& element) {
    const auto* source = std::get_if<Source>(&element.part);
    return source != nullptr && source->quantity == Quantity::voltage &&
           (!source->shape || source->shape->sinusoids.empty());
  }

  bool is_inductor_current(const Expr& signal) const {
    return signal.name().starts_with("i(") && std::holds_alternative<Inductor>(elements_.at(inner(signal))->part);
  }

  void find_sensed(const Expr& e) {
    if (e.op() == Op::signal && e.name().starts_with('i')) sensed_.insert(inner(e));
    for (const Expr& operand : e.operands()) find_sensed(operand);
  }

  static std::string inner(const Expr& signal) {
    const std::size_t open = signal.name().find('(');
    const std::string name = signal.name().substr(open + 1, signal.name().size() - open - 2);
    return name.ends_with(conduction_suffix) ? name.substr(0, name.size() - conduction_suffix.size()) : name;
  }

  std::string spell_signal(const Expr& e) {
    if (e.name() == "time") return "time";
    if (e.name().starts_with('#')) return result_name(e.name().substr(1));
    if (e.name().starts_with("v(")) return fmt::format("v({})", node(inner(e)));
    const Element& element = *elements_.at(inner(e));
    if (e.name().starts_with("vc(")) return spell(voltage(element.plus, element.minus));
    return fmt::format("i({})", names_(has_own_current(element) ? element.name : element.name + "#sense", "v"));
  }

  std::string joined(const Expr& e, std::string_view between) {
    std::string text;
    for (const Expr& operand : e.operands()) text += (text.empty() ? "" : std::string(between)) + spell(operand);
    return '(' + text + ')';
  }

  /// ngspice's pwl() needs x to ascend strictly.
  static std::string spell_table(const std::string& x, const std::vector<Point>& points) {
    std::string text = "pwl(" + x;
    double last = -forever;
    for (const Point& point : points) {
      last = point.x > last ? point.x : last + 1e-9 * (points.back().x - points.front().x);
      text += fmt::format(", {},{}", last, point.y);
    }
    return text + ')';
  }

  static std::string spell_function(const std::string& name, const std::string& operand) {
    if (name == "positive part" || name == "negative part")
      return fmt::format("{}({}, 0)", name[0] == 'p' ? "max" : "min", operand);
    return fmt::format("{}({})", name == "log" ? "ln" : name == "one argument" ? "" : name, operand);
  }

  /// ngspice takes the size of the base of a power, and pwr() keeps its sign.
  std::string spell(const Expr& e) {
    const std::vector<Expr>& parts = e.operands();
    // clang-format off
    switch (e.op()) {
      case Op::number: return fmt::format("({})", e.constant().value_or(0));
      case Op::signal: return spell_signal(e);
      case Op::sum: return joined(e, " + ");
      case Op::product: return joined(e, "*");
      case Op::quotient: return joined(e, "/");
      case Op::power: return (std::abs(std::remainder(parts[1].constant().value_or(0), 2)) == 1 ? "pwr" : "pow") + joined(e, ", ");
      case Op::function: return spell_function(e.name(), spell(parts[0]));
      case Op::abs: return "abs" + joined(e, "");
      case Op::maximum: return "max" + joined(e, ", ");
      case Op::minimum: return "min" + joined(e, ", ");
      case Op::table: return spell_table(spell(parts[0]), e.points());
      case Op::select: return fmt::format("({} ? {} : {})", spell(parts[0]), spell(parts[1]), spell(parts[2]));
      case Op::negative: return fmt::format("({} < 0)", spell_compared(parts[0]));
      case Op::not_positive: return fmt::format("({} <= 0)", spell_compared(parts[0]));
      case Op::all: return joined(e, " && ");
      default: return joined(e, " || ");
    }
    // clang-format on
  }

  void add(const Resistor& part) {
    const auto value = part.resistance.constant();
    if (value == 0.0) return line("{} {} 0", own("v"), ends_);
    if (value) return line("{} {} {}", own("r"), ends_, *value);
    line("{} {} i={}", own("b"), ends_, spell(voltage(element_->plus, element_->minus) / part.resistance));
  }

  void add(const Capacitor& part) {
    line("{} {} {} ic={}", own("c"), ends_, part.capacitance, part.initial.value_or(0));
  }
  void add(const Inductor& part) { line("{} {} {} ic={}", own("l"), ends_, part.inductance, part.initial.value_or(0)); }

  /// A capacitor takes the rate of the law.
  void add(const StoredLaw& part) {
    const std::string law = element_->name + "#law";
    const std::string plate = element_->name + "#plate";
    line("{} {} 0 v={}", names_(law, "b"), node(law), spell(part.stored));
    line("{} {} {} 0", names_(law, "v"), node(law), node(plate));
    line("{} {} 0 {} ic={}", names_(law, "c"), node(plate), part.scale, at_start(part.stored));
    line(".ic v({0})={2} v({1})={2}", node(law), node(plate), at_start(part.stored));
    line("{} {} {}=i({})", own("b"), ends_, part.quantity == netlist::Quantity::voltage ? 'v' : 'i', names_(law, "v"));
  }

  /// A node that follows the value with a time constant, and starts at `start`.
  std::string lagged(const std::string& value, double start, double time_constant) {
    const std::string lag = fmt::format("{}#lag{}", element_->name, ++lags_);
    line("{} 0 {} i={}", names_(lag, "b"), node(lag), value);
    line("{} {} 0 1", names_(lag, "r"), node(lag));
    line("{} {} 0 {} ic={}", names_(lag, "c"), node(lag), time_constant, start);
    line(".ic v({})={}", node(lag), start);
    return fmt::format("v({})", node(lag));
  }

  /// Behind two lags, a comparator that would switch without end settles into a cycle of a few steps.
  std::string spell_compared(const Expr& difference) {
    std::string text = spell(difference);
    if (element_ == nullptr || std::ranges::count(witness_.chattering, element_->name) == 0) return text;
    return lagged(lagged(text, at_start(difference), step_), at_start(difference), step_);
  }

  /// 0 if it needs more than the nodes' voltages and the junctions' currents.
  double at_start(const Expr& value) const { return substitute(value, starts_).constant().value_or(0); }

  /// ngspice cannot step over a jump that a law's own output causes, so such a law gets a lag far shorter than a step.
  void add(const Controlled& part) {
    std::string value = spell(part.value);
    if (std::ranges::count(witness_.latching, element_->name) > 0)
      value = lagged(value, at_start(part.value), step_ / 20);
    line("{} {} {}={}", own("b"), ends_, part.quantity == Quantity::voltage ? 'v' : 'i', value);
  }

  /// The corners up to the end of the run. A jump takes a very short time.
  std::string spell_corners(const Polyline& polyline) const {
    std::vector<Point> points = polyline.points;
    for (std::size_t cycle = 1; static_cast<double>(cycle) < polyline.cycles && points.back().x < witness_.stop;
         ++cycle) {
      for (std::size_t i = polyline.repeat_from; i < polyline.points.size(); ++i) {
        points.push_back({polyline.points[i].x + static_cast<double>(cycle) * polyline.period, polyline.points[i].y});
      }
    }
    const auto later = std::ranges::upper_bound(points, 0.0, {}, &Point::x);
    Point last{0, later == points.begin() || later == points.end()
                      ? (later == points.end() ? points.back() : *later).y
                      : std::lerp((later - 1)->y, later->y, (later - 1)->x / ((later - 1)->x - later->x))};
    std::string text = fmt::format("pwl(0 {}", last.y);
    for (auto point = later; point != points.end(); ++point) {
      const bool is_apart = point->x > last.x * (1 + 1e-12);
      if (!is_apart && point->y == last.y) continue;
      last = {is_apart ? point->x : last.x + edge_, point->y};
      text += fmt::format("\n+ {} {}", last.x, last.y);
    }
    return text + ')';
  }

  void add(const Source& part) {
    const char* const letter = part.quantity == Quantity::voltage ? "v" : "i";
    if (witness_.analysis == Simulation::ac && element_->ac != 0.0)
      return line("{} {} dc {} ac {} {}", own(letter), ends_, part.dc.value_or(0), std::abs(element_->ac),
                  std::arg(element_->ac) * 180 / std::numbers::pi);
    if (!part.shape) return line("{} {} {}", own(letter), ends_, part.dc.value_or(0));
    if (part.shape->sinusoids.empty()) return line("{} {} {}", own(letter), ends_, spell_corners(part.shape->line));
    const std::string level = element_->name + "#level";
    line("{} {} 0 {}", names_(level, "v"), node(level), spell_corners(part.shape->line));
    Expr value = voltage(level);
    for (const Sinusoid& s : part.shape->sinusoids) {
      const Expr since = maximum(Expr::time() - s.start, std::min(0.0, -s.start));
      const Expr wave = s.amplitude * smooth_function("exp", -s.damping * since) *
                        smooth_function("sin", 2 * std::numbers::pi * s.frequency * since + s.phase);
      // It fades in and out while the level jumps, or the two would make a glitch.
      const auto after = [&](double time) { return clamp((Expr::time() - time) / edge_, 0.0, 1.0); };
      value = value + wave * ((s.start > 0 ? after(s.start) : 1.0) - (s.stop < forever ? after(s.stop) : 0.0));
    }
    add(Controlled{part.quantity, value});
  }

  /// An upright segment is given a slope of a microvolt across the curve's span.
  void add(const Curve& part) {
    std::vector<Point> points = part.points;
    if (std::ranges::is_sorted(points, {}, &Point::x)) {
      for (std::size_t i = 1; i < points.size(); ++i) {
        if (part.points[i].x == part.points[i - 1].x)
          points[i].x = points[i - 1].x + 1e-6 * std::abs(points[i].y - points[i - 1].y);
      }
      return line("{} {} i={}", own("b"), ends_,
                  spell_table(fmt::format("v({},{})", node(element_->plus), node(element_->minus)), points));
    }
    for (Point& point : points) std::swap(point.x, point.y);
    const std::string middle = element_->name + "#curve";
    line("{} {} {} 0", names_(middle, "v"), ends_.substr(0, ends_.find(' ')), node(middle));
    line("{} {} {} v={}", own("b"), node(middle), node(element_->minus),
         spell_table(fmt::format("i({})", names_(middle, "v")), points));
  }

  void add(const HystereticSwitch& part) {
    const std::string control = element_->name + "#control";
    line("{} {} 0 v={}", names_(control, "b"), node(control), spell(part.control));
    line("{} {} {} 0 {} {}", own("s"), ends_, node(control), own("m"),
         part.starts_closed.value_or(false) ? "on" : "off");
    line(".model {} sw(vt={} vh={} ron={} roff={})", own("m"), (part.close + part.open) / 2,
         (part.close - part.open) / 2, part.on_resistance, part.off_resistance);
  }

  /// BV is taken far up the exponential, so that ngspice moves the knee back to where it is.
  void add(const Junction& part) {
    constexpr double thermal_at_27 = 0.025864925786;
    constexpr double least_exponent = 25;
    const auto& [saturation, thermal, potential, grading] = part.recombination;
    if (!part.is_ngspice_law && (saturation > 0 || part.forward_knee < forever))
      return add(Controlled{Quantity::current, current_of(part, voltage(element_->plus, element_->minus))});
    gmin_ = part.leakage;
    std::string settings = fmt::format("is={} n={}", part.saturation, part.thermal / thermal_at_27);
    if (part.breakdown < forever) {
      const double exponent = std::max(least_exponent, (1 - part.breakdown) / part.breakdown_thermal);
      settings += fmt::format(" bv={} ibv={} nbv={}", part.breakdown + exponent * part.breakdown_thermal,
                              part.saturation * std::exp(exponent), part.breakdown_thermal / thermal_at_27);
    }
    if (part.forward_knee < forever) settings += fmt::format(" ikf={}", part.forward_knee);
    if (part.reverse_knee < forever) settings += fmt::format(" ikr={}", part.reverse_knee);
    if (saturation > 0)
      settings += fmt::format(" isr={} nr={} vj={} m={}", saturation, thermal / thermal_at_27, potential, grading);
    line("{} {} {}", own("d"), ends_, own("m"));
    line(".model {} d({})", own("m"), settings);
  }

  const analysis::WitnessDeck& witness_;
  const Circuit& circuit_;
  SignalValues starts_;
  double edge_;
  double step_;  ///< the longest that ngspice may take
  double gmin_ = 1e-12;
  std::size_t measured_ = 0;
  std::size_t lags_ = 0;
  Names names_;
  Names nodes_;
  std::map<std::string, const Element*> elements_;
  std::set<std::string> sensed_;
  const Element* element_ = nullptr;
  std::string ends_;
  std::string text_;
};

}  // namespace

std::string to_netlist(const analysis::WitnessDeck& witness, const std::string& title) {
  return Writer(witness).write(title);
}

}  // namespace setspice::report
