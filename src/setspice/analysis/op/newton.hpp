#pragma once

#include "setspice/analysis/op/dc_network.hpp"

namespace setspice::analysis {

/// One DC solution near a guess of the first variables; the others are guessed to be 0.
///
/// Segments are found by walking from those of the guess, and smooth laws by Newton's method around that.
std::optional<DcPoint> solve_near(const DcNetwork& network, pwa::Row guess);

/// Guesses of all variables for a search that has nothing better: 0 first, then seeded ones of growing size.
std::vector<pwa::Vector> blind_guesses(const pwa::Model& model, std::size_t count);

}  // namespace setspice::analysis
