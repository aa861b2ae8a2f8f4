#pragma once

#include "report/content/requirements.hpp"
#include "report/content/tree.hpp"

namespace setspice::report {

Tree tree_of(const std::vector<Requirement>& requirements, bool has_files);
/// For a spreadsheet. Numbers are in the base unit of the column `unit`.
std::string to_csv(const std::vector<Requirement>& requirements);
/// For CI. A violated requirement is a failure. One that is undecided is an error, and so is a run that is incomplete.
std::string to_junit(const analysis::Results& results, const std::vector<Requirement>& requirements);

}  // namespace setspice::report
