// .dc and .ac, at nominal values.

#include <fmt/core.h>

#include <algorithm>

#include "analysis/deck/measurements.hpp"
#include "analysis/deck/swept_circuit.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using netlist::Simulation;

class SweepAnswer {
 public:
  SweepAnswer(const Binding& binding, Simulation kind, const std::vector<netlist::Sweep>& sweeps,
              netlist::Position position)
      : binding_(binding),
        circuit_(binding, kind, sweeps, false, position),
        measures_(circuit_.measures()),
        shown_(circuit_.shown(false)),
        result_{kind} {
    for (const netlist::Probe& probe : shown_) {
      result_.signals.push_back(probe.name);
      signals_.push_back(circuit_.quantity(probe.value));
    }
    result_.values.resize(signals_.size());
  }

  AnalysisResult dc() {
    const auto& swept = circuit_.swept();
    result_.axis = circuit_.axes().front();
    result_.outer.assign(circuit_.axes().begin() + 1, circuit_.axes().end());
    result_.run_length = std::exchange(result_.axis.points, {}).size();
    std::size_t runs = 1;
    for (SweptAxis& axis : result_.outer) runs *= std::exchange(axis.points, {}).size();
    require_memory(runs * result_.run_length, measures_.empty() ? 0 : result_.run_length * circuit_.equations().size());
    Vector parameters = circuit_.nominal_parameters();
    RestPoint rest = RestSolver(circuit_.equations()).guess_from(circuit_.guess());
    for (std::size_t run = 0; run < runs && !binding_.budget().is_spent(); ++run) {
      for (std::size_t digits = run, s = 1; s < swept.size(); digits /= swept[s++].second.size())
        parameters[swept[s].first] = swept[s].second[digits % swept[s].second.size()];
      const RestStep step =
          parameter_step(circuit_.equations(), parameters, swept[0].first, circuit_.observables(), binding_.budget());
      const SweptValues values =
          sweep_rest(swept[0].second, step, rest, run == 0 && !measures_.empty(), binding_.budget());
      append(values, "no DC solution was found", "the circuit may have none there; .op tells");
      for (std::size_t s = 1; s < swept.size(); ++s)
        result_.outer[s - 1].points.resize(result_.axis.points.size(), parameters[swept[s].first]);
      if (run == 0) measure(values);
    }
    return finish(runs * result_.run_length);
  }

  AnalysisResult ac(const netlist::AcCard& card, netlist::Position position) {
    const SparseEquations& equations = circuit_.equations();
    const std::vector<std::pair<std::size_t, std::size_t>> parts = add_phasors();
    require_memory(card.frequencies.size(), 0);
    result_.axis = {"frequency", "Hz", card.is_logarithmic};
    result_.run_length = card.frequencies.size();
    RestSolver solver(equations);
    std::optional<RestPoint> rest = solver.guess_from(circuit_.guess());
    if (!equations.model().selectors.empty() || equations.has_nonlinear_laws())
      rest = solver.any({}, *rest, binding_.budget());
    if (!rest)
      circuit_.fail("no DC operating point was found for .ac to start from",
                    "a source may be across an inductor; .op tells more");
    const SweptValues values = sweep_frequency(card.frequencies, equations, circuit_.stamps().stimuli, *rest,
                                               circuit_.observables(), {}, binding_.budget());
    append(values, "the equations are singular",
           "a resonance without losses may lie just there, or a node is held by nothing");
    for (std::size_t p = 0; p < parts.size(); ++p) {
      for (std::size_t k = 0; k < values.values.rows(); ++k)
        result_.phasors[p].second.emplace_back(values.values(k, parts[p].first), values.values(k, parts[p].second));
    }
    for (std::size_t i = 0; i < shown_.size(); ++i) {
      if (shown_[i].position.file != nullptr && !result_.values[i].empty() &&
          std::ranges::max(result_.values[i]) == -infinity)
        binding_.diagnostics().warn(position,
                                    fmt::format("the response is zero, so {} has no value in dB", shown_[i].name),
                                    "no AC source reaches it; a stage may be saturated or cut off");
    }
    measure(values);
    return finish(card.frequencies.size());
  }

