#include "pwa/linear/elimination.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <utility>

namespace setspice::pwa {
namespace {

struct Step {
  std::size_t row;
  Variable variable;
  int sign;
  Form value;  ///< in the variables that were not solved before
};

/// Forward elimination, shortest row first. Rows are trees, so that a node with many neighbours costs no square.
class Sweep {
 public:
  Sweep(const std::vector<Form>& equations, const VariableTest& is_unknown) : rows_(equations.size()) {
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      for (const auto& [variable, factor] : equations[r].terms()) {
        const bool unknown = variable != one && is_unknown(variable);
        (unknown ? rows_[r].unknown : rows_[r].known).emplace(variable, factor);
        if (unknown) users_[variable].push_back(r);
      }
      queue_.emplace(rows_[r].unknown.size(), r);
    }
  }

  std::vector<Step> run(Pivot rule, std::vector<Form>& constraints) {
    std::vector<Step> steps;
    while (!queue_.empty()) {
      const std::size_t r = queue_.extract(queue_.begin()).value().second;
      Row row = std::exchange(rows_[r], {});
      if (row.unknown.empty()) {
        if (!row.known.empty()) constraints.push_back(to_form(row));
        continue;
      }
      const Variable variable = rule == Pivot::last ? row.unknown.rbegin()->first : largest(row);
      const Real pivot = row.unknown.extract(variable).mapped();
      for (Entries* part : {&row.unknown, &row.known}) {
        for (auto& entry : *part) entry.second = -entry.second / pivot;
      }
      substitute(variable, row);
      steps.push_back({r, variable, pivot.sign(), to_form(row)});
    }
    return steps;
  }

 private:
  using Entries = std::map<Variable, Real>;
  struct Row {
    Entries unknown;
    Entries known;
  };

  static Form to_form(const Row& row) {
    std::vector<Term> terms;
    terms.reserve(row.known.size() + row.unknown.size());
    for (const Entries* part : {&row.known, &row.unknown}) {
      for (const auto& [variable, factor] : *part) terms.push_back({variable, factor});
    }
    return Form(std::move(terms));
  }

  /// Among nearly equal factors, the variable that the fewest rows use.
  Variable largest(const Row& row) {
    double top = 0;
    for (const auto& entry : row.unknown) top = std::max(top, std::abs(entry.second.value()));
    Variable best = one;
    for (const auto& [variable, factor] : row.unknown) {
      if (std::abs(factor.value()) < 0.9 * top) continue;
      if (best == one || users_[variable].size() < users_[best].size()) best = variable;
    }
    return best;
  }

  /// Whether the entry is new.
  static bool add(Entries& entries, Variable variable, const Real& amount) {
    const auto [entry, is_new] = entries.emplace(variable, amount);
    if (!is_new) entry->second = entry->second + amount;
    if (entry->second.is_zero()) entries.erase(entry);
    return is_new;
  }

  void substitute(Variable variable, const Row& value) {
    for (const std::size_t r : std::exchange(users_[variable], {})) {
      Row& row = rows_[r];
      if (!row.unknown.contains(variable)) continue;
      auto place = queue_.extract({row.unknown.size(), r});
      const Real weight = row.unknown.extract(variable).mapped();
      for (const auto& [other, factor] : value.known) add(row.known, other, weight * factor);
      for (const auto& [other, factor] : value.unknown) {
        if (add(row.unknown, other, weight * factor)) users_[other].push_back(r);
      }
      place.value().first = row.unknown.size();
      queue_.insert(std::move(place));
    }
  }

  std::vector<Row> rows_;
  std::unordered_map<Variable, std::vector<std::size_t>> users_;
  std::set<std::pair<std::size_t, std::size_t>> queue_;  ///< (unknowns, row)
};

/// The sign of the permutation that sorts the steps by `key`.
int parity(const std::vector<Step>& steps, std::size_t Step::*key) {
  std::vector<std::size_t> order(steps.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return steps[i].*key; });
  int sign = 1;
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (; order[i] != i; sign = -sign) std::swap(order[i], order[order[i]]);
  }
  return sign;
}

}  // namespace

Elimination::Elimination(const std::vector<Form>& equations, const VariableTest& is_unknown, Pivot rule) {
  const std::vector<Step> steps = Sweep(equations, is_unknown).run(rule, constraints_);
  orientation_ = parity(steps, &Step::row) * parity(steps, &Step::variable);
  solutions_.reserve(steps.size());
  for (std::size_t i = steps.size(); i-- > 0;) {
    solutions_.emplace(steps[i].variable, reduce(steps[i].value));
    orientation_ *= steps[i].sign;
  }
}

Form Elimination::reduce(const Form& form) const {
  std::vector<Term> terms;
  for (const Term& term : form.terms()) {
    const auto solution = solutions_.find(term.variable);
    if (solution == solutions_.end()) {
      terms.push_back(term);
      continue;
    }
    for (const Term& inner : solution->second.terms()) terms.push_back({inner.variable, term.factor * inner.factor});
  }
  return Form(std::move(terms));
}

std::vector<Form> Elimination::reduce(std::vector<Form> forms) const {
  for (Form& form : forms) form = reduce(form);
  return forms;
}

bool mentions(const Form& form, const VariableTest& test) {
  return std::ranges::any_of(form.terms(), [&](const Term& term) { return test(term.variable); });
}

}  // namespace setspice::pwa
