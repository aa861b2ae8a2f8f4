#include "mna/selectors.hpp"

#include <algorithm>
#include <numeric>

namespace setspice::mna {
namespace {

using pwa::Member;
using pwa::Segment;
using pwa::Selector;

Member numbered(const std::string& name, std::size_t segments) {
  Member member{name, std::vector<int>(segments)};
  std::iota(member.labels.begin(), member.labels.end(), 0);
  return member;
}

/// The half-planes along the curve's own directions that hold all of it.
std::vector<Form> hull_of(const Form& x, const Form& y, const std::vector<Vertex>& vertices,
                          const std::vector<Vertex>& runs) {
  constexpr std::size_t most_directions = 24;
  std::vector<Form> hull;
  const std::size_t stride = 1 + runs.size() / most_directions;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (i % stride != 0 && i + 1 != runs.size()) continue;
    for (const double side : {-1.0, 1.0}) {
      const auto height = [&](const Vertex& v) { return side * (runs[i].x * v.y - runs[i].y * v.x); };
      if (height(runs.front()).sign() < 0 || height(runs.back()).sign() > 0) continue;
      Real top = height(vertices.front());
      for (const Vertex& vertex : vertices) top = (height(vertex) - top).sign() > 0 ? height(vertex) : top;
      hull.push_back(side * (runs[i].x * y - runs[i].y * x) - Form::constant(top));
    }
  }
  return hull;
}

/// The segments that hold the threshold between the pieces `below` and `above`.
///
/// There each output is its value below plus mu times its jump. That is linear if all jumps are multiples of one form
/// J: `blend` = mu J lies between 0 and J. Where J may have either sign, each gets a segment.
std::vector<Segment> sliding_segments(const std::vector<Assignment>& assignments, std::size_t below, std::size_t above,
                                      pwa::Variable blend, std::size_t first_index) {
  const Piecewise& shape = assignments.front().law;
  const Real at = shape.breaks[below].at;
  Form common;
  Segment segment{.slides = true};
  for (const auto& [owner, output, law] : assignments) {
    const Form jump = law.jump(below, above, at);
    if (common.is_zero()) common = jump;
    const auto share = jump.ratio_to(common);
    if (!share) return {};
    segment.equations.push_back(Form::of(output) - law.pieces[below] - *share * Form::of(blend));
  }
  if (common.is_zero()) return {};
  segment.equations.push_back(shape.direction - Form::constant(at));
  std::vector<Segment> result;
  for (const double sign : {1.0, -1.0}) {
    if (common.is_constant() && sign != common.offset().sign()) continue;
    segment.guards = {{-sign * Form::of(blend), false, below}, {sign * (Form::of(blend) - common), false, above}};
    if (!common.is_constant()) segment.guards.push_back({-sign * common, false, first_index + (sign > 0 ? 1 : 0)});
    result.push_back(segment);
  }
  return result;
}

}  // namespace

Selector curve_selector(const std::string& name, const Form& x, const Form& y, const std::vector<Vertex>& vertices) {
  const std::size_t count = vertices.size() - 1;
  Selector selector{{numbered(name, count)}};
  std::vector<Vertex> runs;
  for (std::size_t i = 0; i < count; ++i) {
    const Vertex& from = vertices[i];
    const Vertex& to = vertices[i + 1];
    const bool upright = (to.x - from.x).is_zero();
    const Real span = upright ? to.y - from.y : to.x - from.x;
    const double sign = span.sign();
    const Vertex& run = runs.emplace_back(Vertex{(to.x - from.x) / (sign * span), (to.y - from.y) / (sign * span)});
    const auto past = [&](const Vertex& v) {
      return sign * (upright ? y - Form::constant(v.y) : x - Form::constant(v.x));
    };
    Segment segment{{run.x * (y - Form::constant(from.y)) - run.y * (x - Form::constant(from.x))}};
    if (i > 0) segment.guards.push_back({-past(from), true, i - 1});
    if (i + 1 < count) segment.guards.push_back({past(to), false, i + 1});
    selector.segments.push_back(std::move(segment));
  }
  selector.hull = hull_of(x, y, vertices, runs);
  const auto turns_left = [](const Vertex& a, const Vertex& b) { return (a.x * b.y - a.y * b.x).sign() > 0; };
  const auto [least, most] = std::minmax_element(runs.begin(), runs.end(), turns_left);
  selector.extremes = {static_cast<std::size_t>(least - runs.begin()), static_cast<std::size_t>(most - runs.begin())};
  return selector;
}

Selector joint_selector(const std::vector<Assignment>& assignments, pwa::Model& model) {
  std::vector<Break> breaks;
  for (const Assignment& assignment : assignments) breaks = merged(breaks, assignment.law.breaks);
  std::vector<Assignment> fine = assignments;
  for (Assignment& assignment : fine) assignment.law = assignment.law.refined(breaks);

  Selector selector;
  selector.jumps = std::ranges::any_of(assignments, [](const Assignment& a) { return !a.law.is_continuous(); });
  const pwa::Variable blend = model.add_variable();
  const auto past = [&](const Break& b) { return assignments.front().law.direction - Form::constant(b.at); };
  for (std::size_t i = 0; i <= breaks.size(); ++i) {
    Segment& segment = selector.segments.emplace_back();
    for (const auto& [owner, output, law] : fine) segment.equations.push_back(Form::of(output) - law.pieces[i]);
    segment.equations.push_back(Form::of(blend));
    if (i > 0) segment.guards.push_back({-past(breaks[i - 1]), breaks[i - 1].belongs_below, i - 1});
    if (i < breaks.size()) segment.guards.push_back({past(breaks[i]), !breaks[i].belongs_below, i + 1});
  }
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    const std::size_t below = i;
    if (i + 1 < breaks.size() && (breaks[i + 1].at - breaks[i].at).is_zero()) ++i;
    for (Segment& segment : sliding_segments(fine, below, i + 1, blend, selector.segments.size())) {
      selector.segments.push_back(std::move(segment));
    }
  }
  for (const Assignment& assignment : assignments) {
    Member member{assignment.owner, {0}};
    for (const Break& b : breaks) {
      const auto& own = assignment.law.breaks;
      member.labels.push_back(static_cast<int>(
          std::ranges::partition_point(own, [&](const Break& o) { return !b.precedes(o); }) - own.begin()));
    }
    for (std::size_t s = breaks.size() + 1; s < selector.segments.size(); ++s) {
      const std::vector<pwa::Guard>& guards = selector.segments[s].guards;
      const int label = member.labels[guards[0].next];
      member.labels.push_back(label == member.labels[guards[1].next] ? label : Member::sliding);
    }
    selector.members.push_back(std::move(member));
  }
  return selector;
}

Selector switch_selector(const std::string& name, const Form& voltage, const Form& current, const Form& control,
                         const netlist::HystereticSwitch& part) {
  Selector selector{{numbered(name, 2)}};
  selector.segments = {
      {{current - (Real(1) / part.off_resistance) * voltage}, {{control - Form::constant(part.close), false, 1}}},
      {{current - (Real(1) / part.on_resistance) * voltage}, {{Form::constant(part.open) - control, false, 0}}},
  };
  if (part.starts_closed) selector.start = *part.starts_closed ? 1 : 0;
  selector.hysteretic = selector.jumps = true;
  return selector;
}

}  // namespace setspice::mna
