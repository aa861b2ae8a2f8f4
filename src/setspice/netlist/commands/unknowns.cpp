#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>
#include <cmath>

#include "setspice/netlist/commands/commands.hpp"

namespace setspice::netlist {
namespace {

using Role = Unknown::Role;

bool accept_plus_minus(Cursor& cursor) {
  return cursor.accept("+-") || cursor.accept("+/-") || cursor.accept("\u00B1");
}

bool matches(const std::string& pattern, const std::string& name) {
  return pattern == name || (pattern.find_first_of("*?") != std::string::npos && !is_internal(name) &&
                             fnmatch(pattern.c_str(), name.c_str(), 0) == 0);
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
  at.fail(fmt::format("there is no {} {}", kind, name), suggest(name, known));
}

/// A later card about the same value takes the place of the earlier.
void add(Deck& deck, Unknown unknown) {
  std::erase_if(deck.unknowns, [&](const Unknown& other) { return other.signal().name() == unknown.signal().name(); });
  deck.unknowns.push_back(std::move(unknown));
}

void add_input(const Cursor& at, const Element& element, const Range& range, Deck& deck) {
  const auto* source = std::get_if<Source>(&element.part);
  if (source == nullptr)
    at.fail(fmt::format("{} is not an independent source, so it cannot be an input", element.name));
  if (range.is_relative && source->shape)
    at.fail("a waveform has no one value to take a percentage of", "write +-0.1, or scale it with .tol");
  const double level = source->dc.value_or(0);
  const double size = range.is_relative ? std::abs(level) : 1;
  add(deck, {element.name, at.position(), range.is_offset ? Role::ripple : Role::input,
             range.is_offset ? 0 : std::clamp(level, range.low, range.high), size * range.low, size * range.high});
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
  const Expr truth = names.evaluate(cursor.syntax(Extent::expression), cursor.card());
  refuse_tolerance(truth, start.position());
  if (!truth.is_truth() || !truth.is_piecewise_linear() || truth.find_signal("v(") || truth.find_signal("i(") ||
      truth.find_signal("time")) {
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

void add_tolerance(const Cursor& at, const Element& element, const Range& range, Deck& deck) {
  const auto* source = std::get_if<Source>(&element.part);
  if (source == nullptr) {
    at.fail(fmt::format("this version of setspice does not support a tolerance on {}, which does not enter linearly",
                        element.name),
            "sources and thresholds can have one; .step runs other values one by one");
  }
  if (source->shape && !range.is_relative)
    at.fail(fmt::format("{} has a waveform, which a tolerance scales", element.name), "give a percentage");
  const double nominal = source->shape ? 1 : source->dc.value_or(0);
  const Range values = range.around(nominal);
  add(deck, {element.name, at.position(), source->shape ? Role::scale : Role::level, nominal, values.low, values.high});
}

}  // namespace

Range Range::around(double nominal) const {
  const double size = is_relative ? std::abs(nominal) : 1;
  return is_offset ? Range{nominal + size * low, nominal + size * high} : *this;
}

Range read_range(Cursor& cursor) {
  const Cursor start = cursor;
  if (cursor.accept("[")) {
    const double low = cursor.number(Extent::expression);
    cursor.expect(",");
    const double high = cursor.number(Extent::expression);
    cursor.expect("]");
    if (low > high)
      start.fail(fmt::format("the range is empty: {:g} is above {:g}", low, high), "write [lowest,highest]");
    return {low, high};
  }
  const auto read_offsets = [&](double radius) {
    const bool is_relative = cursor.accept("%");
    radius = std::abs(radius) / (is_relative ? 100 : 1);
    return Range{-radius, radius, true, is_relative};
  };
  if (accept_plus_minus(cursor)) return read_offsets(cursor.number());
  const double first = cursor.number();
  if (cursor.rest().starts_with('%')) return read_offsets(first);
  return accept_plus_minus(cursor) ? read_offsets(cursor.number()).around(first) : Range{first, first};
}

void check_ranges(Cursor& cursor, Deck& deck) {
  std::map<std::string, Expr>& uncertain = cursor.context().uncertain;
  for (; !cursor.at_end(); cursor.skip(",")) {
    if (is_coupling(cursor)) {
      read_coupling(cursor, deck);
      continue;
    }
    auto own = uncertain.extract(cursor.word("a name"));  // a parameter's range may be in terms of its nominal value
    cursor.expect("=");
    read_range(cursor);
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
    const Cursor start = cursor;
    const std::string name = cursor.word("a source or a parameter");
    cursor.expect("=");
    const Cursor written = cursor;
    const Range range = read_range(cursor);
    if (!range.is_offset && cursor.since(written).find_first_of("[+\xB1") == std::string_view::npos) {
      written.fail("expected a tolerance, not one value", "write 5%, +-0.1 or [lowest,highest]");
    }
    const std::vector<const Element*> elements = elements_matching(name, deck);
    if (cursor.scope().sees_parameter(name)) {
      const auto nominal = cursor.scope().parameter(name, start.position()).value_or(0.0).constant();
      if (!nominal) start.fail(fmt::format("{} is not a constant", name));
      const Range values = range.around(*nominal);
      add(deck, {name, start.position(), Role::parameter, *nominal, values.low, values.high});
      continue;
    }
    if (elements.empty()) refuse_name(start, name, "element or parameter", deck);
    for (const Element* element : elements) add_tolerance(start, *element, range, deck);
  }
}

}  // namespace setspice::netlist
