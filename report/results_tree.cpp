#include "report/results_tree.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "report/content/words.hpp"
#include "report/requirement_files.hpp"
#include "report/tree_parts.hpp"

namespace setspice::report {
namespace {

using namespace analysis;

Tree tree_of(const Subset& subset) {
  Tree::List rows;
  for (std::size_t r = 0; r < subset.rows.size(); ++r)
    rows.emplace_back(Tree::Numbers(subset.rows.A.row(r).begin(), subset.rows.A.row(r).end()));
  Tree tree;
  tree.set("A", std::move(rows)).set("b", subset.rows.b);
  if (!subset.discrete.empty()) tree.set("discrete", map_of(subset.discrete));
  return tree;
}

Tree by_signal(const std::vector<std::string>& names, const pwa::Vector& values) {
  Tree::Map map;
  for (std::size_t i = 0; i < values.size(); ++i) map.push_back({names[i], values[i]});
  return map;
}

void add_judgement(Tree& tree, const NamedValues& values, const Judgement& judgement, const std::string& more = {}) {
  tree.set("values", map_of(values))
      .set("stability", judgement.stability ? Tree(name_of(*judgement.stability)) : Tree());
  const std::string note = judgement.note + (judgement.note.empty() || more.empty() ? "" : " ") + more;
  if (!note.empty()) tree.set("note", note);
}

class Builder {
 public:
  Builder(const Results& results, bool has_files) : results_(results), has_files_(has_files) {}

  ResultsTree build() {
    Tree& root = out_.root;
    root.set("format", "setspice-results")
        .set("version", ResultsTree::version)
        .set("title", results_.title)
        .set("dialect", name_of(results_.dialect))
        .set("sha256", results_.checksum);
    root.set("states", results_.description ? list_of(results_.description->states) : Tree::List{});
    root.set("warnings", messages(netlist::Diagnostic::Severity::warning));
    if (results_.has_errors()) root.set("errors", messages(netlist::Diagnostic::Severity::error));
    root.set("requirements", report::tree_of(requirements_of(results_), has_files_));
    root.set("analyses",
             list_of(results_.analyses, [this](const AnalysisResult& analysis) { return tree_of_analysis(analysis); }));
    if (!results_.unchecked.empty()) root.set("unchecked_asserts", list_of(results_.unchecked));
    return std::move(out_);
  }

 private:
  Tree messages(netlist::Diagnostic::Severity severity) const {
    Tree::List list;
    for (const netlist::Diagnostic& diagnostic : results_.diagnostics) {
      if (diagnostic.severity != severity) continue;
      list.emplace_back(Tree::Map{{"file", diagnostic.file.empty() ? results_.file : diagnostic.file},
                                  {"line", diagnostic.line > 0 ? Tree(diagnostic.line) : Tree()},
                                  {"message", diagnostic.message}});
    }
    return list;
  }

  Tree tree_of_analysis(const AnalysisResult& analysis) {
    analysis_ = &analysis;
    Tree tree;
    tree.set("card", card_of(analysis));
    if (!analysis.sweep.empty()) tree.set("sweep", map_of(analysis.sweep));
    tree.set("complete", analysis.reason.empty());
    if (!analysis.reason.empty()) tree.set("reason", analysis.reason);
    if (!analysis.assumes.empty()) tree.set("assumes", list_of(analysis.assumes));
    std::visit([&](const auto& result) { add(tree, result); }, analysis.result);
    return tree;
  }

  static void add(Tree& tree, const OpResult& op) {
    if (!op.is_exhaustive) tree.set("exhaustive", false);
    tree.set("solutions", list_of(op.solutions, [](const OpResult::Solution& solution) {
               Tree entry;
               add_judgement(entry, solution.values, solution.judgement);
               return entry;
             }));
  }

  static void add(Tree& tree, const TranResult& tran) {
    if (const auto& periodic = tran.periodic) {
      if (!periodic->seen.empty()) return void(tree.set("seen", periodic->seen));
      tree.set("period", periodic->period)
          .set("stability", name_of(periodic->stability))
          .set("multipliers", tree_of_multipliers(periodic->multipliers));
    }
    Tree::Map signals;
    for (std::size_t i = 0; i < tran.signals.size(); ++i)
      signals.push_back({tran.signals[i], pwa::Row(tran.printed.values[i])});
    tree.set("time", pwa::Row(tran.printed.time)).set("signals", std::move(signals));
    tree.set("events", list_of(tran.events, [](const Event& event) {
               return Tree(
                   Tree::Map{{"time", event.time}, {"element", event.element}, {"from", event.from}, {"to", event.to}});
             }));
    tree.set("measures", map_of(tran.measures));
    if (!tran.chosen.empty()) tree.set("discrete", map_of(tran.chosen));
  }

