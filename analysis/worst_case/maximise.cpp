#include "analysis/worst_case/maximise.hpp"

#include <algorithm>

#include "analysis/worst_case/cell_bound.hpp"
#include "analysis/worst_case/interval_bound.hpp"
#include "analysis/worst_case/samples.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

struct Node {
  RestCell cell;
  double bound = infinity;
  std::size_t depth = 0;
  std::optional<std::size_t> cut;
  std::optional<Box> face;
  bool has_one_mode = false;
  Interval observed = Interval::all();

  /// Among those without a bound, the deepest comes first, which leads straight to a singular point if there is one.
  bool operator<(const Node& other) const { return std::pair(bound, depth) < std::pair(other.bound, other.depth); }
};

class Maximiser {
 public:
  Maximiser(const WorstCaseContext& context, const Goal& goal, const Effort& effort, const SweepSampler& sampler,
            bool follows_samples)
      : context_(context),
        problem_(context.problem),
        goal_(goal),
        effort_(effort),
        sampler_(sampler),
        follows_samples_(follows_samples),
        has_samples_(sampler || (goal.kind == Goal::Kind::value && !goal.crossing)),
        whole_(problem_.box),
        solver_(problem_.equations) {
    if (problem_.axis) whole_[*problem_.axis].intersect(goal.window);
  }

  GoalMaximum run() {
    if (problem_.axis && whole_[*problem_.axis].is_empty()) return {-infinity};
    if (has_samples_) seed();
    for (RestCell cell : context_.cover.cells) {
      if (problem_.axis) cell.box[*problem_.axis].intersect(goal_.window);
      if (!problem_.axis || !cell.box[*problem_.axis].is_empty()) add({std::move(cell)});
    }
    while (!queue_.empty() && !is_done()) {
      std::pop_heap(queue_.begin(), queue_.end());
      Node node = std::move(queue_.back());
      queue_.pop_back();
      expand(std::move(node));
      if (work_ > next_turn_) try_intervals();
    }
    if (effort_.least_cells > 1 && by_intervals_ == infinity) try_intervals();
    for (const Node& node : queue_) add_leaf(node);
    result_.bound = context_.cover.gap.empty() ? bound() : infinity;
    return std::move(result_);
  }

 private:
  static constexpr double first_turn = 2e8;  // the work on boxes before intervals are tried

  double bound_of_boxes() const { return std::max(final_, queue_.empty() ? -infinity : queue_.front().bound); }
  double bound() const { return std::min(by_intervals_, bound_of_boxes()); }

  /// If the boxes give no bound. While the verdict is open, the two methods take ever longer turns.
  void try_intervals() {
    constexpr double longer = 10;
    const bool applies = goal_.kind == Goal::Kind::value && !goal_.crossing && !follows_samples_ && !problem_.is_ac() &&
                         problem_.equations.has_nonlinear_laws();
    const double turn = std::exchange(next_turn_, infinity);
    if (!applies || turn == infinity || bound_of_boxes() < infinity || result_.singular) return;
    const double best = result_.best.value;
    const bool is_open = effort_.decides && best < 0;
    const double work = is_open ? std::min(longer * turn, effort_.work_to_decide / 2) : first_turn;
    by_intervals_ =
        std::min(by_intervals_, bound_by_intervals(context_, goal_, is_open ? best / 4 : best + gap(), work));
    if (is_open && by_intervals_ >= 0 && work == longer * turn) next_turn_ = longer * turn;
  }

  void add_leaf(const Node& node) {
    if (problem_.is_ac()) result_.leaves.emplace_back(node.cell.box.back(), node.observed);
  }

  double gap() const {
    const double best = result_.best.value;
    const double spread = std::isfinite(result_.seen.width()) ? std::max(result_.seen.width(), 0.0) : 0;
    const double gap = effort_.accuracy / 2 * spread;
    return (effort_.decides ? std::min(gap, std::abs(best) / 4) : gap) + 1e-9 * std::abs(best);
  }

  bool is_done() {
    constexpr double to_get_a_bound = 4;  // times the work that a tighter one is worth
    const double best = result_.best.value;
    const double open = std::min(queue_.front().bound, by_intervals_);
    // What cannot be cut may already have ruled out a proof.
    const bool is_decided = !effort_.decides || bound() < 0 || best > 0 || final_ >= 0;
    if (is_decided && !decided_at_) decided_at_ = effort_.decides ? work_ : 0;
    if (is_decided && (effort_.accuracy == 0 || open <= best || open <= best + gap())) return true;
    if (is_decided && open <= final_ && (!effort_.decides || best > 0 || open < 0)) return true;
    const double allowed =
        is_decided ? *decided_at_ +
                         std::max(*decided_at_ / 2, effort_.work_to_refine * (open == infinity ? to_get_a_bound : 1))
                   : effort_.work_to_decide;
    result_.is_out_of_work = context_.budget.is_spent() || (work_ > allowed && result_.cells >= effort_.least_cells);
    return result_.is_out_of_work;
  }

