#include "analysis/reach/residual/variations.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

Variations::Variations(const BoxContext& context, const ComplexMatrix& directions)
    : context_(&context), no_inputs_(context.form->channels().size() + context.form->laws().size()) {
  for (std::size_t j = 0; j < directions.real.rows(); ++j)
    sets_.emplace_back(context).add(directions.real.row(j), directions.imag.row(j));
}

void Variations::advance(const Step& step, const std::vector<ObservedErrors>& parts) {
  const Vector none(context_->sizes.size());
  const auto n = static_cast<double>(none.size());
  const double stretch = context_->monomials->range(step.stretch).magnitude();
  for (const ObservedErrors& own : parts) {
    if (!(is_bounded_ = is_bounded_ && own.tangents)) return;
    for (ErrorSet& variation : sets_) {
      variation.use(own.tangents);
      variation.advance({step.length * own.part.radius(), stretch, no_inputs_, none, none, none});
      work_ += 4000 + n * n * (150 + n);
    }
  }
}

bool Variations::drift(ErrorSet& variation, const Step& step, const EventWindow& window, std::size_t side) const {
  constexpr int most_tries = 8;
  constexpr double inflation = 1.5;
  if (!window.tangents[side]) return false;
  variation.use(window.tangents[side]);
  Vector travels(context_->sizes.size());
  for (int tries = 0; tries < most_tries; ++tries) {
    ErrorSet near = variation;
    near.add_box(travels);
    const Vector rates = near.bounds(no_inputs_).rows;
    const Vector needed = scaled(window.reach, Row(rates).last(step.part->rates.rows()));
    if (std::ranges::equal(needed, travels, std::less_equal<>())) {
      variation.add_box(needed);
      return true;
    }
    travels = scaled(inflation, needed);
  }
  return false;
}

/// A trajectory goes to its own crossing in the old mode, takes the saltation there, and comes back in the new one.
void Variations::cross(const Step& before, const Step& after, const EventWindow& window) {
  const Row guard = before.part->mode->guards.row(before.crossing->index);
  for (ErrorSet& variation : sets_) {
    if (!(is_bounded_ = is_bounded_ && drift(variation, before, window, 0))) return;
    const double reach = variation.reach(guard);
    Vector direction;
    Vector radii;
    for (const Interval& ratio : window.saltation) {
      direction.push_back(ratio.centre());
      radii.push_back(ratio.radius() * reach);
    }
    variation.shear(direction, guard);
    variation.add_box(radii);
    is_bounded_ = drift(variation, after, window, 1);
  }
}

std::optional<Matrix> Variations::reach(const ComplexMatrix& probes) const {
  Matrix result(probes.real.rows(), sets_.size());
  for (std::size_t i = 0; i < result.rows(); ++i) {
    for (std::size_t j = 0; j < sets_.size(); ++j)
      result(i, j) = sets_[j].reach(probes.real.row(i), probes.imag.row(i));
  }
  return is_bounded_ && is_finite(result.entries()) ? std::optional(result) : std::nullopt;
}

}  // namespace setspice::analysis
