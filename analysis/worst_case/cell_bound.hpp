#pragma once

#include "analysis/ac/response_enclosure.hpp"
#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// What one box tells of a goal.
struct CellBound {
  /// Where the goal may be greatest, on the unit cube, and what the polynomials give there.
  struct Candidate {
    pwa::Vector at;
    double value = pwa::infinity;
    RestPoint guess;
  };

  double bound = pwa::infinity;
  pwa::Vector scores;  ///< how much the width of each coordinate loosens it
  std::vector<Candidate> candidates;
  /// A face of the box that holds the maximum, since the goal is monotonic in the other coordinates.
  std::optional<pwa::Box> face;
  bool has_one_mode = false;                      ///< which is that of the cell's guess
  pwa::Interval observed = pwa::Interval::all();  ///< in a response, the range of the goal's last observable
};

CellBound bound_at_rest(const WorstCaseContext& context, const Goal& goal, RestSolver& solver, RestCell& cell);
/// With `has_one_mode`, the DC solution is only enclosed if a nonlinear law needs it.
CellBound bound_response(const WorstCaseContext& context, const Goal& goal, RestSolver& solver, RestCell& cell,
                         bool has_one_mode);

/// The lambda >= 0 for which the bound of objective + lambda * constraint is least. Where the constraint is >= 0, that
/// sum bounds the objective.
double best_multiplier(const pwa::AffineForm& objective, const pwa::AffineForm& constraint);
/// `direction` times the swept coordinate.
pwa::AffineForm position_on(const pwa::Box& box, std::size_t axis, double direction);
/// Of the quantity by each of its arguments, within these ranges. They are unbounded if it may jump.
pwa::Box weights_of(const SweptQuantity& quantity, const pwa::Box& ranges);
/// Adds `more`, scaled to the sum `weight`.
void add_normalised(pwa::Vector& scores, pwa::Row more, double weight);

}  // namespace setspice::analysis
