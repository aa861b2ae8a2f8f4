// Expressions and parameters, as a scope sees them.

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <set>
#include <span>

#include "netlist/circuit/calculus.hpp"
#include "netlist/expression/builtins.hpp"
#include "netlist/expression/number.hpp"
#include "netlist/scope/phasors.hpp"
#include "netlist/scope/scope.hpp"

namespace setspice::netlist {
namespace {

using Kind = Syntax::Kind;

std::optional<Expr> predefined(const std::string& name, const Context& context) {
  if (name == "time") return Expr::time();
  if (name == "pi") return std::numbers::pi;
  if (name == "e") return std::numbers::e;
  if (name == "temp" || name == "temper") return context.temperature;
  if (name == "true" || name == "false") return name == "true" ? 1.0 : 0.0;
  return {};
}

/// LTspice's im(v(out)) is an imaginary part, and SPICE's im(v1) the magnitude of a current.
bool names_phasor(const Syntax& call) {
  return call.text == "im" && !call.operands.empty() && call.operands[0].kind != Kind::name;
}

/// As in -2^2.
bool is_negated_power(const Syntax& syntax) {
  if (syntax.kind != Syntax::Kind::prefix || syntax.operators.back() != "-") return false;
  const Syntax& operand = syntax.operands[0];
  return operand.kind == Syntax::Kind::chain && (operand.operators[0] == "^" || operand.operators[0] == "**");
}

/// ngspice and HSPICE draw anew wherever a parameter is used that calls one of their random functions.
bool is_drawn_anew(const Syntax& body, Dialect dialect) {
  static const std::set<std::string_view> random{"unif", "aunif", "gauss", "agauss"};
  if (dialect != Dialect::ngspice && dialect != Dialect::hspice) return false;
  const std::size_t count = body.kind == Kind::call ? body.operands.size() : 0;
  return (count > 1 && random.contains(body.text)) || (count == 2 && body.text == "limit") ||
         std::ranges::any_of(body.operands, [&](const Syntax& part) { return is_drawn_anew(part, dialect); });
}

Usage usage_of(const Card& card) {
  static const std::set<std::string_view> questions{".assert", ".init", ".input", ".limit", ".target"};
  const std::string_view head = card.head();
  if (questions.contains(head)) return Usage::condition;
  if (head.starts_with(".meas")) return Usage::measurement;
  const auto has = [&](std::string_view key) { return card.text.find(key) != std::string::npos; };
  const bool has_formula =
      (head.starts_with('e') || head.starts_with('g')) && (has(" value") || has(" vol=") || has(" cur="));
  return head.starts_with('b') || has_formula ? Usage::law : Usage::parameter;
}

/// What a tolerance in a card is named after: the element, the model, or else the kind of card.
std::string_view subject_of(const Card& card) {
  const std::string_view head = card.head();
  if (head != ".model") return head.substr(head.starts_with('.') ? 1 : 0);
  const std::string_view rest = trimmed(std::string_view(card.text).substr(head.size()));
  return rest.substr(0, rest.find_first_of(" ("));
}

/// One more level of evaluation, for as long as it lives.
class Level {
 public:
  Level(Context& context, Position position) : depth_(context.depth) {
    if (depth_ >= 10 * Scope::max_depth) throw Error(position, "parameters and functions are nested over 1000 deep");
    ++depth_;
  }
  ~Level() { --depth_; }
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;

 private:
  std::size_t& depth_;
};

}  // namespace

/// Resolves the syntax of one card, or of one call of a function.
class Scope::Evaluation {
 public:
  /// `callee` is the instance whose card gives the value, if it is one.
  /// Random functions are named after `owner`, and `draw` tells its uses of one random parameter apart.
  Evaluation(const Scope& scope, const Card& card, std::string owner, const Scope* callee = nullptr,
             std::string draw = {})
      : scope_(scope),
        context_(scope.context_),
        card_(card),
        owner_(std::move(owner)),
        callee_(callee),
        draw_(std::move(draw)) {}

  Expr operator()(const Syntax& syntax) const {
    const Level level(context_, position(syntax.text));
    try {
      return resolve(syntax);
    } catch (const Error& error) {
      if (error.position().file != nullptr) throw;
      throw Error(position(syntax.text), error.what(), error.hint());
    }
  }

 private:
  Position position(std::string_view text) const {
    return card_.position(static_cast<std::size_t>(text.data() - card_.text.data()));
  }

