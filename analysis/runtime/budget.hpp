#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

namespace setspice::analysis {

class Cluster;

/// What a run may use. An analysis that finds it spent returns what it has, marked incomplete.
class Budget {
 public:
  struct Limits {
    std::optional<double> seconds;
    std::optional<std::size_t> bytes;  ///< by default, three quarters of the machine's memory
    const std::atomic<bool>* interrupted = nullptr;
    /// Is told now and then, by one thread at a time, what is being done and what share of it is.
    std::function<void(std::string_view, double)> progress;
    Cluster* cluster = nullptr;  ///< other processes that take a share of the work
  };

  Budget() : Budget(Limits{}) {}
  explicit Budget(Limits limits);
  /// With the same limits, but only a share of the time that is left.
  Budget share(double share) const;

  /// Any thread may ask; it costs a look at the clock. Once spent, it stays spent.
  bool is_spent() const;
  /// Why, if it is spent.
  std::string reason() const;
  /// Throws a Refusal if this much more could not be had.
  void require(double bytes, std::string_view what) const;

  void report(std::string_view activity, double share) const;
  /// The time limit, in seconds. A search that counts its work may do more within it than it does by default.
  std::optional<double> seconds() const { return limits_.seconds; }
  Cluster* cluster() const { return limits_.cluster; }

 private:
  using Clock = std::chrono::steady_clock;
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  Limits limits_;
  std::size_t bytes_;
  Clock::time_point start_ = Clock::now();
  mutable std::atomic<const char*> reason_ = nullptr;
  mutable std::atomic<double> next_weighing_ = 0;
  mutable std::mutex progress_mutex_;
  mutable double next_report_ = 0.5;
};

}  // namespace setspice::analysis
