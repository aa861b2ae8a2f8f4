#include "analysis/attract/admissible_set.hpp"

#include <fmt/core.h>

#include "analysis/attract/invariant.hpp"
#include "analysis/reach/sampled/start_set.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t max_faces = 1500;

/// The half-spaces of a convex part of "not `infeasible`" that holds the outputs, as far as there is one.
void admissible_atoms(const Condition& infeasible, Row outputs, std::vector<std::size_t>& atoms, bool& is_convex) {
  if (infeasible.kind == Condition::Kind::atom) return atoms.push_back(infeasible.output);
  if (infeasible.kind == Condition::Kind::any) {
    for (const Condition& part : infeasible.parts) admissible_atoms(part, outputs, atoms, is_convex);
  } else if (!infeasible.parts.empty()) {
    is_convex = false;
    admissible_atoms(
        *std::ranges::min_element(infeasible.parts, {}, [&](const Condition& part) { return part.depth(outputs); }),
        outputs, atoms, is_convex);
  }
}

class Search {
 public:
  Search(const ReachProblem& problem, const SampledSetting& setting, bool is_dense, Row radii, Equilibrium& equilibrium,
         const Budget& budget)
      : problem_(problem),
        sampled_(setting.sampled),
        is_dense_(is_dense),
        radii_(radii),
        equilibrium_(equilibrium),
        centre_(equilibrium.states),
        budget_(budget),
        n_(sampled_.model().count(State::Kind::dynamic)),
        all_(sampled_.states()),
        clear_(sampled_.has_inputs() ? sampled_.clear_inputs().matrix().block(0, 0, n_, all_) : Matrix::identity(n_)) {}

  std::vector<AdmissibleSet> run() {
    const DcPoint& point = equilibrium_.solution.point;
    const bool is_on_breakpoint = point.modes.size() > 1;
    Modes stable;
    for (const Segments& segments : point.modes) {
      const SampledMode* mode = sampled_.mode(segments);
      if (mode == nullptr) {
        equilibrium_.note = is_dense_
                                ? "It slides on a threshold, where no start is proved to settle."
                                : "Samples cross its threshold again and again, so no start is proved to settle there.";
      } else if (point.is_isolated && stability_of(sampled_.system(), mode->mode()) == Stability::stable) {
        stable.push_back(mode);
      }
    }
    if (is_on_breakpoint && stable.size() == point.modes.size() && has_plain_breakpoints() && add(stable, 400)) {
      equilibrium_.note =
          "Its invariant set spans the cells beside it, and holds however they take turns; a larger one may exist.";
    } else {
      for (const SampledMode* mode : stable) add({mode}, is_on_breakpoint ? 200 : is_dense_ ? 600 : max_faces);
      if (is_on_breakpoint && point.is_isolated && !stable.empty())
        equilibrium_.note = "Only starts that come to stay in one cell beside it are proved to be attracted.";
    }
    if (equilibrium_.note.empty() && equilibrium_.solution.judgement.stability == Stability::marginal &&
        !is_on_breakpoint)
      equilibrium_.note = "It is not asymptotically stable, so it has no domain of attraction.";
    return std::move(found_);
  }

 private:
  using Modes = std::vector<const SampledMode*>;

  /// Whether all cells that meet in a point have it as their equilibrium, and the point alone decides the cell.
  bool has_plain_breakpoints() const {
    return std::ranges::none_of(sampled_.model().selectors, &Selector::jumps) &&
           std::ranges::count(sampled_.system().structure().remembered, true) == 0;
  }

  /// Euler's step contracts most at tau = -Re(s) / |s|^2, and is unstable at twice that.
  double longest_euler_step(const Modes& modes) const {
    double step = infinity;
    for (const SampledMode* mode : modes) {
      for (const std::complex<double> s : eigenvalues(mode->mode().rates.block(0, 0, n_, n_)))
        step = std::min(step, -s.real() / std::norm(s));
    }
    return step;
  }

  /// In deviations y = clear (x - centre) of the states and v of the inputs.
  DisturbedSystem deviations(const SampledMode& mode, double euler_step) const {
    AffineMap scratch;
    const Matrix step =
        clear_ * (is_dense_
                      ? Matrix::identity(all_) + euler_step * mode.mode().rates.block(0, 0, all_, all_)
                      : sampled_.step(mode, sampled_.schedule().substep(0), scratch).matrix().block(0, 0, all_, all_));
    return {step.block(0, 0, n_, n_), sampled_.has_inputs() ? step * sampled_.input_gain() : Matrix(n_, 0),
            disturbances()};
  }

  InitialSet disturbances() const {
    InitialSet set = problem_.inputs;
    for (std::size_t j = n_; j < all_; ++j) set.c[j - n_] -= centre_[j];
    return set;
  }

