#pragma once

#include "analysis/tran/meter.hpp"
#include "mna/network.hpp"
#include "netlist/circuit/deck.hpp"

namespace setspice::analysis {

/// Collects the outputs that expressions need, and gives the gauges that read them.
class Instruments {
 public:
  explicit Instruments(const mna::Network& network) : network_(network) {}

  Gauge gauge(const pwa::Form& form);
  /// That of an expression with earlier measurements lacks its formula until they are taken.
  Gauge gauge(const netlist::Expr& expression);
  const std::vector<pwa::Form>& outputs() const { return outputs_; }

 private:
  const mna::Network& network_;
  std::vector<pwa::Form> outputs_;
};

/// Nothing for the kinds that give a time, a slope or a formula.
std::optional<Measurand::Kind> measurand_kind(netlist::Measure::Kind kind);

/// The `.meas` cards of a deck, which must outlive it.
class Measurements {
 public:
  using Taken = std::vector<std::pair<std::string, std::optional<double>>>;

  Measurements(const std::vector<netlist::Measure>& cards, Instruments& instruments);

  /// One that finds nothing within the run has no value, and a warning.
  Taken take(Trajectory& trajectory, Window run, netlist::Diagnostics& diagnostics) const;

 private:
  struct Prepared {
    const netlist::Measure* card;
    Gauge value;
    Gauge from;
    Gauge to;
    Gauge moment;
  };
  static std::optional<double> take_one(const Prepared& measure, Meter& meter, Window run, double end,
                                        const Taken& taken);

  std::vector<Prepared> prepared_;
};

}  // namespace setspice::analysis
