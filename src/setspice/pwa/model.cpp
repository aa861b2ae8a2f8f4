#include "setspice/pwa/model.hpp"

#include <random>

namespace setspice::pwa {

std::vector<Form> Model::fixed_equations() const {
  std::vector<Form> result = equations;
  for (const Hold& hold : holds) result.push_back(Form::of(hold.release));
  return result;
}

Segments Model::default_segments() const {
  Segments result;
  for (const Selector& selector : selectors) result.push_back(selector.start.value_or(0));
  return result;
}

std::vector<Form> generic_equations(const Selector& selector, std::size_t seed) {
  std::minstd_rand random(seed + 12345);
  std::vector<Form> blend(selector.segments.front().equations.size());
  for (const Segment& segment : selector.segments) {
    if (segment.slides()) continue;
    const double weight = 1 + static_cast<double>(random()) / std::minstd_rand::modulus;
    for (std::size_t r = 0; r < blend.size(); ++r) blend[r] += weight * segment.equations[r];
  }
  return blend;
}

}  // namespace setspice::pwa
