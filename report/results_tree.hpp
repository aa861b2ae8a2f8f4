#pragma once

#include "analysis/deck/results.hpp"
#include "report/content/tree.hpp"

namespace setspice::report {

/// The results in the format that `results.yaml` has. They must outlive it.
struct ResultsTree {
  static constexpr int version = 1;
  /// A longer list of subsets goes to a file of its own.
  static constexpr std::size_t max_inline_subsets = 500;

  Tree root;
  std::vector<Tree::Entry> annexes;  ///< those files, by name
};

/// Without `has_files`, the tree names no file, and has every subset in it.
ResultsTree make_tree(const analysis::Results& results, bool has_files);

/// The name of a file that an analysis adds: "tran.raw" for the first .tran, "tran-2.raw" for the second.
std::string file_of(const analysis::Results& results, const analysis::AnalysisResult& analysis,
                    std::string_view ending);

}  // namespace setspice::report
