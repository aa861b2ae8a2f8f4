#include "pwa/sets/grid.hpp"

namespace setspice::pwa {

void Grid::cut(std::size_t axis, double at) {
  const std::size_t below = place(axis, at);
  if (at <= span_.low || at >= span_.high || line(axis, below) == at) return;
  Vector lines;
  for (std::size_t k = 0; k <= count(axis); ++k) lines.push_back(line(axis, k));
  lines.insert(lines.begin() + static_cast<std::ptrdiff_t>(below + 1), at);
  lines_[axis] = std::move(lines);
}

/// The even lines give a first guess, which only cuts and rounding can make wrong.
std::size_t Grid::place(std::size_t axis, double value) const {
  const double even = (value - span_.low) / pitch();
  auto k = static_cast<std::size_t>(even > 0 ? std::min(even, static_cast<double>(count_ - 1)) : 0);
  while (k > 0 && line(axis, k) > value) --k;
  while (k + 1 < count(axis) && line(axis, k + 1) <= value) ++k;
  return k;
}

std::size_t Grid::size() const {
  std::size_t size = 1;
  for (std::size_t axis = 0; axis < dimension(); ++axis) size *= count(axis);
  return size;
}

Box Grid::box(std::size_t cell) const {
  Box box;
  for (std::size_t axis = 0; axis < dimension(); cell /= count(axis++))
    box.push_back({line(axis, cell % count(axis)), line(axis, cell % count(axis) + 1)});
  return box;
}

std::vector<std::size_t> Grid::cover(const Box& box) const {
  std::vector<std::size_t> cells{0};
  for (std::size_t axis = dimension(); axis-- > 0;) {
    if (box[axis].high < span_.low || box[axis].low > span_.high) return {};
    const std::size_t first = place(axis, box[axis].low);
    const std::size_t last = place(axis, box[axis].high);
    std::vector<std::size_t> more;
    more.reserve(cells.size() * (last - first + 1));
    for (const std::size_t cell : cells) {
      for (std::size_t k = first; k <= last; ++k) more.push_back(cell * count(axis) + k);
    }
    cells = std::move(more);
  }
  return cells;
}

std::optional<std::size_t> Grid::neighbour(std::size_t cell, std::size_t axis, double sign) const {
  std::size_t stride = 1;
  for (std::size_t earlier = 0; earlier < axis; ++earlier) stride *= count(earlier);
  if (cell / stride % count(axis) == (sign > 0 ? count(axis) - 1 : 0)) return {};
  return sign > 0 ? cell + stride : cell - stride;
}

}  // namespace setspice::pwa
