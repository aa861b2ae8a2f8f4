#include "analysis/sweep/backward_differences.hpp"

#include <algorithm>

namespace setspice::analysis {
using namespace pwa;

Vector lagrange_weights(Row nodes, double time) {
  Vector weights(nodes.size(), 1);
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    for (std::size_t i = 0; i < nodes.size(); ++i) weights[j] *= i == j ? 1 : (time - nodes[i]) / (nodes[j] - nodes[i]);
  }
  return weights;
}

void BackwardDifferences::add(double time, Vector point) {
  times_.insert(times_.begin(), time);
  points_.push_front(std::move(point));
  times_.resize(std::min(size(), highest_order + 1));
  points_.resize(size());
}

void BackwardDifferences::restart() {
  times_.resize(1);
  points_.resize(1);
}

Vector BackwardDifferences::combined(Row weights) const {
  Vector sum(last().size());
  for (std::size_t j = 0; j < weights.size(); ++j) {
    const double weight = weights[j];
    std::ranges::transform(sum, points_[j], sum.begin(), [weight](double a, double b) { return a + weight * b; });
  }
  return sum;
}

Vector BackwardDifferences::extrapolated(std::size_t degree, double time) const {
  return combined(lagrange_weights(Row(times_).first(degree + 1), time));
}

/// The slope of the polynomial through the new point and `order` earlier ones.
BackwardDifferences::Rates BackwardDifferences::rates(std::size_t order, double time) const {
  Vector weights = lagrange_weights(Row(times_).first(order), time);
  double factor = 0;
  for (std::size_t j = 0; j < order; ++j) {
    factor += 1 / (time - times_[j]);
    weights[j] /= times_[j] - time;
  }
  return {factor, combined(weights)};
}

}  // namespace setspice::analysis
