#include "report/witness_measures.hpp"

#include <fmt/core.h>

namespace setspice::report {
namespace {

using netlist::Moment;
using Kind = netlist::Measure::Kind;

/// Nothing unless it is a number, or is left out.
std::optional<double> fixed_time(const std::optional<Moment>& moment, double otherwise) {
  return !moment ? otherwise : moment->at ? moment->at->constant() : std::nullopt;
}

/// Whether it needs no earlier measurement.
bool stands_alone(const std::optional<Moment>& moment) {
  return !moment || (moment->at ? moment->at->constant().has_value() : !moment->difference.find_signal("#"));
}

/// `level` stands between a vector and the value that it crosses.
std::string spell_moment(const Moment& moment, std::string_view level, const VectorName& name_of) {
  if (moment.at) return fmt::format("at={}", moment.at->constant().value_or(0));
  const char* edge = moment.edge == Moment::Edge::rise ? "rise" : moment.edge == Moment::Edge::fall ? "fall" : "cross";
  return fmt::format("{}{}0 td={} {}={}", name_of(moment.difference), level, std::max(moment.delay, 0.0), edge,
                     moment.count == 0 ? "last" : std::to_string(moment.count));
}

}  // namespace

std::string spell_measure(const netlist::Measure& measure, double stop, const VectorName& name_of) {
  static const std::map<Kind, std::string_view> over_window{{Kind::max, "max"}, {Kind::min, "min"},
                                                            {Kind::pp, "pp"},   {Kind::avg, "avg"},
                                                            {Kind::rms, "rms"}, {Kind::integ, "integ"}};
  if (measure.value.find_signal("#") || !stands_alone(measure.from) || !stands_alone(measure.to) ||
      !stands_alone(measure.moment))
    return {};
  if (measure.kind == Kind::span && measure.from && measure.to) {
    const std::string trigger = spell_moment(*measure.from, " val=", name_of);
    return fmt::format("trig {} targ {}", trigger, spell_moment(*measure.to, " val=", name_of));
  }
  const auto [from, to] = std::pair(fixed_time(measure.from, 0), fixed_time(measure.to, stop));
  if (!from || !to) return {};
  const std::string window = fmt::format("from={} to={}", *from, *to);
  if (over_window.contains(measure.kind))
    return fmt::format("{} {} {}", over_window.at(measure.kind), name_of(measure.value), window);
  if (!measure.moment || (measure.kind != Kind::when && measure.kind != Kind::find)) return {};
  std::string moment = spell_moment(*measure.moment, "=", name_of);
  if (!measure.moment->at) moment = fmt::format("when {} {}", moment, window);
  return measure.kind == Kind::when ? moment : fmt::format("find {} {}", name_of(measure.value), moment);
}

}  // namespace setspice::report
