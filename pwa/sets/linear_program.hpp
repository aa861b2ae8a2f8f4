#pragma once

#include <memory>

#include "pwa/sets/polyhedron.hpp"

namespace setspice::pwa {

struct Optimum {
  /// A solve that fails is `unknown`, never `infeasible`.
  enum class Status { unknown, optimal, infeasible, unbounded };

  Status status = Status::unknown;
  /// Within a box: a bound on the maximum from the duals, which is valid whatever the status and the solver's accuracy.
  /// Without one: the solver's value, if optimal.
  double value = 0;
  Vector point;
  Vector duals;

  bool found() const { return status == Status::optimal; }
};

/// max c z subject to the rows, where some of z are 0 or 1, by branch and bound. It gives up as `unknown` after a few
/// seconds' worth of nodes.
Optimum maximise_mixed(const Polyhedron& rows, const std::vector<bool>& is_binary, Row c);

/// max c z subject to A z <= b: the one place that calls GLPK. Rows should be normalised and variables of order one.
/// An object must stay on the thread that made it.
class LinearProgram {
 public:
  enum class Domain { free, unit_box };
  enum class Start {
    warm,  ///< from the last optimum
    cold,  ///< the result does not depend on earlier solves
  };

  LinearProgram(const Polyhedron& rows, Domain domain);
  ~LinearProgram();
  LinearProgram(const LinearProgram&) = delete;
  LinearProgram& operator=(const LinearProgram&) = delete;

  const Polyhedron& rows() const { return rows_; }
  void add(Row a, double bound);
  void set_bound(std::size_t row, double bound);

  Optimum maximise(Row c, Start start = Start::warm);

 private:
  friend Optimum maximise_mixed(const Polyhedron& rows, const std::vector<bool>& is_binary, Row c);

  struct Problem;
  std::unique_ptr<Problem> problem_;
  Polyhedron rows_;
  Domain domain_;
};

/// max t <= 1 subject to A z + t <= b: the point deepest inside. The value is t, and below 0 the set is empty.
Optimum deepest_point(const Polyhedron& rows);

/// The polyhedron without the rows that the others imply to within `tolerance`. It must be bounded and of order one.
Polyhedron without_redundancy(const Polyhedron& rows, double tolerance);

}  // namespace setspice::pwa
