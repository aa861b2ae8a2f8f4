#pragma once

// The rules of all verdicts. No engine says "holds" or "unreachable" but through these.

#include "analysis/problem/witness.hpp"

namespace setspice::analysis {

enum class Reachable { yes, no, undecided };

/// The starts from which a set can be reached.
struct TargetReachability {
  Reachable reachable = Reachable::undecided;
  std::optional<double> earliest;
  bool is_surely_earliest = true;
  InitialSetShare starts;
  std::optional<Witness> witness;
  std::string reason;  ///< if a caveat leaves it undecided
};

enum class Verdict { holds, violated, undecided };

struct Decision {
  Verdict verdict = Verdict::undecided;
  std::optional<double> margin;
  std::string reason;
  std::optional<Witness> witness;
  std::vector<std::string> assumes;
  std::optional<Trajectory::Setup> closest;  ///< the trajectory that came nearest to breaking it, or went furthest
};

/// Of every DC solution, or of a periodic orbit, for all tolerances.
struct RobustStability {
  enum class Verdict { stable, unstable, undecided };

  Verdict verdict = Verdict::undecided;
  std::string reason;              ///< if undecided
  std::optional<Witness> witness;  ///< an unstable solution
  double growth = 0;               ///< the rate at which a disturbance of that grows
};

/// What an engine has found out about one assertion. Engines only report; `decide` passes the verdict.
struct PropertyEvidence {
  /// From the inner side: a trajectory of the circuit that breaks it.
  std::optional<Witness> witness;
  std::optional<double> margin;  ///< of the witness if there is one, and else of the bounds
  std::optional<Trajectory::Setup> closest;
  bool is_contradicted = false;  ///< the bounds rule that trajectory out

  /// From the outer side: each way in which the bounds fall short of a proof.
  std::optional<double> run_ends_early;  ///< at this time, within the window
  std::string not_followed;              ///< why some trajectories were not followed through the window
  bool has_no_sample = false;            ///< in its window
  std::string bounds_break_it;           ///< how, and what may help
  std::optional<double> cut_by_limit;    ///< from when `.limit` may end trajectories that could still break it
};

/// "Violated" needs a witness that the bounds allow. "Holds" needs bounds that fall short in no way.
Decision decide(PropertyEvidence evidence);

/// "Yes" needs a trajectory that gets there, and "no" bounds that rule it out. Both at once decide nothing.
Reachable decide_reachable(bool is_reached, bool is_ruled_out);

/// Something that a stage left out, added or may have missed, which an answer must not pass over.
struct Caveat {
  std::string statement;  ///< "the stored charge of d1 is left out"
  std::string remedy;     ///< what to do, unless it is accepted
  /// By the designer, or by the rules of the cards. It is then only said beside the answer.
  bool is_accepted = false;
  std::string subject;          ///< the one assertion or target that it bears on, if it is not about the whole answer
  bool spoils_witness = false;  ///< a trajectory that was found may not be one of the circuit
  std::string topic;            ///< by which `.neglect` accepts it
};

using Caveats = std::vector<Caveat>;

/// The caveats that bear on the whole answer, and on one subject, and the one rule by which they act: while one is not
/// accepted, nothing holds, nothing is out of reach, and no share has an upper bound.
class ApplicableCaveats {
 public:
  ApplicableCaveats(const Caveats& caveats, const std::string& subject);

  bool has_doubt() const { return !doubts_.empty(); }
  /// Those that are not accepted, with their remedies.
  std::string doubt() const;
  const std::vector<std::string>& assumes() const { return assumes_; }

  void apply(Decision& decision) const;
  void apply(TargetReachability& reach) const;
  void apply(InitialSetShare& initial_share) const;

 private:
  std::vector<std::string> assumes_;
  std::vector<std::string> doubts_;
  std::vector<std::string> unproved_;
  bool spoils_witness_ = false;
};

}  // namespace setspice::analysis
