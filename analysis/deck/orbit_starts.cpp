#include "analysis/deck/orbit_starts.hpp"

#include <algorithm>

namespace setspice::analysis {

Start start_on(const Orbit& nominal, Start tolerances) {
  Start start = std::move(tolerances);
  for (std::size_t i = 0; i < nominal.rates.size(); ++i) {
    start.set.c[i] = nominal.start.states[i];
    std::ranges::fill(start.set.M.row(i), 0);
  }
  start.set.resting.clear();
  start.segments = nominal.start.segments;
  start.given.assign(start.segments.size(), true);
  start.guess = nominal.start.guess;
  if (!nominal.rates.empty()) start.on_orbit = nominal.periodicity;
  return start;
}

void describe_orbit(const Binding& binding, const Orbit& nominal, RobustResult& result) {
  using enum RobustStability::Verdict;
  const double period = nominal.periodicity.period;
  Robustness& answer = result.answer;
  result.periodic = {{{period, period}, {period, period}}, nominal.multipliers()};
  if (nominal.periodicity.section || !nominal.periodicity.period_change.is_zero())
    result.periodic->period = nominal.rates.empty() ? MeasureRange{} : answer.measures.back();
  result.periodic->period.nominal = period;
  if (!answer.stability) {
    answer.stability = {stable};
    return;
  }
  if (!answer.reason.empty() && answer.stability->verdict == stable) answer.stability = {undecided, answer.reason};
  if (answer.stability->verdict == unstable) {
    binding.record({"for some tolerances the steady state is unstable, so the circuit does not stay in it",
                    "mend its loop, or give .robust pss a multiple of the period"});
  } else {
    binding.record(
        {answer.stability->verdict == stable
             ? "the circuit has reached this steady state"
             : "the circuit has reached this steady state, which is not proved to be stable for all tolerances",
         {},
         true});
  }
}

}  // namespace setspice::analysis
