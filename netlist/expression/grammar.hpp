#pragma once

#include <string_view>
#include <vector>

#include "netlist/text/card.hpp"

namespace setspice::netlist {

/// An expression as it is written. Its texts are views of its card.
struct Syntax {
  enum class Kind {
    number,
    name,
    call,    ///< `text` is the function
    signal,  ///< `text` is v or i, and the operands are names
    chain,   ///< operators of one precedence, each between two operands
    prefix,  ///< operators before one operand
    choice,  ///< a ? b : c
  };

  Kind kind = Kind::chain;
  std::string_view text;
  std::vector<Syntax> operands;
  std::vector<std::string_view> operators;
};

enum class Extent {
  value,       ///< a number, a name or something in brackets, with its sign: one of a list
  expression,  ///< as far as it goes
};

inline constexpr std::size_t max_nesting = 200;

/// Parses at `offset` of the card, and moves `offset` to the end of what it took. Throws an Error.
Syntax parse_expression(const Card& card, std::size_t& offset, Extent extent);

}  // namespace setspice::netlist
