#include "analysis/escape/escape.hpp"

#include <algorithm>

#include "analysis/escape/exit_times.hpp"
#include "analysis/op/stability.hpp"
#include "pwa/sets/box.hpp"
#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t most_states = 40;
constexpr std::size_t most_cells = 4096;
constexpr std::size_t most_drifts = 64;

/// One mode, within its guards and the limits.
class CellStudy {
 public:
  CellStudy(const EscapeProblem& problem, const Mode& mode)
      : problem_(problem),
        system_(*problem.system),
        mode_(mode),
        n_(system_.model().count(State::Kind::dynamic)),
        constant_(system_.layout().states()),
        cell_(n_) {
    for (std::size_t r = 0; r < mode.guards.rows(); ++r) add_face(mode.guards.row(r), mode.exits[r].strict);
    for (std::size_t r = 0; r < mode.outputs.rows(); ++r) add_face(mode.outputs.row(r), false);
  }

  /// Nothing if no start is in it.
  std::optional<CellResidence> run() {
    for (const Start& start : problem_.starts) add_start(start);
    if (is_empty_ || starts_.empty()) return {};
    CellResidence residence = study();
    for (std::size_t s = 0; s < mode_.segments.size(); ++s) {
      for (const Member& member : system_.model().selectors[s].members) {
        if (!member.name.empty()) residence.segments.emplace_back(member.name, member.labels[mode_.segments[s]]);
      }
    }
    return residence;
  }

 private:
  void add_face(Row row, bool strict) {
    if (max_norm(row.subspan(n_, constant_ - n_)) > 0) {
      moves_ = true;
    } else if (max_norm(row.first(n_)) > 0) {
      cell_.add(row.first(n_), -row[constant_]);
    } else if (strict ? row[constant_] >= 0 : row[constant_] > 0) {
      is_empty_ = true;
    }
  }

  /// A start on a face belongs to the cells on both sides.
  void add_start(const Start& start) {
    constexpr double rounding = 1e-12;
    for (std::size_t s = 0; s < start.segments.size(); ++s) {
      if (start.given[s] && system_.structure().remembered[s] && start.segments[s] != mode_.segments[s]) return;
    }
    const std::size_t d = start.set.dimension();
    InitialSet part{start.set.M.block(0, 0, n_, d), start.set.c, start.set.cuts};
    part.c.resize(n_);
    const Matrix slopes = cell_.A * part.M;
    for (std::size_t r = 0; r < cell_.size(); ++r) {
      const Row face = cell_.A.row(r);
      const double reach = sum_norm(slopes.row(r));
      const double room = cell_.b[r] - dot(face, part.c) + rounding * (absolute_dot(face, part.c) + reach);
      if (room < -reach) return;
      if (room < reach) part.cuts.add_normalised(slopes.row(r), room);
    }
    if (part.cuts.size() > 0) {
      Polyhedron rows = Polyhedron::cube(d);
      rows.add_all(part.cuts);
      const Optimum deepest = deepest_point(rows);
      if (deepest.found() && deepest.value < -1e-7) return;
    }
    starts_.push_back(std::move(part));
  }

  CellResidence study() const {
    const Stability stability = stability_of(system_, mode_);
    if (stability == Stability::unstable)
      return {.note = "The mode is unstable, so a trajectory may linger for any time before it leaves."};
    if (stability == Stability::marginal)
      return {.note = "The mode is only marginally stable, and the bounds need one that decays."};
    if (moves_) return {.note = "A face of the cell moves with an input or a tolerance, so there is no bound."};
    const Box box = box_around(cell_, 1e-3);
    for (std::size_t i = 0; i < n_; ++i) {
      if (box[i].is_empty()) return {.note = "The cell is flat, so there is no bound."};
      if (!box[i].is_finite())
        return {.note = "The cell is unbounded along " + system_.model().states[i].name + "; bound that with .limit."};
    }
    const auto drifts = drift_corners();
    if (!drifts) return {.note = "More than 6 inputs and tolerances drive the mode, so there is no bound."};
    return bound_exit_times(normalised(box, *drifts));
  }

