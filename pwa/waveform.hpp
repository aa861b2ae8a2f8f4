#pragma once

#include <span>
#include <vector>

#include "pwa/linear/form.hpp"
#include "pwa/linear/interval.hpp"

namespace setspice::pwa {

struct Corner {
  double time = 0;
  double value = 0;
};

/// amplitude * exp(-decay s) * sin(omega s + phase) with s = t - start, from `start` until `stop`, and 0 otherwise.
struct Tone {
  double start = 0;
  double stop = infinity;
  double amplitude = 0;
  double decay = 0;
  double omega = 0;
  double phase = 0;
};

/// A known function of time: a polyline plus tones. Between breaks it solves a linear differential equation in its
/// generator, the vector (level, slope, then each tone's sine and cosine part), so it is followed in closed form.
struct Waveform {
  std::vector<Corner> corners{{}};  ///< times never descend; a repeated time is a jump
  double final_slope = 0;
  std::size_t repeat_from = 0;  ///< the corners from here on come `cycles` times, each `period` later
  double period = 0;
  double cycles = 1;
  std::vector<Tone> tones;

  std::size_t generator_size() const { return 2 + 2 * tones.size(); }
  /// The value, where the generator is the variables from `first` on.
  Form value(Variable first) const;
  /// The time derivative of each variable of the generator.
  std::vector<Form> rates(Variable first) const;
  double initial_value() const;
  /// The times up to `stop` at which it jumps. After very many, the last is infinite, and stands for all that follow.
  std::vector<double> jumps(double stop) const;
};

/// Walks along a waveform from break to break. It counts corners, so rounding cannot make it skip or repeat one.
class WaveformCursor {
 public:
  explicit WaveformCursor(const Waveform& waveform) : waveform_(&waveform) {}

  /// Passes every break up to `time`, which never decreases, and writes the generator as it is just after `time`.
  void move_to(double time, std::span<double> generator);
  double next_break() const { return next_break_; }

 private:
  Corner corner(std::size_t index) const;

  const Waveform* waveform_;
  std::size_t passed_ = 0;
  double next_break_ = 0;
};

}  // namespace setspice::pwa
