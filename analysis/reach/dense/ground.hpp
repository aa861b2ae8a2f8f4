#pragma once

#include "analysis/reach/dense/parcel.hpp"
#include "analysis/reach/dense/resting.hpp"
#include "analysis/reach/flowpipe/flowpipe.hpp"
#include "analysis/reach/sampled/setting.hpp"

namespace setspice::analysis {

/// The initial set as parcels, and the way from a parcel to a flowpipe.
class Ground {
 public:
  /// The problem must outlive it. With `is_dense` it follows the circuit, and otherwise the sampled model.
  Ground(const SampledProblem& problem, bool is_dense, const Budget& budget);
  Ground(const Ground&) = delete;
  Ground& operator=(const Ground&) = delete;
  ~Ground() = default;

  const SampledProblem& problem() const { return problem_; }
  const Budget& budget() const { return budget_; }
  const FlowSetting& setting() const { return setting_; }
  bool is_dense() const { return is_dense_; }
  double stop() const { return problem_.step * static_cast<double>(problem_.steps); }
  const std::vector<Parcel>& roots() const { return roots_; }
  /// Sets the typical ranges of the dynamic states, from those of some trajectories.
  void set_sizes(const std::vector<pwa::Interval>& ranges);

  /// Adds what is proved of its share, and lists it.
  void add_to(Portion& portion, const Parcel& parcel) const;
  /// All states of one trajectory at time 0.
  pwa::Vector states_at(const Scenario& scenario) const;

  Effort first_effort(double accuracy) const;
  bool can_relay() const;
  Effort relay_effort(double accuracy) const;
  /// Whether the inputs spread its trajectories too far for one piece.
  bool calls_for_relay(const Parcel& parcel, Effort effort) const;
  Flowpipe follow(const Parcel& parcel, const Effort& effort, Observer& observer) const;
  /// The columns of the jets that are polynomials of a parcel's unknowns.
  std::size_t kept(const Parcel& parcel) const { return unknowns_of(parcel).kept; }

 private:
  Unknowns unknowns_of(const Parcel& parcel) const;
  pwa::Row guess_of(const Parcel& parcel) const {
    return is_dense_ ? pwa::Row(problem_.starts[parcel.start].guess) : pwa::Row();
  }
  std::vector<Launch> launches(const Parcel& parcel, const Unknowns& unknowns) const;
  void add_roots(std::size_t start);
  bool is_possible(const Parcel& parcel, const std::vector<std::size_t>& open) const;

  const SampledProblem& problem_;
  bool is_dense_;
  const Budget& budget_;
  pwa::System system_;
  FlowSetting setting_;
  std::unique_ptr<Resting> resting_;
  std::vector<Parcel> roots_;
};

/// Halves the errors that the steps make.
Effort doubled(Effort effort);

}  // namespace setspice::analysis
