#include "setspice/analysis/envelope/lattice.hpp"

namespace setspice::analysis {

using namespace pwa;

Lattice::Lattice(std::size_t dimension, std::size_t count) : lines_(dimension), pitch_(1 / static_cast<double>(count)) {
  for (Vector& lines : lines_) {
    for (std::size_t k = 0; k <= count; ++k) lines.push_back(static_cast<double>(k) / static_cast<double>(count));
  }
}

void Lattice::cut(std::size_t axis, double place) {
  const auto next = std::ranges::lower_bound(lines_[axis], place);
  if (place > 0 && place < 1 && *next != place) lines_[axis].insert(next, place);
}

std::size_t Lattice::size() const {
  std::size_t size = 1;
  for (std::size_t axis = 0; axis < dimension(); ++axis) size *= count(axis);
  return size;
}

Box Lattice::box(std::size_t cell) const {
  Box box;
  for (std::size_t axis = 0; axis < dimension(); cell /= count(axis++))
    box.push_back({lines_[axis][cell % count(axis)], lines_[axis][cell % count(axis) + 1]});
  return box;
}

std::vector<std::size_t> Lattice::cover(const Box& box) const {
  std::vector<std::size_t> cells{0};
  for (std::size_t axis = dimension(); axis-- > 0;) {
    if (box[axis].high < 0 || box[axis].low > 1) return {};
    const Row inner = Row(lines_[axis]).subspan(1, count(axis) - 1);
    const auto place = [&](double u) {
      return static_cast<std::size_t>(std::ranges::upper_bound(inner, u) - inner.begin());
    };
    const std::size_t first = place(box[axis].low);
    const std::size_t last = place(box[axis].high);
    std::vector<std::size_t> more;
    more.reserve(cells.size() * (last - first + 1));
    for (const std::size_t cell : cells) {
      for (std::size_t k = first; k <= last; ++k) more.push_back(cell * count(axis) + k);
    }
    cells = std::move(more);
  }
  return cells;
}

std::optional<std::size_t> Lattice::neighbour(std::size_t cell, std::size_t axis, double sign) const {
  std::size_t stride = 1;
  for (std::size_t earlier = 0; earlier < axis; ++earlier) stride *= count(earlier);
  if (cell / stride % count(axis) == (sign > 0 ? count(axis) - 1 : 0)) return {};
  return sign > 0 ? cell + stride : cell - stride;
}

}  // namespace setspice::analysis
