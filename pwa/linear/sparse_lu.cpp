#include "pwa/linear/sparse_lu.hpp"

#include <klu.h>

#include <algorithm>
#include <cmath>
#include <new>
#include <numeric>

namespace setspice::pwa {
namespace {

klu_common settings() {
  klu_common common;
  klu_defaults(&common);
  common.tol = 0.1;  // a diagonal pivot is preferred while it is this share of the largest
  return common;
}

int parity(const int* permutation, int size) {
  std::vector<int> order(permutation, permutation + size);
  int sign = 1;
  for (int i = 0; i < size; ++i) {
    for (; order[i] != i; sign = -sign) std::swap(order[i], order[order[i]]);
  }
  return sign;
}

}  // namespace

/// By compressed columns.
struct SparsePattern::Analysis {
  int size = 0;
  std::vector<int> starts;
  std::vector<int> rows;
  std::vector<std::size_t> places;  ///< of the entries
  klu_symbolic* symbolic = nullptr;

  Analysis() = default;
  Analysis(const Analysis&) = delete;
  Analysis& operator=(const Analysis&) = delete;
  ~Analysis() {
    klu_common common = settings();
    klu_free_symbolic(&symbolic, &common);
  }
};

SparsePattern::SparsePattern(std::size_t size, const std::vector<std::pair<std::size_t, std::size_t>>& entries)
    : analysis_(std::make_shared<Analysis>()) {
  Analysis& own = *analysis_;
  std::vector<std::size_t> order(entries.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return entries[i].second * size + entries[i].first; });
  own.size = static_cast<int>(size);
  own.starts.resize(size + 1);
  own.places.resize(entries.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    const auto& entry = entries[order[k]];
    if (k == 0 || entry != entries[order[k - 1]]) {
      own.rows.push_back(static_cast<int>(entry.first));
      ++own.starts[entry.second + 1];
    }
    own.places[order[k]] = own.rows.size() - 1;
  }
  std::partial_sum(own.starts.begin(), own.starts.end(), own.starts.begin());
  klu_common common = settings();
  own.symbolic = klu_analyze(own.size, own.starts.data(), own.rows.data(), &common);
  if (own.symbolic == nullptr) throw std::bad_alloc();
}

template <class Number>
struct SparseLu<Number>::Factors {
  static constexpr bool is_real = std::is_same_v<Number, double>;

  klu_common common = settings();
  klu_numeric* numeric = nullptr;
  std::vector<Number> values;
  double growth = 0;  ///< the reciprocal growth of the pivots when they were chosen

  static double* parts(Number* numbers) { return reinterpret_cast<double*>(numbers); }
  void release() { (is_real ? klu_free_numeric : klu_z_free_numeric)(&numeric, &common); }

  double pivot_growth(SparsePattern::Analysis& a) {
    (is_real ? klu_rgrowth : klu_z_rgrowth)(a.starts.data(), a.rows.data(), parts(values.data()), a.symbolic, numeric,
                                            &common);
    return common.rgrowth;
  }
};

template <class Number>
SparseLu<Number>::SparseLu(const SparsePattern& pattern)
    : analysis_(pattern.analysis_), factors_(std::make_unique<Factors>()) {}

template <class Number>
SparseLu<Number>::~SparseLu() {
  factors_->release();
}

template <class Number>
bool SparseLu<Number>::factor(std::span<const Number> values) {
  constexpr double tolerated_growth = 1e-2;
  SparsePattern::Analysis& a = *analysis_;
  Factors& f = *factors_;
  std::vector<Number> summed(a.rows.size());
  for (std::size_t i = 0; i < values.size(); ++i) summed[a.places[i]] += values[i];
  if (summed == f.values) return f.numeric != nullptr;
  if (f.numeric != nullptr && f.growth == 0) f.growth = f.pivot_growth(a);
  f.values = std::move(summed);
  double* const parts = Factors::parts(f.values.data());
  const bool is_finite =
      std::ranges::all_of(f.values, [](Number value) { return std::isfinite(std::real(value) + std::imag(value)); });
  if (f.numeric != nullptr && is_finite) {
    const auto refactor = Factors::is_real ? klu_refactor : klu_z_refactor;
    if (refactor(a.starts.data(), a.rows.data(), parts, a.symbolic, f.numeric, &f.common) != 0 &&
        f.common.status == KLU_OK &&
        std::ranges::count(static_cast<Number*>(f.numeric->Udiag), static_cast<Number*>(f.numeric->Udiag) + a.size,
                           Number{}) == 0 &&
        f.pivot_growth(a) > tolerated_growth * f.growth)
      return true;
  }
  f.release();
  f.growth = 0;
  if (!is_finite) return false;
  f.numeric =
      (Factors::is_real ? klu_factor : klu_z_factor)(a.starts.data(), a.rows.data(), parts, a.symbolic, &f.common);
  if (f.common.status == KLU_OUT_OF_MEMORY) throw std::bad_alloc();
  return f.numeric != nullptr;
}

template <class Number>
void SparseLu<Number>::solve(std::span<Number> columns) const {
  const int size = analysis_->size;
  if (columns.empty()) return;
  (Factors::is_real ? klu_solve : klu_z_solve)(analysis_->symbolic, factors_->numeric, size,
                                               static_cast<int>(columns.size() / size), Factors::parts(columns.data()),
                                               &factors_->common);
}

template <class Number>
int SparseLu<Number>::orientation() const {
  const int size = analysis_->size;
  int sign = parity(factors_->numeric->Pnum, size) * parity(analysis_->symbolic->Q, size);
  for (const Number pivot : std::span(static_cast<const Number*>(factors_->numeric->Udiag), size))
    sign *= std::real(pivot) < 0 ? -1 : 1;
  return sign;
}

template class SparseLu<double>;
template class SparseLu<Complex>;

}  // namespace setspice::pwa
