#include "analysis/deck/measurements.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace setspice::analysis {
namespace {

using netlist::Expr;
using netlist::Moment;
using Kind = netlist::Measure::Kind;
using Taken = Measurements::Taken;

/// Each signal is an argument, in the order in which they come. `is_known` is cleared if a measurement has no value.
mna::Translation with_results(const Expr& formula, const Taken& taken, bool& is_known) {
  std::map<std::string, pwa::Variable> signals;
  return {formula, [&](const Expr& part) -> std::optional<pwa::Form> {
            if (part.op() != Expr::Op::signal) return {};
            if (!part.name().starts_with('#'))
              return pwa::Form::of(signals.emplace(part.name(), signals.size() + 1).first->second);
            const auto found = std::ranges::find(taken, part.name().substr(1), &Taken::value_type::first);
            is_known = is_known && found != taken.end() && found->second;
            return pwa::Form::constant(is_known ? found->second.value_or(0) : 0);
          }};
}

std::optional<double> from_earlier(const Expr& formula, const Taken& taken) {
  bool is_known = true;
  const double value = with_results(formula, taken, is_known).formula()({});
  return is_known ? std::optional(value) : std::nullopt;
}

/// Puts the earlier results into the output function of an expression. False if one has no value.
bool complete(OutputFunction& output_function, const Expr& expression, const Taken& taken) {
  bool is_known = true;
  if (expression.find_signal("#")) output_function.formula = with_results(expression, taken, is_known).formula();
  return is_known;
}

/// Signals, and their products and quotients, with the unit that an expression has. It is empty if that is not known.
std::string unit_formula_of(const Expr& e, std::span<const Measured> earlier) {
  using Op = Expr::Op;
  const std::vector<Expr>& parts = e.operands();
  const auto of = [&](const Expr& part) { return unit_formula_of(part, earlier); };
  if (e.op() == Op::signal) {
    const auto measured = std::ranges::find(earlier, e.name().substr(1), &Measured::name);
    return !e.name().starts_with('#') ? e.name() : measured != earlier.end() ? measured->signal : "";
  }
  if (e.op() == Op::sum || e.op() == Op::abs || e.op() == Op::maximum || e.op() == Op::minimum) {
    const auto first = std::ranges::find_if(parts, [](const Expr& part) { return !part.constant(); });
    return first == parts.end() ? "" : of(*first);
  }
  if (e.op() != Op::product && e.op() != Op::quotient) return {};
  if (parts[1].constant() || (parts[0].constant() && e.op() == Op::product))
    return of(parts[parts[1].constant() ? 0 : 1]);
  const auto [left, right] = std::pair(parts[0].constant() ? "1" : of(parts[0]), of(parts[1]));
  const bool is_plain = !left.empty() && !right.empty() && right.find_first_of("*/") == std::string::npos;
  return is_plain ? left + (e.op() == Op::product ? '*' : '/') + right : "";
}

std::optional<double> time_of(const Moment& moment, const OutputFunction& output_function, TrajectoryMeasurer& measurer,
                              Window window, const Taken& taken) {
  if (moment.at) return from_earlier(*moment.at, taken);
  window.from = std::max(window.from, moment.delay);
  return window.from < window.to ? measurer.crossing(output_function, edge_of(moment), moment.count, window)
                                 : std::nullopt;
}

}  // namespace

std::optional<MeasuredQuantity::Kind> measurand_kind(Kind kind) {
  using enum MeasuredQuantity::Kind;
  static const std::map<Kind, MeasuredQuantity::Kind> kinds{{Kind::max, max},  {Kind::min, min}, {Kind::pp, pp},
                                                            {Kind::avg, avg},  {Kind::rms, rms}, {Kind::integ, integ},
                                                            {Kind::find, find}};
  return kinds.contains(kind) ? std::optional(kinds.at(kind)) : std::nullopt;
}

Edge edge_of(const Moment& moment) {
  return moment.edge == Moment::Edge::rise ? Edge::rise : moment.edge == Moment::Edge::fall ? Edge::fall : Edge::either;
}

OutputFunction OutputCollector::output_function(const pwa::Form& form) {
  outputs_.push_back(form);
  return OutputFunction::of_output(outputs_.size() - 1);
}

OutputFunction OutputCollector::output_function(const Expr& expression) {
  if (bool is_known = true; expression.find_signal("#")) {
    const std::vector<Expr> signals = with_results(expression, {}, is_known).sources();
    for (const Expr& signal : signals) outputs_.push_back(network_.form(signal));
    return {{}, outputs_.size() - signals.size(), signals.size()};
  }
  if (expression.is_affine() && !expression.constant()) return output_function(network_.form(expression));
  const mna::Translation translation = network_.translate(expression);
  OutputFunction result{translation.formula(), outputs_.size(), translation.arguments().size()};
  outputs_.insert(outputs_.end(), translation.arguments().begin(), translation.arguments().end());
  return result;
}

