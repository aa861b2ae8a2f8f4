#include "pwa/taylor/polynomial_set.hpp"

#include <tuple>

namespace setspice::pwa {
namespace {

/// Some of the generators that span all, and the coordinates of each generator in them.
struct Frame {
  std::vector<std::size_t> axes;
  Matrix coordinates;

  /// Gauss and Jordan's elimination with full pivoting, which picks long axes that are far from parallel.
  explicit Frame(const Matrix& generators) {
    constexpr double noise = 1e-14;
    Matrix rows = generators.transposed();
    std::vector<std::size_t> open;
    for (std::size_t i = 0; i < rows.rows(); ++i) {
      const double size = sum_norm(rows.row(i));
      if (size < 1e-290) continue;
      open.push_back(i);
      for (double& entry : rows.row(i)) entry /= size;
    }
    Matrix solved(0, rows.columns());
    while (!open.empty()) {
      const auto best = std::ranges::max_element(open, {}, [&](std::size_t i) { return max_norm(rows.row(i)); });
      const Row row = rows.row(*best);
      const auto pivot = std::ranges::max_element(row, {}, [](double entry) { return std::abs(entry); });
      if (std::abs(*pivot) <= noise) break;
      const std::size_t axis = axes.emplace_back(pivot - row.begin());
      const Vector unit = scaled(1 / *pivot, row);
      open.erase(best);
      for (const std::size_t i : open) add_scaled(rows.row(i), -rows(i, axis), unit);
      for (std::size_t i = 0; i < solved.rows(); ++i) add_scaled(solved.row(i), -solved(i, axis), unit);
      solved.append(unit);
    }
    coordinates = solved.transposed();
  }
};

/// Chooses the generators that stay, and folds the others into them. All is in the coordinates of the frame.
class Reducer {
 public:
  explicit Reducer(const Frame& frame)
      : frame_(frame),
        units_(frame.coordinates),
        nearness_(units_.rows()),
        hosts_(units_.rows()),
        growth_(units_.rows(), 1.0) {
    for (std::size_t k = 0; k < units_.rows(); ++k) {
      const double length = lengths_.emplace_back(std::sqrt(dot(units_.row(k), units_.row(k))) + 1e-300);
      for (double& entry : units_.row(k)) entry /= length;
    }
    for (const std::size_t axis : frame.axes) keep(axis);
  }

  /// For each generator: the factor by which it grows, or 0 if it goes.
  Vector run(std::size_t most) {
    while (staying_.size() < most) {
      std::size_t worst = 0;
      for (std::size_t k = 1; k < units_.rows(); ++k) worst = miss(k) > miss(worst) ? k : worst;
      if (miss(worst) < 1e-14) break;
      keep(worst);
    }
    for (std::size_t k = 0; k < units_.rows(); ++k) {
      if (nearness_[k] <= 1.5) fold(k);
    }
    return std::move(growth_);
  }

 private:
  /// The square of the distance from the line of the nearest one that stays.
  double miss(std::size_t k) const { return lengths_[k] * lengths_[k] * (1 - nearness_[k] * nearness_[k]); }

  void keep(std::size_t host) {
    staying_.push_back(host);
    for (std::size_t k = 0; k < units_.rows(); ++k) {
      const double cosine = k == host ? 2 : std::abs(dot(units_.row(k), units_.row(host)));
      if (cosine > nearness_[k]) std::tie(nearness_[k], hosts_[k]) = std::pair(cosine, host);
    }
  }

