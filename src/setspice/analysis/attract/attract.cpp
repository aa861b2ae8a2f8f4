#include "setspice/analysis/attract/attract.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "setspice/analysis/attract/invariant.hpp"
#include "setspice/analysis/sampled/shares.hpp"
#include "setspice/pwa/sets/linear_program.hpp"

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

class Analysis {
 public:
  Analysis(const SampledProblem& problem, const Budget& budget)
      : problem_(problem),
        budget_(budget),
        setting_(problem, budget),
        sampled_(setting_.sampled),
        n_(sampled_.model().count(State::Kind::dynamic)),
        all_(sampled_.states()),
        clear_(sampled_.has_inputs() ? sampled_.clear_inputs().matrix().block(0, 0, n_, all_) : Matrix::identity(n_)) {}

  Attraction run() {
    const DcSolutions dc = find_all_solutions(setting_.system, Bias::resting, budget_);
    Vector low(n_, infinity);
    Vector high(n_, -infinity);
    for (const Start& start : problem_.starts) {
      for (std::size_t i = 0; i < n_; ++i) {
        low[i] = std::min(low[i], start.set.c[i] - sum_norm(start.set.M.row(i)));
        high[i] = std::max(high[i], start.set.c[i] + sum_norm(start.set.M.row(i)));
      }
    }
    // A box changes no share if it holds the whole future of all that is left at the last step.
    for (int attempt = 0;; ++attempt) {
      result_ = {};
      extended_ = problem_;
      question_ = {problem_.banded, {{{problem_.infeasible}}}};
      owners_.clear();
      reaches_.clear();
      for (const DcSolution& solution : dc.solutions) add_equilibrium(solution, low, high);
      divide();
      const std::size_t last = result_.bands.pieces.size() - 1;
      for (std::size_t i = 0; i < n_; ++i) {
        low[i] = std::min(low[i], result_.bands.low(last, i));
        high[i] = std::max(high[i], result_.bands.high(last, i));
      }
      if (boxes_hold(low, high)) break;
      if (attempt == 0 && max_norm(high) + max_norm(low) < 1e9) continue;
      for (Equilibrium& equilibrium : result_.equilibria) {
        if (!equilibrium.box.empty())
          equilibrium.attracted.share_max = equilibrium.attracted.share + result_.unclassified.share;
      }
      break;
    }
    if (!dc.complete) result_.reason = dc.reason;
    if (result_.reason.empty()) result_.reason = budget_.reason();
    result_.complete = result_.reason.empty();
    return std::move(result_);
  }

 private:
  struct Reach {
    Vector centre;
    Vector radii;
  };

  bool boxes_hold(Row low, Row high) const {
    return std::ranges::all_of(reaches_, [&](const Reach& reach) {
      for (std::size_t i = 0; i < n_; ++i) {
        if (std::max(high[i] - reach.centre[i], reach.centre[i] - low[i]) > reach.radii[i]) return false;
      }
      return true;
    });
  }

