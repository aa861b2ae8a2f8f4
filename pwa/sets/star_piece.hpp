#pragma once

#include <memory>

#include "pwa/sets/piece.hpp"

namespace setspice::pwa {

/// A piece with any number of unknowns: x = M z + c, for z in [-1, 1]^d and within the cuts so far.
///
/// The enclosing zonotope answers first, and a linear program only where it cannot tell. Every bound comes from the
/// duals, so a solver that fails or is inaccurate makes a bound wider, never narrower.
class StarPiece {
 public:
  static constexpr bool exact_range = false;

  StarPiece() = default;
  explicit StarPiece(const InitialSet& start);

  /// Over the enclosing zonotope.
  void range(const AffineMap& map, Row w, double* low, double* high) const;
  void advance(const AffineMap& map, Row w);

  Support support(Row slope) const;
  Side side(const HalfSpace& half) const;
  Side split(const HalfSpace& half, StarPiece& outside);
  std::optional<double> volume() const;
  Origin origin() const;

  /// The last states, which are inputs, take any new point of the set, and all states move by `gain` times that change.
  /// The set's unknowns come after those of the piece.
  void renew_inputs(const Matrix& gain, const InitialSet& set);
  std::size_t unknowns() const { return M_->columns(); }
  const Matrix& generators() const { return *M_; }
  const Vector& centre() const { return c_; }
  const Polyhedron& cuts() const { return cuts_->rows; }

  /// The support in each row's direction. Neighbouring rows should be alike, since each solve starts from the last.
  Vector supports(const Matrix& slopes) const;
  /// The greatest value of a linear function of the unknowns.
  Support maximise(Row direction) const;

  /// States whose projection on two coordinates outlines the piece, from within.
  Matrix outline(std::size_t first, std::size_t second) const;

 private:
  struct Cuts {
    Polyhedron rows;
    std::vector<bool> open;
  };

  Vector pull_back(Row slope) const;
  bool owns_face(Row direction, double level) const;
  void cut(Row direction, double level, bool open);

  std::shared_ptr<const Matrix> M_;  ///< the parts of a piece share it, since it can take megabytes
  Vector c_;
  std::shared_ptr<const Cuts> cuts_;
};

}  // namespace setspice::pwa
