#pragma once

#include <vector>

#include "pwa/model.hpp"

namespace setspice::pwa {

/// The order of the known variables in a point [x; w; p]: the states x, the drives' generators w, which begin with the
/// constant 1, and the outputs p of the smooth laws. Within a mode, every other variable is a row times the point.
class Layout {
 public:
  explicit Layout(const Model& model);

  std::size_t states() const { return states_; }
  /// The length of w.
  std::size_t drives() const { return moving_ - states_; }
  /// The length of [x; w], the part that has rates.
  std::size_t moving() const { return moving_; }
  std::size_t width() const { return width_; }

  bool is_known(Variable variable) const { return variable < columns_.size() && columns_[variable] != none; }
  std::size_t column(Variable variable) const { return columns_[variable]; }

  /// Forms of known variables, as rows.
  Matrix rows(const std::vector<Form>& forms) const;

 private:
  static constexpr std::size_t none = ~std::size_t{0};
  std::vector<std::size_t> columns_;
  std::size_t states_ = 0;
  std::size_t moving_ = 0;
  std::size_t width_ = 0;
};

/// The vector w of all drives over time.
class Clock {
 public:
  explicit Clock(const Model& model);

  /// Writes w as it is just after `time`, which never decreases.
  void move_to(double time, std::span<double> w);
  double next_break() const { return next_break_; }

 private:
  const Model* model_;
  std::vector<WaveformCursor> cursors_;
  double next_break_ = 0;
};

/// Multiplies the drives of a point by their tolerances, which are among its states.
void scale_drives(const Model& model, std::span<double> point);

/// Moves w on by a time in which no drive has a break.
void advance_drives(const Model& model, double time, std::span<double> w);

/// Which values the drives are held at for a DC solution.
enum class Bias { resting, initial };

/// The vector w of drives that stand still.
Vector still_drives(const Model& model, Bias bias);

/// The time derivative of a form of states and drives.
Form derivative(const Model& model, const Form& form);

}  // namespace setspice::pwa
