#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "analysis/runtime/cluster.hpp"
#include "analysis/runtime/message.hpp"

namespace setspice::analysis {

/// Best-first branch and bound (Land and Doig, 1960), in batches that threads and processes share.
///
/// The greatest open nodes are expanded into tasks, the tasks are evaluated side by side, and their outcomes, in order,
/// give new nodes. The size of a batch follows from the number of nodes alone, so results repeat on any machine.
template <class Node, class Task, class Outcome>
class BranchAndBound {
 public:
  /// `least_batch` trades the work that threads can share against tasks that an earlier outcome would have spared.
  explicit BranchAndBound(std::size_t least_batch) : least_batch_(least_batch) {}
  virtual ~BranchAndBound() = default;
  BranchAndBound(const BranchAndBound&) = delete;
  BranchAndBound& operator=(const BranchAndBound&) = delete;

 protected:
  /// Adds tasks for a node that has left the queue, or queues it again, or is done with it.
  virtual void expand(Node node) = 0;
  /// Any thread may call it.
  virtual Outcome evaluate(const Task& task) const = 0;
  virtual void absorb(std::vector<Task> tasks, std::vector<Outcome> outcomes) = 0;
  /// Is asked before each batch is made.
  virtual bool should_continue() = 0;
  /// Writes what a task starts from, which must be the same in every process.
  virtual void describe(Message& message, const Task& task) const = 0;

  /// Begins with the tasks that were added. The nodes that are open at the end stay in the queue.
  void search(const Budget& budget) {
    do {
      if (!tasks_.empty()) run_batch(budget);
      if (!should_continue() || budget.is_spent()) return;
      const std::size_t wanted = std::max(least_batch_, queue_.size() / batches_per_queue);
      while (!queue_.empty() && tasks_.size() < wanted) expand(pop());
      for (Node& node : std::exchange(postponed_, {})) push(std::move(node));
    } while (!tasks_.empty() || !queue_.empty());
  }

  void push(Node node) {
    queue_.push_back(std::move(node));
    std::push_heap(queue_.begin(), queue_.end());
  }
  Node pop() {
    std::pop_heap(queue_.begin(), queue_.end());
    Node node = std::move(queue_.back());
    queue_.pop_back();
    return node;
  }
  /// Queues it once the batch is made.
  void postpone(Node node) { postponed_.push_back(std::move(node)); }
  void add_task(Task task) { tasks_.push_back(std::move(task)); }
  bool has_tasks() const { return !tasks_.empty(); }
  /// The greatest is first.
  const std::vector<Node>& queue() const { return queue_; }

 private:
  static constexpr std::size_t batches_per_queue = 8;

  void run_batch(const Budget& budget) {
    std::vector<Outcome> outcomes(tasks_.size());
    share_out({tasks_.size(), [&](std::size_t i, std::size_t /*thread*/) { outcomes[i] = evaluate(tasks_[i]); },
               [&](Message& message) {
                 for (const Task& task : tasks_) describe(message, task);
               },
               [&](Message& message, std::size_t i) { message(outcomes[i]); }},
              budget);
    absorb(std::exchange(tasks_, {}), std::move(outcomes));
  }

  std::size_t least_batch_;
  std::vector<Node> queue_;
  std::vector<Node> postponed_;
  std::vector<Task> tasks_;
};

}  // namespace setspice::analysis
