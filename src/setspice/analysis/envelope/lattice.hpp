#pragma once

#include "setspice/pwa/sets/box.hpp"

namespace setspice::analysis {

/// A grid of closed cells on [0, 1]^n, whose lines need not be evenly spaced. Cells are numbered first axis first.
class Lattice {
 public:
  /// With `count` even cells along each axis.
  Lattice(std::size_t dimension, std::size_t count);
  /// Adds a line, which renumbers the cells.
  void cut(std::size_t axis, double place);

  std::size_t dimension() const { return lines_.size(); }
  std::size_t size() const;
  std::size_t count(std::size_t axis) const { return lines_[axis].size() - 1; }
  /// The width of an even cell.
  double pitch() const { return pitch_; }

  pwa::Box box(std::size_t cell) const;
  /// Cells that cover the part of the box that is on the grid.
  std::vector<std::size_t> cover(const pwa::Box& box) const;
  /// Across the face on the side of the sign, unless the grid ends there.
  std::optional<std::size_t> neighbour(std::size_t cell, std::size_t axis, double sign) const;

 private:
  std::vector<pwa::Vector> lines_;
  double pitch_;
};

}  // namespace setspice::analysis
