#pragma once

#include <cstdint>
#include <vector>

#include "pwa/sets/piece.hpp"

namespace setspice::pwa {

struct Polygon;

/// A piece with few unknowns, kept as its vertices: a step is a small product, and a cut needs no linear program.
///
/// Each vertex carries its state and its unknowns, and names the d facets that meet in it. A vertex on a cutting plane
/// is taken to lie on one side, so the polytope stays simple, and two vertices span an edge if they share d - 1 facets.
/// Coinciding vertices make that true of flat and degenerate polytopes too.
class VertexPiece {
 public:
  static constexpr std::size_t max_dimension = 6;
  static constexpr bool exact_range = true;

  VertexPiece() = default;
  explicit VertexPiece(const InitialSet& start);

  void range(const AffineMap& map, const Row& w, double* low, double* high) const {
    map.range({coordinates_.data(), count_, stride_}, w, low, high);
  }
  void advance(const AffineMap& map, const Row& w) { map.apply({coordinates_.data(), count_, stride_}, w); }

  Support support(Row slope) const;
  Vector supports(const Matrix& slopes) const;
  Side side(const HalfSpace& half) const;
  Side split(const HalfSpace& half, VertexPiece& outside);
  std::optional<double> volume() const;
  Origin origin() const;
  bool is_empty() const { return count_ == 0; }

  /// States whose projection on any two coordinates outlines the piece: its vertices.
  Matrix outline(std::size_t first, std::size_t second) const;

  /// False unless it is a polygon that fits.
  bool write_to(Polygon& polygon) const;
  /// The polygon must stem from a piece with as many states as this one, which has two unknowns.
  void read_from(const Polygon& polygon);

  /// The part of the cube [-1, 1]^d within `cuts`, with the unknowns as its states.
  static VertexPiece of_unknowns(const Polyhedron& cuts);

 private:
  /// Twice its number, plus 1 if the facet itself is not part of the piece.
  using Facet = std::uint32_t;
  struct Scratch;

  const double* vertex(std::size_t v) const { return coordinates_.data() + v * stride_; }
  Row unknowns(std::size_t v) const { return {vertex(v) + stride_ - dimension_, dimension_}; }
  std::span<const Facet> facets(std::size_t v) const { return {facets_.data() + v * dimension_, dimension_}; }

  Side classify(const HalfSpace& half, Vector& values) const;
  bool touches_with_own_points(Row values) const;
  bool is_one_face(std::size_t first) const;
  void take_shape_of(const VertexPiece& other);
  void make_room(std::size_t vertices);
  void copy_vertex(const VertexPiece& from, std::size_t v);
  double face_volume(const std::vector<std::size_t>& face, std::vector<Facet>& within, Matrix& frame,
                     std::size_t top) const;

  std::size_t states_ = 0;
  std::size_t dimension_ = 0;
  std::size_t stride_ = 0;
  std::size_t count_ = 0;
  Facet next_facet_ = 0;
  // Neither ever shrinks, so that a piece that is used again does not allocate.
  Vector coordinates_;         ///< for each vertex: the states, padded to whole lanes, then the unknowns
  std::vector<Facet> facets_;  ///< for each vertex, ascending
};

}  // namespace setspice::pwa
