#include "analysis/reach/sampled/explorer.hpp"

#include <fmt/core.h>

#include <atomic>

#include "analysis/reach/sampled/messages.hpp"
#include "analysis/reach/sampled/worker.hpp"
#include "analysis/runtime/cluster.hpp"
#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

template <Piece P>
class Explorer {
 public:
  Explorer(const SampledSystem& system, Row weights, const ExplorationQuery& question, const ExploreOptions& options,
           const Budget& budget)
      : system_(system),
        weights_(weights),
        question_(question),
        options_(options),
        budget_(budget),
        workers_(thread_count()) {}

  ExactReachSet<P> run(std::vector<Branch<P>> frontier, std::size_t until) {
    const std::size_t end = std::min(until, system_.steps() + 1);
    Exploration& result = explored_.exploration;
    first_ = result.covered = frontier.empty() ? end : system_.schedule().substep(frontier.front().substep).step;
    last_ = std::max(first_, end - 1);
    result.findings = ExplorationResults(question_);
    explored_.frontier = std::move(frontier);
    try {
      while (result.covered < end && !explored_.frontier.empty()) {
        if (explored_.frontier.size() > options_.max_pieces) break;
        const bool dives = is_wide_enough(end);
        if (dives && least_work(end) > static_cast<double>(options_.max_work)) break;
        if (!advance(dives ? end : result.covered + 1)) break;
      }
    } catch (const Overflow&) {
      explored_.reason = fmt::format("the states grow beyond 1e200 at or after {:g} s",
                                     system_.schedule().step() * static_cast<double>(result.covered));
    }
    if (explored_.frontier.empty()) result.covered = end;
    if (result.covered < end && explored_.reason.empty()) explored_.reason = budget_.reason();
    result.bands = bands();
    result.bands.clear_from(result.covered - first_);
    return std::move(explored_);
  }

