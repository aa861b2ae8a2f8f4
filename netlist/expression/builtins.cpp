#include "netlist/expression/builtins.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>
#include <numbers>

#include "netlist/expression/substitution.hpp"
#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {
namespace {

/// The arguments of a call.
struct Call {
  const std::string& name;
  const std::vector<Expr>& arguments;
  Dialect dialect;
  Usage usage;

  const Expr& operator[](std::size_t i) const { return arguments[i]; }
  double number(std::size_t i) const {
    if (const auto value = arguments[i].constant()) return *value;
    if (const auto tolerance = arguments[i].find_signal(Expr::Source::tolerance)) {
      throw Error(
          {}, fmt::format("setspice cannot model the tolerance of {} in argument {} of {}()", *tolerance, i + 1, name));
    }
    throw Error({}, fmt::format("argument {} of {}() must be a constant", i + 1, name));
  }
};

struct Builtin {
  std::size_t least;
  std::size_t most;
  Reading (*read)(const Call&);
};

constexpr std::size_t many = ~std::size_t{0};

Expr sign_of(const Expr& x) { return select(less(x, 0.0), -1.0, less(0.0, x)); }

Expr signed_power(const Expr& x, const Expr& y) {
  const auto n = y.constant();
  if (n && std::abs(std::remainder(*n, 2)) == 1) return power(x, y);
  return select(less(x, 0.0), -power(absolute(x), y), power(absolute(x), y));
}

Reading fold(const Call& c, Expr (*combine)(const Expr&, const Expr&)) {
  Expr result = c[0];
  for (std::size_t i = 1; i < c.arguments.size(); ++i) result = combine(result, c[i]);
  return {result};
}

Reading look_up(const Call& c, Ends ends) {
  std::vector<double> numbers;
  for (std::size_t i = 1; i < c.arguments.size(); ++i) numbers.push_back(c.number(i));
  return {table(c[0], pairs_of(numbers), ends)};
}

Reading uniform(const Call& c, bool is_relative) { return {c[0], {}, c[1], is_relative}; }

/// LTspice's gauss(sigma), or (nominal, variation, how many sigmas that is).
Reading gaussian(const Call& c, bool is_relative) {
  const std::string warning = fmt::format("{}() has no bounds, and is taken to three sigma", c.name);
  if (c.arguments.size() == 1) return {0.0, warning, 3.0 * c[0]};
  return {c[0], warning, 3.0 * c[1] / (c.arguments.size() > 2 ? c[2] : 1.0), is_relative};
}

/// With three arguments, the middle one of the three, so the bounds may come in either order.
Reading limit(const Call& c) {
  if (c.arguments.size() == 2) return uniform(c, false);
  return {clamp(c[0], minimum(c[1], c[2]), maximum(c[1], c[2]))};
}

Reading logarithm(const Call& c) {
  if (c.dialect != Dialect::xyce) return {smooth_function("log", c[0])};
  return {smooth_function("log10", c[0]), "log() is to the base 10, as in Xyce"};
}

/// ngspice has two readers of expressions: one for laws, which is the only one to know signals, and one for parameters.
bool is_law(Usage usage, const Expr& operand) { return usage == Usage::law || !is_of_tolerances(operand); }

/// x ** y. ngspice and PSpice take the size of x, and the others keep its sign under an odd y.
Reading raised(const Expr& x, const Expr& y, Dialect dialect) {
  const bool takes_size = dialect == Dialect::ngspice || dialect == Dialect::pspice;
  const bool is_odd = std::abs(std::remainder(y.constant().value_or(0), 2)) == 1;
  const bool is_never_negative = x.constant().value_or(-1) >= 0 || x.op() == Expr::Op::abs || x.is_truth();
  if (!is_odd || is_never_negative) return {power(x, y)};
  if (!takes_size)
    return {power(x, y),
            dialect == Dialect::ltspice ? "" : "an odd power keeps the sign of its base; ngspice would drop it"};
  return {power(absolute(x), y),
          fmt::format("a power drops the sign of its base, as in {}; pwrs() keeps it", name_of(dialect))};
}

Reading pow(const Call& c) {
  if (const auto exponent = c[1].constant();
      exponent && c.dialect == Dialect::hspice && *exponent != std::trunc(*exponent))
    return {power(c[0], std::trunc(*exponent)), "pow() takes the whole part of its exponent, as in HSPICE"};
  if (c.dialect == Dialect::ngspice && !is_law(c.usage, c[0])) return {power(c[0], c[1])};
  return raised(c[0], c[1], c.dialect);
}

/// LTspice's measurements take and give angles in degrees.
Reading smooth(const Call& c) {
  constexpr double degree = std::numbers::pi / 180;
  const std::string warning = fmt::format("{}() of a measurement is in degrees, as in LTspice", c.name);
  if (c.dialect == Dialect::ltspice && c.usage == Usage::measurement) {
    if (c.name == "sin" || c.name == "cos" || c.name == "tan") return {smooth_function(c.name, degree * c[0]), warning};
    if (c.name == "asin" || c.name == "acos" || c.name == "atan")
      return {smooth_function(c.name, c[0]) / degree, warning};
  }
  return {smooth_function(c.name, c[0])};
}

Reading pwr(const Call& c) {
  const bool keeps_sign = (c.dialect == Dialect::ngspice && is_law(c.usage, c[0])) || c.dialect == Dialect::hspice;
  Reading reading{keeps_sign ? signed_power(c[0], c[1]) : power(absolute(c[0]), c[1])};
  if (c[0].constant().value_or(-1) < 0) {
    reading.warning = fmt::format("pwr() {} the sign, as in {}", keeps_sign ? "keeps" : "drops", name_of(c.dialect));
  }
  return reading;
}

Reading choose(const Call& c) {
  Reading reading{select(truth_of(c[0], c.dialect), c[1], c[2])};
  if (c.dialect == Dialect::ltspice && !c[0].is_stepwise()) reading.warning = "true is above 0.5, as in LTspice";
  return reading;
}

/// LTspice's soft limit: x up to y - z, and from there on towards y.
Expr upper_limit(const Expr& x, const Expr& y, const Expr& z) {
  if (z.constant() == 0.0) return minimum(x, y);
  return select(less(y - x, z), y - z * smooth_function("exp", minimum((y - x) / z - 1.0, 0.0)), x);
}

const std::map<std::string, Builtin, std::less<>>& builtins() {
  using C = const Call&;
  static const std::map<std::string, Builtin, std::less<>> all{
      {"abs", {1, 1, [](C c) { return Reading{absolute(c[0])}; }}},
      {"min", {2, many, [](C c) { return fold(c, minimum); }}},
      {"max", {2, many, [](C c) { return fold(c, maximum); }}},
      {"limit", {2, 3, limit}},
      {"uramp", {1, 1, [](C c) { return Reading{maximum(c[0], 0.0)}; }}},
      {"u", {1, 1, [](C c) { return Reading{less(0.0, c[0])}; }}},
      {"stp", {1, 1, [](C c) { return Reading{less(0.0, c[0])}; }}},
      {"u2", {1, 1, [](C c) { return Reading{clamp(c[0], 0.0, 1.0)}; }}},
      {"buf", {1, 1, [](C c) { return Reading{less(0.5, c[0])}; }}},
      {"inv", {1, 1, [](C c) { return Reading{less_equal(c[0], 0.5)}; }}},
      {"sgn", {1, 1, [](C c) { return Reading{sign_of(c[0])}; }}},
      {"sign",
       {1, 2, [](C c) { return Reading{c.arguments.size() == 1 ? sign_of(c[0]) : sign_of(c[1]) * absolute(c[0])}; }}},
      {"if", {3, 3, choose}},
      {"ternary_fcn", {3, 3, choose}},
      {"table", {3, many, [](C c) { return look_up(c, Ends::hold); }}},
      {"tbl", {3, many, [](C c) { return look_up(c, Ends::hold); }}},
      {"pwl", {3, many, [](C c) { return look_up(c, Ends::extrapolate); }}},
      {"par", {1, 1, [](C c) { return Reading{c[0]}; }}},
      {"log", {1, 1, logarithm}},
      {"ln", {1, 1, [](C c) { return Reading{smooth_function("log", c[0])}; }}},
      {"arctan", {1, 1, [](C c) { return Reading{smooth_function("atan", c[0])}; }}},
      {"pow", {2, 2, pow}},
      {"pwr", {2, 2, pwr}},
      {"pwrs", {2, 2, [](C c) { return Reading{signed_power(c[0], c[1])}; }}},
      {"sqr", {1, 1, [](C c) { return Reading{power(c[0], 2.0)}; }}},
      {"hypot", {2, 2, [](C c) { return Reading{smooth_function("sqrt", c[0] * c[0] + c[1] * c[1])}; }}},
      {"uplim", {3, 3, [](C c) { return Reading{upper_limit(c[0], c[1], c[2])}; }}},
      {"dnlim", {3, 3, [](C c) { return Reading{-upper_limit(-c[0], -c[1], c[2])}; }}},
      {"floor", {1, 1, [](C c) { return Reading{std::floor(c.number(0))}; }}},
      {"ceil", {1, 1, [](C c) { return Reading{std::ceil(c.number(0))}; }}},
      {"int", {1, 1, [](C c) { return Reading{std::trunc(c.number(0))}; }}},
      {"round", {1, 1, [](C c) { return Reading{std::round(c.number(0))}; }}},
      {"nint", {1, 1, [](C c) { return Reading{std::nearbyint(c.number(0))}; }}},
      {"mod", {2, 2, [](C c) { return Reading{std::fmod(c.number(0), c.number(1))}; }}},
      {"atan2", {2, 2, [](C c) { return Reading{std::atan2(c.number(0), c.number(1))}; }}},
      {"mc", {2, 2, [](C c) { return uniform(c, true); }}},
      {"flat",
       {1, 1,
        [](C c) {
          return Reading{0.0, {}, c[0]};
        }}},
      {"unif", {2, 3, [](C c) { return uniform(c, true); }}},
      {"aunif", {2, 3, [](C c) { return uniform(c, false); }}},
      {"gauss", {1, 4, [](C c) { return gaussian(c, true); }}},
      {"agauss", {2, 4, [](C c) { return gaussian(c, false); }}},
  };
  return all;
}

Reading caret(const Expr& a, const Expr& b, Dialect dialect) {
  if (!has_exclusive_or(dialect) || (a.constant() && b.constant())) return raised(a, b, dialect);
  if (a.is_truth() && b.is_truth()) return {select(a, negation(b), b)};
  return {raised(a, b, dialect).value,
          fmt::format("^ is read as a power; {} would take it as exclusive or", name_of(dialect))};
}

}  // namespace

