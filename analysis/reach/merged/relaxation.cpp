#include <numeric>

#include "analysis/reach/merged/convex.hpp"
#include "analysis/reach/merged/windows.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The share of the cube that each cut leaves, along its own direction. Across one breakpoint, these weights make the
/// blend the chord of the law.
double weight_of(const StarPiece& piece) {
  double weight = 1;
  for (std::size_t r = 0; r < piece.cuts().size(); ++r) {
    weight *= std::clamp(0.5 + 0.5 * piece.cuts().b[r] / sum_norm(piece.cuts().A.row(r)), 1e-6, 1.0);
  }
  return weight;
}

/// [M c] in units, with M widened to `columns`.
Matrix in_units(const StarPiece& piece, Row unit, std::size_t columns) {
  Matrix result(unit.size(), columns + 1);
  for (std::size_t i = 0; i < unit.size(); ++i) {
    add_scaled(result.row(i), 1 / unit[i], piece.generators().row(i));
    result(i, columns) = piece.centre()[i] / unit[i];
  }
  return result;
}

/// The unit vector along which the gaps are largest, found by the power method from their longest row.
Vector main_direction(const std::vector<Matrix>& gaps) {
  Vector u(gaps.front().rows());
  for (const Matrix& gap : gaps) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] += sum_norm(gap.row(i));
  }
  const auto longest = static_cast<std::size_t>(std::ranges::max_element(u) - u.begin());
  std::ranges::fill(u, 0.0);
  u[longest] = 1;
  for (int round = 0; round < 3; ++round) {
    Vector next(u.size());
    for (const Matrix& gap : gaps) {
      Vector along(gap.columns());
      for (std::size_t i = 0; i < u.size(); ++i) {
        if (u[i] != 0) add_scaled(along, u[i], gap.row(i));
      }
      add_scaled(next, 1, gap * along);
    }
    u = scaled(1 / std::sqrt(dot(next, next)), next);
  }
  return u;
}

class Relaxation {
 public:
  explicit Relaxation(const MergeTask& task)
      : unit_(task.unit), n_(unit_.size()), max_unknowns_(std::clamp<std::size_t>(8 * n_, 400, 2 * n_ + 1200)) {}

  /// One zonotope that holds all the pieces, or nothing if it is hopeless.
  std::optional<StarPiece> blend(const std::vector<Branch<StarPiece>>& branches) {
    std::size_t p = 0;
    double total = 0;
    for (const auto& branch : branches) {
      p = std::max(p, branch.piece.unknowns());
      total += weight_of(branch.piece);
    }
    std::vector<Matrix> gaps;
    Matrix mean(n_, p + 1);
    for (const auto& branch : branches) {
      add_scaled(mean.entries(), weight_of(branch.piece) / total,
                 gaps.emplace_back(in_units(branch.piece, unit_, p)).entries());
    }
    for (Matrix& gap : gaps) add_scaled(gap.entries(), -1, mean.entries());
    Vector centre(n_);
    for (std::size_t i = 0; i < n_; ++i) centre[i] = mean(i, p);
    const Matrix extra = branches.size() > 1 ? cover_gaps(branches, std::move(gaps), centre) : Matrix(0, n_);
    Matrix generators = reduced(mean.block(0, 0, n_, p).beside(extra.transposed()));
    for (std::size_t i = 0; i < n_; ++i) {
      if (!(sum_norm(generators.row(i)) < hopeless_width)) return {};
      for (double& entry : generators.row(i)) entry *= unit_[i];
      centre[i] *= unit_[i];
    }
    const std::size_t unknowns = generators.columns();
    return StarPiece(InitialSet{std::move(generators), std::move(centre), Polyhedron(unknowns)});
  }

 private:
  /// Generators, as rows, that hold each piece's gap over that piece. A switch acts on the circuit through one port, so
  /// a few directions hold nearly all of it, and a thin box the rest.
  Matrix cover_gaps(const std::vector<Branch<StarPiece>>& branches, std::vector<Matrix> gaps, Vector& centre) const {
    constexpr std::size_t most_directions = 24;
    Matrix extra(0, n_);
    Vector rest(n_);
    for (double first = 0;;) {
      std::ranges::fill(rest, 0.0);
      for (const Matrix& gap : gaps) {
        for (std::size_t i = 0; i < n_; ++i) rest[i] = std::max(rest[i], sum_norm(gap.row(i)));
      }
      first = std::max(first, sum_norm(rest));
      if (sum_norm(rest) <= 1e-3 * first + 1e-100 || extra.rows() == std::min(n_, most_directions)) break;
      const Vector u = main_direction(gaps);
      double low = infinity;
      double high = -infinity;
      for (std::size_t b = 0; b < gaps.size(); ++b) {
        Vector along(gaps[b].columns());
        for (std::size_t i = 0; i < n_; ++i) add_scaled(along, u[i], gaps[b].row(i));
        for (std::size_t i = 0; i < n_; ++i) add_scaled(gaps[b].row(i), -u[i], along);
        const Row slope = Row(along).first(branches[b].piece.unknowns());
        const double loose = sum_norm(Row(along).subspan(slope.size())) - std::abs(along.back());
        high = std::max(high, along.back() + loose + branches[b].piece.maximise(slope).value);
        low = std::min(low, along.back() - loose - branches[b].piece.maximise(scaled(-1, slope)).value);
      }
      add_scaled(centre, (low + high) / 2, u);
      extra.append(scaled((high - low) / 2, u));
    }
    const Matrix axes = Matrix::identity(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      if (rest[i] > 0) extra.append(scaled(rest[i], axes.row(i)));
    }
    return extra;
  }

  /// If they are too many, the generators that are most like a box are replaced by their box (Girard).
  Matrix reduced(Matrix generators) const {
    if (generators.columns() <= max_unknowns_) return generators;
    const Matrix columns = generators.transposed();
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t j = 0; j < columns.rows(); ++j)
      order.emplace_back(sum_norm(columns.row(j)) - max_norm(columns.row(j)), j);
    std::ranges::sort(order);
    const std::size_t lumped = columns.rows() - max_unknowns_ * 7 / 8 + n_;
    Matrix kept(n_, n_);
    for (std::size_t k = 0; k < order.size(); ++k) {
      if (k >= lumped) kept.append(columns.row(order[k].second));
      for (std::size_t i = 0; k < lumped && i < n_; ++i) kept(i, i) += std::abs(columns(order[k].second, i));
    }
    return kept.transposed();
  }

  Row unit_;
  std::size_t n_;
  std::size_t max_unknowns_;
};

}  // namespace

Enclosure enclose_by_relaxation(const MergeTask& task) {
  constexpr std::size_t most_pieces = 300;
  Relaxation relaxation(task);
  Windows<StarPiece> windows(task);
  // Each piece costs a product with the step's matrix, and some linear programs.
  const std::size_t budget =
      400'000 / (50 + task.system.states()) + 3 * task.system.schedule().first_substep(task.system.steps());
  while (windows.explore(1, 64, 64 + most_pieces) && windows.work() < budget &&
         windows.frontier().size() <= most_pieces) {
    for (const auto& [memory, branches] : windows.take_classes()) {
      std::optional<StarPiece> blend = relaxation.blend(branches);
      if (!blend) return std::move(windows.enclosure());
      windows.frontier().push_back({*std::move(blend), branches.front().mode, branches.front().substep});
    }
  }
  return std::move(windows.enclosure());
}

}  // namespace setspice::analysis
