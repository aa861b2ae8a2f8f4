#pragma once

#include "analysis/reach/modes/unknowns.hpp"

namespace setspice::analysis {

/// A model near an equilibrium, for a box of tolerances. Its unknowns are z in a cube along some axes, and then t in a
/// cube for the tolerances: x = centre + axes z + drift t.
class LocalModel {
 public:
  /// Every mode that a part of it is in. Each sees all of it.
  struct Survey {
    Unknowns unknowns;
    pwa::NoiseSymbols symbols;
    std::vector<ModeView> views;
  };

  /// By Newton's method from `states`, which has the middle of the box. The mode cache must outlive it.
  static std::optional<LocalModel> find(ModeCache& mode_cache, pwa::Vector states, pwa::Segments segments,
                                        pwa::Vector radii);

  ModeCache& mode_cache() const { return *mode_cache_; }
  /// All states.
  const pwa::Vector& centre() const { return centre_; }
  const pwa::Vector& radii() const { return radii_; }
  const pwa::Matrix& drift() const { return drift_; }
  const pwa::Matrix& jacobian() const { return jacobian_; }
  const pwa::Segments& segments() const { return segments_; }
  /// Rows over all states that give the distance from the drifting equilibrium, without what the inputs make jump.
  pwa::Matrix offsets() const;

  /// Nothing if the laws have no enclosure, or the rates may jump.
  /// The set may be moved by a `shift` of the dynamic states.
  std::optional<Survey> survey(const pwa::Matrix& axes, const pwa::InitialSet& inputs, pwa::Row shift = {}) const;
  /// The change of the rates, for a change of the states by `axes` times new symbols. Those start at the column
  /// `symbols.next()`.
  std::optional<pwa::TaylorModels> variation(const ModeView& view, const pwa::Matrix& axes,
                                             pwa::NoiseSymbols& symbols) const;

  /// The outputs from `first` on at the equilibrium, for all the tolerances, by Krawczyk's operator.
  std::optional<std::vector<pwa::Interval>> outputs(std::size_t first) const;

 private:
  LocalModel(ModeCache& mode_cache, pwa::Vector states, pwa::Segments segments, pwa::Vector radii);

  pwa::InitialSet resting_inputs() const;
  std::optional<Survey> survey(Unknowns unknowns, pwa::TaylorModels states, std::size_t columns) const;
  /// The size of the step, as a share of the states'.
  std::optional<double> newton_step();

  ModeCache* mode_cache_;
  std::size_t n_;
  pwa::Vector centre_;
  pwa::Segments segments_;
  pwa::Vector radii_;
  pwa::Matrix drift_;
  pwa::Matrix jacobian_;
};

}  // namespace setspice::analysis
