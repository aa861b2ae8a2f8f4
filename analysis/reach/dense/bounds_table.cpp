#include "analysis/reach/dense/bounds_table.hpp"

#include "pwa/taylor/enclose.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Kind = Condition::Kind;

TaylorModel output_of(const ModeView& view, std::size_t output) {
  return combination(view.mode().outputs.row(output), view.point.values);
}

/// The depth in each half-space, in the order of the condition. A tie counts as the comparison says.
void append_depths(const Condition& condition, const ModeView& view, TaylorModels& depths) {
  for (const Condition& part : condition.parts) append_depths(part, view, depths);
  if (condition.kind != Kind::atom) return;
  const double rounding = 1e-13 * absolute_dot(view.mode().outputs.row(condition.output), view.point.sizes) + 1e-300;
  depths.push_back((condition.strict ? -rounding : rounding) - output_of(view, condition.output));
}

struct Depth {
  Interval range;
  const TaylorModel* deciding = nullptr;
};

/// The first unknowns lie in the hull of the corners, and what is linear in them and in time is extreme at one.
Interval range_over(const TaylorModel& taylor_model, const Matrix* corners) {
  if (corners == nullptr) return Interval::all();
  double rest = taylor_model.radius() - std::abs(taylor_model(0, 1));
  for (std::size_t j = 0; j < corners->columns(); ++j)
    rest -= std::abs(taylor_model(1 + j)) + std::abs(taylor_model(1 + j, 1));
  Interval range = Interval::none();
  for (std::size_t v = 0; v < corners->rows(); ++v) {
    double mean = taylor_model.centre();
    double tilt = taylor_model(0, 1);
    for (std::size_t j = 0; j < corners->columns(); ++j) {
      mean += taylor_model(1 + j) * (*corners)(v, j);
      tilt += taylor_model(1 + j, 1) * (*corners)(v, j);
    }
    range.include(Interval::around(mean, std::abs(tilt)));
  }
  return range.widened(std::max(rest, 0.0) + 1e-12 * taylor_model.radius());
}

/// Whether some trajectory may be this deep in all faces at once. Each is <= 0 where it is met.
bool may_meet_all(const TaylorModels& faces, std::span<const TaylorModel> given, double depth) {
  TaylorModels all(given.begin(), given.end());
  for (const TaylorModel& face : faces) all.push_back(face + depth);
  for (std::size_t i = given.size(); i < all.size(); ++i) {
    std::swap(all[i], all.back());
    if (highest(-1 * all.back(), std::span(all).first(all.size() - 1)) < 0) return false;
  }
  return true;
}

/// Takes the condition's own half-spaces off the front of `depths`.
Depth depth_of(const Condition& condition, std::span<const TaylorModel>& depths, std::span<const TaylorModel> given,
               const Matrix* corners) {
  if (condition.kind == Kind::atom) {
    const TaylorModel& own = depths.front();
    depths = depths.subspan(1);
    Interval range = range_within(own, given);
    range.intersect(range_over(own, corners));
    return {range, &own};
  }
  const bool all = condition.kind == Kind::all;
  Depth result{Interval::around(all ? 1e300 : -1e300, 0)};
  TaylorModels faces;
  for (const Condition& part : condition.parts) {
    const Depth own = depth_of(part, depths, given, corners);
    if (own.range.is_empty()) result.range = own.range;
    if (result.range.is_empty()) continue;
    if (all == (own.range.high < result.range.high))
      std::tie(result.range.high, result.deciding) = std::pair(own.range.high, own.deciding);
    result.range.low = all ? std::min(result.range.low, own.range.low) : std::max(result.range.low, own.range.low);
    if (all && part.kind == Kind::atom && own.range.contains(0)) faces.push_back(-1 * *own.deciding);
  }
  if (faces.size() > 1 && result.range.high >= 0 && !may_meet_all(faces, given, 0)) {
    Interval depth{result.range.low, -1e-300};
    for (int round = 0; round < 8; ++round)
      (may_meet_all(faces, given, depth.centre()) ? depth.low : depth.high) = depth.centre();
    result.range.high = std::min(depth.high, -1e-300);
  }
  return result;
}

