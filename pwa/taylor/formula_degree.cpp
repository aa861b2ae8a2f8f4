#include "pwa/taylor/formula_degree.hpp"

#include <algorithm>

namespace setspice::pwa {

int degree_in(const Formula& formula, const std::vector<bool>& marked) {
  using Op = Formula::Op;
  if (formula.op() == Op::argument) return marked[formula.index()] ? 1 : 0;
  int degree = 0;
  for (std::size_t i = 0; i < formula.operands().size(); ++i) {
    const int own = degree_in(formula.operands()[i], marked);
    const bool is_term = formula.op() == Op::sum || (formula.op() == Op::select && i > 0);
    const bool is_factor = formula.op() == Op::product || (formula.op() == Op::quotient && i == 0);
    degree = std::min(2, is_term ? std::max(degree, own) : degree + (is_factor ? own : 2 * own));
  }
  return degree;
}

}  // namespace setspice::pwa
