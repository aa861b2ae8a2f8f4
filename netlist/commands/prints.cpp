#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "netlist/commands/commands.hpp"
#include "netlist/scope/phasors.hpp"

namespace setspice::netlist {
namespace {

/// ngspice and PSpice also print an element's power or voltage, and a node as n().
std::optional<Probe> special_probe(Cursor& cursor, const Deck& deck) {
  const Position at = cursor.position();
  const std::string function(cursor.peek());
  if (function.size() != 1 || function.find_first_of("npvw") != 0 || !cursor.rest().substr(1).starts_with('('))
    return {};
  Cursor ahead = cursor;
  std::string name = lower_case(ahead.token()).substr(1);
  std::erase_if(name, [](char c) { return std::string_view("()[] ").find(c) != std::string_view::npos; });
  const Scope& scope = cursor.scope();
  const auto& signals = cursor.context().signals;
  const bool is_across =
      !signals.contains("v(" + scope.node(name) + ")") && signals.contains(current(scope.element(name)).name());
  if ((function == "v" && !is_across) || (function == "p" && deck.circuit.transistors.contains(scope.element(name))))
    return {};
  cursor = ahead;
  if (function == "n") return Probe{"v(" + name + ")", scope.mention(voltage(scope.node(name)), at), at};
  Probe power{fmt::format("{}({})", function, name), scope.mention(current(scope.element(name)), at), at};
  power.value = voltage_across(deck.circuit, scope.element(name)) * (function == "v" ? 1.0 : power.value);
  return power;
}

Probe read_probe(Cursor& cursor, const Deck& deck) {
  const bool is_ac = cursor.context().phasor_parts != nullptr;
  if (auto special = is_ac ? std::nullopt : special_probe(cursor, deck)) return *special;
  const Cursor start = cursor;
  const Scope& scope = cursor.scope();
  const std::string word(cursor.peek(",()={'"));
  if (!word.empty() && !cursor.rest().substr(word.size()).starts_with('(') && !word.ends_with("#branch") &&
      cursor.context().signals.contains("v(" + scope.node(word) + ")")) {
    cursor.accept(word);
    Expr value = voltage(scope.node(word));
    if (is_ac) value = phasor_part(cursor.context(), PhasorPart::Kind::magnitude, value, value.name());
    return {value.name(), value, start.position()};
  }
  std::string label;
  if (cursor.at_setting()) {
    label = cursor.word("a name");
    cursor.expect("=");
  }
  const Cursor formula = cursor;
  const Expr value = cursor.expression();
  if (label.empty() && value.op() == Expr::Op::signal && cursor.since(formula).find(',') == std::string_view::npos)
    label = value.name();
  if (label.empty()) {
    label = cursor.since(formula);
    std::erase_if(label, [](char c) { return std::string_view(" {}'").find(c) != std::string_view::npos; });
  }
  return {label, value, start.position()};
}

}  // namespace

void read_print(Cursor& cursor, Deck& deck) {
  static const std::set<std::string_view> other_analyses{"noise", "disto", "hb", "sens"};
  static const std::set<std::string_view> everything{"all", "allv", "alli", "*"};
  if (other_analyses.contains(cursor.peek())) {
    return cursor.warn(fmt::format("setspice does not run .{}, so this card is skipped", cursor.peek()));
  }
  const Simulation kind = accept_simulation(cursor).value_or(Simulation::tran);
  cursor.accept_word("robust");
  const QuestionTo question(kind, cursor.context(), deck);
  const bool has_own = kind != Simulation::tran && kind != Simulation::op;
  std::vector<Probe>& prints = has_own ? deck.questions(kind).prints : deck.prints;
  bool& prints_everything = has_own ? deck.questions(kind).prints_everything : deck.prints_everything;
  prints_everything = prints_everything || cursor.at_end();
  for (; !cursor.at_end(); cursor.skip(",)")) {
    const std::string token = lower_case(Cursor(cursor).token());
    const bool has_wildcard = token.ends_with("(*)") || token.ends_with("(*))");
    if (everything.contains(token) || has_wildcard) {
      prints_everything = true;
      cursor.token();
    } else if (token.starts_with('@')) {
      cursor.warn(fmt::format("{} is a device's inner value, and is not reported", token));
      cursor.token();
    } else if (token.starts_with('(') || (cursor.at_setting() && token.find_first_of("({'") == std::string::npos)) {
      cursor.token();  // the limits of a plot, or the format of a listing
    } else {
      Cursor ahead = cursor;
      Probe probe;
      if (const auto fault = cursor.context().try_reading([&] { probe = read_probe(ahead, deck); })) {
        cursor.warn(fmt::format("{} is not reported: {}", token, fault->what()), fault->hint());
        if (cursor.at_setting() && !cursor.word("a name").empty()) cursor.expect("=");
        cursor.token();
      } else {
        prints.push_back(std::move(probe));
        cursor = ahead;
      }
    }
  }
}

}  // namespace setspice::netlist
