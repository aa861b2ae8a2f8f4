#include "analysis/ac/response_enclosure.hpp"

#include <algorithm>
#include <numbers>

#include "pwa/linear/loop_gain.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// Without the library's care for overflow, which costs more than all else here.
double size_of(Complex x) { return std::sqrt(x.real() * x.real() + x.imag() * x.imag()); }
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// For each column of a matrix that is stored by rows, the sum of its moduli.
Vector column_sizes(const std::vector<Complex>& matrix, std::size_t columns) {
  Vector sizes(columns);
  for (std::size_t first = 0; first < matrix.size(); first += columns) {
    for (std::size_t l = 0; l < columns; ++l) sizes[l] += size_of(matrix[first + l]);
  }
  return sizes;
}

}  // namespace

ResponseEnclosure::ResponseEnclosure(const SparseEquations& equations, const Stimuli& stimuli, const Box& box,
                                     const Segments& segments, const RestEnclosure* rest)
    : size_(equations.size()), coordinates_(box.size()) {
  const Vector slopes = add_laws(equations, box, rest);
  // rate - j w state = 0, or up to infinity, state + j rate / w = 0.
  const Interval omega = 2 * std::numbers::pi * box.back();
  const bool is_inverted = omega.high == infinity;
  const Interval factor = is_inverted ? Interval{0, 1 / omega.low} : omega;
  for (const SparseEquations::Storage& storage : equations.storages())
    add_channel({storage.row,
                 is_inverted ? &storage.rate : &storage.state,
                 {0, is_inverted ? -1.0 : 1.0},
                 {{box.size() - 1, factor.radius()}}});
  const Complex centre{0, factor.centre()};
  SparseLu<Complex> lu(equations.pattern());
  if (!std::ranges::all_of(channels_, [](const Channel& channel) { return std::isfinite(channel.size); }) ||
      !lu.factor(equations.values<Complex>(segments, slopes, is_inverted ? centre : 1, is_inverted ? -1 : centre)))
    return;

  const std::size_t m = channels_.size();
  responses_.resize((m + 1) * size_);
  for (std::size_t k = 0; k < m; ++k) responses_[k * size_ + channels_[k].row] = channels_[k].weight;
  for (const auto& [equation, phasor] : stimuli)
    responses_[m * size_ + SparseEquations::row_of_equation(equation)] += phasor;
  lu.solve(responses_);
  gains_.reserve((m + 1) * m);
  for (std::size_t k = 0; k <= m; ++k) {
    for (const Channel& channel : channels_) gains_.push_back((*channel.port)(response(k)));
  }
}

void ResponseEnclosure::add_channel(Channel channel) {
  channel.size = channel.remainder;
  for (const auto& term : channel.terms) channel.size += std::abs(term.second);
  if (channel.size != 0) channels_.push_back(std::move(channel));
}

/// Returns the slopes at the centre.
Vector ResponseEnclosure::add_laws(const SparseEquations& equations, const Box& box, const RestEnclosure* rest) {
  const bool has_nonlinear_laws = equations.has_nonlinear_laws();
  Vector slopes(equations.ports());
  for (std::size_t k = 0; k < equations.laws().size(); ++k) {
    const CompiledLaw& law = equations.laws()[k];
    for (std::size_t i = 0; i < law.ports.size(); ++i) {
      Channel channel{law.row, &law.arguments[law.ports[i]]};
      double& slope = slopes[law.first_port + i];
      if (!law.scales()) {
        const AffineForm& own = rest->slope(k, i);
        slope = own.centre;
        channel.remainder = own.remainder;
        for (std::size_t j = 0; j < own.terms.size(); ++j) {
          if (own.terms[j] != 0) channel.terms.emplace_back(j, own.terms[j]);
        }
      } else if (ScaleFactor factor(equations, law, box, false);
                 factor.terms.size() == 1 && equations.laws_of(factor.terms[0].first) == 1 && !has_nonlinear_laws) {
        // Nothing else depends on its parameter, so the coordinate may as well be the factor itself.
        slope = factor.range.centre();
        channel.terms = {{factor.terms[0].first, std::copysign(factor.range.radius(), factor.terms[0].second)}};
      } else {
        slope = factor.value + factor.rest.centre();
        channel.terms = std::move(factor.terms);
        channel.remainder = factor.rest.radius();
      }
      add_channel(std::move(channel));
    }
  }
  return slopes;
}

/// Of what the channels put out: row k is the size of its delta times the gains to its port.
Matrix ResponseEnclosure::loop_of(const std::vector<Complex>& gains) const {
  const std::size_t m = channels_.size();
  Matrix loop(m, m);
  for (std::size_t k = 0; k < m; ++k) {
    for (std::size_t l = 0; l < m; ++l) loop(k, l) = channels_[k].size * size_of(gains[l * m + k]);
  }
  return loop;
}

