#include "analysis/op/port_equations.hpp"

#include <algorithm>
#include <cmath>

#include "pwa/sets/linear_program.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// The rounding error of a short sum of products, as a share of the sizes of its terms.
constexpr double rounding = 1e-14;

/// In decades where it is wide, and as a share of its size where it is narrow.
double spread_of(const Interval& range) { return std::asinh(range.high) - std::asinh(range.low); }

/// Around a solution at exactly 0, a box would shrink until numbers underflow, which outward rounding does not cover.
bool narrow(Interval& range, const Interval& bound) {
  constexpr double least_radius = 1e-100;
  range.intersect(bound.widened(least_radius));
  return !range.is_empty();
}

/// The segments' equations, and for what the laws too leave open, the same as Newton's method takes.
std::optional<std::vector<Form>> linear_equations(const DcNetwork& network, const Segments& segments) {
  const std::vector<Law>& laws = network.model().laws;
  std::vector<Form> equations;
  for (std::size_t k = 0; k < laws.size(); ++k)
    equations.push_back(network.reduce(laws[k].scales ? Form::of(laws[k].output) : generic_equation(laws[k], k)));
  const std::vector<Form> own = network.equations_of(segments);
  equations.insert(equations.end(), own.begin(), own.end());
  if (!network.is_consistent() || !Elimination(own, network.is_unknown()).constraints().empty()) return {};
  bool is_isolated = true;
  network.eliminate(equations, is_isolated);
  equations.erase(equations.begin(), equations.begin() + static_cast<std::ptrdiff_t>(laws.size()));
  return equations;
}

/// Long equations that share most of their terms, as those of parts with a common current do, differ by short ones.
std::vector<Form> short_differences(const std::vector<Form>& equations) {
  constexpr std::size_t long_row = 8;
  std::vector<Form> found;
  const Form* reference = nullptr;
  for (const Form& equation : equations) {
    const std::span<const Term> terms = equation.terms();
    if (terms.size() < long_row) continue;
    const std::size_t before = found.size();
    for (std::size_t k = 1; reference != nullptr && k <= 3 && found.size() == before; ++k) {
      const Term& common = terms[k * terms.size() / 4];
      const Real factor = reference->factor(common.variable);
      Form difference = factor.is_zero() ? equation : equation - common.factor / factor * *reference;
      if (2 * difference.terms().size() <= terms.size()) found.push_back(std::move(difference));
    }
    if (found.size() == before) reference = &equation;
  }
  return found;
}

/// The greatest size of a form of the open tolerances. Any other has no bound.
double magnitude_of(const Form& form, const DcNetwork& network) {
  const std::vector<State>& states = network.model().states;
  const Form reduced = network.reduce(form);
  Interval sum;
  for (const auto& [variable, factor] : reduced.terms()) {
    if (network.is_unknown()(variable)) return infinity;
    const auto state = std::ranges::find(states, variable, &State::variable);
    sum = sum + factor.value() * (variable == one ? Interval{1, 1} : Interval{state->low, state->high});
  }
  return sum.magnitude();
}

double highest_node(const DcNetwork& network) {
  const VoltageLimit& limit = *network.model().voltage_limit;
  if (std::ranges::any_of(limit.currents, [&](const Form& own) { return magnitude_of(own, network) != 0; }))
    return infinity;
  double sum = 1;  // so that no solution lies on a face
  for (const Form& source : limit.sources) sum += magnitude_of(source, network);
  return sum;
}

}  // namespace

