#pragma once

// The DC solutions of a circuit with transistors, as far as Newton's method finds them. It proves nothing.

#include "analysis/dc/rest_solver.hpp"
#include "analysis/op/stability.hpp"

namespace setspice::analysis {

/// From SPICE's start, from seeded random values of the `voltages`, and from blends of the solutions so far, until
/// many tries in a row bring nothing new. They are ordered by their voltages.
std::vector<RestPoint> search_rests(const SparseEquations& equations, pwa::Vector guess,
                                    const std::vector<pwa::Variable>& voltages, const Budget& budget);

/// By the eigenvalues of the linearised circuit, whose storages need not be independent.
Judgement judge_rest(const SparseEquations& equations, const RestPoint& point);

}  // namespace setspice::analysis
