#include "analysis/escape/semidefinite.hpp"

#include <dsdp/dsdp5.h>

#include <algorithm>
#include <deque>
#include <memory>
#include <mutex>

namespace setspice::analysis {
namespace {

using namespace pwa;

std::size_t size_of(const Pencil& pencil) { return pencil.terms.begin()->second.rows(); }

/// D M D, with the diagonal D that would make that of `sizes` 1.
Matrix equilibrated(Matrix matrix, const Matrix& sizes) {
  const auto unit = [&](std::size_t i) { return sizes(i, i) > 0 ? std::sqrt(sizes(i, i)) : 1; };
  for (std::size_t i = 0; i < matrix.rows(); ++i) {
    for (std::size_t j = 0; j < matrix.rows(); ++j) matrix(i, j) /= unit(i) * unit(j);
  }
  return matrix;
}

/// What the rounding error of pencil.at(y) is proportional to.
Matrix magnitudes(const Pencil& pencil, Vector y) {
  for (double& value : y) value = std::abs(value);
  return pencil.mapped(&Matrix::absolute).at(y);
}

bool is_met(const Pencil& demand, const Vector& y) {
  constexpr double rounding = 1e-14;
  const Matrix sizes = magnitudes(demand, y);
  const Matrix errors = rounding * equilibrated(sizes, sizes);
  Matrix value = equilibrated(demand.at(y), sizes);
  for (std::size_t i = 0; i < value.rows(); ++i) value(i, i) -= sum_norm(errors.row(i));
  return is_positive_definite(value);
}

/// DSDP wants C - sum y_k A_k to be definite, and keeps pointers to these entries.
struct Entries {
  std::vector<int> places;
  Vector values;

  int size() const { return static_cast<int>(values.size()); }
  void add(std::size_t unknown, std::size_t place, double value) {
    if (value == 0) return;
    places.push_back(static_cast<int>(place));
    values.push_back(unknown == 0 ? value : -value);
  }
};

class Solver {
 public:
  Solver(std::size_t unknowns, const std::vector<Pencil>& demands) : unknowns_(unknowns) {
    DSDP solver = nullptr;
    check(DSDPCreate(static_cast<int>(unknowns), &solver));
    solver_.reset(solver);
    if (has_failed_) return;
    std::vector<Pencil> matrices;
    std::vector<Pencil> numbers;
    for (const Pencil& demand : demands) {
      const Matrix sizes = magnitudes(demand, Vector(1 + unknowns, 1.0));
      (size_of(demand) > 1 ? matrices : numbers).push_back(demand.mapped([&](const Matrix& term) {
        return equilibrated(term, sizes);
      }));
    }
    if (!matrices.empty()) add_matrices(matrices);
    if (!numbers.empty()) add_numbers(numbers);
  }

  /// `gap` is the relative duality gap to stop at.
  std::optional<Vector> minimise(std::size_t unknown, double gap) {
    constexpr double largest_unknown = 1e9;
    if (has_failed_) return {};
    check(DSDPSetDualObjective(solver_.get(), static_cast<int>(unknown), -1));
    check(DSDPSetYBounds(solver_.get(), -largest_unknown, largest_unknown));
    check(DSDPSetPenaltyParameter(solver_.get(), 1e3 * largest_unknown));
    check(DSDPSetGapTolerance(solver_.get(), gap));
    check(DSDPSetMaxIts(solver_.get(), 200));
    check(DSDPSetup(solver_.get()));
    if (!has_failed_) check(DSDPSolve(solver_.get()));
    Vector y(1 + unknowns_, 1.0);
    if (!has_failed_) check(DSDPGetY(solver_.get(), &y[1], static_cast<int>(unknowns_)));
    return has_failed_ ? std::nullopt : std::optional(std::move(y));
  }

 private:
  void check(int status) { has_failed_ = has_failed_ || status != 0; }

