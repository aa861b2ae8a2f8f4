#pragma once

#include "analysis/ac/small_signal.hpp"
#include "analysis/dc/rest_enclosure.hpp"
#include "pwa/taylor/quadratic_form.hpp"

namespace setspice::analysis {

/// The small-signal equations over a box of the parameters, whose last coordinate is the frequency.
///
/// They are those at the centre, with a channel for each slope and each state that varies: it adds delta times a port
/// to one equation, where delta is real. That is a linear fractional transformation (Doyle, 1982). With G the gains
/// from the channels to the ports, the ports obey a = a0 + G delta a.
class ResponseEnclosure {
 public:
  /// A ratio of phasors, with how much of its remainder, or of the failure to bound it, is due to each coordinate.
  struct Expansion {
    std::optional<pwa::ComplexQuadratic> form;
    pwa::Vector scores;
  };

  /// `rest` is needed if a law is nonlinear. The frequency may go up to infinity, but then only `is_regular` counts.
  ResponseEnclosure(const SparseEquations& equations, const Stimuli& stimuli, const pwa::Box& box,
                    const pwa::Segments& segments, const RestEnclosure* rest);

  /// Whether the equations are proved to be regular on the whole box. If not, it adds to the scores.
  bool is_regular(pwa::Vector& scores) const;

  /// To second order, with a remainder of the third. A null pointer stands for 1. The remainder is also valid for
  /// complex frequencies, within the circle that the box's are a diameter of.
  ///
  /// The loop is closed with the denominator held at 1, so poles of the circuit do no harm where they are zeros of the
  /// ratio. A resonance is therefore best bounded through its reciprocal.
  Expansion ratio(const SparseRow* numerator, const SparseRow* denominator) const;

 private:
  struct Channel {
    std::size_t row = 0;
    const SparseRow* port = nullptr;
    pwa::Complex weight = 1;
    std::vector<std::pair<std::size_t, double>> terms;  ///< of delta
    double remainder = 0;
    double size = 0;
  };

  void add_channel(Channel channel);
  pwa::Vector add_laws(const SparseEquations& equations, const pwa::Box& box, const RestEnclosure* rest);
  const pwa::Complex* response(std::size_t channel) const { return responses_.data() + channel * size_; }
  pwa::Matrix loop_of(const std::vector<pwa::Complex>& gains) const;
  void add_shares(pwa::Row blame, pwa::Vector& scores) const;

  std::size_t size_;
  std::size_t coordinates_;
  std::vector<Channel> channels_;
  /// Of all variables to each channel, and last to the stimuli. It is empty if the equations are singular or a slope
  /// has no bound.
  std::vector<pwa::Complex> responses_;
  std::vector<pwa::Complex> gains_;  ///< a row for each channel, with its gain to each port
};

}  // namespace setspice::analysis
