#include "report/content/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <map>

namespace setspice::report {

void append_exact(std::string& text, double value) {
  std::array<char, 32> buffer{};
  const std::string_view digits(buffer.data(),
                                std::to_chars(buffer.begin(), buffer.end(), value == 0 ? 0.0 : value).ptr);
  const std::size_t exponent = std::min(digits.find('e'), digits.size());
  text += digits.substr(0, exponent);
  if (digits.find('.') == std::string_view::npos) text += ".0";
  text += digits.substr(exponent);
}

std::string quantity(double value, std::string_view unit, int digits) {
  constexpr std::array prefixes{"f", "p", "n", "u", "m", "", "k", "M", "G", "T"};
  if (std::isnan(value)) return "none";
  if (std::abs(value) >= largest_number) return "unbounded";
  if (unit.empty()) return fmt::format("{:.{}g}", value == 0 ? 0.0 : value, digits);
  if (unit == "dB" || unit == "deg" || unit == "C")
    return fmt::format("{:.{}g} {}", value == 0 ? 0.0 : value, std::max(digits, 3), unit);
  const double rounded = std::abs(value) * (1 + 0.5 * std::pow(10.0, -digits));
  const int group = value == 0 ? 0 : static_cast<int>(std::floor(std::log10(rounded) / 3));
  if (group < -5 || group > 4) return fmt::format("{:.{}g} {}", value, digits, unit);
  return fmt::format("{:.{}g} {}{}", value == 0 ? 0.0 : value / std::pow(1e3, group), std::max(digits, 3),
                     prefixes[group + 5], unit);
}

namespace {

/// The place of the last of some signs outside all brackets.
std::size_t last_outer(std::string_view formula, std::string_view signs) {
  std::size_t found = std::string_view::npos;
  int depth = 0;
  for (std::size_t i = 0; i < formula.size(); ++i) {
    depth += formula[i] == '(' ? 1 : formula[i] == ')' ? -1 : 0;
    if (depth == 0 && signs.find(formula[i]) != std::string_view::npos) found = i;
  }
  return found;
}

std::string_view combined_unit(std::string_view left, char sign, std::string_view right) {
  static const std::map<std::string, std::string_view> units{
      {"V*A", "W"},   {"A*V", "W"},   {"V/A", "ohm"}, {"A/V", "S"},  {"W/V", "A"},  {"W/A", "V"},
      {"V/s", "V/s"}, {"A/s", "A/s"}, {"W*s", "J"},   {"A*s", "As"}, {"V*s", "Vs"}, {"1/s", "Hz"}};
  const auto found = units.find(fmt::format("{}{}{}", left, sign, right));
  return found == units.end() ? "" : found->second;
}

bool is_number(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789.e+-") == std::string_view::npos;
}

}  // namespace

std::string_view unit_of(std::string_view signal) {
  static const std::map<std::string_view, std::string_view> units{
      {"v", "V"},    {"vc", "V"},  {"vm", "V"},   {"vr", "V"},   {"vi", "V"},   {"i", "A"},
      {"im", "A"},   {"ir", "A"},  {"ii", "A"},   {"ic", "A"},   {"ib", "A"},   {"ie", "A"},
      {"id", "A"},   {"ig", "A"},  {"is", "A"},   {"p", "W"},    {"w", "W"},    {"vdb", "dB"},
      {"idb", "dB"}, {"db", "dB"}, {"vp", "deg"}, {"ip", "deg"}, {"ph", "deg"}, {"margin", "deg"}};
  if (signal == "time") return "s";
  if (const std::size_t at = last_outer(signal, " "); at != std::string_view::npos && at >= 2) {
    const std::string_view unit = unit_of(signal.substr(0, at - 2));  // the terms of a sum
    return is_number(signal.substr(at + 1)) || unit == unit_of(signal.substr(at + 1)) ? unit : "";
  }
  if (const std::size_t at = last_outer(signal, "*/"); at != std::string_view::npos) {
    const auto [left, right] = std::pair(signal.substr(0, at), signal.substr(at + 1));
    if (is_number(right) || (is_number(left) && signal[at] == '*')) return unit_of(is_number(right) ? left : right);
    return combined_unit(is_number(left) ? "1" : unit_of(left), signal[at], unit_of(right));
  }
  const std::size_t open = signal.find('(');
  const auto found = units.find(signal.substr(0, open));
  if (open == std::string_view::npos || found == units.end()) return "";
  int depth = 0;  // the first bracket must close at the end
  for (const char c : signal.substr(open, signal.size() - open - 1)) {
    depth += c == '(' ? 1 : c == ')' ? -1 : 0;
    if (depth == 0) return "";
  }
  return found->second;
}

std::string percent(double share) {
  const double value = 100 * share;
  return fmt::format("{:.{}g}%", value, value > 99.9 && value < 100 - 1e-9 ? 7 : value >= 10 ? 4 : 3);
}

std::string counted(std::size_t count, std::string_view noun, std::string_view plural) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
  return fmt::format("{} {}{}", digits, count == 1 || plural.empty() ? noun : plural,
                     count != 1 && plural.empty() ? "s" : "");
}