  void add_equilibrium(const DcSolution& solution, Row low, Row high) {
    Equilibrium& equilibrium =
        result_.equilibria.emplace_back(Equilibrium{solution, solution.point.states(sampled_.model())});
    Reach reach{equilibrium.states, Vector(n_)};
    for (std::size_t i = 0; i < n_; ++i)
      reach.radii[i] =
          4 * std::max({high[i] - reach.centre[i], reach.centre[i] - low[i], 1e-3 * std::abs(reach.centre[i])});
    const double fallback = max_norm(reach.radii) > 0 ? 1e-6 * max_norm(reach.radii) : 1;
    for (double& radius : reach.radii) radius = radius > 0 ? radius : fallback;
    const bool is_on_breakpoint = solution.point.modes.size() > 1;
    std::vector<const SampledMode*> stable;
    for (const Segments& segments : solution.point.modes) {
      const SampledMode* mode = sampled_.mode(segments);
      if (mode == nullptr) {
        equilibrium.note = "Samples cross its threshold again and again, so no start is proved to settle there.";
      } else if (solution.point.is_isolated && stability_of(setting_.system, mode->mode()) == Stability::stable) {
        stable.push_back(mode);
      }
    }
    if (is_on_breakpoint && stable.size() == solution.point.modes.size() && has_plain_breakpoints() &&
        add_invariant(equilibrium, stable, reach, 400)) {
      equilibrium.note =
          "Its invariant set spans the cells beside it, and holds however they take turns; a larger one may exist.";
    } else {
      for (const SampledMode* mode : stable)
        add_invariant(equilibrium, {mode}, reach, is_on_breakpoint ? 200 : max_faces);
      if (is_on_breakpoint && solution.point.is_isolated && !stable.empty())
        equilibrium.note = "Only starts that come to stay in one cell beside it are proved to be attracted.";
    }
    if (!equilibrium.box.empty()) reaches_.push_back(reach);
    if (equilibrium.note.empty() && solution.judgement.stability == Stability::marginal && !is_on_breakpoint) {
      equilibrium.note = "It is not asymptotically stable, so it has no domain of attraction.";
    }
  }

  /// Whether all cells that meet in a point have it as their equilibrium, and the point alone decides the cell.
  bool has_plain_breakpoints() const {
    return std::ranges::none_of(sampled_.model().selectors, &Selector::jumps) &&
           std::ranges::count(setting_.system.structure().remembered, true) == 0;
  }

  /// In deviations y = clear (x - centre) of the states and v of the inputs.
  DisturbedSystem deviations(const SampledMode& mode, Row centre) const {
    AffineMap scratch;
    const Matrix step =
        clear_ * sampled_.step(mode, sampled_.schedule().leg(0), scratch).matrix().block(0, 0, all_, all_);
    DisturbedSystem system{step.block(0, 0, n_, n_),
                           sampled_.has_inputs() ? step * sampled_.input_gain() : Matrix(n_, 0), problem_.inputs};
    for (std::size_t j = n_; j < all_; ++j) system.disturbances.c[j - n_] -= centre[j];
    return system;
  }

  /// The limits and the mode's guards, but for those that lead to another of `modes`. False if the centre is
  /// infeasible. A row c x <= b becomes c y <= b - c centre - max c G v.
  bool constrain(Polyhedron& constraints, const SampledMode& mode, const std::vector<const SampledMode*>& modes,
                 Row centre, bool& is_convex) const {
    const Leg leg = sampled_.schedule().leg(0);
    AffineMap scratch;
    const AffineMap& watch = sampled_.watch(mode, leg, scratch);
    Vector values(watch.size());
    for (std::size_t r = 0; r < values.size(); ++r) values[r] = dot(watch.slope(r), centre) + watch.offset(r, leg.w);
    if (problem_.infeasible.depth(values) > 0) return false;
    const StarPiece disturbances(deviations(mode, centre).disturbances);
    const auto add = [&](std::size_t r, double sign) {
      const Vector slope = scaled(sign, watch.slope(r));
      const double worst =
          sampled_.has_inputs() ? disturbances.support(sampled_.input_gain().transposed() * slope).value : 0;
      constraints.add(Row(slope).first(n_), std::max(0.0, -sign * values[r]) - worst);
    };
    std::vector<std::size_t> atoms;
    admissible_atoms(problem_.infeasible, values, atoms, is_convex);
    for (const std::size_t atom : atoms) add(atom, -1);
    for (std::size_t r = 0; r < mode.exits().size(); ++r) {
      if (std::ranges::count(modes, sampled_.neighbour(mode, r)) == 0) add(sampled_.outputs() + r, 1);
    }
    return true;
  }