/// Takes a value off the front. The constraints are only used on the sides where it may add to what is known.
Depth beyond(const Interval& known, std::span<const TaylorModel>& values, std::span<const TaylorModel> given,
             const Matrix* corners) {
  const TaylorModel& own = values.front();
  values = values.subspan(1);
  Interval range = own.tight_range();
  if (!known.contains(range)) range.intersect(range_over(own, corners));
  if (!given.empty() && range.high > known.high) range.high = std::min(range.high, highest(own, given));
  if (!given.empty() && range.low < known.low) range.low = std::max(range.low, -highest(-1 * own, given));
  return {range, &own};
}

/// Where all of a union of half-spaces is infeasible, the feasible trajectories are outside each.
void append_limits(const Condition& infeasible, const ModeView& view, TaylorModels& given) {
  if (infeasible.kind == Kind::any) {
    for (const Condition& part : infeasible.parts) append_limits(part, view, given);
  } else if (infeasible.kind == Kind::atom) {
    append_depths(infeasible, view, given);
    if (given.back().range().high <= 0) given.pop_back();
  }
}

template <class Change>
TaylorModels each(const TaylorModels& taylor_models, const Change& change) {
  TaylorModels result;
  result.reserve(taylor_models.size() + 2);
  for (const TaylorModel& taylor_model : taylor_models) result.push_back(change(taylor_model));
  return result;
}

}  // namespace

std::pair<std::size_t, std::size_t> BoundsRequest::slots_in(Interval range) const {
  range = range.widened(1e-13 * range.magnitude());
  const std::size_t first = std::ranges::lower_bound(times, range.low) - times.begin();
  const std::size_t last = std::ranges::upper_bound(times, range.high) - times.begin();
  return {std::max<std::size_t>(2 * first, 1) - 1, std::min(2 * last, slots())};
}

Interval BoundsTable::overall(std::size_t quantity) const {
  Interval result = Interval::none();
  for (std::size_t slot = 0; slot < slots(); ++slot) result.include((*this)(slot, quantity).range);
  return result;
}

std::size_t BoundsTable::furthest(std::size_t quantity, double sign) const {
  std::size_t best = 0;
  for (std::size_t slot = 0; slot < slots(); ++slot)
    best = (*this)(slot, quantity).range.reach(sign) > (*this)(best, quantity).range.reach(sign) ? slot : best;
  return best;
}

void BoundsTable::include(const BoundsTable& other) {
  for (std::size_t i = 0; i < entries_.size(); ++i) entries_[i].range.include(other.entries_[i].range);
}

void BoundsTable::intersect(const BoundsTable& other, std::size_t quantity) {
  for (std::size_t slot = 0; slot < slots(); ++slot) {
    Entry& entry = (*this)(slot, quantity);
    const Entry& known = other(slot, quantity);
    if (!entry.range.is_finite()) entry.corners = known.corners;
    // Where they touch, rounding must not part them.
    const auto within = [own = entry.range](double end) { return std::clamp(end, own.low, own.high); };
    entry.range = entry.range.is_empty() || known.range.is_empty()
                      ? Interval::none()
                      : Interval{within(known.range.low), within(known.range.high)};
  }
}

void BoundsTable::forget_from(const BoundsRequest& bounds_request, double time) {
  for (std::size_t slot = 0; slot < slots(); ++slot) {
    for (std::size_t q = 0; bounds_request.end_of(slot) >= time && q < width_; ++q)
      (*this)(slot, q).range = Interval::all();
  }
}

