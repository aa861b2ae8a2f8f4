#include "analysis/envelope/successor_finder.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The most that a step may be, in units of 1 / |A|. Taylor's series below is then exact to within `truncation`.
constexpr double longest_step = 0.3;
constexpr double truncation = 1e-11;

/// Of the rates' slopes, by rows.
double norm_of(const LocalInclusion& local) {
  double norm = 0;
  for (std::size_t i = 0; i < local.slopes.columns(); ++i) norm = std::max(norm, sum_norm(local.slopes.row(i)));
  return norm;
}

double speed_of(const LocalInclusion& local, const Box& box) {
  double speed = 0;
  for (std::size_t i = 0; i < box.size(); ++i) speed = std::max(speed, local.range(i, box).magnitude());
  return speed;
}

Box on_grid(Box box) {
  for (Interval& side : box) side.intersect({0, 1});
  return box;
}

/// All that is reached from `box` within `time`, at the rates that hold over `around`.
Box swept(Box box, double time, const LocalInclusion& local, const Box& around) {
  for (std::size_t i = 0; i < box.size(); ++i) box[i] = box[i] + Interval{0, time} * local.range(i, around);
  return on_grid(std::move(box));
}

/// The integral of exp(A t) from 0 to h.
Matrix integral_of_flow(const Matrix& A, double h) {
  const std::size_t n = A.rows();
  Matrix sum = Matrix::identity(n);
  Matrix next(n, n);
  for (int k = 10; k > 1; --k, std::swap(sum, next)) {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        next(i, j) = i == j ? 1 : 0;
        for (std::size_t m = 0; m < n; ++m) next(i, j) += h / k * A(i, m) * sum(m, j);
      }
    }
  }
  return h * std::move(sum);
}

class Zonotope {
 public:
  explicit Zonotope(const Box& box) : generators_(box.size(), box.size()) {
    for (std::size_t i = 0; i < box.size(); ++i) {
      centre_.push_back(box[i].centre());
      generators_(i, i) = box[i].radius();
    }
  }

  Box box() const {
    Box box;
    for (std::size_t i = 0; i < centre_.size(); ++i) {
      double radius = 0;
      for (std::size_t g = 0; g < generators_.rows(); ++g) radius += std::abs(generators_(g, i));
      box.push_back(Interval::around(centre_[i], radius));
    }
    return box;
  }

  /// |exp(A t)| is at most exp(M t), where M is A with the entries off its diagonal made positive.
  void advance(const LocalInclusion& local, double h) {
    const std::size_t n = centre_.size();
    const Matrix A = local.slopes.block(0, 0, n, n);
    const Matrix integral = integral_of_flow(A, h);
    Matrix M = A.absolute();
    Vector rates(n);
    for (std::size_t i = 0; i < n; ++i) {
      M(i, i) = A(i, i);
      rates[i] = dot(A.row(i), centre_) + local.shifts[i];
    }
    const Vector errors = integral_of_flow(M, h) * Row(local.errors).first(n);
    generators_ = generators_ * (Matrix::identity(n) + A * integral).transposed();
    for (std::size_t i = 0; i < n; ++i) {
      centre_[i] += dot(integral.row(i), rates);
      Vector generator(n);
      generator[i] = errors[i] + truncation;
      generators_.append(generator);
    }
  }

 private:
  Vector centre_;
  Matrix generators_;  ///< as rows
};

}  // namespace

bool SuccessorFinder::is_beyond_limits(const Box& box) const {
  for (std::size_t r = 0; r < limits_.size(); ++r) {
    if (range_over(limits_.A.row(r), -limits_.b[r], box).low > 1e-12) return true;
  }
  return std::ranges::any_of(box, &Interval::is_empty);
}

/// No trajectory crosses a face on which the flow points inward. Any multiple of the face's equation may be added to
/// that flow, and the one is taken that cancels its slope across the face.
bool SuccessorFinder::may_leave(const Box& box, const LocalInclusion& local) const {
  const std::size_t n = box.size();
  for (std::size_t r = 0; r < limits_.size(); ++r) {
    const Row normal = limits_.A.row(r);
    if (range_over(normal, -limits_.b[r], box).high < -1e-12) continue;
    Vector slope = local.slopes.block(0, 0, n, n).transposed() * normal;
    const double across = dot(slope, normal) / dot(normal, normal);
    for (std::size_t i = 0; i < n; ++i) slope[i] -= across * normal[i];
    if (range_over(slope, dot(normal, local.shifts) + across * limits_.b[r], box).high +
            absolute_dot(normal, local.errors) >=
        0)
      return true;
  }
  return false;
}

