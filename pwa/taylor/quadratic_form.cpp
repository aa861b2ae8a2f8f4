#include "pwa/taylor/quadratic_form.hpp"

namespace setspice::pwa {
namespace {

using Complex = std::complex<double>;

double size_of(double x) { return std::abs(x); }
double size_of(Complex x) { return std::sqrt(x.real() * x.real() + x.imag() * x.imag()); }

/// Where g z + h z^2 is greatest for |z| <= 1.
double best_coordinate(double g, double h) {
  return h < 0 && std::abs(g) < -2 * h ? -g / (2 * h) : g == 0 && h == 0 ? 0 : std::copysign(1.0, g);
}

/// The point nearest to 0 of the polygon that the linear part sweeps. Its edges are the terms, in order of angle.
Complex nearest_point(const ComplexQuadratic& form) {
  std::vector<Complex> edges;
  Complex corner = form.centre;
  for (const Complex term : form.terms) {
    if (term == 0.0) continue;
    corner -= edges.emplace_back(term.imag() < 0 || (term.imag() == 0 && term.real() < 0) ? -term : term);
  }
  std::ranges::sort(edges, {}, [](Complex edge) { return -edge.real() / (std::abs(edge.real()) + edge.imag()); });
  Complex nearest = corner;
  for (const double side : {2.0, -2.0}) {
    for (const Complex edge : edges) {
      const Complex step = side * edge;
      const double share = -(corner.real() * step.real() + corner.imag() * step.imag()) / std::norm(step);
      const Complex point = corner + std::clamp(share, 0.0, 1.0) * step;
      if (std::norm(point) < std::norm(nearest)) nearest = point;
      corner += step;
    }
  }
  return nearest;
}

}  // namespace

template <class Number>
double QuadraticForm<Number>::linear_size() const {
  double sum = 0;
  for (const Number term : terms) sum += size_of(term);
  return sum;
}

template <class Number>
double QuadraticForm<Number>::nonlinear_size() const {
  const std::size_t n = squares.empty() ? 0 : terms.size();
  double sum = remainder;
  for (std::size_t i = 0; i < n; ++i) {
    sum += size_of(squares[i * n + i]);
    for (std::size_t j = 0; j < i; ++j) sum += size_of(squares[i * n + j] + squares[j * n + i]);
  }
  return sum;
}

template <class Number>
QuadraticForm<Number> QuadraticForm<Number>::composed(Number value, Number slope, Number curvature, double rest) const {
  const std::size_t n = terms.size();
  const double beyond = nonlinear_size();
  QuadraticForm result{value, terms, squares,
                       size_of(slope) * remainder + size_of(curvature) * (2 * linear_size() + beyond) * beyond + rest};
  result.squares.resize(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    result.terms[i] *= slope;
    const Number row = curvature * terms[i];
    for (std::size_t j = 0; j < n; ++j) result.squares[i * n + j] = slope * result.squares[i * n + j] + row * terms[j];
  }
  return result;
}

template struct QuadraticForm<double>;
template struct QuadraticForm<Complex>;

RealQuadratic real_part(Complex factor, const ComplexQuadratic& form) {
  const auto part = [factor](Complex x) { return factor.real() * x.real() - factor.imag() * x.imag(); };
  RealQuadratic result{part(form.centre), Vector(form.terms.size()), Vector(form.squares.size()),
                       size_of(factor) * form.remainder};
  std::ranges::transform(form.terms, result.terms.begin(), part);
  std::ranges::transform(form.squares, result.squares.begin(), part);
  return result;
}

void add_scaled(RealQuadratic& sum, double factor, const RealQuadratic& form) {
  if (factor == 0) return;
  sum.centre += factor * form.centre;
  sum.terms.resize(std::max(sum.terms.size(), form.terms.size()));
  sum.squares.resize(std::max(sum.squares.size(), form.squares.size()));
  for (std::size_t j = 0; j < form.terms.size(); ++j) sum.terms[j] += factor * form.terms[j];
  for (std::size_t j = 0; j < form.squares.size(); ++j) sum.squares[j] += factor * form.squares[j];
  sum.remainder += std::abs(factor) * form.remainder;
}

AffineForm without_squares(const RealQuadratic& form) {
  return AffineForm::of(form.centre, form.terms, form.nonlinear_size());
}

/// A coordinate whose slope keeps its sign is put at its end, which makes its products linear in the others.
double upper_bound(const RealQuadratic& form, double sign) {
  if (!std::isfinite(form.centre + form.remainder)) return infinity;
  double bound = sign * form.centre + form.remainder;
  if (form.squares.empty()) return bound + sum_norm(form.terms);
  const std::size_t n = form.terms.size();
  const auto product = [&](std::size_t i, std::size_t j) {
    return sign * (form.squares[i * n + j] + form.squares[j * n + i]);
  };
  Vector g = scaled(sign, form.terms);
  Vector coupling(n);  // with the coordinates that are still free
  std::vector<std::size_t> free;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) coupling[i] += i == j ? 0 : std::abs(product(i, j));
    free.push_back(i);
  }
  for (std::size_t before = n + 1; free.size() < before;) {
    before = free.size();
    for (std::size_t k = free.size(); k-- > 0;) {
      const std::size_t i = free[k];
      if (std::abs(g[i]) < coupling[i] + std::max(-product(i, i), 0.0)) continue;
      bound += std::abs(g[i]) + product(i, i) / 2;
      free.erase(free.begin() + static_cast<std::ptrdiff_t>(k));
      for (const std::size_t j : free) {
        g[j] += std::copysign(1.0, g[i]) * product(i, j);
        coupling[j] = std::max(coupling[j] - std::abs(product(i, j)), 0.0);
      }
    }
  }
  for (const std::size_t i : free) {
    const double z = best_coordinate(g[i], product(i, i) / 2);
    bound += (g[i] + product(i, i) / 2 * z) * z + coupling[i] / 2;
  }
  return std::isnan(bound) ? infinity : bound;
}

std::pair<Vector, double> local_maximum(const RealQuadratic& form) {
  const std::size_t n = form.terms.size();
  const auto square = [&](std::size_t i, std::size_t j) { return form.squares.empty() ? 0 : form.squares[i * n + j]; };
  Vector z(n);
  double value = form.centre;
  for (int pass = 0; pass < (form.squares.empty() ? 1 : 3); ++pass) {
    for (std::size_t i = 0; i < n; ++i) {
      double g = form.terms[i];
      for (std::size_t j = 0; j < n && !form.squares.empty(); ++j)
        g += i == j ? 0 : (square(i, j) + square(j, i)) * z[j];
      value -= (g + square(i, i) * z[i]) * z[i];
      z[i] = best_coordinate(g, square(i, i));
      value += (g + square(i, i) * z[i]) * z[i];
    }
  }
  return {z, value};
}

/// A modulus is at least the real part in any direction.
double least_modulus(const ComplexQuadratic& form) {
  const Complex nearest = nearest_point(form);
  if (!(size_of(nearest) > form.remainder)) return 0;
  return std::max(-upper_bound(real_part(std::conj(nearest) / size_of(nearest), form), -1), 0.0);
}

}  // namespace setspice::pwa
