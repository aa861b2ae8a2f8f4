#pragma once

#include <string_view>
#include <vector>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist::hysdel {

/// A part of a model as it is written. Its texts are views of the file.
struct Node {
  enum class Kind {
    list,       ///< the system, a block, a section or a declaration; `text` is its name or keyword
    item,       ///< a declared name, perhaps with bounds and a value
    statement,  ///< a left side, whose text is empty in MUST, then a value or a choice, then perhaps bounds
    choice,     ///< a condition, then one or two values, each perhaps with bounds after it
    bounds,
    number,
    name,
    call,    ///< `text` is the function, or REAL for a cast
    group,   ///< in parentheses
    chain,   ///< operators of one precedence, each between two operands
    prefix,  ///< operators before one operand
  };

  Kind kind = Kind::list;
  std::string_view text;
  std::vector<Node> operands;
  std::vector<std::string_view> operators;
};

/// The system, whose parts are INTERFACE and IMPLEMENTATION. Throws an Error.
Node parse(const SourceFile& file);

}  // namespace setspice::netlist::hysdel