std::vector<std::size_t> SuccessorFinder::cover(const Box& box) const {
  std::vector<std::size_t> cells = grid_.cover(box);
  std::erase_if(cells, [&](std::size_t cell) { return is_beyond_limits(grid_.box(cell)); });
  return cells;
}

CellTransition SuccessorFinder::lift(std::size_t cell, const Watcher& watch) {
  const Box box = grid_.box(cell);
  const auto local = field_.over(box);
  if (watch) watch(box, local, 0);
  CellTransition transition{.may_leave = !local || may_leave(box, *local)};
  for (std::size_t axis = 0; axis < box.size(); ++axis) {
    for (const double sign : {-1.0, 1.0}) {
      Box face = box;
      face[axis].low = face[axis].high = sign * box[axis].reach(sign);
      const auto next = grid_.neighbour(cell, axis, sign);
      if (next && !is_beyond_limits(face) && (!local || local->range(axis, face).reach(sign) >= 0))
        transition.next.push_back(*next);
    }
  }
  if (local && speed_of(*local, box) > 0) transition.duration = grid_.pitch() / speed_of(*local, box);
  return transition;
}

/// Picard's test: if the rates over a box keep the trajectories strictly inside it, they stay there.
std::optional<SuccessorFinder::Step> SuccessorFinder::step_from(const Box& box, const LocalInclusion& guess) {
  constexpr int most_tries = 24;
  const double pace = std::max(speed_of(guess, box) / grid_.pitch(), 1.2 * norm_of(guess) / longest_step);
  double h = pace > 0 ? 1 / pace : 1;
  double margin = std::max(0.5 * h * speed_of(guess, box), 1e-9);
  for (int attempt = 0; attempt < most_tries; ++attempt, h /= 2, margin *= 0.8) {
    Box around = swept(box, h, guess, box);
    for (Interval& side : around) side = side.widened(margin);
    const Box known = on_grid(around);
    auto local = field_.over(known);
    if (!local || h * norm_of(*local) > longest_step) continue;
    const Box tube = swept(box, h, *local, known);
    if (std::ranges::equal(around, tube, [](const Interval& outer, const Interval& inner) {
          return outer.low < inner.low && inner.high < outer.high;
        }))
      return Step{h, swept(box, h, *local, tube), *std::move(local)};
  }
  return {};
}

CellTransition SuccessorFinder::serialise(std::size_t cell, std::size_t most_steps, const CellTest& is_known,
                                          const Watcher& watch) {
  const double widest = (field_.has_unknowns() ? 12 : 3) * grid_.pitch();
  Box box = grid_.box(cell);
  Zonotope set(box);
  auto local = field_.over(box);
  CellTransition transition;
  for (std::size_t k = 0; k < most_steps; ++k) {
    auto step = local ? step_from(box, *local) : std::nullopt;
    if (!step)
      return k == 0 ? lift(cell, watch) : CellTransition{cover(box), transition.may_leave, transition.duration};
    transition.may_leave = transition.may_leave || may_leave(step->tube, step->local);
    if (transition.may_leave && !watch) return transition;
    transition.duration += step->length;
    set.advance(step->local, step->length);
    local = std::move(step->local);
    if (watch) watch(step->tube, local, transition.duration);
    box = set.box();
    for (std::size_t i = 0; i < box.size(); ++i) box[i].intersect(step->tube[i].widened(truncation));
    box = on_grid(std::move(box));
    if (is_beyond_limits(box)) return transition;
    if (std::ranges::any_of(box, [&](const Interval& side) { return side.width() > widest; }) ||
        std::ranges::all_of(grid_.cover(box), is_known))
      break;
  }
  transition.next = cover(box);
  return transition;
}

}  // namespace setspice::analysis
