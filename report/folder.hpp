#pragma once

#include <filesystem>

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// Writes report.html, results.yaml and what the analyses add. Each file appears whole or not at all, and nothing else
/// in the folder is touched. Throws std::runtime_error, with the path and the cause.
void write_folder(const analysis::Results& results, const std::filesystem::path& folder);

}  // namespace setspice::report
