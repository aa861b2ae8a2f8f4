#pragma once

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// The networks of a deck for a sampled analysis: as written, and with its smooth laws fitted where it needs them.
class Fitting {
 public:
  /// Trial transients up to `stop` tell where that is. With `has_equilibria`, the DC solutions count too.
  /// Without `fits`, the laws stay as they are.
  Fitting(Binding& binding, double stop, bool has_equilibria, bool fits);

  const netlist::Deck& deck() const { return deck_; }
  const mna::Network& exact() const { return exact_; }
  const mna::Network& fitted() const { return fitted_ ? *fitted_ : exact_; }

  /// The laws' arguments that can be bounded, which are the linear ones.
  std::vector<netlist::Expr> arguments() const;
  /// Given their bounds, as the outputs from `first` on, fits again where a law was used beyond its chords. False if
  /// there was no need, or no gain.
  bool widen(const Bands& bands, std::size_t first);
  /// The elements whose laws were used beyond their chords, as `widen` last saw.
  const std::vector<std::string>& exceeded() const { return exceeded_; }
  /// Warns of each fit, and describes it.
  std::vector<FitNote> report() const;

 private:
  void fit();

  Binding& binding_;
  const netlist::Deck& deck_;
  mna::Network exact_;
  std::optional<mna::Network> fitted_;
  std::vector<mna::FitRequest> requests_;
  std::vector<std::string> exceeded_;
  std::size_t widenings_ = 0;
};

}  // namespace setspice::analysis