  /// Whether it is the best so far.
  bool sample(Vector at, RestPoint guess) {
    std::optional<Sample> found;
    const double cost =
        cost_of_sample(problem_) * (sampler_ ? static_cast<double>(problem_.points.size()) / 2 + 10 : 1);
    work_ += cost;
    sample_work_ += cost;
    ++samples_;
    if (sampler_) {
      found = sampler_(at);
    } else if (const std::optional<Vector> observed = observe(context_, solver_, at, guess)) {
      found = {goal_.quantity(*observed), std::move(at), std::move(guess)};
    }
    if (!found || std::isnan(found->value)) return false;
    last_ = found->at;
    result_.seen.include(found->value);
    if (!result_.best.at.empty() && found->value <= result_.best.value) return false;
    result_.best = *std::move(found);
    return true;
  }

  static Vector point_of(const Box& box, Row unit) {
    Vector at(box.size());
    for (std::size_t j = 0; j < at.size(); ++j)
      at[j] = std::clamp(std::lerp(box[j].low, box[j].high, (1 + unit[j]) / 2), box[j].low, box[j].high);
    return at;
  }

  /// From the worst nominal point, it goes to the corner that the gradient points to, while that helps.
  void seed() {
    Vector at = problem_.nominal;
    for (std::size_t j = 0; j < at.size(); ++j) at[j] = std::clamp(at[j], whole_[j].low, whole_[j].high);
    double greatest = -infinity;
    for (std::size_t k = 0; problem_.axis && !sampler_ && k < context_.nominal.values.rows(); ++k) {
      const double value = goal_.quantity(context_.nominal.values.row(k));
      if (!goal_.window.contains(problem_.points[k]) || !std::isfinite(value)) continue;
      result_.seen.include(value);
      if (value > greatest) std::tie(greatest, at[*problem_.axis]) = std::pair(value, problem_.points[k]);
    }
    constexpr int most_rounds = 3;
    const bool climbs =
        std::max(effort_.work_to_decide, effort_.work_to_refine) > 20 * cost_of_cell(problem_, whole_) ||
        effort_.least_cells > 10;
    bool has_improved = sample(at, context_.rest);
    for (int round = 0; climbs && has_improved && round < most_rounds; ++round) {
      slide();
      has_improved = climb(round == 0);
    }
    if (climbs && has_improved) slide();
  }

  /// Along the frequencies, in ever shorter steps.
  void slide() {
    constexpr double least_step = 1e-3;
    constexpr int most_steps = 24;
    if (!problem_.is_ac() || sampler_ || problem_.points.size() < 2) return;
    double step = 0.1;
    for (int k = 0; k < most_steps && std::abs(step) > least_step; ++k) {
      const auto goes = [&](double by) {
        Vector at = result_.best.at;
        at.back() = std::clamp(at.back() * std::exp(by), whole_.back().low, whole_.back().high);
        return at.back() != result_.best.at.back() && sample(std::move(at), result_.best.rest);
      };
      step = goes(step) ? step : goes(-step) ? -step : step / 3;
    }
  }

  bool climb(bool tries_opposite) {
    const Sample best = result_.best;
    Node node{{RestCell::Kind::branch, whole_, best.rest}};
    for (std::size_t j = 0; j < whole_.size(); ++j)
      node.cell.box[j] = Interval::around(best.at[j], 1e-5 * whole_[j].width());
    if (problem_.axis && goal_.kind == Goal::Kind::value && !goal_.crossing)
      node.cell.box[*problem_.axis] = Interval::around(best.at[*problem_.axis], 0);
    else if (problem_.axis)
      node.cell.box[*problem_.axis] = Interval::around(
          best.at[*problem_.axis], 1e-3 * std::min(std::abs(best.at[*problem_.axis]), whole_[*problem_.axis].width()));
    const CellBound local = evaluate(node);
    if (local.candidates.empty()) return false;
    const auto towards = [&](double sign) {
      Vector at = point_of(whole_, scaled(sign, local.candidates[0].at));
      if (problem_.axis) at[*problem_.axis] = best.at[*problem_.axis];
      return sample(std::move(at), best.rest);
    };
    if (tries_opposite) towards(-1);  // it tells the spread
    return towards(1);
  }

  CellBound evaluate(Node& node) {
    work_ += cost_of_cell(problem_, node.cell.box);
    ++result_.cells;
    return problem_.is_ac() ? bound_response(context_, goal_, solver_, node.cell, node.has_one_mode)
                            : bound_at_rest(context_, goal_, solver_, node.cell);
  }

