#pragma once

#include <memory>

#include "analysis/reach/residual/charge_states.hpp"
#include "analysis/reach/residual/composed_law.hpp"
#include "analysis/reach/residual/curve.hpp"
#include "pwa/system.hpp"

namespace setspice::analysis {

/// A law of a FeedbackForm. Each of its arguments that may vary in time is a channel: an error there comes back
/// through the law, times a slope.
struct FeedbackLaw {
  /// A scaling law is (numerator / denominator - nominal) times its one channel.
  struct Scaling {
    pwa::Formula numerator;
    pwa::Formula denominator;
    double nominal = 0;
  };

  const pwa::Law* law = nullptr;
  std::size_t first_argument = 0;  ///< among the rows of a mode's arguments
  std::vector<std::size_t> channels;
  std::optional<Scaling> scaling;
  std::optional<Curve> curve;
  bool is_port = false;  ///< in a passive circuit, the curve is the current of an element over its voltage
  std::optional<ComposedLaw> composed;  ///< if it is neither
};

struct Channel {
  std::size_t law = 0;
  std::size_t argument = 0;  ///< among the rows of a mode's arguments
  double floor = 0;          ///< slopes are counted from this one
};

/// The rows of one mode, over a point as in pwa::Layout.
struct LinearPart {
  const pwa::Mode* mode = nullptr;
  pwa::Matrix rates;     ///< of the dynamic states
  pwa::Matrix channels;  ///< their arguments
  /// The outputs, the guards, the rates of the guards, and those of the states. A guard with a law in it has a rate of
  /// 0.
  pwa::Matrix observed;
  pwa::Matrix energy_roots;  ///< over the dynamic states; it has no rows unless the mode is passive

  std::size_t guards() const { return mode->guards.rows(); }
  /// Places among the observed rows.
  std::size_t first_rate() const { return observed.rows() - rates.rows(); }
  std::size_t guard_rate(std::size_t guard) const { return first_rate() - guards() + guard; }
  std::size_t guard(std::size_t guard) const { return guard_rate(guard) - guards(); }
};

/// The rows of a LinearPart when each law is its slopes times its channels, plus a rest v. The columns of the laws
/// then stand for v.
struct ClosedLoop {
  pwa::Matrix laws;  ///< their outputs
  int orientation = 0;

  /// It has no orientation if the loop has no single solution.
  ClosedLoop(const LinearPart& part, const std::vector<Channel>& channels, std::size_t first_law, pwa::Row slopes);
  pwa::Matrix operator()(const pwa::Matrix& rows) const;
};

/// A model as a linear network with static laws in feedback around it (Lur'e's form). Continuous piecewise-linear
/// curves become laws too, so the only selectors that are left are switches.
class FeedbackForm {
 public:
  /// Whether its states must be the model's own, or only its outputs.
  enum class States { own, any };

  FeedbackForm(const pwa::System& original, const std::vector<pwa::Form>& outputs, States states = States::own);
  FeedbackForm(const FeedbackForm&) = delete;
  FeedbackForm& operator=(const FeedbackForm&) = delete;
  ~FeedbackForm() = default;

  const pwa::Model& model() const { return model_; }
  const pwa::System& system() const { return *system_; }
  std::size_t states() const { return states_; }
  std::size_t outputs() const { return outputs_; }
  /// The column of the first law in a point.
  std::size_t first_law() const { return system_->layout().moving(); }
  const std::vector<FeedbackLaw>& laws() const { return laws_; }
  const std::vector<Channel>& channels() const { return channels_; }
  const std::vector<ChargeState>& charge_states() const { return charge_states_; }
  /// Whether all laws are scaling laws.
  bool is_linear() const;
  /// Whether one of them has a channel.
  bool has_composed_laws() const;
  /// For each term of the energy, its scaling law.
  const std::vector<std::optional<std::size_t>>& energy_laws() const { return energy_laws_; }

  /// Whether a switch may be in several segments at one state.
  bool remembers(std::size_t selector) const { return remembered_[selector]; }
  bool has_memory() const { return std::ranges::count(remembered_, true) > 0; }
  /// Of the switches, from the segments of the original model.
  pwa::Segments switches_of(const pwa::Segments& segments) const;
  /// Null if the segments have no single solution. Any thread may call it.
  const LinearPart* part(const pwa::Segments& switches) const;

 private:
  bool replace_by_laws(const pwa::Selector& selector);
  void describe_laws();
  bool has_only_passive_parts(const pwa::Model& original) const;
  pwa::Matrix energy_roots(const pwa::Mode& mode) const;

  pwa::Model model_;
  std::size_t states_;
  std::size_t outputs_;
  std::vector<std::size_t> switches_;  ///< their places among the original's selectors
  std::vector<bool> remembered_;
  std::vector<FeedbackLaw> laws_;
  std::vector<Channel> channels_;
  std::vector<std::optional<std::size_t>> energy_laws_;
  std::vector<ChargeState> charge_states_;
  bool is_passive_ = false;
  std::optional<pwa::System> system_;

  mutable std::mutex mutex_;
  mutable std::map<pwa::Segments, std::unique_ptr<LinearPart>> parts_;
};

}  // namespace setspice::analysis
