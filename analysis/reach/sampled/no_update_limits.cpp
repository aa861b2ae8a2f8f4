#include "analysis/reach/sampled/no_update_limits.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

NoUpdateLimits::NoUpdateLimits(const ExplorationQuery& question, const ExplorationResults& findings, std::size_t step,
                               Row low) {
  constexpr double finite = 1e199;
  for (std::size_t last = 0; last < 2; ++last) {
    floor[last].fill(-finite);
    ceiling[last].fill(finite);
    for (std::size_t i = 0; i < question.banded; ++i) {
      const Extremum* records = &findings.extremes[ExplorationResults::extremes_per_output * i + 2 * last];
      floor[last][i] = std::max(floor[0][i], -records[0].value);
      ceiling[last][i] = std::min(ceiling[0][i], records[1].value);
    }
  }
  const auto is_open = [&](const Region& region) {
    return has_passed(step, region.first) && (region.last == never || !has_passed(step, region.last + 1));
  };
  for (const AbsorbingRegion& absorber : question.absorbers) {
    if (is_open(absorber.region)) keep_out(absorber.region.condition, 0, low);
  }
  for (std::size_t i = 0; i < question.watched.size(); ++i) {
    const auto& [deepest, earliest] = findings.watched[i];
    const bool is_late = earliest.exists() && has_passed(step, earliest.step + 1);
    if (is_open(question.watched[i]))
      keep_out(question.watched[i].condition, is_late ? deepest.value : std::min(deepest.value, 0.0), low);
  }
}

/// The limits then hold on the step's side of the boundary alone.
bool NoUpdateLimits::has_passed(std::size_t step, std::size_t boundary) {
  if (step >= boundary) from = std::max(from, boundary);
  if (step < boundary) until = std::min(until, boundary);
  return step >= boundary;
}

/// Keeps the depth in the condition below `depth`. Of an intersection it is enough to stay out of one part, and the one
/// is taken that is furthest away.
void NoUpdateLimits::keep_out(const Condition& condition, double depth, Row low) {
  const auto raise = [&](std::size_t output, double level) {
    for (Limits& own : floor) own[output] = std::max(own[output], level);

    suits = suits && low[output] > level;
  };
  if (condition.kind == Condition::Kind::atom)
    return raise(condition.output, 1e-12 + 1e-9 * std::abs(low[condition.output]) - depth);
  if (condition.kind == Condition::Kind::any) {
    for (const Condition& part : condition.parts) keep_out(part, depth, low);
    return;
  }
  const auto part = std::ranges::min_element(condition.parts, {}, [&](const Condition& own) { return own.depth(low); });
  part != condition.parts.end() ? keep_out(*part, depth, low) : raise(0, infinity);
}

}  // namespace setspice::analysis