  /// A function's body is read like the card that calls it.
  Conventions conventions() const {
    return caller_ != nullptr ? caller_->conventions() : Conventions{context_.dialect, usage_of(card_)};
  }

  /// The calls that led here.
  std::string path() const { return caller_ != nullptr ? key_of(call_) + caller_->path() : draw_; }

  Expr resolve(const Syntax& syntax) const {
    switch (syntax.kind) {
      case Kind::number:
        return number(syntax.text);
      case Kind::name:
        return name(syntax);
      case Kind::signal:
        return signal(syntax);
      case Kind::call:
        return call(syntax);
      case Kind::chain:
        return chain(syntax);
      case Kind::prefix:
        return prefix(syntax);
      default:
        return choice(syntax);
    }
  }

  Expr number(std::string_view text) const {
    const auto value = read_number(text, context_.dialect);
    if (!value) throw Error({}, fmt::format("'{}' is not a number that can be read", text));
    if (const auto other = read_number(text, context_.dialect == Dialect::hspice ? Dialect::ngspice : Dialect::hspice);
        other != value && (text.ends_with('x') || context_.dialect == Dialect::hspice)) {
      context_.diagnostics.warn(position(text),
                                fmt::format("{} is {:g}, as in {}", text, *value, name_of(context_.dialect)),
                                "only HSPICE reads x as mega and a as atto");
    }
    if (context_.dialect == Dialect::ngspice && has_digits_after_suffix(text)) {
      context_.diagnostics.warn(position(text), fmt::format("{} is {:g}, as in LTspice", text, *value),
                                "ngspice drops the digits after the letter; write the number with a decimal point");
    }
    return *value;
  }

  /// Of a `.system`, whose names mind the letter case. A name that a card's own scope binds comes first.
  std::optional<Expr> variable(std::string_view text) const {
    if (context_.machine == nullptr || (scope_.caller_ != nullptr && scope_.defines(std::string(text)))) return {};
    const Machine::Variable* found =
        context_.machine->find(std::string_view(card_.original)
                                   .substr(static_cast<std::size_t>(text.data() - card_.text.data()), text.size()));
    if (found == nullptr) return {};
    return context_.spelled.emplace_back(Probe{found->name, found->signal(), position(text)}).value;
  }

  Expr name(const Syntax& syntax) const {
    const std::string text(syntax.text);
    if (const auto local = locals_.find(text); local != locals_.end()) return local->second;
    if (auto value = variable(syntax.text)) return *value;
    if (callee_ != nullptr && callee_->defines(text)) {
      const Definition& sibling = callee_->parameters_.at(text);
      const bool is_outer = scope_.sees_parameter(text);
      if (sibling.is_given && !sibling.busy && (context_.dialect == Dialect::ngspice || !is_outer)) {
        if (is_outer)
          context_.diagnostics.warn(position(syntax.text),
                                    fmt::format("this is the {} that the same card gives, as in ngspice", text));
        return callee_->parameter(text, position(syntax.text)).value_or(0.0);
      }
    }
    if (auto value = scope_.parameter(text, position(syntax.text), owner_, path())) {
      if ((text == "e" || text == "pi") && context_.dialect == Dialect::ngspice && conventions().usage == Usage::law) {
        context_.diagnostics.warn(position(syntax.text), fmt::format("this {} is the parameter", text),
                                  "ngspice takes the mathematical constant here; rename the parameter");
      }
      return *value;
    }
    if (auto value = predefined(text, context_)) return *value;
    if (text.ends_with("#branch")) {
      return scope_.mention(current(scope_.element(text.substr(0, text.rfind('#')))), position(syntax.text));
    }
    std::vector<std::string> known = scope_.parameter_names();
    for (const auto& entry : locals_) known.push_back(entry.first);
    for (std::size_t i = 0; context_.machine != nullptr && i < context_.machine->variables.size(); ++i)
      known.push_back(context_.machine->variables[i].name);
    throw context_.undefined({}, context_.machine != nullptr ? "variable or parameter" : "parameter", text, known);
  }

  /// An exported circuit's variables keep their names, such as v(out).
  std::optional<Expr> exported_signal(const Syntax& syntax) const {
    const std::string_view last = syntax.operands.back().text;
    return context_.machine == nullptr ? std::nullopt : variable({syntax.text.begin(), last.end() + 1});
  }