 private:
  void require_memory(std::size_t points, std::size_t more) const {
    binding_.budget().require(8 * static_cast<double>(3 * points * (circuit_.observables().size() + 1) + more),
                              "the printed signals");
  }

  /// The rawfile has each phasor of which a part is shown.
  std::vector<std::pair<std::size_t, std::size_t>> add_phasors() {
    std::vector<std::pair<std::size_t, std::size_t>> parts;
    std::set<std::string> known;
    for (const netlist::Probe& probe : shown_) {
      std::set<std::string> names;
      collect_signals(probe.value, names);
      for (const std::string& name : names) {
        const std::string inner = name.substr(name.find('(') + 1, name.size() - name.find('(') - 2);
        const std::string spelling =
            inner.find('(') != std::string::npos ? inner : fmt::format("{}({})", name[0], inner);
        if (!known.insert(spelling).second) continue;
        result_.phasors.emplace_back(spelling, std::vector<Complex>{});
        parts.push_back(circuit_.parts_of(circuit_.phasor_parts().at(name)));
      }
    }
    return parts;
  }

  void append(const SweptValues& swept, std::string_view fault, const std::string& hint) {
    if (!swept.is_complete() && !binding_.budget().is_spent())
      circuit_.fail(fmt::format("{} with {} at {:g}", fault, result_.axis.name, swept.points[swept.values.rows()]),
                    hint);
    for (std::size_t k = 0; k < swept.values.rows(); ++k) {
      result_.axis.points.push_back(swept.points[k]);
      for (std::size_t i = 0; i < signals_.size(); ++i) result_.values[i].push_back(signals_[i](swept.values.row(k)));
    }
  }

  void measure(const SweptValues& swept) {
    SweepMeasurer measurer(swept, circuit_.observables());
    for (std::size_t m = 0; m < measures_.size(); ++m) {
      const netlist::Measure& card = circuit_.questions().measures[m];
      const double value = measurer.take(measures_[m]).value;
      const bool has_value = swept.is_complete() && std::isfinite(value);
      result_.measures.emplace_back(card.name, has_value ? std::optional(value) : std::nullopt);
      if (!has_value) warn_of_no_value(card, "sweep", binding_.diagnostics());
      if (card.kind == netlist::Measure::Kind::margin) check_loop_sign(card, measures_[m], swept);
    }
  }

  /// At low frequencies a loop gain's phase is 90 degrees for each 20 dB per decade of its slope (Bode).
  void check_loop_sign(const netlist::Measure& card, const SweepMeasure& measure, const SweptValues& swept) const {
    if (!measure.moment || swept.values.rows() < 2 || !(swept.points[0] > 0)) return;
    const bool is_of_phase = card.value.op() == netlist::Expr::Op::signal;
    const auto gain_at = [&](std::size_t k) {
      return is_of_phase ? measure.moment->difference(swept.values.row(k)) : -measure.value(swept.values.row(k));
    };
    const double margin = (is_of_phase ? measure.value : measure.moment->difference)(swept.values.row(0));
    const double slope = (gain_at(1) - gain_at(0)) / std::log10(swept.points[1] / swept.points[0]);
    if (std::abs(std::remainder(margin - 90 * slope / 20, 360)) < 45)
      binding_.diagnostics().warn(
          card.position,
          fmt::format("the loop gain of {} is negative at low frequencies, so its margin is off by 180 degrees",
                      card.name),
          "if the feedback is negative, put a minus sign in front of the loop gain, or take one away");
  }

  AnalysisResult finish(std::size_t points) {
    return {{}, result_.axis.points.size() < points ? binding_.budget().reason() : "", std::move(result_)};
  }

  const Binding& binding_;
  SweptCircuit circuit_;
  std::vector<SweepMeasure> measures_;
  std::vector<netlist::Probe> shown_;
  std::vector<SweptQuantity> signals_;
  SweepResult result_;
};

}  // namespace

AnalysisResult answer(Binding& binding, const netlist::DcCard& card, netlist::Position position, Results& /*results*/) {
  return SweepAnswer(binding, Simulation::dc, card.sweeps, position).dc();
}

AnalysisResult answer(Binding& binding, const netlist::AcCard& card, netlist::Position position, Results& /*results*/) {
  return SweepAnswer(binding, Simulation::ac, {}, position).ac(card, position);
}

}  // namespace setspice::analysis
