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

std::string span_of(const std::string& signal, const pwa::Interval& range, double scale = 0);
std::string gap_of(double gap);
std::string range_of(const netlist::Unknown& unknown, bool has_unit);
/// "r1 = 9.9 kohm" for each.
std::vector<std::string> settings_of(const analysis::NamedValues& parameters,
                                     const std::vector<netlist::Unknown>& unknowns);
/// That of all the signals in an assertion, if they have the same.
std::string_view unit_of_margin(const netlist::Specification& assertion,
                                const std::vector<analysis::Threshold>& thresholds);
/// `where` follows the margin of a violation.
Finding finding_of(const analysis::Decision& decision, const netlist::Specification& assertion, std::string_view unit,
                   const std::string& where);

void describe(const analysis::SweepResult& sweep, std::size_t max_rows, Section& section);
void describe(const analysis::WorstCaseResult& robust, std::size_t max_rows, Section& section);

// The analyses of sets.
void describe(const analysis::RobustResult& robust, std::size_t max_rows, Section& section);
void describe(const analysis::AttractResult& attract, std::size_t max_rows, Section& section);
void describe(const analysis::EnvelopeResult& envelope, std::size_t max_rows, Section& section);
void describe(const analysis::Unfinished& unfinished, std::size_t max_rows, Section& section);

}  // namespace setspice::report
