#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "netlist/commands/commands.hpp"
#include "netlist/expression/substitution.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist {
namespace {

using Role = Unknown::Role;

/// A name is more specific than any pattern, and a pattern the more, the more letters it has.
std::size_t specificity(const std::string& pattern) {
  const auto wildcards = std::ranges::count_if(pattern, [](char c) { return c == '*' || c == '?'; });
  return wildcards == 0 ? std::string::npos : pattern.size() - static_cast<std::size_t>(wildcards);
}

std::vector<const Element*> elements_matching(const std::string& pattern, const Deck& deck) {
  std::vector<const Element*> found;
  for (const Element& element : deck.circuit.elements) {
    if (matches(pattern, element.name)) found.push_back(&element);
  }
  return found;
}

[[noreturn]] void refuse_name(const Cursor& at, const std::string& name, std::string_view kind, const Deck& deck) {
  std::vector<std::string> known = at.scope().parameter_names();
  for (const Element& element : deck.circuit.elements) known.push_back(element.name);
  if (const auto& of_models = at.context().model_parameters)
    std::ranges::copy(keys_of(*of_models), std::back_inserter(known));
  at.fail(fmt::format("there is no {} {}", kind, name), suggest(name, known));
}

/// Of two ranges for the same value, the more specific counts, and else the later. False if this one does not.
bool add(const Cursor& at, Deck& deck, Unknown unknown) {
  unknown.pattern = at.peek();
  for (const Unknown& other : deck.unknowns) {
    if (other.name == unknown.name && !other.is_input() && !unknown.is_input() &&
        (other.role == Role::parameter) != (unknown.role == Role::parameter)) {
      throw Error(unknown.position, fmt::format("both the parameter and the element {} get a tolerance", other.name),
                  "rename the parameter");
    }
  }
  const auto earlier = std::ranges::find_if(deck.unknowns, [&](const Unknown& other) {
    return other.name == unknown.name && other.is_input() == unknown.is_input();
  });
  if (earlier != deck.unknowns.end()) {
    const bool differs = earlier->low != unknown.low || earlier->high != unknown.high;
    const bool is_kept = specificity(earlier->pattern) > specificity(unknown.pattern);
    if (differs && specificity(earlier->pattern) >= specificity(unknown.pattern)) {
      at.context().diagnostics.warn_of(
          unknown.name, at.position(),
          is_kept ? fmt::format("the range that is given by name is kept, and {} does not change it", unknown.pattern)
                  : "a range is given twice; this one replaces the first, and they do not add");
    }
    if (is_kept) return false;
    deck.unknowns.erase(earlier);
    std::erase_if(deck.unknowns, [&](const Unknown& other) {
      return !unknown.is_input() && other.name == unknown.name + std::string(Unknown::per_kelvin);
    });
  }
  deck.unknowns.push_back(std::move(unknown));
  return true;
}

/// The terms per kelvin become a second unknown. What is not relative is multiplied by `factor`.
void add(const Cursor& at, Deck& deck, Unknown unknown, const Tolerance& tolerance, double factor = 1) {
  const Range values = tolerance.around(unknown.nominal, factor);
  const Range drift = tolerance.drift(unknown.nominal, factor);
  unknown.low = values.low;
  unknown.high = values.high;
  unknown.terms = tolerance.text;
  if (!add(at, deck, unknown) || tolerance.per_kelvin.empty()) return;
  deck.unknowns.push_back({unknown.name + std::string(Unknown::per_kelvin), at.position(), Role::drift,
                           std::clamp(0.0, drift.low, drift.high), drift.low, drift.high});
  deck.unknowns.back().terms = "the term per kelvin of " + tolerance.text;
}

void add_temperature(const Cursor& at, const Tolerance& tolerance, Deck& deck) {
  constexpr double absolute_zero = -273.15;
  const double nominal = at.context().temperature.constant().value_or(0);
  if (!tolerance.per_kelvin.empty() || std::ranges::any_of(tolerance.fixed, &Range::is_relative))
    at.fail("the temperature takes a range in degrees Celsius", "write temp=[-40,85]");
  if (tolerance.around(nominal).low <= absolute_zero) at.fail("this range goes below absolute zero");
  add(at, deck, {"temp", at.position(), Role::parameter, nominal, 0, 0, "C"}, tolerance);
}

/// False if the pattern names none.
bool add_model_parameters(const Cursor& at, const std::string& pattern, const Tolerance& tolerance, Deck& deck) {
  bool is_found = false;
  for (const auto& [name, nominal] : *at.context().model_parameters) {
    if (!matches(pattern, name) || !name.ends_with(pattern.substr(std::min(pattern.rfind('.'), pattern.size()))))
      continue;
    if (!nominal) at.fail(fmt::format("setspice cannot model a tolerance on {}", name));
    if (*nominal == 0 && tolerance.is_relative())
      at.fail(fmt::format("{} is 0 or not given, so it has no percentage", name), "give it a value in the model");
    add(at, deck, {name, at.position(), Role::parameter, *nominal}, tolerance);
    is_found = true;
  }
  return is_found;
}

/// Whether a range around an element's value holds the element's own tolerance. That may be on a factor of the value,
/// as DEV is, so they are compared in proportion.
bool covers(const Range& values, double nominal, const Unknown& own) {
  if (own.nominal == 0 && nominal != 0) return false;
  const double scale = own.nominal == nominal ? 1 : nominal / own.nominal;
  return std::min(scale * own.low, scale * own.high) >= values.low &&
         std::max(scale * own.low, scale * own.high) <= values.high;
}

void add_input(const Cursor& at, const Element& element, const Range& range, Deck& deck) {
  const auto* source = std::get_if<Source>(&element.part);
  if (source == nullptr)
    at.fail(fmt::format("{} is not an independent source, so it cannot be an input", element.name));
  if (range.is_relative && source->shape)
    at.fail("a waveform has no one value to take a percentage of", "write +-0.1, or scale it with .tol");
  const double level = source->dc.value_or(0);
  const double size = range.is_relative ? std::abs(level) : element.value_factor;
  add(at, deck,
      {element.name, at.position(), range.is_offset ? Role::ripple : Role::input,
       range.is_offset ? 0 : std::clamp(level, size * range.low, size * range.high), size * range.low,
       size * range.high});
}

bool is_coupling(const Cursor& cursor) {
  return !cursor.at_setting() || cursor.peek().find_first_of("<>") != std::string_view::npos;
}

/// A source that only a condition names is an input too.
void read_coupling(Cursor& cursor, Deck& deck) {
  const Cursor start = cursor;
  Scope names(cursor.context(), cursor.scope().block(), &cursor.scope(), "");
  std::vector<std::pair<const Element*, Expr>> sources;
  for (const Element& element : deck.circuit.elements) {
    if (!std::holds_alternative<Source>(element.part) && !std::holds_alternative<Controlled>(element.part)) continue;
    names.bind(element.name, sources.emplace_back(&element, Unknown{element.name, {}, Role::input}.signal()).second);
  }
  for (const Unknown& unknown : deck.unknowns) {
    if (deck.machine && unknown.is_input() && !deck.machine->find(unknown.name)->is_boolean)
      names.bind(lower_case(unknown.name), unknown.signal());
  }
  const Expr truth = cursor.context().variations.without_tolerances(
      names.evaluate(cursor.syntax(Extent::expression), cursor.card()), start.position());
  if (!truth.is_truth() || !truth.is_piecewise_linear() || truth.find_signal(Expr::Source::circuit)) {
    start.fail("expected a source with its range, or a linear condition on sources",
               "for instance: .input V1=[0,1] V2=[0,1] {V1 + V2 <= 1}");
  }
  for (const auto& source : sources) {
    const auto is_it = [&](const Unknown& unknown) { return unknown.signal().name() == source.second.name(); };
    if (truth.find_signal(source.second.name()) == source.second.name() && std::ranges::none_of(deck.unknowns, is_it)) {
      add_input(start, *source.first, {-forever, forever}, deck);
    }
  }
  deck.input_bounds.push_back({truth, start.position()});
}

/// The one number that an element has, if it has one.
struct Value {
  double nominal = 0;
  std::string unit;
  Role role = Role::value;
  bool keeps_sign = true;
};

std::optional<Value> value_of(const Element& element) {
  if (const auto* part = std::get_if<Resistor>(&element.part); part != nullptr && part->resistance.constant())
    return Value{*part->resistance.constant(), "ohm"};
  if (const auto* part = std::get_if<Capacitor>(&element.part)) return Value{part->capacitance, "F"};
  if (const auto* part = std::get_if<Inductor>(&element.part)) return Value{part->inductance, "H"};
  if (const auto* part = std::get_if<Controlled>(&element.part); part != nullptr && part->gain)
    return Value{part->gain->nominal, "", Role::value, false};
  if (const auto* part = std::get_if<Source>(&element.part); part != nullptr && !part->shape)
    return Value{part->dc.value_or(0), part->quantity == Quantity::voltage ? "V" : "A", Role::level, false};
  return {};
}

/// A factor on all of a switch or a diode would be none of the tolerances that it has.
bool takes_tolerance(const Element& element) {
  const char letter = element.name[element.name.rfind('.') + 1];
  return value_of(element) || std::string_view("adjmqswz").find(letter) == std::string_view::npos;
}

void add_tolerance(const Cursor& at, const Element& element, const Tolerance& tolerance, Deck& deck) {
  if (!takes_tolerance(element)) {
    at.fail(fmt::format("{} has no one value to give a tolerance", element.name),
            fmt::format("name a parameter of its model, as in {}.is=20% or {}.ron=20%", element.name, element.name));
  }
  const bool is_source = std::holds_alternative<Source>(element.part);
  const bool is_passive = !is_source && !std::holds_alternative<Controlled>(element.part);
  const Value value = value_of(element).value_or(Value{1, "", Role::scale, is_passive});
  if (value.role == Role::scale && !tolerance.is_relative()) {
    at.fail(fmt::format("{} has a {}, which a tolerance scales", element.name, is_source ? "waveform" : "law"),
            "give a percentage");
  }
  if (value.role == Role::scale && is_source && !tolerance.per_kelvin.empty())
    at.fail(fmt::format("{} has a waveform, which takes no term per kelvin", element.name),
            "put a .param in its levels, and give that one the tolerance");
  // A range is of the value as written, on which temperature and m= then act.
  const Range values = tolerance.around(value.nominal, element.value_factor);
  if (const Unknown* own = at.context().variations.find(element.name);
      own != nullptr && specificity(std::string(at.peek())) != std::string::npos &&
      !covers(values, value.nominal, *own)) {
    return at.context().diagnostics.warn_of(
        element.name, at.position(), fmt::format("its own tolerance is wider than that of {}, and is kept", at.peek()));
  }
  if (value.keeps_sign && std::min(values.low * value.nominal, values.high * value.nominal) <= 0) {
    at.fail(fmt::format("the tolerance takes {} from {:g} to 0 or beyond", element.name, value.nominal),
            "a resistance, capacitance or inductance must keep its sign");
  }
  add(at, deck, {element.name, at.position(), value.role, value.nominal, 0, 0, value.unit}, tolerance,
      element.value_factor);
}

}  // namespace