Measurements::Measurements(const std::vector<netlist::Measure>& cards, OutputCollector& collector) {
  const auto output_function = [&](const std::optional<Moment>& moment) {
    return moment ? collector.output_function(moment->difference) : OutputFunction{};
  };
  for (const netlist::Measure& card : cards) {
    prepared_.push_back({&card, card.kind == Kind::param ? OutputFunction{} : collector.output_function(card.value),
                         output_function(card.from), output_function(card.to), output_function(card.moment)});
  }
}

/// The trajectory reaches `end`, which is before the end of the run if it was cut short.
std::optional<double> Measurements::take_one(const Prepared& measure, TrajectoryMeasurer& measurer, Window run,
                                             double end, const Taken& taken) {
  const netlist::Measure& card = *measure.card;
  if (card.kind == Kind::period) return run.to;
  const Window known{run.from, end};
  const auto from = card.from ? time_of(*card.from, measure.from, measurer, known, taken) : run.from;
  const auto to = card.to ? time_of(*card.to, measure.to, measurer, known, taken) : run.to;
  if (!from || !to) return {};
  if (card.kind == Kind::span) return *to - *from;
  const Window window{std::max(*from, run.from), std::min(*to, run.to)};
  if (card.moment) {
    const auto time = time_of(*card.moment, measure.moment, measurer, {window.from, std::min(window.to, end)}, taken);
    if (!time || *time < 0 || *time > end * (1 + 1e-12)) return {};
    return card.kind == Kind::when   ? *time
           : card.kind == Kind::find ? measurer.value(measure.value, *time)
                                     : measurer.slope(measure.value, *time);
  }
  if (window.from > window.to || window.to > end) return {};
  if (const auto kind = measurand_kind(card.kind)) return measurer.take({*kind, measure.value, window});
  return measurer.peak(measure.value, card.kind == Kind::max_at ? 1 : -1, window).time;
}

Measurements::Taken Measurements::take(Trajectory& trajectory, Window run, netlist::Diagnostics& diagnostics) const {
  Taken taken;
  if (prepared_.empty()) return taken;
  TrajectoryMeasurer measurer(trajectory);
  for (Prepared measure : prepared_) {
    const netlist::Measure& card = *measure.card;
    const auto completes = [&](OutputFunction& output_function, const std::optional<Moment>& moment) {
      return !moment || complete(output_function, moment->difference, taken);
    };
    const bool is_known = complete(measure.value, card.value, taken) && completes(measure.from, card.from) &&
                          completes(measure.to, card.to) && completes(measure.moment, card.moment);
    std::optional<double> value = !is_known ? std::nullopt
                                  : card.kind == Kind::param
                                      ? from_earlier(card.value, taken)
                                      : take_one(measure, measurer, run, trajectory.end(), taken);
    if (value && !std::isfinite(*value)) value.reset();
    if (!value) warn_of_no_value(card, "run", diagnostics);
    taken.emplace_back(card.name, value);
  }
  return taken;
}

std::string unit_signal_of(const netlist::Measure& card, const std::string& axis, std::span<const Measured> earlier) {
  using enum netlist::Measure::Kind;
  if (card.kind == when || card.kind == span || card.kind == period || card.kind == max_at || card.kind == min_at)
    return axis;
  const std::string own = unit_formula_of(card.value, earlier);
  return own.empty() || (card.kind != integ && card.kind != deriv) ? own
                                                                   : own + (card.kind == integ ? '*' : '/') + axis;
}

std::vector<netlist::Measure> measures_behind(const Expr& formula, const std::vector<netlist::Measure>& cards) {
  std::set<std::string> names;
  collect_signals(formula, names);
  std::vector<netlist::Measure> needed;
  for (std::size_t i = cards.size(); i-- > 0;) {
    if (!names.contains("#" + cards[i].name)) continue;
    collect_signals(cards[i].value, names);
    needed.push_back(cards[i]);
  }
  std::ranges::reverse(needed);
  return needed;
}

void warn_of_no_value(const netlist::Measure& card, std::string_view span, netlist::Diagnostics& diagnostics) {
  diagnostics.warn(card.position, fmt::format("the measurement {} has no value: what it looks for is not within the {}",
                                              card.name, span));
}

}  // namespace setspice::analysis
