#include "analysis/runtime/parallel.hpp"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

namespace setspice::analysis {
namespace {

thread_local std::size_t open_tasks = 0;

struct OpenTask {
  OpenTask() { ++open_tasks; }
  ~OpenTask() { --open_tasks; }
  OpenTask(const OpenTask&) = delete;
  OpenTask& operator=(const OpenTask&) = delete;
};

}  // namespace

void with_threads(std::size_t count, const std::function<void()>& work) {
  if (count == 0) return work();
  const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, count);
  tbb::task_arena(static_cast<int>(count)).execute(work);
}

std::size_t thread_count() { return static_cast<std::size_t>(tbb::this_task_arena::max_concurrency()); }

void for_each_index(std::size_t count, const std::function<void(std::size_t, std::size_t)>& task) {
  const auto run = [&](std::size_t index) {
    const OpenTask open;
    task(index, static_cast<std::size_t>(std::max(0, tbb::this_task_arena::current_thread_index())));
  };
  if (count == 1) return run(0);
  // Isolated, a task that waits for tasks of its own does not take up a sibling on its thread. Tasks differ widely in
  // cost, so each can be stolen alone.
  tbb::parallel_for(
      std::size_t{0}, count, [&](std::size_t index) { tbb::this_task_arena::isolate([&] { run(index); }); },
      tbb::simple_partitioner());
}

bool is_within_task() { return open_tasks > 0; }

}  // namespace setspice::analysis
