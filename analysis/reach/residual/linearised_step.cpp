#include "analysis/reach/residual/linearised_step.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// So many terms of all variables stay in the cache together.
constexpr std::size_t terms_at_once = 96;

/// sum += row * parts, for the terms from `first` to before `last`.
void add_terms(StepPolynomial& sum, Row row, const StepPolynomials& parts, std::size_t first, std::size_t last) {
  for (std::size_t j = 0; j < row.size(); ++j) {
    const std::size_t end = row[j] == 0 ? 0 : std::min(last, parts[j].terms.size());
    if (end == first + 1) {
      add_scaled(sum.terms[first], row[j], parts[j].terms[first]);
    } else if (end > first) {
      const std::size_t count = (end - first) * time_terms;
      add_scaled({sum.terms[first].data(), count}, row[j], {parts[j].terms[first].data(), count});
    }
  }
}

/// sum += scale * (factor less its constant) * p, for the terms of one degree.
void add_shifted(StepPolynomial& sum, double scale, Row factor, const StepPolynomial& p, std::size_t degree) {
  const std::size_t end = std::min(factor.size(), sum.monomials->first_of_degree(degree + 1));
  for (std::size_t term = 1; term < end; ++term) {
    if (factor[term] == 0) continue;
    for (const auto [other, result] : sum.monomials->products(term, degree))
      add_scaled(sum.terms[result], scale * factor[term], p.terms[other]);
  }
}

}  // namespace

LinearisedStep::LinearisedStep(const BoxContext& context)
    : context_(context),
      n_(context.form->states()),
      point_(context.form->system().layout().width()),
      arguments_(context.form->channels().size()),
      forcing_(n_),
      velocities_(n_) {
  for (std::size_t j = 0; j < context.constants.size(); ++j)
    point_[n_ + j] = {context.constants[j], *context.monomials};
}

bool LinearisedStep::set_slopes(const LinearPart& part, Row slopes) {
  if (&part == part_ && std::ranges::equal(slopes, slopes_)) return true;
  ClosedLoop loop(part, context_.form->channels(), context_.form->first_law(), slopes);
  if (loop.orientation == 0) return false;
  part_ = &part;
  slopes_.assign(slopes.begin(), slopes.end());
  rates_ = loop(part.rates);
  channels_ = loop(part.channels);
  loop_ = std::move(loop);
  collocation_.reset();
  return true;
}

void LinearisedStep::set_length(double length) {
  if (std::exchange(length_, length) != length) collocation_.reset();
}

void LinearisedStep::set_drives(StepPolynomials drives) {
  std::ranges::move(drives, point_.begin() + static_cast<std::ptrdiff_t>(n_ + context_.constants.size()));
}

void LinearisedStep::resize(std::size_t terms) {
  const auto clear = [&](StepPolynomial& p) {
    p.terms.assign(terms, {});
    p.monomials = context_.monomials;
  };
  std::for_each_n(point_.begin(), n_, clear);
  std::ranges::for_each(arguments_, clear);
  std::ranges::for_each(forcing_, clear);
  for (std::size_t l = 0; l < context_.factors.size(); ++l) {
    if (context_.form->laws()[l].scaling) clear(rest(l));
  }
}

void LinearisedStep::solve_instant(const Instant& start) {
  resize(1);
  for (std::size_t i = 0; i < n_; ++i) point_[i].terms[0][0] = start.states[i][0];
  for (std::size_t c = 0; c < arguments_.size(); ++c) add_terms(arguments_[c], channels_.row(c), point_, 0, 1);
}

/// With the law's output q - nominal * a, and q = (central + nominal) a + v, it is denominator q = numerator a.
void LinearisedStep::add_scaling_rests(std::size_t degree) {
  for (std::size_t l = 0; l < context_.factors.size(); ++l) {
    const FeedbackLaw& law = context_.form->laws()[l];
    if (!law.scaling) continue;
    const ScalingFactor& factor = context_.factors[l];
    const StepPolynomial& argument = arguments_[law.channels[0]];
    const double scale = 1 / factor.denominator[0];
    add_shifted(rest(l), scale, factor.numerator, argument, degree);
    add_shifted(rest(l), -scale * scale * factor.numerator[0], factor.denominator, argument, degree);
    add_shifted(rest(l), -scale, factor.denominator, rest(l), degree);
  }
}

