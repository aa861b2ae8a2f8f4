#include "cli/process.hpp"

int main(int count, char** words) {
  using namespace setspice::cli;
  if (is_launched()) {
    become_rank(words);
    if (!stands_in("there is no setspice-mpi beside this program")) return 0;
  }
  return run({words + 1, words + count}, own_console());
}
