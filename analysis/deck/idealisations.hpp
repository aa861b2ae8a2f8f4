#pragma once

// Where the model and the ideal circuit part: impulses, which the model lacks, and resistances, which it adds.

#include "analysis/deck/binding.hpp"

namespace setspice::analysis {

/// Throws an Error if an input can drive an impulse through a signal of the expression.
void refuse_input_impulses(const mna::Network& network, const netlist::Expr& expression, netlist::Position position);

/// Opens the bounds wherever an impulse goes through a signal, and records a caveat for each question that it may
/// decide.
void record_impulses(const Binding& binding, const mna::Network& network, const std::vector<ReportedSignal>& shown,
                     netlist::Position position, RobustResult& result);

/// Records them as an assumption.
void record_added_resistances(const Binding& binding, const mna::Network& network);

/// Replays the trajectory that comes nearest to each question with resistances that are nearer to the ideal, and
/// records a caveat where that moves the margin by much of its size.
void check_added_resistances(const Binding& binding, const mna::Network& network, const RobustProblem& problem,
                             const RobustResult& result);

/// Whether it is a switch that closes with less resistance than any real one has.
bool is_ideal_switch(const netlist::Element& element);

}  // namespace setspice::analysis
