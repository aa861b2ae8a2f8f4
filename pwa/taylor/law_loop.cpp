#include "pwa/taylor/law_loop.hpp"

namespace setspice::pwa {

LawLoop::LawLoop(const Matrix& D, Matrix J, const TaylorModels& open) : J_(std::move(J)) {
  const Matrix identity = Matrix::identity(J_.rows());
  const auto gain = max_norm(D.entries()) == 0 ? identity : pwa::solve(identity + -1 * (J_ * D), identity);
  if (!gain) return;
  gain_ = *gain;
  response_ = D * gain_;
  const Matrix direct = gain_ * J_;
  for (std::size_t k = 0; k < direct.rows(); ++k) linear_.push_back(combination(direct.row(k), open));
  for (std::size_t j = 0; j < open.size(); ++j) base_.push_back(open[j] + combination(D.row(j), linear_));
}

std::optional<TaylorModels> LawLoop::solve(TaylorModels guesses, const Residual& residual, const NoiseSymbols& symbols,
                                           bool is_direct) const {
  constexpr int most_rounds = 10;
  bool is_valid = is_direct;
  Vector margins(guesses.size());
  for (int round = 0; round < most_rounds && !linear_.empty(); ++round) {
    NoiseSymbols own = symbols;
    TaylorModels named;
    for (const TaylorModel& guess : guesses) named.push_back(own.named(guess));
    TaylorModels arguments = base_;
    for (std::size_t j = 0; j < arguments.size(); ++j) {
      for (std::size_t k = 0; k < named.size(); ++k) arguments[j].add(response_(j, k), named[k]);
    }
    TaylorModels found;
    bool fits = true;
    bool gains = false;
    for (std::size_t k = 0; k < guesses.size(); ++k) {
      TaylorModel& v = found.emplace_back(residual(k, arguments, named));
      if (!v.range().is_finite()) return {};
      v.fold(symbols.next());
      fits = fits_within(v, guesses[k], symbols.next(), margins[k]) && fits;
      gains = gains || (v.remainder() < guesses[k].remainder() / 4 && v.remainder() > 1e-4 * v.radius());
    }
    is_valid = is_valid || fits;
    if (is_valid && (!gains || round + 1 == most_rounds)) return found;
    for (std::size_t k = 0; !is_valid && round > 0 && k < found.size(); ++k)
      found[k].widen(margins[k] + 1e-15 * linear_[k].range().magnitude());
    guesses = std::move(found);
  }
  return {};
}

double LawLoop::roughness(const TaylorModels& residuals) const {
  double worst = 0;
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    const double own = std::abs(gain_(k, k));
    worst =
        std::max(worst, own * residuals[k].remainder() / (linear_[k].radius() + own * residuals[k].radius() + 1e-300));
  }
  return worst;
}

TaylorModels LawLoop::outputs(const TaylorModels& residuals, NoiseSymbols& symbols) const {
  TaylorModels result = linear_;
  for (std::size_t j = 0; j < residuals.size(); ++j) {
    const TaylorModel named = symbols.named(residuals[j]);
    for (std::size_t k = 0; k < result.size(); ++k) result[k].add(gain_(k, j), named);
  }
  return result;
}

bool fits_within(const TaylorModel& found, const TaylorModel& guess, std::size_t columns, double& margin) {
  const double distance = (found - guess.polynomial(columns)).range().magnitude();
  margin = 0.4 * distance + 1e-15 * std::abs(found.centre());
  return distance <= guess.remainder();
}

}  // namespace setspice::pwa
