#include "analysis/attract/invariant_family.hpp"

#include "analysis/attract/admissible_set.hpp"
#include "analysis/attract/lyapunov_ellipsoid.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/sets/box.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t most_halvings = 6;
constexpr double most_work = 3e9;
/// Ellipsoids are sought for so many states. A box of tolerances is halved, up to so often, while its own is less than
/// this share as wide as that of its middle.
constexpr std::size_t most_states_for_ellipsoids = 5;
constexpr std::size_t most_halvings_for_ellipsoids = 3;
constexpr double least_ellipsoid_share = 0.75;

/// The greatest distance of the states from an ellipsoid's centre, in its own norm, or with a sign of -1 the least.
double reach_in(const Ellipsoid& ellipsoid, const EnclosedStates& states, double sign) {
  double square = 0;
  for (std::size_t r = 0; r < ellipsoid.rows.rows() && square <= 1; ++r) {
    const double high = states.highest(ellipsoid.rows.row(r)) - ellipsoid.centre[r];
    const double low = -states.highest(scaled(-1, ellipsoid.rows.row(r))) - ellipsoid.centre[r];
    square += std::pow(sign > 0 ? std::max(high, -low) : std::max({low, -high, 0.0}), 2);
  }
  return std::sqrt(square);
}

/// Of the first states, over all starts.
Box box_around(const std::vector<Start>& starts, std::size_t count) {
  Box box(count, Interval::none());
  for (const Start& start : starts) {
    for (std::size_t i = 0; i < count; ++i) box[i].include(start.set.range_of(i));
  }
  return box;
}

}  // namespace

class InvariantFamily::Builder {
 public:
  Builder(InvariantFamily& invariant_family, const PartitionedProblem& partitioned,
          std::vector<Equilibrium>& equilibria, std::size_t own)
      : invariant_family_(invariant_family),
        partitioned_(partitioned),
        setting_(partitioned.setting()),
        equilibria_(equilibria),
        own_(equilibria[own]),
        mode_cache_(setting_),
        starts_(box_around(partitioned.problem().starts, setting_.first_input)),
        whole_(starts_.begin() + static_cast<std::ptrdiff_t>(setting_.states), starts_.end()) {}

  void add_invariant_sets() {
    if (setting_.model().laws.empty() && whole_.empty()) add_admissible_sets();
    if (invariant_family_.tolerance_boxes_.empty() && own_.solution.judgement.stability != Stability::unstable)
      add_tolerance_boxes(whole_, 0);
    if (const auto near = neighbourhood(whole_); near && !invariant_family_.is_empty()) {
      for (const std::complex<double> s : eigenvalues(near->jacobian()))
        invariant_family_.settling_time_ = std::max(invariant_family_.settling_time_, std::log(0.01) / s.real());
    }
  }

  void add_ranges(std::size_t first_value) {
    if (whole_.empty() || !own_.solution.point.is_isolated) return;
    own_.ranges.assign(setting_.system->outputs() - first_value, Interval::none());
    if (include_ranges(whole_, 0, first_value)) return;
    own_.ranges.clear();
    if (own_.note.empty()) own_.note = "It could not be followed over all tolerances; for some it may not exist.";
  }

 private:
  void add_admissible_sets() {
    Vector low;
    Vector high;
    for (const Interval& range : starts_) {
      low.push_back(range.low);
      high.push_back(range.high);
    }
    const SampledSetting sampled(partitioned_.problem(), partitioned_.budget());
    ToleranceBox tolerance_box;
    for (const AdmissibleSet& set :
         find_admissible(partitioned_.problem(), sampled, true, radii_around(own_.states, low, high), own_,
                         partitioned_.budget())) {
      tolerance_box.invariant_sets.push_back({set.rows, set.rows, set.modes});
      invariant_family_.modes_.insert(invariant_family_.modes_.end(), set.modes.begin(), set.modes.end());
    }
    if (!tolerance_box.invariant_sets.empty()) invariant_family_.tolerance_boxes_.push_back(std::move(tolerance_box));
  }

  /// Nothing if Newton's method fails, or ends at another equilibrium.
  std::optional<LocalModel> neighbourhood(const Box& box) {
    Vector states = own_.states;
    Vector radii;
    for (const Interval& range : box) {
      states[setting_.states + radii.size()] = range.centre();
      radii.push_back(range.radius());
    }
    auto near = LocalModel::find(mode_cache_, std::move(states), own_.solution.point.modes.front(), std::move(radii));
    const auto distance = [&](const Equilibrium& other) {
      if (setting_.abrupt_part(other.solution.point.modes.front()) != setting_.abrupt_part(near->segments()))
        return infinity;
      double sum = 0;
      for (std::size_t i = 0; i < setting_.states; ++i)
        sum += std::abs(other.states[i] - near->centre()[i]) / setting_.sizes[i];
      return sum;
    };
    return near && &*std::ranges::min_element(equilibria_, {}, distance) == &own_ ? near : std::nullopt;
  }

