#pragma once

#include <boost/spirit/home/x3.hpp>
#include <string_view>

#include "netlist/expression/grammar.hpp"

/// What the grammars of both languages build their trees with. A node has a kind, a text, operands and operators.
namespace setspice::netlist::actions {

namespace x3 = boost::spirit::x3;

template <class Context>
std::string_view matched(const Context& context) {
  return {_attr(context).begin(), _attr(context).end()};
}

template <class Kind>
auto begin(Kind kind) {
  return [kind](auto& context) { _val(context) = {kind, matched(context)}; };
}

inline const auto add_operand = [](auto& context) { _val(context).operands.push_back(std::move(_attr(context))); };
inline const auto add_operator = [](auto& context) { _val(context).operators.push_back(matched(context)); };
inline const auto make_call = [](auto& context) { _val(context).kind = decltype(_val(context).kind)::call; };

/// Without an operator, a node is just its operand.
template <class Kind>
auto finish(Kind kind) {
  return x3::eps[([kind](auto& context) {
    auto& node = _val(context);
    node.kind = kind;
    node.text = node.operands[0].text;
    if (!node.operators.empty()) return;
    auto operand = std::move(node.operands[0]);
    node = std::move(operand);
  })];
}

template <class Kind, class Operand, class Operator>
auto chain(const Operand& operand, const Operator& joint) {
  return operand[add_operand] >> *(x3::raw[joint][add_operator] > operand[add_operand]) >> finish(Kind::chain);
}

/// Counts the levels that are open, since each costs stack.
struct Nesting {
  std::size_t depth = 0;
};
struct TooDeep {
  const char* where;
};
inline const auto enter = x3::eps[([](auto& context) {
  if (++x3::get<Nesting>(context).depth > max_nesting) throw TooDeep{_where(context).begin()};
})];
inline const auto leave = x3::eps[([](auto& context) { --x3::get<Nesting>(context).depth; })];

}  // namespace setspice::netlist::actions
