#include "analysis/reach/merged/enclosure.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

std::pair<std::size_t, double> Enclosure::meeting(const ExplorationQuery& question, std::size_t region) const {
  std::pair<std::size_t, double> result{never, -infinity};
  for (std::size_t k = first; k < covered; ++k) {
    if (region < question.watched.size() && !question.watched[region].is_open_at(k)) continue;
    if (bands.depth(k, region) >= 0) result.first = std::min(result.first, k);
    result.second = std::max(result.second, bands.depth(k, region));
  }
  return result;
}

void Enclosure::intersect(const Enclosure& other) {
  const auto tighten = [](std::span<double> own, Row theirs, double sign) {
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = sign * std::min(sign * own[i], sign * theirs[i]);
  };
  for (std::size_t k = first; k < other.covered; ++k) {
    if (k >= covered) bands.copy_step(k, other.bands, k);
    tighten(bands.low.row(k), other.bands.low.row(k), -1);
    tighten(bands.high.row(k), other.bands.high.row(k), 1);
    tighten(bands.depth.row(k), other.bands.depth.row(k), 1);
    bands.pieces[k] = other.bands.pieces[k];
  }
  covered = std::max(covered, other.covered);
}

void Enclosure::repeat(std::size_t period) {
  for (; covered < bands.pieces.size(); ++covered) bands.copy_step(covered, bands, covered - period);
}

Matrix MergeTask::coordinates() const {
  return system.has_inputs() ? system.clear_inputs().matrix().block(0, 0, dimension(), system.states())
                             : Matrix::identity(dimension());
}

const SampledMode& MergeTask::memory_of(const SampledMode& mode) const {
  Segments segments = system.model().default_segments();
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (system.remembers(s)) segments[s] = mode.segments()[s];
  }
  const SampledMode* plain = system.mode(segments);
  return plain != nullptr ? *plain : mode;
}

}  // namespace setspice::analysis
