#include "analysis/ac/pencil.hpp"

#include <algorithm>
#include <utility>

namespace setspice::analysis {
namespace {

using pwa::Complex;
using Term = std::pair<std::size_t, Complex>;

void add(std::vector<Term>& row, std::size_t variable, Complex value) {
  const auto found = std::ranges::find(row, variable, &Term::first);
  if (found == row.end()) return void(row.emplace_back(variable, value));
  found->second += value;
}

Complex at(double frequency, Complex entry) { return {entry.real(), frequency * entry.imag()}; }

}  // namespace

Pencil::Pencil(const Entries& entries, const std::vector<Complex>& values, std::vector<Complex> right)
    : rows_(right.size()), right_(std::move(right)) {
  const std::size_t n = rows_.size();
  std::vector<std::vector<std::size_t>> users(n);
  for (std::size_t e = 0; e < entries.size(); ++e) {
    if (values[e] == 0.0) continue;
    rows_[entries[e].first].emplace_back(entries[e].second, values[e]);
    users[entries[e].second].push_back(entries[e].first);
  }
  std::vector<bool> is_defined(n);
  for (std::size_t r = n; r-- > 0;) {  // the states' rows are last, and go first
    if (!substitute(r, users)) kept_rows_.push_back(r);
  }
  for (const auto& definition : defined_) is_defined[definition.first] = true;
  std::vector<std::size_t> places(n);
  for (std::size_t v = 0; v < n; ++v) {
    places[v] = kept_variables_.size();
    if (!is_defined[v]) kept_variables_.push_back(v);
  }
  Entries kept;
  std::ranges::reverse(kept_rows_);
  for (std::size_t k = 0; k < kept_rows_.size(); ++k) {
    for (const auto& [variable, value] : rows_[kept_rows_[k]]) {
      kept.emplace_back(k, places[variable]);
      values_.push_back(value);
    }
  }
  if (!kept.empty()) lu_ = std::make_unique<pwa::SparseLu<Complex>>(pwa::SparsePattern(kept_rows_.size(), kept));
}

/// The variable must have the factor 1 or -1, so that nothing is lost, and no product of two C may come of it.
bool Pencil::substitute(std::size_t row, std::vector<std::vector<std::size_t>>& users) {
  constexpr std::size_t most_terms = 3;
  constexpr std::size_t most_users = 4;
  Row& own = rows_[row];
  if (own.size() > most_terms || right_[row] != 0.0) return false;
  const auto has_c = [](const Term& term) { return term.second.imag() != 0; };
  const bool is_reactive = std::ranges::any_of(own, has_c);
  const auto suits = [&](const Term& term) {
    const auto is_reactive_in = [&](std::size_t r) {
      return std::ranges::any_of(rows_[r],
                                 [&](const Term& other) { return other.first == term.first && has_c(other); });
    };
    return (term.second == 1.0 || term.second == -1.0) && users[term.first].size() <= most_users &&
           std::ranges::count(own, term.first, &Term::first) == 1 &&
           (!is_reactive || std::ranges::none_of(users[term.first], is_reactive_in));
  };
  auto pivot = own.end();
  for (auto term = own.begin(); term != own.end(); ++term) {
    if (suits(*term) && (pivot == own.end() || term->first > pivot->first)) pivot = term;
  }
  if (pivot == own.end()) return false;
  const auto [variable, sign] = *pivot;
  own.erase(pivot);
  for (Term& term : own) {
    term.second *= -sign.real();
    std::erase(users[term.first], row);
  }
  for (const std::size_t r : std::exchange(users[variable], {})) {
    for (auto use = rows_[r].end();
         r != row && (use = std::ranges::find(rows_[r], variable, &Term::first)) != rows_[r].end();) {
      const Complex factor = use->second;
      rows_[r].erase(use);
      for (const auto& [other, value] : own) {
        add(rows_[r], other, factor * value);
        if (std::ranges::count(users[other], r) == 0) users[other].push_back(r);
      }
    }
  }
  defined_.emplace_back(variable, row);
  return true;
}

bool Pencil::solve(double frequency, std::vector<Complex>& solution) {
  work_.resize(values_.size());
  std::ranges::transform(values_, work_.begin(), [frequency](Complex value) { return at(frequency, value); });
  if (!lu_ || !lu_->factor(work_)) return false;
  work_.clear();
  for (const std::size_t r : kept_rows_) work_.push_back(right_[r]);
  lu_->solve(work_);
  solution.resize(rows_.size());
  for (std::size_t k = 0; k < work_.size(); ++k) solution[kept_variables_[k]] = work_[k];
  for (std::size_t d = defined_.size(); d-- > 0;) {
    Complex sum;
    for (const auto& [variable, value] : rows_[defined_[d].second]) sum += at(frequency, value) * solution[variable];
    solution[defined_[d].first] = sum;
  }
  return true;
}

}  // namespace setspice::analysis
