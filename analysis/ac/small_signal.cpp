#include "analysis/ac/small_signal.hpp"

#include <numbers>

namespace setspice::analysis {

using namespace pwa;

SmallSignal::SmallSignal(const SparseEquations& equations, const Stimuli& stimuli, const RestPoint& rest,
                         bool is_for_sweep)
    : values_(equations.values<Complex>(rest.segments, port_slopes(equations, rest.variables), 1,
                                        {0, 2 * std::numbers::pi})),
      right_(equations.size()),
      lu_(equations.pattern()) {
  for (const auto& [equation, phasor] : stimuli) right_[SparseEquations::row_of_equation(equation)] += phasor;
  if (is_for_sweep) pencil_.emplace(equations.entries(), values_, right_);
}

const std::vector<Complex>& SmallSignal::at(double frequency) {
  if (pencil_) {
    if (!pencil_->solve(frequency, phasors_)) phasors_.clear();
    return phasors_;
  }
  std::vector<Complex> values = values_;
  for (Complex& value : values) value.imag(frequency * value.imag());
  phasors_ = lu_.factor(values) ? right_ : std::vector<Complex>{};
  lu_.solve(phasors_);
  return phasors_;
}

}  // namespace setspice::analysis
