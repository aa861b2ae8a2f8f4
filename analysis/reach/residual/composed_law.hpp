#pragma once

#include "analysis/reach/residual/univariate_law.hpp"
#include "pwa/polynomial/step_polynomial.hpp"

namespace setspice::analysis {

/// A formula of several arguments as a list of nodes: sums, products, and laws of one earlier node.
///
/// Over a step, each node is a polynomial that misses the operation on its operands' polynomials by a small error of
/// its own. What those errors and the arguments' errors do to the value follows from the mean value theorem, with
/// bounds on the derivatives by each node that are accumulated backwards. Each node's range comes from its polynomial,
/// so a difference such as a gate's voltage less an uncertain threshold stays as narrow as it is.
class ComposedLaw {
 public:
  /// The polynomials over one step. None of it is a bound.
  struct Expansion {
    struct Node {
      pwa::StepPolynomial value;  ///< without a remainder
      double truncation = 0;      ///< an outer bound on what products lost
      double misfit = 0;          ///< an estimate, of a law's series
      pwa::Interval domain;
      pwa::Vector series;
      double weight = 0;  ///< about the derivative of the last node by this one
    };

    std::vector<Node> nodes;  ///< the arguments first, and the value last

    /// About how far the value is from the formula.
    double error() const;
  };

  /// Outer bounds over that step.
  struct Bounds {
    std::vector<pwa::Envelope> envelopes;  ///< of the nodes that a slope depends on
    pwa::Vector own_errors;                ///< of each node
    double error = 0;                      ///< of the value, at the arguments' polynomials
    /// Estimates of the shares of that which shorter steps would lessen, and which more terms would not.
    double by_length = 0;
    double by_kinks = 0;
    pwa::Vector spreads;  ///< how much of it each unknown makes
  };

  /// `varies` tells for each argument whether it may change in time.
  ComposedLaw(const pwa::Formula& formula, const std::vector<bool>& varies);

  /// What does not vary is kept, if the expansion has it from before. `precision` is a share of each node's size.
  void expand(pwa::StepPolynomials arguments, double precision, Expansion& expansion) const;
  Bounds bound(const Expansion& expansion, double precision, std::size_t unknowns) const;
  /// By each argument, the slopes of all chords and tangents within `distances` of the arguments' polynomials, over
  /// some shares of the step.
  std::vector<pwa::Interval> slopes(const Bounds& bounds, pwa::Interval shares, pwa::Row distances) const;
  /// The operands that are heading for where a constant law starts to curve, each in units of the way there.
  pwa::StepPolynomials approaches(const Expansion& expansion) const;

 private:
  class Builder;

  struct Node {
    enum class Kind { argument, setting, sum, product, univariate, other };

    Kind kind = Kind::argument;
    std::vector<std::size_t> operands;
    pwa::Vector factors;               ///< of a sum: one for each operand, and then the constant
    pwa::Formula formula;              ///< of the operands; of a setting, of the arguments that do not vary
    std::vector<pwa::Formula> slopes;  ///< of another operation
    std::optional<UnivariateLaw> law;
    bool varies = false;
    bool needs_range = false;
  };

  pwa::Vector expand_node(const Node& node, double precision, std::span<const Expansion::Node> earlier,
                          Expansion::Node& own) const;
  double error_at_centre(const Node& node, const Expansion& expansion, double negligible) const;
  static pwa::Interval slope_of(const Node& node, std::size_t operand, std::span<const pwa::Interval> ranges);

  std::vector<Node> nodes_;
};

}  // namespace setspice::analysis
