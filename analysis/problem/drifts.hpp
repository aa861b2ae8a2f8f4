#pragma once

#include <string_view>

namespace setspice::analysis {

/// The tolerance that is the circuit's temperature.
inline constexpr std::string_view temperature_name = "temp";

/// Whether a tolerance is a temperature coefficient. It has no effect at the nominal temperature, so its contribution
/// is taken at the worst one.
inline bool is_drift(std::string_view tolerance) { return tolerance.ends_with("/k"); }

}  // namespace setspice::analysis
