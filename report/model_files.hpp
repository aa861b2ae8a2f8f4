#pragma once

#include "analysis/deck/results.hpp"
#include "report/content/tree.hpp"

namespace setspice::report {

/// Its name in the output folder.
std::string_view file_of(const analysis::Export& exported);
Tree tree_of(const analysis::Export& exported, const std::string& title);

}  // namespace setspice::report
