// The words that all analyses with tolerances share.

#include <fmt/core.h>

#include <algorithm>

#include "report/content/section_parts.hpp"
#include "report/content/words.hpp"

namespace setspice::report {

using namespace analysis;
using netlist::list_of;

namespace {

/// Enough to tell the ends of its range apart.
int digits_of(const netlist::Unknown& unknown) {
  return unknown.high - unknown.low < 0.01 * std::abs(unknown.nominal) ? 6 : 4;
}

/// A part's drift is in ppm/K. That of what may be 0, such as an offset, is in its own unit for each kelvin.
std::string text_of(const netlist::Unknown& unknown, double value, const std::vector<netlist::Unknown>& unknowns) {
  if (unknown.role != netlist::Unknown::Role::drift) return quantity(value, unit_of(unknown), digits_of(unknown));
  const auto own =
      std::ranges::find(unknowns, unknown.name.substr(0, unknown.name.rfind('/')), &netlist::Unknown::name);
  if (own == unknowns.end() || unit_of(*own).empty()) return quantity(value, "", digits_of(unknown));
  if (own->low > 0 && own->role == netlist::Unknown::Role::value)
    return fmt::format("{:.4g} ppm/K", 1e6 * value / own->nominal);
  return quantity(value, fmt::format("{}/K", unit_of(*own)), digits_of(unknown));
}

std::string range_of(const netlist::Unknown& unknown, const std::vector<netlist::Unknown>& unknowns, bool has_unit) {
  using Role = netlist::Unknown::Role;
  if (!std::isfinite(unknown.low)) return unknown.name;
  const auto text = [&](double value) {
    return has_unit ? text_of(unknown, value, unknowns) : quantity(value, "", digits_of(unknown));
  };
  const std::string_view verb = unknown.role == Role::scale ? "times" : unknown.role == Role::ripple ? "plus" : "from";
  return fmt::format("{} {} {} to {}", unknown.name, verb, text(unknown.low), text(unknown.high));
}

const NamedValues& influences_in(const WorstCase& worst) {
  return worst.contributions.empty() ? worst.effects : worst.contributions;
}

double size_of(const NamedValues::value_type& influence) { return std::isnan(influence.second) ? 0 : influence.second; }

double influence_of(const std::string& name, const WorstCase& worst) {
  if (name == "temp") return pwa::infinity;  // what it does may be put down to the drifts
  const auto found = std::ranges::find(influences_in(worst), name, &NamedValues::value_type::first);
  return found == influences_in(worst).end() ? 0 : size_of(*found);
}

std::string gap_of(double gap) {
  if (gap < 1e-4 || gap > 10) return gap < 1 ? "< 0.01%" : "> 1000%";
  return quantity(100 * gap, "", gap < 0.99 ? 2 : 4) + "%";
}

}  // namespace

std::string span_of(const std::string& signal, const pwa::Interval& range, double scale) {
  return range.is_empty() ? "none" : value_of(signal, range.low, scale) + " to " + value_of(signal, range.high, scale);
}

std::string setting_of(const std::string& name, double value, const std::vector<netlist::Unknown>& unknowns) {
  const auto unknown = std::ranges::find(unknowns, name, &netlist::Unknown::name);
  if (unknown == unknowns.end()) return quantity(value, "");

  return (unknown->role == netlist::Unknown::Role::scale ? "times " : "") + text_of(*unknown, value, unknowns);
}

std::vector<std::string> settings_of(const NamedValues& parameters, const std::vector<netlist::Unknown>& unknowns) {
  std::vector<std::string> values;
  for (const auto& [name, value] : parameters) {
    const std::string setting = setting_of(name, value, unknowns);
    values.push_back(fmt::format("{} {}{}", name, setting.starts_with("times") ? "" : "= ", setting));
  }
  return values;
}

std::vector<std::string> settings_of(const WorstCase& worst, const std::vector<netlist::Unknown>& unknowns) {
  constexpr std::size_t longest_list = 12;  // that a sentence names in full
  NamedValues parameters = worst.parameters;
  if (parameters.size() > longest_list)
    std::ranges::stable_sort(parameters, std::greater(),
                             [&](const auto& named) { return influence_of(named.first, worst); });
  return settings_of(parameters, unknowns);
}

std::string leading_unknown(const WorstCase& worst) {
  constexpr double alike = 0.98;
  const NamedValues& all = influences_in(worst);
  const auto first = std::ranges::max_element(all, {}, size_of);
  if (all.size() < 2 || size_of(*first) <= 0) return {};
  const auto is_alike = [&](const auto& named) { return size_of(named) > alike * size_of(*first); };
  return std::ranges::count_if(all, is_alike) == 1 ? first->first : "";
}

std::string place_of(const SweptAxis& axis, double at) {
  if (axis.name.empty()) return {};
  return fmt::format(" {}at {}", axis.unit == "Hz" || axis.unit == "s" ? "" : fmt::format("with {} ", axis.name),
                     quantity(at, axis.unit));
}

std::string_view unit_of(const Measured& measured, const SweptAxis& axis) {
  return measured.signal == axis.name ? std::string_view(axis.unit) : unit_of(measured.signal);
}

std::string_view unit_of(const netlist::Unknown& unknown) {
  const int letter = std::tolower(unknown.name[unknown.name.rfind('.') + 1]);
  if (unknown.role == netlist::Unknown::Role::level || unknown.is_input()) return letter == 'v' ? "V" : "A";
  if (unknown.role != netlist::Unknown::Role::value || !unknown.unit.empty()) return unknown.unit;
  return letter == 'g' ? "S" : letter == 'h' ? "ohm" : "";
}

void add_unknowns(const std::vector<netlist::Unknown>& unknowns, const std::vector<std::string>& exact_parts,
                  bool have_units, Section& section) {
  std::vector<std::string> tolerances;
  std::vector<std::string> inputs;
  for (const bool is_drift : {false, true}) {  // a long list is cut at its end
    for (const netlist::Unknown& unknown : unknowns) {
      if ((unknown.role == netlist::Unknown::Role::drift) == is_drift)
        (unknown.is_input() ? inputs : tolerances).push_back(range_of(unknown, unknowns, have_units));
    }
  }
  if (!tolerances.empty()) section.notes.push_back(fmt::format("Tolerances: {}.", list_of(tolerances)));
  if (tolerances.empty() && have_units) section.notes.emplace_back("No part has a tolerance.");
  if (!exact_parts.empty()) section.notes.push_back(fmt::format("Taken as exact: {}.", list_of(exact_parts)));
  if (!inputs.empty())
    section.notes.push_back(fmt::format("Inputs, which may change during the run: {}.", list_of(inputs)));
}

void add_gaps(const std::vector<std::string>& signals, const pwa::Vector& gaps, Section& section) {
  constexpr std::size_t most = 12;
  std::vector<std::string> words;
  for (std::size_t i = 0; i < gaps.size() && words.size() < most; ++i) {
    if (std::isfinite(gaps[i])) words.push_back(fmt::format("{} for {}", gap_of(gaps[i]), signals[i]));
  }
  if (!words.empty())
    section.details.push_back(fmt::format("The bounds are wider than the simulated range by {}.", list_of(words)));
}

std::string share_of(const InitialSetShare& initial_share) {
  std::string text = percent(initial_share.share);
  if (initial_share.share_max && *initial_share.share_max > initial_share.share + 1e-9) {
    text += " to " + percent(*initial_share.share_max);
  } else if (initial_share.share_error) {
    text += " +- " + percent(*initial_share.share_error);
  }
  return initial_share.simulated ? fmt::format("{} (the circuit: about {:.0f}%)", text, 100 * *initial_share.simulated)
                                 : text;
}

void describe_facts(const SampledFacts& facts, const SamplingCheck& check, Section& section) {
  const std::string grid = facts.is_dense
                               ? "to " + seconds(static_cast<double>(facts.steps) * facts.step)
                               : fmt::format("{} of {}{}{}", counted(facts.steps, "step"), seconds(facts.step),
                                             facts.chose_step ? " (chosen)" : "", facts.is_discrete ? "" : ", sampled");
  section.headline = grid + section.headline;
  section.cover.emplace_back(facts.is_dense      ? "the circuit itself, at every instant"
                             : facts.is_discrete ? "the model, at every step"
                                                 : "a sampled model of the circuit, at its samples");
  section.details.push_back(fmt::format("Starts and tolerances make {}.", counted(facts.dimension, "unknown")));
  if (facts.rest) {
    const bool is_op = *facts.rest == netlist::Rest::op;
    section.notes.push_back(fmt::format("Unless an .init card sets it, {} starts at {}.",
                                        facts.is_discrete ? "a state" : "the circuit",
                                        facts.is_discrete ? (is_op ? "every fixed point" : "0")
                                        : is_op           ? "its DC operating point, whichever the tolerances give"
                                                          : "its .ic and IC= values, or else at 0"));
  }
  add_unknowns(facts.unknowns, facts.exact_parts, !facts.is_discrete, section);
  if (check.replayed == 0 && !facts.is_dense && !facts.is_discrete)
    section.notes.emplace_back("The step was not checked against the circuit.");
}

std::string sentence_of(const std::vector<std::complex<double>>& multipliers) {
  if (multipliers.empty()) return "Nothing carries over from one period to the next.";
  const std::complex<double> first =
      *std::ranges::max_element(multipliers, {}, [](std::complex<double> value) { return std::abs(value); });
  const double size = std::abs(first);
  const std::string factor = fmt::format("A small disturbance is multiplied by up to {} in each period",
                                         quantity(size, "", std::abs(size - 1) < 0.01 ? 6 : 3));
  if (size > 1 + 1e-6)
    return factor +
           (first.real() < 0 && std::abs(first.imag()) < 1e-6
                ? ", and changes its sign: the circuit oscillates at half the frequency (subharmonic oscillation)."
                : ", so the circuit does not stay in this state.");
  if (size > 1 - 1e-9) return factor + ", so it may never die out.";
  return fmt::format(
      "{}, so it falls to 1% within {}.", factor,
      counted(static_cast<std::size_t>(std::max(1.0, std::ceil(std::log(0.01) / std::log(size)))), "period"));
}

}  // namespace setspice::report
