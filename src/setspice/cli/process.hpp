#pragma once

#include "setspice/cli/program.hpp"

namespace setspice::cli {

/// The first SIGINT or SIGTERM sets the flag, and a second ends the program. A closed pipe or a file that grows past
/// its limit makes the write fail.
const std::atomic<bool>* catch_signals();

/// The standard streams of this process, with its signals caught.
Console own_console();

/// Under an MPI launcher, this process becomes setspice-mpi. If there is none, the first rank is to work alone, and the
/// others get false.
bool join_launcher(char** words);

}  // namespace setspice::cli
