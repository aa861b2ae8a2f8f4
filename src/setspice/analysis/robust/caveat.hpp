#pragma once

#include <string>
#include <vector>

namespace setspice::analysis {

/// Something that a stage left out, added or may have missed, which an answer must not pass over.
struct Caveat {
  std::string statement;  ///< "the stored charge of d1 is left out"
  std::string remedy;     ///< what to do, unless it is accepted
  /// By the designer, or by the rules of the cards. It is then only said beside the answer.
  bool is_accepted = false;
  std::string subject;          ///< the one assertion or target that it bears on, if it is not about the whole answer
  bool spoils_witness = false;  ///< a trajectory that was found may not be one of the circuit
};

using Caveats = std::vector<Caveat>;

}  // namespace setspice::analysis
