#include "mna/piecewise.hpp"

#include <algorithm>

namespace setspice::mna {
namespace {

bool precedes(const Break& a, const Break& b) { return a.precedes(b); }

Real slope_of(const Form& piece, const Form& direction) {
  return piece.without_offset().ratio_to(direction).value_or(Real{});
}

/// A place inside the piece `i`.
Real inside(const std::vector<Break>& breaks, std::size_t i) {
  if (breaks.empty()) return {};
  if (i > 0 && i < breaks.size()) return (breaks[i - 1].at + breaks[i].at) * 0.5;
  const Real& end = i == 0 ? breaks.front().at : breaks.back().at;
  const double reach = 1 + std::abs(end.value());
  return end + (i == 0 ? -reach : reach);
}

}  // namespace

Piecewise Piecewise::through(const Form& x, const std::vector<Vertex>& vertices) {
  Piecewise result{x.without_offset()};
  for (std::size_t i = 0; i + 1 < vertices.size(); ++i) {
    const Vertex& a = vertices[i];
    const Real run = vertices[i + 1].x - a.x;
    if (run.is_zero()) continue;
    if (!result.pieces.empty()) result.breaks.push_back({a.x - x.offset()});
    result.pieces.push_back(Form::constant(a.y) + ((vertices[i + 1].y - a.y) / run) * (x - Form::constant(a.x)));
  }
  return result.simplified();
}

std::optional<Piecewise> Piecewise::along(const Form& other) const {
  const auto ratio = direction.ratio_to(other);
  if (!ratio || ratio->is_zero()) return {};
  Piecewise result{other, breaks, pieces};
  for (Break& b : result.breaks) b = {b.at / *ratio, b.belongs_below == (ratio->sign() > 0)};
  if (ratio->sign() < 0) {
    std::ranges::reverse(result.breaks);
    std::ranges::reverse(result.pieces);
  }
  return result;
}

Piecewise Piecewise::refined(const std::vector<Break>& finer) const {
  Piecewise result{direction, finer, {pieces.front()}};
  std::size_t own = 0;
  for (const Break& b : finer) {
    if (own < breaks.size() && !b.precedes(breaks[own])) ++own;
    result.pieces.push_back(pieces[own]);
  }
  return result;
}

Form Piecewise::jump(std::size_t below, std::size_t above, const Real& at) const {
  const Form difference = pieces[above] - pieces[below];
  const pwa::Term& lead = direction.terms().back();
  return difference - (difference.factor(lead.variable) / lead.factor) * (direction - Form::constant(at));
}

Piecewise Piecewise::simplified() const {
  Piecewise result{direction, {}, {pieces.front()}};
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    Break b = breaks[i];
    if (i + 1 < breaks.size() && (breaks[i + 1].at - b.at).is_zero()) {  // a point may go to a side that agrees with it
      const bool to_below = jump(i, i + 1, b.at).is_zero();
      if (to_below || jump(i + 1, i + 2, b.at).is_zero()) {
        b.belongs_below = to_below;
        ++i;
      }
    }
    if (pieces[i + 1] == result.pieces.back()) continue;
    result.breaks.push_back(b);
    result.pieces.push_back(pieces[i + 1]);
  }
  return result;
}

bool Piecewise::is_continuous() const {
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    if (!jump(i, i + 1, breaks[i].at).is_zero()) return false;
  }
  return true;
}

bool Piecewise::is_univariate() const {
  return std::ranges::all_of(pieces,
                             [&](const Form& piece) { return piece.without_offset().ratio_to(direction).has_value(); });
}

Piecewise Piecewise::indicator(bool strict) const {
  std::vector<Break> roots;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const Real slope = slope_of(pieces[i], direction);
    if (slope.is_zero()) continue;
    const Real root = -pieces[i].offset() / slope;
    const bool outside =
        (i > 0 && (root - breaks[i - 1].at).sign() < 0) || (i < breaks.size() && (root - breaks[i].at).sign() > 0);
    if (!outside && (roots.empty() || !(roots.back().at - root).is_zero()))
      roots.insert(roots.end(), {{root, false}, {root, true}});
  }
  Piecewise result = refined(merged(breaks, roots));
  for (std::size_t i = 0; i < result.pieces.size(); ++i) {
    Form& piece = result.pieces[i];
    const int sign = (slope_of(piece, direction) * inside(result.breaks, i) + piece.offset()).sign();
    piece = Form::constant(sign < 0 || (sign == 0 && !strict) ? 1.0 : 0.0);
  }
  return result.simplified();
}

std::vector<Vertex> Piecewise::vertices() const {
  const auto on = [&](std::size_t i, const Real& x) {
    return Vertex{x, slope_of(pieces[i], direction) * x + pieces[i].offset()};
  };
  std::vector<Vertex> result{on(0, inside(breaks, 0))};
  for (std::size_t i = 0; i < breaks.size(); ++i) result.push_back(on(i, breaks[i].at));
  result.push_back(on(breaks.size(), inside(breaks, breaks.size())));
  return result;
}

bool Piecewise::operator==(const Piecewise& other) const {
  const auto same = [](const Break& a, const Break& b) { return !a.precedes(b) && !b.precedes(a); };
  return direction == other.direction && std::ranges::equal(breaks, other.breaks, same) && pieces == other.pieces;
}

std::vector<Break> merged(const std::vector<Break>& a, const std::vector<Break>& b) {
  std::vector<Break> result;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(result), precedes);
  return result;
}

Piecewise combine(const std::vector<Piecewise>& parts, const std::function<Form(const std::vector<Form>&)>& operation) {
  Piecewise result{parts.front().direction};
  for (const Piecewise& part : parts) result.breaks = merged(result.breaks, part.breaks);
  std::vector<std::vector<Form>> operands(result.breaks.size() + 1);
  for (const Piecewise& part : parts) {
    const Piecewise fine = part.refined(result.breaks);
    for (std::size_t i = 0; i < operands.size(); ++i) operands[i].push_back(fine.pieces[i]);
  }
  for (const std::vector<Form>& forms : operands) result.pieces.push_back(operation(forms));
  return result.simplified();
}

}  // namespace setspice::mna
