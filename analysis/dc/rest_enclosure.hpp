#pragma once

#include "analysis/dc/rest_solver.hpp"
#include "analysis/dc/scale_factor.hpp"

namespace setspice::analysis {

/// The solution of the DC equations of one mode, for every parameter in a box, as affine forms on the unit cube.
///
/// With each law replaced by its tangent at the centre, the solution is linear in the parameters. What a law leaves of
/// its tangent acts as a source in the linearised circuit, and comes back to the ports of all laws. If that loop is a
/// contraction, then just one solution lies near the linear one, and the loop bounds its distance. Each tolerance stays
/// one source, as in the iteration of Neumaier and Pownuk (2007). The mode's guards are not looked at.
class RestEnclosure {
 public:
  /// `centre` solves the equations in the middle of the box. The equations must outlive it.
  RestEnclosure(const SparseEquations& equations, pwa::Box box, RestPoint centre);

  /// If not, only `centre` and `scores` may be asked.
  bool is_proved() const { return is_proved_; }
  const RestPoint& centre() const { return centre_; }
  /// The sign of the Jacobian's determinant, or 0 if it is singular.
  int orientation() const { return orientation_; }

  pwa::AffineForm operator()(const SparseRow& form) const;
  /// An estimate of the rounding error in that, which it leaves out.
  double rounding(const SparseRow& form) const;
  /// Of a nonlinear law, by one of its ports.
  const pwa::AffineForm& slope(std::size_t law, std::size_t port) const;

  /// Of the sum of weight * form, by each parameter, through the adjoint circuit.
  std::vector<pwa::Interval> gradient(std::span<const SparseRow* const> forms,
                                      std::span<const pwa::Interval> weights) const;
  /// How much of the remainder of these forms, or of the failure of the proof, is due to each parameter.
  pwa::Vector scores(std::span<const SparseRow* const> forms, std::span<const pwa::Interval> weights) const;

 private:
  /// A law that varies over the box.
  struct Source {
    const CompiledLaw* law = nullptr;
    std::optional<ScaleFactor> factor;
    pwa::Vector at;                      ///< the slots of a law that does not scale, at the centre,
    std::vector<pwa::AffineForm> slots;  ///< and over the enclosure
    std::size_t first_port = 0;
    pwa::Interval rest;               ///< what it leaves of its tangent, along the linear solution
    pwa::Interval return_difference;  ///< 1 less the gain of the loop through itself alone
  };
  struct Port {
    const SparseRow* form = nullptr;
    double linear = 0;        ///< how far the linear solution moves it
    double error = 0;         ///< how far it is from that
    pwa::Interval deviation;  ///< of the law's slope from that at the centre
  };

  pwa::Vector find_sources();
  bool find_responses(pwa::Row slopes);
  pwa::AffineForm linear_part(const SparseRow& form) const;
  void bound_rest(Source& source);
  bool bound_slopes(Source& source);
  bool close_loop();
  pwa::Vector responses_of(const SparseRow& form) const;
  void add_shares(const Source& source, double weight, pwa::Vector& scores) const;

  const SparseEquations* equations_;
  pwa::Box box_;
  RestPoint centre_;
  std::vector<std::size_t> free_;    ///< the parameters that vary
  std::vector<std::size_t> inputs_;  ///< those of them that act on the linear network
  std::vector<Source> sources_;
  std::vector<Port> ports_;
  /// Each row has all variables: their response to each source, their change with each free parameter from the centre
  /// to its end, their direct response to each input, and Newton's next step.
  pwa::Matrix responses_;
  pwa::Matrix gains_;  ///< from each source to each port
  pwa::Matrix loop_;
  pwa::Vector spreads_;  ///< of each source, around the centre of its rest
  int orientation_ = 0;
  bool is_proved_ = false;
};

}  // namespace setspice::analysis
