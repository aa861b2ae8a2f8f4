#pragma once

#include <string>

#include "analysis/deck/results.hpp"

/// Each gives HTML, which is empty if there is nothing to show.
namespace setspice::report {

/// A figure for each of the first `most` signals.
std::string time_figures(const analysis::TranResult& tran, std::size_t most);
std::string time_figures(const analysis::RobustResult& robust, std::size_t most);

/// Over the sweep, or for an operating point, as ranges against their limits.
std::string sweep_figures(const analysis::SweepResult& sweep, std::size_t most);
std::string sweep_figures(const analysis::WorstCaseResult& robust, std::size_t most);

/// The reach set in the plane of two signals, with the data from which the script draws any other.
std::string plane_figure(const analysis::RobustResult& robust);

std::string classification_figure(const analysis::RobustResult& robust);
std::string classification_figure(const analysis::AttractResult& attract);
/// A whole gallery: the first plane of the starts, and the others to unfold.
std::string basin_figures(const analysis::AttractResult& attract);
/// Of `.pss`: the orbit in the plane of two signals, and its multipliers.
std::string orbit_figures(const analysis::TranResult& tran);
std::string multiplier_figure(const std::vector<std::complex<double>>& multipliers);
/// A signal that does not vary along a sweep or in time, against its limits.
std::string range_figure(const std::string& name, const analysis::MeasureRange& signal,
                         const std::vector<analysis::Threshold>& thresholds);
std::string region_figure(const analysis::EnvelopeResult& envelope);
std::string graph_figure(const analysis::Graph& graph);

/// The piecewise-linear laws, and the fits of the smooth ones.
std::string curve_figures(const analysis::Results& results);

std::string worst_case_table(const analysis::RobustResult& robust);
std::string worst_case_table(const analysis::WorstCaseResult& robust);
std::string equation_tables(const analysis::Equations& equations);

}  // namespace setspice::report