  static void add(Tree& tree, const SweepResult& sweep) { add_sweep(tree, sweep); }
  void add(Tree& tree, const WorstCaseResult& robust) const { add_worst_cases(tree, robust, has_files_); }

  static void add_facts(Tree& tree, const SampledFacts& facts, const SamplingCheck& check) {
    tree.set("scope", facts.is_dense ? "dense" : "sampled")
        .set("step", facts.step)
        .set("variables", list_of(facts.variables));
    add_unknowns(tree, facts.unknowns, facts.exact_parts);
    Tree::Map fits;
    for (const FitNote& fit : facts.fits) {
      const bool is_repeated = std::ranges::count(fits, fit.element, &Tree::Entry::key) > 0;
      fits.push_back({is_repeated ? fmt::format("{}#{}", fit.element, fits.size()) : fit.element,
                      Tree::Map{{"segments", fit.segments},
                                {"range", Tree::Numbers{fit.low, fit.high}},
                                {"error", fit.error},
                                {"relative_error", fit.relative_error}}});
    }
    if (!fits.empty()) tree.set("fits", std::move(fits));
    if (facts.is_dense) return;
    const pwa::Vector unknown(facts.signals.size(), NAN);
    tree.set("sampling",
             Tree::Map{{"deviation", by_signal(facts.signals, check.replayed > 0 ? check.deviation : unknown)},
                       {"overshoot", by_signal(facts.signals, check.replayed > 0 ? check.overshoot : unknown)},
                       {"replayed", check.replayed}});
  }

  void add_portion(Tree& tree, const InitialSetShare& initial_share, bool with_subsets = true) {
    tree.set("share", initial_share.share);
    if (initial_share.share_max) tree.set("share_max", initial_share.share_max);
    if (initial_share.share_error) tree.set("share_error", initial_share.share_error);
    if (initial_share.simulated) tree.set("share_of_circuit", initial_share.simulated);
    if (!with_subsets) return;
    Tree subsets = list_of(initial_share.subsets, tree_of);
    if (has_files_ && initial_share.subsets.size() > ResultsTree::max_inline_subsets) {
      const std::string file = file_of(results_, *analysis_, fmt::format("-subsets-{}.yaml", out_.annexes.size() + 1));
      out_.annexes.push_back({file, Tree::Map{{"format", "setspice-subsets"},
                                              {"version", ResultsTree::version},
                                              {"subsets", std::exchange(subsets, Tree::List{})}}});
      tree.set("subsets_file", file);
    }
    tree.set("subsets", std::move(subsets));
    if (!initial_share.lists_all) tree.set("subsets_complete", false);
  }

  Tree tree_of_reach(const TargetReachability& reach, const SampledFacts& facts) {
    Tree tree;
    tree.set("reachable", name_of(reach.reachable)).set("earliest", reach.earliest);
    if (!reach.is_surely_earliest) tree.set("earliest_proved", false);
    if (!reach.reason.empty()) tree.set("reason", reach.reason);
    Tree range;
    for (std::size_t i = 0; i < reach.starts.low.size(); ++i)
      range.set(facts.variables[i], Tree::Numbers{reach.starts.low[i], reach.starts.high[i]});
    tree.set("range", std::move(range));
    add_portion(tree, reach.starts);
    return std::move(tree.set("witness", tree_of_witness(reach.witness, keys_)));
  }

