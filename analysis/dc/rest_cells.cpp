#include "analysis/dc/rest_cells.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "analysis/op/newton.hpp"
#include "analysis/op/port_equations.hpp"
#include "analysis/op/rest_model.hpp"
#include "analysis/op/search.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Finds the branches of a circuit that may have several solutions, by branch and prune in each mode.
class BranchFinder {
 public:
  BranchFinder(const SparseEquations& equations, const Box& box, const std::vector<Form>& asked, const Budget& budget)
      : equations_(equations),
        model_(with_open_inputs(equations.model())),
        box_(box),
        asked_(asked),
        budget_(budget),
        solver_(equations) {}

  RestCover run() {
    constexpr std::size_t most_choices = 20'000;
    const DcNetwork network(model_, Bias::resting, DcNetwork::Tolerances::open);
    std::deque<PortEquations> modes;
    const bool has_all = for_each_choice(network, budget_, most_choices, [&](const Segments& segments) {
      if (!equations_.has_nonlinear_laws()) {  // the mode is linear, so it has one solution unless it is singular
        if (auto point = solver_.on_segments(centre_of(box_), {segments})) {
          cover_.cells.push_back({RestCell::Kind::branch, box_, *std::move(point)});
          return true;
        }
      }
      const PortEquations& ports = modes.emplace_back(network, segments, asked_);
      if (auto whole = ports.whole_box(true)) open_.push_back({&ports, segments, *std::move(whole)});
      return true;
    });
    if (!has_all)
      cover_.gap = budget_.is_spent()
                       ? budget_.reason()
                       : "the circuit may have several DC solutions, and too many parts that switch to list them";
    const double most_work = 2e9 * std::max(1.0, budget_.seconds().value_or(0) / 60);  // in about nanoseconds
    // At a fold, cutting never ends, and what is left is bounded. A region that is still vast must go, or nothing is.
    constexpr double vast = 1e3;
    double vast_work = 0;
    for (double work = 0; !open_.empty(); open_.pop_front()) {
      const Region& region = open_.front();
      const bool is_vast = std::ranges::any_of(std::span(region.box).first(region.ports->arguments()),
                                               [](const Interval& range) { return range.width() > vast; });
      (is_vast ? vast_work : work) += region.ports->cost();
      resolve(std::move(open_.front()),
              (is_vast ? vast_work / 3 : work) < most_work && !has_solver_failed_ && !budget_.is_spent());
    }
    return std::move(cover_);
  }

 private:
  struct Region {
    const PortEquations* ports;
    Segments segments;
    Box box;
  };

  /// Within the region's own parameters, and with the further coordinates.
  Box parameters_of(const Region& region) const {
    Box box = box_;
    const std::span<const Interval> own = region.ports->tolerances(region.box);
    for (std::size_t j = 0; j < own.size(); ++j)
      box[j] = {std::clamp(own[j].low, box[j].low, box[j].high), std::clamp(own[j].high, box[j].low, box[j].high)};
    return box;
  }

  /// Whether the region's only solution lies on a branch that is enclosed over all its parameters.
  bool promote(const Region& region) {
    const PortEquations& ports = *region.ports;
    if (!ports.is_regular(region.box)) return false;
    const Box box = parameters_of(region);
    Vector middle;
    for (std::size_t j = 0; j < ports.arguments(); ++j) middle.push_back(point_within(region.box[j], 0.5));
    const std::optional<RestPoint> centre = solver_.on_segments(centre_of(box), {region.segments}, middle);
    if (!centre) return false;
    const RestEnclosure solution(equations_, box, *centre);
    if (!solution.is_proved()) return false;
    Box both = region.box;
    std::size_t j = 0;
    for (const CompiledLaw& law : equations_.laws()) {
      for (const SparseRow& argument : law.arguments)
        both[j++].include(solution(argument).range().widened(1e3 * solution.rounding(argument)));
    }
    if (!ports.is_regular(both)) return false;
    both.resize(j);
    cover_.cells.push_back({RestCell::Kind::branch, box, *centre, std::make_shared<const Box>(std::move(both))});
    return true;
  }

  /// Far out, the linear programs can break their solver. That ends the cutting.
  bool is_excluded(const Region& region) {
    try {
      return region.ports->is_excluded(region.box);
    } catch (const Refusal&) {
      has_solver_failed_ = true;
      return false;
    }
  }