  /// False if there is none.
  bool add_invariant(Equilibrium& equilibrium, const std::vector<const SampledMode*>& modes, const Reach& reach,
                     std::size_t max_rows) {
    std::vector<DisturbedSystem> systems;
    Polyhedron constraints(n_);
    bool is_convex = true;
    for (const SampledMode* mode : modes) {
      systems.push_back(deviations(*mode, reach.centre));
      if (constrain(constraints, *mode, modes, reach.centre, is_convex)) continue;
      equilibrium.note = "It lies outside .limit.";
      return false;
    }
    const Invariant invariant = maximal_invariant(systems, constraints, reach.radii, max_rows, budget_);
    if (invariant.status != Invariant::Status::found) {
      equilibrium.note =
          invariant.status == Invariant::Status::empty
              ? "Its invariant set is empty: from anywhere, some input leads out of its cell or the limits."
              : fmt::format(
                    "Its admissible set was not found with {} faces, so none is given; a longer step needs fewer.",
                    max_rows);
      return false;
    }
    if (!is_convex)
      equilibrium.note = "The limits are not convex, so its invariant set is taken in a convex part of them.";
    if (!invariant.box.empty()) equilibrium.box = invariant.box;
    add_trap(equilibrium, modes, invariant.rows, reach.centre);
    return true;
  }

  void add_trap(Equilibrium& equilibrium, const std::vector<const SampledMode*>& modes, const Polyhedron& rows,
                Row centre) {
    Subset shown{Polyhedron(n_), remembered_segments(sampled_, modes.front()->segments())};
    Trap trap{{}, modes.size() == 1 ? std::optional(modes.front()->segments()) : std::nullopt, true};
    const Matrix full = rows.A * clear_;
    for (std::size_t r = 0; r < rows.size(); ++r) {
      shown.rows.add_normalised(rows.A.row(r), rows.b[r] + dot(rows.A.row(r), centre));
      std::vector<Term> terms{{one, -rows.b[r] - dot(full.row(r), centre)}};
      for (std::size_t j = 0; j < all_; ++j) terms.push_back({sampled_.model().states[j].variable, full(r, j)});
      trap.region.condition.parts.push_back({Condition::Kind::atom, {}, extended_.fitted.outputs.size()});
      extended_.fitted.outputs.emplace_back(std::move(terms));
    }
    equilibrium.invariants.push_back(std::move(shown));
    question_.traps.push_back(std::move(trap));
    owners_.push_back(result_.equilibria.size() - 1);
  }

  void divide() {
    const System system(*problem_.fitted.model, extended_.fitted.outputs);
    const SampledSystem sampled(system, problem_.step, problem_.steps, problem_.inputs, budget_);
    const ExploreOptions options{setting_.origins.has_few_unknowns(sampled) ? std::size_t{100'000'000} : 6000};
    const bool is_idle = owners_.empty() && problem_.infeasible.is_nothing();
    question_.traps.push_back({{Condition{}, is_idle ? 0 : problem_.steps}});
    Exploration found = explore_all(sampled, setting_.origins, question_, options, budget_, result_.reason);
    if (found.covered <= problem_.steps &&
        result_.reason.empty()) {  // what is left at the last step that can be afforded
      const std::size_t last = std::max<std::size_t>(found.covered, 1) - 1;
      for (Trap& trap : question_.traps) trap.region.last = last;
      question_.traps.back().region.first = last;
      found = explore_all(sampled, setting_.origins, question_, {}, budget_, result_.reason);
      if (result_.reason.empty())
        result_.reason = fmt::format("the switching sequences are too many to follow beyond {:g} s",
                                     problem_.step * static_cast<double>(last));
    }
    const std::vector<Haul>& hauls = found.findings.hauls;
    const bool is_whole = found.covered > problem_.steps;
    if (sampled_.has_inputs()) share_under_inputs(hauls, is_whole);
    if (!sampled_.has_inputs()) share(hauls, is_whole);
    for (Equilibrium& equilibrium : result_.equilibria) {
      if (!result_.reason.empty() && !equilibrium.invariants.empty())
        equilibrium.attracted.share_max = equilibrium.attracted.share + result_.unclassified.share;
    }
    if (!result_.reason.empty() && !problem_.infeasible.is_nothing())
      result_.infeasible.share_max = result_.infeasible.share + result_.unclassified.share;
    // What is left at the last step lies between two fates, where trajectories part however short the step is.
    std::vector<Sighting> extremes;
    for (std::size_t i = 0; !is_idle && i < found.findings.extremes.size(); ++i) {
      if (i % Findings::extremes_per_output < 2) extremes.push_back(found.findings.extremes[i]);
    }
    result_.sampling = setting_.check(setting_.scenarios(extremes), problem_.signals);
    result_.bands = std::move(found.bands);
  }

