#include "analysis/op/interval_search.hpp"

#include <algorithm>
#include <array>

#include "analysis/op/newton.hpp"
#include "analysis/op/port_equations.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

/// In about nanoseconds, but the same on every machine.
constexpr double most_work = 2e10;
constexpr std::size_t most_choices = 2000;

bool is_tiny(const Interval& range) { return range.width() <= 1e-10 * range.magnitude() + 1e-13; }

std::array<Box, 2> halves_of(const Box& box, std::size_t axis) {
  constexpr double off_centre = 0.493;  // so that a round number is on no face
  std::array halves{box, box};
  halves[0][axis].low = halves[1][axis].high = point_within(box[axis], off_centre);
  return halves;
}

/// Cuts the widest argument or the widest output, whichever lets the equations narrow the halves more (strong
/// branching). One output that many laws share, such as their common current, may settle them all. False if neither
/// gains enough, and the tests with matrices are due.
bool split_by_rows(const PortEquations& equations, Box& box, std::vector<Box>& open, double& work) {
  constexpr double worthwhile = 0.8;
  constexpr double narrow = 0.05;  // the mean spread of the arguments, below which their tangents serve
  const auto contract = [&](Box& own) {
    work += equations.cost_of_rows();
    return equations.contract_by_rows(own);
  };
  if (!contract(box)) return true;
  double least = worthwhile * equations.spread(box);
  if (least < narrow * static_cast<double>(equations.arguments())) return false;
  std::optional<std::vector<Box>> best;
  for (const std::size_t axis : equations.widest(box)) {
    std::vector<Box> kept;
    double spread = 0;
    for (Box& half : halves_of(box, axis)) {
      if (contract(half)) spread += equations.spread(kept.emplace_back(std::move(half))) / 2;
    }
    if (spread < least) std::tie(least, best) = std::pair(spread, std::move(kept));
  }
  if (best) std::ranges::move(*best, std::back_inserter(open));
  return best.has_value();
}

/// Splits boxes until each is empty, or `is_settled` says that it needs no more. False if one cannot be split further.
template <class Settle>
bool split_all(const PortEquations& equations, double& work, const Budget& budget, const Settle& is_settled) {
  const auto whole = equations.whole_box(true);
  std::vector<Box> open;
  if (whole) open.push_back(*whole);
  bool is_complete = true;
  while (!open.empty()) {
    if (work > most_work || budget.is_spent()) return false;
    Box box = std::move(open.back());
    open.pop_back();
    if (equations.is_large() && split_by_rows(equations, box, open, work)) continue;
    work += equations.cost();
    if (!equations.contract(box) || is_settled(box) || equations.is_excluded(box)) continue;
    if (std::ranges::all_of(equations.deciding_arguments(box), is_tiny)) {
      is_complete = false;
      continue;
    }
    for (Box& half : halves_of(box, equations.axis_to_split(box))) open.push_back(std::move(half));
  }
  return is_complete;
}

/// The solutions of the equations of one choice of segments.
class RootFinder {
 public:
  RootFinder(const DcNetwork& network, const Segments& segments, const Budget& budget, DcSearch& found)
      : network_(network), segments_(segments), equations_(network, segments), budget_(budget), found_(found) {}

  bool run(double& work) {
    return split_all(equations_, work, budget_, [this](const Box& box) {
      ++found_.visited;
      return has_only_known_root(box) || (finds_root(box) && has_only_known_root(box));
    });
  }

 private:
  bool has_only_known_root(const Box& box) const {
    return std::ranges::any_of(roots_, [&](const Box& root) {
      Box both = box;
      for (std::size_t j = 0; j < equations_.arguments(); ++j) {
        const Interval near = box[j].widened(box[j].width() + root[j].width() + 1e-9 * box[j].magnitude() + 1e-12);
        if (!near.contains(root[j].centre())) return false;
        both[j].include(root[j]);
      }
      return equations_.is_regular(both);
    });
  }

  /// Newton's method is tried once the box is small enough for it to be sure to converge, or cannot become so.
  bool finds_root(const Box& box) {
    constexpr double small = 1e-3;
    const Box arguments = equations_.deciding_arguments(box);
    const auto is_small = [](const Interval& range) { return range.width() <= small * (range.magnitude() + small); };
    if (!std::ranges::all_of(arguments, is_small) ||
        (!equations_.is_regular(box) && !std::ranges::all_of(arguments, is_tiny)))
      return false;
    Vector centre;
    for (const Interval& range : std::span(box).first(equations_.arguments())) centre.push_back(range.centre());
    auto point = solve_on(network_, segments_, centre, budget_);
    if (!point) return false;
    const auto root = equations_.verify(*point);
    if (root) roots_.push_back(*root);
    if (keeps_guards(*point, root.value_or(equations_.box_at(*point)))) found_.points.push_back(*std::move(point));
    return root.has_value();
  }

  bool keeps_guards(const DcPoint& point, const Box& root) const {
    const Interval* excess = equations_.guards(root).data();
    for (std::size_t s = 0; s < segments_.size(); ++s) {
      const Selector& selector = network_.model().selectors[s];
      for (const Guard& guard : selector.segments[segments_[s]].guards) {
        if ((excess++)->low > 0 || (selector.jumps && breaks(point(guard.excess), guard, selector))) return false;
      }
    }
    return true;
  }

  const DcNetwork& network_;
  const Segments& segments_;
  PortEquations equations_;
  const Budget& budget_;
  DcSearch& found_;
  std::vector<Box> roots_;
};

}  // namespace

DcSearch search_boxes(const DcNetwork& network, const Budget& budget) {
  DcSearch found{.complete = true};
  double work = 0;
  const bool has_tried_all = for_each_choice(network, budget, most_choices, [&](const Segments& segments) {
    found.complete = RootFinder(network, segments, budget, found).run(work) && found.complete;
    return work <= most_work;
  });
  found.complete = found.complete && has_tried_all;
  return found;
}

bool solutions_persist(const DcNetwork& network, const Budget& budget) {
  double work = 0.9 * most_work;  // a fold is never reached by splitting, so this gives up sooner
  return for_each_choice(network, budget, most_choices, [&](const Segments& segments) {
    const PortEquations equations(network, segments);
    return split_all(equations, work, budget, [&](const Box& box) {
      const auto is_bounded = [](const Interval& range) {
        return range.magnitude() < PortEquations::largest_signal / 2;
      };
      return std::ranges::all_of(equations.guards(box), [](const Interval& excess) { return excess.high < 0; }) &&
             std::ranges::all_of(box, is_bounded) && equations.is_regular(box);
    });
  });
}

}  // namespace setspice::analysis
