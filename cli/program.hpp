#pragma once

#include <atomic>
#include <functional>
#include <iosfwd>
#include <string>
#include <vector>

#include "analysis/runtime/cluster.hpp"

namespace setspice::cli {

/// The processes that one is among.
struct Processes {
  analysis::Cluster* cluster = nullptr;
  std::size_t threads = 0;        ///< unless an option says otherwise
  std::function<void()> disband;  ///< is called before any result is shown
};

struct Console {
  std::ostream& out;
  std::ostream& err;
  bool shows_progress = false;  ///< `err` is a terminal
  const std::atomic<bool>* interrupted = nullptr;
  Processes processes;
  bool may_exit = false;  ///< the process is the program's own, which it ends if a run overruns its limits
};

/// The whole program, given the arguments after its name. Returns the exit status.
int run(const std::vector<std::string>& arguments, const Console& console);

}  // namespace setspice::cli
