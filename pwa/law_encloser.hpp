#pragma once

#include "pwa/law_solver.hpp"
#include "pwa/taylor/taylor_model.hpp"

namespace setspice::pwa {

/// For each law of a model, its derivative by each argument.
using LawSlopes = std::vector<std::vector<Formula>>;
LawSlopes slopes_of(const Model& model);

/// What was learnt of the laws over a set of points.
struct LawValues {
  TaylorModels arguments;
  Matrix slopes;  ///< typical ones, as in a Tangent
  /// What must not be below 0 for a law to have a value, and may be.
  std::vector<std::pair<std::size_t, TaylorModel>> operands;
  std::optional<std::size_t> failed;  ///< the law that could not be enclosed
  std::size_t iterations = 0;         ///< over laws that load each other
};

/// Encloses the outputs p = f(C [x; w] + D p) of the smooth laws in one mode. The result is an outer bound, as Taylor
/// models.
class LawEncloser {
 public:
  /// All three must outlive it.
  LawEncloser(const System& system, const Mode& mode, const LawSlopes& slopes);

  /// Appends p to the Taylor models of [x; w], which have no remainders.
  LawValues complete(TaylorModels& point, NoiseSymbols& symbols);
  /// Sets the arguments from which the next search for the centre starts.
  void guess(Vector arguments) { solver_.guess(std::move(arguments)); }
  /// Appends dp/dt to the Taylor models of d/dt [x; w]. False if it has no bound.
  bool differentiate(const LawValues& values, TaylorModels& rates, NoiseSymbols& symbols) const;

  /// Whether a row of a point depends on one of the columns from `first` to `last`, be it through laws.
  bool depends(Row row, std::size_t first, std::size_t last) const;

 private:
  /// Laws that depend on each other, or a single one.
  struct Block {
    std::vector<std::size_t> laws;
    std::vector<std::size_t> arguments;
    Matrix feedback;  ///< D, from those laws to those arguments
    bool loops = false;
  };
  class FalsifierResult;

  void add_block(std::vector<std::size_t> laws);
  TaylorModels open_arguments(const Block& block, const TaylorModels& point) const;

  const System* system_;
  const Mode* mode_;
  const LawSlopes* slopes_;
  std::vector<std::size_t> first_argument_;
  std::vector<std::vector<bool>> causes_;  ///< for each law, the laws that bear on it
  std::vector<Block> blocks_;              ///< each depends on earlier ones only
  LawSolver solver_;
};

}  // namespace setspice::pwa
