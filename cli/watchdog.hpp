#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "analysis/runtime/budget.hpp"

namespace setspice::cli {

/// Makes a limit or an interrupt act in every phase, also in one that never looks at the budget.
///
/// If it still exists a moment after the limits are spent, it calls `finish` on a thread of its own with the reason,
/// and ends the process with the status that this returns.
class Watchdog {
 public:
  Watchdog(const analysis::Budget::Limits& limits, std::function<int(const std::string&)> finish);
  /// Once `finish` has begun, this never returns.
  ~Watchdog();
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;

 private:
  void watch();

  analysis::Budget budget_;
  std::function<int(const std::string&)> finish_;
  std::mutex mutex_;
  std::condition_variable dismissed_;
  bool is_dismissed_ = false;
  std::thread thread_;
};

}  // namespace setspice::cli