/// One view on one bounds request.
class Recorder::Page {
 public:
  Page(Recorder& recorder, std::size_t bounds_request, const TaylorModel& time, const ModeView& view)
      : recorder_(recorder),
        bounds_request_((*recorder.bounds_requests_)[bounds_request]),
        bounds_table_(recorder.bounds_tables_[bounds_request]),
        time_(time),
        given_(view.point.given),
        corners_(view.point.corners) {
    if (bounds_request == 0) append_limits(*recorder.infeasible_, view, given_);
    for (const Quantity& quantity : bounds_request_.quantities) {
      if (quantity.condition != nullptr) append_depths(*quantity.condition, view, values_);
      if (quantity.condition == nullptr) values_.push_back(value_of(quantity, view));
    }
  }

  void write() {
    if (is_known()) return;
    if (time_.radius_from(1) == 0) return write_in_step();
    for (const Interval taus : {Interval{-1, -0.5}, Interval{-0.5, 0}, Interval{0, 0.5}, Interval{0.5, 1}}) {
      const auto part = [&](const TaylorModel& taylor_model) { return taylor_model.over(taus); };
      write_spread(part(time_), each(values_, part), each(given_, part));
    }
  }

 private:
  TaylorModel value_of(const Quantity& quantity, const ModeView& view) const {
    const OutputFunction& output_function = quantity.output_function;
    TaylorModels arguments;
    for (std::size_t i = 0; i < output_function.count; ++i)
      arguments.push_back(output_of(view, output_function.first + i));
    TaylorModels operands;
    TaylorModel value =
        output_function.formula ? enclose(*output_function.formula, arguments, operands) : std::move(arguments[0]);
    if (!value.range().is_finite()) throw EnclosureFailure("a signal has no bound");
    if (!quantity.is_relative) return value;
    return value - recorder_.references_.try_emplace(&quantity, value.at(0).polynomial(recorder_.kept_)).first->second;
  }

  /// Whether every slot holds the whole step already.
  bool is_known() const {
    std::span<const TaylorModel> values = values_;
    for (std::size_t q = 0; q < bounds_request_.quantities.size(); ++q) {
      const Condition* condition = bounds_request_.quantities[q].condition;
      const Interval range = (condition != nullptr ? depth_of(*condition, values, {}, corners_)
                                                   : beyond(Interval::none(), values, {}, corners_))
                                 .range;
      for (auto [slot, end] = bounds_request_.slots_in(time_.range()); slot < end; ++slot) {
        if (!bounds_table_(slot, q).range.contains(range)) return false;
      }
    }
    return true;
  }

  /// All trajectories have the same time, so a slot is a part of the step.
  void write_in_step() {
    const Interval span = time_.range();
    const auto tau_of = [&](double time) {
      return span.width() > 0 ? std::clamp((time - span.centre()) / span.radius(), -1.0, 1.0) : 0;
    };
    for (auto [slot, end] = bounds_request_.slots_in(span); slot < end; ++slot) {
      const Interval taus{tau_of(bounds_request_.start_of(slot)), tau_of(bounds_request_.end_of(slot))};
      if (slot % 2 == 1 && taus.width() == 0) continue;
      // A guard that is crossed on the way only tells on short parts.
      const int parts = static_cast<int>(std::ceil(taus.width() * (given_.empty() ? 1 : 3) + 1e-300));
      for (int k = 0; k < parts; ++k) {
        const Interval own{std::lerp(taus.low, taus.high, 1.0 * k / parts),
                           std::lerp(taus.low, taus.high, (k + 1.0) / parts)};
        const auto part = [&](const TaylorModel& taylor_model) { return taylor_model.over(own); };
        note(slot, each(values_, part), each(given_, part), nullptr);
      }
    }
  }

  /// Each trajectory has its own time, so a slot is a further constraint.
  void write_spread(const TaylorModel& time, const TaylorModels& values, TaylorModels given) {
    const Interval span = range_within(time, given);
    const std::size_t common = given.size();
    for (auto [slot, end] = bounds_request_.slots_in(span); slot < end && !span.is_empty(); ++slot) {
      given.resize(common);
      const double rounding = 1e-13 * span.high;
      if (span.low < bounds_request_.start_of(slot)) given.push_back(bounds_request_.start_of(slot) - rounding - time);
      if (span.high > bounds_request_.end_of(slot)) given.push_back(time - (bounds_request_.end_of(slot) + rounding));
      note(slot, values, given, &time);
    }
  }

