#pragma once

#include <string>
#include <string_view>

namespace setspice::netlist {

/// SHA-256, in hexadecimal, as `sha256sum` prints it.
std::string checksum_of(std::string_view bytes);

}  // namespace setspice::netlist
