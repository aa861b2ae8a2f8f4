#include "analysis/escape/exit_times.hpp"

#include <algorithm>

#include "analysis/escape/semidefinite.hpp"
#include "pwa/sets/vertex_piece.hpp"

// A quadratic function of x is the symmetric matrix M of [x; 1]' M [x; 1].

namespace setspice::analysis {
namespace {

using namespace pwa;
using Place = CellResidence::Place;

/// Beyond this many states, a program would take minutes.
constexpr std::size_t most_programmed_states = 14;
/// Covers the rounding of vertices, and of the few operations from a certificate to its bound.
constexpr double pad = 1 + 1e-7;

Vector with_last(Row row, double last) {
  Vector result(row.begin(), row.end());
  result.push_back(last);
  return result;
}

/// Of two affine functions.
Matrix product(Row a, Row b) {
  Matrix result(a.size(), a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < a.size(); ++j) result(i, j) = (a[i] * b[j] + a[j] * b[i]) / 2;
  }
  return result;
}

/// The derivative of a quadratic function along d/dt z = F z.
Matrix derivative(const Matrix& function, const Matrix& F) {
  const Matrix half = function * F;
  return half + half.transposed();
}

double value_at(const Matrix& function, Row z) { return dot(z, function * z); }

/// As rows. None if they are too many.
Matrix vertices_of(const InitialSet& set) {
  Matrix vertices(0, set.c.size());
  if (set.dimension() == 0) vertices.append(set.c);
  return set.dimension() > 0 && set.dimension() <= VertexPiece::max_dimension ? VertexPiece(set).outline(0, 0)
                                                                              : vertices;
}

std::optional<ExitTimes> better(const std::optional<ExitTimes>& a, const std::optional<ExitTimes>& b) {
  if (!a || !b) return a ? a : b;
  return ExitTimes{std::min(a->from_starts, b->from_starts), std::min(a->from_anywhere, b->from_anywhere)};
}

/// Of a convex function: at the vertices, or else term by term.
double highest(const Matrix& function, const InitialSet& set) {
  const Matrix vertices = vertices_of(set);
  double top = -HUGE_VAL;
  for (std::size_t v = 0; v < vertices.rows(); ++v)
    top = std::max(top, value_at(function, with_last(vertices.row(v), 1)));
  if (vertices.rows() > 0) return top;
  const std::size_t d = set.dimension();
  Matrix lift(0, d + 1);
  for (std::size_t i = 0; i < set.c.size(); ++i) lift.append(with_last(set.M.row(i), set.c[i]));
  lift.append(with_last(Vector(d), 1));
  const Matrix terms = lift.transposed() * function * lift;
  return sum_norm(terms.entries()) - std::abs(terms(d, d)) + terms(d, d);
}

/// The P of A' P + P A = -I.
std::optional<Matrix> solve_lyapunov(const Matrix& A) {
  const std::size_t n = A.rows();
  const auto index = [](std::size_t i, std::size_t j) {
    return std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
  };
  Matrix equations(index(n, 0), index(n, 0));
  Vector sides(index(n, 0));
  for (std::size_t i = 0; i < n; ++i) {
    sides[index(i, i)] = -1;
    for (std::size_t j = 0; j <= i; ++j) {
      for (std::size_t k = 0; k < n; ++k) {
        equations(index(i, j), index(k, j)) += A(k, i);
        equations(index(i, j), index(i, k)) += A(k, j);
      }
    }
  }
  const auto entries = solve(equations, sides);
  if (!entries) return {};
  Matrix P(n, n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) P(i, j) = (*entries)[index(i, j)];
  }
  return P;
}

/// Time is in units of the slowest time constant.
class Bounder {
 public:
  explicit Bounder(const ExitProblem& problem)
      : problem_(problem),
        n_(problem.A.rows()),
        one_(with_last(Vector(n_), 1)),
        whole_(InitialSet::box(Vector(n_), Vector(n_, 1.0))) {
    for (const auto& value : eigenvalues(problem.A)) unit_ = std::max(unit_, -1 / value.real());
    whole_.cuts = problem.cell;
    for (std::size_t r = 0; r < problem.cell.size(); ++r)
      slacks_.push_back(with_last(scaled(-1, problem.cell.A.row(r)), problem.cell.b[r]));
    Vector middle(n_);
    for (std::size_t k = 0; k < problem.drifts.rows(); ++k) {
      Matrix& F = flows_.emplace_back(0, n_ + 1);
      for (std::size_t i = 0; i < n_; ++i) {
        F.append(scaled(unit_, with_last(problem.A.row(i), problem.drifts(k, i))));
        middle[i] -= problem.drifts(k, i) / static_cast<double>(problem.drifts.rows());
      }
      F.append(Vector(n_ + 1));
    }
    equilibrium_ = with_last(solve(problem.A, middle).value_or(Vector(n_, NAN)), 1);
  }

