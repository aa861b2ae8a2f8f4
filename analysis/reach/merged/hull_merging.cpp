#include "analysis/reach/merged/convex.hpp"
#include "analysis/reach/merged/windows.hpp"
#include "analysis/runtime/parallel.hpp"
#include "pwa/sets/template_polytope.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

template <Piece P>
class HullRun {
 public:
  HullRun(const MergeTask& task, bool only_axes)
      : task_(task),
        d_(task.dimension()),
        only_axes_(only_axes),
        directions_(only_axes ? Matrix::identity(d_) : spread_directions(d_)),
        coordinates_(task.coordinates()),
        windows_(task) {}

  Enclosure run(std::size_t effort) {
    // A box that is merged again as soon as it splits needs no linear programs, if its guards are upright.
    const std::size_t budget =
        effort == 1 ? (has_upright_guards() ? 20'000'000 : 2'000'000) / (d_ * d_ + 200) + 2 * windows_.steps_left()
                    : (P::exact_range ? 40'000'000 : 400'000) / (directions_.rows() + 10);
    std::size_t length = 32;
    if (windows_.frontier().size() > effort && !merge()) return std::move(windows_.enclosure());
    while (true) {
      // Where the set will settle, a few windows are all that is needed.
      const bool may_settle = task_.system.schedule().is_steady() && 2 * windows_.work() < budget;
      const std::size_t pieces =
          may_settle ? effort : std::min(std::max<std::size_t>(budget / windows_.steps_left(), 2), effort);
      if (!windows_.explore(pieces, length, std::min<std::size_t>(budget, P::exact_range ? never : 5000)) ||
          windows_.work() > (effort == 1 ? 1 : 4) * budget)
        break;
      if (windows_.frontier().size() <= hulls_.size() && !may_settle) continue;
      length = windows_.last_length() < length || P::exact_range ? length : std::min<std::size_t>(2 * length, 256);
      if (!merge()) break;
      if (is_settled_ && task_.system.schedule().is_steady()) {
        windows_.enclosure().repeat(period_);
        break;
      }
    }
    return std::move(windows_.enclosure());
  }

 private:
  /// Whether each guard depends on one state at most.
  bool has_upright_guards() const {
    const Matrix& guards = task_.system.first_mode(task_.origins.roots.front().segments).mode().guards;
    for (std::size_t r = 0; r < guards.rows(); ++r) {
      if (std::ranges::count(guards.row(r).first(d_), 0.0) + 1 < static_cast<std::ptrdiff_t>(d_)) return false;
    }
    return true;
  }

  /// Axes in which some points of the pieces spread alike in all directions.
  Matrix round_axes(const std::vector<Branch<P>>& branches) const {
    Matrix points(0, d_);
    for (std::size_t b = 0; b < branches.size() && !only_axes_; b += 1 + branches.size() / 16) {
      for (std::size_t j = 0; j < d_; j += P::exact_range ? d_ : 2) {
        const Matrix outline = branches[b].piece.outline(j, (j + 1) % d_);
        for (std::size_t v = 0; v < outline.rows(); ++v) points.append(coordinates_ * outline.row(v));
      }
    }
    return pwa::round_axes(std::move(points), scaled(only_axes_ ? 1 : 1e-9, Row(task_.unit).first(d_)));
  }

  TemplatePolytope frame(const Matrix& axes) const {
    TemplatePolytope hull{axes, directions_};
    for (std::size_t i = 0; i < d_ && !only_axes_; ++i)
      hull.in_y.append(scaled(1 / std::sqrt(dot(axes.row(i), axes.row(i))), axes.row(i)));
    hull.set_rows(solve(axes, coordinates_).value_or(Matrix(d_, coordinates_.columns())));
    while (hull.axes.rows() < task_.system.states()) hull.axes.append(Vector(d_));
    return hull;
  }

  static TemplatePolytope around(TemplatePolytope hull, const std::vector<Branch<P>>& branches) {
    std::vector<Vector> each(branches.size());
    for_each_index(branches.size(),
                   [&](std::size_t b, std::size_t /*thread*/) { each[b] = branches[b].piece.supports(hull.rows); });
    hull.bounds = each.front();
    for (const Vector& values : each) {
      for (std::size_t r = 0; r < values.size(); ++r) hull.bounds[r] = std::max(hull.bounds[r], values[r]);
    }
    for (double& bound : hull.bounds) bound += 1e-12 * std::abs(bound);
    return hull;
  }

  bool is_round(const TemplatePolytope& hull) const {
    Vector widths;
    for (std::size_t r = 0; r < hull.half(); ++r) widths.push_back(hull.width(r));
    return only_axes_ || std::ranges::max(widths) < 3 * std::ranges::min(widths);
  }

  /// How far the faces of the hull have moved out and in, as shares of its widths.
  static std::pair<double, double> movement(const TemplatePolytope& before, const TemplatePolytope& after) {
    std::pair<double, double> result{0, 0};
    for (std::size_t r = 0; r < after.bounds.size(); ++r) {
      const double share = (after.bounds[r] - before.bounds[r]) / (after.width(r % after.half()) + 1e-3);
      result = {std::max(result.first, share), std::max(result.second, -share)};
    }
    return result;
  }

  /// False if the hulls are hopeless.
  bool merge() {
    period_ = windows_.enclosure().covered - merged_at_;
    merged_at_ += period_;
    const auto before = std::exchange(hulls_, {});
    const auto classes = windows_.take_classes();
    double outwards = 0;
    double inwards = 0;
    for (const auto& [memory, branches] : classes) {
      const auto known = before.find(memory);
      TemplatePolytope hull = around(known != before.end() ? known->second : frame(round_axes(branches)), branches);
      const auto [out, in] = known != before.end() ? movement(known->second, hull) : std::pair(infinity, 0.0);
      outwards = std::max(outwards, out);
      inwards = std::max(inwards, in);
      if (known != before.end() && std::max(out, in) > 0.05 && !is_round(hull))
        hull = around(frame(round_axes(branches)), branches);
      hulls_[memory] = std::move(hull);
    }
    // What is still to come, if the moves shrink as they have. A set that grows towards its limit is helped past it.
    const double move = std::max(outwards, inwards);
    const double ratio = std::min(move / std::exchange(last_move_, move), 0.999);
    const double to_come = move == 0 ? 0 : move / (1 - ratio);
    is_settled_ = outwards == 0 && (to_come < 2e-3 || is_widened_);
    const bool widens = outwards > 0 && (to_come < 4e-3 || (move < 4e-3 && ++restless_ > 4));
    is_widened_ = is_widened_ || widens;
    for (const auto& [memory, branches] : classes) {
      TemplatePolytope& hull = hulls_[memory];
      const TemplatePolytope tight = hull;
      for (std::size_t r = 0; widens && r < hull.bounds.size(); ++r)
        hull.bounds[r] += (std::min(to_come, 4e-3) + 1e-3) * (tight.width(r % hull.half()) + 1e-3);
      const InitialSet set = hull.as_set();
      for (std::size_t i = 0; i < d_; ++i) {
        if (!(sum_norm(set.M.row(i)) < hopeless_width * task_.unit[i])) return false;
      }
      windows_.frontier().push_back({P(set), branches.front().mode, branches.front().substep});
    }
    return true;
  }

  const MergeTask& task_;
  std::size_t d_;
  bool only_axes_;
  Matrix directions_;
  Matrix coordinates_;
  Windows<P> windows_;
  std::map<Segments, TemplatePolytope> hulls_;
  std::size_t merged_at_ = 0;
  std::size_t period_ = 0;  ///< the steps between the last two merges
  double last_move_ = infinity;
  std::size_t restless_ = 0;
  bool is_widened_ = false;
  bool is_settled_ = false;
};

}  // namespace

Enclosure enclose_in_hulls(const MergeTask& task, std::size_t effort) {
  const bool is_small = !task.system.has_inputs() && task.dimension() <= 3;
  return is_small ? HullRun<VertexPiece>(task, false).run(4 * effort) : HullRun<StarPiece>(task, false).run(effort);
}

Enclosure enclose_in_boxes(const MergeTask& task, std::size_t effort) {
  return HullRun<StarPiece>(task, true).run(effort);
}

}  // namespace setspice::analysis