  void add_matrices(const std::vector<Pencil>& demands) {
    SDPCone cone = nullptr;
    check(DSDPCreateSDPCone(solver_.get(), static_cast<int>(demands.size()), &cone));
    for (std::size_t block = 0; block < demands.size() && !has_failed_; ++block) {
      const std::size_t size = size_of(demands[block]);
      check(SDPConeSetBlockSize(cone, static_cast<int>(block), static_cast<int>(size)));
      for (const auto& [unknown, term] : demands[block].terms) {
        Entries& lower = entries_.emplace_back();
        for (std::size_t i = 0; i < size; ++i) {
          for (std::size_t j = 0; j <= i; ++j) lower.add(unknown, i * (i + 1) / 2 + j, term(i, j));
        }
        if (lower.size() == 0) continue;
        check(SDPConeSetASparseVecMat(cone, static_cast<int>(block), static_cast<int>(unknown), static_cast<int>(size),
                                      1, 0, lower.places.data(), lower.values.data(), lower.size()));
      }
    }
  }

  void add_numbers(const std::vector<Pencil>& demands) {
    Entries& columns = entries_.emplace_back();
    for (std::size_t unknown = 0; unknown <= unknowns_; ++unknown) {
      for (std::size_t row = 0; row < demands.size(); ++row) {
        const auto term = demands[row].terms.find(unknown);
        if (term != demands[row].terms.end()) columns.add(unknown, row, term->second(0, 0));
      }
      column_starts_.push_back(columns.size());
    }
    LPCone cone = nullptr;
    check(DSDPCreateLPCone(solver_.get(), &cone));
    if (has_failed_) return;
    check(LPConeSetData(cone, static_cast<int>(demands.size()), column_starts_.data(), columns.places.data(),
                        columns.values.data()));
  }

  std::size_t unknowns_;
  std::deque<Entries> entries_;
  std::vector<int> column_starts_{0};
  std::unique_ptr<DSDP_C, int (*)(DSDP)> solver_{nullptr, DSDPDestroy};
  bool has_failed_ = false;
};

}  // namespace

Matrix Pencil::at(Row y) const {
  Matrix sum(size_of(*this), size_of(*this));
  for (const auto& [unknown, term] : terms) sum = std::move(sum) + y[unknown] * term;
  return sum;
}

Pencil Pencil::mapped(const std::function<Matrix(const Matrix&)>& map) const {
  Pencil image;
  for (const auto& [unknown, term] : terms) image.terms.emplace(unknown, map(term));
  return image;
}

Pencil operator+(Pencil a, const Pencil& b) {
  for (const auto& [unknown, term] : b.terms) {
    const auto [own, is_new] = a.terms.emplace(unknown, term);
    if (!is_new) own->second = own->second + term;
  }
  return a;
}

Pencil operator*(double factor, const Pencil& a) {
  return a.mapped([factor](const Matrix& term) { return factor * term; });
}

Pencil operator-(const Pencil& a, const Pencil& b) { return a + -1 * b; }

Pencil SemidefiniteProgram::add_matrix(std::size_t size) {
  Pencil pencil;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      Matrix& term = pencil.terms[add_unknown()] = Matrix(size, size);
      term(i, j) = term(j, i) = 1;
    }
  }
  return pencil;
}

Pencil SemidefiniteProgram::add_multiple(const Matrix& matrix) {
  const std::size_t factor = add_unknown();
  require_positive_definite({{{factor, Matrix::identity(1)}}});
  return {{{factor, matrix}}};
}

std::optional<Vector> SemidefiniteProgram::minimise(std::size_t unknown) const {
  static std::mutex mutex;  // DSDP has global timers
  const std::scoped_lock lock(mutex);
  // Nearer the optimum, the demands are met more narrowly.
  for (const double gap : {1e-4, 1e-1}) {
    auto y = Solver(unknowns_, demands_).minimise(unknown, gap);
    if (y && std::ranges::all_of(demands_, [&](const Pencil& demand) { return is_met(demand, *y); })) return y;
  }
  return {};
}

}  // namespace setspice::analysis
