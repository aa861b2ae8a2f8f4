#include "netlist/commands/ranges.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace setspice::netlist {
namespace {

bool accept_plus_minus(Cursor& cursor) {
  return cursor.accept("+-") || cursor.accept("+/-") || cursor.accept("\u00B1");
}

bool accept_per_kelvin(Cursor& cursor) {
  return cursor.accept("/k") || cursor.accept("/c") || cursor.accept("/degc") || cursor.accept("/\u00B0c");
}

struct Amount {
  double value = 0;
  bool is_share = false;
};

Amount read_amount(Cursor& cursor, Extent extent = Extent::value) {
  const Cursor start = cursor;
  const double number = extent == Extent::value ? cursor.term() : cursor.number(extent);
  if (cursor.since(start).ends_with("ppm")) return {number * 1e6, true};  // its first letter was read as pico
  if (cursor.accept("ppm")) return {number / 1e6, true};
  return cursor.accept("%") ? Amount{number / 100, true} : Amount{number};
}

Range either_way(const Amount& radius) {
  return {-std::abs(radius.value), std::abs(radius.value), true, radius.is_share};
}

/// From the value itself, unless the first term is a range of values.
Range summed(const std::vector<Range>& terms, double start, double nominal, double factor) {
  Range sum{start, start};
  for (const Range& term : terms) {
    const double size = term.is_relative ? std::abs(nominal) : factor;
    if (!term.is_offset) sum = {};
    sum.low += size * term.low;
    sum.high += size * term.high;
  }
  return sum;
}

}  // namespace

Range Range::around(double nominal) const { return summed({*this}, nominal, nominal, 1); }

Range read_range(Cursor& cursor) {
  const Cursor start = cursor;
  if (cursor.accept("[")) {
    const Amount low = read_amount(cursor, Extent::expression);
    cursor.expect(",");
    const Amount high = read_amount(cursor, Extent::expression);
    cursor.expect("]");
    const bool is_share = low.is_share || high.is_share;
    if (low.is_share != high.is_share && (low.is_share ? high : low).value != 0)
      start.fail("one end of this range is a percentage, and the other is not",
                 "write [-20%,+80%] or [lowest,highest]");
    if (low.value > high.value)
      start.fail(fmt::format("the range is empty: {:g} is above {:g}", low.value, high.value),
                 "write [lowest,highest]");
    return {low.value, high.value, is_share, is_share};
  }
  if (accept_plus_minus(cursor)) return either_way(read_amount(cursor));
  const Amount first = read_amount(cursor);
  if (first.is_share) return either_way(first);
  return accept_plus_minus(cursor) ? either_way(read_amount(cursor)).around(first.value)
                                   : Range{first.value, first.value};
}

bool Tolerance::is_relative() const {
  return std::ranges::all_of(fixed, &Range::is_relative) && std::ranges::all_of(per_kelvin, &Range::is_relative);
}

Range Tolerance::around(double nominal, double factor) const { return summed(fixed, nominal, nominal, factor); }
Range Tolerance::drift(double nominal, double factor) const { return summed(per_kelvin, 0, nominal, factor); }

Tolerance read_tolerance(Cursor& cursor) {
  const Cursor start = cursor;
  Tolerance tolerance;
  for (bool is_first = true; is_first || cursor.rest().starts_with('+'); is_first = false) {
    if (!is_first && !cursor.rest().starts_with("+-") && !cursor.rest().starts_with("+/-")) cursor.accept("+");
    const Cursor written = cursor;
    Range term = read_range(cursor);
    const bool is_one_value =
        !term.is_offset && cursor.since(written).find_first_of("[+\xB1") == std::string_view::npos;
    const bool is_per_kelvin = accept_per_kelvin(cursor);
    if (is_one_value && is_first && !is_per_kelvin)
      written.fail("expected a tolerance, not one value", "write 5%, +-0.1 or [lowest,highest]");
    if (is_one_value) term = either_way({term.high});
    term.is_offset = term.is_offset || !is_first || is_per_kelvin;
    (is_per_kelvin ? tolerance.per_kelvin : tolerance.fixed).push_back(term);
  }
  tolerance.text = cursor.written_since(start);
  return tolerance;
}

}  // namespace setspice::netlist
