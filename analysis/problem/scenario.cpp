#include "analysis/problem/scenario.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::analysis {

bool Scenario::operator==(const Scenario& other) const {
  const auto close = [](double a, double b) { return std::abs(a - b) < 1e-5; };
  return start == other.start && segments == other.segments && std::ranges::equal(unknowns, other.unknowns, close) &&
         std::ranges::equal(choices.entries(), other.choices.entries(), close);
}

}  // namespace setspice::analysis
