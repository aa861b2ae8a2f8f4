#include "analysis/reach/residual/composed_law.hpp"

#include "analysis/reach/residual/series_fit.hpp"
#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr double rounding = 1e-15;

Interval domain_of(const StepPolynomial& x) {
  const Interval range = x.range();
  return range.widened(1e-12 * range.magnitude() + 1e-30);
}

SeriesFit fit_law(const UnivariateLaw& law, const StepPolynomial& x, Interval domain, double negligible) {
  return fit_series([&](double u) { return law(domain.centre() + u * domain.radius()); }, x, domain, negligible);
}

StepPolynomial at_centre(const StepPolynomial& x) {
  StepPolynomial result;
  result.terms[0] = x.terms[0];
  return result;
}

/// What rounding left in the powers of time counts as remainder.
void make_constant_in_time(StepPolynomial& x) {
  for (Chebyshev& term : x.terms) {
    x.remainder += magnitude(term) - std::abs(term[0]);
    term = {term[0]};
  }
}

}  // namespace

double ComposedLaw::Expansion::error() const {
  double sum = 0;
  for (const Node& node : nodes) sum += node.weight == 0 ? 0 : std::abs(node.weight) * (node.truncation + node.misfit);
  return sum;
}

/// Returns about its slope by each operand.
Vector ComposedLaw::expand_node(const Node& node, double precision, std::span<const Expansion::Node> earlier,
                                Expansion::Node& own) const {
  const auto operand = [&](std::size_t k) -> const StepPolynomial& { return earlier[node.operands[k]].value; };
  if (node.kind == Node::Kind::sum) {
    own.value = node.factors.back();
    for (std::size_t k = 0; k < node.operands.size(); ++k) {
      own.value.add(node.factors[k], operand(k));
      own.value.widen(rounding * std::abs(node.factors[k]) * operand(k).magnitude());
    }
    return node.factors;
  }
  if (node.kind == Node::Kind::product) {
    const std::size_t still = nodes_[node.operands[0]].varies ? 1 : 0;
    const bool has_setting = !nodes_[node.operands[still]].varies && operand(still).monomials != nullptr;
    own.value = has_setting ? product(operand(still).at(0), *operand(still).monomials, operand(1 - still))
                            : operand(0) * operand(1);
    return {operand(1).centre(), operand(0).centre()};
  }
  if (node.law) {
    const Interval domain = own.domain = domain_of(operand(0));
    const auto [first, last] = std::pair((*node.law)(domain.low), (*node.law)(domain.high));
    SeriesFit fit = fit_law(*node.law, operand(0), domain, precision * std::max(std::abs(first), std::abs(last)));
    std::tie(own.value, own.series, own.misfit) = std::tuple(std::move(fit.value), std::move(fit.series), fit.dropped);
    const bool is_wide = domain.width() > 1e-6 * domain.magnitude();
    return {is_wide ? (last - first) / domain.width() : node.formula.evaluate(std::array{domain.centre()}, 0).slope};
  }
  StepPolynomials operands;
  Vector centres;
  for (std::size_t k = 0; k < node.operands.size(); ++k) centres.push_back(operands.emplace_back(operand(k)).centre());
  own.value = enclose(node.formula, operands);
  Vector slopes;
  for (std::size_t k = 0; k < centres.size(); ++k) slopes.push_back(node.formula.evaluate(centres, k).slope);
  return slopes;
}

void ComposedLaw::expand(StepPolynomials arguments, double precision, Expansion& expansion) const {
  const bool is_first = expansion.nodes.empty();
  expansion.nodes.resize(nodes_.size());
  std::vector<Vector> slopes(nodes_.size());
  for (std::size_t k = nodes_.size(); is_first && k-- > 0;) {
    if (nodes_[k].kind != Node::Kind::setting) continue;
    make_constant_in_time(expansion.nodes[k].value = enclose(nodes_[k].formula, arguments));
  }
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    Expansion::Node& own = expansion.nodes[k];
    own.weight = k + 1 == nodes_.size() ? 1 : 0;
    if (!is_first && !nodes_[k].varies) continue;
    if (k < arguments.size()) own.value = std::move(arguments[k]);
    if (!nodes_[k].operands.empty() || nodes_[k].kind == Node::Kind::sum)
      slopes[k] = expand_node(nodes_[k], precision, expansion.nodes, own);
    own.truncation = std::exchange(own.value.remainder, 0);
  }
  for (std::size_t k = nodes_.size(); k-- > 0;) {
    const double weight = expansion.nodes[k].weight;
    for (std::size_t j = 0; weight != 0 && nodes_[k].varies && j < nodes_[k].operands.size(); ++j)
      expansion.nodes[nodes_[k].operands[j]].weight += weight * slopes[k][j];
  }
}

StepPolynomials ComposedLaw::approaches(const Expansion& expansion) const {
  StepPolynomials result;
  for (const Node& node : nodes_) {
    if (!node.law || !node.varies) continue;
    const StepPolynomial& operand = expansion.nodes[node.operands[0]].value;
    const Vector end = operand.at(1);
    if (const auto onset = node.law->onset(end[0], operand.slope_at(1)[0]); onset && end.size() > 1)
      result.push_back(1 / (std::abs(*onset - end[0]) + sum_norm(Row(end).subspan(1))) * operand);
  }
  return result;
}

