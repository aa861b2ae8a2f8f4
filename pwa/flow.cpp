#include "pwa/flow.hpp"

#include <algorithm>

#include "pwa/linear/refusal.hpp"

namespace setspice::pwa {
namespace {

/// The spectral radius of |A|, from above: the norm that A has in the best units. Here |(|A|^64)|^(1/64).
double unit_free_norm(const Matrix& a) {
  constexpr int powers = 64;
  const Matrix sizes = a.absolute();
  const Profile profile(sizes);
  Vector v(a.rows(), 1.0);
  double logarithm = 0;
  for (int k = 0; k < powers; ++k) {
    const Vector last = v;
    for (std::size_t i = 0; i < v.size(); ++i) v[i] = profile.dot(sizes, i, last);
    const double norm = max_norm(v);
    if (norm == 0) return 0;
    logarithm += std::log(norm);
    v = scaled(1 / norm, v);
  }
  return std::exp(logarithm / powers);
}

/// The little of Matrix that the ladder needs, in quadruple precision.
struct WideMatrix {
  std::size_t size;
  std::vector<Wide> entries = std::vector<Wide>(size * size);

  friend WideMatrix operator*(const WideMatrix& a, const WideMatrix& b) {
    const std::size_t n = a.size;
    WideMatrix c{n};
    for (std::size_t ik = 0; ik < n * n; ++ik) {
      if (a.entries[ik] == 0) continue;
      for (std::size_t j = 0; j < n; ++j) c.entries[ik / n * n + j] += a.entries[ik] * b.entries[ik % n * n + j];
    }
    return c;
  }

  friend WideMatrix operator+(WideMatrix a, const WideMatrix& b) {
    for (std::size_t i = 0; i < a.entries.size(); ++i) a.entries[i] += b.entries[i];
    return a;
  }
};

Matrix rounded(const Matrix& a) { return a; }
Matrix rounded(const WideMatrix& a) {
  Matrix result(a.size, a.size);
  std::ranges::transform(a.entries, result.entries().begin(), [](Wide entry) { return static_cast<double>(entry); });
  return result;
}

Matrix divided(Matrix a, std::size_t k) { return (1 / static_cast<double>(k)) * std::move(a); }
WideMatrix divided(WideMatrix a, std::size_t k) {
  for (Wide& entry : a.entries) entry /= static_cast<Wide>(k);
  return a;
}

/// exp(A) - I by Horner's rule.
template <class M>
M series_change(const M& a, std::size_t terms) {
  M change = divided(a, terms);
  for (std::size_t k = terms - 1; k > 0; --k) change = divided(a * change + a, k);
  return change;
}

template <class M>
std::vector<Matrix> climb(const M& generator, std::size_t terms, std::size_t halvings) {
  std::vector<Matrix> levels(halvings + 1);
  M change = series_change(generator, terms);
  for (std::size_t j = halvings; j > 0; --j) {
    levels[j] = rounded(change);
    change = change * change + change + change;
  }
  levels[0] = rounded(change);
  return levels;
}

WideMatrix wide_generator(const Mode& mode, const Layout& layout, double duration) {
  WideMatrix result{layout.moving()};
  for (std::size_t i = 0; i < result.size; ++i) {
    for (const Term& term : mode.exact_rates[i].terms())
      result.entries[i * result.size + layout.column(term.variable)] = term.factor.wide() * duration;
  }
  return result;
}

/// Whether a fast process ties several states together. Rounding A would then disturb the slow ones by 1e-16 |A|.
bool has_fast_coupling(const Matrix& a, double span) {
  Matrix coupling = a;
  for (std::size_t i = 0; i < a.rows(); ++i) coupling(i, i) = 0;
  return unit_free_norm(coupling) * span > (a.rows() <= 24 ? 1e4 : 1e7);
}

}  // namespace

Flow::Flow(const Mode& mode, const Layout& layout, double span) {
  const std::size_t size = layout.moving();
  const Matrix a = mode.rates.block(0, 0, size, size);
  const double reach = unit_free_norm(a) * span;
  if (!(reach < 1e100)) throw Refusal("a time constant of the circuit is over 100 decades shorter than the step");
  // A chain of integrators has norm 0 however long it is; the extra levels multiply the order of the series.
  durations_.push_back(span);
  while (reach * durations_.back() / span > 0.25 || (size > terms && durations_.size() < 6)) {
    durations_.push_back(durations_.back() / 2);
  }
  generator_ = durations_.back() * a;
  for (std::size_t i = 0; i < size * size; ++i) {
    if (const double value = generator_.entries()[i]; value != 0) entries_.push_back({i / size, i % size, value});
  }
  levels_ = has_fast_coupling(a, span)
                ? climb(wide_generator(mode, layout, durations_.back()), terms, durations_.size() - 1)
                : climb(generator_, terms, durations_.size() - 1);
  for (const Matrix& level : levels_) profiles_.emplace_back(level);
}

std::size_t Flow::expand(Row from, double time, Matrix& series) const {
  const double share = time / durations_.back();
  const std::size_t size = from.size();
  double* const first = series.entries().data();
  std::ranges::fill(series.entries(), 0.0);
  std::ranges::copy(from, first);
  for (std::size_t k = 1; k <= terms; ++k) {
    const double weight = share / static_cast<double>(k);
    const double* const last = first + (k - 1) * size;
    double* const term = first + k * size;
    for (const Entry& entry : entries_) term[entry.row] += weight * entry.value * last[entry.column];
    bool matters = false;
    for (std::size_t i = 0; i < size && !matters; ++i) {
      matters = std::abs(term[i]) > 1e-17 * (std::abs(from[i]) + std::abs(first[size + i]));
    }
    if (!matters) return k;
  }
  return terms + 1;
}

void Flow::advance(double time, std::span<double> point) const {
  thread_local Vector next;
  thread_local Matrix series;
  next.resize(point.size());
  for (std::size_t j = 0; j < levels_.size(); ++j) {
    for (; time >= durations_[j]; time -= durations_[j]) {
      step(j, point, next);
      std::ranges::copy(next, point.begin());
    }
  }
  if (!(time > 0)) return;
  if (series.columns() != point.size()) series = Matrix(terms + 1, point.size());
  const std::size_t count = expand(point, time, series);
  for (std::size_t k = count; k-- > 1;) {
    for (std::size_t i = 0; i < point.size(); ++i) point[i] += series(k, i);
  }
}

Matrix Flow::transition(double time) const {
  Matrix change(generator_.rows(), generator_.rows());
  const auto add = [&](const Matrix& more) { change = more * change + more + change; };
  for (std::size_t j = 0; j < levels_.size(); ++j) {
    for (; time >= durations_[j]; time -= durations_[j]) add(levels_[j]);
  }
  if (time > 0) add(series_change((time / durations_.back()) * generator_, terms));
  return Matrix::identity(change.rows()) + change;
}

}  // namespace setspice::pwa
