#pragma once

#include <functional>
#include <string>
#include <vector>

#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

/// Processes that run the same deck in step, and share the tasks of its heavy loops. Only the leader's results count.
///
/// All make the same calls in the same order, for as long as they agree. From then on the leader works alone.
class Cluster {
 public:
  virtual ~Cluster() = default;

  virtual bool leads() const = 0;
  /// Whether all have given the same digest, now and each time before.
  virtual bool agrees(std::size_t digest) = 0;
  /// Hands out the indices below `count` to whichever process is free, which gets `work(first, last)` called.
  virtual void deal(std::size_t count, const std::function<void(std::size_t, std::size_t)>& work) = 0;
  /// Returns the messages of all the others.
  virtual std::vector<std::string> exchange(const std::string& own) = 0;
};

/// Ends the run of a process that the leader no longer needs. It is no fault, so it is no std::exception.
struct Dismissed {};

/// Whether the cluster agrees. If not, it throws Dismissed in all but the leader.
bool keep_in_step(Cluster& cluster, std::size_t digest);

class Message;

/// Independent tasks, whose results can travel.
struct Tasks {
  std::size_t count = 0;
  std::function<void(std::size_t index, std::size_t thread)> run;
  /// Writes what they start from, which must be the same in every process.
  std::function<void(Message&)> describe;
  /// Writes or reads the result of one.
  std::function<void(Message&, std::size_t index)> serialise;
  /// If there is one: writes what this process's tasks added up together, or reads and adds that of another.
  std::function<void(Message&)> pool;
};

/// Runs each task once, on the threads of all the budget's processes, and leaves every result in each.
void share_out(const Tasks& tasks, const Budget& budget);

}  // namespace setspice::analysis
