// Stands in for analysis/parallel.cpp under ThreadSanitizer.

#include <atomic>
#include <mutex>
#include <thread>
#include <vector>

#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

constexpr std::size_t threads = 4;
thread_local bool is_worker = false;

}  // namespace

void with_threads(std::size_t /*count*/, const std::function<void()>& work) { work(); }
std::size_t thread_count() { return threads; }
bool is_within_task() { return is_worker; }

void for_each_index(std::size_t count, const std::function<void(std::size_t, std::size_t)>& task) {
  if (is_worker || count == 1) {
    for (std::size_t index = 0; index < count; ++index) task(index, 0);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::exception_ptr failure;
  std::mutex mutex;
  std::vector<std::jthread> workers;
  for (std::size_t thread = 0; thread < std::min(threads, count); ++thread) {
    workers.emplace_back([&, thread] {
      is_worker = true;
      try {
        // Relaxed, or the counter would order the tasks and hide their races.
        for (std::size_t index = 0; (index = next.fetch_add(1, std::memory_order_relaxed)) < count;)
          task(index, thread);
      } catch (...) {
        const std::scoped_lock lock(mutex);
        failure = std::current_exception();
      }
    });
  }
  workers.clear();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace setspice::analysis