void check_ranges(Cursor& cursor, Deck& deck) {
  std::map<std::string, Expr>& uncertain = cursor.context().uncertain;
  for (; !cursor.at_end(); cursor.skip(",")) {
    if (is_coupling(cursor)) {
      read_coupling(cursor, deck);
      continue;
    }
    auto own = uncertain.extract(cursor.word("a name"));  // a parameter's range may be in terms of its nominal value
    cursor.expect("=");
    if (cursor.card().head() == ".tol" && !deck.machine) {
      read_tolerance(cursor);
    } else {
      read_range(cursor);
    }
    uncertain.insert(std::move(own));
  }
}

void read_input(Cursor& cursor, Deck& deck) {
  if (cursor.at_end()) cursor.fail("expected a source and its range, as in V1=[4.5,5.5]");
  for (; !cursor.at_end(); cursor.skip(",")) {
    if (is_coupling(cursor)) {
      read_coupling(cursor, deck);
      continue;
    }
    if (deck.machine && read_system_range(cursor, deck, false)) continue;
    const Cursor start = cursor;
    const std::string name = cursor.word("a source");
    cursor.expect("=");
    const Range range = read_range(cursor);
    const std::vector<const Element*> elements = elements_matching(name, deck);
    if (elements.empty()) refuse_name(start, name, "source", deck);
    for (const Element* element : elements) add_input(start, *element, range, deck);
  }
}