  Expr signal(const Syntax& syntax) const {
    if (auto value = exported_signal(syntax)) return *value;
    const auto part = [&](const Syntax& operand) {
      std::string_view text = operand.text;
      if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);  // PSpice
      return scope_.mention(syntax.text == "v" ? voltage(scope_.node(text)) : current(scope_.element(text)),
                            position(operand.text));
    };
    Probe probe{{}, part(syntax.operands[0]), position(syntax.text)};
    probe.name = probe.value.name();
    if (syntax.operands.size() == 2) {
      if (syntax.text == "i") throw Error({}, "i() takes one element");
      probe.name = fmt::format("v({},{})", scope_.node(syntax.operands[0].text), scope_.node(syntax.operands[1].text));
      probe.value = probe.value - part(syntax.operands[1]);
    }
    if (wants_real_part()) return real_part(PhasorPart::Kind::magnitude, probe.value, probe.name, syntax);
    if (!probe.value.constant() && !context_.is_within_phasor) context_.spelled.push_back(probe);
    return probe.value;
  }

  bool wants_real_part() const { return context_.phasor_parts != nullptr && !context_.is_within_phasor; }

  Expr real_part(PhasorPart::Kind kind, const Expr& phasor, const std::string& spelling, const Syntax& syntax) const {
    const Expr part = phasor_part(context_, kind, phasor, spelling);
    return context_.spelled.emplace_back(Probe{part.name(), part, position(syntax.text)}).value;
  }

  /// vdb(out) and its kin, or db(v(out)/v(in)) and its kin.
  std::optional<Expr> phasor_call(const Syntax& syntax) const {
    const char letter = syntax.text[0];
    if (const auto kind = phasor_suffix(syntax.text.substr(1));
        kind && (letter == 'v' || letter == 'i') && !names_phasor(syntax)) {
      if (syntax.operands.empty() || syntax.operands.size() > 2)
        throw Error({}, fmt::format("{}() takes one or two names", syntax.text));
      Syntax plain = syntax;
      plain.text = syntax.text.substr(0, 1);
      const Expr phasor = as_phasor(context_, [&] { return signal(plain); });
      return real_part(*kind, phasor, spelling_of(phasor), syntax);
    }
    const auto kind = phasor_function(syntax.text);
    if (!kind || syntax.operands.size() != 1) return {};
    const Expr phasor = as_phasor(context_, [&] { return (*this)(syntax.operands[0]); });
    if (!phasor.find_signal("v(") && !phasor.find_signal("i(")) return {};
    return real_part(*kind, phasor, spelling_of(phasor), syntax);
  }

  std::optional<Expr> calculus_call(const Syntax& syntax) const {
    const bool integrates = syntax.text == "idt" || syntax.text == "sdt";
    if (syntax.text != "ddt" && !integrates) return {};
    const std::vector<Expr> values = operands(syntax);
    if (values.empty() || values.size() > (integrates ? 2 : 1) || (values.size() == 2 && !values[1].constant()))
      throw Error({},
                  integrates ? "idt() takes a value, and perhaps a constant to start from" : "ddt() takes one value");
    Calculus calculus(*context_.growing, owner_, card_.position());
    return integrates ? calculus.integral(values[0], values.size() == 2 ? *values[1].constant() : 0)
                      : calculus.derivative(values[0]);
  }

  /// p(q1), or the current into a terminal, as in ic(q1) and id(m1).
  std::optional<Expr> transistor_call(const Syntax& syntax) const {
    const std::string_view function = syntax.text;
    if (syntax.operands.size() != 1 || wants_real_part() ||
        (function != "p" && (function.size() != 2 || function[0] != 'i')))
      return {};
    const auto found = context_.circuit->transistors.find(scope_.element(syntax.operands[0].text));
    if (found == context_.circuit->transistors.end() ||
        (function != "p" && !found->second.currents.contains(function[1])))
      return {};
    const Expr value = function == "p" ? found->second.power : found->second.currents.at(function[1]);
    return context_.spelled
        .emplace_back(Probe{fmt::format("{}({})", function, found->first), value, position(function)})
        .value;
  }

  Expr power_of(const Syntax& syntax) const {
    const std::string name = scope_.element(syntax.operands[0].text);
    const Expr through = scope_.mention(current(name), position(syntax.operands[0].text));
    return context_.spelled
        .emplace_back(
            Probe{fmt::format("p({})", name), voltage_across(*context_.circuit, name) * through, position(syntax.text)})
        .value;
  }

