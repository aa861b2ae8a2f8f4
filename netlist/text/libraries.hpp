#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace setspice::netlist {

/// Those of SETSPICE_PATH, and then those in which LTspice keeps its libraries on macOS and under Wine, if they exist.
std::vector<std::filesystem::path> usual_library_folders();

/// The file in the folder, or in one of LTspice's two folders within it. Of a path from another machine, such as one of
/// Windows, what follows "lib" is tried, and then the bare name.
std::optional<std::filesystem::path> find_library(const std::filesystem::path& folder, std::string written);

}  // namespace setspice::netlist
