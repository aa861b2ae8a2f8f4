#pragma once

#include <memory>
#include <string>
#include <vector>

#include "analysis/tran/integrator.hpp"

namespace setspice::analysis {

struct Event {
  double time = 0;
  std::string element;
  int from = 0;
  int to = 0;
};

/// One solution of a system in continuous time, whose outputs can be read at any instant.
class Trajectory {
 public:
  /// A constant state takes a new value.
  struct Change {
    double time = 0;
    std::size_t state = 0;
    double value = 0;
  };

  struct Setup {
    pwa::Vector states;      ///< just after time 0
    pwa::Segments segments;  ///< where the search for the first mode starts
    double stop = 0;
    double pace = 0;              ///< the spacing at which it will mostly be read; the step of a discrete model
    std::vector<Change> changes;  ///< by ascending time
    pwa::Vector guess;            ///< of the first variables, from which the smooth laws are first solved
    double period = 0;            ///< if it starts on a periodic orbit
  };

  /// The system must outlive it. Throws a Refusal if the circuit has no solution at the start.
  Trajectory(const pwa::System& system, const Setup& setup, const Budget& budget);

  const pwa::System& system() const { return *system_; }
  /// Why it ends before its time, if it does.
  const std::string& failure() const { return failure_; }
  /// The elements that switched so fast that each choice was held for `dwell()`.
  const std::vector<std::string>& chattering() const { return chattering_; }
  double dwell() const { return dwell_; }
  double period() const { return period_; }

  /// Never empty. Each starts where the last ends.
  const std::vector<Arc>& arcs() const { return arcs_; }
  double end() const { return arcs_.back().end; }
  /// At the instant of an event, the arc after it.
  const Arc& arc_at(double time) const;
  std::vector<Event> events() const;
  /// Each once, in the order in which they come.
  std::vector<pwa::Segments> modes() const;

  /// The values are valid until the next call.
  pwa::Row outputs(const Arc& arc, double time);
  pwa::Row outputs(double time) { return outputs(arc_at(time), time); }
  /// As in pwa::Layout, and likewise valid.
  pwa::Row point(const Arc& arc, double time);
  /// The ends of an arc, and with smooth laws, those of the solver's steps in it.
  pwa::Vector steps_of(const Arc& arc);

  /// A mode that a sliding trajectory really switches to and from without end, and its share of the time.
  struct Side {
    const pwa::Mode* mode = nullptr;
    double share = 1;
  };
  /// The outputs of a sliding arc are only their mean over its sides. Any other arc is its own one side.
  std::vector<Side> sides(const Arc& arc, double time);
  pwa::Row outputs(const Arc& arc, double time, const Side& side);

  /// Calls `visit(arc, time)` at both ends of each arc, and often enough between that each of the first `count` outputs
  /// is straight to within the share `tolerance` of its range, as far as about `most` times allow.
  void trace(std::size_t count, double tolerance, std::size_t most,
             const std::function<void(const Arc&, double)>& visit);

 private:
  class Run;

  const pwa::System* system_;
  std::unique_ptr<Integrator> integrator_;
  std::vector<Arc> arcs_;
  std::string failure_;
  std::vector<std::string> chattering_;
  double dwell_;
  double period_;
  pwa::Vector point_;
  pwa::Vector outputs_;
};

}  // namespace setspice::analysis
