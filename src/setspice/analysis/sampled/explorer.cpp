#include "setspice/analysis/sampled/explorer.hpp"

#include <fmt/core.h>

#include <atomic>

#include "setspice/analysis/parallel.hpp"
#include "setspice/analysis/sampled/worker.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

template <Piece P>
class Explorer {
 public:
  Explorer(const SampledSystem& system, Row weights, const Question& question, const ExploreOptions& options,
           const Budget& budget)
      : system_(system),
        weights_(weights),
        question_(question),
        options_(options),
        budget_(budget),
        workers_(thread_count()) {}

  Explored<P> run(std::vector<Branch<P>> frontier, std::size_t until) {
    // Breadth first, these many pieces take a few megabytes.
    const std::size_t widest = P::exact_range ? 8192 : std::max<std::size_t>(16, 20'000 / (10 + system_.states()));
    const std::size_t end = std::min(until, system_.steps() + 1);
    Exploration& result = explored_.exploration;
    first_ = result.covered = frontier.empty() ? end : system_.schedule().leg(frontier.front().leg).step;
    last_ = std::max(first_, end - 1);
    result.findings = Findings(question_);
    explored_.frontier = std::move(frontier);
    try {
      while (result.covered < end && !explored_.frontier.empty()) {
        if (explored_.frontier.size() > options_.max_pieces) break;
        const bool dives = explored_.frontier.size() > widest;
        if (dives && !is_worth_a_dive(end)) break;
        if (!advance(dives ? end : result.covered + 1)) break;
      }
    } catch (const Overflow& overflow) {
      explored_.reason = fmt::format("the states grow beyond 1e200 by {:g} s",
                                     system_.schedule().step() * static_cast<double>(overflow.step));
    }
    if (explored_.frontier.empty()) result.covered = end;
    if (result.covered < end && explored_.reason.empty()) explored_.reason = budget_.reason();
    result.bands = Bands(last_ - first_, question_);
    for (const auto& worker : workers_) {
      if (worker) result.bands.absorb(worker->bands());
    }
    result.bands.clear_from(result.covered - first_);
    return std::move(explored_);
  }

 private:
  /// Not if the pieces, growing as they have, would surely take more work than there is.
  bool is_worth_a_dive(std::size_t end) const {
    if (options_.max_work == never) return true;
    const std::size_t back = std::min<std::size_t>(sizes_.size(), 10);
    auto size = static_cast<double>(explored_.frontier.size());
    const double growth =
        back == 0 ? 1
                  : std::pow(size / static_cast<double>(sizes_[sizes_.size() - back]), 0.5 / static_cast<double>(back));
    double work = 0;
    for (std::size_t k = explored_.exploration.covered; k < end && work < 1e15; ++k) work += size *= growth;
    return work <= static_cast<double>(options_.max_work);
  }

  /// Takes every piece to a later sample, in tasks that do not depend on the number of threads. False if cut short.
  bool advance(std::size_t step) {
    Exploration& result = explored_.exploration;
    const std::vector<Branch<P>>& frontier = explored_.frontier;
    const bool dives = step > result.covered + 1;
    const std::size_t chunk = !P::exact_range ? 1 : dives ? 4 : 256;
    const std::size_t tasks = (frontier.size() + chunk - 1) / chunk;
    std::vector<Findings> findings(tasks);
    std::vector<std::vector<Branch<P>>> arrivals(tasks);
    std::atomic<std::size_t> work = result.work;
    std::atomic<std::size_t> finished = 0;
    std::atomic<bool> stopped = false;
    for_each_index(tasks, [&](std::size_t task, std::size_t thread) {
      if (stopped) return;
      if (!workers_[thread]) workers_[thread] = std::make_unique<Worker<P>>(system_, question_, first_, last_);
      findings[task] = result.findings.successor();
      typename Worker<P>::Errand errand{step > system_.steps() ? never : system_.schedule().first_leg(step)};
      errand.weights = weights_;
      errand.arrive = [&](Branch<P>& branch) { arrivals[task].push_back(branch); };
      errand.proceed = [&](std::size_t more) {
        return (work += more) <= options_.max_work && !stopped && !budget_.is_spent();
      };
      for (std::size_t i = task * chunk; i < std::min(frontier.size(), (task + 1) * chunk) && !stopped; ++i) {
        errand.show = artist(i, findings[task]);
        if (!workers_[thread]->follow(frontier[i], errand, findings[task])) stopped = true;
      }
      budget_.report("exploring", dives ? static_cast<double>(++finished) / static_cast<double>(tasks)
                                        : static_cast<double>(step) / static_cast<double>(system_.steps() + 1));
    });
    if (stopped) return false;
    sizes_.push_back(frontier.size());
    explored_.frontier.clear();
    for (std::size_t task = 0; task < tasks; ++task) {
      result.findings.absorb(std::move(findings[task]));
      std::ranges::move(arrivals[task], std::back_inserter(explored_.frontier));
    }
    result.covered = step;
    result.work = work;
    return true;
  }

  /// Outlines a few thousand pieces in all, spread evenly over the steps and over the frontier.
  std::function<void(const P&, std::size_t)> artist(std::size_t index, Findings& findings) const {
    const std::size_t shown_steps = std::min<std::size_t>(system_.steps() + 1, 200);
    const std::size_t stride = (system_.steps() + shown_steps) / shown_steps;
    const std::size_t quota = std::max<std::size_t>(1, (P::exact_range ? 4000 : 200) / shown_steps);
    const std::size_t spacing = (explored_.frontier.size() + quota - 1) / quota;
    if (options_.planes.empty()) return {};
    return [=, &findings, &planes = options_.planes](const P& piece, std::size_t step) {
      if (step % stride != 0 || (index + step) % spacing != 0) return;
      for (const Plane& plane : planes) {
        const Matrix states = piece.outline(plane[0], plane[1]);
        findings.outlines.push_back(
            {step, plane,
             states.block(0, plane[0], states.rows(), 1).beside(states.block(0, plane[1], states.rows(), 1))});
      }
    };
  }

  const SampledSystem& system_;
  Row weights_;
  const Question& question_;
  const ExploreOptions& options_;
  const Budget& budget_;
  std::vector<std::unique_ptr<Worker<P>>> workers_;
  std::size_t first_ = 0;
  std::size_t last_ = 0;
  std::vector<std::size_t> sizes_;
  Explored<P> explored_;
};

}  // namespace

