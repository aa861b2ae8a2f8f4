#include "analysis/orbit/monodromy.hpp"

#include "pwa/flow.hpp"
#include "pwa/law_solver.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class Linearisation {
 public:
  explicit Linearisation(Trajectory& trajectory)
      : trajectory_(trajectory),
        system_(trajectory.system()),
        laws_(system_),
        n_(system_.model().count(State::Kind::dynamic)) {}

  Matrix monodromy() {
    Matrix product = Matrix::identity(n_);
    const std::vector<Arc>& arcs = trajectory_.arcs();
    for (std::size_t k = 0; k < arcs.size(); ++k) {
      product = transition(arcs[k]) * product;
      if (arcs[k].guard && k + 1 < arcs.size()) product = saltation(arcs[k], arcs[k + 1]) * product;
    }
    return product;
  }

  Matrix jacobian(const Arc& arc, double time) {
    return by_states(*arc.mode, point_at(arc, time), arc.mode->rates.block(0, 0, n_, system_.layout().width()));
  }

 private:
  Vector point_at(const Arc& arc, double time) { return scaled(1, trajectory_.point(arc, time)); }

  /// The derivative of `rows` times the point.
  Matrix by_states(const Mode& mode, Vector point, const Matrix& rows) {
    if (system_.model().laws.empty()) return rows.block(0, 0, rows.rows(), n_);
    laws_.guess(mode.arguments * point);
    const std::optional<Matrix> found = laws_.complete(mode, point) ? laws_.jacobian(mode, rows) : std::nullopt;
    return found ? found->block(0, 0, rows.rows(), n_) : Matrix(rows.rows(), n_);
  }

  /// With smooth laws, each of the solver's steps takes Padé's (1, 2) approximation, which damps stiff parts.
  Matrix transition(const Arc& arc) {
    const double length = arc.end - arc.start;
    if (system_.model().laws.empty())
      return Flow(*arc.mode, system_.layout(), length).transition(length).block(0, 0, n_, n_);
    const Matrix identity = Matrix::identity(n_);
    const Vector times = trajectory_.steps_of(arc);
    Matrix product = identity;
    for (std::size_t k = 1; k < times.size(); ++k) {
      const Matrix A = (times[k] - times[k - 1]) * jacobian(arc, (times[k] + times[k - 1]) / 2);
      product = solve(identity + -2.0 / 3 * A + 1.0 / 6 * (A * A), product + 1.0 / 3 * (A * product)).value_or(product);
    }
    return product;
  }

  /// Through a law, it is a difference along the rates.
  double guard_rate(const Arc& arc, Row guard, Vector point, Row rates) {
    if (max_norm(guard.subspan(rates.size())) == 0) return dot(rates, guard);
    const Vector times = trajectory_.steps_of(arc);
    const double instant = 1e-3 * (times.back() - times[times.size() - 2]);
    const double before = dot(guard, point);
    add_scaled(std::span(point).first(rates.size()), instant, rates);
    return laws_.complete(*arc.mode, point) ? (dot(guard, point) - before) / instant : 0;
  }

  Matrix saltation(const Arc& before, const Arc& after) {
    const Vector point = point_at(before, before.end);
    const Matrix guard = before.mode->guards.block(*before.guard, 0, 1, point.size());
    const Vector rates = before.mode->rates * point;
    const Matrix gradient = by_states(*before.mode, point, guard);
    const double speed = guard_rate(before, guard.row(0), point, rates);
    const Vector next_rates = after.mode->rates * point_at(after, after.start);
    Matrix result = Matrix::identity(n_);
    for (std::size_t i = 0; i < n_ && speed > 0; ++i)
      add_scaled(result.row(i), (next_rates[i] - rates[i]) / speed, gradient.row(0));
    return result;
  }

  Trajectory& trajectory_;
  const System& system_;
  LawSolver laws_;
  std::size_t n_;
};

}  // namespace

Matrix monodromy_of(Trajectory& trajectory) { return Linearisation(trajectory).monodromy(); }

Matrix jacobian_at(Trajectory& trajectory, const Arc& arc, double time) {
  return Linearisation(trajectory).jacobian(arc, time);
}

Trajectory::Setup continuation_of(Trajectory& trajectory, Trajectory::Setup start) {
  const System& system = trajectory.system();
  const Arc& last = trajectory.arcs().back();
  const Vector before = scaled(1, trajectory.point(last, last.end));
  const std::size_t n = system.layout().states();
  Vector point = before;
  Clock(system.model()).move_to(0, std::span(point).subspan(n, system.layout().drives()));
  scale_drives(system.model(), point);
  system.state_jump(Row(before).subspan(n, system.layout().drives()), point);
  std::copy_n(point.begin(), system.model().count(State::Kind::dynamic), start.states.begin());
  start.segments = last.mode->segments;
  return start;
}

}  // namespace setspice::analysis
