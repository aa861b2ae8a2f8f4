#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "analysis/deck/run.hpp"

namespace setspice::cli {

struct Options {
  enum class Format { text, json, yaml };
  enum class Action { run, help, version };

  Action action = Action::run;
  analysis::Request request;
  std::filesystem::path folder;  ///< empty if no files are to be written
  Format format = Format::text;
  bool is_quiet = false;
  bool is_verbose = false;
};

class UsageError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The arguments after the program's name. Throws a UsageError.
Options parse_options(std::vector<std::string> arguments);

std::string_view help_text();

}  // namespace setspice::cli