  bool can_halve(std::size_t depth, std::size_t most) const {
    return !whole_.empty() && depth < most && mode_cache_.work() < most_work && !partitioned_.budget().is_spent();
  }

  std::optional<InvariantPolytope> invariant_set_for(const Box& box) {
    const auto near = neighbourhood(box);
    return near ? find_invariant_set(*near, partitioned_.problem().inputs, partitioned_.problem().infeasible)
                : std::nullopt;
  }

  std::optional<EllipsoidGuess> ellipsoid_for(const Box& box) {
    const bool suits = partitioned_.is_dense() && !setting_.has_inputs() &&
                       setting_.states <= most_states_for_ellipsoids && !partitioned_.budget().is_spent();
    const auto near = suits ? neighbourhood(box) : std::nullopt;
    return near ? std::optional(guess_ellipsoid(*near, partitioned_.problem().infeasible)) : std::nullopt;
  }

  void add_tolerance_boxes(const Box& box, std::size_t depth) {
    std::optional<InvariantPolytope> invariant_set = invariant_set_for(box);
    Box middle;
    for (const Interval& range : box) middle.push_back(Interval::around(range.centre(), 0));
    const std::optional<EllipsoidGuess> guess = invariant_set ? ellipsoid_for(box) : std::nullopt;
    const bool is_cramped = guess && can_halve(depth, most_halvings_for_ellipsoids) &&
                            guess->radius < least_ellipsoid_share * ellipsoid_for(middle).value_or(*guess).radius;
    if (is_cramped || (!invariant_set && can_halve(depth, most_halvings) && (depth > 0 || invariant_set_for(middle)))) {
      for (const Box& half : halves_of(box, whole_)) add_tolerance_boxes(half, depth + 1);
      return;
    }
    ToleranceBox& tolerance_box = invariant_family_.tolerance_boxes_.emplace_back(ToleranceBox{box});
    if (invariant_set) {
      if (depth == 0) own_.note.clear();
      list(*invariant_set, box);
      if (const auto near = guess ? neighbourhood(box) : std::nullopt)
        invariant_set->basin = prove_ellipsoid(*near, *guess, *invariant_set, partitioned_.problem().infeasible);
      invariant_family_.modes_.insert(invariant_family_.modes_.end(), invariant_set->modes.begin(),
                                      invariant_set->modes.end());
      tolerance_box.invariant_sets.push_back(*std::move(invariant_set));
    } else if (depth > 0) {
      own_.note =
          "For some tolerances no invariant set was found around it, so no start with those is proved to be attracted.";
    } else if (own_.note.empty() || own_.note.ends_with("needs fewer.")) {
      own_.note = "No invariant set was found around it within the limits, so no start is proved to be attracted.";
    }
  }

  /// With the inputs at their nominal values.
  void list(const InvariantPolytope& invariant_set, const Box& box) {
    const std::size_t shown = setting_.first_input;
    Subset& subset = own_.invariants.emplace_back(
        Subset{Polyhedron(shown), remembered_segments(*setting_.system, invariant_set.modes.front())});
    for (std::size_t r = 0; r < invariant_set.rows.size(); ++r) {
      const Row row = invariant_set.rows.A.row(r);
      subset.rows.add(row.first(shown),
                      invariant_set.rows.b[r] - dot(row.subspan(shown), Row(own_.states).subspan(shown)));
    }
    const Matrix units = Matrix::identity(shown);
    for (std::size_t j = 0; j < box.size(); ++j) {
      for (const double sign : {1.0, -1.0})
        subset.rows.add(scaled(sign, units.row(setting_.states + j)), box[j].reach(sign));
    }
  }

  /// Small boxes make the ranges tight.
  bool include_ranges(const Box& box, std::size_t depth, std::size_t first_value) {
    const auto near = can_halve(depth, most_halvings) ? std::nullopt : neighbourhood(box);
    if (const auto ranges = near ? near->outputs(first_value) : std::nullopt) {
      for (std::size_t i = 0; i < ranges->size(); ++i) own_.ranges[i].include((*ranges)[i]);
      return true;
    }
    return can_halve(depth, 2 * most_halvings) && std::ranges::all_of(halves_of(box, whole_), [&](const Box& half) {
             return include_ranges(half, depth + 1, first_value);
           });
  }

