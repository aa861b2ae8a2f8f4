#include "netlist/expression/grammar.hpp"

#include <fmt/core.h>

#include "netlist/expression/actions.hpp"

namespace setspice::netlist {
namespace {

using namespace actions;
using Kind = Syntax::Kind;
using x3::char_, x3::lexeme, x3::lit, x3::raw;

const auto take = [](auto& context) { _val(context) = std::move(_attr(context)); };
const auto add_name = [](auto& context) { _val(context).operands.push_back({Kind::name, matched(context)}); };

// Spirit's own character classes assert on bytes above 127, and its numbers are not rounded correctly.
const auto digit = char_('0', '9');
const auto letter = char_('a', 'z') | char_('_') | (!lit("\u00B1") >> ~char_('\0', '\x7F'));
const auto mantissa = (+digit >> -('.' >> *digit)) | ('.' >> +digit);
const auto number = raw[lexeme[mantissa >> -(char_("ed") >> -char_("+-") >> +digit) >> *(letter | digit)]];
const auto name = raw[lexeme[letter >> *(letter | digit | char_(".#"))]];
const auto node = x3::rule<class Node, boost::iterator_range<const char*>>("a name") = raw[lexeme[+~char_(" ,()")]];
const auto sign = raw[char_("+-") | '!' | '~'];

const x3::rule<class Expression, Syntax> expression = "a value";
const x3::rule<class Disjunction, Syntax> disjunction = "a value";
const x3::rule<class Conjunction, Syntax> conjunction = "a value";
const x3::rule<class Comparison, Syntax> comparison = "a value";
const x3::rule<class Sum, Syntax> sum = "a value";
const x3::rule<class Product, Syntax> product = "a value";
const x3::rule<class Unary, Syntax> unary = "a value";
const x3::rule<class Power, Syntax> power = "a value";
const x3::rule<class Value, Syntax> value = "a value";
const x3::rule<class Primary, Syntax> primary = "a value";

auto enclosed(char open, char close) { return lit(open) > enter > expression[take] > lit(close) > leave; }

const auto signal = (raw[char_("vi")][begin(Kind::signal)] >> '(') > node[add_name] > -(-lit(',') >> node[add_name]) >
                    ')';
const auto arguments = lit('(')[make_call] > enter > -(expression[add_operand] % ',') > ')' > leave;

const auto expression_def = disjunction[add_operand] >> -(raw['?'][add_operator] > enter > expression[add_operand] >
                                                          ':' > expression[add_operand] > leave) >>
                            finish(Kind::choice);
const auto disjunction_def = chain<Kind>(conjunction, lit("||") | '|');
const auto conjunction_def = chain<Kind>(comparison, lit("&&") | '&');
const auto comparison_def = chain<Kind>(sum, lit("<=") | ">=" | "==" | "!=" | "<>" | '<' | '>');
const auto sum_def = chain<Kind>(product, char_("+-"));
const auto product_def = chain<Kind>(unary, char_("*/"));
const auto unary_def = *sign[add_operator] >> power[add_operand] >> finish(Kind::prefix);
const auto power_def = primary[add_operand] >> *(raw[lit("**") | '^'][add_operator] > value[add_operand]) >>
                       finish(Kind::chain);
const auto value_def = *sign[add_operator] >> primary[add_operand] >> finish(Kind::prefix);
const auto primary_def = number[begin(Kind::number)] | signal | (name[begin(Kind::name)] >> -arguments) |
                         enclosed('(', ')') | enclosed('{', '}') | enclosed('\'', '\'') | enclosed('"', '"');

BOOST_SPIRIT_DEFINE(expression, disjunction, conjunction, comparison, sum, product, unary, power, value, primary)

}  // namespace

Syntax parse_expression(const Card& card, std::size_t& offset, Extent extent) {
  const char* const text = card.text.data();
  const auto position = [&](const char* at) { return card.position(static_cast<std::size_t>(at - text)); };
  const char* at = text + offset;
  Nesting nesting;
  Syntax syntax;
  try {
    const auto parse = [&](const auto& rule) {
      return x3::phrase_parse(at, text + card.text.size(), x3::with<Nesting>(nesting)[rule], lit(' '), syntax,
                              x3::skip_flag::dont_post_skip);
    };
    if (!(extent == Extent::value ? parse(value) : parse(expression))) throw Error(position(at), "expected a value");
  } catch (const x3::expectation_failure<const char*>& failure) {
    // Only literals describe themselves in a reader's words.
    const std::string& what = failure.which();
    throw Error(position(failure.where()), "expected " + (what.starts_with('\'') ? what : "a value"));
  } catch (const TooDeep& failure) {
    throw Error(position(failure.where), fmt::format("the expression is nested over {} deep", max_nesting));
  }
  for (offset = static_cast<std::size_t>(at - text); text[offset - 1] == ' ';) --offset;
  return syntax;
}

}  // namespace setspice::netlist
