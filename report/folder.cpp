#include "report/folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <fstream>
#include <set>

#include "report/exports.hpp"
#include "report/html/page.hpp"
#include "report/model_files.hpp"
#include "report/requirement_files.hpp"
#include "report/results_tree.hpp"

namespace setspice::report {
namespace {

namespace fs = std::filesystem;

/// Files under hidden names. None replaces an earlier one until all are whole, so a full disk changes nothing.
class Drafts {
 public:
  explicit Drafts(fs::path folder)
      : folder_(std::move(folder)), prefix_(fmt::format("{}{}-{}-", mark, getpid(), serial++)) {
    remove_orphans();
  }
  ~Drafts() {
    for (const std::string& name : names_) std::remove(draft_of(name).c_str());
  }
  Drafts(const Drafts&) = delete;
  Drafts& operator=(const Drafts&) = delete;

  void add(const std::string& name, const std::string& content) {
    std::FILE* file = std::fopen(draft_of(name).c_str(), "wbx");
    if (file == nullptr) fail(name, errno);
    names_.push_back(name);
    const int cause = std::fwrite(content.data(), 1, content.size(), file) == content.size() ? 0 : errno;
    if (std::fclose(file) != 0 || cause != 0) fail(name, cause != 0 ? cause : errno);
  }

  void publish() {
    for (const std::string& name : names_) {
      if (std::rename(draft_of(name).c_str(), (folder_ / name).c_str()) != 0) fail(name, errno);
    }
    names_.clear();
  }

 private:
  static constexpr std::string_view mark = ".setspice-draft-";
  static inline std::atomic<unsigned> serial = 0;

  fs::path draft_of(const std::string& name) const { return folder_ / (prefix_ + name); }

  [[noreturn]] void fail(const std::string& name, int cause) const {
    throw std::runtime_error(
        fmt::format("cannot write {}: {}", (folder_ / name).string(), std::generic_category().message(cause)));
  }

  /// Those of a process that was killed.
  void remove_orphans() const {
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_, ignored)) {
      const std::string name = entry.path().filename();
      const pid_t owner = name.starts_with(mark) ? std::atoi(name.c_str() + mark.size()) : 0;
      if (owner > 0 && kill(owner, 0) != 0 && errno == ESRCH) fs::remove(entry.path(), ignored);
    }
  }

  fs::path folder_;
  std::string prefix_;
  std::vector<std::string> names_;
};

/// The witness decks that the folder's results name. A copy that the designer has made is not among them.
std::set<std::string> witnesses_in(const fs::path& folder) {
  constexpr std::string_view start = "witness-";
  constexpr std::string_view ending = ".cir";
  std::set<std::string> names;
  std::ifstream results(folder / "results.yaml");
  for (std::string line; std::getline(results, line);) {
    const std::size_t key = line.find("deck: ");
    const std::size_t from = line.find(start, key);
    const std::size_t to = line.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-", from);
    if (to != std::string::npos && line.compare(to, ending.size(), ending) == 0)
      names.insert(line.substr(from, to + ending.size() - from));
  }
  return names;
}

}  // namespace

void replace_junit(const analysis::Results& results, const fs::path& folder) {
  std::error_code ignored;
  if (!fs::exists(folder / "junit.xml", ignored)) return;
  Drafts drafts(folder);
  drafts.add("junit.xml", to_junit(results, {}));
  drafts.publish();
}

void write_folder(const analysis::Results& results, const fs::path& folder) {
  std::error_code failure;
  fs::create_directories(folder, failure);
  if (failure)
    throw std::runtime_error(fmt::format("cannot make the folder {}: {}", folder.string(), failure.message()));
  Drafts drafts(folder);  // whatever a file points to comes before it
  for (const analysis::WitnessDeck& witness : results.witnesses)
    drafts.add(witness.file, to_netlist(witness, results.title));
  for (const analysis::AnalysisResult& analysis : results.analyses) {
    const auto add_tables = [&](const auto* values) {
      if (values == nullptr) return;
      drafts.add(file_of(results, analysis, ".raw"), to_rawfile(*values, results.title));
      drafts.add(file_of(results, analysis, ".csv"), to_csv(*values));
    };
    add_tables(std::get_if<analysis::TranResult>(&analysis.result));
    add_tables(std::get_if<analysis::SweepResult>(&analysis.result));
    const auto* robust = std::get_if<analysis::RobustResult>(&analysis.result);
    if (robust != nullptr && robust->answer.graph)
      drafts.add(file_of(results, analysis, ".dot"), to_dot(*robust->answer.graph));
  }
  for (const analysis::Export& exported : results.exports)
    drafts.add(std::string(file_of(exported)), to_yaml(tree_of(exported, results.title)));
  if (results.analyses.empty()) return drafts.publish();
  const ResultsTree tree = make_tree(results, true);
  for (const auto& [name, annex] : tree.annexes) drafts.add(name, to_yaml(annex));
  drafts.add("results.yaml", to_yaml(tree.root));
  const std::vector<Requirement> requirements = requirements_of(results);
  std::set<std::string> stale = witnesses_in(folder);

  // Without requirements they are written only in place of an earlier run's, whose verdicts must not stay.
  if (!requirements.empty() || fs::exists(folder / "junit.xml", failure)) {
    drafts.add("requirements.csv", to_csv(requirements));
    drafts.add("junit.xml", to_junit(results, requirements));
  }
  drafts.add("report.html", to_html(results));
  for (const analysis::WitnessDeck& witness : results.witnesses) stale.erase(witness.file);
  drafts.publish();
  for (const std::string& name : stale) fs::remove(folder / name, failure);
}

}  // namespace setspice::report