  CellResidence run() {
    constexpr double nearest = 1e-8;
    if (!is_finite(equilibrium_) || unit_ == 0) return {.note = "The mode is too near to singular for a bound."};
    double depth = HUGE_VAL;
    for (const Vector& slack : slacks_) depth = std::min(depth, dot(slack, equilibrium_));
    if (std::abs(depth) <= nearest) {
      return {.equilibrium = Place::boundary,
              .note = "The equilibrium lies on the boundary, so an exit can come arbitrarily late."};
    }
    is_inside_ = depth > 0;
    CellResidence residence{.equilibrium = is_inside_ ? Place::inside : Place::outside};
    if (flows_.size() == 1) add_lyapunov(residence);
    for (const Matrix& vertices : aims()) {
      residence.linear = better(residence.linear, program(false, vertices));
      residence.logarithmic = better(residence.logarithmic, program(true, vertices));
    }
    residence.best = better(residence.best, better(residence.linear, residence.logarithmic));
    if (!residence.linear && !residence.logarithmic) residence.note = excuse(residence.best.has_value());
    return residence;
  }

 private:
  /// The vertices over which a program is to do its best: those of the cell, and in few dimensions, of the starts.
  std::vector<Matrix> aims() const {
    if (n_ > most_programmed_states) return {};
    if (n_ > VertexPiece::max_dimension) return {Matrix(0, n_)};
    Matrix starts(0, n_);
    for (const InitialSet& start : problem_.starts) {
      const Matrix vertices = vertices_of(start);
      for (std::size_t v = 0; v < vertices.rows(); ++v) starts.append(vertices.row(v));
    }
    return {vertices_of(whole_), starts};
  }

  std::string excuse(bool has_fallback) const {
    const std::string cause = n_ > most_programmed_states ? "There are too many states for a semidefinite program"
                              : flows_.size() > 1
                                  ? "No certificate was found: inputs or tolerances may put off the exit without end"
                                  : "No certificate of the semidefinite programs passed the check";
    return cause + (has_fallback ? ", so the bound is that of the Lyapunov equation." : ".");
  }

  /// `time` is how long a convex function takes to fall from a value to where no exit can follow.
  ExitTimes times_of(const Matrix& function, double top, const std::function<double(double)>& time) const {
    double from_starts = -HUGE_VAL;
    for (const InitialSet& start : problem_.starts) from_starts = std::max(from_starts, highest(function, start));
    const double rounding = 1e-12 * sum_norm(function.entries());
    const auto seconds = [&](double value) { return pad * unit_ * time(pad * std::max(0.0, value) + rounding); };
    return {seconds(std::min(from_starts, top)), seconds(top)};
  }

  /// V = e' P e, with e the distance to the equilibrium, falls by at least V / max eig P. No exit follows once it is
  /// below its least value on each face, or from outside, on a face that parts the equilibrium from the cell.
  void add_lyapunov(CellResidence& residence) const {
    constexpr double share = 0.999;  // of the decay, which leaves room for the residual
    const Matrix A = unit_ * problem_.A;
    const auto P = solve_lyapunov(A);
    if (!P || !is_positive_definite(*P) ||
        !is_positive_definite(-1 * derivative(*P, A) + -share * Matrix::identity(n_)))
      return;
    double level = is_inside_ ? HUGE_VAL : 0;
    for (const Vector& slack : slacks_) {
      const Row normal = Row(slack).first(n_);
      const auto direction = solve(*P, normal);
      if (!direction) return;
      const double distance = dot(slack, equilibrium_);
      const double least = share * distance * distance / dot(normal, *direction);
      if (is_inside_) level = std::min(level, least);
      if (distance < 0) level = std::max(level, least);
    }
    double lag = 0;
    for (const auto& value : eigenvalues(*P)) lag = std::max(lag, value.real() / share);
    if (lag == 0) return;
    Matrix shift(0, n_ + 1);
    for (std::size_t i = 0; i < n_; ++i) shift.append(with_last(Matrix::identity(n_).row(i), -equilibrium_[i]));
    const Matrix V = (1 / level) * (shift.transposed() * *P * shift);
    const double top = highest(V, whole_);
    residence.lyapunov = times_of(V, top, [&](double value) { return lag * std::max(0.0, value - 1); });
    residence.best = times_of(V, top, [&](double value) { return lag * std::log(std::max(1.0, value)); });
  }