  Expr call(const Syntax& syntax) const {
    const std::string function(syntax.text);
    std::vector<std::string> known;
    for (const Scope* s : scope_.search_order()) {
      if (const auto found = s->functions_.find(function); found != s->functions_.end())
        return apply(found->second, syntax);
    }
    if (const auto part = wants_real_part() ? phasor_call(syntax) : std::nullopt) return *part;
    if (const auto value = context_.growing != nullptr ? calculus_call(syntax) : std::nullopt) return *value;
    if (const auto value = context_.circuit != nullptr ? transistor_call(syntax) : std::nullopt) return *value;
    if (function == "p" && syntax.operands.size() == 1 && context_.circuit != nullptr &&
        context_.phasor_parts == nullptr)
      return power_of(syntax);
    if ((function == "vc" || function == "im") && syntax.operands.size() == 1) {
      if (auto value = exported_signal(syntax)) return *value;
      const std::string state = fmt::format("{}({})", function, scope_.element(syntax.operands[0].text));
      return scope_.mention(Expr::signal(state), position(syntax.text));
    }
    if (function == "if" && syntax.operands.size() == 3 && (*this)(syntax.operands[0]).constant())
      return choice(syntax);
    if (const auto reading = call_builtin(function, operands(syntax), conventions()))
      return heed(*reading, syntax.text);
    known = builtin_names();
    for (const Scope* s = &scope_; s != nullptr; s = s->caller_) {
      for (const auto& entry : s->functions_) known.push_back(entry.first);
    }
    throw Error({}, fmt::format("setspice has no function {}()", function), suggest(function, known));
  }

  Expr apply(const Definition& function, const Syntax& syntax) const {
    if (syntax.operands.size() != function.arguments.size()) {
      throw Error({}, fmt::format("{}() takes {} arguments, not {}", syntax.text, function.arguments.size(),
                                  syntax.operands.size()));
    }
    if (++context_.calls > max_calls) throw Error({}, "functions are called over 5 million times");
    if (nesting_ >= max_depth) throw Error({}, fmt::format("{}() calls itself without end", syntax.text));
    Evaluation inner(scope_, *function.card, owner_);
    inner.caller_ = this;
    inner.call_ = position(syntax.text);
    inner.nesting_ = nesting_ + 1;
    for (std::size_t i = 0; i < syntax.operands.size(); ++i)
      inner.locals_[function.arguments[i]] = (*this)(syntax.operands[i]);
    return inner(function.body);
  }

  std::vector<Expr> operands(const Syntax& syntax) const {
    std::vector<Expr> values;
    for (const Syntax& operand : syntax.operands) values.push_back((*this)(operand));
    return values;
  }

  Expr heed(const Reading& reading, std::string_view at) const {
    if (!reading.warning.empty()) context_.diagnostics.warn(position(at), reading.warning);
    if (!reading.spread) return reading.value;
    return context_.variations.vary(
        {owner_, position(at), reading.value, *reading.spread, reading.is_relative, path()});
  }

  Expr chain(const Syntax& syntax) const {
    std::vector<Expr> values = operands(syntax);
    const char kind = syntax.operators[0][0];
    if (std::ranges::any_of(std::span(syntax.operands).subspan(1), is_negated_power) &&
        context_.dialect == Dialect::ngspice && conventions().usage == Usage::parameter) {
      context_.diagnostics.warn(position(syntax.operators[0]), "the minus sign before this power applies to all of it",
                                "after another operator, ngspice applies it to the base; write brackets");
    }
    if (kind == '+' || kind == '-') {
      for (std::size_t i = 1; i < values.size(); ++i)
        values[i] = syntax.operators[i - 1] == "-" ? -values[i] : values[i];
      return sum(values);
    }
    if (std::string_view("<>=!").find(kind) != std::string_view::npos) return comparisons(syntax, values);
    Expr result = values[0];
    for (std::size_t i = 1; i < values.size(); ++i) result = operate(syntax.operators[i - 1], result, values[i]);
    return result;
  }

  Expr operate(std::string_view symbol, const Expr& a, const Expr& b) const {
    return heed(apply_operator(symbol, a, b, conventions()), symbol);
  }

