#include "analysis/reach/flowpipe/piece_queue.hpp"

namespace setspice::analysis {

using namespace pwa;

double PieceQueue::earliest() const {
  return pieces_.empty() ? infinity : std::ranges::min_element(pieces_, {}, &Piece::earliest)->earliest;
}

/// A sampled model stays in one mode until the next sample.
Segments PieceQueue::kind_of(const CachedMode& cell, bool is_settled) const {
  return is_sampled_ && is_settled ? cell.mode->segments : setting_->abrupt_part(cell.mode->segments);
}

/// Trajectories deep in a stiff mode would be a huge disturbance to those in a soft one.
void PieceQueue::add(const Piece& piece, const std::vector<CachedMode*>& cells) {
  double softest = infinity;
  for (const CachedMode* cell : cells) softest = std::min(softest, cell->linear->flow.pace());
  std::map<std::pair<Segments, bool>, std::vector<PossibleMode>> groups;
  for (CachedMode* cell : cells) {
    const bool is_stiff = cell->linear->flow.pace() > 1000 * std::max(softest, slowest_);
    groups[{kind_of(*cell, true), is_stiff}].push_back({cell, Vector(cell->mode->exits.size(), infinity)});
  }
  for (auto& entry : groups) pieces_.emplace_back(piece).modes = std::move(entry.second);
}

bool PieceQueue::are_alike(const Piece& a, const Piece& b) const {
  constexpr std::size_t cluster = 24;
  const std::size_t n = setting_->states;
  const auto is_shared = [&](const PossibleMode& own) {
    return std::ranges::any_of(b.modes, [&](const PossibleMode& other) {
      if (a.is_settled && pieces_.size() <= cluster) return own.cell == other.cell;
      return kind_of(*own.cell, a.is_settled) == kind_of(*other.cell, a.is_settled);
    });
  };
  if (a.since != b.since || a.is_settled != b.is_settled || std::ranges::none_of(a.modes, is_shared)) return false;
  for (std::size_t i = pieces_.size() > cluster ? n : 0; i <= n; ++i) {
    Interval common = a.set.range(i).widened(i < n ? 1e-3 * setting_->sizes[i] : 1e-12 * a.earliest);
    common.intersect(b.set.range(i));
    if (common.is_empty()) return false;
  }
  return true;
}

Piece PieceQueue::take() {
  // Of those at one time, the unsettled ones have yet to join the others.
  auto found =
      std::ranges::min_element(pieces_, {}, [](const Piece& p) { return std::pair(p.earliest, p.is_settled); });
  Piece piece = std::move(*found);
  for (;;) {
    pieces_.erase(found);
    found = std::ranges::find_if(pieces_, [&](const Piece& other) { return are_alike(piece, other); });
    if (piece.set.generators() > generators_) piece.set.reduce(generators_);
    if (found == pieces_.end()) return piece;
    const PolynomialSet before = std::exchange(piece.set, hull(piece.set, found->set));
    double loss = 0;
    for (std::size_t i = 0; i < setting_->states; ++i)
      loss = std::max(loss, (piece.set.slack(i) - std::max(before.slack(i), found->set.slack(i))) / setting_->sizes[i]);
    loss_ += loss;
    for (const PossibleMode& other : found->modes) {
      const auto own = std::ranges::find(piece.modes, other.cell, &PossibleMode::cell);
      if (own == piece.modes.end()) {
        piece.modes.push_back(other);
        continue;
      }
      for (std::size_t r = 0; r < other.depths.size(); ++r) own->depths[r] = std::max(own->depths[r], other.depths[r]);
    }
  }
}

}  // namespace setspice::analysis
