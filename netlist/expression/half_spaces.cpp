#include "netlist/expression/half_spaces.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace setspice::netlist {
namespace {

using Op = Expr::Op;

struct Weighted {
  double weight;
  Expr term;
};

void flatten(double weight, const Expr& e, std::vector<Weighted>& terms) {
  if (e.op() == Op::sum) {
    for (const Expr& operand : e.operands()) flatten(weight, operand, terms);
  } else if (e.op() == Op::product) {
    flatten(weight * e.operands()[0].constant().value_or(0), e.operands()[1], terms);
  } else {
    terms.push_back({weight, e});
  }
}

/// The table as a selection among its segments, halving, so that its depth stays small.
Expr as_selection(const Expr& x, const std::vector<Point>& points, std::size_t first, std::size_t last) {
  if (last == first + 1) {
    const Point& a = points[first];
    const Point& b = points[last];
    return a.x == b.x ? Expr(a.y) : a.y + (b.y - a.y) / (b.x - a.x) * (x - a.x);
  }
  const std::size_t middle = (first + last) / 2;
  return select(less_equal(x, points[middle].x), as_selection(x, points, first, middle),
                as_selection(x, points, middle, last));
}

/// `difference` < 0 or <= 0. One term that is not affine is taken apart, and each case is treated likewise.
Expr compare(Op op, const Expr& difference) {
  std::vector<Weighted> terms;
  flatten(1, difference, terms);
  const auto bent = std::ranges::find_if(terms, [](const Weighted& t) { return !t.term.is_affine(); });
  if (bent == terms.end()) return op == Op::negative ? less(difference, 0.0) : less_equal(difference, 0.0);
  const Weighted taken = *bent;
  terms.erase(bent);
  std::vector<Expr> rest;
  for (const auto& [weight, term] : terms) rest.push_back(weight * term);
  const auto with = [&](const Expr& value) { return compare(op, sum(rest) + taken.weight * value); };

  const Expr& term = taken.term;
  const std::vector<Expr>& parts = term.operands();
  if (term.op() == Op::table) return with(as_selection(parts[0], term.points(), 0, term.points().size() - 1));
  if (term.op() == Op::select || term.is_truth()) {
    const Expr truth = as_half_spaces(term.is_truth() ? term : parts[0]);
    return either(both(truth, with(term.is_truth() ? 1.0 : parts[1])),
                  both(negation(truth), with(term.is_truth() ? 0.0 : parts[2])));
  }
  const bool is_convex = (term.op() != Op::minimum) == (taken.weight > 0);
  return (is_convex ? both : either)(with(parts[0]), with(term.op() == Op::abs ? -parts[0] : parts[1]));
}

}  // namespace

Expr as_half_spaces(const Expr& truth) {
  if (truth.constant()) return truth;
  if (truth.op() != Op::all && truth.op() != Op::any) return compare(truth.op(), truth.operands()[0]);
  Expr result = truth.op() == Op::all ? 1.0 : 0.0;
  for (const Expr& part : truth.operands())
    result = (truth.op() == Op::all ? both : either)(result, as_half_spaces(part));
  return result;
}

Spelling spell(const Expr& affine) {
  std::vector<Weighted> terms;
  flatten(1, affine, terms);
  Spelling result;
  for (const auto& [weight, term] : terms) {
    if (const auto value = term.constant()) {
      result.offset += weight * *value;
    } else if (result.name.empty()) {
      result = {std::string(term.written_name()), weight, result.offset};
    } else {
      const double size = std::abs(weight / result.factor);
      result.name += fmt::format(" {} {}{}", weight / result.factor < 0 ? '-' : '+',
                                 size == 1 ? "" : fmt::format("{:g}*", size), term.written_name());
    }
  }
  return result;
}

}  // namespace setspice::netlist
