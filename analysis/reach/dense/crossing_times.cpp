#include "analysis/reach/dense/crossing_times.hpp"

namespace setspice::analysis {

using namespace pwa;

Interval crossing_times(const BoundsRequest& bounds_request, const BoundsTable& bounds_table, Edge edge,
                        std::size_t count) {
  Interval possible = Interval::none();
  std::vector<Interval> certain;
  int side = 0;
  double since = 0;  // the last time at which all were on that side
  for (std::size_t slot = 0; slot < bounds_table.slots(); ++slot) {
    const Interval& range = bounds_table(slot, 0).range;
    if (range.is_empty()) continue;
    if (range.contains(0)) {
      possible.include({bounds_request.start_of(slot), bounds_request.end_of(slot)});
      continue;
    }
    const int own = range.low > 0 ? 1 : -1;
    if (side == -own) possible.include({since, bounds_request.start_of(slot)});
    if (side == -own && edge != (own > 0 ? Edge::fall : Edge::rise))
      certain.push_back({since, bounds_request.start_of(slot)});
    side = own;
    since = bounds_request.end_of(slot);
  }
  if (certain.size() < std::max<std::size_t>(count, 1)) return Interval::all();
  return count == 0 ? Interval{certain.back().low, possible.high} : Interval{possible.low, certain[count - 1].high};
}

}  // namespace setspice::analysis
