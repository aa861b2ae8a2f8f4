#pragma once

#include "analysis/op/dc_network.hpp"
#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

/// One DC solution near a guess of the first variables; the others are guessed to be 0.
///
/// Segments are found by walking from those of the guess, and smooth laws by Newton's method around that. It says
/// nothing of other solutions.
std::optional<DcPoint> solve_near(const DcNetwork& network, pwa::Row guess, const Budget& budget);

/// A solution of the equations of these segments, whatever their guards say, from a guess of the laws' arguments.
std::optional<DcPoint> solve_on(const DcNetwork& network, const pwa::Segments& segments, pwa::Vector arguments,
                                const Budget& budget);

/// Guesses of all variables for a search that has nothing better: 0 first, then seeded ones of growing size.
std::vector<pwa::Vector> blind_guesses(const pwa::Model& model, std::size_t count);

}  // namespace setspice::analysis
