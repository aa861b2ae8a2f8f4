#include "analysis/deck/results.hpp"

#include <algorithm>

namespace setspice::analysis {

std::span<const netlist::Specification> AnalysisResult::assertions() const {
  return std::visit(
      [](const auto& own) -> std::span<const netlist::Specification> {
        if constexpr (requires { own.assertions; }) return own.assertions;
        return {};
      },
      result);
}

std::span<const Decision> AnalysisResult::decisions() const {
  if (const auto* robust = std::get_if<RobustResult>(&result)) return robust->answer.decisions;
  if (const auto* worst = std::get_if<WorstCaseResult>(&result)) return worst->answer.decisions;
  if (const auto* envelope = std::get_if<EnvelopeResult>(&result)) return envelope->decisions;
  if (const auto* unfinished = std::get_if<Unfinished>(&result)) return unfinished->decisions;
  return {};
}

bool Results::has_errors() const {
  return std::ranges::count(diagnostics, netlist::Diagnostic::Severity::error, &netlist::Diagnostic::severity) > 0;
}

Status Results::status() const {
  if (has_errors()) return Status::bad_input;
  bool is_open = !unchecked.empty();
  for (const AnalysisResult& analysis : analyses) {
    if (std::ranges::count(analysis.decisions(), Verdict::violated, &Decision::verdict) > 0) return Status::violated;
    const auto* robust = std::get_if<RobustResult>(&analysis.result);
    is_open = is_open || !analysis.reason.empty() ||
              std::ranges::count(analysis.decisions(), Verdict::undecided, &Decision::verdict) > 0 ||
              (robust != nullptr &&
               std::ranges::count(robust->answer.targets, Reachable::undecided, &TargetReachability::reachable) > 0);
  }
  return is_open ? Status::undecided : Status::success;
}

}  // namespace setspice::analysis
