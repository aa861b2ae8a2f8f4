#pragma once

#include "analysis/deck/results.hpp"
#include "analysis/tran/trajectory_measurer.hpp"
#include "mna/network.hpp"
#include "netlist/circuit/deck.hpp"

namespace setspice::analysis {

/// Collects the outputs that expressions need, and gives the output functions that read them.
class OutputCollector {
 public:
  explicit OutputCollector(const mna::Network& network) : network_(network) {}

  OutputFunction output_function(const pwa::Form& form);
  /// That of an expression with earlier measurements lacks its formula until they are taken.
  OutputFunction output_function(const netlist::Expr& expression);
  const std::vector<pwa::Form>& outputs() const { return outputs_; }

 private:
  const mna::Network& network_;
  std::vector<pwa::Form> outputs_;
};

/// Nothing for the kinds that give a time, a slope or a formula.
std::optional<MeasuredQuantity::Kind> measurand_kind(netlist::Measure::Kind kind);
Edge edge_of(const netlist::Moment& moment);

/// The `.meas` cards of a deck, which must outlive it.
class Measurements {
 public:
  using Taken = std::vector<std::pair<std::string, std::optional<double>>>;

  Measurements(const std::vector<netlist::Measure>& cards, OutputCollector& collector);

  /// One that finds nothing within the run has no value, and a warning.
  Taken take(Trajectory& trajectory, Window run, netlist::Diagnostics& diagnostics) const;

 private:
  struct Prepared {
    const netlist::Measure* card;
    OutputFunction value;
    OutputFunction from;
    OutputFunction to;
    OutputFunction moment;
  };
  static std::optional<double> take_one(const Prepared& measure, TrajectoryMeasurer& measurer, Window run, double end,
                                        const Taken& taken);

  std::vector<Prepared> prepared_;
};

/// The signal whose unit a measurement has, if any. `axis` is what its analysis sweeps.
std::string unit_signal_of(const netlist::Measure& card, const std::string& axis, std::span<const Measured> earlier);

/// The measurements that a formula names, and those that their values name, in their order.
std::vector<netlist::Measure> measures_behind(const netlist::Expr& formula, const std::vector<netlist::Measure>& cards);

/// `span` is what was searched: the run or the sweep.
void warn_of_no_value(const netlist::Measure& card, std::string_view span, netlist::Diagnostics& diagnostics);

}  // namespace setspice::analysis
