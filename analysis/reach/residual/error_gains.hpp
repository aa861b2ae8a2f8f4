#pragma once

#include "analysis/reach/residual/phase_feedback.hpp"

namespace setspice::analysis {

/// The error of an approximation obeys a linear system, whose slopes are those of chords of the laws. These are outer
/// bounds on that system, for any slopes within a box, which may vary in time.
///
/// In modal coordinates, y_i' = (rate_i + a number within spread_i) y_i + the rest, and
/// |y_i|' <= growth_i |y_i| + (coupling |y|)_i + (modal_inputs u)_i. The inputs u are how far the approximation is
/// from each law: first in each channel's argument, or for a curve in its value along the load line, and then in each
/// law's value.
///
/// Each slope moves every matrix along a line, so the matrices at the corners of the box hold all others in their hull.
/// The widest slopes are taken so. The rest are taken at their centres, and what they add is fed back as an input.
struct ErrorGains {
  pwa::ModalBasis basis;
  std::vector<pwa::Interval> slopes;  ///< of each channel
  pwa::Vector impedances;
  std::vector<std::size_t> wide;  ///< the channels that make the corners
  std::vector<std::complex<double>> rate;
  pwa::Vector spread;
  pwa::Vector corner_spread;  ///< the part of that which the wide slopes make
  pwa::Vector growth;
  pwa::Matrix coupling;
  pwa::Matrix modal_inputs;
  /// What stays above the diagonal at the mean of the corners, and the coupling without it.
  pwa::ComplexMatrix mean_coupling;
  pwa::Matrix loose_coupling;

  /// The same system with the narrow slopes left open. What each law then puts in, and each state's defect, acts along
  /// a row of `directions`, to within `direction_spread`.
  pwa::Vector open_growth;
  pwa::Matrix open_coupling;  ///< without the mean one
  pwa::ComplexMatrix directions;
  pwa::Matrix direction_sizes;
  pwa::Matrix direction_spread;
  pwa::Vector narrow_radii;  ///< of each channel's slope
  pwa::Vector input_gains;   ///< from each channel's input to its law's value, at most

  /// The errors in each channel's argument, in its slope times that, and in each observed row are at most
  /// min(by_mode |y|, by_energy * the energy norm) + by_input u.
  pwa::Matrix by_mode;
  pwa::Vector by_energy;
  pwa::Matrix by_input;
  pwa::Vector phase_by_mode;  ///< likewise for the row of a phase feedback

  pwa::Matrix energy_inputs;  ///< the energy norm grows by the length of this times u
  pwa::Vector mode_by_energy;
  pwa::Vector energy_by_mode;
};

/// Keeps the gains of one box of unknowns. Slopes are rounded outwards, so that those of one cycle serve the next.
class GainCache {
 public:
  explicit GainCache(const BoxContext& context) : context_(context) {}

  struct Entry {
    std::vector<pwa::Interval> slopes;
    std::shared_ptr<const ErrorGains> gains;  ///< null if some slopes may leave the laws' loop without a solution
  };
  /// The impedances and the slopes are of each channel; slopes count from its floor. The modes are those that `horizon`
  /// tells apart.
  Entry at(const LinearPart& part, pwa::Row impedances, std::vector<pwa::Interval> slopes, double horizon,
           const std::optional<PhaseFeedback>& phase = {});

  double work() const { return work_; }

 private:
  const BoxContext& context_;

  std::map<std::pair<const LinearPart*, pwa::Vector>, std::shared_ptr<const ErrorGains>> known_;
  double work_ = 0;
};

}  // namespace setspice::analysis
