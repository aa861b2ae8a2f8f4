#include "analysis/runtime/budget.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

std::size_t page_size() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

/// 0 where the system does not say.
std::size_t resident_bytes() {
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * page_size();
}

}  // namespace

Budget::Budget(Limits limits)
    : limits_(std::move(limits)),
      bytes_(limits_.bytes.value_or(static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) / 4 * 3 * page_size())) {}

Budget Budget::share(double share) const {
  Limits limits = limits_;
  if (limits.seconds) limits.seconds = share * std::max(*limits.seconds - elapsed(), 0.0);
  return Budget(std::move(limits));
}

bool Budget::is_spent() const {
  constexpr double weighing_interval = 0.01;
  if (reason_ != nullptr) return true;
  const double now = elapsed();
  if (limits_.interrupted != nullptr && *limits_.interrupted) reason_ = "the run was interrupted";
  if (limits_.seconds && now > *limits_.seconds) reason_ = "the time limit was reached";
  if (now > next_weighing_) {
    next_weighing_ = now + weighing_interval;
    if (resident_bytes() > bytes_) reason_ = "the memory limit was reached";
  }
  return reason_ != nullptr;
}

std::string Budget::reason() const { return reason_ == nullptr ? "" : reason_.load(); }

void Budget::require(double bytes, std::string_view what) const {
  if (bytes <= static_cast<double>(bytes_)) return;
  throw pwa::Refusal(fmt::format("{} would take {:.3g} MB, which is over the memory limit of {} MB", what,
                                 bytes / 0x1p20, bytes_ >> 20U),
                     "take a longer step, or print fewer signals");
}

void Budget::report(std::string_view activity, double share) const {
  if (!limits_.progress) return;
  const std::unique_lock lock(progress_mutex_, std::try_to_lock);
  if (!lock || elapsed() < next_report_) return;
  next_report_ = elapsed() + 0.1;
  limits_.progress(activity, share);
}

}  // namespace setspice::analysis
