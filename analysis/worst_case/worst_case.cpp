#include "analysis/worst_case/worst_case.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "analysis/runtime/parallel.hpp"
#include "analysis/worst_case/contributions.hpp"
#include "analysis/worst_case/measure_bounds.hpp"
#include "analysis/worst_case/samples.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The work for tightness, in about nanoseconds, where the verdicts are what is asked for. Otherwise it is a share of
/// that for a verdict.
constexpr double work_beside_verdicts = 1e7;
/// For a signal that has no bound at all after that, as a phase over many decades may.
constexpr double work_for_any_bound = 1e8;
/// Enough to pin every tolerance of a large network.
constexpr std::size_t least_cells = 24;

SweptQuantity signed_quantity(const SweptQuantity& quantity, double sign) { return sign > 0 ? quantity : -quantity; }

class WorstCaseFinder {
 public:
  explicit WorstCaseFinder(WorstCaseContext& context)
      : context_(context), problem_(context.problem), work_(work_for_verdict(context.budget)) {}

  WorstCaseAnswer run() {
    prove_turns();
    answer_.decisions.resize(problem_.requirements.size());
    answer_.margins.resize(problem_.requirements.size());
    for (std::size_t r = 0; r < problem_.requirements.size(); ++r) {
      context_.budget.report("deciding the assertions",
                             static_cast<double>(r) / static_cast<double>(problem_.requirements.size()));
      if (!problem_.requirements[r].is_on_measures) decide_on_signals(r);
    }
    bound_measures();
    bound_signals();
    if (problem_.axis) bound_bands();
    for (std::size_t s = 0; s < answer_.signals.size(); ++s) settle_bounds(problem_.signals[s], answer_.signals[s]);
    answer_.reason = context_.budget.is_spent() ? context_.budget.reason() : context_.cover.gap;
    return std::move(answer_);
  }

 private:
  /// A phase is unwrapped from the first frequency on, so it must stay within half a turn of its reference everywhere.
  void prove_turns() {
    for (std::size_t i = 0; i < problem_.observables.size(); ++i) {
      if (problem_.observables[i].kind != Observable::Kind::phase) continue;
      context_.has_turn[i] = true;
      const GoalMaximum turn = maximise(context_, {Goal::Kind::turn, {Formula::argument(0), {i}}},
                                        {.decides = true, .work_to_decide = work_ / 10});
      context_.has_turn[i] = turn.bound < 0;
      answer_.cells += turn.cells;
    }
  }

  /// The boxes of any search bound its one observable on each stretch of the sweep, at no further cost.
  void note(const SweptQuantity& quantity, const Interval& window, const GoalMaximum& maximum) {
    answer_.cells += maximum.cells;
    const Vector& points = problem_.points;
    if (quantity.arguments.size() != 1 || maximum.leaves.empty() || !context_.cover.gap.empty()) return;
    Box found(points.size() - 1, Interval::none());
    for (const auto& [frequencies, range] : maximum.leaves) {
      auto k = static_cast<std::size_t>(std::ranges::upper_bound(points, frequencies.low) - points.begin());
      for (k = k == 0 ? 0 : k - 1; k < found.size() && points[k] < frequencies.high; ++k) found[k].include(range);
    }
    Box& known = stretches_.try_emplace(quantity.arguments[0], found.size(), Interval::all()).first->second;
    for (std::size_t k = 0; k < found.size(); ++k) {
      if (window.contains(Interval{points[k], points[k + 1]}) && !found[k].is_empty()) known[k].intersect(found[k]);
    }
  }

  /// The bounds of the whole and of its stretches narrow each other.
  void settle_bounds(const SweptQuantity& quantity, SignalBounds& signal) const {
    const auto known = quantity.arguments.size() == 1 ? stretches_.find(quantity.arguments[0]) : stretches_.end();
    Interval whole = signal.between.empty() ? signal.bounds : Interval::none();
    for (std::size_t k = 0; k < signal.between.size(); ++k) {
      if (known != stretches_.end())
        signal.between[k].intersect(enclose(quantity.formula, std::span(known->second).subspan(k, 1)));
      for (const std::size_t end : {k, k + 1}) signal.at_points[end].intersect(signal.between[k]);
      whole.include(signal.between[k]);
    }
    narrow_bounds(signal, whole);
  }

