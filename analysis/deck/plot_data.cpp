#include "analysis/deck/plot_data.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/expression/half_spaces.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Element;

constexpr int samples = 200;

std::string voltage_across(const Element& element) {
  return fmt::format("v({})", element.minus == netlist::ground ? element.plus : element.plus + ',' + element.minus);
}

/// Without the name of a device's inner part.
std::string name_of(const Element& element) { return element.name.substr(0, element.name.find('#')); }

/// "m1 body"
std::string spaced(std::string name) {
  std::ranges::replace(name, '#', ' ');
  return name;
}

std::string output_of(const Element& element, const netlist::Controlled& source) {
  return source.quantity == netlist::Quantity::voltage ? voltage_across(element)
                                                       : fmt::format("i({})", name_of(element));
}

/// A jump is drawn by a point on each side of it.
std::optional<Characteristic> curve_of(const Element& element, const netlist::Controlled& source,
                                       const mna::Network& network) {
  if (source.value.is_affine() || !source.value.is_piecewise_linear()) return {};
  const mna::Translation law = network.translate(source.value);
  if (law.arguments().size() != 1) return {};
  const netlist::Spelling input = spell(law.sources()[0]);
  const Form slope = law.arguments()[0].without_offset();
  Vector breaks;
  for (const Selector& selector : network.model().selectors) {
    if (std::ranges::count(selector.members, element.name, &Member::name) == 0) continue;
    for (const Segment& segment : selector.segments) {
      for (const Guard& guard : segment.guards) {
        const auto ratio = guard.excess.without_offset().ratio_to(slope);
        if (ratio && !ratio->is_zero())
          breaks.push_back((law.arguments()[0].offset() - guard.excess.offset() / *ratio).value());
      }
    }
  }
  if (breaks.empty()) return {};
  const auto [low, high] = std::ranges::minmax(breaks);
  const double span = high > low ? high - low : std::max(std::abs(high), 1.0);
  Vector places;
  for (int k = 0; k <= samples; ++k) places.push_back(low + span * (2.0 * k / samples - (high > low ? 0.5 : 1)));
  for (const double place : breaks) places.insert(places.end(), {place - 1e-7 * span, place + 1e-7 * span});
  std::ranges::sort(places);
  Characteristic curve{name_of(element), input.name, output_of(element, source)};
  for (const double x : places) curve.points.push_back({(x - input.offset) / input.factor, law.formula()(Row(&x, 1))});
  return curve;
}

/// The name of each column of a point. Those of a waveform's sinusoids are empty, as is the constant's.
std::vector<std::string> column_names(const Model& model, const Layout& layout) {
  std::vector<std::string> names(layout.width());
  for (const State& state : model.states) names[layout.column(state.variable)] = state.name;
  for (const Drive& drive : model.drives) {
    const std::string name = drive.name.empty() ? "time" : drive.name + "(t)";
    names[layout.column(drive.first)] = name;
    names[layout.column(drive.first + 1)] = fmt::format("d{}/dt", name);
  }
  for (const Law& law : model.laws) names[layout.column(law.output)] = fmt::format("law({})", law.name);
  return names;
}

NamedValues terms_of(Row row, const std::vector<std::string>& names, std::size_t constant) {
  NamedValues terms;
  for (std::size_t j = 0; j < row.size(); ++j) {
    if (row[j] != 0 && !names[j].empty()) terms.emplace_back(names[j], row[j]);
  }
  if (row[constant] != 0) terms.emplace_back("", row[constant]);
  return terms;
}

}  // namespace

std::vector<Characteristic> curves_of(const netlist::Circuit& circuit, const mna::Network& network) {
  constexpr std::size_t most = 12;
  std::vector<Characteristic> curves;
  for (const Element& element : circuit.elements) {
    if (const auto* curve = std::get_if<netlist::Curve>(&element.part))
      curves.push_back(
          {name_of(element), voltage_across(element), fmt::format("i({})", name_of(element)), curve->points});
    const auto* source = std::get_if<netlist::Controlled>(&element.part);
    if (auto curve = source != nullptr ? curve_of(element, *source, network) : std::nullopt)
      curves.push_back(*std::move(curve));
    if (curves.size() == most) break;
  }
  return curves;
}

Characteristic law_of(const mna::Fit& fit, const netlist::Circuit& circuit, const mna::Network& network) {
  const Element& element = *std::ranges::find(circuit.elements, fit.element, &Element::name);
  Characteristic curve{name_of(element), "its argument", "its smooth part"};
  const auto law = std::ranges::find(network.model().laws, fit.element, &Law::name);
  if (std::ranges::count(network.model().laws, fit.element, &Law::name) != 1 || law->arguments.size() != 1)
    return curve;
  if (fit.argument.is_affine()) {
    const netlist::Spelling input = spell(fit.argument);
    if (input.factor == 1 && input.offset == 0) curve.input = input.name;
  }
  if (fit.is_junction)
    curve = {curve.element, fmt::format("v(junction of {})", curve.element), fmt::format("i({})", curve.element)};
  for (int k = 0; k <= samples; ++k) {
    const double x = std::lerp(fit.range.low, fit.range.high, static_cast<double>(k) / samples);
    curve.points.push_back({x, law->formula(Row(&x, 1))});
  }
  return curve;
}

Equations equations_of(const Model& model, const std::vector<Segments>& modes) {
  constexpr std::size_t most_states = 12;
  constexpr std::size_t most_modes = 16;
  const std::size_t n = model.count(State::Kind::dynamic);
  Equations result{.met = modes.size(), .is_discrete = model.is_discrete};
  if (n == 0 || n > most_states) return result;
  const Model nominal = nominal_of(model);
  const System system(nominal, {});
  const std::vector<std::string> names = column_names(nominal, system.layout());
  const std::size_t constant = system.layout().states();
  result.states.assign(names.begin(), names.begin() + static_cast<std::ptrdiff_t>(n));
  for (const Segments& segments : std::span(modes).first(std::min(modes.size(), most_modes))) {
    const Mode* mode = system.mode(segments);
    if (mode == nullptr) continue;
    Equations::Mode& shown = result.modes.emplace_back();
    for (std::size_t s = 0; s < segments.size(); ++s) {
      for (const Member& member : nominal.selectors[s].members) {
        if (!nominal.selectors[s].is_gate() && !member.name.starts_with('#'))
          shown.segments.emplace_back(spaced(member.name), member.labels[segments[s]]);
      }
    }
    const Matrix rates = nominal.is_discrete ? system.next_states(*mode) : mode->rates;
    for (std::size_t i = 0; i < n; ++i) shown.rates.push_back(terms_of(rates.row(i), names, constant));
    for (std::size_t r = 0; r < mode->guards.rows(); ++r)
      shown.guards.push_back(terms_of(mode->guards.row(r), names, constant));
  }
  return result;
}

}  // namespace setspice::analysis
