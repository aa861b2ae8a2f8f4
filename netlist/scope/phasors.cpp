#include "netlist/scope/phasors.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "netlist/expression/half_spaces.hpp"

namespace setspice::netlist {
namespace {

using Kind = PhasorPart::Kind;

/// In the order of the kinds.
constexpr std::array<std::string_view, 6> suffixes{"db", "m", "p", "", "r", "i"};
constexpr std::array<std::string_view, 6> functions{"db", "mag", "ph", "margin", "real", "imag"};

bool is_linear(const Expr& e) {
  return e.is_affine() && !e.constant() && !e.find_signal(Expr::Source::tolerance) && !e.find_signal("time") &&
         !e.find_signal("#") && spell(e).offset == 0;
}

PhasorPart ratio_of(const Expr& phasor) {
  if (is_linear(phasor)) return {.numerator = phasor};
  const std::vector<Expr>& parts = phasor.operands();
  if (phasor.op() == Expr::Op::quotient && is_linear(parts[0]) && is_linear(parts[1]))
    return {.numerator = parts[0], .denominator = parts[1]};
  if (phasor.op() == Expr::Op::product && parts[0].constant()) {
    PhasorPart inner = ratio_of(parts[1]);
    inner.numerator = parts[0] * inner.numerator;
    return inner;
  }
  throw Error({}, "a phasor must be a sum of voltages and currents with constant factors, or a ratio of two such sums",
              "for instance: db(v(out)/v(in))");
}

std::string spelling_of_sum(const Expr& linear) {
  const Spelling spelling = spell(linear);
  const bool is_one = spelling.name.find(')') + 1 == spelling.name.size();
  const std::string name = is_one ? spelling.name : '(' + spelling.name + ')';
  return spelling.factor == 1    ? name
         : spelling.factor == -1 ? '-' + name
                                 : fmt::format("({}*{})", spelling.factor, name);
}

}  // namespace

std::optional<Kind> phasor_suffix(std::string_view suffix) {
  for (std::size_t k = 0; k < suffixes.size() && !suffix.empty(); ++k) {
    if (suffixes[k] == suffix) return static_cast<Kind>(k);
  }
  return {};
}

std::optional<Kind> phasor_function(std::string_view name) {
  static const std::map<std::string_view, Kind> kinds{
      {"db", Kind::decibels},    {"mag", Kind::magnitude}, {"ph", Kind::phase},  {"cph", Kind::phase},
      {"phase", Kind::phase},    {"re", Kind::real},       {"real", Kind::real}, {"im", Kind::imaginary},
      {"imag", Kind::imaginary}, {"img", Kind::imaginary}};
  return kinds.contains(name) ? std::optional(kinds.at(name)) : std::nullopt;
}

Expr as_phasor(Context& context, const std::function<Expr()>& evaluate) {
  const bool was_within = std::exchange(context.is_within_phasor, true);
  try {
    Expr value = evaluate();
    context.is_within_phasor = was_within;
    return value;
  } catch (const Error&) {
    context.is_within_phasor = was_within;
    throw;
  }
}

std::string spelling_of(const Expr& phasor) {
  const PhasorPart ratio = ratio_of(phasor);
  return spelling_of_sum(ratio.numerator) + (ratio.denominator ? '/' + spelling_of_sum(*ratio.denominator) : "");
}

Expr phasor_part(Context& context, Kind kind, const Expr& phasor, const std::string& spelling) {
  const auto k = static_cast<std::size_t>(kind);
  const bool is_plain = spelling[1] == '(' && spelling.find(')') + 1 == spelling.size() && !suffixes[k].empty();
  const std::string name = is_plain ? fmt::format("{}{}{}", spelling[0], suffixes[k], spelling.substr(1))
                                    : fmt::format("{}({})", functions[k], spelling);
  PhasorPart part = ratio_of(phasor);
  part.kind = kind;
  context.phasor_parts->emplace(name, std::move(part));
  return Expr::signal(name);
}

}  // namespace setspice::netlist