PortEquations::PortEquations(const DcNetwork& network, const Segments& segments, const std::vector<Form>& observed) {
  const Model& model = network.model();
  for (const Law& law : model.laws) {
    laws_.emplace_back(law);
    firsts_.push_back(forms_.size());
    forms_.insert(forms_.end(), law.arguments.begin(), law.arguments.end());
    is_of_charge_.resize(forms_.size(), law.is_charge);
  }
  first_output_ = forms_.size();
  for (const Law& law : model.laws) forms_.push_back(Form::of(law.output));
  first_guard_ = forms_.size();
  for (std::size_t s = 0; s < segments.size(); ++s) {
    for (const Guard& guard : model.selectors[s].segments[segments[s]].guards) forms_.push_back(guard.excess);
  }
  first_observed_ = forms_.size();
  forms_.insert(forms_.end(), observed.begin(), observed.end());
  first_node_ = forms_.size();
  if (model.voltage_limit && !std::ranges::all_of(model.laws, &Law::scales)) highest_node_ = highest_node(network);
  for (std::size_t k = 0; highest_node_ < infinity && k < model.voltage_limit->nodes.size(); ++k) {
    if (mentions(network.reduce(model.voltage_limit->nodes[k]), network.is_unknown()))
      forms_.push_back(model.voltage_limit->nodes[k]);
  }
  first_tolerance_ = forms_.size();
  for (const State& state : model.states) {
    if (network.is_unknown()(state.variable)) continue;
    forms_.push_back(Form::of(state.variable));
    tolerances_.push_back({state.low, state.high});
  }

  // Each coordinate becomes a further variable, and those of the model are eliminated.
  auto equations = linear_equations(network, segments);
  if (!equations) return;
  const Variable first = model.variables;
  for (std::size_t j = 0; j < forms_.size(); ++j) equations->push_back(network.reduce(forms_[j]) - Form::of(first + j));
  const std::vector<Form> ties =
      Elimination(*equations, [&](Variable v) { return v != one && v < first; }).constraints();
  const Elimination solved(ties, [&](Variable v) { return v >= first && v < first + first_tolerance_; });
  is_consistent_ = std::ranges::none_of(solved.constraints(), &Form::is_constant);

  const auto add_row = [&](const Form& equation) {
    LinearRow& row = rows_.emplace_back(LinearRow{{}, -equation.offset().value()});
    for (const Term& term : equation.terms()) {
      if (term.variable != one) row.terms.emplace_back(term.variable - first, term.factor.value());
    }
  };
  std::ranges::for_each(ties, add_row);
  if (is_large()) std::ranges::for_each(short_differences(ties), add_row);
  for (std::size_t j = 0; j < forms_.size(); ++j) {
    if (!solved.solves(first + j)) free_.push_back(j);
  }
  basis_ = Matrix(forms_.size(), free_.size() + 1);
  for (std::size_t j = 0; j < forms_.size(); ++j) {
    const Form value = solved.reduce(Form::of(first + j));
    if (solved.solves(first + j)) add_row(value - Form::of(first + j));
    for (std::size_t k = 0; k < free_.size(); ++k) basis_(j, k) = value.factor(first + free_[k]).value();
    basis_(j, free_.size()) = value.offset().value();
  }
}

std::optional<Box> PortEquations::whole_box(bool minds_guards) const {
  constexpr double tie = 1e-12;  // a solution on a breakpoint belongs to both sides
  if (!is_consistent_) return {};
  Box box(first_guard_, {-largest_signal, largest_signal});
  box.resize(first_observed_, {-largest_signal, minds_guards ? tie : largest_signal});
  box.resize(first_node_, {-largest_signal, largest_signal});
  box.resize(first_tolerance_, {-highest_node_, highest_node_});
  box.insert(box.end(), tolerances_.begin(), tolerances_.end());
  return box;
}

Box PortEquations::box_at(const DcPoint& point) const {
  Box box;
  for (const Form& form : forms_) box.push_back(Interval::around(point(form).value(), 0).outward());
  return box;
}

Box PortEquations::deciding_arguments(const Box& box) const {
  Box result;
  for (std::size_t j = 0; j < first_output_; ++j) {
    if (!is_of_charge_[j]) result.push_back(box[j]);
  }
  return result;
}

Box PortEquations::observed_ranges(const Box& box) const {
  Box ranges(observed(box).begin(), observed(box).end());
  for (Interval& range : ranges) {
    if (range.low < -largest_signal / 2) range.low = -infinity;
    if (range.high > largest_signal / 2) range.high = infinity;
  }
  return ranges;
}

double PortEquations::cost() const {
  const auto n = static_cast<double>(forms_.size());
  const auto m = static_cast<double>(free_.size());
  return 1e5 * static_cast<double>(laws_.size()) + 500 * n * m + 20 * n * m * m;
}

double PortEquations::cost_of_rows() const {
  double cost = 3e4 * static_cast<double>(laws_.size());
  for (const LinearRow& row : rows_) cost += 100 * static_cast<double>(row.terms.size());
  return cost;
}

double PortEquations::spread(const Box& box) const {
  double sum = 0;
  for (std::size_t j = 0; j < first_output_; ++j) sum += spread_of(box[j]);
  return sum;
}

std::array<std::size_t, 2> PortEquations::widest(const Box& box) const {
  const auto among = [&](std::size_t from, std::size_t to) {
    return static_cast<std::size_t>(&*std::ranges::max_element(std::span(box).subspan(from, to - from), {}, spread_of) -
                                    box.data());
  };
  return {among(0, first_output_), among(first_output_, first_guard_)};
}

bool PortEquations::contract_by_rows(Box& box) const {
  constexpr int most_rounds = 30;
  constexpr double worthwhile = 0.9;
  for (int round = 0; round < most_rounds; ++round) {
    const double before = spread(box);
    if (!propagate(box)) return false;
    if (spread(box) >= worthwhile * before) break;
  }
  return true;
}

