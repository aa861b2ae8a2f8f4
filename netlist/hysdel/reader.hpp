#pragma once

#include <functional>

#include "netlist/circuit/machine.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist::hysdel {

/// Is asked for each parameter in turn, with the model's own value. Nothing leaves it open.
using ParameterSource = std::function<std::optional<Expr>(const std::string& name, const std::optional<Expr>& own)>;

/// Reads HYSDEL 1 or 2. Where `diagnostics` gets errors, the result is only a part of the model.
Machine read(const SourceFile& file, const ParameterSource& parameters, Diagnostics& diagnostics);

}  // namespace setspice::netlist::hysdel