/// What is left of a node's error in a box without width.
double ComposedLaw::error_at_centre(const Node& node, const Expansion& expansion, double negligible) const {
  const auto operand = [&](std::size_t k) { return at_centre(expansion.nodes[node.operands[k]].value); };
  if (node.kind == Node::Kind::product)
    return nodes_[node.operands[0]].varies ? (operand(0) * operand(1)).remainder : 0;
  if (node.kind == Node::Kind::other) {
    StepPolynomials operands;
    for (std::size_t k = 0; k < node.operands.size(); ++k) operands.push_back(operand(k));
    return enclose(node.formula, operands).remainder;
  }
  if (!node.law) return 0;
  const SeriesFit fit = fit_law(*node.law, operand(0), domain_of(operand(0)), negligible);
  return fit.dropped + fit.value.remainder;
}

ComposedLaw::Bounds ComposedLaw::bound(const Expansion& expansion, double precision, std::size_t unknowns) const {
  // The errors that depend on both time and the unknowns shrink with the step too.
  constexpr double beside_centre = 2;
  Bounds result{.spreads = Vector(unknowns)};
  Vector misfits(nodes_.size());
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    const Expansion::Node& own = expansion.nodes[k];
    result.envelopes.push_back(nodes_[k].needs_range ? own.value.envelope() : Envelope{});
    if (nodes_[k].law) misfits[k] = nodes_[k].law->misfit(own.domain, own.series, precision * own.value.magnitude());
    result.own_errors.push_back(own.truncation + misfits[k]);
  }
  const std::vector<Interval> weights = slopes(result, {0, 1}, {});
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    const double weight = weights[k].magnitude();
    if (weight == 0 || result.own_errors[k] == 0) continue;
    const double error = weight * result.own_errors[k];
    result.error += error;
    const StepPolynomial& value = expansion.nodes[k].value;
    const double by_length =
        std::min(error, beside_centre * weight * error_at_centre(nodes_[k], expansion, precision * value.magnitude()));
    result.by_length += by_length;
    result.by_kinks += (error - by_length) * misfits[k] / result.own_errors[k];
    const StepPolynomial& cause = nodes_[k].law ? expansion.nodes[nodes_[k].operands[0]].value : value;
    Vector linear(unknowns);
    for (std::size_t j = 0; j < unknowns && 1 + j < cause.terms.size(); ++j) linear[j] = magnitude(cause.terms[1 + j]);
    if (sum_norm(linear) > 0) add_scaled(result.spreads, error / sum_norm(linear), linear);
  }
  if (!(result.error < infinity)) return {.error = infinity};
  result.by_length /= result.error + 1e-300;
  result.by_kinks /= result.error + 1e-300;
  return result;
}

Interval ComposedLaw::slope_of(const Node& node, std::size_t operand, std::span<const Interval> ranges) {
  if (node.kind == Node::Kind::sum) return Interval::around(node.factors[operand], 0);
  if (node.kind == Node::Kind::product) return ranges[node.operands[1 - operand]];
  if (node.law) return node.law->slopes(ranges[node.operands[0]]);
  std::vector<Interval> box;
  for (const std::size_t k : node.operands) box.push_back(ranges[k]);
  return range_on(node.formula, box).is_continuous ? enclose(node.slopes[operand], box) : Interval::all();
}

/// The result goes on with the derivatives by the other nodes.
std::vector<Interval> ComposedLaw::slopes(const Bounds& bounds, Interval shares, Row distances) const {
  if (bounds.own_errors.empty())
    return std::vector(nodes_.size(), Interval::all());  // NOLINT(*-braced-init-list): a size
  Vector reaches = bounds.own_errors;
  add_scaled(std::span(reaches).first(distances.size()), 1, distances);
  std::vector<Interval> ranges(nodes_.size());
  std::vector<Interval> local;
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    for (std::size_t j = 0; j < nodes_[k].operands.size(); ++j) {
      const double size = local.emplace_back(slope_of(nodes_[k], j, ranges)).magnitude();
      const double reach = reaches[nodes_[k].operands[j]];
      reaches[k] += size == 0 || reach == 0 ? 0 : size * reach;
    }
    if (!nodes_[k].needs_range) continue;
    ranges[k] = bounds.envelopes[k].range(shares).widened(reaches[k]);
    if (!ranges[k].is_finite()) ranges[k] = Interval::all();
  }
  std::vector<Interval> result(nodes_.size());
  result.back() = {1, 1};
  for (std::size_t k = nodes_.size(); k-- > 0;) {
    for (std::size_t j = nodes_[k].operands.size(); j-- > 0; local.pop_back()) {
      if (result[k].magnitude() == 0 || local.back().magnitude() == 0) continue;
      Interval& sum = result[nodes_[k].operands[j]];
      sum = result[k].is_finite() && local.back().is_finite() ? sum + result[k] * local.back() : Interval::all();
    }
  }
  return result;
}

}  // namespace setspice::analysis
