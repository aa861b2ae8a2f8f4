#include "analysis/reach/flowpipe/split_scores.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

SplitScores::SplitScores(std::size_t unknowns) : diagonal_(unknowns) {
  constexpr std::size_t most_combined = 6;
  if (unknowns <= most_combined) moments_ = Matrix(unknowns, unknowns);
}

void SplitScores::add(Row direction) {
  for (std::size_t j = 0; j < diagonal_.size(); ++j) diagonal_[j] += direction[j] * direction[j];
  for (std::size_t j = 0; j < moments_.rows(); ++j) add_scaled(moments_.row(j), direction[j], direction);
}

void SplitScores::mix(double own, double others, const SplitScores& other) {
  for (std::size_t j = 0; j < diagonal_.size(); ++j) diagonal_[j] = own * diagonal_[j] + others * other.diagonal_[j];
  for (std::size_t k = 0; k < moments_.entries().size(); ++k)
    moments_.entries()[k] = own * moments_.entries()[k] + others * other.moments_.entries()[k];
}

std::size_t SplitScores::worst() const { return std::ranges::max_element(diagonal_) - diagonal_.begin(); }

/// Where the moments are nearly of rank one, any row gives the direction.
std::optional<Vector> SplitScores::combination() const {
  if (moments_.rows() < 2 || total() == 0) return {};
  const Row row = moments_.row(worst());
  const double explained = dot(row, row) / max_norm(diagonal_);
  const double rest = total() - explained;
  if (rest > 0.03 * explained || explained - max_norm(diagonal_) < std::max(0.1 * explained, 10 * rest)) return {};
  return Vector(row.begin(), row.end());
}

}  // namespace setspice::analysis