  void resolve(Region region, bool may_split) {
    constexpr double off_centre = 0.493;
    const PortEquations& ports = *region.ports;
    if (may_split && (!ports.contract(region.box) || promote(region) || is_excluded(region))) return;
    const std::size_t axis = may_split && ports.arguments() > 0 ? ports.axis_to_split(region.box) : 0;
    if (!may_split || ports.arguments() == 0 ||
        region.box[axis].width() <= 1e-9 * region.box[axis].magnitude() + 1e-13) {
      cover_.cells.push_back({RestCell::Kind::unresolved,
                              parameters_of(region),
                              {region.segments},
                              std::make_shared<const Box>(ports.observed_ranges(region.box))});
      return;
    }
    const double cut = point_within(region.box[axis], off_centre);
    open_.emplace_back(region).box[axis].low = cut;
    open_.emplace_back(std::move(region)).box[axis].high = cut;
  }

  const SparseEquations& equations_;
  Model model_;
  const Box& box_;
  const std::vector<Form>& asked_;
  const Budget& budget_;
  RestSolver solver_;
  std::deque<Region> open_;
  RestCover cover_;
  bool has_solver_failed_ = false;
};

bool is_within(const SparseEquations& equations, const RestPoint& point, const Box& arguments) {
  const Interval* range = arguments.data();
  for (const CompiledLaw& law : equations.laws()) {
    for (const SparseRow& argument : law.arguments) {
      if (!(range++)->contains(argument(point.variables.data()))) return false;
    }
  }
  return true;
}

/// Lists the guards that may be broken, up to the first that surely is. False if there is such a one.
bool find_open_guards(const SparseEquations& equations, CellEnclosure::Mode& mode) {
  const Segments& segments = mode.solution.centre().segments;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    for (const SparseEquations::GuardRow& row : equations.guards(s, segments[s])) {
      AffineForm excess = mode.solution(row.excess);
      const double rounding = mode.solution.rounding(row.excess);
      // On a corner, both sides give the same values.
      const bool jumps = equations.model().selectors[s].jumps;
      if (excess.bounds.high < (jumps ? -rounding : rounding) ||
          (excess.bounds.high <= 0 && rounding == 0 && !(jumps && row.guard->strict)))
        continue;
      excess.remainder += rounding;
      excess.confine(Interval::all());
      if (mode.open.emplace_back(CellEnclosure::OpenGuard{std::move(excess), &row, s}).excess.bounds.low > 0)
        return false;
    }
  }
  return true;
}

}  // namespace

Vector centre_of(const Box& box) {
  Vector centre(box.size());
  std::ranges::transform(box, centre.begin(), &Interval::centre);
  return centre;
}

RestCover cover_solutions(const SparseEquations& equations, const Box& box, const RestPoint& guess,
                          const std::vector<Form>& asked, const Budget& budget) {
  const Model& model = equations.model();
  if ((model.selectors.empty() && !equations.has_nonlinear_laws()) ||
      has_single_dc_solution(equations.given_model(), Bias::resting))
    return {{{RestCell::Kind::only, box, guess}}};
  return BranchFinder(equations, box, asked, budget).run();
}

/// Where the solution is unique, Murty's rule leads to it from any mode, by way of the first guard that is broken. So
/// its mode is among those that such guards lead to.
CellEnclosure::CellEnclosure(const SparseEquations& equations, RestSolver& solver, RestCell& cell)
    : scores(cell.box.size()) {
  constexpr std::size_t most_modes = 32;
  const bool is_only = cell.kind == RestCell::Kind::only;
  const Vector centre = centre_of(cell.box);
  std::optional<RestPoint> first = is_only ? solver.near(centre, cell.guess) : solver.on_segments(centre, cell.guess);
  if (!first && is_only) first = solver.near(centre, solver.guess_from({}));
  if (!first || (cell.ranges && !is_within(equations, *first, *cell.ranges))) return;
  cell.guess = *std::move(first);
  std::vector<Segments> met{cell.guess.segments};
  for (std::size_t i = 0; i < met.size(); ++i) {
    std::optional<RestPoint> point = i == 0 ? cell.guess : solver.on_segments(centre, {met[i], cell.guess.variables});
    if (!point || met.size() > most_modes) return;
    Mode mode{RestEnclosure(equations, cell.box, *std::move(point))};
    if (!mode.solution.is_proved()) {
      const Vector own = mode.solution.scores({}, {});
      if (sum_norm(own) > 0) add_scaled(scores, 2 / sum_norm(own), own);
      return;
    }
    const bool is_possible = find_open_guards(equations, mode);
    for (const OpenGuard& guard : mode.open) {
      Segments next = met[i];
      next[guard.selector] = guard.row->guard->next;
      if (is_only && std::ranges::count(met, next) == 0) met.push_back(std::move(next));
      for (std::size_t j = 0; i == 0 && j < guard.excess.terms.size() && guard.excess.radius() > 0; ++j)
        scores[j] += std::abs(guard.excess.terms[j]) / guard.excess.radius();
    }
    if (is_possible) modes.push_back(std::move(mode));
  }
  is_proved = true;
}

}  // namespace setspice::analysis
