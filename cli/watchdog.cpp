#include "cli/watchdog.hpp"

#include <chrono>
#include <cstdlib>

namespace setspice::cli {

Watchdog::Watchdog(const analysis::Budget::Limits& limits, std::function<int(const std::string&)> finish)
    : budget_({.seconds = limits.seconds, .bytes = ~std::size_t{0}, .interrupted = limits.interrupted}),
      finish_(std::move(finish)),
      thread_([this] { watch(); }) {}

Watchdog::~Watchdog() {
  {
    const std::scoped_lock lock(mutex_);
    is_dismissed_ = true;
  }
  dismissed_.notify_one();
  thread_.join();
}

void Watchdog::watch() {
  constexpr std::chrono::milliseconds interval(50);
  constexpr std::chrono::milliseconds grace(1300);  // for the analysis to stop by itself, with all that it has found
  const auto is_dismissed = [this] { return is_dismissed_; };
  std::unique_lock lock(mutex_);
  do {
    if (dismissed_.wait_for(lock, interval, is_dismissed)) return;
  } while (!budget_.is_spent());
  if (!dismissed_.wait_for(lock, grace, is_dismissed)) std::_Exit(finish_(budget_.reason()));
}

}  // namespace setspice::cli