  /// Between two that stay, at an angle d, the loss is of the order of d^2; with the rest on the axes it is of d.
  void fold(std::size_t k) {
    constexpr double negligible = 1e-5;
    const Row own = frame_.coordinates.row(k);
    const Row host = units_.row(hosts_[k]);
    Vector rest(own.begin(), own.end());
    double share = dot(own, host);
    add_scaled(rest, -share, host);
    if (std::abs(share) + sum_norm(rest) > sum_norm(own)) {
      rest.assign(own.begin(), own.end());
      share = 0;
    }
    for (std::size_t round = 1;
         share != 0 && round < std::min<std::size_t>(own.size(), 4) && sum_norm(rest) > negligible; ++round)
      lean(host, share, rest);
    growth_[k] = 0;
    growth_[hosts_[k]] += std::abs(share) / lengths_[hosts_[k]];
    for (std::size_t a = 0; a < rest.size(); ++a) growth_[frame_.axes[a]] += std::abs(rest[a]);
  }

  /// Moves a part of the host's share to the neighbour that takes most of the rest with it.
  void lean(Row host, double& share, Vector& rest) {
    const double square = dot(rest, rest);
    std::size_t best = 0;
    double best_weight = 0;
    double best_gain = 0;
    for (const std::size_t j : staying_) {
      const double cosine = dot(units_.row(j), host);
      const double along = dot(units_.row(j), rest);
      if (along * cosine * share <= 0 || 1 - cosine * cosine < 1e-10) continue;
      const double weight = along / (1 - cosine * cosine);
      const double gain = std::sqrt(square) - std::sqrt(std::max(0.0, square - weight * along)) - std::abs(weight) +
                          std::abs(share) - std::abs(share - weight * cosine);
      if (gain > best_gain) std::tie(best, best_weight, best_gain) = std::tuple(j, weight, gain);
    }
    if (best_gain == 0) return;
    const double cosine = dot(units_.row(best), host);
    add_scaled(rest, -best_weight, units_.row(best));
    add_scaled(rest, best_weight * cosine, host);
    share -= best_weight * cosine;
    growth_[best] += std::abs(best_weight) / lengths_[best];
  }

  const Frame& frame_;
  Matrix units_;
  Vector lengths_;
  Vector nearness_;  ///< the cosine to the host, or 2 for those that stay
  std::vector<std::size_t> hosts_;
  std::vector<std::size_t> staying_;
  Vector growth_;
};

}  // namespace

Matrix PolynomialSet::generator_rows() const {
  Matrix result(0, columns.rows());
  const Matrix all = columns.transposed();
  for (std::size_t c = kept; c < all.rows(); ++c) {
    if (max_norm(all.row(c)) > 0) result.append(all.row(c));
  }
  return result;
}

void PolynomialSet::set_generators(const Matrix& rows) {
  columns = columns.block(0, 0, columns.rows(), kept).beside(rows.transposed());
}

TaylorModels PolynomialSet::rows(std::size_t count) const {
  TaylorModels taylor_models;
  for (std::size_t i = 0; i < std::min(count, columns.rows()); ++i) taylor_models.push_back(row(i));
  return taylor_models;
}

void PolynomialSet::assign(const TaylorModels& taylor_models) {
  std::size_t width = kept;
  for (const TaylorModel& taylor_model : taylor_models) width = std::max(width, taylor_model.columns());
  columns = Matrix(taylor_models.size(), width + taylor_models.size());
  for (std::size_t i = 0; i < taylor_models.size(); ++i) {
    for (std::size_t c = 0; c < taylor_models[i].columns(); ++c) columns(i, c) = taylor_models[i](c);
    columns(i, width + i) = taylor_models[i].remainder();
  }
  set_generators(generator_rows());
}

/// A generator that goes is a combination of some that stay, and each of those grows by the size of its weight. They
/// are never turned again, so the loss does not compound.
void PolynomialSet::reduce(std::size_t most) {
  const Matrix all = generator_rows();
  if (all.rows() <= most) return set_generators(all);
  const Frame frame(all);
  Matrix result(0, all.columns());
  const Vector growth = frame.axes.empty() ? Vector() : Reducer(frame).run(most);
  for (std::size_t k = 0; k < growth.size(); ++k) {
    if (growth[k] > 0) result.append(scaled(growth[k], all.row(k)));
  }
  set_generators(result);
}

}  // namespace setspice::pwa
