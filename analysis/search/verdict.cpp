#include "analysis/search/verdict.hpp"

#include <fmt/format.h>

namespace setspice::analysis {

namespace {

/// Empty if there is none.
std::string first_doubt(const PropertyEvidence& evidence) {
  if (evidence.run_ends_early)
    return fmt::format("its window goes beyond the run, which ends at {:g} s; run for longer",
                       *evidence.run_ends_early);
  if (!evidence.not_followed.empty())
    return "not every trajectory was followed through its window: " + evidence.not_followed;
  if (evidence.has_no_sample) return "no sample lies in its window; try a shorter step";
  if (!evidence.bounds_break_it.empty() || !evidence.cut_by_limit) return evidence.bounds_break_it;
  return fmt::format(".limit may end trajectories from {:g} s on, while they could still break it; widen the limit",
                     *evidence.cut_by_limit);
}

}  // namespace

Decision decide(PropertyEvidence evidence) {
  if (evidence.witness && evidence.is_contradicted)
    return {.reason = "a simulation breaks it where the bounds rule that out, so neither is trusted"};
  std::string reason = evidence.witness ? "" : first_doubt(evidence);
  const Verdict verdict = evidence.witness ? Verdict::violated : reason.empty() ? Verdict::holds : Verdict::undecided;
  return {verdict, evidence.margin, std::move(reason), std::move(evidence.witness), {}, std::move(evidence.closest)};
}

Reachable decide_reachable(bool is_reached, bool is_ruled_out) {
  return is_reached == is_ruled_out ? Reachable::undecided : is_reached ? Reachable::yes : Reachable::no;
}

ApplicableCaveats::ApplicableCaveats(const Caveats& caveats, const std::string& subject) {
  for (const Caveat& caveat : caveats) {
    if (!caveat.subject.empty() && caveat.subject != subject) continue;
    if (caveat.is_accepted) {
      assumes_.push_back(caveat.statement);
      continue;
    }
    doubts_.push_back(fmt::format("{}; {}", caveat.statement, caveat.remedy));
    unproved_.push_back(caveat.statement);
    spoils_witness_ = spoils_witness_ || caveat.spoils_witness;
  }
}

std::string ApplicableCaveats::doubt() const { return fmt::format("{}", fmt::join(doubts_, ". Also, ")); }

void ApplicableCaveats::apply(Decision& decision) const {
  decision.assumes = assumes_;
  if (decision.verdict == Verdict::violated && !spoils_witness_) {  // it is a violation of the circuit without those
    decision.assumes.insert(decision.assumes.end(), unproved_.begin(), unproved_.end());
  } else if (has_doubt() && decision.verdict != Verdict::undecided) {
    decision.reason = fmt::format(
        "{}, but {}", decision.verdict == Verdict::holds ? "it holds as far as was modelled" : "a simulation breaks it",
        doubt());
    decision.verdict = Verdict::undecided;
    decision.witness.reset();
  } else if (has_doubt()) {
    decision.reason += ". Also, " + doubt();
  }
}

void ApplicableCaveats::apply(TargetReachability& reach) const {
  apply(reach.starts);
  reach.is_surely_earliest = reach.is_surely_earliest && !has_doubt();
  if (!has_doubt() || (reach.reachable == Reachable::yes && !spoils_witness_)) return;
  reach = {.starts = {.share_max = 1}, .reason = doubt()};
}

void ApplicableCaveats::apply(InitialSetShare& initial_share) const {
  if (has_doubt()) initial_share.share_max = 1;
}

}  // namespace setspice::analysis
