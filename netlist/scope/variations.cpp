#include "netlist/scope/variations.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <cmath>

#include "netlist/circuit/tolerances.hpp"
#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

std::string key_of(Position position) { return fmt::format(" {}:{}", position.file->name, position.offset); }

Variations::Variations(const std::vector<Unknown>& unknowns) : nominal_(netlist::nominal_values(unknowns)) {
  for (const Unknown& unknown : unknowns) {
    unknowns_[unknown.signal().name()] = unknown;
    if (unknown.role == Unknown::Role::written) signals_[unknown.site] = unknown.signal();
  }
}

Expr Variations::vary(const Variation& variation) {
  const auto& [owner, position, centre, spread, is_relative, path] = variation;
  const auto width = nominal(spread).constant();
  if (!width) throw Error(position, "the size of a tolerance must be a constant");
  if (spread.constant() == 0.0 || (is_relative && centre.constant() == 0.0)) return centre;
  // Around a centre that depends on signals, the unknown is a factor or an offset.
  double middle = nominal(centre).constant().value_or(0);
  if (is_relative && middle == 0) middle = 1;
  const std::string site = owner + path + key_of(position);
  if (sites_.insert(site).second) {
    std::string name = owner;
    for (int n = 2; !places_.emplace(name, met_.size()).second; ++n) name = fmt::format("{}#{}", owner, n);
    const double radius = std::abs(*width * (is_relative ? middle : 1));
    met_.push_back({name, position, Unknown::Role::written, middle, middle - radius, middle + radius, {}, site});
  }
  const auto found = signals_.find(site);
  if (found == signals_.end()) return centre;
  const Expr& signal = found->second;
  if (centre.constant() && spread.constant()) return signal;
  if (!is_relative) return centre + spread / *width * (signal - middle);
  return centre * (spread.constant() ? signal / middle : 1.0 + spread / *width * (signal / middle - 1.0));
}

Unknown* Variations::find(const std::string& name) {
  const auto found = places_.find(name);
  return found == places_.end() ? nullptr : &met_[found->second];
}

Expr Variations::without_tolerances(const Expr& value, Position position) {
  if (!value.find_signal(Expr::Source::tolerance)) return value;
  std::set<std::string> signals;
  collect_signals(value, signals);
  for (const std::string& signal : signals) {
    if (!nominal_.contains(signal)) continue;
    const Unknown& unknown = unknowns_.at(signal);
    if (unknown.role != Unknown::Role::written) {
      throw Error(position, fmt::format("setspice cannot model the tolerance of {} in this value", unknown.name),
                  "one can be in the value of an R, L or C, a gain, an expression, a source's levels, a pulse's "
                  "times, a sine's frequency, a switch's vt or ron, the temperature, or a junction's parameters");
    }
    unapplied_.insert(unknown.name);
  }
  return nominal(value);
}

bool Variations::has_stated_tolerance(const Expr& value) const {
  std::set<std::string> signals;
  collect_signals(value, signals);
  return std::ranges::any_of(signals, [this](const std::string& signal) {
    return nominal_.contains(signal) && unknowns_.at(signal).role != Unknown::Role::written;
  });
}

/// Each tolerance in turn goes to its worse end, which finds the extreme of whatever is monotonic in each.
void Variations::require_one_sign(const Expr& value, const std::string& what) const {
  std::set<std::string> signals;
  collect_signals(value, signals);
  SignalValues point;
  for (const std::string& signal : signals) point[signal] = nominal_.at(signal);
  const auto evaluate = [&] { return substitute(value, point).constant().value_or(0); };
  const double sign = std::copysign(1.0, evaluate());
  for (auto& [signal, at] : point) {
    const Unknown& unknown = unknowns_.at(signal);
    at = unknown.low;
    const double below = sign * evaluate();
    at = unknown.high;
    const double above = sign * evaluate();
    if (below < above) at = unknown.low;
    if (below <= 0 || above <= 0)
      throw Error({}, fmt::format("the tolerance of {} can take {} to 0", unknown.name, what), "narrow its range");
  }
}

}  // namespace setspice::netlist
