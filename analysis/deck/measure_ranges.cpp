#include "analysis/deck/measure_ranges.hpp"

#include <fmt/core.h>

#include "analysis/deck/measurements.hpp"

namespace setspice::analysis {
namespace {

constexpr std::string_view what_has_ranges =
    "MAX, MIN, PP, AVG, RMS, INTEG and FIND ... AT get one, at fixed times within the run, of signals alone";

/// Nothing unless all its times are fixed, and within the run.
std::optional<Window> window_of(const netlist::Measure& card, double stop) {
  const auto time_of = [](const std::optional<netlist::Moment>& moment, double otherwise) {
    return !moment ? otherwise : moment->at ? moment->at->constant().value_or(NAN) : NAN;
  };
  const double from = time_of(card.moment, time_of(card.from, 0));
  const double to = time_of(card.moment, time_of(card.to, stop));
  const bool fits = from >= 0 && (card.moment || from < to) && to <= stop * (1 + 1e-9);
  return fits ? std::optional(Window{std::min(from, stop), std::min(to, stop)}) : std::nullopt;
}

}  // namespace

MeasureRanges::MeasureRanges(const netlist::Deck& deck, const mna::Network& network, double stop,
                             netlist::Diagnostics& diagnostics, RobustProblem& problem)
    : problem_(problem) {
  OutputCollector collector(network);
  std::vector<pwa::Form>& outputs = problem.sampled.circuit.outputs;
  for (const netlist::Measure& card : deck.measures) {
    const auto kind = measurand_kind(card.kind);
    const auto window = window_of(card, stop);
    if (!kind || !window || card.value.find_signal("#")) {
      diagnostics.warn(card.position, fmt::format("the measurement {} gets no range", card.name),
                       std::string(what_has_ranges));
      continue;
    }
    OutputFunction output_function = collector.output_function(card.value);
    output_function.first += outputs.size();
    problem.measures.push_back({*kind, std::move(output_function), *window});
    const bool has_unit = card.value.op() == netlist::Expr::Op::signal && *kind != MeasuredQuantity::Kind::integ;
    measured_.push_back({card.name, has_unit ? card.value.name() : ""});
    names_.define("#" + card.name, pwa::Form::of(measured_.size()));
  }
  outputs.insert(outputs.end(), collector.outputs().begin(), collector.outputs().end());
  problem.sampled.fitted.outputs = outputs;
  problem.measure_rows = pwa::Matrix(0, measured_.size() + 1);
}

pwa::Condition MeasureRanges::condition(const netlist::Expr& truth, netlist::Position position) {
  std::vector<pwa::Form> forms(problem_.measure_rows.rows());
  pwa::Condition result;
  try {
    result = mna::condition_of(truth, names_, forms);
  } catch (const netlist::Error&) {
    throw netlist::Error(position, "this assertion names a measurement that has no range",
                         std::string(what_has_ranges));
  }
  for (std::size_t r = problem_.measure_rows.rows(); r < forms.size(); ++r) {
    pwa::Vector row;
    for (std::size_t m = 0; m < measured_.size(); ++m) row.push_back(forms[r].factor(m + 1).value());
    row.push_back(forms[r].offset().value());
    problem_.measure_rows.append(row);
  }
  return result;
}

}  // namespace setspice::analysis
