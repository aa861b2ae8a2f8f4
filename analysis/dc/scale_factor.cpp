#include "analysis/dc/scale_factor.hpp"

#include <algorithm>

namespace setspice::analysis {

using namespace pwa;

/// The affine forms have a term only for each of the few parameters of this law.
ScaleFactor::ScaleFactor(const SparseEquations& equations, const CompiledLaw& law, const Box& box, bool with_slopes) {
  std::vector<AffineForm> slots;
  Vector centre;
  for (const std::size_t i : law.settings) {
    Vector own;
    centre.push_back(0);
    for (const auto& [variable, factor] : law.arguments[i].terms()) {
      const auto j = equations.parameter_of(variable);
      centre.back() += factor * (j ? box[*j].centre() : 1);
      if (!j || box[*j].width() == 0) continue;
      const auto place = static_cast<std::size_t>(std::ranges::find(terms, *j, &std::pair<std::size_t, double>::first) -
                                                  terms.begin());
      if (place == terms.size()) terms.emplace_back(*j, 0);
      own.resize(terms.size());
      own[place] = factor * box[*j].radius();
    }
    slots.push_back(AffineForm::of(centre.back(), std::move(own)));
  }
  law.program.run(centre, terms.empty() ? law.with_port_slopes : law.program.size());
  value = centre[law.value];
  range = {value, value};
  if (terms.empty()) return;
  for (const std::size_t i : law.settings) {
    for (std::size_t t = 0; t < terms.size(); ++t) terms[t].second += centre[law.slopes[i]] * slots[i].term(t);
  }
  law.program.run(slots, with_slopes ? law.program.size() : law.with_port_slopes);
  const AffineForm& factor = slots[law.value];
  range = factor.range();
  rest = Interval::around(factor.centre - value, factor.remainder);
  for (std::size_t t = 0; t < terms.size(); ++t) rest = rest.widened(std::abs(factor.term(t) - terms[t].second));
  for (std::size_t i = 0; with_slopes && i < law.settings.size(); ++i)
    slopes.push_back(law.compares ? Interval::all() : slots[law.slopes[i]].range());
}

}  // namespace setspice::analysis
