#include "analysis/reach/sampled/exploration.hpp"

#include <algorithm>

namespace setspice::analysis {
namespace {

void keep_greater(Extremum& best, Extremum& other) {
  if (other.value > best.value) best = std::move(other);
}

void keep_earlier(Extremum& best, Extremum& other) {
  if (other.step < best.step || (other.step == best.step && other.value > best.value)) best = std::move(other);
}

Extremum bar_of(const Extremum& extremum) { return {extremum.value, extremum.step}; }

}  // namespace

ExplorationResults::ExplorationResults(const ExplorationQuery& question)
    : absorbed_sets(question.absorbers.size()),
      watched(question.watched.size()),
      extremes(extremes_per_output * question.banded) {}

ExplorationResults ExplorationResults::successor() const {
  ExplorationResults next;
  for (const AbsorbedSet& absorbed_set : absorbed_sets)
    next.absorbed_sets.push_back({.earliest = bar_of(absorbed_set.earliest)});
  for (const RegionExtrema& seen : watched) next.watched.push_back({bar_of(seen.deepest), bar_of(seen.earliest)});
  for (const Extremum& extreme : extremes) next.extremes.push_back(bar_of(extreme));
  return next;
}

void ExplorationResults::absorb(ExplorationResults later) {
  for (std::size_t i = 0; i < absorbed_sets.size(); ++i) {
    AbsorbedSet& absorbed_set = absorbed_sets[i];
    AbsorbedSet& more = later.absorbed_sets[i];
    absorbed_set.count += more.count;
    absorbed_set.measure =
        absorbed_set.measure && more.measure ? std::optional(*absorbed_set.measure + *more.measure) : std::nullopt;
    more.absorbed_pieces.resize(
        std::min(more.absorbed_pieces.size(), AbsorbedSet::max_origins - absorbed_set.absorbed_pieces.size()));
    std::ranges::move(more.absorbed_pieces, std::back_inserter(absorbed_set.absorbed_pieces));
    keep_earlier(absorbed_set.earliest, more.earliest);
  }
  for (std::size_t i = 0; i < watched.size(); ++i) {
    keep_greater(watched[i].deepest, later.watched[i].deepest);
    keep_earlier(watched[i].earliest, later.watched[i].earliest);
  }
  for (std::size_t i = 0; i < extremes.size(); ++i) keep_greater(extremes[i], later.extremes[i]);
  std::ranges::move(later.outlines, std::back_inserter(outlines));
}

Bands::Bands(std::size_t steps, const ExplorationQuery& question)
    : low(steps + 1, question.banded),
      high(low),
      depth(steps + 1, question.tabulates ? question.watched.size() + 1 : 0),
      pieces(steps + 1) {
  clear_from(0);
}

void Bands::copy_step(std::size_t step, const Bands& from, std::size_t its_step) {
  std::ranges::copy(from.low.row(its_step), low.row(step).begin());
  std::ranges::copy(from.high.row(its_step), high.row(step).begin());
  std::ranges::copy(from.depth.row(its_step).first(depth.columns()), depth.row(step).begin());
  pieces[step] = from.pieces[its_step];
}

void Bands::absorb(const Bands& other) {
  for (std::size_t i = 0; i < low.entries().size(); ++i) {
    low.entries()[i] = std::min(low.entries()[i], other.low.entries()[i]);
    high.entries()[i] = std::max(high.entries()[i], other.high.entries()[i]);
  }
  for (std::size_t i = 0; i < depth.entries().size(); ++i)
    depth.entries()[i] = std::max(depth.entries()[i], other.depth.entries()[i]);
  for (std::size_t k = 0; k < pieces.size(); ++k) pieces[k] += other.pieces[k];
}

void Bands::clear_from(std::size_t step) {
  std::ranges::fill(low.entries().subspan(step * low.columns()), pwa::infinity);
  std::ranges::fill(high.entries().subspan(step * low.columns()), -pwa::infinity);
  std::ranges::fill(depth.entries().subspan(step * depth.columns()), -pwa::infinity);
  std::ranges::fill(std::span(pieces).subspan(step), 0);
}

}  // namespace setspice::analysis
