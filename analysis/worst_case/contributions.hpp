#pragma once

#include "analysis/robust/robust.hpp"
#include "analysis/worst_case/problem.hpp"

namespace setspice::analysis {

/// Fills in the nominal margin of a requirement at the place of its worst sample, and what each tolerance takes of it.
void add_contributions(const WorstCaseContext& context, const WorstCaseProblem::Requirement& requirement,
                       const Sample& sample, WorstCase& worst);

}  // namespace setspice::analysis
