#pragma once

#include "analysis/reach/residual/error_gains.hpp"

namespace setspice::analysis {

/// What drives the error over a stretch of time.
struct Disturbance {
  double length = 0;   ///< at the centre of the box
  double stretch = 0;  ///< elsewhere it may differ by this share
  pwa::Vector inputs;  ///< as in ErrorGains
  /// The defect of the differential equations: the greatest size and the integral of one part in each mode, and the
  /// greatest size of the rest in each state.
  pwa::Vector peaks;
  pwa::Vector integrals;
  pwa::Vector other_defects;
  double energy_integral = 0;  ///< in the energy norm

  /// If time may run faster or slower by this share more.
  Disturbance faster_by(double share) const;
};

/// Bounds that hold throughout a stretch of time.
struct ErrorBounds {
  pwa::Vector modes;
  double energy = pwa::infinity;
  pwa::Vector rows;    ///< of the gains
  pwa::Vector powers;  ///< that the misfit of each passive curve may put in
};

/// An outer bound on how far the true states are from the approximation, for all unknowns.
///
/// It is the intersection of two sets. One is a complex zonotope (Adimoolam and Dang, 2016) in modal coordinates, which
/// knows that fast errors die and keeps directions. The other is a ball in the energy norm, which in a passive circuit
/// grows only by what is put in, whatever the tolerances and the diodes do.
class ErrorSet {
 public:
  /// No error.
  explicit ErrorSet(const BoxContext& context);

  /// Adds every multiple of a vector of states up to 1 in size.
  void add(pwa::Row generator);
  /// The same for a complex vector. The linear system acts on its two parts alike.
  void add(pwa::Row real, pwa::Row imag);
  void add_box(pwa::Row radii);
  /// e += direction * (row e)
  void shear(pwa::Row direction, pwa::Row row);
  /// The greatest |row e|. The row may go on past the states.
  double reach(pwa::Row row) const;
  double reach(pwa::Row real, pwa::Row imag) const;
  /// The greatest share of a state's size.
  double size() const;
  /// Whether the energy bounds it about as well as the modes do.
  bool is_bound_by_energy() const;

  /// Changes to the modal coordinates of these gains, which the functions below then use.
  void use(std::shared_ptr<const ErrorGains> gains);
  const ErrorGains& gains() const { return *gains_; }
  ErrorBounds bounds(pwa::Row inputs) const;
  /// Moves to the end of a stretch of time, and returns the bounds along it.
  ErrorBounds advance(const Disturbance& disturbance);

 private:
  class Comparison;

  pwa::Vector generator_sums() const;
  pwa::Vector mode_bounds() const;
  void set_rows(ErrorBounds& bounds, pwa::Row inputs) const;
  pwa::Vector amplitudes(const Disturbance& disturbance, const ErrorBounds& along) const;
  void bound_by_powers(const Disturbance& disturbance, double before, ErrorBounds& along) const;
  void scale_mode(std::size_t mode, std::complex<double> factor);
  void add_generator(pwa::Row real, pwa::Row imag);
  void release_discs();
  void reduce();
  void merge(pwa::Vector real, pwa::Vector imag);

  /// (row V) for a row over the states, as one column.
  pwa::ComplexMatrix modal_row(pwa::Row row) const;

  const BoxContext* context_;
  std::size_t n_;
  std::shared_ptr<const ErrorGains> gains_;
  pwa::ComplexMatrix generators_;  ///< as rows
  pwa::Vector discs_;              ///< a further radius in each mode
  bool keeps_directions_;
  double energy_;
};

/// The integral of exp(rate t) from 0 to `length`.
double exponential_integral(double rate, double length);

}  // namespace setspice::analysis