  std::string doubt_of(const GoalMaximum& maximum, const SweptQuantity& margin) {
    if (context_.budget.is_spent()) return context_.budget.reason();
    if (!context_.cover.gap.empty()) return context_.cover.gap;
    if (std::ranges::count(context_.cover.cells, RestCell::Kind::unresolved, &RestCell::kind) > 0)
      return "not all DC solutions could be found, since the circuit has several transistors or junctions in feedback, "
             "or two solutions merge within the tolerances; narrow the tolerances, or allow more work with "
             "--time-limit 600";
    if (std::ranges::any_of(margin.arguments, [this](std::size_t i) {
          return problem_.observables[i].kind == Observable::Kind::phase && !context_.has_turn[i];
        }))
      return "the tolerances can move the phase by half a turn, as at a notch or a sharp resonance, so it cannot be "
             "unwrapped; sweep a range without that";
    if (maximum.singular) {
      answer_.singular = maximum.singular;
      return "the equations are singular, or a response is zero, at some values within the tolerances, so there is no "
             "bound; narrow the tolerances or the window";
    }
    const std::string found = "the bounds reach beyond the limit, though no simulated circuit does";
    if (!maximum.is_out_of_work) return found + ", and no more work helps: the limit is just met";
    return fmt::format("{}; give a --time-limit of some minutes for more work, or narrow the {}", found,
                       problem_.axis ? "window" : "tolerances");
  }

  void decide_on_signals(std::size_t r) {
    const WorstCaseProblem::Requirement& requirement = problem_.requirements[r];
    const Effort effort{problem_.accuracy, true, work_, problem_.is_accuracy_asked ? work_ / 10 : work_beside_verdicts,
                        least_cells};
    PropertyEvidence evidence{.margin = infinity};
    std::optional<std::pair<Sample, SweptQuantity>> worst;
    bool is_broken = false;
    for (const auto& [margin, is_strict] : requirement.margins) {
      GoalMaximum maximum = maximise(context_, {.quantity = -margin, .window = requirement.window}, effort);
      note(margin, requirement.window, maximum);
      evidence.margin = std::min(*evidence.margin, answer_.margins[r].emplace_back(-maximum.bound));
      if (!(maximum.bound < 0) && (is_strict || maximum.bound != 0))
        evidence.bounds_break_it = doubt_of(maximum, margin);
      const double best = maximum.best.value;
      is_broken = is_broken || best > 0 || (best == 0 && is_strict);
      evidence.is_contradicted = evidence.is_contradicted || (best > 0 && maximum.bound < 0);
      if (!maximum.best.at.empty() && (!worst || best > worst->first.value)) worst = {std::move(maximum.best), -margin};
    }
    if (worst) add_worst_case(problem_.signals.size() + r, -1, worst->first, worst->second);
    if (is_broken)
      std::tie(evidence.witness, evidence.margin) = std::pair(witness_of(problem_, worst->first), -worst->first.value);
    if (!is_broken && problem_.axis && evidence.bounds_break_it.empty())
      evidence.bounds_break_it = uncovered(requirement.window);
    answer_.decisions[r] = decide(std::move(evidence));
  }

  /// Empty if the sweep covers the window. An end that is not given is the sweep's.
  std::string uncovered(const Interval& window) const {
    const Interval swept = problem_.box[*problem_.axis];
    const auto is_within = [&](double end) {
      return std::isinf(end) || swept.widened(1e-12 * std::abs(end)).contains(end);
    };
    if (is_within(window.low) && is_within(window.high)) return {};
    return fmt::format("its window goes beyond the sweep, which is from {:g} to {:g}; sweep further", swept.low,
                       swept.high);
  }

  void decide_on_measures(std::size_t r, const MeasureBounds& bounds) {
    PropertyEvidence evidence{.margin = infinity};
    Sample worst;
    bool is_broken = false;
    for (const auto& [margin, is_strict] : problem_.requirements[r].margins) {
      Box ranges;
      for (const std::size_t i : margin.arguments) ranges.push_back(context_.measured[problem_.observables[i].measure]);
      const bool has_values = std::ranges::all_of(ranges, [](const Interval& range) { return range.low > -infinity; });
      const double least = has_values ? enclose(margin.formula, ranges).low : -infinity;
      evidence.margin = std::min(*evidence.margin, least);
      if (!(least > 0) && (is_strict || least != 0)) {
        evidence.bounds_break_it =
            context_.budget.is_spent() ? context_.budget.reason()
            : has_values
                ? "the range of its measurements reaches the limit, though no circuit was found that does; ask for a "
                  "smaller accuracy="
                : "a measurement is not proved to have a value for all tolerances; sweep further, or narrow its window";
      }
      for (const MeasureBounds::Taken& taken : bounds.samples()) {
        Vector values;
        for (const std::size_t i : margin.arguments)
          values.push_back(taken.measurements[problem_.observables[i].measure].value);
        const double value = -margin.formula(values);
        is_broken = is_broken || value > 0 || (value == 0 && is_strict);
        evidence.is_contradicted = evidence.is_contradicted || (value > 0 && least > 0);
        if (!(value > worst.value)) continue;
        worst = {value, taken.at, taken.rest};
        if (!values.empty())
          worst.at[*problem_.axis] = taken.measurements[problem_.observables[margin.arguments[0]].measure].at;
      }
    }
    std::erase_if(answer_.worst_cases,
                  [&](const WorstCase& known) { return known.subject == problem_.signals.size() + r; });
    if (!worst.at.empty()) add_worst_case(problem_.signals.size() + r, -1, worst, {});
    if (is_broken) std::tie(evidence.witness, evidence.margin) = std::pair(witness_of(problem_, worst), -worst.value);
    answer_.decisions[r] = decide(std::move(evidence));
  }

