#include "setspice/report/folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

#include "setspice/report/exports.hpp"
#include "setspice/report/html/page.hpp"
#include "setspice/report/model_files.hpp"
#include "setspice/report/results_tree.hpp"

namespace setspice::report {
namespace {

namespace fs = std::filesystem;

void write_whole(const fs::path& path, const std::string& content) {
  const fs::path draft = path.parent_path() / fmt::format(".{}.{}.tmp", path.filename().string(), getpid());
  std::FILE* file = std::fopen(draft.c_str(), "wbx");
  bool written = file != nullptr && std::fwrite(content.data(), 1, content.size(), file) == content.size();
  written = file != nullptr && std::fclose(file) == 0 && written && std::rename(draft.c_str(), path.c_str()) == 0;
  if (written) return;
  const std::string cause = std::generic_category().message(errno);
  if (file != nullptr) std::remove(draft.c_str());
  throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), cause));
}

}  // namespace

void write_folder(const analysis::Results& results, const fs::path& folder) {
  std::error_code failure;
  fs::create_directories(folder, failure);
  if (failure)
    throw std::runtime_error(fmt::format("cannot make the folder {}: {}", folder.string(), failure.message()));
  // Whatever a file points to is written before it.
  for (const analysis::WitnessDeck& witness : results.witnesses)
    write_whole(folder / witness.file, to_netlist(witness, results.title));
  for (const analysis::AnalysisResult& analysis : results.analyses) {
    if (const auto* tran = std::get_if<analysis::TranResult>(&analysis.result)) {
      write_whole(folder / file_of(results, analysis, ".raw"), to_rawfile(*tran, results.title));
      write_whole(folder / file_of(results, analysis, ".csv"), to_csv(*tran));
    }
    const auto* robust = std::get_if<analysis::RobustResult>(&analysis.result);
    if (robust != nullptr && robust->answer.graph)
      write_whole(folder / file_of(results, analysis, ".dot"), to_dot(*robust->answer.graph));
  }
  for (const analysis::Export& exported : results.exports)
    write_whole(folder / file_of(exported), to_yaml(tree_of(exported, results.title)));
  if (results.analyses.empty()) return;
  const ResultsTree tree = make_tree(results, true);
  for (const auto& [name, annex] : tree.annexes) write_whole(folder / name, to_yaml(annex));
  write_whole(folder / "results.yaml", to_yaml(tree.root));
  write_whole(folder / "report.html", to_html(results));
}

}  // namespace setspice::report