 private:
  /// Subtrees differ hugely in size, so a long run is first made as broad as costs little time and some hundred
  /// megabytes. So is a run that may have to merge.
  bool is_wide_enough(std::size_t end) const {
    const std::size_t size = explored_.frontier.size();
    const std::size_t n = system_.states();
    if (!P::exact_range) return size > std::max<std::size_t>(16, 20'000 / (10 + n));
    if (options_.max_work != never) return size > 8192;
    if (size > (n <= 3 ? 65'536U : n == 4 ? 16'384U : 4096U)) return true;
    return size > 2048 && 100 * static_cast<double>(explored_.exploration.work) > least_work(end);
  }

  /// That is left, if the pieces go on growing at half the rate that they have.
  double least_work(std::size_t end) const {
    const std::size_t back = std::min<std::size_t>(sizes_.size(), 10);
    auto size = static_cast<double>(explored_.frontier.size());
    const double growth =
        back == 0 ? 1
                  : std::pow(size / static_cast<double>(sizes_[sizes_.size() - back]), 0.5 / static_cast<double>(back));
    double work = 0;
    for (std::size_t k = explored_.exploration.covered; k < end && work < 1e15; ++k) work += size *= growth;
    return work;
  }

  /// Takes every piece to a later sample, in tasks that do not depend on the number of threads. False if cut short.
  bool advance(std::size_t step) {
    Exploration& result = explored_.exploration;
    const std::vector<Branch<P>>& frontier = explored_.frontier;
    const bool dives = step > result.covered + 1;
    const std::size_t chunk = !P::exact_range || dives ? 1 : 128;
    const std::size_t tasks = (frontier.size() + chunk - 1) / chunk;
    std::vector<ExplorationResults> findings(tasks);
    std::vector<std::vector<Branch<P>>> arrivals(tasks);
    work_ = result.work;
    const auto run = [&](std::size_t task, std::size_t thread) {
      if (is_stopped_) return;
      findings[task] = result.findings.successor();
      typename Worker<P>::Assignment assignment{step > system_.steps() ? never
                                                                       : system_.schedule().first_substep(step)};
      assignment.weights = weights_;
      assignment.arrive = [&](Branch<P>& branch) { arrivals[task].push_back(branch); };
      assignment.proceed = [&](std::size_t more) {
        return (work_ += more) <= options_.max_work && !is_stopped_ && !budget_.is_spent();
      };
      for (std::size_t i = task * chunk; i < std::min(frontier.size(), (task + 1) * chunk) && !is_stopped_; ++i) {
        assignment.show = artist(i, step, findings[task]);
        if (!worker(thread).follow(frontier[i], assignment, findings[task])) is_stopped_ = true;
      }
      budget_.report("exploring", dives ? static_cast<double>(++finished_) / static_cast<double>(tasks)
                                        : static_cast<double>(step) / static_cast<double>(system_.steps() + 1));
    };
    // In a dive to the end no piece arrives, so other processes can take part.
    if (dives && step > system_.steps()) {
      share_out({tasks, run, [&](Message& message) { describe(message); },
                 [&](Message& message, std::size_t task) { message(findings[task]); },
                 [&](Message& message) { pool(message); }},
                budget_);
    } else {
      for_each_index(tasks, run);
    }
    if (is_stopped_ || work_ > options_.max_work) return false;
    sizes_.push_back(frontier.size());
    explored_.frontier.clear();
    for (std::size_t task = 0; task < tasks; ++task) {
      result.findings.absorb(std::move(findings[task]));
      std::ranges::move(arrivals[task], std::back_inserter(explored_.frontier));
    }
    result.covered = step;
    result.work = work_;
    return true;
  }

  Worker<P>& worker(std::size_t thread) {
    if (!workers_[thread]) workers_[thread] = std::make_unique<Worker<P>>(system_, question_, first_, last_);
    return *workers_[thread];
  }

  Bands bands() const {
    Bands result(last_ - first_, question_);
    for (const auto& own : workers_) {
      if (own) result.absorb(own->bands());
    }
    return result;
  }

  void describe(Message& message) const {
    message.write(last_, options_.max_work, question_.banded, question_.absorbers.size(), question_.watched.size());
    AffineMap scratch;
    for (const Branch<P>& branch : explored_.frontier) {
      const Substep substep = system_.schedule().substep(branch.substep);
      const AffineMap& watch = system_.watch(*branch.mode, substep, scratch);
      Matrix range(2, padded(watch.size()));
      branch.piece.range(watch, substep.w, range.row(0).data(), range.row(1).data());
      message.write(branch.substep, branch.root, branch.mode->segments(), range);
    }
  }

  /// What a process adds in a dive. The steps before it, each has taken alone.
  void pool(Message& message) {
    const Exploration& before = explored_.exploration;
    Bands added = bands();
    std::fill_n(added.pieces.begin(), before.covered - first_, 0);
    std::size_t work = work_ - before.work;
    bool is_stopped = is_stopped_;
    std::vector<Segments> modes;
    for (const SampledMode* mode : system_.known_modes()) modes.push_back(mode->segments());
    message(added, work, is_stopped, modes);
    if (!message.is_reading()) return;
    worker(0).bands().absorb(added);
    work_ += work;
    is_stopped_ = is_stopped_ || is_stopped;
    for (const Segments& segments : modes) system_.mode(segments);
  }

  /// Outlines a few thousand pieces in all, spread evenly over the steps and over the frontier.
  std::function<void(const P&, std::size_t)> artist(std::size_t index, std::size_t end,
                                                    ExplorationResults& findings) const {
    const std::size_t shown_steps = std::min<std::size_t>(system_.steps() + 1, 200);
    const std::size_t stride = (system_.steps() + shown_steps) / shown_steps;
    const std::size_t quota = std::max<std::size_t>(1, (P::exact_range ? 4000 : 200) / shown_steps);
    const std::size_t spacing = (explored_.frontier.size() + quota - 1) / quota;
    const auto is_shown = [=](std::size_t step) { return step % stride == 0 && (index + step) % spacing == 0; };
    std::size_t first = explored_.exploration.covered;
    first += (spacing - (index + first) % spacing) % spacing;
    while (first < end && !is_shown(first)) first += spacing;
    if (options_.planes.empty() || first >= end) return {};
    return [=, &findings, &planes = options_.planes](const P& piece, std::size_t step) {
      if (!is_shown(step)) return;
      for (const Plane& plane : planes) {
        const Matrix states = piece.outline(plane[0], plane[1]);
        const auto columns = [&](std::size_t from, std::size_t count) {
          return states.block(0, from, states.rows(), count);
        };
        const std::size_t more = P::exact_range ? std::min(states.columns(), ProjectedPiece::most_states) : 0;
        findings.outlines.push_back(
            {step, plane, columns(plane[0], 1).beside(columns(plane[1], 1)).beside(columns(0, more))});
      }
    };
  }

  const SampledSystem& system_;
  Row weights_;
  const ExplorationQuery& question_;
  const ExploreOptions& options_;
  const Budget& budget_;
  std::vector<std::unique_ptr<Worker<P>>> workers_;
  std::size_t first_ = 0;
  std::size_t last_ = 0;
  std::vector<std::size_t> sizes_;
  ExactReachSet<P> explored_;
  std::atomic<std::size_t> work_ = 0;
  std::atomic<std::size_t> finished_ = 0;  ///< tasks of the dive
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace

template <Piece P>
ExactReachSet<P> explore_from(std::vector<Branch<P>> frontier, std::size_t until, const SampledSystem& system,
                              Row weights, const ExplorationQuery& question, const ExploreOptions& options,
                              const Budget& budget) {
  return Explorer<P>(system, weights, question, options, budget).run(std::move(frontier), until);
}

template <Piece P>
ExactReachSet<P> explore(const SampledSystem& system, const InitialPartition& origins, const ExplorationQuery& question,
                         const ExploreOptions& options, const Budget& budget) {
  budget.require(8.0 * static_cast<double>((system.steps() + 1) * (2 * question.banded + 1) * (thread_count() + 3)),
                 "the bounds");
  return explore_from(origins.branches<P>(system), never, system, origins.weights(), question, options, budget);
}

Exploration explore_all(const SampledSystem& system, const InitialPartition& origins, const ExplorationQuery& question,
                        const ExploreOptions& options, const Budget& budget, std::string& reason) {
  const auto unpack = [&](auto explored) {
    reason = explored.reason;
    return std::move(explored.exploration);
  };
  return origins.has_few_unknowns ? unpack(explore<VertexPiece>(system, origins, question, options, budget))
                                  : unpack(explore<StarPiece>(system, origins, question, options, budget));
}

template ExactReachSet<VertexPiece> explore(const SampledSystem&, const InitialPartition&, const ExplorationQuery&,
                                            const ExploreOptions&, const Budget&);
template ExactReachSet<StarPiece> explore(const SampledSystem&, const InitialPartition&, const ExplorationQuery&,
                                          const ExploreOptions&, const Budget&);
template ExactReachSet<VertexPiece> explore_from(std::vector<Branch<VertexPiece>>, std::size_t, const SampledSystem&,
                                                 Row, const ExplorationQuery&, const ExploreOptions&, const Budget&);
template ExactReachSet<StarPiece> explore_from(std::vector<Branch<StarPiece>>, std::size_t, const SampledSystem&, Row,
                                               const ExplorationQuery&, const ExploreOptions&, const Budget&);

}  // namespace setspice::analysis
