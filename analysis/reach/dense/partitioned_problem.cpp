#include "analysis/reach/dense/partitioned_problem.hpp"

#include "analysis/reach/sampled/start_set.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

// The first settings. Tighter ones cost more in every run, and looser ones need more rounds of refinement.
constexpr double errors_per_accuracy = 10;
constexpr double greatest_error = 0.01;
constexpr double least_steps = 20;
constexpr double least_steps_with_inputs = 100;
constexpr std::size_t spare_generators = 8;
constexpr std::size_t generators_per_input = 48;
constexpr double first_work = 4e9;
/// Repartitioning may take this many times the work, and the run that tells whether it is needed so many times less.
constexpr double work_for_repartition = 5;
constexpr double saving_for_probe = 10;
/// A single start whose error is this many times what was allowed is made wide by the inputs alone.
constexpr double inputs_dominate = 20;

}  // namespace

PartitionedProblem::PartitionedProblem(const ReachProblem& problem, bool is_dense, const Budget& budget)
    : problem_(problem),
      is_dense_(is_dense),
      budget_(budget),
      system_(*problem.fitted.model, problem.fitted.outputs),
      setting_(system_, Vector(system_.model().count(State::Kind::dynamic), 1.0)) {
  const bool is_smooth = !std::ranges::all_of(system_.model().laws, &Law::scales);
  std::vector<ParametricOperatingPoint::Branch> branches;
  for (const Start& start : problem.starts) {
    const bool is_new = std::ranges::count(branches, start.guess, &ParametricOperatingPoint::Branch::variables) == 0;
    if (start.is_at_nominal_op && (is_smooth ? is_new : branches.empty()))
      branches.push_back({start.segments, is_smooth ? start.guess : Vector{}});
  }
  if (!branches.empty())
    resting_ = std::make_unique<ParametricOperatingPoint>(system_.model(), Bias::initial, std::move(branches));
  for (std::size_t s = 0; s < problem.starts.size(); ++s) add_roots(s);
  double total = 0;
  for (const ParameterBox& root : roots_) total += root.weight * volume_of(problem.starts[root.start].set.cuts);
  for (ParameterBox& root : roots_) root.weight /= total;
}

void PartitionedProblem::add_roots(std::size_t start) {
  constexpr std::size_t most_choices = 1024;
  const Start& own = problem_.starts[start];
  std::vector<std::size_t> open;
  for (std::size_t s = 0; s < own.given.size(); ++s) {
    if (system_.structure().remembered[s] && !own.given[s]) open.push_back(s);
  }
  const auto choices = choices_of(system_.model(), own.segments, open, most_choices);
  if (!choices) {
    throw Refusal("the switches with memory can start in too many ways",
                  "give each switch ON or OFF, or narrow the initial set");
  }
  const std::size_t d = own.set.dimension();
  const std::size_t known = roots_.size();
  ParameterBox parameter_box{start, {}, Vector(d), Matrix::identity(d), own.set.cuts, weight_of(own, problem_.starts)};
  for (const Segments& segments : *choices) {
    parameter_box.segments = segments;
    const bool is_last_hope = &segments == &choices->back() && roots_.size() == known;
    if (is_last_hope || is_possible(parameter_box, open)) roots_.push_back(parameter_box);
  }
}

/// Whether some start stays in the segments that were chosen for the open selectors.
bool PartitionedProblem::is_possible(const ParameterBox& parameter_box, const std::vector<std::size_t>& open) const {
  const Mode* mode = system_.mode(parameter_box.segments);
  if (mode != nullptr && mode->held.rows() > 0) return false;
  // A threshold is held only where the segment below it leads up to it, and the walk from there finds that.
  if (system_.model().slides(parameter_box.segments)) return false;
  try {
    const Unknowns unknowns = unknowns_of(parameter_box);
    for (const InitialEnclosure& initial_enclosure : initial_enclosures(parameter_box, unknowns)) {
      for (const Segments& first : first_modes({&setting_, 0, {}, guess_of(parameter_box)}, unknowns,
                                               initial_enclosure.states, parameter_box.segments)) {
        const auto agrees = [&](std::size_t s) {
          const std::size_t found = first[s];
          return found == parameter_box.segments[s] || system_.model().selectors[s].segments[found].slides;
        };
        if (std::ranges::all_of(open, agrees)) return true;
      }
    }
    return false;
  } catch (const EnclosureFailure&) {
    return true;
  }
}

