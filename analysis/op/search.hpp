#pragma once

#include "analysis/op/dc_network.hpp"
#include "analysis/runtime/budget.hpp"

namespace setspice::analysis {

struct DcSearch {
  std::vector<DcPoint> points;
  bool complete = false;
  std::size_t visited = 0;  ///< choices of segments, partial ones included
};

/// Every DC solution of a model without smooth laws, or the first `most`.
///
/// It chooses one selector's segment at a time. A branch is dropped when its guards and the convex hulls of the other
/// curves have no common point, which a linear program suggests and Farkas's certificate, in exact form, proves.
DcSearch search_segments(const DcNetwork& network, const Budget& budget, std::size_t most = 100'000,
                         std::size_t max_visits = ~std::size_t{0});

/// Calls `visit` with each choice of segments that the same search cannot rule out, whatever the smooth laws give.
/// False if that or a limit ends it early.
bool for_each_choice(const DcNetwork& network, const Budget& budget, std::size_t max_visits,
                     const std::function<bool(const pwa::Segments&)>& visit);

/// The DC solutions on one choice of segments, as functions of the open tolerances.
struct DcFamily {
  pwa::Segments segments;
  std::vector<pwa::Form> states;
  std::vector<pwa::Form> guards;  ///< each is <= 0 for the tolerances at which it exists
  bool is_isolated = true;
};

/// Every family that may exist where the forms of `box` are <= 0. Nothing if the budget ends first.
std::optional<std::vector<DcFamily>> search_families(const DcNetwork& network, const std::vector<pwa::Form>& box,
                                                     const Budget& budget);

}  // namespace setspice::analysis