bool has_exclusive_or(Dialect dialect) {
  return dialect == Dialect::ltspice || dialect == Dialect::pspice || dialect == Dialect::xyce;
}

std::optional<Reading> call_builtin(const std::string& name, const std::vector<Expr>& arguments,
                                    Conventions conventions) {
  Builtin builtin{1, 1, smooth};
  if (const auto found = builtins().find(name); found != builtins().end()) {
    builtin = found->second;
  } else if (name.starts_with("opt") && arguments.size() >= 3) {  // HSPICE's OPTxxx(first, least, greatest)
    return Reading{arguments[0], "setspice does not optimise, and takes the first value"};
  } else if (!is_smooth_function(name)) {
    return {};
  }
  if (arguments.size() < builtin.least || arguments.size() > builtin.most) {
    const bool few = arguments.size() < builtin.least;
    throw Error({}, fmt::format("{}() takes at {} {} arguments, not {}", name, few ? "least" : "most",
                                few ? builtin.least : builtin.most, arguments.size()));
  }
  return builtin.read({name, arguments, conventions.dialect, conventions.usage});
}

std::vector<std::string> builtin_names() {
  std::vector<std::string> names = keys_of(builtins());
  names.insert(names.end(), {"sqrt", "exp", "log10", "sin", "cos", "tan", "atan", "tanh"});
  return names;
}

