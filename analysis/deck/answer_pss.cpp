// .pss and .robust pss.

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/binding.hpp"
#include "analysis/deck/steady_sources.hpp"
#include "analysis/orbit/orbit_search.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::PssCard;

/// A run over an oscillator's orbits is this much longer than the longest period that was found.
constexpr double spare_period = 1.05;

/// A deck whose transient, or whose `.pss`, starts from its initial conditions has no use for its operating point.
bool starts_from_rest(const netlist::Deck& deck, const PssCard& card) {
  return card.uic || std::ranges::any_of(deck.analyses, [&](const netlist::Analysis& analysis) {
           const auto* tran = std::get_if<netlist::TranCard>(&analysis.card);
           const auto* pss = std::get_if<PssCard>(&analysis.card);
           return (tran != nullptr && tran->uic) || (pss != nullptr && pss->uic && card.is_robust);
         });
}

OrbitSearch search_orbit(const Binding& steady, const mna::Network& network, const PssCard& card) {
  const Model model = nominal_of(network.model());
  const Vector guess = given_guess(steady.deck(), network);
  const auto point =
      starts_from_rest(steady.deck(), card) ? std::nullopt : find_starting_point(model, guess, steady.budget());
  Trajectory::Setup start{.states = point ? point->states(model) : network.given_start(),
                          .segments = point ? point->modes.front() : model.default_segments(),
                          .guess = point ? point->values() : guess};
  if (const std::optional<Periodicity> periodicity = periodicity_of(network.model(), card))
    return find_driven_orbit(model, std::move(start), *periodicity, steady.budget());
  if (model.count(State::Kind::dynamic) == 0)
    throw netlist::Error({}, "the circuit has neither a periodic source nor a capacitor or inductor",
                         ".op gives its steady state");
  return find_oscillation(model, std::move(start), steady.budget());
}

std::string no_orbit(const OrbitSearch& search) { return "no periodic steady state was found: " + search.reason; }

AnalysisResult nominal_answer(Binding& steady, const PssCard& card, netlist::Position position) {
  constexpr double points = 500;
  const OrbitSearch search = search_orbit(steady, steady.network(), card);
  if (!search.orbit && steady.deck().analyses.size() > 1) throw netlist::Error({}, no_orbit(search));
  if (!search.orbit) {
    constexpr std::array names{"", "longer_period", "equilibrium", "none"};
    return {{}, no_orbit(search), TranResult{.periodic = {{.seen = names[static_cast<std::size_t>(search.seen)]}}}};
  }
  const Orbit& orbit = *search.orbit;
  const double period = orbit.periodicity.period;
  AnalysisResult result =
      answer_from(steady, {.step = period / points, .stop = period, .names_step = false}, orbit.start, position);
  std::get<TranResult>(result.result).periodic = {period, orbit.periodicity.section.has_value(), orbit.multipliers(),
                                                  orbit.stability()};
  if (has_stored_laws(steady.with_charges().circuit)) {
    result.assumes.emplace_back("the stored charge of the semiconductors is left out");
    steady.diagnostics().warn(position, ".pss leaves out the stored charge of the semiconductors",
                              "where it matters, put capacitors in its place, or use .tran");
  }
  return result;
}

/// Each tolerance is put at the end that lengthens the period.
double longest_period(const Model& model, const Orbit& nominal, const Budget& budget) {
  const auto period_at = [&](Row states) {
    const std::optional<Orbit> orbit = continue_orbit(model, nominal.start, nominal.periodicity, states, budget);
    return orbit ? orbit->periodicity.period : 0;
  };
  if (!nominal.periodicity.section && nominal.periodicity.period_change.is_zero()) return nominal.periodicity.period;
  Vector corner = nominal.start.states;
  for (std::size_t i = nominal.rates.size(); i < corner.size(); ++i) {
    const State& tolerance = model.states[i];
    Vector moved = nominal.start.states;
    const bool goes_up = tolerance.high - tolerance.nominal >= tolerance.nominal - tolerance.low;
    moved[i] = goes_up ? tolerance.high : tolerance.low;
    corner[i] = (period_at(moved) > nominal.periodicity.period) == goes_up ? tolerance.high : tolerance.low;
  }
  return spare_period * std::max(period_at(corner), nominal.periodicity.period);
}

/// A pulse that some tolerances move across the end of the period would be missing from its start.
std::string wrapping_pulse(const Model& model) {
  for (const Drive& drive : model.drives) {
    if (drive.delays.empty() || drive.waveform.cycles != infinity) continue;
    const Form excess = drive.delays.back() - drive.period_change;
    double latest = drive.waveform.corners.back().time - drive.waveform.period + excess.offset().value();
    for (const State& state : model.states) {
      if (state.kind == State::Kind::tolerance)
        latest += (excess.factor(state.variable).value() * Interval{state.low, state.high}).high;
    }
    if (latest > 1e-12 * drive.waveform.period)
      return fmt::format(
          "the tolerances move a pulse of {} across the end of the period; take the same time off the delay of each "
          "source",
          drive.name);
  }
  return {};
}

/// Why the orbits of other tolerances cannot be proved from the nominal one, if so.
std::string obstacle_to_proof(const Model& model) {
  const bool only_switches_remember = model.count(State::Kind::dynamic) == 0 &&
                                      model.count(State::Kind::tolerance) > 0 &&
                                      std::ranges::count(Structure(model).remembered, true) > 0;
  return only_switches_remember ? "the circuit has hysteresis but no capacitor or inductor, so how it starts a period "
                                  "is only known for nominal values; use .robust of a few periods"
                                : wrapping_pulse(model);
}

AnalysisResult robust_answer(Binding& steady, const PssCard& card, netlist::Position position, Results& results) {
  const auto input = std::ranges::find_if(steady.deck().unknowns, &netlist::Unknown::is_input);
  if (input != steady.deck().unknowns.end())
    throw netlist::Error(input->position, "an input may change at any time, so there is no periodic steady state",
                         "use .tol for a value that is unknown but constant");
  const mna::Network network = steady.network_of(steady.uncertain());
  const OrbitSearch search = search_orbit(steady, network, card);
  if (const std::string reason = search.orbit ? obstacle_to_proof(network.model()) : no_orbit(search);
      !reason.empty()) {
    const std::vector<netlist::Specification>& assertions = steady.deck().assertions;
    return {{}, reason, Unfinished{"robust", assertions, std::vector<Decision>(assertions.size(), {.reason = reason})}};
  }
  const netlist::SampledCard run{.stop = longest_period(network.model(), *search.orbit, steady.budget()),
                                 .time = netlist::SampledCard::Time::dense,
                                 .accuracy = card.accuracy};
  return answer_on(*search.orbit, steady, run, position, results);
}

}  // namespace

AnalysisResult answer(Binding& binding, const PssCard& card, netlist::Position position, Results& results) {
  if (binding.deck().machine)
    throw netlist::Error({}, "a .system has no time between its steps, so .pss does not apply");
  const std::unique_ptr<Binding> steady = binding.steady();
  AnalysisResult result =
      card.is_robust ? robust_answer(*steady, card, position, results) : nominal_answer(*steady, card, position);
  for (Caveat& caveat : steady->take_caveats()) binding.record(std::move(caveat));
  return result;
}

}  // namespace setspice::analysis