std::string_view name_of(analysis::Stability stability) {
  return std::array{"stable", "unstable", "marginal"}[static_cast<std::size_t>(stability)];
}
std::string_view name_of(analysis::RobustStability::Verdict verdict) {
  return std::array{"stable", "unstable", "undecided"}[static_cast<std::size_t>(verdict)];
}
std::string_view name_of(analysis::Verdict verdict) {
  return std::array{"holds", "violated", "undecided"}[static_cast<std::size_t>(verdict)];
}
std::string_view name_of(analysis::Reachable reachable) {
  return std::array{"yes", "no", "undecided"}[static_cast<std::size_t>(reachable)];
}
std::string_view name_of(analysis::CellResidence::Place place) {
  return std::array{"inside", "outside", "boundary"}[static_cast<std::size_t>(place)];
}
std::string_view card_of(const analysis::AnalysisResult& analysis) {
  if (const auto* unfinished = std::get_if<analysis::Unfinished>(&analysis.result)) return unfinished->card;
  if (const auto* sweep = std::get_if<analysis::SweepResult>(&analysis.result)) return name_of(sweep->of);
  if (const auto* tran = std::get_if<analysis::TranResult>(&analysis.result)) return tran->periodic ? "pss" : "tran";
  return std::array{"op", "tran", "robust", "attract", "escape", "envelope", "", "robust"}[analysis.result.index()];
}

std::pair<double, double> overall_range(const analysis::Robustness& answer, std::size_t signal) {
  std::pair<double, double> range{pwa::infinity, -pwa::infinity};
  for (std::size_t k = 0; k < answer.covered; ++k) {
    range = {std::min(range.first, answer.bands.low(k, signal)), std::max(range.second, answer.bands.high(k, signal))};
  }
  for (std::size_t k = 0; answer.tightness && answer.tightness->is_dense && k + 1 < answer.covered; ++k) {
    range = {std::min(range.first, answer.tightness->between_low(k, signal)),
             std::max(range.second, answer.tightness->between_high(k, signal))};
  }
  return range.first <= range.second ? range : std::pair<double, double>(NAN, NAN);
}

std::string format_diagnostic(const netlist::Diagnostic& diagnostic) {
  std::string text = diagnostic.file.empty() ? "setspice" : diagnostic.file;
  if (diagnostic.line > 0) text += fmt::format(":{}:{}", diagnostic.line, diagnostic.column);
  const bool is_error = diagnostic.severity == netlist::Diagnostic::Severity::error;
  text += fmt::format(": {}: {}\n", is_error ? "error" : "warning", diagnostic.message);
  if (is_error && diagnostic.line > 0)
    text += fmt::format("  {}\n  {}^\n", diagnostic.excerpt, std::string(diagnostic.caret, ' '));
  if (!diagnostic.hint.empty()) text += fmt::format("  hint: {}\n", diagnostic.hint);
  return text;
}

}  // namespace setspice::report