  /// Until the exit, V is at least `level`, and falls by 1, or by V, in a unit of time. Its top is minimised.
  std::optional<ExitTimes> program(bool is_logarithmic, const Matrix& vertices) const {
    SemidefiniteProgram program;
    const Pencil one = Pencil::constant(product(one_, one_));
    const Pencil V = program.add_matrix(n_ + 1);
    const std::size_t top = program.add_unknown();
    require_below(program, V, {{{top, product(one_, one_)}}}, vertices);
    const Pencil excess = V - (is_logarithmic ? 1 : 0) * one;
    Pencil decay = is_logarithmic ? V : one;
    if (is_inside_) {
      require_beyond_faces(program, excess);
      decay = decay + add_invariant(program);
    } else {
      program.require_positive_definite(excess - add_positive_in_cell(program));
    }
    for (const Matrix& F : flows_)
      program.require_positive_definite(-1 * along(V, F) - decay - add_positive_in_cell(program));
    const auto y = program.minimise(top);
    if (!y) return {};
    const Matrix found = V.at(*y);
    return times_of(found, vertices.rows() > 0 ? highest(found, whole_) : (*y)[top],
                    [&](double value) { return is_logarithmic ? std::log(std::max(1.0, value)) : value; });
  }

  static Pencil along(const Pencil& function, const Matrix& F) {
    return function.mapped([&](const Matrix& term) { return derivative(term, F); });
  }

  /// V is convex, and below the top at the vertices, or without any, on an ellipsoid around the cell.
  void require_below(SemidefiniteProgram& program, const Pencil& V, const Pencil& top, const Matrix& vertices) const {
    program.require_positive_definite(V.mapped([&](const Matrix& term) { return term.block(0, 0, n_, n_); }));
    Pencil room = top - V;
    if (vertices.rows() == 0) {
      for (std::size_t i = 0; i < n_; ++i) {
        Matrix slab = product(one_, one_);
        slab(i, i) = -1;
        room = room - program.add_multiple(slab);
      }
      return program.require_positive_definite(room);
    }
    for (std::size_t v = 0; v < vertices.rows(); ++v) {
      const Vector z = with_last(vertices.row(v), 1);
      program.require_positive_definite(
          room.mapped([&](const Matrix& term) { return value_at(term, z) * Matrix::identity(1); }));
    }
  }

  /// The function is above 0 on each face and beyond it.
  void require_beyond_faces(SemidefiniteProgram& program, const Pencil& function) const {
    for (const Vector& slack : slacks_)
      program.require_positive_definite(function + program.add_multiple(product(slack, one_)));
  }

  /// A function W whose set W < 0 lies inside the cell, and is never left, since dW/dt < -rate W.
  Pencil add_invariant(SemidefiniteProgram& program) const {
    const double rate = flows_.size() > 1 ? 1 : 1e-2;
    Pencil W = program.add_matrix(n_ + 1);
    require_beyond_faces(program, W);
    for (const Matrix& F : flows_) program.require_positive_definite(-rate * W - along(W, F));
    return W;
  }

  /// A positive sum of the slacks of the faces and, if those are few, of their products.
  Pencil add_positive_in_cell(SemidefiniteProgram& program) const {
    constexpr std::size_t most_paired = 12;
    Pencil sum;
    for (std::size_t a = 0; a < slacks_.size(); ++a) {
      sum = std::move(sum) + program.add_multiple(product(slacks_[a], one_));
      for (std::size_t b = 0; b < a && slacks_.size() * flows_.size() <= most_paired; ++b)
        sum = std::move(sum) + program.add_multiple(product(slacks_[a], slacks_[b]));
    }
    return sum;
  }

  const ExitProblem& problem_;
  std::size_t n_;
  Vector one_;                  ///< as an affine function
  InitialSet whole_;            ///< the cell
  std::vector<Vector> slacks_;  ///< of its faces: affine functions that are >= 0 in it
  std::vector<Matrix> flows_;   ///< d/dt [x; 1] for each drift
  Vector equilibrium_;          ///< [x; 1] for the mean drift
  double unit_ = 0;
  bool is_inside_ = false;
};

}  // namespace

CellResidence bound_exit_times(const ExitProblem& problem) { return Bounder(problem).run(); }

}  // namespace setspice::analysis
