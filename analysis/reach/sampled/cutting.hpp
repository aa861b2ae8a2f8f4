#pragma once

#include <vector>

#include "pwa/condition.hpp"
#include "pwa/sets/piece.hpp"

namespace setspice::analysis {

/// Conditions on the outputs of one mode at one time, applied to pieces.
template <pwa::Piece P>
class Cutter {
 public:
  Cutter(const pwa::AffineMap& outputs, pwa::Row w) : outputs_(outputs), w_(w) {}

  /// Divides the piece into convex parts that meet the condition and parts that do not.
  /// With a margin, each half-space is moved inwards by that much.
  void divide(P piece, const pwa::Condition& condition, std::vector<P>& inside, std::vector<P>& outside,
              double margin = 0) const {
    if (condition.kind == Kind::atom) {
      pwa::HalfSpace half = pwa::HalfSpace::of(outputs_, condition.output, w_, condition.strict);
      half.offset += margin;
      P rest;
      const pwa::Side side = piece.split(half, rest);
      if (side == pwa::Side::both) outside.push_back(std::move(rest));
      (side == pwa::Side::outside ? outside : inside).push_back(std::move(piece));
      return;
    }
    const bool all = condition.kind == Kind::all;
    std::vector<P> open{std::move(piece)};
    for (const pwa::Condition& part : condition.parts) {
      for (P& candidate : std::exchange(open, {}))
        divide(std::move(candidate), part, all ? open : inside, all ? outside : open, margin);
    }
    std::ranges::move(open, std::back_inserter(all ? inside : outside));
  }

  /// A point of the piece that is inside by the margin, if there is one.
  std::optional<pwa::Vector> point_inside(const P& piece, const pwa::Condition& condition, double margin) const {
    std::vector<P> inside;
    std::vector<P> outside;
    divide(piece, condition, inside, outside, margin);
    if (inside.empty()) return {};
    return inside.front().support(pwa::Vector(outputs_.states())).unknowns;
  }

  /// The greatest depth of the condition over the piece, from above, or any value up to `bar` if it is no more than
  /// that. `floor` is a depth that the piece surely has.
  pwa::Support deepest(const P& piece, const pwa::Condition& condition, double floor, double bar) const {
    if (condition.kind == Kind::atom) {
      pwa::Support best = piece.support(pwa::scaled(-1, outputs_.slope(condition.output)));
      best.value -= outputs_.offset(condition.output, w_);
      return best;
    }
    const bool all = condition.kind == Kind::all;
    pwa::Support best{all ? pwa::infinity : -pwa::infinity, piece.support(pwa::Vector(outputs_.states())).unknowns};
    for (const pwa::Condition& part : condition.parts) {
      pwa::Support own = deepest(piece, part, floor, bar);
      if (all ? own.value < best.value : own.value > best.value) best = std::move(own);
    }
    if (!all || condition.parts.size() < 2 || best.value <= bar || !std::isfinite(best.value - floor)) return best;
    if (bar > floor && !point_inside(piece, condition, bar)) return {bar, {}};
    floor = std::max(floor, bar);
    for (const double width = best.value - floor; best.value - floor > 1e-10 * width;) {
      const double middle = (floor + best.value) / 2;
      if (middle <= floor || middle >= best.value) break;
      auto point = point_inside(piece, condition, middle);
      (point ? floor : best.value) = middle;
      if (point) best.unknowns = *std::move(point);
    }
    return best;
  }

 private:
  using Kind = pwa::Condition::Kind;

  const pwa::AffineMap& outputs_;
  pwa::Row w_;
};

}  // namespace setspice::analysis