  static void add_bands(Tree& tree, const RobustResult& robust) {
    const Robustness& answer = robust.answer;
    Tree::Numbers time;
    Tree::List pieces;
    for (std::size_t k = 0; k <= robust.facts.steps; ++k) {
      time.push_back(static_cast<double>(k) * robust.facts.step);
      pieces.push_back(k < answer.covered ? Tree(answer.bands.pieces[k]) : Tree());
    }
    Tree::Map signals;
    for (std::size_t i = 0; i < robust.facts.signals.size(); ++i) {
      const auto column = [&](const pwa::Matrix& table, std::size_t fewer = 0) {
        Tree::Numbers values(time.size() - fewer, NAN);
        for (std::size_t k = 0; k + fewer < answer.covered; ++k) values[k] = table(k, i);
        return values;
      };
      // Over a part of the run, they would not be bounds.
      const auto [lowest, highest] =
          answer.covered == time.size() ? overall_range(answer, i) : std::pair<double, double>(NAN, NAN);
      Tree signal = Tree::Map{{"min", column(answer.bands.low)},
                              {"max", column(answer.bands.high)},
                              {"lowest", lowest},
                              {"highest", highest}};
      if (const auto& tightness = answer.tightness) {
        if (tightness->is_dense)
          signal.set("between_min", column(tightness->between_low, 1))
              .set("between_max", column(tightness->between_high, 1));
        signal.set("reached", Tree::Map{{"min", column(tightness->reached_low)},
                                        {"max", column(tightness->reached_high)},
                                        {"lowest", tightness->reached[i].low},
                                        {"highest", tightness->reached[i].high}});
        signal.set("gap", tightness->gaps[i]);
      }
      signals.push_back({robust.facts.signals[i], std::move(signal)});
    }
    tree.set("time", std::move(time)).set("pieces", std::move(pieces)).set("signals", std::move(signals));
  }

  void add(Tree& tree, const RobustResult& robust) {
    const Robustness& answer = robust.answer;
    tree.set("of", robust.periodic ? "pss" : "tran");
    if (robust.periodic) {
      tree.set("period", tree_of_range(robust.periodic->period))
          .set("multipliers", tree_of_multipliers(robust.periodic->multipliers));
      add_stability(tree, *answer.stability, keys_);
    }
    tree.set("exact", answer.covered <= answer.exact_samples && !answer.tightness);
    if (answer.tightness) {
      const Tightness& tightness = *answer.tightness;
      tree.set("enclosure", Tree::Map{{"accuracy", tightness.accuracy},
                                      {"parts", tightness.parts},
                                      {"trajectories", tightness.simulations}});
      tree.set("worst_cases",
               tree_of_worst_cases(tightness.worst_cases, robust.facts.signals, robust.assertions, keys_));
    } else if (answer.covered > answer.exact_samples) {
      tree.set("merging", Tree::Map{{"from", static_cast<double>(answer.exact_samples) * robust.facts.step},
                                    {"by", list_of(answer.merged_by)},
                                    {"slack", answer.slack}});
    }
    if (answer.graph && has_files_) tree.set("graph", file_of(results_, *analysis_, ".dot"));
    add_facts(tree, robust.facts, answer.sampling);
    add_bands(tree, robust);
    tree.set("infeasible", tree_of_reach(answer.infeasible, robust.facts));
    Tree::Map targets;
    for (std::size_t i = 0; i < answer.targets.size(); ++i)
      targets.push_back({robust.targets[i].name, tree_of_reach(answer.targets[i], robust.facts)});
    Tree unclassified;
    add_portion(unclassified, answer.unclassified, false);
    tree.set("targets", std::move(targets))
        .set("unclassified", std::move(unclassified))
        .set("asserts", tree_of_asserts(robust.assertions, answer.decisions, keys_))
        .set("measures", tree_of_measures(robust.measured, answer.measures));
  }

  void add(Tree& tree, const Unfinished& unfinished) const {
    if (!unfinished.assertions.empty())
      tree.set("asserts", tree_of_asserts(unfinished.assertions, unfinished.decisions, keys_));
  }

  void add(Tree& tree, const EnvelopeResult& envelope) const {
    const Envelope& region = envelope.region;
    Tree::Map signals;
    for (std::size_t i = 0; i < region.signals.size(); ++i)
      signals.push_back(
          {envelope.signals[i], Tree::Map{{"lowest", region.signals[i].low}, {"highest", region.signals[i].high}}});
    tree.set("method", envelope.card.lifts_faces ? "facelift" : "auto")
        .set("direction", envelope.card.is_backward ? "backward" : "forward")
        .set("signals", std::move(signals))
        .set("volume", region.reason.empty() ? Tree(region.volume) : Tree())
        .set("leaves_limits", region.may_leave ? "maybe" : "no")
        .set("asserts", tree_of_asserts(envelope.assertions, envelope.decisions, keys_));
    if (envelope.card.is_backward) tree.set("safe", Tree::Map{{"share", region.safe_share}});
  }

