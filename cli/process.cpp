#include "cli/process.hpp"

#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <iostream>

namespace setspice::cli {
namespace {

std::atomic<bool> interrupted = false;

void interrupt(int signal) {
  interrupted = true;
  std::signal(signal, SIG_DFL);
}

/// The first of these variables that is set, as a number.
long number_in(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10);
  }
  return 0;
}

}  // namespace

const std::atomic<bool>* catch_signals() {
  std::signal(SIGINT, interrupt);
  std::signal(SIGTERM, interrupt);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return &interrupted;
}

Console own_console() { return {std::cout, std::cerr, isatty(STDERR_FILENO) != 0, catch_signals(), {}, true}; }

bool is_launched() { return number_in({"PMI_SIZE", "OMPI_COMM_WORLD_SIZE"}) > 1; }

void become_rank(char** words) {
  std::error_code failure;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", failure).concat("-mpi");
  if (!failure) execv(program.c_str(), words);
}

bool stands_in(std::string_view cause) {
  if (number_in({"PMI_RANK", "OMPI_COMM_WORLD_RANK"}) > 0) return false;
  std::cerr << "setspice: warning: " << cause << ", so the first rank works alone\n";
  return true;
}

}  // namespace setspice::cli