  InvariantFamily& invariant_family_;
  const PartitionedProblem& partitioned_;
  const EnclosureContext& setting_;
  const std::vector<Equilibrium>& equilibria_;
  Equilibrium& own_;
  ModeCache mode_cache_;
  Box starts_;
  Box whole_;  ///< of the tolerances
};

InvariantFamily::InvariantFamily(const PartitionedProblem& partitioned, std::vector<Equilibrium>& equilibria,
                                 std::size_t own, std::size_t first_value)
    : setting_(&partitioned.setting()) {
  Builder(*this, partitioned, equilibria, own).add_invariant_sets();
  Builder(*this, partitioned, equilibria, own).add_ranges(first_value);
}

InvariantFamily::InvariantFamily(const EnclosureContext& setting, std::vector<ToleranceBox> boxes,
                                 const Periodicity& orbit, double level)
    : setting_(&setting), tolerance_boxes_(std::move(boxes)), orbit_(orbit), level_(level) {
  for (const ToleranceBox& box : tolerance_boxes_) {
    for (const InvariantPolytope& set : box.invariant_sets) modes_.push_back(set.modes.front());
  }
}

std::array<Box, 2> halves_of(const Box& box, const Box& whole) {
  const auto share = [&](std::size_t j) { return box[j].radius() / (whole[j].magnitude() + 1e-300); };
  std::size_t widest = 0;
  for (std::size_t j = 1; j < box.size(); ++j) widest = share(j) > share(widest) ? j : widest;
  std::array<Box, 2> parts{box, box};
  parts[0][widest].high = parts[1][widest].low = box[widest].centre();
  return parts;
}

bool InvariantFamily::is_due(Interval times) const {
  if (!orbit_) return true;
  const double mark = std::round(times.centre() / orbit_->period) * orbit_->period;
  return !orbit_->section && Interval::around(mark, 1e-13 * mark).contains(times);
}

/// The tolerance boxes are closed, so one that is only touched adds nothing to its neighbour. No trajectory lies beyond
/// them all.
bool InvariantFamily::overlaps(const ToleranceBox& tolerance_box, const EnclosedStates& states) const {
  for (std::size_t j = 0; j < tolerance_box.tolerances.size(); ++j) {
    Vector row(setting_->system->layout().states());
    row[setting_->states + j] = 1;
    const Interval own{-states.highest(scaled(-1, row)), states.highest(row)};
    const double rounding = 1e-11 * own.magnitude();
    const double margin = own.radius() > rounding ? rounding : -rounding;
    if (own.high - margin < tolerance_box.tolerances[j].low || own.low + margin > tolerance_box.tolerances[j].high)
      return false;
  }
  return true;
}

EnclosedStates InvariantFamily::states_of(const ModeView& view, bool is_rough) const {
  return {[&view, is_rough](Row row) {
            const TaylorModel value = combination(row, view.point.values);
            return is_rough ? value.range().high : view.highest(value) + 1e-12 * absolute_dot(row, view.point.sizes);
          },
          [this, &view](const Segments& segments) {
            return setting_->abrupt_part(view.mode().segments) == setting_->abrupt_part(segments);
          }};
}

bool InvariantFamily::holds(const EnclosedStates& states) const {
  const auto is_inside = [&](const InvariantPolytope& set) {
    if (set.basin && reach_in(*set.basin, states, 1) <= 1) return states.switches_as(set.modes.front());
    for (std::size_t r = 0; r < set.core.size(); ++r) {
      if (states.highest(set.core.A.row(r)) > set.core.b[r]) return false;
    }
    return states.switches_as(set.modes.front());
  };
  bool is_covered = false;
  for (const ToleranceBox& tolerance_box : tolerance_boxes_) {
    if (!overlaps(tolerance_box, states)) continue;
    if (std::ranges::none_of(tolerance_box.invariant_sets, is_inside)) return false;
    is_covered = true;
  }
  return is_covered;
}

bool InvariantFamily::holds(const ModeView& view) const { return holds(states_of(view, false)); }

bool InvariantFamily::may_hold(const ModeView& view) const {
  const EnclosedStates states = states_of(view, true);
  const auto may_be_inside = [&](const InvariantPolytope& set) {
    if (!states.switches_as(set.modes.front())) return false;
    if (set.basin && reach_in(*set.basin, states, -1) <= 1) return true;
    for (std::size_t r = 0; r < set.core.size(); ++r) {
      if (-states.highest(scaled(-1, set.core.A.row(r))) > set.core.b[r]) return false;
    }
    return true;
  };
  return std::ranges::any_of(tolerance_boxes_, [&](const ToleranceBox& tolerance_box) {
    return overlaps(tolerance_box, states) && std::ranges::any_of(tolerance_box.invariant_sets, may_be_inside);
  });
}

}  // namespace setspice::analysis