void read_tol(Cursor& cursor, Deck& deck) {
  if (cursor.at_end()) cursor.fail("expected a name and its tolerance, as in V1=5%");
  for (; !cursor.at_end(); cursor.skip(",")) {
    if (deck.machine && read_system_range(cursor, deck, true)) continue;
    const Cursor start = cursor;
    const std::string name = cursor.word("an element or a parameter");
    cursor.expect("=");
    const Tolerance tolerance = read_tolerance(cursor);
    const std::vector<const Element*> elements = elements_matching(name, deck);
    if (name == "temp" && !cursor.scope().defines(name)) {
      add_temperature(start, tolerance, deck);
      continue;
    }
    if (cursor.scope().sees_parameter(name)) {
      if (name == "temp")
        start.warn("this temp is the deck's own parameter, which devices do not follow", "rename the parameter");
      const auto nominal = cursor.scope().parameter(name, start.position()).value_or(0.0).constant();
      if (!nominal) start.fail(fmt::format("{} is not a constant", name));
      add(start, deck, {name, start.position(), Role::parameter, *nominal}, tolerance);
      continue;
    }
    if (Unknown* own = cursor.context().variations.find(name);
        own != nullptr && std::ranges::none_of(elements, [](const Element* e) { return takes_tolerance(*e); })) {
      if (!tolerance.per_kelvin.empty()) start.fail(fmt::format("{} takes no term per kelvin", name));
      const Range values = tolerance.around(own->nominal);
      own->low = values.low;
      own->high = values.high;
      continue;
    }
    if (elements.empty() && name.find('.') != std::string::npos && add_model_parameters(start, name, tolerance, deck))
      continue;
    if (elements.empty() && !elements_matching("x*." + name, deck).empty())
      start.fail(fmt::format("{} matches only inside subcircuits", name), fmt::format("write x*.{}", name));
    if (elements.empty()) refuse_name(start, name, "element or parameter", deck);
    for (const Element* element : elements) add_tolerance(start, *element, tolerance, deck);
  }
}

