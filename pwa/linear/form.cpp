#include "pwa/linear/form.hpp"

#include <algorithm>

namespace setspice::pwa {

Form::Form(std::vector<Term> terms) : terms_(std::move(terms)) {
  std::sort(terms_.begin(), terms_.end(), [](const Term& a, const Term& b) { return a.variable < b.variable; });
  std::size_t kept = 0;
  for (std::size_t i = 0; i < terms_.size();) {
    Term sum = terms_[i++];
    for (; i < terms_.size() && terms_[i].variable == sum.variable; ++i) sum.factor = sum.factor + terms_[i].factor;
    if (!sum.factor.is_zero()) terms_[kept++] = sum;
  }
  terms_.resize(kept);
}

Real Form::factor(Variable variable) const {
  const auto found = std::ranges::lower_bound(terms_, variable, {}, &Term::variable);
  return found != terms_.end() && found->variable == variable ? found->factor : Real{};
}

std::optional<Real> Form::ratio_to(const Form& other) const {
  if (is_zero()) return Real{};
  if (terms_.size() != other.terms_.size() || terms_.back().variable != other.terms_.back().variable) return {};
  const Real ratio = terms_.back().factor / other.terms_.back().factor;
  return *this == ratio * other ? std::optional(ratio) : std::nullopt;
}

Form operator+(const Form& a, const Form& b) {
  std::vector<Term> terms = a.terms_;
  terms.insert(terms.end(), b.terms_.begin(), b.terms_.end());
  return Form(std::move(terms));
}

Form operator*(const Real& factor, Form form) {
  if (factor.is_zero()) return {};
  for (Term& term : form.terms_) term.factor = factor * term.factor;
  return form;
}

}  // namespace setspice::pwa
