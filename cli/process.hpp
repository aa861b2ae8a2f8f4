#pragma once

#include "cli/program.hpp"

namespace setspice::cli {

/// The first SIGINT or SIGTERM sets the flag, and a second ends the program. A closed pipe or a file that grows past
/// its limit makes the write fail.
const std::atomic<bool>* catch_signals();

/// The standard streams of this process, with its signals caught.
Console own_console();

/// Whether an MPI launcher has started this process along with others.
bool is_launched();
/// Replaces this process by setspice-mpi, and only returns if that cannot be run.
void become_rank(char** words);
/// For launched processes that cannot reach each other: true for the first, which warns that it works alone.
bool stands_in(std::string_view cause);

}  // namespace setspice::cli
