#pragma once

#include <functional>

#include "pwa/taylor/taylor_model.hpp"

namespace setspice::pwa {

/// Laws p = f(a) in a loop a = open + D p with no state in it. They are written as p = J a + v, with a small v.
///
/// If a guess of v, with its remainder, gives a v within itself, it holds a solution (Brouwer), and a trajectory that
/// is on that solution cannot leave it.
class LawLoop {
 public:
  /// The v of the k-th law, given all arguments and the guesses that they were made with.
  using Residual =
      std::function<TaylorModel(std::size_t k, const TaylorModels& arguments, const TaylorModels& guesses)>;

  LawLoop(const Matrix& D, Matrix J, const TaylorModels& open);

  const Matrix& slopes() const { return J_; }
  /// The change of the arguments for a change of v.
  const Matrix& response() const { return response_; }

  /// Encloses v, from a first guess. With `is_direct`, the residuals do not depend on the guesses.
  std::optional<TaylorModels> solve(TaylorModels guesses, const Residual& residual, const NoiseSymbols& symbols,
                                    bool is_direct) const;
  /// The greatest share of an output's variation that is remainder.
  double roughness(const TaylorModels& residuals) const;
  TaylorModels outputs(const TaylorModels& residuals, NoiseSymbols& symbols) const;

 private:
  Matrix J_;
  Matrix gain_;  ///< p = linear + gain v
  Matrix response_;
  TaylorModels linear_;
  TaylorModels base_;  ///< a = base + response v
};

/// One round in the search for an enclosure that maps into itself. True if `found` lies within `guess`, whose
/// polynomial has at most this many columns. Otherwise `margin` is what the next guess should add to `found`.
bool fits_within(const TaylorModel& found, const TaylorModel& guess, std::size_t columns, double& margin);

}  // namespace setspice::pwa