  void try_candidates(const Node& node, const CellBound& found) {
    constexpr std::size_t free_samples = 12;  // beyond them, whole sweeps may take a third of the work
    constexpr std::size_t period = 4;
    for (const CellBound::Candidate& candidate : found.candidates) {
      const bool is_affordable = !sampler_ || samples_ < free_samples || 3 * sample_work_ < work_;
      if (is_affordable && !(candidate.value <= result_.best.value + gap() / 4))
        sample(point_of(node.cell.box, candidate.at), candidate.guess);
    }
    if (!sampler_ && result_.cells % period == 0 &&
        (found.candidates.empty() || node.cell.kind == RestCell::Kind::unresolved))
      sample(centre_of(node.cell.box), node.cell.guess);
  }

  void add(Node node) {
    if (follows_samples_) {
      last_.clear();
      sample(centre_of(node.cell.box), {});
      if (!last_.empty()) node.cell.box[*problem_.axis] = Interval::around(last_[*problem_.axis], 0);
    }
    CellBound found = evaluate(node);
    if (found.bound < node.bound) node.bound = found.bound;
    node.observed.intersect(found.observed);
    if (node.bound == -infinity) return add_leaf(node);
    if (has_samples_ && node.bound > result_.best.value) try_candidates(node, found);
    node.has_one_mode = found.has_one_mode;
    node.face = follows_samples_ ? std::nullopt : std::move(found.face);
    node.cut = node.cell.kind == RestCell::Kind::unresolved
                   ? std::nullopt
                   : axis_to_cut(node.cell.box, whole_, found.scores, found.bound == infinity);
    if ((!node.face && !node.cut) || node.bound <= result_.best.value) {
      final_ = std::max(final_, node.bound);
      add_leaf(node);
      if (node.bound == infinity) result_.singular = centre_of(node.cell.box);
      if (has_samples_ && !sampler_ && node.bound > result_.best.value)
        sample(centre_of(node.cell.box), node.cell.guess);
      return;
    }
    queue_.push_back(std::move(node));
    std::push_heap(queue_.begin(), queue_.end());
  }

  void expand(Node node) {
    ++node.depth;
    if (node.face) {
      node.cell.box = *std::exchange(node.face, {});
      return add(std::move(node));
    }
    const std::size_t axis = *node.cut;
    const Interval side = node.cell.box[axis];
    const bool is_by_ratio = axis == problem_.axis && side.low > 0 && (problem_.is_ac() || node.bound == infinity);
    Node upper = node;
    upper.cell.box[axis].low = node.cell.box[axis].high = is_by_ratio ? std::sqrt(side.low * side.high) : side.centre();
    add(std::move(node));
    add(std::move(upper));
  }

  const WorstCaseContext& context_;
  const WorstCaseProblem& problem_;
  const Goal& goal_;
  const Effort& effort_;
  const SweepSampler& sampler_;
  bool follows_samples_;
  bool has_samples_;
  Box whole_;
  RestSolver solver_;
  std::vector<Node> queue_;
  double final_ = -infinity;        ///< the bound of the boxes that are cut no further
  double by_intervals_ = infinity;  ///< a bound of all boxes at once
  double next_turn_ = first_turn;
  double work_ = 0;
  double sample_work_ = 0;
  std::size_t samples_ = 0;
  std::optional<double> decided_at_;
  Vector last_;  ///< the coordinates of the last sample
  GoalMaximum result_;
};

}  // namespace

std::optional<std::size_t> axis_to_cut(const Box& box, const Box& whole, Row scores, bool has_failed) {
  constexpr double narrowest = 1e-9;
  const auto share = [&](std::size_t j) {
    return box[j].width() == 0 ? 0 : box[j].width() / std::min(whole[j].width(), box[j].magnitude());
  };
  constexpr double uneven = 1e-4;  // a coordinate this much narrower than another has been blamed in vain
  const auto greatest = [&](const auto& merit) {
    std::optional<std::size_t> found;
    for (std::size_t j = 0; j < box.size(); ++j) {
      if (box[j].width() > 0 && (!found || merit(j) > merit(*found))) found = j;
    }
    return found;
  };
  const auto score = [&](std::size_t j) { return j < scores.size() && scores[j] > 0 ? scores[j] : 0; };
  const std::optional<std::size_t> widest = greatest(share);
  std::optional<std::size_t> best = greatest(score);
  if (best && (score(*best) == 0 || (has_failed && share(*best) < uneven * share(*widest)))) best = widest;
  const bool is_too_narrow =
      best && (share(*best) < narrowest || box[*best].width() < narrowest * narrowest * whole[*best].width());
  return is_too_narrow ? std::nullopt : best;
}

GoalMaximum maximise(const WorstCaseContext& context, const Goal& goal, const Effort& effort,
                     const SweepSampler& sampler, bool follows_samples) {
  return Maximiser(context, goal, effort, sampler, follows_samples).run();
}

}  // namespace setspice::analysis
