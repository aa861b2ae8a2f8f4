#pragma once

// The signals of .ac, which are real parts of phasors.

#include "netlist/scope/scope.hpp"

namespace setspice::netlist {

/// By what follows the v or i of vdb(), vm(), vp(), vr() and vi().
std::optional<PhasorPart::Kind> phasor_suffix(std::string_view suffix);
/// By the name of db(), mag(), ph() and their kin.
std::optional<PhasorPart::Kind> phasor_function(std::string_view name);

/// Evaluates an expression whose signals are phasors.
Expr as_phasor(Context& context, const std::function<Expr()>& evaluate);

/// "v(a,b)" or "v(a)/v(b)". Throws an Error unless the phasor is a sum of signals with factors, or a ratio of two.
std::string spelling_of(const Expr& phasor);

/// The signal that stands for this part, which is noted in the context.
Expr phasor_part(Context& context, PhasorPart::Kind kind, const Expr& phasor, const std::string& spelling);

}  // namespace setspice::netlist
