#include "netlist/text/libraries.hpp"

#include <algorithm>
#include <cstdlib>
#include <sstream>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

namespace fs = std::filesystem;

std::vector<fs::path> usual_library_folders() {
  const auto variable = [](const char* name) {
    const char* const value = std::getenv(name);
    return std::string(value != nullptr ? value : "");
  };
  std::vector<fs::path> folders;
  std::istringstream listed(variable("SETSPICE_PATH"));
  for (std::string folder; std::getline(listed, folder, ':');) {
    if (!folder.empty()) folders.emplace_back(folder);
  }
  const fs::path home = variable("HOME");
  const fs::path windows = home / ".wine/drive_c/users" / variable("USER");
  for (const fs::path& folder : {home / "Library/Application Support/LTspice/lib", home / "Documents/LTspiceXVII/lib",
                                 windows / "AppData/Local/LTspice/lib", windows / "Documents/LTspiceXVII/lib"}) {
    std::error_code ignored;
    if (!home.empty() && fs::is_directory(folder, ignored)) folders.push_back(folder);
  }
  return folders;
}

std::optional<fs::path> find_library(const fs::path& folder, std::string written) {
  constexpr std::string_view mark = "/lib/";
  std::ranges::replace(written, '\\', '/');
  if (const std::size_t at = lower_case(written).rfind(mark); at != std::string::npos)
    written.erase(0, at + mark.size());
  for (const char* inner : {"", "sub", "cmp"}) {
    if (auto found = find_file(folder / inner, written)) return found;
  }
  return {};
}

}  // namespace setspice::netlist