  Tree tree_of_orbit(const Cycle& orbit, const std::vector<std::string>& states) {
    Tree::Map ranges;
    for (std::size_t i = 0; i < orbit.ranges.size(); ++i)
      ranges.push_back({states[i], Tree::Numbers{orbit.ranges[i].low, orbit.ranges[i].high}});
    Tree entry = Tree::Map{
        {"values",
         by_signal(states, pwa::scaled(1, pwa::Row(orbit.nominal.start.states).first(orbit.nominal.rates.size())))},
        {"stability", name_of(orbit.nominal.stability())},
        {"period", orbit.nominal.periodicity.period},
        {"multipliers", tree_of_multipliers(orbit.nominal.multipliers())}};
    if (!orbit.note.empty()) entry.set("note", orbit.note);
    if (!ranges.empty()) entry.set("ranges", std::move(ranges));
    add_portion(entry, orbit.attracted);
    return entry;
  }

  void add(Tree& tree, const AttractResult& attract) {
    const Attraction& answer = attract.answer;
    add_facts(tree, attract.facts, answer.sampling);
    tree.set("exact", answer.parts == 0);
    Tree::List equilibria;
    for (std::size_t e = 0; e < answer.equilibria.size(); ++e) {
      const Equilibrium& equilibrium = answer.equilibria[e];
      Tree& entry = equilibria.emplace_back();
      add_judgement(entry, attract.values[e], equilibrium.solution.judgement, equilibrium.note);
      Tree::Map ranges;
      for (std::size_t i = 0; i < equilibrium.ranges.size(); ++i)
        ranges.push_back(
            {attract.values[e][i].first, Tree::Numbers{equilibrium.ranges[i].low, equilibrium.ranges[i].high}});
      if (!ranges.empty()) entry.set("ranges", std::move(ranges));
      if (equilibrium.breaks_limit) entry.set("breaks_limit", true);
      entry.set("invariant", equilibrium.invariants.empty() ? Tree() : tree_of(equilibrium.invariants.front()));
      if (equilibrium.invariants.size() > 1)
        entry.set("more_invariants", list_of(std::span(equilibrium.invariants).subspan(1), tree_of));
      if (!equilibrium.box.empty()) entry.set("box", by_signal(attract.facts.variables, equilibrium.box));
      add_portion(entry, equilibrium.attracted);
    }
    tree.set("equilibria", std::move(equilibria));
    tree.set("orbits",
             list_of(answer.orbits, [&](const Cycle& orbit) { return tree_of_orbit(orbit, attract.facts.variables); }));
    for (const auto& [name, initial_share] :
         {std::pair("infeasible", &answer.infeasible), std::pair("unclassified", &answer.unclassified)}) {
      Tree entry;
      add_portion(entry, *initial_share);
      tree.set(name, std::move(entry));
    }
  }

  static void add(Tree& tree, const EscapeResult& escape) {
    const auto from_starts = [](const std::optional<ExitTimes>& times) {
      return times ? Tree(times->from_starts) : Tree();
    };
    tree.set("cells", list_of(escape.cells, [&](const CellResidence& residence) {
               Tree entry;
               entry.set("segments", map_of(residence.segments))
                   .set("equilibrium", residence.equilibrium ? Tree(name_of(*residence.equilibrium)) : Tree())
                   .set("bound", from_starts(residence.best))
                   .set("bound_anywhere", residence.best ? Tree(residence.best->from_anywhere) : Tree())
                   .set("linear_bound", from_starts(residence.linear))
                   .set("logarithmic_bound", from_starts(residence.logarithmic))
                   .set("lyapunov_bound", from_starts(residence.lyapunov));
               if (!residence.note.empty()) entry.set("note", residence.note);
               return entry;
             }));
  }

  const Results& results_;
  bool has_files_;
  WitnessKeys keys_{"time", has_files_};
  const AnalysisResult* analysis_ = nullptr;
  ResultsTree out_;
};

}  // namespace

ResultsTree make_tree(const Results& results, bool has_files) { return Builder(results, has_files).build(); }

std::string file_of(const Results& results, const AnalysisResult& analysis, std::string_view ending) {
  const auto earlier = std::count_if(results.analyses.data(), &analysis,
                                     [&](const AnalysisResult& other) { return card_of(other) == card_of(analysis); });
  return fmt::format("{}{}{}", card_of(analysis), earlier > 0 ? fmt::format("-{}", earlier + 1) : "", ending);
}

}  // namespace setspice::report
