#include "analysis/deck/measure_ranges.hpp"

#include <fmt/core.h>

#include "analysis/deck/measurements.hpp"

namespace setspice::analysis {
namespace {

using Kind = MeasuredQuantity::Kind;
using Card = netlist::Measure;

constexpr std::string_view what_has_ranges =
    "MAX, MIN, PP, AVG, RMS, INTEG and FIND ... AT get one at fixed times within the run, and so do WHEN, FIND ... "
    "WHEN, "
    "TRIG ... TARG, and a PARAM of these; a mean over a period that varies does not";

/// NaN unless it is fixed.
double time_of(const std::optional<netlist::Moment>& moment, double otherwise) {
  return !moment ? otherwise : moment->at ? moment->at->constant().value_or(NAN) : NAN;
}

/// Nothing unless it is within the run.
std::optional<Window> window_of(double from, double to, double stop) {
  const bool fits = from >= 0 && from <= to && to <= stop * (1 + 1e-9);
  return fits ? std::optional(Window{std::min(from, stop), std::min(to, stop)}) : std::nullopt;
}

/// Turns cards into quantities. Those that a card only needs on the way have no name.
class QuantityMaker {
 public:
  QuantityMaker(const mna::Network& network, double stop, RobustProblem& problem, std::vector<Measured>& measured)
      : collector_(network), stop_(stop), problem_(problem), measured_(measured) {}

  /// The place of the card's own quantity, if it has a range.
  std::optional<std::size_t> add(const Card& card) {
    if (card.kind == Card::Kind::param) return add_formula(card.value);
    if (card.kind == Card::Kind::period) return add({Kind::period, function_of(0.0)});
    if (card.value.find_signal("#")) return {};
    const bool is_mean = card.kind == Card::Kind::avg || card.kind == Card::Kind::rms || card.kind == Card::Kind::integ;
    if (is_mean && !card.to && period_varies()) return {};
    if (card.kind == Card::Kind::span) return add_span(card);
    const bool is_at_crossing = card.moment && !card.moment->at;
    const std::optional<Window> window = is_at_crossing || !card.moment
                                             ? window_of(time_of(card.from, 0), time_of(card.to, stop_), stop_)
                                             : window_of(time_of(card.moment, 0), time_of(card.moment, 0), stop_);
    if (!window || (!card.moment && window->from == window->to)) return {};
    if (!is_at_crossing) {
      const std::optional<Kind> kind = measurand_kind(card.kind);
      return kind ? std::optional(add({*kind, function_of(card.value), *window})) : std::nullopt;
    }
    const std::optional<std::size_t> time =
        card.kind == Card::Kind::deriv ? std::nullopt : add_time(*card.moment, *window);
    if (!time || card.kind == Card::Kind::when) return time;
    return add(
        {.kind = Kind::find_when, .output_function = function_of(card.value), .window = *window, .operands = {*time}});
  }

  const std::vector<pwa::Form>& outputs() const { return collector_.outputs(); }

 private:
  bool period_varies() const {
    const std::optional<Periodicity>& orbit = problem_.sampled.starts.front().on_orbit;
    return orbit && (orbit->section || !orbit->period_change.is_zero());
  }

  std::size_t add(MeasuredQuantity quantity) {
    problem_.measures.push_back(std::move(quantity));
    measured_.emplace_back();
    return measured_.size() - 1;
  }

  std::size_t add(pwa::Formula formula, std::vector<std::size_t> operands) {
    return add({.kind = Kind::formula, .output_function = {std::move(formula)}, .operands = std::move(operands)});
  }

  OutputFunction function_of(const netlist::Expr& value) {
    OutputFunction function = collector_.output_function(value);
    function.first += problem_.sampled.circuit.outputs.size();
    return function;
  }

  std::optional<std::size_t> add_time(const netlist::Moment& moment, Window window) {
    if (moment.at) return add_formula(*moment.at);
    window.from = std::max(window.from, moment.delay);
    if (moment.difference.find_signal("#") || window.from >= window.to) return {};
    return add({Kind::when, function_of(moment.difference), window, edge_of(moment), moment.count});
  }

  std::optional<std::size_t> add_span(const Card& card) {
    using pwa::Formula;
    if (!card.from || !card.to) return {};
    const std::optional<std::size_t> from = add_time(*card.from, {0, stop_});
    const std::optional<std::size_t> to = add_time(*card.to, {0, stop_});
    if (!from || !to) return {};
    const Formula earlier(Formula::Op::product, {Formula::number(-1), Formula::argument(1)});
    return add({Formula::Op::sum, {Formula::argument(0), earlier}}, {*to, *from});
  }

  std::optional<std::size_t> add_formula(const netlist::Expr& value) {
    bool is_known = true;
    const auto place_of = [this](const netlist::Expr& signal) -> std::size_t {
      return std::ranges::find_if(measured_, [&](const Measured& own) { return "#" + own.name == signal.name(); }) -
             measured_.begin();
    };
    const mna::Translation translation(value, [&](const netlist::Expr& part) -> std::optional<pwa::Form> {
      if (part.op() != netlist::Expr::Op::signal) return {};
      is_known = is_known && place_of(part) < measured_.size();
      return pwa::Form::of(place_of(part) + 1);
    });
    if (!is_known) return {};
    std::vector<std::size_t> operands;
    for (const netlist::Expr& source : translation.sources()) operands.push_back(place_of(source));
    return add(translation.formula(), std::move(operands));
  }

  OutputCollector collector_;
  double stop_;
  RobustProblem& problem_;
  std::vector<Measured>& measured_;
};

}  // namespace

MeasureRanges::MeasureRanges(const netlist::Deck& deck, const mna::Network& network, double stop,
                             netlist::Diagnostics& diagnostics, RobustProblem& problem)
    : problem_(problem) {
  QuantityMaker maker(network, stop, problem, measured_);
  for (const Card& card : deck.measures) {
    const std::optional<std::size_t> place = maker.add(card);
    if (!place) {
      diagnostics.warn(card.position, fmt::format("the measurement {} gets no range", card.name),
                       std::string(what_has_ranges));
      continue;
    }
    measured_[*place] = {card.name, unit_signal_of(card, "time", measured_)};
    names_.define("#" + card.name, pwa::Form::of(*place + 1));
  }
  if (problem.sampled.starts.front().on_orbit) maker.add(Card{.kind = Card::Kind::period});
  std::vector<pwa::Form>& outputs = problem.sampled.circuit.outputs;
  outputs.insert(outputs.end(), maker.outputs().begin(), maker.outputs().end());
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