void list_exact_parts(const Deck& uncertain, Deck& deck, Diagnostics& diagnostics) {
  for (const Element& element : uncertain.circuit.elements) {
    const auto value = value_of(element);
    const auto* capacitor = std::get_if<Capacitor>(&element.part);
    const auto* inductor = std::get_if<Inductor>(&element.part);
    const bool is_built_in =
        element.position.file != nullptr && element.position.file->name.starts_with("the built-in ");
    const bool is_supply = value && value->role == Role::level && value->nominal != 0 &&
                           std::ranges::count(deck.unknowns, element.name, &Unknown::name) == 0;
    if (value && (value->keeps_sign || is_supply) && !is_internal(element.name) && !is_built_in &&
        (capacitor == nullptr || capacitor->ratio.constant()) && (inductor == nullptr || inductor->ratio.constant()))
      deck.exact_parts.push_back(element.name);
  }
  std::map<std::string, Position> patterns;
  for (const Unknown& unknown : deck.unknowns) {
    if (!unknown.is_input() && specificity(unknown.pattern) != std::string::npos)
      patterns.emplace(unknown.pattern, unknown.position);
  }
  for (const auto& entry : patterns) {
    std::vector<std::string> missed;
    std::ranges::copy_if(deck.exact_parts, std::back_inserter(missed),
                         [&](const std::string& name) { return matches("x*." + entry.first, name); });
    if (missed.empty()) continue;
    diagnostics.warn(
        entry.second,
        fmt::format("{} does not reach into subcircuits, so these stay exact: {}", entry.first, list_of(missed)),
        fmt::format("x*.{} gives them the tolerance too", entry.first));
  }
}

void check_drifts(const Context& context, const Deck& deck) {
  const auto sweeps_temperature = [](const Analysis& analysis) {
    const auto* card = std::get_if<WorstCaseCard>(&analysis.card);
    return card != nullptr && std::ranges::count(card->dc.sweeps, "temp", &Sweep::first) > 0;
  };
  const auto drift = std::ranges::find(deck.unknowns, Role::drift, &Unknown::role);
  if (drift != deck.unknowns.end() && context.temperature.constant() == context.nominal_temperature &&
      std::ranges::count(deck.unknowns, "temp", &Unknown::name) == 0 &&
      std::ranges::none_of(deck.analyses, sweeps_temperature)) {
    context.diagnostics.warn(drift->position, "a term per kelvin adds nothing at the nominal temperature",
                             "give its range, as in .tol temp=[-40,85]");
  }
}

void add_written_tolerances(const Context& context, Deck& deck) {
  if (context.variations.met().empty()) return;
  std::set<std::string> replaced;
  for (const Unknown& unknown : deck.unknowns) replaced.insert(unknown.signal().name());
  std::map<std::string_view, std::optional<Value>> values;
  for (const Element& element : deck.circuit.elements) values[element.name] = value_of(element);
  for (Unknown unknown : context.variations.met()) {
    if (replaced.contains(unknown.signal().name())) continue;
    const auto own = values.find(unknown.name);
    if (own != values.end() && own->second && own->second->nominal == unknown.nominal) unknown.unit = own->second->unit;
    deck.unknowns.push_back(std::move(unknown));
  }
}

}  // namespace setspice::netlist
