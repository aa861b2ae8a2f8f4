#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "analysis/reach/sampled/sampled_system.hpp"
#include "pwa/sets/piece.hpp"

namespace setspice::analysis {

/// A piece on its way through the schedule.
template <pwa::Piece P>
struct Branch {
  P piece;
  const SampledMode* mode = nullptr;  ///< of the substep before, until it is located
  std::size_t substep = 0;
  std::size_t root = 0;
};

/// The branches that a depth-first search has yet to follow. Their memory is used again, so it soon allocates nothing.
template <pwa::Piece P>
class BranchStack {
 public:
  /// How far a branch is with its substep.
  enum class Stage { fresh, entered, located, admitted, leaving };

  struct Entry : Branch<P> {
    Stage stage = Stage::fresh;
    std::vector<const SampledMode*> tried;
    const SampledMode* came_from = nullptr;  ///< the last one tried, if its guard led here
    std::size_t first_open = 0;              ///< it is known to meet the guards before this one
  };

  explicit BranchStack(const SampledSystem& system) : system_(system) {}

  bool empty() const { return size_ == 0; }
  Entry& top() { return *entries_[size_ - 1]; }
  void pop() { --size_; }
  void clear() { size_ = 0; }

  void push(const P& piece, const SampledMode* mode, std::size_t substep, std::size_t root, Stage stage) {
    Entry& entry = spare();
    entry.piece = piece;
    entry.mode = mode;
    entry.substep = substep;
    entry.root = root;
    entry.stage = stage;
    ++size_;
  }

  /// Replaces the top by its part in each cell. A guard whose `high` over the piece is clearly below 0 is not tried.
  /// There can be a part for each of a billion modes, so `proceed` is told how many more were made, and may say no.
  bool locate(const Substep& substep, const double* high, const std::function<bool(std::size_t)>& proceed) {
    constexpr std::size_t batch = 64;
    const std::size_t base = size_ - 1;
    if (system_.is_coupled()) whole_ = top().piece;
    top().tried.assign(1, top().mode);
    top().first_open = 0;
    for (std::size_t i = base, told = base; i < size_; ++i) {
      settle(*entries_[i], substep, i == base ? high : nullptr);
      if (size_ - told >= batch && !proceed(size_ - told)) return false;
      if (size_ - told >= batch) told = size_;
    }
    if (system_.is_coupled()) rejoin(base, substep);
    return true;
  }

  /// The guard as a half-space. Rounding must not hand a sliver back to a cell that has just refused it.
  pwa::HalfSpace guard(const pwa::AffineMap& watch, const SampledMode& mode, std::size_t r, const Substep& substep,
                       bool leads_back) const {
    pwa::HalfSpace half =
        pwa::HalfSpace::of(watch, system_.outputs() + r, substep.w, mode.exits()[r].strict && !leads_back);
    if (leads_back) half.tolerance = 1e-9;
    return half;
  }

 private:
  Entry& spare() {
    if (size_ == entries_.size()) entries_.push_back(std::make_unique<Entry>());
    return *entries_[size_];
  }

  void settle(Entry& entry, const Substep& substep, const double* high) {
    entry.stage = Stage::located;
    for (std::size_t next_guard = entry.first_open; next_guard < entry.mode->exits().size();) {
      const std::size_t r = next_guard++;
      const SampledMode& mode = *entry.mode;
      if (high != nullptr && high[r] < 0) continue;
      const SampledMode* across = entry.tried.size() > 1 ? system_.neighbour(mode, r) : nullptr;
      if (across != nullptr && across == entry.came_from && SampledSystem::shares_face(mode, r)) continue;
      const bool leads_back = across != nullptr && std::ranges::count(entry.tried, across) > 0;
      Entry& beyond = spare();
      const pwa::Side side =
          entry.piece.split(guard(system_.watch(mode, substep, scratch_), mode, r, substep, leads_back), beyond.piece);
      if (side == pwa::Side::inside) continue;
      if (side == pwa::Side::both) {
        beyond.substep = entry.substep;
        beyond.root = entry.root;
        beyond.tried = entry.tried;
        ++size_;
      }
      move_on(side == pwa::Side::both ? beyond : entry, mode, r);
      if (side == pwa::Side::both) continue;
      high = nullptr;
      next_guard = entry.first_open;
    }
  }

  /// The entry is beyond a guard of the mode.
  void move_on(Entry& entry, const SampledMode& mode, std::size_t r) {
    const SampledMode* next = system_.leave(entry.tried, r);
    const bool is_neighbour = next == system_.neighbour(mode, r);
    entry.mode = next != nullptr ? next : &mode;
    entry.came_from = is_neighbour ? &mode : nullptr;
    entry.first_open = next == nullptr ? r + 1 : is_neighbour ? mode.first_of_group(r) : 0;
    if (next != nullptr) entry.tried.push_back(next);
  }

  /// On its way to a cell, a piece is cut by the guards of others. Where no segment is remembered, the parts that end
  /// in one cell are the piece within that cell, which is convex.
  void rejoin(std::size_t base, const Substep& substep) {
    const auto& remembered = system_.system().structure().remembered;
    for (std::size_t i = base; i < size_; ++i) {
      const SampledMode* mode = entries_[i]->mode;
      const auto first = entries_.begin() + static_cast<std::ptrdiff_t>(i + 1);
      const auto last = entries_.begin() + static_cast<std::ptrdiff_t>(size_);
      const auto is_other = [mode](const auto& entry) { return entry->mode != mode; };
      if (std::all_of(first, last, is_other) || std::ranges::count(remembered, true) > 0) continue;
      P joined = whole_;
      bool exists = true;
      for (std::size_t r = 0; exists && r < mode->exits().size(); ++r) {
        exists = joined.split(guard(system_.watch(*mode, substep, scratch_), *mode, r, substep, false), rest_) !=
                 pwa::Side::outside;
      }
      if (!exists) continue;
      entries_[i]->piece = std::move(joined);
      size_ = static_cast<std::size_t>(std::stable_partition(first, last, is_other) - entries_.begin());
    }
  }

  const SampledSystem& system_;
  std::vector<std::unique_ptr<Entry>> entries_;
  std::size_t size_ = 0;
  P whole_;
  P rest_;
  pwa::AffineMap scratch_;
};

}  // namespace setspice::analysis
