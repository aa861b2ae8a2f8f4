#include "pwa/layout.hpp"

#include <algorithm>
#include <stdexcept>

namespace setspice::pwa {

Layout::Layout(const Model& model) : columns_(model.variables, none), states_(model.states.size()) {
  for (const State& state : model.states) columns_[state.variable] = width_++;
  columns_[one] = width_++;
  for (const Drive& drive : model.drives) {
    for (std::size_t i = 0; i < drive.waveform.generator_size(); ++i) columns_[drive.first + i] = width_++;
  }
  moving_ = width_;
  for (const Law& law : model.laws) columns_[law.output] = width_++;
}

Matrix Layout::rows(const std::vector<Form>& forms) const {
  Matrix result(forms.size(), width_);
  for (std::size_t i = 0; i < forms.size(); ++i) {
    for (const Term& term : forms[i].terms()) {
      if (!is_known(term.variable)) throw std::logic_error("a row depends on a variable that was not solved");
      result(i, columns_[term.variable]) = term.factor.value();
    }
  }
  return result;
}

Clock::Clock(const Model& model) : model_(&model) {
  for (const Drive& drive : model.drives) cursors_.emplace_back(drive.waveform);
}

void Clock::move_to(double time, std::span<double> w) {
  w[0] = 1;
  next_break_ = infinity;
  std::size_t slot = 1;
  for (std::size_t i = 0; i < cursors_.size(); ++i) {
    const std::size_t size = model_->drives[i].waveform.generator_size();
    cursors_[i].move_to(time, w.subspan(slot, size));
    next_break_ = std::min(next_break_, cursors_[i].next_break());
    slot += size;
  }
}

void scale_drives(const Model& model, std::span<double> point) {
  std::size_t slot = model.states.size() + 1;
  for (const Drive& drive : model.drives) {
    for (std::size_t i = 0; i < drive.waveform.generator_size(); ++i)
      point[slot++] *= drive.scale ? point[*drive.scale] : 1;
  }
}

void advance_drives(const Model& model, double time, std::span<double> w) {
  std::size_t slot = 1;
  for (const Drive& drive : model.drives) {
    w[slot] += time * w[slot + 1];
    slot += 2;
    for (const Tone& tone : drive.waveform.tones) {
      const std::complex<double> phasor(w[slot + 1], w[slot]);
      const auto moved = phasor == 0.0 ? phasor : phasor * std::exp(time * std::complex(-tone.decay, tone.omega));
      w[slot++] = moved.imag();
      w[slot++] = moved.real();
    }
  }
}

Vector still_drives(const Model& model, Bias bias) {
  Vector w{1};
  for (const Drive& drive : model.drives) {
    w.push_back(bias == Bias::resting ? drive.resting : drive.waveform.initial_value());
    w.resize(w.size() + drive.waveform.generator_size() - 1);
  }
  return w;
}

Form derivative(const Model& model, const Form& form) {
  Form result;
  for (const State& state : model.states) {
    if (const Real factor = form.factor(state.variable); !factor.is_zero()) result += factor * state.rate;
  }
  for (const Drive& drive : model.drives) {
    Variable variable = drive.first;
    for (const Form& rate : drive.waveform.rates(drive.first)) result += form.factor(variable++) * rate;
  }
  return result;
}

}  // namespace setspice::pwa
