#pragma once

#include <atomic>
#include <iosfwd>
#include <string>
#include <vector>

namespace setspice::cli {

struct Console {
  std::ostream& out;
  std::ostream& err;
  bool shows_progress = false;  ///< `err` is a terminal
  const std::atomic<bool>* interrupted = nullptr;
};

/// The whole program, given the arguments after its name. Returns the exit status.
int run(const std::vector<std::string>& arguments, const Console& console);

}  // namespace setspice::cli
