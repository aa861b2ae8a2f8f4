#include "analysis/runtime/cluster.hpp"

#include "analysis/runtime/message.hpp"
#include "analysis/runtime/parallel.hpp"

namespace setspice::analysis {
namespace {

using Indices = std::vector<std::size_t>;

std::string message_of(const Tasks& tasks, const Indices& done) {
  Message message;
  message.write(done);
  for (const std::size_t index : done) tasks.serialise(message, index);
  if (tasks.pool) tasks.pool(message);
  return message.written();
}

Indices take_message(const Tasks& tasks, const std::string& bytes) {
  Message message(bytes);
  Indices done;
  message(done);
  for (const std::size_t index : done) tasks.serialise(message, index);
  if (tasks.pool) tasks.pool(message);
  return done;
}

void share_among(Cluster& cluster, const Tasks& tasks, const Budget& budget) {
  Indices own;
  std::exception_ptr failure;
  cluster.deal(tasks.count, [&](std::size_t first, std::size_t last) {
    try {
      if (failure) return;
      for_each_index(last - first, [&](std::size_t i, std::size_t thread) { tasks.run(first + i, thread); });
      for (std::size_t index = first; index < last; ++index) own.push_back(index);
    } catch (...) {
      failure = std::current_exception();
    }
  });
  std::string report;  // a process that has failed, or run out of its budget, vouches for nothing
  try {
    if (!failure && !budget.is_spent()) report = message_of(tasks, own);
  } catch (const std::bad_alloc&) {
    report.clear();
  }
  std::vector<bool> is_done(tasks.count);
  for (const std::size_t index : own) is_done[index] = true;
  bool is_whole = !report.empty();
  for (const std::string& message : cluster.exchange(report)) {
    is_whole = is_whole && !message.empty();
    for (const std::size_t index : message.empty() ? Indices{} : take_message(tasks, message)) is_done[index] = true;
  }
  if (is_whole) return;
  keep_in_step(cluster, cluster.leads() ? 0 : 1);  // they part, and the leader makes up for what is missing
  if (failure) std::rethrow_exception(failure);
  for_each_index(tasks.count, [&](std::size_t index, std::size_t thread) {
    if (!is_done[index]) tasks.run(index, thread);
  });
}

}  // namespace

bool keep_in_step(Cluster& cluster, std::size_t digest) {
  if (cluster.agrees(digest)) return true;
  if (!cluster.leads()) throw Dismissed{};
  return false;
}

void share_out(const Tasks& tasks, const Budget& budget) {
  if (Cluster* cluster = budget.cluster(); cluster != nullptr && !is_within_task()) {
    Message message;
    message.write(tasks.count, budget.is_spent());
    tasks.describe(message);
    if (keep_in_step(*cluster, message.digest())) return share_among(*cluster, tasks, budget);
  }
  for_each_index(tasks.count, tasks.run);
}

}  // namespace setspice::analysis