template <Piece P>
Explored<P> explore_from(std::vector<Branch<P>> frontier, std::size_t until, const SampledSystem& system, Row weights,
                         const Question& question, const ExploreOptions& options, const Budget& budget) {
  return Explorer<P>(system, weights, question, options, budget).run(std::move(frontier), until);
}

template <Piece P>
Explored<P> explore(const SampledSystem& system, const Origins& origins, const Question& question,
                    const ExploreOptions& options, const Budget& budget) {
  budget.require(8.0 * static_cast<double>((system.steps() + 1) * (2 * question.banded + 1) * (thread_count() + 3)),
                 "the bounds");
  return explore_from(origins.branches<P>(system), never, system, origins.weights(), question, options, budget);
}

Exploration explore_all(const SampledSystem& system, const Origins& origins, const Question& question,
                        const ExploreOptions& options, const Budget& budget, std::string& reason) {
  const auto unpack = [&](auto explored) {
    reason = explored.reason;
    return std::move(explored.exploration);
  };
  return origins.has_few_unknowns(system) ? unpack(explore<VertexPiece>(system, origins, question, options, budget))
                                          : unpack(explore<StarPiece>(system, origins, question, options, budget));
}

template Explored<VertexPiece> explore(const SampledSystem&, const Origins&, const Question&, const ExploreOptions&,
                                       const Budget&);
template Explored<StarPiece> explore(const SampledSystem&, const Origins&, const Question&, const ExploreOptions&,
                                     const Budget&);
template Explored<VertexPiece> explore_from(std::vector<Branch<VertexPiece>>, std::size_t, const SampledSystem&, Row,
                                            const Question&, const ExploreOptions&, const Budget&);
template Explored<StarPiece> explore_from(std::vector<Branch<StarPiece>>, std::size_t, const SampledSystem&, Row,
                                          const Question&, const ExploreOptions&, const Budget&);

}  // namespace setspice::analysis