bool PortEquations::propagate(Box& box) const {
  for (const auto& [terms, constant] : rows_) {
    std::vector<Interval> after(terms.size() + 1);  // the sum of the later terms
    const auto term = [&](const std::pair<std::size_t, double>& t) { return (t.second * box[t.first]).outward(); };
    for (std::size_t k = terms.size(); k-- > 0;) after[k] = (after[k + 1] + term(terms[k])).outward();
    Interval rest = Interval{constant, constant}.outward();
    for (std::size_t k = 0; k < terms.size(); ++k) {
      if (!narrow(box[terms[k].first], (1 / terms[k].second * (rest - after[k + 1])).outward())) return false;
      rest = (rest - term(terms[k])).outward();
    }
  }
  for (std::size_t k = 0; k < laws_.size(); ++k) {
    Interval& output = box[first_output_ + k];
    laws_[k].narrow(std::span(box).subspan(firsts_[k], laws_[k].size()), output);
    if (!narrow(output, laws_[k].values(arguments_of(k, box), output))) return false;
  }
  return true;
}

PortEquations::Linearisation PortEquations::linearise(const Box& box, double steepness) const {
  const std::size_t m = laws_.size();
  Linearisation linear{{}, {}, basis_.block(first_output_, 0, m, basis_.columns())};
  linear.sizes = linear.planes.absolute();
  for (std::size_t k = 0; k < m; ++k) {
    for (const Interval& d : laws_[k].slopes(arguments_of(k, box))) {
      const double s = d.is_finite()           ? std::lerp(d.low, d.high, steepness)
                       : std::isfinite(d.low)  ? d.low
                       : std::isfinite(d.high) ? d.high
                                               : 0;
      for (std::size_t c = 0; c < basis_.columns(); ++c) {
        linear.planes(k, c) -= s * basis_(linear.slopes.size(), c);
        linear.sizes(k, c) += std::abs(s * basis_(linear.slopes.size(), c));
      }
      linear.derivatives.push_back(d);
      linear.slopes.push_back(s);
    }
  }
  if (free_.size() != m + tolerances_.size() || !is_finite(linear.sizes.entries())) return linear;
  const auto inverse = solve(linear.planes.block(0, 0, m, m), Matrix::identity(m));
  if (inverse && is_finite(inverse->entries())) linear.response = basis_.block(0, 0, forms_.size(), m) * *inverse;
  return linear;
}

std::vector<Interval> PortEquations::offsets(const Box& box, const Linearisation& linear) const {
  std::vector<Interval> result;
  for (std::size_t k = 0; k < laws_.size(); ++k)
    result.push_back(laws_[k].offsets(arguments_of(k, box), Row(linear.slopes).subspan(firsts_[k], laws_[k].size())));
  return result;
}

/// With G the response and M the planes, z = G r + ([B z0] - G M) [w; 1]. That holds however inexact G is.
std::optional<Box> PortEquations::image(const Box& box, double steepness) const {
  const Linearisation linear = linearise(box, steepness);
  if (linear.response.rows() == 0) return {};
  const std::vector<Interval> r = offsets(box, linear);
  if (std::ranges::any_of(r, &Interval::is_empty)) return Box(box.size(), Interval::none());
  const Matrix rest = basis_ + -1.0 * (linear.response * linear.planes);
  const Matrix sizes = basis_.absolute() + linear.response.absolute() * linear.sizes;
  Box result(box.size());
  for (std::size_t j = 0; j < box.size(); ++j) {
    Interval& z = result[j];
    for (std::size_t k = 0; k < r.size(); ++k) z = (z + (linear.response(j, k) * r[k]).outward()).outward();
    for (std::size_t c = 0; c < rest.columns(); ++c) {
      const Interval w = c < free_.size() ? box[free_[c]] : Interval{1, 1};
      z = (z + Interval::around(rest(j, c), rounding * sizes(j, c)) * w).outward();
    }
  }
  return result;
}

bool PortEquations::contract(Box& box) const {
  constexpr int most_rounds = 30;
  constexpr double worthwhile = 0.8;  // a round must narrow some argument to this share
  for (int round = 0; round < most_rounds; ++round) {
    const Box before = box;
    if (!propagate(box)) return false;
    for (const double steepness : {0.0, 0.5}) {  // the flattest planes tell most of an exponential on a wide box
      const auto bounds = image(box, steepness);
      if (bounds && !std::ranges::equal(box, *bounds, narrow)) return false;
    }
    const auto stalls = [](const Interval& now, const Interval& was) {
      return spread_of(now) >= worthwhile * spread_of(was);
    };
    if (std::ranges::equal(std::span(box).first(first_output_), std::span(before).first(first_output_), stalls)) break;
  }
  return true;
}