  /// Of a tolerance or an input.
  Interval range_of(std::size_t state) const {
    const std::size_t first_input = constant_ - problem_.inputs.c.size();
    if (state >= first_input) return problem_.inputs.range_of(state - first_input);
    Interval range = Interval::none();
    for (const Start& start : problem_.starts) range.include(start.set.range_of(state));
    return range;
  }

  /// The rates at x = 0, at each corner of the box around the tolerances and the inputs.
  std::optional<Matrix> drift_corners() const {
    const Matrix columns = mode_.rates.block(0, 0, n_, constant_ + 1).transposed();
    Matrix corners = columns.block(constant_, 0, 1, n_);
    for (std::size_t state = n_; state < constant_; ++state) {
      if (max_norm(columns.row(state)) == 0) continue;
      if (corners.rows() == most_drifts) return {};
      const Interval range = range_of(state);
      Matrix more(0, n_);
      for (std::size_t k = 0; k < corners.rows(); ++k) {
        for (const double value : {range.low, range.high})
          more.append((corners.block(k, 0, 1, n_) + value * columns.block(state, 0, 1, n_)).entries());
      }
      corners = std::move(more);
    }
    return corners;
  }

  /// Over u, where x = centre + radius u.
  ExitProblem normalised(const Box& box, Matrix drifts) const {
    Vector centre;
    Matrix grow(n_, n_);
    Matrix shrink(n_, n_);
    for (std::size_t i = 0; i < n_; ++i) {
      centre.push_back(box[i].centre());
      grow(i, i) = box[i].radius();
      shrink(i, i) = 1 / box[i].radius();
    }
    const Matrix A = mode_.rates.block(0, 0, n_, n_);
    for (std::size_t k = 0; k < drifts.rows(); ++k) {
      for (std::size_t i = 0; i < n_; ++i) drifts(k, i) += dot(A.row(i), centre);
    }
    ExitProblem result{shrink * A * grow, drifts * shrink, Polyhedron(n_), starts_};
    const Matrix faces = cell_.A * grow;
    for (std::size_t r = 0; r < cell_.size(); ++r) {
      const double bound = cell_.b[r] - dot(cell_.A.row(r), centre);
      if (bound < 2 * sum_norm(faces.row(r))) result.cell.add_normalised(faces.row(r), bound);  // else it is far away
    }
    for (InitialSet& start : result.starts) {
      start.M = shrink * start.M;
      for (std::size_t i = 0; i < n_; ++i) start.c[i] = (start.c[i] - centre[i]) * shrink(i, i);
    }
    return result;
  }

  const EscapeProblem& problem_;
  const System& system_;
  const Mode& mode_;
  std::size_t n_;
  std::size_t constant_;  ///< the column of 1 in a point
  Polyhedron cell_;       ///< without the faces that move
  bool moves_ = false;
  bool is_empty_ = false;
  std::vector<InitialSet> starts_;
};

}  // namespace

std::vector<CellResidence> find_residences(const EscapeProblem& problem, const Budget& budget) {
  const System& system = *problem.system;
  const Model& model = system.model();
  if (model.count(State::Kind::dynamic) > most_states) throw Refusal(".escape takes at most 40 states");
  const auto choices = choices_of(model, most_cells);
  if (!choices) throw Refusal(".escape takes at most 4,096 choices of segments");
  std::vector<CellResidence> residences;
  for (std::size_t k = 0; k < choices->size() && !budget.is_spent(); ++k) {
    budget.report("bounding exit times", static_cast<double>(k) / static_cast<double>(choices->size()));
    const Segments& segments = (*choices)[k];
    const Mode* mode = model.slides(segments) ? nullptr : system.mode(segments);
    if (mode == nullptr || mode->segments != segments) continue;
    if (auto residence = CellStudy(problem, *mode).run()) residences.push_back(*std::move(residence));
  }
  return residences;
}

}  // namespace setspice::analysis
