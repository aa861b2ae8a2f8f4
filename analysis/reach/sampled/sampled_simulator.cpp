#include "analysis/reach/sampled/sampled_simulator.hpp"

#include <algorithm>

#include "pwa/sets/star_piece.hpp"

namespace setspice::analysis {

using namespace pwa;

namespace {

Vector inputs_at(const SampledSystem& system, const Matrix& choices, std::size_t step) {
  if (choices.rows() == 0)
    return system.inputs().state_at(StarPiece(system.inputs()).support(Vector(system.inputs().c.size())).unknowns);
  return system.inputs().state_at(choices.row(std::min(step, choices.rows() - 1)));
}

}  // namespace

void SampledSimulator::apply(const AffineMap& map, Row w) { map.apply({x_.data(), 1, x_.size()}, w); }

const SampledMode& SampledSimulator::locate(const SampledMode& from, const Substep& substep) {
  tried_.assign(1, &system_->in_phase(from, substep));
  for (std::size_t r = 0; r < tried_.back()->exits().size();) {
    const SampledMode& mode = *tried_.back();
    const AffineMap& watch = system_->watch(mode, substep, scratch_);
    const std::size_t row = system_->outputs() + r;
    const double excess = dot(watch.slope(row), x_) + watch.offset(row, substep.w);
    const double size = absolute_dot(watch.slope(row), x_) + watch.offset_size(row, substep.w);
    const bool leads_back = excess >= -1e-13 * size && std::ranges::count(tried_, system_->neighbour(mode, r)) > 0;
    const bool is_broken = leads_back               ? excess > 1e-9 * size
                           : mode.exits()[r].strict ? excess >= -1e-13 * size
                                                    : excess > 1e-13 * size;
    const SampledMode* next = is_broken ? system_->leave(tried_, r) : nullptr;
    if (next != nullptr) tried_.push_back(next);
    r = next != nullptr ? 0 : r + 1;
  }
  return *tried_.back();
}

const Matrix& SampledSimulator::run(const std::vector<Start>& starts, const Scenario& scenario, std::size_t last) {
  const SampledSystem& system = *system_;
  constexpr double unit = 1;
  x_ = starts[scenario.start].set.state_at(scenario.unknowns);
  lowest_ = highest_ = x_;
  x_.resize(padded(x_.size()));
  outputs_ = Matrix(last + 1, system.outputs());
  modes_.clear();
  const SampledMode* mode = &system.first_mode(scenario.segments);
  for (std::size_t i = 0; i <= system.schedule().first_substep(last); ++i) {
    const Substep substep = system.schedule().substep(i);
    if (!substep.jump.empty()) apply(system.state_jump(substep, scratch_), substep.jump);
    if (substep.is_sample && system.has_inputs()) {
      apply(system.clear_inputs(), {&unit, 1});
      const Vector push = system.input_gain() * inputs_at(system, scenario.choices, substep.step);
      for (std::size_t j = 0; j < push.size(); ++j) x_[j] += push[j];
    }
    if (substep.picks && is_finite(x_)) mode = &locate(*mode, substep);
    modes_.push_back(mode);
    if (substep.is_sample) {
      const AffineMap& watch = system.watch(*mode, substep, scratch_);
      for (std::size_t j = 0; j < system.outputs(); ++j)
        outputs_(substep.step, j) = dot(watch.slope(j), x_) + watch.offset(j, substep.w);
      for (std::size_t j = 0; j < lowest_.size(); ++j) {
        lowest_[j] = std::min(lowest_[j], x_[j]);
        highest_[j] = std::max(highest_[j], x_[j]);
      }
    }
    if (substep.step < last) apply(system.step(*mode, substep, scratch_), substep.w);
  }
  return outputs_;
}

Scenario SampledSimulator::pushed(const std::vector<Start>& starts, Scenario scenario, std::size_t output, double sign,
                                  std::size_t step) {
  const SampledSystem& system = *system_;
  const std::size_t end = system.schedule().first_substep(step);
  const StarPiece inputs(system.inputs());
  const Matrix gain = system.input_gain().transposed();
  Vector slope = scaled(sign, system.watch(*modes_[end], system.schedule().substep(end), scratch_).slope(output));
  scenario.choices = Matrix(system.has_inputs() ? step + 1 : 0, system.inputs().dimension());
  for (std::size_t i = end + 1; i-- > 0;) {
    const Substep substep = system.schedule().substep(i);
    if (i < end) slope = system.step(*modes_[i], substep, scratch_).pull_back(slope);
    if (substep.is_sample && system.has_inputs()) {
      std::ranges::copy(inputs.support(gain * slope).unknowns, scenario.choices.row(substep.step).begin());
      slope = system.clear_inputs().pull_back(slope);
    }
    if (!substep.jump.empty()) slope = system.state_jump(substep, scratch_).pull_back(slope);
    if (const double size = max_norm(slope); size > 0 && (size < 1e-100 || size > 1e100))
      slope = scaled(1 / size, slope);
  }
  scenario.unknowns = StarPiece(starts[scenario.start].set).support(slope).unknowns;
  return scenario;
}

}  // namespace setspice::analysis
