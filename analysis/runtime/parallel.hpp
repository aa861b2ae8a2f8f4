#pragma once

#include <cstddef>
#include <functional>

namespace setspice::analysis {

/// Runs `work` with this many threads for all that it does, or with 0, one for each core.
void with_threads(std::size_t count, const std::function<void()>& work);

std::size_t thread_count();

/// Calls task(index, thread) for each index below `count`, in any order. No two calls at once have the same thread.
void for_each_index(std::size_t count, const std::function<void(std::size_t, std::size_t)>& task);

/// Whether the caller is one of those tasks.
bool is_within_task();

}  // namespace setspice::analysis