  /// The limits and the mode's guards, but for those that lead to another of `modes`. False if the centre is
  /// infeasible. A row c x <= b becomes c y <= b - c centre - max c G v.
  bool constrain(Polyhedron& constraints, const SampledMode& mode, const Modes& modes, bool& is_convex) const {
    const Substep substep = sampled_.schedule().substep(0);
    AffineMap scratch;
    const AffineMap& watch = sampled_.watch(mode, substep, scratch);
    Vector values(watch.size());
    for (std::size_t r = 0; r < values.size(); ++r)
      values[r] = dot(watch.slope(r), centre_) + watch.offset(r, substep.w);
    if (problem_.infeasible.depth(values) > 0) return false;
    const StarPiece inputs(disturbances());
    const auto add_row = [&](std::size_t r, double sign) {
      const Vector slope = scaled(sign, watch.slope(r));
      const double worst = sampled_.has_inputs() ? inputs.support(sampled_.input_gain().transposed() * slope).value : 0;
      constraints.add(Row(slope).first(n_), std::max(0.0, -sign * values[r]) - worst);
    };
    std::vector<std::size_t> atoms;
    admissible_atoms(problem_.infeasible, values, atoms, is_convex);
    for (const std::size_t atom : atoms) add_row(atom, -1);
    for (std::size_t r = 0; r < mode.exits().size(); ++r) {
      if (std::ranges::count(modes, sampled_.neighbour(mode, r)) == 0) add_row(sampled_.outputs() + r, 1);
    }
    return true;
  }

  /// A shorter step of Euler's gives a larger set, with more faces.
  Invariant invariant_within(const Polyhedron& constraints, const Modes& modes, std::size_t max_rows) const {
    const double longest = is_dense_ ? longest_euler_step(modes) : 0;
    Invariant invariant;
    for (const double share : {0.15, 0.8}) {
      std::vector<DisturbedSystem> systems;
      for (const SampledMode* mode : modes) systems.push_back(deviations(*mode, share * longest));
      invariant = maximal_invariant(systems, constraints, radii_, max_rows, budget_);
      if (!is_dense_ || invariant.status != Invariant::Status::undetermined) break;
    }
    return invariant;
  }

  /// False if there is none.
  bool add(const Modes& modes, std::size_t max_rows) {
    Polyhedron constraints(n_);
    bool is_convex = true;
    for (const SampledMode* mode : modes) {
      if (constrain(constraints, *mode, modes, is_convex)) continue;
      equilibrium_.note = "It lies outside .limit.";
      return false;
    }
    const Invariant invariant = invariant_within(constraints, modes, max_rows);
    if (invariant.status != Invariant::Status::found) {
      equilibrium_.note =
          invariant.status == Invariant::Status::empty
              ? "Its invariant set is empty: from anywhere, some input leads out of its cell or the limits."
              : fmt::format(
                    "Its admissible set was not found with {} faces, so none is given; a longer step needs fewer.",
                    max_rows);
      return false;
    }
    if (!is_convex)
      equilibrium_.note = "The limits are not convex, so its invariant set is taken in a convex part of them.";
    if (!invariant.box.empty()) equilibrium_.box = invariant.box;
    Subset shown{Polyhedron(n_), remembered_segments(sampled_.system(), modes.front()->segments())};
    AdmissibleSet& own = found_.emplace_back(AdmissibleSet{{}, Polyhedron(all_)});
    for (const SampledMode* mode : modes) own.modes.push_back(mode->segments());
    const Polyhedron& rows = invariant.rows;
    const Matrix full = rows.A * clear_;
    for (std::size_t r = 0; r < rows.size(); ++r) {
      shown.rows.add_normalised(rows.A.row(r), rows.b[r] + dot(rows.A.row(r), centre_));
      own.rows.add(full.row(r), rows.b[r] + dot(full.row(r), centre_));
    }
    equilibrium_.invariants.push_back(std::move(shown));
    return true;
  }

  const ReachProblem& problem_;
  const SampledSystem& sampled_;
  bool is_dense_;
  Row radii_;
  Equilibrium& equilibrium_;
  Row centre_;
  const Budget& budget_;
  std::size_t n_;
  std::size_t all_;
  Matrix clear_;  ///< the dynamic states as they would be with the inputs at 0
  std::vector<AdmissibleSet> found_;
};

}  // namespace

std::vector<AdmissibleSet> find_admissible(const ReachProblem& problem, const SampledSetting& setting, bool is_dense,
                                           Row radii, Equilibrium& equilibrium, const Budget& budget) {
  return Search(problem, setting, is_dense, radii, equilibrium, budget).run();
}

Vector radii_around(Row centre, Row low, Row high) {
  Vector radii;
  for (std::size_t i = 0; i < low.size(); ++i)
    radii.push_back(4 * std::max({high[i] - centre[i], centre[i] - low[i], 1e-3 * std::abs(centre[i])}));
  const double fallback = max_norm(radii) > 0 ? 1e-6 * max_norm(radii) : 1;
  for (double& radius : radii) radius = radius > 0 ? radius : fallback;
  return radii;
}

}  // namespace setspice::analysis
