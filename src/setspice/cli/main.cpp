#include "setspice/cli/process.hpp"

int main(int count, char** words) {
  using namespace setspice::cli;
  return join_launcher(words) ? run({words + 1, words + count}, own_console()) : 0;
}
