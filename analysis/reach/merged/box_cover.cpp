#include "analysis/reach/merged/box_cover.hpp"

#include <boost/container_hash/hash.hpp>

namespace setspice::analysis {

using namespace pwa;

std::size_t GridBox::Hash::operator()(const GridBox& box) const {
  std::size_t hash = boost::hash_range(box.place.begin(), box.place.end());
  boost::hash_combine(hash, box.window);
  boost::hash_combine(hash, box.mode);
  return hash;
}

BoxCover::BoxCover(const MergeTask& task, double resolution, bool keeps_modes)
    : task_(&task), d_(task.dimension()), keeps_modes_(keeps_modes), grid_(d_, 60'000, {-30'000, 30'000}) {
  const SampledSystem& system = task.system;
  const std::size_t n = system.states();
  Matrix rows = task.coordinates().beside(Matrix(d_, 1));
  const Vector middle = task.coordinates() * task.centre;
  Vector centre(n);
  Vector radii(n);
  Matrix shift = Matrix::identity(n).beside(Matrix(n, 1 + d_));
  for (std::size_t i = 0; i < d_; ++i) {
    const double width = task.unit[i] / resolution;
    rows(i, n) = resolution / 2 * width - middle[i];  // what simulation reached starts on a plane of the grid
    centre[i] = width / 2 - rows(i, n);
    radii[i] = width / 2;
    shift(i, n + 1 + i) = width;
    for (double& entry : rows.row(i)) entry /= width;
  }
  places_ = AffineMap(std::move(rows), n);
  to_box_ = AffineMap(std::move(shift), n);
  InitialSet box = InitialSet::box(centre, radii);
  if (system.has_inputs()) {
    box.M = box.M.beside(system.input_gain() * system.inputs().M);
    add_scaled(box.c, 1, system.input_gain() * system.inputs().c);
    box.cuts = {};
    box.cuts.A = Matrix(system.inputs().cuts.size(), d_).beside(system.inputs().cuts.A);
    box.cuts.b = system.inputs().cuts.b;
  }
  first_box_ = VertexPiece(box);
}

const VertexPiece& BoxCover::piece_of(const GridBox& box) {
  std::array<double, VertexPiece::max_dimension + 1> shift{1};
  std::ranges::copy(box.place, shift.begin() + 1);
  piece_ = first_box_;
  piece_.advance(to_box_, Row(shift).first(d_ + 1));
  return piece_;
}

bool BoxCover::cover(const VertexPiece& piece, const SampledMode& mode, std::vector<GridBox>& boxes) {
  const SampledMode*& memory = memories_[&mode];
  if (memory == nullptr) memory = keeps_modes_ ? &mode : &task_->memory_of(mode);
  GridBox box{.mode = memory};
  slices_[0] = piece;
  return slice(0, box, boxes);
}

/// Cuts slices_[axis] by the planes across that axis.
bool BoxCover::slice(std::size_t axis, GridBox& box, std::vector<GridBox>& boxes) {
  constexpr double unit = 1;

  constexpr std::size_t most_boxes = 4'000'000;
  std::array<double, padded(VertexPiece::max_dimension)> low{};
  std::array<double, padded(VertexPiece::max_dimension)> high{};
  slices_[axis].range(places_, {&unit, 1}, low.data(), high.data());
  if (!grid_.span().contains({low[axis], high[axis]}) || boxes.size() > most_boxes) return false;
  // Without this, a state that stands still would spread by a box in each window. It is small beside the state itself.
  const double zero = places_.offset(axis, {&unit, 1});
  const double rounding = 1e-10 * std::min(1.0, std::max(std::abs(low[axis] - zero), std::abs(high[axis] - zero)));
  const std::size_t first = grid_.place(axis, low[axis] + rounding);
  const std::size_t last = std::max(first, grid_.place(axis, high[axis] - rounding));
  for (std::size_t place = first; place <= last; ++place) {
    box.place[axis] = static_cast<std::int16_t>(grid_.line(axis, place));
    if (axis + 1 == d_) {
      boxes.push_back(box);
      continue;
    }
    HalfSpace below = HalfSpace::of(places_, axis, {&unit, 1}, false);
    below.offset -= grid_.line(axis, place + 1);
    const Side side = place == last ? Side::inside : slices_[axis].split(below, rests_[axis]);
    if (side == Side::outside) continue;
    std::swap(slices_[axis + 1], slices_[axis]);
    if (!slice(axis + 1, box, boxes)) return false;
    if (side == Side::inside) break;
    std::swap(slices_[axis], rests_[axis]);
  }
  return true;
}

}  // namespace setspice::analysis
