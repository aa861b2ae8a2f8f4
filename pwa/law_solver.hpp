#pragma once

#include <memory>
#include <optional>
#include <span>

#include "pwa/system.hpp"

namespace setspice::pwa {

/// The values of all smooth laws, and their derivatives by all arguments, one law's after the other's.
struct Tangent {
  Vector values;
  Matrix slopes;
};

Tangent tangent_at(const std::vector<Law>& laws, Row arguments);

/// The arguments of all laws, from the values of the first variables. The others are taken as 0.
Vector arguments_at(const Model& model, Row variables);

/// Shortens Newton's step from `from` to `to` where it would run far up an exponential. True if it did.
bool limit_junctions(const std::vector<Law>& laws, Row from, std::span<double> to);

/// Finds the outputs p of the smooth laws at a point: p = f(a), where the arguments a = C [x; w] + D p.
class LawSolver {
 public:
  explicit LawSolver(const System& system);

  /// Writes p into the point, by Newton's method from the last solution. False if there is none to be found.
  bool complete(const Mode& mode, std::span<double> point);

  /// The derivative of `rows` times the point by the states, at the point that was completed last.
  std::optional<Matrix> jacobian(const Mode& mode, const Matrix& rows) const;

  /// Sets where the next search starts.
  void guess(Vector arguments) { arguments_ = std::move(arguments); }
  /// At the point that was completed last.
  const Vector& arguments() const { return arguments_; }

 private:
  class Compiled;

  bool iterate(const Matrix& feedback, Row base, Vector& arguments, Vector& outputs) const;

  const System* system_;
  std::shared_ptr<const Compiled> compiled_;
  Vector arguments_;
};

}  // namespace setspice::pwa
