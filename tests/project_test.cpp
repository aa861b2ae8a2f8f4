#include <regex>
#include <set>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

namespace fs = std::filesystem;

/// Each file of the product, by its path from the top, and what it includes.
std::vector<std::pair<std::string, std::string>> all_includes() {
  const std::regex include(R"(#include [<"]([^>"]+))");
  std::vector<std::pair<std::string, std::string>> found;
  for (const char* top : {"netlist", "mna", "pwa", "analysis", "report", "cli", "library", "include"}) {
    for (const auto& entry : fs::recursive_directory_iterator(project_root / top)) {
      const std::string text = entry.is_regular_file() ? read_file(entry.path()) : "";
      const std::string head = text.substr(0, text.find("\nnamespace"));
      for (std::sregex_iterator match(head.begin(), head.end(), include); match != std::sregex_iterator(); ++match)
        found.emplace_back(fs::relative(entry.path(), project_root).string(), (*match)[1]);
    }
  }
  return found;
}

bool is_ours(const std::string& header) { return fs::is_regular_file(project_root / header); }

std::string folder_of(const std::string& path) { return path.substr(0, path.rfind('/')); }

std::string layer_of(const std::string& path) {
  return path.starts_with("analysis/deck/") ? "deck" : path.substr(0, path.find('/'));
}

}  // namespace

TEST_CASE("Includes point against the flow of a deck") {
  const std::map<std::string, std::set<std::string>> allowed{
      {"netlist", {}},
      {"pwa", {}},
      {"mna", {"netlist", "pwa"}},
      {"analysis", {"pwa"}},
      {"deck", {"netlist", "pwa", "mna", "analysis"}},
      {"report", {"netlist", "pwa", "mna", "analysis", "deck"}},
      {"cli", {"analysis", "deck", "report"}},
      {"library", {"netlist", "deck", "report"}},
      {"include", {}},
  };
  const std::set<std::string> mathematics{"pwa/linear", "pwa/polynomial", "pwa/sets", "pwa/taylor"};
  const auto includes = all_includes();
  REQUIRE(std::ranges::count_if(includes, [](const auto& one) { return is_ours(one.second); }) > 500);
  for (const auto& [file, header] : includes) {
    if (!is_ours(header)) continue;
    INFO(file << " includes " << header);
    CHECK((layer_of(header) == layer_of(file) || allowed.at(layer_of(file)).contains(layer_of(header))));
    if (mathematics.contains(folder_of(file))) CHECK(mathematics.contains(folder_of(header)));
    if (folder_of(header) == "analysis/reach/flowpipe" && folder_of(file) != folder_of(header))
      CHECK(header.ends_with("/flowpipe.hpp"));
    if (folder_of(header) == "analysis/reach/residual" && folder_of(file) != folder_of(header))
      CHECK(header.ends_with("/enclosure.hpp"));
  }
}

TEST_CASE("No folders include each other, even by way of others") {
  std::map<std::string, std::set<std::string>> uses;
  for (const auto& [file, header] : all_includes()) {
    if (is_ours(header) && folder_of(header) != folder_of(file)) uses[folder_of(file)].insert(folder_of(header));
  }
  REQUIRE(uses.size() > 20);
  const auto is_lowest = [&](const auto& entry) {
    return std::ranges::none_of(entry.second, [&](const std::string& used) { return uses.contains(used); });
  };
  while (std::erase_if(uses, is_lowest) > 0) continue;
  for (const auto& entry : uses) FAIL_CHECK(entry.first << " is in a cycle of includes, or above one");
}

TEST_CASE("Each large library is behind one source file") {
  const std::map<std::string, std::string> files{
      {"boost/graph", "pwa/linear/graph.cpp"},
      {"boost/spirit", "netlist/expression/actions.hpp"},
      {"mpi.h", "cli/mpi/cluster.cpp"},
      {"Eigen", "pwa/linear/matrix.cpp"},
      {"klu", "pwa/linear/sparse_lu.cpp"},
      {"glpk", "pwa/sets/linear_program.cpp"},
      {"cvode", "analysis/tran/stiff_solver.cpp"},
      {"tbb", "analysis/runtime/parallel.cpp"},
      {"nettle", "netlist/text/checksum.cpp"},
      {"yaml-cpp", "netlist/text/yaml.cpp"},
      {"dsdp", "analysis/escape/semidefinite.cpp"},
  };
  std::set<std::string> seen;
  for (const auto& [file, header] : all_includes()) {
    // Spirit has one for each language.
    if (header.ends_with("expression/actions.hpp"))
      CHECK((file == "netlist/expression/grammar.cpp" || file == "netlist/hysdel/syntax.cpp"));
    for (const auto& [library, only_file] : files) {
      if (!header.starts_with(library)) continue;
      CHECK(file == only_file);
      seen.insert(library);
    }
  }
  CHECK(seen.size() == files.size());
}

TEST_CASE("Every example runs, with the status that it is meant to show") {
  std::size_t count = 0;
  for (const auto& entry : fs::recursive_directory_iterator(project_root / "circuits")) {
    if (entry.path().extension() != ".cir") continue;
    const Results results = run_deck({entry.path()});
    INFO(entry.path() << errors_of(results));
    const bool shows_fault = entry.path().stem() == "clamp" || entry.path().stem() == "resonator";
    CHECK(results.status() == (shows_fault ? Status::violated : Status::success));
    CHECK(results.analyses.size() > 0);
    ++count;
  }
  CHECK(count >= 5);
}

}  // namespace setspice::test