void ResponseEnclosure::add_shares(Row blame, Vector& scores) const {
  for (std::size_t k = 0; k < channels_.size(); ++k) {
    const Channel& channel = channels_[k];
    for (const auto& [j, term] : channel.terms)
      scores[j] += term == 0 ? 0 : blame[k] * std::abs(term) / (channel.size - channel.remainder);
  }
}

bool ResponseEnclosure::is_regular(Vector& scores) const {
  if (responses_.empty()) return false;
  const Matrix loop = loop_of(gains_);
  if (bound_feedback(loop, Vector(channels_.size()))) return true;
  add_shares(loop_shares(loop), scores);
  return false;
}

/// With mu the gains to the ratio y, and d the linear part of delta,
///   y = y0 + mu d a0 + (mu d G) d a0 + (mu d G) (delta a - d a0) + mu (delta - d) a.
ResponseEnclosure::Expansion ResponseEnclosure::ratio(const SparseRow* numerator, const SparseRow* denominator) const {
  const std::size_t m = channels_.size();
  const std::size_t n = coordinates_;
  Expansion result{{}, Vector(n)};
  if (responses_.empty()) return result;
  // Holding the denominator at 1 takes a multiple of the response to the stimuli from that to each channel.
  const auto value = [&](const SparseRow* form, std::size_t k) {
    return form != nullptr ? (*form)(response(k)) : k == m ? 1.0 : 0.0;
  };
  const Complex scale = 1.0 / value(denominator, m);
  if (!std::isfinite(size_of(scale))) return result;
  ComplexQuadratic y{value(numerator, m) * scale, std::vector<Complex>(n), std::vector<Complex>(n * n)};
  std::vector<Complex> G = gains_;
  Complex* const a0 = G.data() + m * m;
  for (std::size_t l = 0; l < m; ++l) a0[l] = times(a0[l], scale);
  std::vector<Complex> mu(m);
  for (std::size_t k = 0; k < m; ++k) {
    const Complex held = value(denominator, k);
    mu[k] = value(numerator, k) - times(y.centre, held);
    for (std::size_t l = 0; held != 0.0 && l < m; ++l) G[k * m + l] -= times(held, a0[l]);
  }

  // The first-order changes of the ports and of mu, a row for each coordinate.
  std::vector<Complex> ports(n * m);
  std::vector<Complex> adjoint(n * m);
  for (std::size_t k = 0; k < m; ++k) {
    for (const auto& [j, term] : channels_[k].terms) {
      const Complex forward = term * a0[k];
      const Complex backward = term * mu[k];
      y.terms[j] += times(backward, a0[k]);
      for (std::size_t l = 0; l < m; ++l) {
        ports[j * m + l] += times(forward, G[k * m + l]);
        adjoint[j * m + l] += times(backward, G[l * m + k]);
      }
    }
  }
  const Vector moved = column_sizes(ports, m);
  const Vector moved_adjoint = column_sizes(adjoint, m);

  // w = delta a - d a0 obeys |w| <= |delta| (moved + |G| |w|) + |delta - d| |a0|.
  Vector open(m);
  for (std::size_t k = 0; k < m; ++k) open[k] = channels_[k].size * moved[k] + channels_[k].remainder * size_of(a0[k]);
  const Matrix loop = loop_of(G);
  const std::optional<Vector> w = bound_feedback(loop, open);
  if (!w) {
    add_shares(loop_shares(loop), result.scores);
    return result;
  }
  Vector blame(m);
  for (std::size_t k = 0; k < m; ++k) {
    const Channel& channel = channels_[k];
    blame[k] = moved_adjoint[k] * (*w)[k];
    if (channel.remainder > 0)
      blame[k] +=
          size_of(mu[k]) * channel.remainder * (size_of(a0[k]) + moved[k] + dot(loop.row(k), *w) / channel.size);
    y.remainder += blame[k];
    for (const auto& [j, term] : channel.terms) {
      for (std::size_t i = 0; i < n; ++i) y.squares[j * n + i] += times(term * a0[k], adjoint[i * m + k]);
    }
  }
  add_shares(blame, result.scores);
  // Rounding, of which a difference of large phasors has more.
  double sizes = size_of(y.centre);
  for (std::size_t t = 0; numerator != nullptr && t < numerator->terms().size(); ++t)
    sizes += size_of(numerator->terms()[t].second * response(m)[numerator->terms()[t].first] * scale);
  y.remainder += 1e-12 * sizes + 1e-9 * (size_of(y.centre) + y.linear_size());
  if (std::isfinite(y.remainder)) result.form = std::move(y);
  return result;
}

}  // namespace setspice::analysis
