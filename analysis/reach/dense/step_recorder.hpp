#pragma once

#include "analysis/reach/dense/bounds_table.hpp"
#include "analysis/reach/residual/enclosure.hpp"
#include "pwa/polynomial/maximum.hpp"

namespace setspice::analysis {

/// A side of a quantity whose bound should stay below a ceiling. There the polynomials are searched for their extreme.
struct BoundGoal {
  std::size_t bounds_request = 0;
  std::size_t quantity = 0;
  double sign = 1;
  double ceiling = 0;
  double reached = -pwa::infinity;  ///< by a trajectory
  bool is_essential = false;        ///< the run is for it
};

/// Where the polynomials go furthest towards a goal. It is an estimate, which a simulation can try.
struct GoalEstimate {
  double value = -pwa::infinity;
  pwa::Vector unknowns;
};

/// Fills a bounds table for each bounds request from polynomials. All that it writes are outer bounds.
class StepRecorder : public StepObserver {
 public:
  /// It needs no times after `until`, and with `may_give_up`, none after an essential goal is missed
  /// with a large error. `known` may be
  /// null; where those tables meet a goal, it is not searched.
  StepRecorder(const std::vector<BoundsRequest>& bounds_requests, std::vector<BoundGoal> goals,
               const std::vector<BoundsTable>* known, double until, bool may_give_up);

  void see(const OutputStep& step) override;
  bool has_fallen_short() const override { return has_fallen_short_; }
  bool is_done(double time, double error) const override;

  /// Nothing is known of the slots that end after `covered`.
  std::vector<BoundsTable> finish(double covered);
  /// For each goal.
  const std::vector<GoalEstimate>& estimates() const { return estimates_; }
  double work() const { return work_; }

 private:
  class Part;

  const std::vector<BoundsRequest>& bounds_requests_;
  std::vector<BoundGoal> goals_;
  const std::vector<BoundsTable>* known_;
  double until_;
  bool may_give_up_;
  std::vector<BoundsTable> bounds_tables_;
  std::vector<GoalEstimate> estimates_;
  std::vector<bool> is_missed_;  ///< for each goal
  std::map<const Quantity*, pwa::StepPolynomial> references_;
  double band_work_;  ///< that is left
  bool has_fallen_short_ = false;
  double work_ = 0;
};

}  // namespace setspice::analysis