  /// In a condition, a < b < c means both. Simulators compare the truth of a < b with c, and but for ngspice's
  /// parameters, == and != bind less tightly than the others.
  Expr comparisons(const Syntax& syntax, const std::vector<Expr>& values) const {
    const std::vector<std::string_view>& symbols = syntax.operators;
    if (symbols.size() == 1) return operate(symbols[0], values[0], values[1]);
    const auto [dialect, usage] = conventions();
    if (usage == Usage::condition) {
      Expr all = 1.0;
      for (std::size_t i = 0; i < symbols.size(); ++i) all = both(all, operate(symbols[i], values[i], values[i + 1]));
      return all;
    }
    const auto has_caret = [](const Syntax& part) { return part.kind == Kind::chain && part.operators[0] == "^"; };
    if (has_exclusive_or(dialect) && std::ranges::any_of(syntax.operands, has_caret))
      throw Error({}, "^ between comparisons needs brackets", "write (a > b) ^ (c > d)");
    const bool has_one_level = dialect == Dialect::ngspice && usage == Usage::parameter;
    std::optional<std::pair<Expr, std::string_view>> equality;  // its left side, which waits for its right
    Expr relation = values[0];
    const auto closed = [&] { return equality ? operate(equality->second, equality->first, relation) : relation; };
    for (std::size_t i = 0; i < symbols.size(); ++i) {
      if (!has_one_level && (symbols[i] == "==" || symbols[i] == "!=" || symbols[i] == "<>")) {
        equality = {closed(), symbols[i]};
        relation = values[i + 1];
        continue;
      }
      if (relation.is_truth())
        context_.diagnostics.warn(position(symbols[i]),
                                  "this compares the truth of the comparison before it, as SPICE does",
                                  "for a range, write a < x && x < b");
      relation = operate(symbols[i], relation, values[i + 1]);
    }
    return closed();
  }

  Expr prefix(const Syntax& syntax) const {
    Expr value = (*this)(syntax.operands[0]);
    for (std::size_t i = syntax.operators.size(); i-- > 0;) {
      if (syntax.operators[i] == "+") continue;
      value = syntax.operators[i] == "-" ? -value : negation(truth_of(value, context_.dialect));
    }
    return value;
  }

  /// A branch that cannot be taken is not evaluated: it may divide by zero.
  Expr choice(const Syntax& syntax) const {
    const Expr truth = truth_of((*this)(syntax.operands[0]), context_.dialect);
    if (const auto known = truth.constant()) return (*this)(syntax.operands[*known != 0 ? 1 : 2]);
    const Expr yes = (*this)(syntax.operands[1]);
    return select(truth, yes, (*this)(syntax.operands[2]));
  }

  const Scope& scope_;
  Context& context_;
  const Card& card_;
  std::string owner_;
  const Scope* callee_;
  std::string draw_;
  const Evaluation* caller_ = nullptr;  ///< of a function
  Position call_;
  std::map<std::string, Expr> locals_;
  std::size_t nesting_ = 0;
};

std::optional<Expr> Scope::parameter(const std::string& name, Position position, const std::string& user,
                                     const std::string& path) const {
  if (const auto found = context_.uncertain.find(name); caller_ == nullptr && found != context_.uncertain.end())
    return found->second;
  if (const auto found = context_.overrides.find(name); caller_ == nullptr && found != context_.overrides.end()) {
    context_.used_overrides.insert(name);
    return found->second;
  }
  const auto found = parameters_.find(name);
  const bool outer = caller_ != nullptr && caller_->sees_parameter(name);
  if (found == parameters_.end() || (found->second.busy && outer))
    return outer ? caller_->parameter(name, position, user, path) : std::nullopt;
  const Scope* top = this;
  while (top->caller_ != nullptr) top = top->caller_;
  if (context_.global_parameters_win && top != this && top->sees_parameter(name)) {
    context_.diagnostics.warn(position, fmt::format("the global {} beats the subcircuit's own, as in HSPICE", name),
                              "add .option parhier=local for the reverse");
    return top->parameter(name, position, user, path);
  }
  const Definition& definition = found->second;
  if (definition.busy) throw Error(position, fmt::format("parameter {} depends on itself", name));
  const bool is_anew = !user.empty() && !definition.is_given && is_drawn_anew(definition.body, context_.dialect);
  if (definition.value && !is_anew) return definition.value;
  const std::string owner = is_anew ? user + "." + name : element(name);
  definition.busy = true;
  try {
    definition.value = definition.is_given ? Evaluation(*caller_, *definition.card, owner, this)(definition.body)
                                           : Evaluation(*this, *definition.card, owner, nullptr,
                                                        is_anew ? key_of(position) + path : "")(definition.body);
  } catch (const Error&) {
    definition.busy = false;
    throw;
  }
  definition.busy = false;
  return definition.value;
}

Expr Scope::evaluate(const Syntax& syntax, const Card& card) const {
  return Evaluation(*this, card, element(subject_of(card)))(syntax);
}

}  // namespace setspice::netlist
