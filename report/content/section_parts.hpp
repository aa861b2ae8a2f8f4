#pragma once

#include "report/content/section.hpp"

/// What the sections of all analyses are put together from.
namespace setspice::report {

std::string seconds(double time);
/// In the signal's unit. What is far below the `scale` of its kind is shown as 0.
std::string value_of(const std::string& signal, double value, double scale = 0);
void cut(Table& table, std::size_t max_rows);
/// The first few that are not empty, each with its noun and number.
void add_notes_on(const std::vector<std::string>& notes, std::string_view noun, Section& section);

std::string span_of(const std::string& signal, const pwa::Interval& range, double scale = 0);

/// Of its tolerances. If a sentence cannot name them all, those that matter most come first.
std::vector<std::string> settings_of(const analysis::WorstCase& worst, const std::vector<netlist::Unknown>& unknowns);
/// "r1 = 9.9 kohm" for each.
std::vector<std::string> settings_of(const analysis::NamedValues& parameters,
                                     const std::vector<netlist::Unknown>& unknowns);
/// "9.9 kohm", or for a factor, "times 0.99".
std::string setting_of(const std::string& name, double value, const std::vector<netlist::Unknown>& unknowns);
/// The unknown that takes most of a requirement's margin, or that moves a signal most. Empty unless there are several.
std::string leading_unknown(const analysis::WorstCase& worst);
/// " at 1 kHz", " with v1 at 5 V", or without a sweep, nothing.
std::string place_of(const analysis::SweptAxis& axis, double at);
std::string_view unit_of(const analysis::Measured& measured, const analysis::SweptAxis& axis);
/// The tolerances, the inputs and the parts that have neither.
void add_unknowns(const std::vector<netlist::Unknown>& unknowns, const std::vector<std::string>& exact_parts,
                  bool have_units, Section& section);
/// By how much the bounds of each signal are wider than what was simulated. A gap that is not finite is left out.
void add_gaps(const std::vector<std::string>& signals, const pwa::Vector& gaps, Section& section);
std::string share_of(const analysis::InitialSetShare& initial_share);
/// Before the headline that the section has.
void describe_facts(const analysis::SampledFacts& facts, const analysis::SamplingCheck& check, Section& section);
/// What a disturbance of an orbit does from one period to the next.
std::string sentence_of(const std::vector<std::complex<double>>& multipliers);

void describe(const analysis::SweepResult& sweep, std::size_t max_rows, Section& section);
void describe(const analysis::WorstCaseResult& robust, std::size_t max_rows, Section& section);

// The analyses of sets.
void describe(const analysis::RobustResult& robust, std::size_t max_rows, Section& section);
void describe(const analysis::AttractResult& attract, std::size_t max_rows, Section& section);
void describe(const analysis::EnvelopeResult& envelope, std::size_t max_rows, Section& section);
void describe(const analysis::Unfinished& unfinished, std::size_t max_rows, Section& section);

}  // namespace setspice::report
