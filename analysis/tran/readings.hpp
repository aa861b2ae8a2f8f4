#pragma once

#include <optional>
#include <vector>

#include "analysis/tran/trajectory.hpp"
#include "pwa/taylor/formula.hpp"

namespace setspice::analysis {

/// A function of consecutive outputs of a system.
struct OutputFunction {
  std::optional<pwa::Formula> formula;  ///< without one, it is the first output itself
  std::size_t first = 0;
  std::size_t count = 0;

  static OutputFunction of_output(std::size_t output) { return {{}, output, 1}; }
  double operator()(pwa::Row outputs) const {
    return formula ? (*formula)(outputs.subspan(first, count)) : outputs[first];
  }
};

/// Values over strictly ascending times. At a jump, the value before has the time just below.
struct Waveforms {
  pwa::Vector time;
  std::vector<pwa::Vector> values;  ///< for each output function
};

/// From `from` on: each multiple of `step`, each event and each break of a drive.
Waveforms print(Trajectory& trajectory, const std::vector<OutputFunction>& output_functions, double from, double step,
                const Budget& budget);

/// The points of both, in order. Where they have the same time, the first counts.
Waveforms merged(const Waveforms& first, const Waveforms& second);

/// As many points as it takes to draw the output functions, whatever the step: they are straight to within the share
/// `tolerance` of their ranges. They are of the first outputs.
Waveforms draw(Trajectory& trajectory, const std::vector<OutputFunction>& output_functions, double from,
               double tolerance = 3e-3);

}  // namespace setspice::analysis
