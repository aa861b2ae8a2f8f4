#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace setspice::netlist {

/// Every spelling is read in every dialect. The dialect decides only what the programs disagree on.
enum class Dialect { ngspice, ltspice, pspice, hspice, xyce };

std::string_view name_of(Dialect dialect);
std::optional<Dialect> dialect_named(std::string_view name);

struct DetectedDialect {
  Dialect dialect = Dialect::ngspice;
  bool is_guess = false;  ///< no mark is one that a program writes of itself
};

/// The dialect whose marks the title and the cards, in lower case, show most. Without any, ngspice.
DetectedDialect detect_dialect(std::string_view title, const std::vector<std::string_view>& cards);

}  // namespace setspice::netlist
