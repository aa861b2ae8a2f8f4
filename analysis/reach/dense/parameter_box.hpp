#pragma once

#include "pwa/linear/interval.hpp"
#include "pwa/model.hpp"
#include "pwa/sets/initial_set.hpp"

namespace setspice::analysis {

/// A part of a start, with one choice of the segments that are remembered.
///
/// The start's unknowns are centre + axes z, for the z in [-1, 1]^d that are within the cuts.
struct ParameterBox {
  std::size_t start = 0;
  pwa::Segments segments;
  pwa::Vector centre;
  pwa::Matrix axes;
  pwa::Polyhedron cuts;
  double weight = 0;  ///< its share of the initial set, were it not for the cuts

  std::size_t dimension() const { return centre.size(); }
  std::size_t longest_axis() const;
  /// The share of the initial set lies in this range.
  pwa::Interval share() const;
  /// The start's unknowns at the point that lies furthest along a direction of z. Nothing if the cuts leave none.
  std::optional<pwa::Vector> furthest(pwa::Row direction) const;
  /// Over the start's unknowns.
  pwa::Polyhedron rows() const;
  /// The states of the start's set, as a function of z.
  pwa::InitialSet within(const pwa::InitialSet& set) const;

  /// Those of the parts on each side of z_axis = 0 that are not empty.
  std::vector<ParameterBox> halves(std::size_t axis) const;
  /// The same set, with z_axis replaced by a multiple of direction . z.
  ParameterBox slanted(std::size_t axis, pwa::Row direction) const;

 private:
  void narrow(std::size_t axis, pwa::Interval range);
  void trim();
};

}  // namespace setspice::analysis
