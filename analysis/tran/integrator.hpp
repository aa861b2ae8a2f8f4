#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/runtime/budget.hpp"
#include "pwa/system.hpp"

namespace setspice::analysis {

/// A part of a trajectory in one mode, with no break of a drive.
struct Arc {
  double start = 0;
  double end = 0;
  const pwa::Mode* mode = nullptr;
  std::size_t record = 0;            ///< where its integrator keeps what it needs to go over it again
  std::optional<std::size_t> guard;  ///< of its mode, at which it ends
};

/// A guard counts as crossed when it is this share of the size of its terms above 0.
inline constexpr double crossing_tolerance = 8e-15;

/// Follows the equations of one mode at a time, and afterwards gives the point at any time of an arc.
class Integrator {
 public:
  virtual ~Integrator() = default;

  struct Outcome {
    std::optional<std::size_t> guard;  ///< the one that was crossed
    std::string failure;               ///< why the arc could not go on
  };

  /// Moves the point along the arc, which is cut short at the first guard if `watch` is set.
  virtual Outcome follow(Arc& arc, std::span<double> point, bool watch, const Budget& budget) = 0;
  /// Writes the outputs of the smooth laws into the point. False if they have no value there.
  virtual bool complete(const pwa::Mode& mode, std::span<double> point) = 0;

  /// Sets the arguments of the smooth laws from which the next search starts.
  virtual void guess(pwa::Row /*arguments*/) {}

  /// It is quickest for ascending times.
  virtual void evaluate(const Arc& arc, double time, std::span<double> point) = 0;
  /// Appends times within the arc between which the outputs are straight to within their tolerances.
  virtual void subdivide(const Arc& arc, pwa::Row tolerances, std::size_t most, pwa::Vector& times) = 0;
};

/// For a model without smooth laws: each mode in closed form. Times that are `pace` apart are evaluated most quickly.
std::unique_ptr<Integrator> make_closed_form(const pwa::System& system, double stop, double pace);

/// For a discrete model.
std::unique_ptr<Integrator> make_stepping(const pwa::System& system);

/// For any model: backward differentiation formulas, by CVODE.
std::unique_ptr<Integrator> make_stiff_solver(const pwa::System& system, double stop, double pace);

}  // namespace setspice::analysis
