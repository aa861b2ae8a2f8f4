#pragma once

#include "analysis/orbit/orbit.hpp"
#include "analysis/reach/residual/enclosure.hpp"

namespace setspice::analysis {

/// For each value of the unknowns, a periodic orbit.
struct EnclosedOrbit {
  PolynomialStart start;  ///< holds the start of each; with trouble, it is only a guess
  pwa::Vector period;     ///< a polynomial of the unknowns
  double period_error = 0;
  std::string trouble;     ///< why they are not proved to exist
  bool is_stable = false;  ///< proved, if that was asked for
  /// For each unknown, how much it changes the map over one period, beside what that map contracts.
  pwa::Vector spreads;
  bool is_too_spread = false;  ///< that is the trouble
  double work = 0;

  /// An outer bound.
  pwa::Interval period_range(const pwa::Monomials& monomials) const;
};

/// Proves that each value of a box of tolerances has a periodic orbit near `centre`, the one of its middle.
///
/// The starts x(z) + u, for u in a small box, are enclosed over one period, and miss themselves by F(z, u). With the
/// centre's shooting matrix K, the map u - F / K is continuous. If it takes the box into itself, it has a fixed point
/// there (Brouwer), at which F is 0: this is Krawczyk's test. Until then, Newton's method improves the polynomial x(z).
///
/// `problem` has the monomials of the tolerances, and `constants` are those as polynomials.
EnclosedOrbit enclose_orbit(const ResidualProblem& problem, const std::vector<pwa::Vector>& constants,
                            const Orbit& centre, const pwa::Segments& segments, bool proves_stability,
                            const Budget& budget);

}  // namespace setspice::analysis
