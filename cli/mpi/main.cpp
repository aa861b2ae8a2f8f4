#include <iostream>
#include <sstream>

#include "cli/mpi/cluster.hpp"
#include "cli/process.hpp"

int main(int count, char** words) {
  using namespace setspice;
  cli::MpiCluster cluster;
  if (cluster.is_alone() && cli::is_launched() &&
      !cli::stands_in("setspice-mpi was built for another MPI than its launcher's"))
    return 0;
  std::ostringstream unheard;
  cli::Console console =
      cluster.leads() ? cli::own_console() : cli::Console{unheard, unheard, false, cli::catch_signals()};
  console.processes = {&cluster, cluster.cores(), [&] { cluster.disband(); }};
  int status = 0;
  try {
    status = cli::run({words + 1, words + count}, console);
  } catch (const analysis::Dismissed&) {
    status = 0;
  }
  cluster.disband();
  return cluster.common_status(status);
}
