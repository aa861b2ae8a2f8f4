#include "analysis/dc/rest_enclosure.hpp"

#include <algorithm>

#include "pwa/linear/loop_gain.hpp"

namespace setspice::analysis {

using namespace pwa;

RestEnclosure::RestEnclosure(const SparseEquations& equations, Box box, RestPoint centre)
    : equations_(&equations), box_(std::move(box)), centre_(std::move(centre)) {
  for (std::size_t j = 0; j < equations.parameters().size(); ++j) {
    if (box_[j].width() == 0) continue;
    free_.push_back(j);
    if (equations.is_linear_input(j)) inputs_.push_back(j);
  }
  if (!find_responses(find_sources())) return;
  gains_ = Matrix(ports_.size(), sources_.size());
  for (std::size_t k = 0; k < sources_.size(); ++k) {
    for (std::size_t p = 0; p < ports_.size(); ++p) gains_(p, k) = (*ports_[p].form)(responses_.row(k).data());
  }
  for (std::size_t f = 0; f < free_.size(); ++f) {
    for (Port& port : ports_) port.linear += std::abs((*port.form)(responses_.row(sources_.size() + f).data()));
  }
  for (Source& source : sources_) bound_rest(source);
  is_proved_ = close_loop();
}

/// Returns the slopes at the centre.
Vector RestEnclosure::find_sources() {
  Vector slopes(equations_->ports());
  for (const CompiledLaw& law : equations_->laws()) {
    Source source{.law = &law, .first_port = ports_.size()};
    if (law.scales()) {
      slopes[law.first_port] = source.factor.emplace(*equations_, law, box_, true).value;
      if (source.factor->terms.empty()) continue;
    } else {
      for (const SparseRow& argument : law.arguments) source.at.push_back(argument(centre_.variables.data()));
      law.program.run(source.at, law.program.size());
      for (std::size_t i = 0; i < law.ports.size(); ++i)
        slopes[law.first_port + i] = source.at[law.slopes[law.ports[i]]];
    }
    for (const std::size_t i : law.ports) ports_.push_back({&law.arguments[i]});
    sources_.push_back(std::move(source));
  }
  return slopes;
}

bool RestEnclosure::find_responses(Row slopes) {
  const SparseEquations& equations = *equations_;
  const double* const x = centre_.variables.data();
  const Vector values = equations.values(centre_.segments, slopes, 1.0, 0.0);
  SparseLu<double> lu(equations.pattern());
  if (!lu.factor(values)) return false;
  orientation_ = lu.orientation();

  const std::size_t m = sources_.size();
  responses_ = Matrix(m + free_.size() + inputs_.size() + 1, equations.size());
  std::vector<std::size_t> row_of(box_.size());
  for (std::size_t f = 0; f < free_.size(); ++f)
    responses_(row_of[free_[f]] = m + f, equations.row_of_parameter(free_[f])) = box_[free_[f]].radius();
  for (std::size_t i = 0; i < inputs_.size(); ++i)
    responses_(m + free_.size() + i, equations.row_of_parameter(inputs_[i])) = 1;
  const std::span<double> residual = responses_.row(responses_.rows() - 1);
  for (std::size_t e = 0; e < values.size(); ++e)
    residual[equations.entries()[e].first] -= values[e] * x[equations.entries()[e].second];
  residual[0] = 0;
  for (std::size_t j = 0; j < equations.parameters().size(); ++j) residual[equations.row_of_parameter(j)] = 0;
  for (std::size_t k = 0; k < m; ++k) {
    const Source& source = sources_[k];
    const CompiledLaw& law = *source.law;
    responses_(k, law.row) = 1;
    if (source.factor) {
      for (const auto& [j, term] : source.factor->terms)
        responses_(row_of[j], law.row) = term * law.arguments.back()(x);
      continue;
    }
    residual[law.row] = source.at[law.value] - x[law.law->output];
    for (const std::size_t i : law.settings) {
      for (const auto& [variable, factor] : law.arguments[i].terms()) {
        if (const auto j = equations.parameter_of(variable); j && box_[*j].width() > 0)
          responses_(row_of[*j], law.row) += source.at[law.slopes[i]] * factor * box_[*j].radius();
      }
    }
  }
  lu.solve(responses_.entries());
  return is_finite(responses_.entries());
}

AffineForm RestEnclosure::linear_part(const SparseRow& form) const {
  Vector terms(box_.size());
  for (std::size_t f = 0; f < free_.size(); ++f) terms[free_[f]] = form(responses_.row(sources_.size() + f).data());
  return AffineForm::of(form(centre_.variables.data()), std::move(terms));
}

void RestEnclosure::bound_rest(Source& source) {
  const CompiledLaw& law = *source.law;
  if (source.factor) {
    Port& port = ports_[source.first_port];
    port.deviation = source.factor->range - Interval::around(source.factor->value, 0);
    source.rest = ((*port.form)(centre_.variables.data()) * source.factor->rest)
                      .widened(port.deviation.magnitude() * port.linear);
    return;
  }
  for (const SparseRow& argument : law.arguments) source.slots.push_back(linear_part(argument));
  law.program.run(source.slots, law.value + 1);
  AffineForm rest = source.slots[law.value];
  for (std::size_t i = 0; i < law.arguments.size(); ++i) {
    AffineForm change = source.slots[i];
    change.centre = 0;
    change.confine(Interval::all());
    if (change.radius() > 0) rest = rest - source.at[law.slopes[i]] * change;
  }
  source.rest = rest.range() - Interval::around(source.at[law.value], 0);
}

/// Over the ports' errors as they are assumed. False if the law may jump or has no slope there.
bool RestEnclosure::bound_slopes(Source& source) {
  const CompiledLaw& law = *source.law;
  source.slots.resize(law.arguments.size());
  for (std::size_t i = 0; i < law.ports.size(); ++i) {
    AffineForm& argument = source.slots[law.ports[i]];
    argument.remainder = ports_[source.first_port + i].error;
    argument.confine(Interval::all());
  }
  if (law.compares) {
    Box ranges;
    for (const AffineForm& argument : source.slots) ranges.push_back(argument.range());
    if (!range_on(law.law->formula, ranges).is_continuous) return false;
  }
  law.program.run(source.slots, law.with_port_slopes);
  for (std::size_t i = 0; i < law.ports.size(); ++i) {
    const std::size_t slot = law.slopes[law.ports[i]];
    ports_[source.first_port + i].deviation = source.slots[slot].range() - Interval::around(source.at[slot], 0);
  }
  return source.slots[law.value].range().is_finite();
}

/// A source is its rest plus deviation * error at each port, and an error is the gains times the sources. The slopes of
/// nonlinear laws are bounded for errors that are assumed, which the result must confirm. The loop of each source
/// through itself is solved with its sign (Hansen and Sengupta, 1981).
bool RestEnclosure::close_loop() {
  constexpr int most_tries = 4;
  constexpr double inflation = 1.3;
  const std::size_t m = sources_.size();
  const Matrix sizes = gains_.absolute();
  Vector centres(m);
  spreads_.resize(m);
  for (std::size_t k = 0; k < m; ++k)
    std::tie(centres[k], spreads_[k]) = std::pair(sources_[k].rest.centre(), sources_[k].rest.radius());
  if (!is_finite(spreads_)) return false;
  const Vector shifts = gains_ * centres;
  const auto error_at = [&](std::size_t p) { return std::abs(shifts[p]) + dot(sizes.row(p), spreads_); };
  for (int attempt = 0; attempt < most_tries; ++attempt) {
    for (std::size_t p = 0; p < ports_.size(); ++p) ports_[p].error = inflation * error_at(p);
    loop_ = Matrix(m, m);
    Vector open(m);
    bool is_smooth = true;
    for (std::size_t k = 0; k < m; ++k) {
      Source& source = sources_[k];
      is_smooth = (source.factor || bound_slopes(source)) && is_smooth;
      open[k] = source.rest.radius();
      source.return_difference = {1, 1};
      for (std::size_t p = source.first_port; p < source.first_port + source.law->ports.size(); ++p) {
        add_scaled(loop_.row(k), ports_[p].deviation.magnitude(), sizes.row(p));
        open[k] += ports_[p].deviation.magnitude() * std::abs(shifts[p]);
        source.return_difference = source.return_difference - gains_(p, k) * ports_[p].deviation;
      }
      const double least = source.return_difference.low;
      if (!(least > 0)) continue;  // its own gain is then at least 1
      loop_(k, k) = 0;
      open[k] /= least;
      for (double& gain : loop_.row(k)) gain /= least;
    }
    const std::optional<Vector> bound = is_smooth ? bound_feedback(loop_, open) : std::nullopt;
    if (!bound) return false;
    spreads_ = *bound;
    const auto is_confirmed = [&](const Source& source) {
      for (std::size_t p = source.first_port; !source.factor && p < source.first_port + source.law->ports.size(); ++p) {
        if (error_at(p) > ports_[p].error + 1e-100) return false;
      }
      return true;
    };
    if (!std::ranges::all_of(sources_, is_confirmed)) continue;
    for (std::size_t p = 0; p < ports_.size(); ++p) ports_[p].error = error_at(p);
    for (Source& source : sources_) {
      if (!source.factor) source.law->program.run(source.slots, source.law->program.size());
    }
    return true;
  }
  return false;
}

Vector RestEnclosure::responses_of(const SparseRow& form) const {
  Vector result(sources_.size());
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = form(responses_.row(k).data());
  return result;
}

AffineForm RestEnclosure::operator()(const SparseRow& form) const {
  AffineForm result = linear_part(form);
  const Vector responses = responses_of(form);
  for (std::size_t k = 0; k < sources_.size(); ++k) result.centre += responses[k] * sources_[k].rest.centre();
  result.remainder = absolute_dot(responses, spreads_);
  result.confine(Interval::all());
  return result;
}

double RestEnclosure::rounding(const SparseRow& form) const {
  double changes = 0;
  for (std::size_t f = 0; f < free_.size(); ++f) changes += form.size(responses_.row(sources_.size() + f).data());
  return 10 * std::abs(form(responses_.row(responses_.rows() - 1).data())) +
         1e-12 * form.size(centre_.variables.data()) + 1e-10 * changes;
}

const AffineForm& RestEnclosure::slope(std::size_t law, std::size_t port) const {
  const CompiledLaw* const own = &equations_->laws()[law];
  return std::ranges::lower_bound(sources_, own, {}, &Source::law)->slots[own->slopes[own->ports[port]]];
}

/// The derivative by a parameter is the sum over the laws of the adjoint times the law's own derivative. The adjoint
/// obeys the transposed loop.
std::vector<Interval> RestEnclosure::gradient(std::span<const SparseRow* const> forms,
                                              std::span<const Interval> weights) const {
  const std::size_t m = sources_.size();
  std::vector<Interval> adjoint(m);
  std::vector<Interval> result(box_.size());
  for (std::size_t i = 0; i < forms.size(); ++i) {
    const Vector responses = responses_of(*forms[i]);
    for (std::size_t k = 0; k < m; ++k) adjoint[k] = adjoint[k] + responses[k] * weights[i];
    for (const auto& [variable, factor] : forms[i]->terms()) {
      if (const auto j = equations_->parameter_of(variable); j && !equations_->is_linear_input(*j))
        result[*j] = result[*j] + factor * weights[i];
    }
  }
  Vector sizes(m);
  std::ranges::transform(adjoint, sizes.begin(), &Interval::magnitude);
  const std::optional<Vector> greatest = bound_feedback(loop_.transposed(), sizes);
  if (!greatest) return {box_.size(), Interval::all()};
  for (std::size_t n = 0; n < inputs_.size(); ++n) {
    const double* const direct = responses_.row(m + free_.size() + n).data();
    Interval& sum = result[inputs_[n]];
    for (std::size_t i = 0; i < forms.size(); ++i) sum = sum + (*forms[i])(direct)*weights[i];
    for (std::size_t k = 0; k < m; ++k) {
      for (std::size_t p = sources_[k].first_port; p < sources_[k].first_port + sources_[k].law->ports.size(); ++p)
        sum = sum.widened((*greatest)[k] / sources_[k].return_difference.low * ports_[p].deviation.magnitude() *
                          std::abs((*ports_[p].form)(direct)));
    }
  }
  for (std::size_t k = 0; k < m; ++k) {
    const Source& source = sources_[k];
    const CompiledLaw& law = *source.law;
    Interval effect = adjoint[k].widened((*greatest)[k] - sizes[k]) *
                      Interval{1 / source.return_difference.high, 1 / source.return_difference.low};
    if (source.factor) {
      const Port& port = ports_[source.first_port];
      effect = effect * Interval::around((*port.form)(centre_.variables.data()), port.linear + port.error);
    }
    for (const std::size_t i : law.settings) {
      const Interval slope = effect * (source.factor ? source.factor->slopes[i] : source.slots[law.slopes[i]].range());
      for (const auto& [variable, factor] : law.arguments[i].terms()) {
        if (const auto j = equations_->parameter_of(variable)) result[*j] = result[*j] + factor * slope;
      }
    }
  }
  return result;
}

/// Spreads the weight over the parameters that move the law's slopes, or failing that, its arguments.
void RestEnclosure::add_shares(const Source& source, double weight, Vector& scores) const {
  const auto spread = [&](const Vector& terms, double share) {
    const double sum = sum_norm(terms);
    if (sum <= 0 || !std::isfinite(sum)) return false;
    for (std::size_t j = 0; j < terms.size(); ++j) scores[j] += share * std::abs(terms[j]) / sum;
    return true;
  };
  const CompiledLaw& law = *source.law;
  if (source.factor) {
    double sum = 0;
    for (const auto& term : source.factor->terms) sum += std::abs(term.second);
    for (const auto& [j, term] : source.factor->terms)
      scores[j] += sum > 0 ? weight / 2 * std::abs(term) / sum : weight;
    if (is_proved_) spread(linear_part(law.arguments.back()).terms, weight / 2);
    return;
  }
  Vector curvature(box_.size());
  Vector effects(box_.size());
  double unexplained = 0;
  for (std::size_t i = 0; i < law.arguments.size(); ++i) {
    const AffineForm argument = linear_part(law.arguments[i]);
    const double slope = std::abs(source.at[law.slopes[i]]);
    for (std::size_t j = 0; j < argument.terms.size(); ++j) effects[j] += slope * std::abs(argument.terms[j]);
    if (law.slopes[i] >= source.slots.size()) continue;
    const Vector& terms = source.slots[law.slopes[i]].terms;
    for (std::size_t j = 0; j < terms.size(); ++j) curvature[j] += std::abs(terms[j]) * source.slots[i].radius();
    unexplained += source.slots[law.slopes[i]].remainder * source.slots[i].radius();
  }
  const double explained = unexplained < infinity ? sum_norm(curvature) / (sum_norm(curvature) + unexplained) : 0;
  const bool has_curvature = spread(curvature, weight * explained);
  if (spread(effects, has_curvature ? weight * (1 - explained) : weight) || has_curvature) return;
  for (const SparseRow& argument : law.arguments) spread(linear_part(argument).terms, weight);
}

Vector RestEnclosure::scores(std::span<const SparseRow* const> forms, std::span<const Interval> weights) const {
  const std::size_t m = sources_.size();
  Vector result(box_.size());
  if (gains_.columns() < m || m == 0) return result;
  Vector blame(m);
  for (std::size_t i = 0; is_proved_ && i < forms.size(); ++i) {
    const Vector responses = responses_of(*forms[i]);
    for (std::size_t k = 0; k < m; ++k)
      blame[k] += std::min(weights[i].magnitude(), 1e30) * std::abs(responses[k]) * spreads_[k];
  }
  if (!is_proved_ && loop_.rows() == m) blame = loop_shares(loop_);
  for (std::size_t k = 0; !is_proved_ && loop_.rows() == m && k < m; ++k) {
    const Interval& own = sources_[k].return_difference;
    if (own.low > 0) blame[k] += std::min(own.width() / own.low, 1e3);
  }
  const bool is_unbounded = !is_proved_ && (loop_.rows() < m || !is_finite(blame));
  for (std::size_t k = 0; k < m; ++k) {
    if (is_unbounded)
      blame[k] = !sources_[k].rest.is_finite() || (loop_.rows() == m && !is_finite(loop_.row(k))) ? 1 : 0;
    if (blame[k] > 0) add_shares(sources_[k], blame[k], result);
  }
  return result;
}

}  // namespace setspice::analysis
