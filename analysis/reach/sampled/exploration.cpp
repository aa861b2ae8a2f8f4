#include "analysis/reach/sampled/exploration.hpp"

#include <algorithm>

namespace setspice::analysis {
namespace {

void keep_greater(Sighting& best, Sighting& other) {
  if (other.value > best.value) best = std::move(other);
}

void keep_earlier(Sighting& best, Sighting& other) {
  if (other.step < best.step || (other.step == best.step && other.value > best.value)) best = std::move(other);
}

Sighting bar_of(const Sighting& sighting) { return {sighting.value, sighting.step}; }

}  // namespace

Findings::Findings(const Question& question)
    : hauls(question.traps.size()), watched(question.watched.size()), extremes(extremes_per_output * question.banded) {}

Findings Findings::successor() const {
  Findings next;
  for (const Haul& haul : hauls) next.hauls.push_back({.earliest = bar_of(haul.earliest)});
  for (const Sightings& seen : watched) next.watched.push_back({bar_of(seen.deepest), bar_of(seen.earliest)});
  for (const Sighting& extreme : extremes) next.extremes.push_back(bar_of(extreme));
  return next;
}

void Findings::absorb(Findings later) {
  for (std::size_t i = 0; i < hauls.size(); ++i) {
    Haul& haul = hauls[i];
    Haul& more = later.hauls[i];
    haul.count += more.count;
    haul.measure = haul.measure && more.measure ? std::optional(*haul.measure + *more.measure) : std::nullopt;
    more.catches.resize(std::min(more.catches.size(), Haul::max_origins - haul.catches.size()));
    std::ranges::move(more.catches, std::back_inserter(haul.catches));
    keep_earlier(haul.earliest, more.earliest);
  }
  for (std::size_t i = 0; i < watched.size(); ++i) {
    keep_greater(watched[i].deepest, later.watched[i].deepest);
    keep_earlier(watched[i].earliest, later.watched[i].earliest);
  }
  for (std::size_t i = 0; i < extremes.size(); ++i) keep_greater(extremes[i], later.extremes[i]);
  std::ranges::move(later.outlines, std::back_inserter(outlines));
}

Bands::Bands(std::size_t steps, const Question& question)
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
