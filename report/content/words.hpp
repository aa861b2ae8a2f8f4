#pragma once

#include <string>
#include <string_view>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// The shortest digits that read back exactly, in a form that YAML 1.1 and JSON both take for a float.
void append_exact(std::string& text, double value);

/// Beyond this, a number stands for infinity.
inline constexpr double largest_number = 1e299;
/// A bound that is this many times as large as the signal tells nothing.
inline constexpr double useless_excess = 1e6;

/// "4.7 mA". Without a unit, plain digits.
std::string quantity(double value, std::string_view unit, int digits = 4);
/// V, A, W, dB or deg, by the signal's name, or nothing.
std::string_view unit_of(std::string_view signal);
std::string percent(double share);
/// "1 piece", "1,538,903 pieces".
std::string counted(std::size_t count, std::string_view noun, std::string_view plural = {});

std::string_view name_of(analysis::Stability stability);
std::string_view name_of(analysis::RobustStability::Verdict verdict);
std::string_view name_of(analysis::Verdict verdict);
std::string_view name_of(analysis::Reachable reachable);
std::string_view name_of(analysis::CellResidence::Place place);
std::string_view card_of(const analysis::AnalysisResult& analysis);

/// The least and greatest value of a signal over the time that has bounds. Not finite if there are none.
std::pair<double, double> overall_range(const analysis::Robustness& answer, std::size_t signal);

/// `file:line:column: error: message`, the line with a caret, and the hint.
std::string format_diagnostic(const netlist::Diagnostic& diagnostic);

}  // namespace setspice::report
