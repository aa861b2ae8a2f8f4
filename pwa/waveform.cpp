#include "pwa/waveform.hpp"

#include <algorithm>
#include <cmath>

namespace setspice::pwa {

Form Waveform::value(Variable first) const {
  Form sum = Form::of(first);
  for (std::size_t i = 0; i < tones.size(); ++i) sum += Form::of(first + 2 + 2 * i);
  return sum;
}

std::vector<Form> Waveform::rates(Variable first) const {
  std::vector<Form> result{Form::of(first + 1), Form{}};
  for (const Tone& tone : tones) {
    const Form sine = Form::of(first + result.size());
    const Form cosine = Form::of(first + result.size() + 1);
    result.push_back(tone.omega * cosine - tone.decay * sine);
    result.push_back(-tone.omega * sine - tone.decay * cosine);
  }
  return result;
}

std::vector<double> Waveform::jumps(double stop) const {
  constexpr std::size_t most_breaks = 100'000;
  std::vector<double> generator(generator_size());
  WaveformCursor cursor(*this);
  const auto value_at = [&](double time) {
    cursor.move_to(time, generator);
    double sum = 0;
    for (std::size_t i = 0; i < generator.size(); i += 2) sum += generator[i];
    return sum;
  };
  double size = 0;
  for (const Corner& corner : corners) size = std::max(size, std::abs(corner.value));
  for (const Tone& tone : tones) size = std::max(size, std::abs(tone.amplitude));

  std::vector<double> times;
  if (std::abs(value_at(0) - initial_value()) > 1e-9 * size) times.push_back(0);
  for (std::size_t count = 0; cursor.next_break() <= stop; ++count) {
    if (count == most_breaks + corners.size()) {
      if (times.size() > 1) times.push_back(infinity);
      break;
    }
    const double time = cursor.next_break();
    const double moment = 2e-15 * time;  // more than the cursor takes for rounding
    const double before = value_at(time - moment);
    const double slope = std::abs(generator[1]);
    const double change = std::abs(value_at(time) - before);
    if (change > 1e-7 * size + 2 * moment * (slope + std::abs(generator[1]))) times.push_back(time);
  }
  return times;
}

double Waveform::initial_value() const {
  // As in SPICE, a jump at time 0 comes after the operating point.
  std::vector<double> generator(generator_size());
  WaveformCursor(*this).move_to(0, generator);
  double sum = corners.front().time == 0 ? corners.front().value : generator[0];
  for (std::size_t i = 2; i < generator.size(); i += 2) sum += generator[i];
  return sum;
}

/// Past the last corner, its time is infinite.
Corner WaveformCursor::corner(std::size_t index) const {
  const Waveform& w = *waveform_;
  if (index < w.corners.size()) return w.corners[index];
  const std::size_t length = w.corners.size() - w.repeat_from;
  const std::size_t cycle = (index - w.repeat_from) / length;
  if (static_cast<double>(cycle) >= w.cycles) return {infinity, 0};
  const Corner& model = w.corners[w.repeat_from + (index - w.repeat_from) % length];
  return {model.time + static_cast<double>(cycle) * w.period, model.value};
}

void WaveformCursor::move_to(double time, std::span<double> generator) {
  const double reach = time * (1 + 4e-16);  // corners that only rounding keeps apart are passed together
  while (corner(passed_).time <= reach) ++passed_;
  const Corner next = corner(passed_);
  next_break_ = next.time;
  if (passed_ == 0) {
    generator[0] = next.value;
    generator[1] = 0;
  } else {
    const Corner last = corner(passed_ - 1);
    generator[1] = next.time == infinity ? waveform_->final_slope : (next.value - last.value) / (next.time - last.time);
    generator[0] = last.value + generator[1] * std::max(0.0, time - last.time);
  }
  std::size_t slot = 2;
  for (const Tone& tone : waveform_->tones) {
    const bool sounds = tone.start <= reach && reach < tone.stop;
    const double s = time - tone.start;
    const double size = sounds ? tone.amplitude * std::exp(-tone.decay * s) : 0;
    generator[slot++] = size * std::sin(tone.omega * s + tone.phase);
    generator[slot++] = size * std::cos(tone.omega * s + tone.phase);
    if (reach < tone.stop) next_break_ = std::min(next_break_, sounds ? tone.stop : tone.start);
  }
}

}  // namespace setspice::pwa