  void note(std::size_t slot, std::span<const TaylorModel> values, TaylorModels given, const TaylorModel* time) {
    std::erase_if(given, [](const TaylorModel& constraint) { return constraint.range().high <= 0; });
    if (std::ranges::any_of(given, [](const TaylorModel& constraint) { return constraint.range().low > 0; })) return;
    for (const TaylorModel& value : values)
      recorder_.work_ += (150 + 4.0 * static_cast<double>(value.columns())) * static_cast<double>(1 + 8 * given.size());
    for (std::size_t q = 0; q < bounds_request_.quantities.size(); ++q) {
      const Condition* condition = bounds_request_.quantities[q].condition;
      BoundsTable::Entry& entry = bounds_table_(slot, q);
      const auto [range, taylor_model] = condition != nullptr ? depth_of(*condition, values, given, corners_)
                                                              : beyond(entry.range, values, given, corners_);
      if (range.is_empty()) continue;
      if (taylor_model != nullptr && range.high > entry.range.high) entry.corners[1] = corner_of(*taylor_model, time);
      if (taylor_model != nullptr && range.low < entry.range.low) entry.corners[0] = ~corner_of(*taylor_model, time);
      entry.range.include(range);
    }
  }

  /// At a fixed time.
  std::uint64_t corner_of(const TaylorModel& taylor_model, const TaylorModel* time) const {
    const double pace = time != nullptr && (*time)(0, 1) != 0 ? taylor_model(0, 1) / (*time)(0, 1) : 0;
    std::uint64_t bits = 0;
    for (std::size_t j = 0; j < std::min(recorder_.unknowns_, BoundsTable::corner_bits); ++j)
      bits |= std::uint64_t{taylor_model(1 + j) > (time != nullptr ? pace * (*time)(1 + j) : 0) ? 1U : 0U} << j;
    return bits;
  }

  Recorder& recorder_;
  const BoundsRequest& bounds_request_;
  BoundsTable& bounds_table_;
  const TaylorModel& time_;
  TaylorModels given_;
  const Matrix* corners_;
  TaylorModels values_;
};

Recorder::Recorder(const std::vector<BoundsRequest>& bounds_requests, const Condition& infeasible, std::size_t unknowns,
                   std::size_t kept)
    : bounds_requests_(&bounds_requests),
      infeasible_(&infeasible),
      unknowns_(unknowns),
      kept_(kept),
      bounds_tables_(bounds_requests.begin(), bounds_requests.end()) {}

void Recorder::see(const TaylorModel& time, const ModeView& view) {
  const Interval span = time.range().widened(1e-13 * time.range().magnitude());
  for (std::size_t s = 0; s < bounds_requests_->size(); ++s) {
    const BoundsRequest& bounds_request = (*bounds_requests_)[s];
    if (!bounds_request.quantities.empty() && span.high >= bounds_request.times.front() &&
        span.low <= bounds_request.times.back())
      Page(*this, s, time, view).write();
  }
}

bool Recorder::absorbs(const TaylorModel& /*time*/, const ModeView& view) {
  return !infeasible_->is_nothing() && depth_in(*infeasible_, view).low > 0;
}

std::vector<BoundsTable> Recorder::finish(double covered) {
  for (std::size_t s = 0; s < bounds_tables_.size(); ++s)
    bounds_tables_[s].forget_from((*bounds_requests_)[s], covered);
  return std::move(bounds_tables_);
}

Interval depth_in(const Condition& condition, const ModeView& view) {
  TaylorModels depths;
  append_depths(condition, view, depths);
  std::span<const TaylorModel> rest = depths;
  return depth_of(condition, rest, view.point.given, view.point.corners).range;
}

}  // namespace setspice::analysis
