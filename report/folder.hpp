#pragma once

#include <filesystem>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// Writes report.html, results.yaml and what the analyses add. Each file appears whole or not at all, and nothing else
/// in the folder is touched. Throws std::runtime_error, with the path and the cause.
void write_folder(const analysis::Results& results, const std::filesystem::path& folder);

/// For a deck that could not be run: if the folder has an earlier run's junit.xml, the errors take its place, so that
/// CI shows no stale pass. It throws likewise.
void replace_junit(const analysis::Results& results, const std::filesystem::path& folder);

}  // namespace setspice::report