void PartitionedProblem::set_sizes(const std::vector<Interval>& ranges) {
  Vector& sizes = setting_.sizes;
  for (std::size_t i = 0; i < sizes.size(); ++i)
    sizes[i] = ranges[i].is_finite() ? std::max(ranges[i].width(), 1e-5 * ranges[i].magnitude()) : 0;
  const double fallback = max_norm(sizes) > 0 ? max_norm(sizes) : 1;
  for (double& size : sizes) size = size > 0 ? std::max(size, 1e-15 * fallback) : 1e-4 * fallback;
}

void PartitionedProblem::add_to(InitialSetShare& initial_share, const ParameterBox& parameter_box,
                                bool needs_corners) const {
  const InitialSet& set = problem_.starts[parameter_box.start].set;
  initial_share.share += parameter_box.share().low;
  initial_share.lists_all = initial_share.lists_all && initial_share.subsets.size() < AbsorbedSet::max_origins;
  if (!initial_share.lists_all) return;
  const Polyhedron rows = parameter_box.rows();
  const bool is_small = set.dimension() <= (needs_corners ? VertexPiece::max_dimension : 2);
  add_subset(initial_share, is_small ? VertexPiece::of_unknowns(rows).origin() : Origin{rows}, system_, set,
             parameter_box.segments);
}

Unknowns PartitionedProblem::unknowns_of(const ParameterBox& parameter_box) const {
  const Model& model = system_.model();
  const bool is_linear = model.laws.empty() && model.selectors.empty() && model.drives.empty();
  return {parameter_box.within(problem_.starts[parameter_box.start].set), problem_.inputs, !is_linear};
}

std::vector<InitialEnclosure> PartitionedProblem::initial_enclosures(const ParameterBox& parameter_box,
                                                                     const Unknowns& unknowns) const {
  const std::size_t n = setting_.states;
  const Start& start = problem_.starts[parameter_box.start];
  const TaylorModels given(unknowns.states.begin(), unknowns.states.begin() + static_cast<std::ptrdiff_t>(n));
  if (!start.is_at_nominal_op) return {{given, {parameter_box.segments}}};
  const Vector still = still_drives(system_.model(), Bias::initial);
  Vector moving = still;
  Clock(system_.model()).move_to(0, moving);
  std::vector<InitialEnclosure> result = resting_->solutions(unknowns.states, start.segments, unknowns.kept);
  for (InitialEnclosure& initial_enclosure : result) {
    state_jump(setting_, unknowns, still, moving, initial_enclosure.states);
    for (std::size_t i = 0; i < n; ++i) {
      if (std::ranges::count(start.set.resting, i) == 0) initial_enclosure.states[i] = given[i];
    }
    if (start.set.resting.size() < n) initial_enclosure.modes = {parameter_box.segments};
  }
  return result;
}

std::optional<Orbit> PartitionedProblem::orbit_at(const Scenario& scenario) const {
  const Start& start = problem_.starts[scenario.start];
  if (!start.on_orbit) return {};
  return continue_orbit(system_.model(), {.states = start.set.c, .segments = start.segments, .guess = start.guess},
                        *start.on_orbit, start.set.state_at(scenario.unknowns), budget_);
}

Trajectory::Setup PartitionedProblem::start_of(const Scenario& scenario) const {
  if (!starts_on_orbit()) return {states_at(scenario)};
  std::unique_lock lock(mutex_);
  if (const auto known = orbit_starts_.find(scenario.unknowns); known != orbit_starts_.end()) return known->second;
  lock.unlock();
  const std::optional<Orbit> orbit = orbit_at(scenario);
  if (!orbit) throw EnclosureFailure("no orbit was found for some tolerances");
  lock.lock();
  return orbit_starts_[scenario.unknowns] = orbit->start;
}

