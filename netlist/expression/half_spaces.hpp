#pragma once

#include <string>
#include <utility>
#include <vector>

#include "netlist/expression/expr.hpp"

namespace setspice::netlist {

/// The same truth of piecewise-linear values, as `all` and `any` of comparisons of affine ones.
Expr as_half_spaces(const Expr& truth);

/// An affine expression as factor * (the signal or sum of signals that `name` spells) + offset.
struct Spelling {
  std::string name;
  double factor = 0;
  double offset = 0;
};
Spelling spell(const Expr& affine);

}  // namespace setspice::netlist
