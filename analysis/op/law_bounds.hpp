#pragma once

#include "pwa/model.hpp"
#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {

/// Outer bounds of one smooth law p = f(a) on boxes of its arguments, rounded outwards.
class LawBounds {
 public:
  using Box = std::span<const pwa::Interval>;

  /// The law must outlive it.
  explicit LawBounds(const pwa::Law& law);

  std::size_t size() const { return slopes_.size(); }
  /// Those of its values that are within `wanted`.
  pwa::Interval values(Box box, pwa::Interval wanted) const;
  /// Of the partial derivatives. They are unbounded unless the law is continuous on the box.
  std::vector<pwa::Interval> slopes(Box box) const;
  /// The range of f(a) - s a, which makes a band around a plane that holds the law's graph.
  pwa::Interval offsets(Box box, pwa::Row s) const;
  /// Cuts off those ends of the box on which the law cannot be within `wanted`.
  void narrow(std::span<pwa::Interval> box, pwa::Interval wanted) const;

 private:
  pwa::Interval offsets_by_mean_value(Box box, pwa::Row s) const;

  const pwa::Law* law_;
  std::vector<pwa::Formula> slopes_;
};

/// The point at a share of the way through a range: by decades where it is wide, and evenly where it is narrow.
double point_within(const pwa::Interval& range, double share);

}  // namespace setspice::analysis