Vector PartitionedProblem::states_at(const Scenario& scenario) const {
  Vector states = problem_.starts[scenario.start].set.state_at(scenario.unknowns);
  if (!problem_.starts[scenario.start].is_at_nominal_op) return states;
  const ParameterBox point{scenario.start, scenario.segments, scenario.unknowns, Matrix(scenario.unknowns.size(), 0)};
  const std::vector<InitialEnclosure> all = initial_enclosures(point, unknowns_of(point));
  const InitialEnclosure& nearest = *std::ranges::min_element(all, {}, [&](const InitialEnclosure& initial_enclosure) {
    double distance = 0;
    for (std::size_t i = 0; i < setting_.states; ++i)
      distance += std::abs(initial_enclosure.states[i].centre() - states[i]);
    return distance;
  });
  for (std::size_t i = 0; i < setting_.states; ++i) states[i] = nearest.states[i].centre();
  return states;
}

AccuracySettings PartitionedProblem::first_effort(double accuracy) const {
  const std::size_t inputs = problem_.inputs.c.size();
  const double error = std::min(accuracy / errors_per_accuracy, greatest_error);
  return {error, error, stop() / (inputs > 0 ? least_steps_with_inputs : least_steps),
          2 * setting_.states + spare_generators + generators_per_input * inputs, first_work};
}

bool PartitionedProblem::can_repartition() const {
  const Model& model = system_.model();
  return setting_.has_inputs() && setting_.states > 0 && setting_.states <= most_repartitioned_states &&
         !(std::ranges::all_of(model.laws, [](const Law& law) { return static_cast<bool>(law.scales); }) &&
           model.selectors.empty());
}

AccuracySettings PartitionedProblem::repartition_effort(double accuracy) const {
  AccuracySettings effort = first_effort(accuracy);
  effort.tiles = first_tiles(setting_.states);
  effort.work *= work_for_repartition;
  return effort;
}

/// Single starts show what the inputs do alone.
bool PartitionedProblem::needs_repartition(const ParameterBox& parameter_box, AccuracySettings effort) const {
  struct : Observer {
    void see(const TaylorModel& /*time*/, const ModeView& /*view*/) override {}
    bool absorbs(const TaylorModel& /*time*/, const ModeView& /*view*/) override { return false; }
    double work() const override { return 0; }
  } nobody;
  effort.work /= saving_for_probe;
  return std::ranges::any_of(std::array{1.0, -1.0}, [&](double side) {
    const auto unknowns = parameter_box.furthest(Vector(parameter_box.dimension(), side));
    if (!unknowns) return false;
    const Flowpipe run =
        follow({parameter_box.start, parameter_box.segments, *unknowns, Matrix(unknowns->size(), 0)}, effort, nobody);
    return !run.trouble.empty() || run.error > inputs_dominate * effort.error;
  });
}

Flowpipe PartitionedProblem::follow(const ParameterBox& parameter_box, const AccuracySettings& effort,
                                    Observer& observer) const {
  if (system_.model().uncertain_timing() != nullptr) throw std::logic_error("a flowpipe would take nominal times");
  const Unknowns unknowns = unknowns_of(parameter_box);
  const FlowProblem problem{&setting_, stop(), is_dense_ ? std::nullopt : std::optional(problem_.step),
                            guess_of(parameter_box)};
  return flow(
      problem, unknowns, [&] { return initial_enclosures(parameter_box, unknowns); }, effort, observer, budget_);
}

AccuracySettings doubled(AccuracySettings effort) {
  constexpr std::size_t most_generators = 1000;
  effort.error /= 4;
  effort.slack /= 3;
  effort.longest_step /= 2;
  effort.generators = std::max(effort.generators, std::min(most_generators, effort.generators * 3 / 2));
  effort.work *= effort.tiles > 0 ? 4 : 2;
  effort.tiles *= 4;
  return effort;
}

}  // namespace setspice::analysis
