#pragma once

#include <array>

#include "analysis/op/dc_network.hpp"
#include "analysis/op/law_bounds.hpp"
#include "pwa/sets/box.hpp"

namespace setspice::analysis {

/// The DC equations of one choice of segments, as the smooth laws see them, and the interval tests on them.
///
/// The coordinates z of a box are the laws' arguments, then their outputs, the guards, any observed forms, the nodes if
/// the sources bound them, and the open tolerances. The linear network leaves z = z0 + B w, where w are some of the
/// coordinates. No test ever drops a solution.
class PortEquations {
 public:
  /// No solution is looked for with a signal beyond this size.
  static constexpr double largest_signal = 1e15;

  /// The network must outlive it.
  PortEquations(const DcNetwork& network, const pwa::Segments& segments, const std::vector<pwa::Form>& observed = {});

  /// All that is searched. With `minds_guards`, only where they are kept. It is empty if the network has no solution.
  std::optional<pwa::Box> whole_box(bool minds_guards) const;
  pwa::Box box_at(const DcPoint& point) const;
  std::size_t arguments() const { return first_output_; }
  /// Without those of the charges, which move nothing at DC, and which rounding may leave wide.
  pwa::Box deciding_arguments(const pwa::Box& box) const;
  std::span<const pwa::Interval> guards(const pwa::Box& box) const {
    return std::span(box).subspan(first_guard_, first_observed_ - first_guard_);
  }
  std::span<const pwa::Interval> observed(const pwa::Box& box) const {
    return std::span(box).subspan(first_observed_, first_node_ - first_observed_);
  }
  /// The same, unbounded where only the search ends.
  pwa::Box observed_ranges(const pwa::Box& box) const;
  std::span<const pwa::Interval> tolerances(const pwa::Box& box) const {
    return std::span(box).subspan(first_tolerance_);
  }
  /// Of the tests on one box, in about nanoseconds.
  double cost() const;
  double cost_of_rows() const;
  /// Whether the tests with matrices cost much more than those by rows.
  bool is_large() const { return laws_.size() >= 8; }
  /// Summed over the arguments: in decades where one is wide.
  double spread(const pwa::Box& box) const;
  /// Among the arguments, and among the outputs.
  std::array<std::size_t, 2> widest(const pwa::Box& box) const;

  /// Narrows the box by each equation in turn, while that gains. False if nothing is left.
  bool contract_by_rows(pwa::Box& box) const;

  /// Narrows the box by each equation in turn, and by Krawczyk's operator, while that gains. False if nothing is left.
  bool contract(pwa::Box& box) const;
  /// Yamamura's test: no point of the network lies within bands around all laws.
  bool is_excluded(const pwa::Box& box) const;
  /// Whether every Jacobian on the box is regular, so that it has at most one solution for each tolerance.
  bool is_regular(const pwa::Box& box) const;
  /// A box around the point that Krawczyk's operator maps into itself, and which so holds a solution (Brouwer).
  std::optional<pwa::Box> verify(const DcPoint& point) const;
  /// The argument whose width does most harm.
  std::size_t axis_to_split(const pwa::Box& box) const;

 private:
  /// The sum of factor * z is `constant`.
  struct LinearRow {
    std::vector<std::pair<std::size_t, double>> terms;
    double constant = 0;
  };

  /// The network with each law replaced by p = S a + r.
  struct Linearisation {
    std::vector<pwa::Interval> derivatives;  ///< for each argument
    pwa::Vector slopes;                      ///< S
    pwa::Matrix planes;                      ///< p - S a as rows over [w; 1],
    pwa::Matrix sizes;                       ///< and the sizes of their terms
    pwa::Matrix response;                    ///< of z to r. It has no rows if the network is singular.
  };

  std::span<const pwa::Interval> arguments_of(std::size_t law, const pwa::Box& box) const {
    return std::span(box).subspan(firsts_[law], laws_[law].size());
  }
  bool propagate(pwa::Box& box) const;
  /// Each slope is the share `steepness` of the way through its range.
  Linearisation linearise(const pwa::Box& box, double steepness) const;
  std::vector<pwa::Interval> offsets(const pwa::Box& box, const Linearisation& linear) const;
  std::optional<pwa::Box> image(const pwa::Box& box, double steepness) const;

  std::vector<LawBounds> laws_;
  std::vector<std::size_t> firsts_;  ///< of each law's arguments
  std::vector<bool> is_of_charge_;   ///< for each argument
  std::vector<pwa::Form> forms_;     ///< of z
  std::size_t first_output_ = 0;
  std::size_t first_guard_ = 0;
  std::size_t first_observed_ = 0;
  std::size_t first_node_ = 0;
  std::size_t first_tolerance_ = 0;
  double highest_node_ = pwa::infinity;
  pwa::Box tolerances_;
  bool is_consistent_ = false;
  std::vector<LinearRow> rows_;
  std::vector<std::size_t> free_;  ///< w, with the tolerances last
  pwa::Matrix basis_;              ///< [B z0]
};

}  // namespace setspice::analysis
