#include "setspice/analysis/parallel.hpp"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

namespace setspice::analysis {

void with_threads(std::size_t count, const std::function<void()>& work) {
  if (count == 0) return work();
  const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, count);
  tbb::task_arena(static_cast<int>(count)).execute(work);
}

std::size_t thread_count() { return static_cast<std::size_t>(tbb::this_task_arena::max_concurrency()); }

void for_each_index(std::size_t count, const std::function<void(std::size_t, std::size_t)>& task) {
  const auto thread = [] {
    return static_cast<std::size_t>(std::max(0, tbb::this_task_arena::current_thread_index()));
  };
  if (count == 1) return task(0, thread());
  // Isolated, a task that waits for tasks of its own does not take up a sibling on its thread.
  tbb::parallel_for(std::size_t{0}, count,
                    [&](std::size_t index) { tbb::this_task_arena::isolate([&] { task(index, thread()); }); });
}

}  // namespace setspice::analysis