Reading apply_operator(std::string_view symbol, const Expr& a, const Expr& b, Conventions conventions) {
  const Dialect dialect = conventions.dialect;
  if (symbol == "*") return {a * b};
  if (symbol == "/") return {a / b};
  if (symbol == "**") return raised(a, b, dialect);
  if (symbol == "^") return caret(a, b, dialect);
  if (symbol == "<") return {less(a, b)};
  if (symbol == ">") return {less(b, a)};
  if (symbol == "<=") return {less_equal(a, b)};
  if (symbol == ">=") return {less_equal(b, a)};
  if (symbol == "==") return {equal(a, b)};
  if (symbol.starts_with('&')) return {both(truth_of(a, dialect), truth_of(b, dialect))};
  if (symbol.starts_with('|')) return {either(truth_of(a, dialect), truth_of(b, dialect))};
  return {negation(equal(a, b))};
}

Expr truth_of(const Expr& value, Dialect dialect) {
  if (value.is_truth()) return value;
  return dialect == Dialect::ltspice ? less(0.5, value) : negation(equal(value, 0.0));
}

std::vector<Point> pairs_of(const std::vector<double>& numbers) {
  if (numbers.size() % 2 != 0)
    throw Error({}, fmt::format("points come in pairs, but there are {} values", numbers.size()));
  std::vector<Point> points;
  for (std::size_t i = 0; i < numbers.size(); i += 2) points.push_back({numbers[i], numbers[i + 1]});
  return points;
}

}  // namespace setspice::netlist
