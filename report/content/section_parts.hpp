#pragma once

#include "report/content/section.hpp"

/// What the sections of all analyses are put together from.
namespace setspice::report {

std::string seconds(double time);
/// In the signal's unit. What is far below the `scale` of its kind is rounding error, and is shown as 0.
std::string value_of(const std::string& signal, double value, double scale = 0);
void cut(Table& table, std::size_t max_rows);
/// The first few that are not empty, each with its noun and number.
void add_notes_on(const std::vector<std::string>& notes, std::string_view noun, Section& section);

// The analyses of sets.
void describe(const analysis::RobustResult& robust, std::size_t max_rows, Section& section);
void describe(const analysis::AttractResult& attract, std::size_t max_rows, Section& section);
void describe(const analysis::EnvelopeResult& envelope, std::size_t max_rows, Section& section);
void describe(const analysis::Unfinished& unfinished, std::size_t max_rows, Section& section);

}  // namespace setspice::report