  /// They are bounded more tightly while that may decide an assertion.
  void bound_measures() {
    constexpr int most_rounds = 3;
    Effort effort{problem_.accuracy, false, 0, work_ / 20, least_cells};
    for (int round = 0; round < most_rounds; ++round, effort.accuracy /= 10) {
      const MeasureBounds bounds(context_, effort);
      answer_.cells += bounds.cells();
      answer_.measures.resize(problem_.measures.size());
      for (std::size_t m = 0; m < problem_.measures.size(); ++m) {
        answer_.measures[m].nominal = bounds.nominal()[m].value;
        answer_.measures[m].nominal_at = bounds.nominal()[m].at;
        answer_.measures[m].bounds.intersect(context_.measured[m]);
        context_.measured[m] = answer_.measures[m].bounds;
        for (const MeasureBounds::Taken& taken : bounds.samples()) {
          if (!std::isnan(taken.measurements[m].value))
            answer_.measures[m].reached.include(taken.measurements[m].value);
        }
      }
      bool is_open = false;
      for (std::size_t r = 0; r < problem_.requirements.size(); ++r) {
        if (!problem_.requirements[r].is_on_measures || answer_.decisions[r].verdict != Verdict::undecided) continue;
        decide_on_measures(r, bounds);
        is_open =
            is_open || (answer_.decisions[r].verdict == Verdict::undecided && answer_.decisions[r].margin > -infinity);
      }
      if (!is_open) break;
    }
  }

  /// `goal` is what the sample's value is of, if it belongs to one point.
  void add_worst_case(std::size_t subject, double sign, const Sample& sample,
                      const std::optional<SweptQuantity>& goal) {
    constexpr std::size_t most_effects = 200;
    const Witness witness = witness_of(problem_, sample);
    WorstCase& worst = answer_.worst_cases.emplace_back(
        WorstCase{subject, sign, sign * sample.value, witness.time, {}, witness.parameters});
    if (subject >= problem_.signals.size())
      add_contributions(context_, problem_.requirements[subject - problem_.signals.size()], sample, worst);
    const std::vector<const State*>& parameters = problem_.equations.parameters();
    RestSolver solver(problem_.equations);
    for (std::size_t j = 0; goal && j < parameters.size() && parameters.size() <= most_effects; ++j) {
      if (j == problem_.axis) continue;
      Vector at = sample.at;
      at[j] = problem_.box[j].centre();
      RestPoint rest = sample.rest;
      const std::optional<Vector> observed = observe(context_, solver, at, rest);
      if (observed && std::isfinite(sample.value - (*goal)(*observed)))
        worst.effects.emplace_back(parameters[j]->name, sample.value - (*goal)(*observed));
    }
    std::ranges::stable_sort(worst.effects, std::greater{}, &NamedValues::value_type::second);
  }

  void bound_signals() {
    constexpr std::size_t few = 8;  // the signals beyond them are only bounded as far as the work goes
    const std::size_t count = problem_.signals.size();
    const double work = problem_.is_accuracy_asked ? work_ / 4 / static_cast<double>(std::max<std::size_t>(count, 1))
                                                   : work_beside_verdicts;
    std::vector<GoalMaximum> found(2 * count);
    context_.budget.report("bounding the signals", 0);
    for_each_index(found.size(), [&](std::size_t i, std::size_t /*thread*/) {
      const Goal goal{.quantity = signed_quantity(problem_.signals[i / 2], i % 2 == 0 ? -1 : 1)};
      found[i] = maximise(context_, goal, {problem_.accuracy, false, 0, work, count <= few ? least_cells : 1});
      if (found[i].bound == infinity && found[i].is_out_of_work && count <= few && work < work_for_any_bound)
        found[i] = maximise(context_, goal, {10 * problem_.accuracy, false, 0, work_for_any_bound, least_cells});
    });
    for (std::size_t s = 0; s < count; ++s) {
      const GoalMaximum& low = found[2 * s];
      const GoalMaximum& high = found[2 * s + 1];
      SignalBounds& signal =
          answer_.signals.emplace_back(SignalBounds{{-low.bound, high.bound}, {-low.best.value, high.best.value}});
      for (std::size_t k = 0; k < problem_.points.size(); ++k)
        signal.nominal.push_back(
            k < context_.nominal.values.rows() ? problem_.signals[s](context_.nominal.values.row(k)) : NAN);
      for (const double sign : {-1.0, 1.0}) {
        const GoalMaximum& own = sign < 0 ? low : high;
        note(problem_.signals[s], Interval::all(), own);
        if (own.singular) answer_.singular = own.singular;
        if (s < few && !own.best.at.empty())
          add_worst_case(s, sign, own.best, signed_quantity(problem_.signals[s], sign));
      }
    }
  }

