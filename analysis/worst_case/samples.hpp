#pragma once

// The inner side: the circuit at single values of its tolerances.

#include "analysis/problem/witness.hpp"
#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// Of all observables at these coordinates. `rest` is the guess, and becomes the solution.
std::optional<pwa::Vector> observe(const WorstCaseContext& context, RestSolver& solver, pwa::Row at, RestPoint& rest);

/// The whole sweep, with the other coordinates as given. `rest` becomes the solution at its first point.
SweptValues sweep_at(const WorstCaseContext& context, pwa::Row at, RestPoint& rest);

/// All measurements of the circuit at these coordinates. Empty if its sweep fails.
std::vector<Measurement> measurements_at(const WorstCaseContext& context, pwa::Row at, RestPoint& rest);

/// Solves the nominal circuit, and finds the cells of all solutions. Throws a Refusal if the first has no solution.
WorstCaseContext make_context(const WorstCaseProblem& problem, const Budget& budget);

Witness witness_of(const WorstCaseProblem& problem, const Sample& sample);

/// In about nanoseconds, but the same on every machine.
double cost_of_sample(const WorstCaseProblem& problem);
double cost_of_cell(const WorstCaseProblem& problem, const pwa::Box& box);

}  // namespace setspice::analysis
