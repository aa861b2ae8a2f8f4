#include "analysis/reach/residual/phase_feedback.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

constexpr double greatest_deviation = 0.6;
/// So many powers of time keep their directions, as do the linear terms in the unknowns.
constexpr std::size_t directed_powers = 2;

}  // namespace

std::optional<PhaseFeedback> phase_feedback(const Step& step, Interval part, const ModalBasis& basis) {
  const std::size_t n = basis.inverse.real.rows();
  const std::size_t directed = directed_powers + step.time.monomials->unknowns();
  const TimeMap to_part = to_powers(part);
  PhaseFeedback feedback{Vector(n), Vector(n), Matrix(directed + n, n)};
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t term = 0; term < step.point[i].terms.size(); ++term) {
      const auto powers = mapped(to_part, derivative(step.point[i].terms[term]));
      for (std::size_t k = 0; k < powers.size(); ++k) {
        const double rate = 2 / step.length * powers[k];
        if (term == 0 && k <= directed_powers) {
          (k == 0 ? feedback.rates[i] : feedback.deviations(k - 1, i)) = rate;
        } else if (k == 0 && directed_powers + term <= directed) {
          feedback.deviations(directed_powers + term - 1, i) = rate;
        } else {
          feedback.deviations(directed + i, i) += std::abs(rate);
        }
      }
    }
  }
  for (const Matrix* inverse : {&basis.inverse.real, &basis.inverse.imag})
    add_scaled(feedback.row, 1, inverse->transposed() * (*inverse * feedback.rates));
  feedback.row = scaled(1 / dot(feedback.row, feedback.rates), feedback.row);
  return sum_norm(feedback.deviations * feedback.row) < greatest_deviation ? std::optional(std::move(feedback))
                                                                           : std::nullopt;
}

}  // namespace setspice::analysis