  void share(const std::vector<Haul>& hauls, bool is_whole) {
    const auto portion = [&](const Haul& haul) { return portion_of(haul, sampled_, setting_.origins, budget_); };
    result_.infeasible = portion(hauls.front());
    result_.unclassified = portion(hauls.back());
    double rest = 1 - result_.infeasible.share;
    for (std::size_t e = 0; e < result_.equilibria.size(); ++e) {
      Findings own{Question{}};
      for (std::size_t t = 0; t < owners_.size(); ++t) {
        Findings more{Question{}};
        more.hauls = {hauls[t + 1]};
        if (owners_[t] == e) own.absorb(std::move(more));
      }
      result_.equilibria[e].attracted = portion(own.hauls[0]);
      rest -= result_.equilibria[e].attracted.share;
    }
    if (!is_whole) result_.unclassified = {.share = std::max(rest, 0.0), .lists_all = false};
  }

  /// A start is attracted if no input leads anywhere else.
  void share_under_inputs(const std::vector<Haul>& hauls, bool is_whole) {
    StartSet feasible(sampled_, setting_.origins, budget_);
    result_.infeasible = feasible.take(hauls.front()).portion();
    StartSet unclassified = feasible;
    for (std::size_t e = 0; is_whole && e < result_.equilibria.size(); ++e) {
      if (result_.equilibria[e].invariants.empty()) continue;
      StartSet attracted = feasible;
      for (std::size_t t = 0; t <= owners_.size(); ++t) {
        if (t == owners_.size() || owners_[t] != e) attracted.take(hauls[t + 1]);
      }
      if (!attracted.is_whole()) {
        result_.reason = "the starts that inputs can lead astray were too many to project";
        continue;
      }
      result_.equilibria[e].attracted = attracted.portion();
      unclassified.remove(attracted);
    }
    result_.unclassified = unclassified.portion();
  }

  const SampledProblem& problem_;
  const Budget& budget_;
  SampledSetting setting_;
  const SampledSystem& sampled_;
  std::size_t n_;
  std::size_t all_;
  Matrix clear_;  ///< the dynamic states as they would be with the inputs at 0

  SampledProblem extended_;  ///< with the faces of the invariant sets as further outputs
  Question question_;
  std::vector<std::size_t> owners_;  ///< for each trap after the limit's, its equilibrium
  std::vector<Reach> reaches_;       ///< for each boxed set, the states whose whole future the box holds
  Attraction result_;
};

}  // namespace

Attraction find_attraction(const SampledProblem& problem, const Budget& budget) {
  // Equilibria are for the inputs at their nominal values, or if those are not allowed together, in the middle of their
  // set.
  const InitialSet& inputs = problem.inputs;
  Model model = *problem.fitted.model;
  const std::span<State> states = std::span(model.states).last(inputs.c.size());
  Vector nominal;
  for (const State& state : states) nominal.push_back(state.nominal);
  Polyhedron allowed = Polyhedron::cube(inputs.dimension());
  allowed.add_all(inputs.cuts);
  if (!inputs.to_states(allowed).contains(nominal, 1e-9 * max_norm(nominal))) {
    const Vector middle = inputs.state_at(deepest_point(allowed).point);
    for (std::size_t j = 0; j < states.size(); ++j) states[j].nominal = middle[j];
  }
  SampledProblem centred = problem;
  centred.fitted.model = &model;
  return Analysis(centred, budget).run();
}

}  // namespace setspice::analysis
