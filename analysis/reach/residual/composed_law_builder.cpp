// Takes a formula apart into the nodes of a ComposedLaw.

#include "analysis/reach/residual/composed_law.hpp"
#include "pwa/taylor/formula_degree.hpp"
#include "pwa/taylor/formula_rewriting.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

using Op = Formula::Op;

bool is_same(const Formula& a, const Formula& b) {
  return a.op() == b.op() && a.value() == b.value() && a.index() == b.index() &&
         std::ranges::equal(a.operands(), b.operands(), is_same);
}

bool may_jump(Op op) { return op == Op::less || op == Op::less_equal || op == Op::select; }

}  // namespace

class ComposedLaw::Builder {
 public:
  /// A part of the formula that has no node yet, since more may be joined to it.
  struct Part {
    enum class Kind { number, setting, univariate };

    Kind kind = Kind::number;
    Formula formula;  ///< of a setting, in the arguments; of a univariate part, in its node
    std::size_t node = 0;
  };

  explicit Builder(std::vector<Node>& nodes) : nodes_(nodes) {}

  Part part_of(const Formula& formula) {
    using enum Part::Kind;
    if (formula.op() == Op::number) return {number, formula};
    if (formula.op() == Op::argument)
      return nodes_[formula.index()].varies ? whole(formula.index()) : Part{setting, formula};
    std::vector<Part> parts;
    for (const Formula& operand : formula.operands()) parts.push_back(part_of(operand));
    return joined(formula, std::move(parts));
  }

  std::size_t node_of(const Part& part) {
    if (part.kind != Part::Kind::univariate) return add({.kind = Node::Kind::setting, .formula = part.formula});
    if (part.formula.op() == Op::argument) return part.node;
    if (degree_in(part.formula, {true}) <= 1) return sum_of({part});
    return add({.kind = Node::Kind::univariate,
                .operands = {part.node},
                .formula = part.formula,
                .law = UnivariateLaw(part.formula)});
  }

 private:
  static Part whole(std::size_t node) { return {Part::Kind::univariate, Formula::argument(0), node}; }

  std::size_t add(Node node) {
    const auto known = std::ranges::find_if(nodes_, [&](const Node& other) {
      return other.kind == node.kind && other.operands == node.operands && other.factors == node.factors &&
             is_same(other.formula, node.formula);
    });
    if (known != nodes_.end()) return known - nodes_.begin();
    for (const std::size_t operand : node.operands) {
      node.varies = node.varies || nodes_[operand].varies;
      nodes_[operand].needs_range = nodes_[operand].needs_range || node.kind != Node::Kind::sum;
    }
    nodes_.push_back(std::move(node));
    return nodes_.size() - 1;
  }

  std::size_t sum_of(const std::vector<Part>& parts) {
    Node sum{.kind = Node::Kind::sum};
    double constant = 0;
    for (const Part& part : parts) {
      const bool is_line = part.kind != Part::Kind::setting && degree_in(part.formula, {true}) <= 1;
      const Formula::Dual line = is_line ? part.formula.evaluate(std::array{0.0}, 0) : Formula::Dual{0, 1};
      constant += line.value;
      if (line.slope == 0) continue;
      sum.operands.push_back(is_line ? part.node : node_of(part));
      sum.factors.push_back(line.slope);
    }
    sum.factors.push_back(constant);
    return add(std::move(sum));
  }

  /// One part, if the operands are all settings, or all of one node.
  static std::optional<Part> merged(const Formula& operation, const std::vector<Part>& parts) {
    const Part& widest = *std::ranges::max_element(parts, {}, &Part::kind);
    std::vector<Formula> operands;
    for (const Part& part : parts) {
      if (part.kind != Part::Kind::number && (part.kind != widest.kind || part.node != widest.node)) return {};
      operands.push_back(part.formula);
    }
    if (widest.kind == Part::Kind::univariate && may_jump(operation.op())) return {};
    const Formula formula = with_operands(operation, std::move(operands));
    return Part{widest.kind, widest.kind == Part::Kind::number ? Formula::number(formula({})) : formula, widest.node};
  }

  /// The terms of one node are gathered, since their kinks may cancel.
  Part joined_sum(const Formula& operation, const std::vector<Part>& parts) {
    std::vector<Part> groups;
    for (const Part& part : parts) {
      const auto kin = std::ranges::find_if(
          groups, [&](const Part& group) { return group.kind == part.kind && group.node == part.node; });
      if (kin == groups.end()) {
        groups.push_back(part);
      } else {
        kin->formula = with_operands(operation, {kin->formula, part.formula});
      }
    }
    return whole(sum_of(groups));
  }

  Part joined(const Formula& operation, std::vector<Part> parts) {
    if (std::optional<Part> one = merged(operation, parts)) return std::move(*one);
    const Op op = operation.op();
    if (op == Op::sum) return joined_sum(operation, parts);
    if (op != Op::select && parts.size() > 2) {
      const Part last = std::move(parts.back());
      parts.pop_back();
      return joined(operation, {joined(operation, std::move(parts)), last});
    }
    const Part minus_one{Part::Kind::number, Formula::number(-1)};
    const Formula product(Op::product, {});
    if (op == Op::quotient) return joined(product, {parts[0], joined({Op::power, {}}, {parts[1], minus_one})});
    if (op == Op::product)
      return whole(add({.kind = Node::Kind::product, .operands = {node_of(parts[0]), node_of(parts[1])}}));
    if (op == Op::maximum || op == Op::minimum) {
      const Formula sum(Op::sum, {});
      const Part difference = joined(sum, {parts[0], joined(product, {minus_one, parts[1]})});
      return joined(sum, {parts[1], joined(operation, {difference, Part{}})});
    }
    Node other{.kind = Node::Kind::other};
    std::vector<Formula> operands;
    for (const Part& part : parts) {
      operands.push_back(Formula::argument(operands.size()));
      other.operands.push_back(node_of(part));
    }
    other.formula = with_operands(operation, std::move(operands));
    for (std::size_t k = 0; k < parts.size(); ++k) other.slopes.push_back(other.formula.slope(k));
    return whole(add(std::move(other)));
  }

  std::vector<Node>& nodes_;
};

ComposedLaw::ComposedLaw(const Formula& formula, const std::vector<bool>& varies) {
  for (const bool own : varies) nodes_.push_back({.varies = own});
  Builder builder(nodes_);
  const std::size_t value = builder.node_of(builder.part_of(formula));
  nodes_.push_back({.kind = Node::Kind::sum, .operands = {value}, .factors = {1, 0}, .varies = true});
}

}  // namespace setspice::analysis
