#include "analysis/envelope/differential_inclusion.hpp"

#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr double rounding = 1e-13;

Vector widths_of(const Box& box) {
  Vector widths;
  for (const Interval& side : box) widths.push_back(side.width());
  return widths;
}

/// With the mean of their slopes.
void join(LocalInclusion& local, const LocalInclusion& other, const Box& box) {
  const Matrix half_gap = 0.5 * (local.slopes + -1 * other.slopes);
  local.slopes = other.slopes + half_gap;
  for (std::size_t r = 0; r < local.shifts.size(); ++r) {
    const Interval gap = range_over(half_gap.row(r), 0, box);
    Interval rest = Interval::around(local.shifts[r], local.errors[r]) + gap;
    rest.include(Interval::around(other.shifts[r], other.errors[r]) - gap);
    local.shifts[r] = rest.centre();
    local.errors[r] = rest.radius();
  }
}

}  // namespace

DifferentialInclusion::DifferentialInclusion(const System& system, Box frame, Box unknowns)
    : frame_(std::move(frame)),
      unknowns_(std::move(unknowns)),
      setting_(system, widths_of(frame_)),
      mode_cache_(setting_) {
  const Model& model = system.model();
  const auto choices = choices_of(model, 256);
  if (!choices) throw Refusal(".envelope takes at most 256 choices of segments");
  for (const Segments& segments : *choices) {
    CachedMode* cell = mode_cache_.cell(segments);
    if (cell != nullptr && cell->mode->segments == segments) cells_.push_back(cell);
  }
}

PointEnclosure DifferentialInclusion::point_of(const Box& box) const {
  PointEnclosure point;
  const auto add = [&](const Interval& range) {
    TaylorModel& taylor_model = point.values.emplace_back(range.centre());
    taylor_model.coefficient(point.values.size()) = range.radius();
    point.sizes.push_back(range.magnitude());
  };
  for (std::size_t i = 0; i < box.size(); ++i) add(frame_[i].width() * box[i] + Interval{frame_[i].low, frame_[i].low});
  for (const Interval& range : unknowns_) add(range);
  point.values.emplace_back(1.0);
  point.sizes.push_back(1);
  return point;
}

LocalInclusion DifferentialInclusion::local_of(const ModeView& view, const Box& box) const {
  const std::size_t n = box.size();
  const std::size_t rows = n + view.mode().outputs.rows();
  LocalInclusion local{Matrix(rows, n), Vector(rows), Vector(rows)};
  for (std::size_t r = 0; r < rows; ++r) {
    const Row row = r < n ? view.mode().rates.row(r) : view.mode().outputs.row(r - n);
    const double scale = r < n ? 1 / frame_[r].width() : 1;
    const TaylorModel taylor_model = combination(row, view.point.values);
    local.shifts[r] = scale * taylor_model.centre();
    for (std::size_t i = 0; i < n; ++i) {
      local.slopes(r, i) = scale * taylor_model(1 + i) / box[i].radius();
      local.shifts[r] -= local.slopes(r, i) * box[i].centre();
    }
    local.errors[r] = scale * (taylor_model.radius_from(1 + n) + rounding * absolute_dot(row, view.point.sizes)) +
                      rounding * sum_norm(local.slopes.row(r));
  }
  return local;
}

std::optional<LocalInclusion> DifferentialInclusion::over(const Box& box) try {
  Box wide = box;  // so that no side is a point
  for (Interval& side : wide) side = side.widened(1e-7);
  const PointEnclosure point = point_of(wide);
  std::optional<LocalInclusion> local;
  for (CachedMode* cell : cells_) {
    ++work_;
    NoiseSymbols symbols(point.values.size());
    const ModeView view = mode_cache_.view_in_mode(*cell, point, symbols);
    if (view.is_empty) continue;
    mode_cache_.check_domains(view);
    LocalInclusion own = local_of(view, wide);
    if (!is_finite(own.errors) || !is_finite(own.shifts)) return {};
    if (local) join(own, *local, wide);
    local = std::move(own);
  }
  return local;
} catch (const EnclosureFailure&) {
  return {};
}

}  // namespace setspice::analysis
