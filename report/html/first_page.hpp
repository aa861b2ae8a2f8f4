#pragma once

#include "report/content/requirements.hpp"

/// What a worst-case review needs before any plot. Each gives HTML, which is empty if there is nothing to show.
namespace setspice::report {

/// The deck, its checksum, the version and the date. SOURCE_DATE_EPOCH fixes that.
std::string identity_of(const analysis::Results& results);
std::string requirement_table(const std::vector<Requirement>& requirements);
std::string contribution_bars(const std::vector<Requirement>& requirements);
std::string parts_list(const analysis::Results& results);
std::string card_list(const analysis::Results& results);

/// A verdict has a sign as well as a colour.
std::string verdict_cell(Finding::Tone tone, std::string_view word);
std::string_view class_of(Finding::Tone tone);
std::string html_of(const Table& table);

}  // namespace setspice::report
