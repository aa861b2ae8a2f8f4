#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <set>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

namespace fs = std::filesystem;

/// The type of each key of JSON results, by its path, and the value of those that a script would branch on.
void collect_facts(const YAML::Node& node, const std::string& path, std::set<std::string>& facts) {
  if (node.IsMap()) {
    for (const auto& entry : node) collect_facts(entry.second, path + '/' + entry.first.Scalar(), facts);
  } else if (node.IsSequence()) {
    for (std::size_t k = 0; k < node.size(); ++k)
      collect_facts(node[k], path + '/' + (path == "/analyses" ? std::to_string(k) : "*"), facts);
  } else if (node.IsScalar()) {
    const bool is_truth = node.Scalar() == "true" || node.Scalar() == "false";
    facts.insert(fmt::format("{}: {}", path, node.Tag() == "!" ? "str" : is_truth ? "bool" : "number"));
    facts.insert(fmt::format("{} = {}", path, node.Scalar()));
  }
}

}  // namespace

TEST_CASE("Each call of each release still gives its status, files, keys and verdicts", "[program]") {
  std::size_t calls = 0;
  for (const fs::path& release : fs::directory_iterator(project_root / "tests/released")) {
    for (const auto& promise : YAML::LoadFile(release / "facts.json")) {
      const std::string& call = promise.first.Scalar();
      const Scratch out;
      const Outcome outcome =
          shell(fmt::format("setspice {} --format json -o '{}'", call, out.path().string()), release);
      std::set<std::string> facts{fmt::format("status {}", outcome.status)};
      for (const fs::path& file : fs::directory_iterator(out.path())) facts.insert("file " + file.filename().string());
      collect_facts(YAML::Load(outcome.out), "", facts);
      for (const auto& fact : promise.second) {
        INFO(release.filename() << ": setspice " << call << " has lost " << fact.Scalar());
        CHECK(facts.contains(fact.Scalar()));
      }
      ++calls;
    }
  }
  CHECK(calls >= 15);
}

}  // namespace setspice::test
