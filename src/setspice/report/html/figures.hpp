#pragma once

#include <string>

#include "setspice/analysis/deck/results.hpp"

namespace setspice::report {

/// The pictures of an analysis as HTML figures, with at most `most_signals` over time.
std::string figures_of(const analysis::AnalysisResult& analysis, std::size_t most_signals);

/// Empty if the graph is too large to read.
std::string graph_figure(const analysis::Graph& graph);

std::string figure(const std::string& svg, const std::string& caption_html);

}  // namespace setspice::report
