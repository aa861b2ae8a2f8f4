#pragma once

#include <optional>
#include <span>

#include "pwa/sets/box.hpp"

namespace setspice::pwa {

/// Closed cells between lines along each axis. The lines are even, but for those that are cut in.
/// A cell has a place along each axis, from 0. Where they are few enough, cells are also numbered, first axis first.
class Grid {
 public:
  /// With `count` even cells across `span` along each axis.
  Grid(std::size_t dimension, std::size_t count, Interval span = {0, 1})
      : count_(count), span_(span), lines_(dimension) {}

  /// Adds a line, which renumbers the cells.
  void cut(std::size_t axis, double at);

  std::size_t dimension() const { return lines_.size(); }
  std::size_t size() const;
  std::size_t count(std::size_t axis) const { return lines_[axis].empty() ? count_ : lines_[axis].size() - 1; }
  const Interval& span() const { return span_; }
  /// The width of an even cell.
  double pitch() const { return span_.width() / static_cast<double>(count_); }
  /// The lower side of the cells at a place.
  double line(std::size_t axis, std::size_t place) const {
    return lines_[axis].empty() ? span_.low + span_.width() * static_cast<double>(place) / static_cast<double>(count_)
                                : lines_[axis][place];
  }
  /// Of the last cell that starts at or below the value, or else of the first.
  std::size_t place(std::size_t axis, double value) const;

  Box box(std::size_t cell) const;
  /// Cells that cover the part of the box that is on the grid: an outer bound of it.
  std::vector<std::size_t> cover(const Box& box) const;
  /// Across the face on the side of the sign, unless the grid ends there.
  std::optional<std::size_t> neighbour(std::size_t cell, std::size_t axis, double sign) const;

 private:
  std::size_t count_;
  Interval span_;
  std::vector<Vector> lines_;  ///< only along the axes that have cuts
};

}  // namespace setspice::pwa
