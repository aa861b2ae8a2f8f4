#include "analysis/reach/flowpipe/tile.hpp"

namespace setspice::analysis {

using namespace pwa;

Tile::Tile(const WindowContext& context, const MergedSet& merged_set, const InitialSet& whole, VertexPiece shape)
    : context_(context),
      merged_set_(merged_set),
      whole_(whole),
      shape_(std::move(shape)),
      box_(whole.dimension(), Interval::none()) {
  const std::size_t n = box_.size();
  const Matrix vertices = shape_.outline(0, 0);
  for (std::size_t v = 0; v < vertices.rows(); ++v) {
    for (std::size_t j = 0; j < n; ++j) box_[j].include(vertices(v, j));
  }
  for (Interval& side : box_) side = side.widened(1e-12);
  corners_ = corners_of(shape_);

  const Unknowns unknowns = own_unknowns();
  Piece piece = merged_set.piece;
  TaylorModels rows(unknowns.states.begin(), unknowns.states.begin() + static_cast<std::ptrdiff_t>(n));
  for (std::size_t i = 0; i < n; ++i) size_ = std::max(size_, rows[i].radius() / context.mode_cache.setting().sizes[i]);
  rows.emplace_back(piece.since);
  piece.set = {{}, unknowns.kept, unknowns.paired};
  piece.set.assign(rows);
  piece.split_scores = SplitScores(unknowns.count);
  piece.pace = {(context.end - piece.since) / 2};
  // A large tile that meets a nonlinearity is either halved, or lies deep inside, so it need not be drawn finely.
  AccuracySettings effort = context.effort;
  effort.error = std::max(effort.error, 3 * size_ * size_);
  effort.slack = std::max(effort.slack, 0.05 * size_);
  effort.work /= 100;
  time_window_ = next_time_window(context.mode_cache, context.problem, unknowns, std::move(piece), context.end, effort,
                                  *this, context.budget);
  convex_parts_ = convex_parts_of(time_window_, n, [this](const TaylorModels& given) { return corners_within(given); });
  weigh();
}

/// Those of its box, and then one for each tolerance.
Unknowns Tile::own_unknowns() const {
  const std::size_t n = box_.size();
  const TaylorModels& states = context_.unknowns.states;
  const std::size_t count = context_.mode_cache.setting().first_input;
  InitialSet set{Matrix(states.size(), count), {}, Polyhedron(count)};
  for (std::size_t i = 0; i < states.size(); ++i) {
    double& centre = set.c.emplace_back(i < n ? whole_.c[i] : states[i].centre());
    for (std::size_t j = 0; i < n && j < n; ++j) {
      centre += whole_.M(i, j) * box_[j].centre();
      set.M(i, j) = whole_.M(i, j) * box_[j].radius();
    }
    if (i >= n && i < count) set.M(i, i) = states[i].radius();
  }
  return {set, *context_.unknowns.inputs, true};
}

Matrix Tile::corners_of(const VertexPiece& shape) const {
  Matrix corners = shape.outline(0, 0);
  for (std::size_t v = 0; v < corners.rows(); ++v) {
    for (std::size_t j = 0; j < box_.size(); ++j) corners(v, j) = (corners(v, j) - box_[j].centre()) / box_[j].radius();
  }
  return corners;
}

/// Each constraint is relaxed to one that is linear in the box's unknowns.
Matrix Tile::corners_within(const TaylorModels& given) const {
  if (given.empty()) return corners_;
  const std::size_t n = box_.size();
  VertexPiece shape = shape_;
  VertexPiece rest;
  for (const TaylorModel& constraint : given) {
    Vector slope(n);
    double offset = constraint.centre() - constraint.radius() * (1 + 1e-9);
    for (std::size_t j = 0; j < n; ++j) {
      slope[j] = constraint(1 + j) / box_[j].radius();
      offset += std::abs(constraint(1 + j)) - slope[j] * box_[j].centre();
    }
    if (shape.split({slope, offset, std::abs(offset)}, rest) == Side::outside) return {0, n};
  }
  return corners_of(shape);
}

void Tile::weigh() {
  const Vector& sizes = context_.mode_cache.setting().sizes;
  const std::size_t n = sizes.size();
  double bend = 0;
  for (const TimeWindow::End& end : time_window_.ends) {
    const PolynomialSet& set = end.piece.set;
    for (std::size_t i = 0; i < n; ++i) {
      slack_ = std::max(slack_, set.slack(i) / sizes[i]);
      const std::size_t first_pair = std::min(set.kept, 1 + set.paired);
      if (set.paired > 0)
        bend = std::max(bend, sum_norm(set.columns.row(i).subspan(first_pair, set.kept - first_pair)) / sizes[i]);
    }
  }
  // Each of several pieces stands for the whole tile, though only a part of it went that way.
  error_ = time_window_.run.trouble.empty()
               ? time_window_.run.error + bend + (time_window_.ends.size() > 1 ? 0.1 * size_ : 0)
               : infinity;
}

Matrix Tile::carried_axes() const {
  return convex_parts_.front().piece->set.columns.block(0, 1, box_.size(), box_.size());
}

std::vector<std::unique_ptr<Tile>> Tile::halves() const {
  std::vector<std::unique_ptr<Tile>> result;
  if (size_ < 1e-4 || (time_window_.run.trouble.empty() && size_ < 0.1 * slack_)) return result;
  const auto axis = static_cast<std::size_t>(std::ranges::max_element(box_, {}, &Interval::radius) - box_.begin());
  Vector slope(box_.size());
  slope[axis] = 1;
  std::array<VertexPiece, 2> shapes{shape_};
  if (shapes[0].split({slope, -box_[axis].centre(), 1}, shapes[1]) != Side::both) return result;
  for (VertexPiece& shape : shapes)
    result.push_back(std::make_unique<Tile>(context_, merged_set_, whole_, std::move(shape)));
  return result;
}

void Tile::report() {
  for (auto& [time, view] : seen_) {
    view.point.corners = &corners_;
    context_.observer.see(time, view);
  }
}

std::vector<ConvexPart> convex_parts_of(const TimeWindow& time_window, std::size_t states,
                                        const std::function<Matrix(const TaylorModels& given)>& corners) {
  std::vector<ConvexPart> convex_parts;
  for (const TimeWindow::End& end : time_window.ends) {
    const Matrix columns = end.piece.set.columns.block(0, 0, states, end.piece.set.columns.columns()).transposed();
    for (std::size_t m = 0; m < end.piece.modes.size(); ++m) {
      const ModeView* view = end.views.empty() ? nullptr : &end.views[m];
      const Matrix own = corners(view != nullptr ? view->point.given : TaylorModels{});
      if (own.rows() == 0) continue;
      ConvexPart& convex_part = convex_parts.emplace_back(
          ConvexPart{Matrix(0, states), Matrix(0, states), &end.piece, &end.piece.modes[m], view});
      for (std::size_t v = 0; v < own.rows(); ++v) {
        convex_part.corners.append(columns.row(0));
        for (std::size_t j = 0; j < own.columns(); ++j)
          add_scaled(convex_part.corners.row(v), own(v, j), columns.row(1 + j));
      }
      for (std::size_t c = 1 + own.columns(); c < columns.rows(); ++c) {
        if (max_norm(columns.row(c)) > 0) convex_part.generators.append(columns.row(c));
      }
    }
  }
  return convex_parts;
}

}  // namespace setspice::analysis
