#include <unistd.h>

#include <csignal>
#include <iostream>

#include "setspice/cli/program.hpp"

namespace {

std::atomic<bool> interrupted = false;

/// The first signal asks for the results so far, and a second ends the program.
void interrupt(int signal) {
  interrupted = true;
  std::signal(signal, SIG_DFL);
}

}  // namespace

int main(int count, char** words) {
  std::signal(SIGINT, interrupt);
  std::signal(SIGTERM, interrupt);
  return setspice::cli::run({words + 1, words + count},
                            {std::cout, std::cerr, isatty(STDERR_FILENO) != 0, &interrupted});
}