  /// A long sweep is bounded at some of its points, and over the stretches between those.
  void bound_bands() {
    const Vector& points = problem_.points;
    const auto count = static_cast<double>(problem_.signals.size());
    const double total = problem_.is_accuracy_asked ? work_ / 10 : 2 * work_beside_verdicts;
    constexpr double cells_for_stretch = 12;
    const double stretches = std::clamp(total / (cells_for_stretch * count * cost_of_cell(problem_, problem_.box)),
                                        problem_.is_accuracy_asked ? 1.0 : 16 / count, 400.0);
    const auto stride =
        static_cast<std::size_t>(std::ceil(static_cast<double>(points.size()) / std::max(stretches, 1.0)));
    std::vector<std::pair<std::size_t, std::size_t>> windows;
    for (std::size_t k = 0; k + 1 < points.size(); k += stride)
      windows.insert(windows.end(), {{k, std::min(k + stride, points.size() - 1)}, {k, k}});
    windows.emplace_back(points.size() - 1, points.size() - 1);
    const std::size_t tasks = 2 * windows.size();
    for (std::size_t s = 0; s < problem_.signals.size(); ++s) {
      std::vector<GoalMaximum> found(tasks);
      context_.budget.report("bounding the bands", static_cast<double>(s) / count);
      for_each_index(tasks, [&](std::size_t i, std::size_t /*thread*/) {
        if (context_.budget.is_spent()) return;
        const auto [from, to] = windows[i / 2];
        const Goal goal{.quantity = signed_quantity(problem_.signals[s], i % 2 == 0 ? -1 : 1),
                        .window = Interval::between(points[from], points[to])};
        constexpr double coarser = 4;  // than the accuracy, of the band's own width
        found[i] = maximise(context_, goal,
                            {coarser * problem_.accuracy, false, 0, total / count / static_cast<double>(tasks)});
      });
      fill_bands(answer_.signals[s], windows, found);
    }
  }

  void fill_bands(SignalBounds& signal, const std::vector<std::pair<std::size_t, std::size_t>>& windows,
                  const std::vector<GoalMaximum>& found) {
    signal.at_points.assign(problem_.points.size(), signal.bounds);
    signal.between.assign(problem_.points.size() - 1, signal.bounds);
    for (const double value : signal.nominal) signal.reached_at_points.push_back({value, value});
    for (std::size_t w = 0; w < windows.size(); ++w) {
      const auto [from, to] = windows[w];
      const GoalMaximum& low = found[2 * w];
      const GoalMaximum& high = found[2 * w + 1];
      answer_.cells += low.cells + high.cells;
      for (std::size_t k = from; k <= to; ++k) {
        signal.at_points[k].intersect({-low.bound, high.bound});
        if (k < to) signal.between[k].intersect({-low.bound, high.bound});
      }
      if (from == to && -low.best.value <= high.best.value)
        signal.reached_at_points[from] = {-low.best.value, high.best.value};
    }
  }

  WorstCaseContext& context_;
  const WorstCaseProblem& problem_;
  double work_;
  std::map<std::size_t, Box> stretches_;  ///< of some observables, from each point of the sweep to the next
  WorstCaseAnswer answer_;
};

}  // namespace

WorstCaseAnswer find_worst_cases(WorstCaseContext& context) { return WorstCaseFinder(context).run(); }

void narrow_bounds(SignalBounds& signal, const Interval& bounds) {
  signal.bounds.intersect(bounds);
  const double excess = signal.bounds.width() - signal.reached.width();
  signal.gap = excess <= 1e-8 * signal.reached.magnitude() + 1e-15 ? 0 : excess / signal.reached.width();
}

double work_for_verdict(const Budget& budget) { return 2e10 * std::max(1.0, budget.seconds().value_or(0) / 60); }

}  // namespace setspice::analysis