/// The program is over w, scaled to a cube, and a slack that loosens every row unless it is 1. Its bound is from the
/// duals.
bool PortEquations::is_excluded(const Box& box) const {
  const std::size_t n = free_.size();
  Polyhedron rows(n + 1);
  const auto add_band = [&](Row plane, Row sizes, const Interval& band) {
    Vector a(n + 1);
    double centre = plane[n];
    double error = rounding * sizes[n];
    for (std::size_t c = 0; c < n; ++c) {
      a[c] = plane[c] * box[free_[c]].radius();
      centre += plane[c] * box[free_[c]].centre();
      error += rounding * sizes[c] * box[free_[c]].magnitude();
    }
    const double reach = sum_norm(a);
    for (const double side : {-1.0, 1.0}) {
      const double bound = (band.reach(side) - side * centre + error) / reach;
      if (!(bound < 1) || !std::isfinite(bound)) continue;
      Vector row = scaled(side / reach, a);
      row[n] = 1;
      rows.add(row, std::max(bound, -1.5) + 1);
    }
  };
  const Matrix sizes = basis_.absolute();
  for (std::size_t j = 0; j < box.size(); ++j) add_band(basis_.row(j), sizes.row(j), box[j]);
  for (const double steepness : {0.0, 0.25, 0.5, 0.75, 1.0}) {
    const Linearisation linear = linearise(box, steepness);
    const std::vector<Interval> r = offsets(box, linear);
    for (std::size_t k = 0; k < r.size(); ++k) add_band(linear.planes.row(k), linear.sizes.row(k), r[k]);
  }
  if (rows.size() == 0) return false;
  Vector slack(n + 1);
  slack[n] = 1;
  return LinearProgram(rows, LinearProgram::Domain::unit_box).maximise(slack, LinearProgram::Start::cold).value <
         1 - 1e-9;
}

/// A change of r moves the arguments by G, and that moves r again by at most the radius of the slopes.
bool PortEquations::is_regular(const Box& box) const {
  const Linearisation linear = linearise(box, 0.5);
  if (linear.response.rows() == 0) return laws_.empty() && free_.size() == tolerances_.size();
  Matrix gains(laws_.size(), laws_.size());
  for (std::size_t k = 0; k < laws_.size(); ++k) {
    for (std::size_t j = firsts_[k]; j < firsts_[k] + laws_[k].size(); ++j) {
      for (std::size_t i = 0; i < laws_.size(); ++i) {
        if (linear.response(j, i) != 0) gains(k, i) += linear.derivatives[j].radius() * std::abs(linear.response(j, i));
      }
    }
  }
  return is_contraction(gains);
}

/// Rump's inflation: the box is widened a little before each try.
std::optional<Box> PortEquations::verify(const DcPoint& point) const {
  constexpr int most_tries = 8;
  Box box = box_at(point);
  for (int attempt = 0; attempt < most_tries; ++attempt) {
    for (Interval& side : box) side = side.widened(side.width() + 1e-13 * side.magnitude() + 1e-100);
    auto mapped = image(box, 0.5);
    if (!mapped || !std::ranges::all_of(*mapped, &Interval::is_finite)) return {};
    if (std::ranges::equal(box, *mapped,
                           [](const Interval& outer, const Interval& inner) { return outer.contains(inner); }))
      return mapped;
    box = *std::move(mapped);
  }
  return {};
}

std::size_t PortEquations::axis_to_split(const Box& box) const {
  constexpr double few_decades = 5;  // beyond this spread, slopes say nothing of a range
  std::size_t best = 0;
  const auto rank = [&](std::size_t j) { return std::pair(!is_of_charge_[j], spread_of(box[j])); };
  for (std::size_t j = 1; j < first_output_; ++j) best = rank(j) > rank(best) ? j : best;
  const Linearisation linear = linearise(box, 0.5);
  if (linear.response.rows() == 0 || spread_of(box[best]) > few_decades) return best;
  double most = 0;
  for (std::size_t k = 0; k < laws_.size(); ++k) {
    double influence = 0;
    for (std::size_t j = 0; j < first_output_; ++j)
      influence =
          std::max(influence, std::abs(linear.response(j, k)) / (box[j].width() + 1e-9 * box[j].magnitude() + 1e-15));
    for (std::size_t j = firsts_[k]; j < firsts_[k] + laws_[k].size(); ++j) {
      const double harm = influence * std::min(linear.derivatives[j].width(), 1e100) * box[j].width();
      if (harm > most) std::tie(best, most) = std::pair(j, harm);
    }
  }
  return best;
}

}  // namespace setspice::analysis
