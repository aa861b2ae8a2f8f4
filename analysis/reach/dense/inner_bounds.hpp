#pragma once

#include <set>

#include "analysis/reach/dense/simulator.hpp"

namespace setspice::analysis {

/// The best that real trajectories have shown so far: the inner side of every answer.
struct InnerBounds {
  /// A trajectory that holds a record.
  struct Record {
    double value = -pwa::infinity;
    double time = 0;
    Scenario scenario;
    bool is_proof = false;  ///< it meets the region, or breaks the property

    bool exists() const { return value > -pwa::infinity; }
  };

  std::vector<pwa::Interval> slots;  ///< as in a Simulation
  std::vector<pwa::Interval> exact;  ///< the same, of those that are no approximation
  std::vector<pwa::Interval> ranges;
  std::vector<std::array<Record, 2>> extremes;  ///< the least is negated
  std::vector<pwa::Interval> states;
  std::vector<Record> regions;     ///< of those that meet it, the earliest
  std::vector<Record> properties;  ///< by how far they break it
  std::vector<pwa::Interval> measures;
  pwa::Vector deviation;
  std::string failure;  ///< of the first that could not go on
  std::size_t simulations = 0;
  std::vector<pwa::Matrix> paths;  ///< as in Tightness
  std::set<pwa::Segments> modes;

  void take(const Simulation& simulation, const RobustProblem& problem);
  /// What the accuracy of a signal is a share of.
  double scale(std::size_t signal) const;
};

}  // namespace setspice::analysis
