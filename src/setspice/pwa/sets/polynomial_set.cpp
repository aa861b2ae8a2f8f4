#include "setspice/pwa/sets/polynomial_set.hpp"

#include <numeric>

#include "setspice/pwa/sets/affine_map.hpp"

namespace setspice::pwa {
namespace {

/// One generator in each row.
Matrix generators_of(const PolynomialSet& set) {
  Matrix result(0, set.columns.rows());
  const Matrix all = set.columns.transposed();
  for (std::size_t c = set.kept; c < all.rows(); ++c) {
    if (max_norm(all.row(c)) > 0) result.append(all.row(c));
  }
  return result;
}

void set_generators(PolynomialSet& set, const Matrix& generators) {
  set.columns = set.columns.block(0, 0, set.columns.rows(), set.kept).beside(generators.transposed());
}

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

/// Of the candidates, the one that is most nearly parallel.
std::size_t closest(Row direction, const Matrix& all, Row lengths, std::span<const std::size_t> candidates) {
  return *std::ranges::max_element(candidates, {},
                                   [&](std::size_t k) { return std::abs(dot(direction, all.row(k))) / lengths[k]; });
}

Vector lengths_of(const Matrix& rows) {
  Vector lengths;
  for (std::size_t k = 0; k < rows.rows(); ++k) lengths.push_back(std::sqrt(dot(rows.row(k), rows.row(k))) + 1e-300);
  return lengths;
}

}  // namespace

Jets PolynomialSet::rows(std::size_t count) const {
  Jets jets;
  for (std::size_t i = 0; i < std::min(count, columns.rows()); ++i) jets.push_back(row(i));
  return jets;
}

void PolynomialSet::assign(const Jets& jets) {
  std::size_t width = kept;
  for (const Jet& jet : jets) width = std::max(width, jet.columns());
  columns = Matrix(jets.size(), width + jets.size());
  for (std::size_t i = 0; i < jets.size(); ++i) {
    for (std::size_t c = 0; c < jets[i].columns(); ++c) columns(i, c) = jets[i](c);
    columns(i, width + i) = jets[i].remainder();
  }
  set_generators(*this, generators_of(*this));
}

/// A generator g that goes is a k + r, for the most nearly parallel k that stays and a rest r in the frame. The
/// generators that stay grow by |a| and |r|. They are never turned again, so the loss does not compound.
void PolynomialSet::reduce(std::size_t most) {
  constexpr double negligible = 1e-5;
  const Matrix all = generators_of(*this);
  if (all.rows() <= most) return set_generators(*this, all);
  const Frame frame(all);
  const Matrix& place = frame.coordinates;
  Vector losses;
  for (std::size_t k = 0; k < all.rows(); ++k) losses.push_back(sum_norm(place.row(k)) - max_norm(place.row(k)));
  for (const std::size_t axis : frame.axes) losses[axis] = HUGE_VAL;
  std::vector<std::size_t> order(all.rows());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return losses[k]; });
  std::size_t count = std::max(most, frame.axes.size());
  while (count > 0 && losses[order[count - 1]] < 1e-9) --count;
  const std::span staying(order.data(), count);

  const Vector lengths = lengths_of(place);
  Vector growth(all.rows(), 1.0);
  Vector rest;
  for (const std::size_t k : std::span(order).subspan(count)) {
    rest.assign(place.row(k).begin(), place.row(k).end());
    if (losses[k] > negligible) {
      const std::size_t host = closest(rest, place, lengths, staying);
      const double share = dot(rest, place.row(host)) / (lengths[host] * lengths[host]);
      add_scaled(rest, -share, place.row(host));
      if (sum_norm(rest) < losses[k]) {
        growth[host] += std::abs(share);
      } else {
        rest.assign(place.row(k).begin(), place.row(k).end());
      }
    }
    for (std::size_t a = 0; a < rest.size(); ++a) growth[frame.axes[a]] += std::abs(rest[a]);
  }
  Matrix result(0, all.columns());
  for (const std::size_t k : staying) result.append(scaled(growth[k], all.row(k)));
  set_generators(*this, result);
}

/// Two columns u and v become (u + v) / 2 and the generator (u - v) / 2. Generators are paired with their likes.
PolynomialSet hull(const PolynomialSet& a, const PolynomialSet& b) {
  const std::size_t n = a.columns.rows();
  PolynomialSet result{0.5 * (a.columns.block(0, 0, n, a.kept) + b.columns.block(0, 0, n, a.kept)), a.kept, a.paired};
  Matrix generators = (0.5 * (a.columns.block(0, 0, n, a.kept) + -1 * b.columns.block(0, 0, n, a.kept))).transposed();
  const Matrix ours = generators_of(a);
  const Matrix theirs = generators_of(b);
  Vector weights;
  for (std::size_t i = 0; i < n; ++i) weights.push_back(1 / (a.slack(i) + b.slack(i) + 1e-290));
  const auto size = [&](Row u, double sign, Row v) {
    double sum = 0;
    for (std::size_t i = 0; i < n; ++i) sum += weights[i] * std::abs(u[i] + sign * v[i]);
    return sum;
  };
  std::vector<std::size_t> order(ours.rows());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return size(ours.row(k), 0, ours.row(k)); });
  std::vector<std::size_t> free(theirs.rows());
  std::iota(free.begin(), free.end(), 0);
  const Vector none(n);
  for (const std::size_t k : order) {
    const Row u = ours.row(k);
    const auto saving = [&](std::size_t j) {
      const Row v = theirs.row(j);
      return size(v, 0, v) - (size(u, 1, v) + size(u, -1, v)) / 2;
    };
    const auto partner = std::ranges::max_element(free, {}, saving);
    const Row v = partner == free.end() ? Row(none) : theirs.row(*partner);
    for (const double sign : {0.5, -0.5}) {
      Vector mean = scaled(0.5, u);
      add_scaled(mean, sign, v);
      generators.append(mean);
    }
    if (partner != free.end()) free.erase(partner);
  }
  for (const std::size_t j : free) generators.append(theirs.row(j));
  set_generators(result, generators);
  return result;
}

}  // namespace setspice::pwa
