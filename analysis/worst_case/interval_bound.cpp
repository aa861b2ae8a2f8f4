#include "analysis/worst_case/interval_bound.hpp"

#include <algorithm>
#include <deque>

#include "analysis/op/port_equations.hpp"
#include "analysis/op/rest_model.hpp"
#include "analysis/op/search.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

class IntervalSearch {
 public:
  IntervalSearch(const WorstCaseContext& context, const Goal& goal)
      : context_(context),
        goal_(goal),
        model_(with_open_inputs(context.problem.equations.model())),
        network_(model_, Bias::resting, DcNetwork::Tolerances::open) {}

  double run(double enough, double most_work) {
    if (!add_modes()) return infinity;
    while (!queue_.empty() && queue_.front().bound > enough && work_ < most_work && !context_.budget.is_spent()) {
      const PortEquations& ports = *queue_.front().ports;
      if (ports.arguments() == 0) break;
      const std::size_t axis = ports.axis_to_split(queue_.front().box);
      const Interval side = queue_.front().box[axis];
      if (side.width() <= 1e-9 * side.magnitude() + 1e-13) break;
      std::pop_heap(queue_.begin(), queue_.end());
      Region lower = std::move(queue_.back());
      queue_.pop_back();
      Region upper = lower;
      lower.box[axis].high = upper.box[axis].low = point_within(side, 0.5);
      add(std::move(lower));
      add(std::move(upper));
    }
    // The nominal solution lies in some region, so that none is left only if rounding has lost it.
    return queue_.empty() ? infinity : queue_.front().bound;
  }

 private:
  struct Region {
    const PortEquations* ports;
    Box box;
    double bound = infinity;

    bool operator<(const Region& other) const { return bound < other.bound; }
  };

  /// False if they are too many.
  bool add_modes() {
    constexpr std::size_t most_modes = 64;
    const WorstCaseProblem& problem = context_.problem;
    std::vector<Form> observed;
    for (const std::size_t i : goal_.quantity.arguments) observed.push_back(problem.observables[i].form);
    return for_each_choice(network_, context_.budget, most_modes, [&](const Segments& segments) {
      const PortEquations& ports = modes_.emplace_back(network_, segments, observed);
      if (std::optional<Box> box = ports.whole_box(true)) {
        const std::size_t tolerances = ports.tolerances(*box).size();
        if (problem.axis && *problem.axis < tolerances)
          (*box)[box->size() - tolerances + *problem.axis].intersect(goal_.window);
        add({&ports, *std::move(box)});
      }
      return true;
    });
  }

  void add(Region region) {
    const PortEquations& ports = *region.ports;
    work_ += ports.cost();
    if (!ports.contract(region.box) || ports.is_excluded(region.box)) return;
    Box ranges = ports.observed_ranges(region.box);
    for (std::size_t k = 0; k < ranges.size(); ++k) {
      const Observable& observable = context_.problem.observables[goal_.quantity.arguments[k]];
      if (observable.kind == Observable::Kind::measure) ranges[k] = context_.measured[observable.measure];
    }
    const double high = enclose(goal_.quantity.formula, ranges).high;
    if (high < region.bound) region.bound = high;
    queue_.push_back(std::move(region));
    std::push_heap(queue_.begin(), queue_.end());
  }

  const WorstCaseContext& context_;
  const Goal& goal_;
  Model model_;
  DcNetwork network_;
  std::deque<PortEquations> modes_;
  std::vector<Region> queue_;
  double work_ = 0;
};

}  // namespace

double bound_by_intervals(const WorstCaseContext& context, const Goal& goal, double enough, double most_work) {
  try {
    return IntervalSearch(context, goal).run(enough, most_work);
  } catch (const Refusal&) {  // far out, the linear programs can break their solver
    return infinity;
  }
}

}  // namespace setspice::analysis
