#pragma once

#include <optional>
#include <string_view>

#include "netlist/text/dialect.hpp"

namespace setspice::netlist {

/// The value of a word in lower case such as 4.7k, 4k7, 10uf, 1e3 or 5vdc, correctly rounded. It has no sign.
std::optional<double> read_number(std::string_view word, Dialect dialect);

/// The codes that only a resistor's value may be: r47 for 0.47 ohm, and 4l7 for 4.7 milliohm.
std::optional<double> read_resistor_code(std::string_view word);

/// Whether a number is written as 4k7 is.
bool has_digits_after_suffix(std::string_view word);

}  // namespace setspice::netlist