void LinearisedStep::solve_terms(const Instant& start, std::size_t first, std::size_t last) {
  for (std::size_t i = 0; i < n_; ++i) {
    for (std::size_t term = first; term < last; ++term) point_[i].terms[term][0] = start.states[i][term];
  }
  for (std::size_t i = 0; i < n_; ++i) add_terms(forcing_[i], rates_.row(i), point_, first, last);
  collocation_->solve(forcing_, first, last);
  for (std::size_t i = 0; i < n_; ++i) {
    for (std::size_t term = first; term < last; ++term) add_scaled(point_[i].terms[term], 1, forcing_[i].terms[term]);
  }
  for (std::size_t c = 0; c < arguments_.size(); ++c) add_terms(arguments_[c], channels_.row(c), point_, first, last);
}

void LinearisedStep::solve(const Instant& start, Row stretch, std::size_t degree) {
  if (!collocation_) {
    const Matrix A = rates_.block(0, 0, n_, n_);
    const Matrix identity = Matrix::identity(n_);
    collocation_.emplace(A, length_);
    resolvent_ = length_ * pwa::solve(identity + -length_ * A, identity).value_or(identity);
  }
  const Monomials& monomials = *context_.monomials;
  const std::size_t terms = monomials.first_of_degree(degree + 1);
  const bool is_stretched = degree > 0 && max_norm(stretch) > 0;
  resize(terms);
  for (std::size_t i = 0; is_stretched && i < n_; ++i) velocities_[i].terms.assign(terms, {});
  for (std::size_t k = 0; k <= degree; ++k) {
    add_scaling_rests(k);
    for (std::size_t i = 0; is_stretched && i < n_; ++i) add_shifted(forcing_[i], 1, stretch, velocities_[i], k);
    const std::size_t end = monomials.first_of_degree(k + 1);
    for (std::size_t first = monomials.first_of_degree(k); first < end; first += terms_at_once)
      solve_terms(start, first, std::min(end, first + terms_at_once));
    for (std::size_t i = 0; is_stretched && k < degree && i < n_; ++i)
      add_terms(velocities_[i], rates_.row(i), point_, monomials.first_of_degree(k), end);
  }
}

StepPolynomial LinearisedStep::observe(Row row) const {
  Matrix rows(0, row.size());
  rows.append(row);
  StepPolynomial result;
  result.monomials = context_.monomials;
  result.terms.resize(point_[0].terms.size());
  add_terms(result, (*loop_)(rows).row(0), point_, 0, result.terms.size());
  return result;
}

StepPolynomials LinearisedStep::point() const {
  StepPolynomials result = point_;
  const std::vector<Channel>& channels = context_.form->channels();
  for (std::size_t c = 0; c < channels.size(); ++c)
    result[context_.form->first_law() + channels[c].law].add(slopes_[c] + channels[c].floor, arguments_[c]);
  return result;
}

Vector LinearisedStep::port_direction(std::size_t channel) const {
  Vector direction;
  for (std::size_t i = 0; i < n_; ++i)
    direction.push_back(rates_(i, context_.form->first_law() + context_.form->channels()[channel].law));
  return scaled(1 / dot(direction, channels_.row(channel)), direction);
}

double LinearisedStep::feedthrough(std::size_t channel) const {
  return channels_(channel, context_.form->first_law() + context_.form->channels()[channel].law);
}

LinearisedStep::Response LinearisedStep::response(std::size_t channel) const {
  const std::size_t column = context_.form->first_law() + context_.form->channels()[channel].law;
  Response result{0, feedthrough(channel)};
  for (std::size_t i = 0; i < n_; ++i) {
    double change = 0;
    for (std::size_t j = 0; j < n_; ++j) change += resolvent_(i, j) * rates_(j, column);
    result.states = std::max(result.states, std::abs(change) / context_.sizes[i]);
    result.argument += channels_(channel, i) * change;
  }
  return result;
}

double LinearisedStep::response(Row rates) const {
  double most = 0;
  for (std::size_t i = 0; i < n_; ++i)
    most = std::max(most, std::abs(dot(resolvent_.row(i), rates)) / context_.sizes[i]);
  return most;
}

}  // namespace setspice::analysis
