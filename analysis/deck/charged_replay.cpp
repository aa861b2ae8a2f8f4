#include "analysis/deck/charged_replay.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/caveats.hpp"
#include "analysis/deck/swept_circuit.hpp"
#include "analysis/sweep/time_sweep.hpp"
#include "netlist/expression/substitution.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Expr;
using Quantifier = netlist::Specification::Quantifier;

/// It is at least 0 where the truth holds.
Expr margin_of(const Expr& truth) {
  if (!truth.is_truth()) return truth - 0.5;
  if (truth.op() != Expr::Op::all && truth.op() != Expr::Op::any) return -truth.operands()[0];
  Expr margin = margin_of(truth.operands()[0]);
  for (const Expr& part : std::span(truth.operands()).subspan(1))
    margin = truth.op() == Expr::Op::all ? minimum(margin, margin_of(part)) : maximum(margin, margin_of(part));
  return margin;
}

/// The values, at the steps of a transient of the deck. Nothing if that fails.
std::optional<Waveforms> simulate(const WitnessDeck& deck, const std::vector<Expr>& values, const Budget& budget) {
  const mna::Stamps stamps = mna::with_all_storages(deck.circuit, true);
  const SparseEquations equations(stamps.model);
  std::vector<Observable> observables;
  std::vector<SweptQuantity> quantities;
  for (const Expr& value : values) {
    const mna::Translation translation(value, [&](const Expr& part) {
      const auto storage = std::ranges::find(stamps.storages, part.name(), &mna::Storage::name);
      if (part.op() == Expr::Op::signal && storage != stamps.storages.end())
        return std::optional(Form::of(storage->variable));
      return part.is_affine() ? std::optional(stamps.signals.form(part)) : std::nullopt;
    });
    SweptQuantity& quantity = quantities.emplace_back(SweptQuantity{translation.formula()});
    for (const Form& argument : translation.arguments()) {
      quantity.arguments.push_back(observables.size());
      observables.push_back({Observable::Kind::level, argument});
    }
  }
  const std::optional<RestPoint> start = starting_state(equations, guess_of(deck.circuit, stamps),
                                                        initial_storages(deck.circuit, stamps), 1e-9 * deck.step);
  if (!start) return {};
  const SteppedTrajectory trajectory =
      sweep_time(equations, {.stop = deck.stop, .voltages = node_voltages(stamps)}, *start, observables, budget);
  if (!trajectory.failure.empty()) return {};
  return trajectory.waveforms(trajectory.times_in_parts(0, 4), quantities);
}

}  // namespace

bool must_replay_with_charges(const Binding& binding) {
  return std::ranges::any_of(binding.diagnostics().omissions(), [&](const netlist::Omission& omission) {
    return omission.topic == "charge" &&
           !unless_neglected(binding.deck(), {}, "charge", {omission.element}).is_accepted;
  });
}

void replay_with_charges(const netlist::Specification& assertion, double stop, const std::vector<ReportedSignal>& shown,
                         WitnessDeck& deck, Decision& decision, const Budget& budget) {
  Witness& witness = *decision.witness;
  netlist::SignalValues parameters;
  for (const auto& [name, value] : witness.parameters)
    parameters[Expr::unknown(Expr::Source::tolerance, name).name()] = value;
  std::vector<Expr> values;
  for (const ReportedSignal& signal : shown)
    values.push_back(substitute(signal.state ? Expr::signal(signal.name) : signal.value, parameters));
  values.push_back((assertion.quantifier == Quantifier::never ? -1 : 1) *
                   substitute(margin_of(assertion.truth), parameters));
  deck.stop = std::min(stop, assertion.to);
  // The time limit may be what ended the search, and one simulation is short.
  const Budget more({.seconds = 2});
  std::optional<Waveforms> trace = simulate(deck, values, budget.is_spent() ? more : budget);

  const double sign = assertion.quantifier == Quantifier::eventually ? 1 : -1;
  std::optional<std::size_t> extreme;
  for (std::size_t k = 0; trace && k < trace->time.size(); ++k) {
    const Vector& margins = trace->values.back();
    const bool is_inside = trace->time[k] >= assertion.from && trace->time[k] <= assertion.to;
    if (is_inside && (!extreme || sign * margins[k] > sign * margins[*extreme])) extreme = k;
  }
  if (!extreme || trace->values.back()[*extreme] >= 0) {
    decision = {.reason =
                    "a simulation without the stored charge of the semiconductors breaks it, but the same one "
                    "with that charge does not; to ask without it, add *@ .neglect charge"};
    return;
  }
  decision.margin = trace->values.back()[*extreme];
  if (sign < 0) deck.time = witness.time = trace->time[*extreme];
  deck.purpose = fmt::format("breaks '{}' at {:g} s", assertion.text, witness.time);
  deck.trace_times = trace->time;
  trace->values.pop_back();
  witness.trace = *std::move(trace);
}

}  // namespace setspice::analysis
