#include "netlist/hysdel/syntax.hpp"

#include <fmt/core.h>

#include "netlist/expression/actions.hpp"

namespace setspice::netlist::hysdel {
namespace {

using namespace actions;
using Kind = Node::Kind;
using x3::char_, x3::lexeme, x3::lit, x3::raw;

/// What the grammar knows to be wrong.
struct Fault {
  const char* where;
  std::string message;
  std::string hint;
};

auto of_version_3(const char* what) {
  return [what](auto& context) {
    throw Fault{_attr(context).begin(), fmt::format("{} are HYSDEL 3, which setspice does not read", what),
                "write the model with scalars, in HYSDEL 2"};
  };
}

const auto refuse_comparison = [](auto& context) {
  throw Fault{_attr(context).begin(), fmt::format("HYSDEL has no {}", matched(context)), "compare with <= or >="};
};

const auto blank = char_(" \t\n\f\v") | ("/*" >> *(char_ - "*/") >> "*/") | ("//" >> *~char_('\n'));
const auto digit = char_('0', '9');
const auto letter = char_('a', 'z') | char_('A', 'Z') | char_('_');
const auto mantissa = (+digit >> -('.' >> *digit)) | ('.' >> +digit);
const auto number = raw[lexeme[mantissa >> -(char_("eE") >> -char_("+-") >> +digit)]];
const auto name = x3::rule<class Name, boost::iterator_range<const char*>>("a name") =
    raw[lexeme[letter >> *(letter | digit)]];

auto word(const char* text) { return raw[lexeme[lit(text) >> !(letter | digit)]]; }
auto keyword(const char* text) {
  return x3::rule<class Keyword, boost::iterator_range<const char*>>(text) = word(text);
}

const x3::rule<class Expression, Node> expression = "a value";
const x3::rule<class Implication, Node> implication = "a value";
const x3::rule<class Conjunction, Node> conjunction = "a value";
const x3::rule<class Comparison, Node> comparison = "a value";
const x3::rule<class Sum, Node> sum = "a value";
const x3::rule<class Product, Node> product = "a value";
const x3::rule<class Unary, Node> unary = "a value";
const x3::rule<class Power, Node> power = "a value";
const x3::rule<class Exponent, Node> exponent = "a value";
const x3::rule<class Primary, Node> primary = "a value";
const x3::rule<class Bounds, Node> bounds = "bounds";
const x3::rule<class Choice, Node> choice = "a choice";
const x3::rule<class Item, Node> item = "a name";
const x3::rule<class Declaration, Node> declaration = "a declaration";
const x3::rule<class Statement, Node> statement = "a statement";
const x3::rule<class Section, Node> section = "a section";
const x3::rule<class Block, Node> block = "INTERFACE or IMPLEMENTATION";
const x3::rule<class System, Node> system = "SYSTEM";

const auto minus = lexeme['-' >> !lit('>')];
const auto sign = raw[minus | '+' | '!' | '~'];
const auto strict =
    raw[lexeme[lit("==") | "!=" | "~=" | ('<' >> !char_("-=")) | ('>' >> !lit('='))]][refuse_comparison];
const auto repetition = raw[word("FOR") | word("INDEX") | word("MODULE")][of_version_3("FOR, INDEX and MODULE")];
const auto vector = raw[lit('(') | '['][of_version_3("vectors and matrices")];

const auto expression_def = chain<Kind>(implication, lit("||") | '|');
const auto implication_def = chain<Kind>(conjunction, lit("<->") | "->" | "<-");
const auto conjunction_def = chain<Kind>(comparison, lit("&&") | '&');
const auto comparison_def = chain<Kind>(sum, lit("<=") | ">=") >> -strict;
const auto sum_def = chain<Kind>(product, minus | '+');
const auto product_def = chain<Kind>(unary, lexeme[lit('*') | ('/' >> !lit('*'))]);
const auto unary_def = *sign[add_operator] >> power[add_operand] >> finish(Kind::prefix);
const auto power_def = primary[add_operand] >> *(raw['^'][add_operator] > exponent[add_operand]) >> finish(Kind::chain);
const auto exponent_def = *sign[add_operator] >> primary[add_operand] >> finish(Kind::prefix);
const auto inside = enter > expression[add_operand] > ')' > leave;
const auto primary_def = number[begin(Kind::number)] | (name[begin(Kind::name)] >> -(lit('(')[make_call] > inside)) |
                         (raw['('][begin(Kind::group)] >> -word("REAL")[begin(Kind::call)] >> inside) | vector;

const auto bounds_def = raw['['][begin(Kind::bounds)] > (expression[add_operand] % ',') > ']';
const auto bounded = expression[add_operand] > -bounds[add_operand];
const auto choice_def = raw['{'][begin(Kind::choice)] > keyword("IF") > expression[add_operand] >
                        keyword("THEN") > bounded > -(word("ELSE") > bounded) > '}';
const auto item_def = name[begin(Kind::item)] >> -(&lit('(') >> vector) >> -bounds[add_operand] >>
                      -('=' > expression[add_operand]);
const auto declaration_def = raw[word("REAL") | word("BOOL")][begin(Kind::list)] > item[add_operand] >
                             *(',' > item[add_operand]) > ';';
const auto left_side = &(name >> '=' >> !lit('=')) >> name[begin(Kind::statement)] >> '=';
const auto no_left_side = !lit('}') >> &char_ >> raw[x3::eps][begin(Kind::statement)];
const auto statement_def = (left_side | no_left_side) > (choice[add_operand] | (x3::eps > bounded)) > ';';
const auto section_def = (repetition | name[begin(Kind::list)]) > '{' >
                         *(repetition | declaration[add_operand] | statement[add_operand] | ';') > '}';
const auto block_def =
    raw[word("INTERFACE") | word("IMPLEMENTATION")][begin(Kind::list)] > '{' > *section[add_operand] > '}';
const auto system_def =
    keyword("SYSTEM") > name[begin(Kind::list)] > '{' > block[add_operand] > block[add_operand] > '}';

BOOST_SPIRIT_DEFINE(expression, implication, conjunction, comparison, sum, product, unary, power, exponent, primary)
BOOST_SPIRIT_DEFINE(bounds, choice, item, declaration, statement, section, block, system)

}  // namespace

Node parse(const SourceFile& file) {
  const char* const text = file.text.data();
  const char* const end = text + file.text.size();
  const auto fault_at = [&](const char* at, const std::string& message, const std::string& hint = {}) {
    x3::parse(at, end, *blank);
    const bool is_open = std::string_view(at, end).starts_with("/*");
    return Error({&file, static_cast<std::size_t>(at - text)}, is_open ? "this comment is never closed" : message,
                 hint);
  };
  const char* at = text;
  Nesting nesting;
  Node node;
  try {
    if (!x3::phrase_parse(at, end, x3::with<Nesting>(nesting)[system], blank, node))
      throw fault_at(at, "expected SYSTEM");
  } catch (const x3::expectation_failure<const char*>& failure) {
    // A composite parser describes itself by its mangled type.
    const std::string& what = failure.which();
    throw fault_at(failure.where(), "expected " + (what.size() < 40 ? what : "a value"));
  } catch (const TooDeep& failure) {
    throw fault_at(failure.where, fmt::format("the expression is nested over {} deep", max_nesting));
  } catch (const Fault& fault) {
    throw fault_at(fault.where, fault.message, fault.hint);
  }
  if (at != end) throw fault_at(at, "the system has ended before this");
  return node;
}

}  // namespace setspice::netlist::hysdel
