#pragma once

#include <functional>

#include "analysis/reach/sampled/branch.hpp"

#include "analysis/reach/sampled/cutting.hpp"
#include "analysis/reach/sampled/sprint.hpp"

namespace setspice::analysis {

/// The states have left the range of numbers.
struct Overflow {};

/// Follows branches depth first, on one thread.
template <pwa::Piece P>
class Worker {
 public:
  struct Errand {
    std::size_t until = 0;  ///< a branch that gets to this leg is handed to `arrive`
    std::function<void(Branch<P>&)> arrive;
    /// Is told the work done now and then, and says whether to go on.
    std::function<bool(std::size_t)> proceed;
    /// Is shown the first piece to reach each sample.
    std::function<void(const P&, std::size_t)> show;
    /// Is told when a piece passes from one mode to another, or with no other, may be in a tabulated region.
    std::function<void(const SampledMode*, const SampledMode*, std::size_t region, std::size_t step)> note;
    pwa::Row weights;  ///< of the roots
  };

  /// Its bands are for the steps from `first_step` to `last_step`.
  Worker(const SampledSystem& system, const Question& question, std::size_t first_step, std::size_t last_step)
      : system_(system),
        question_(question),
        first_step_(first_step),
        bands_(last_step - first_step, question),
        stack_(system),

        has_limit_(!question.traps[0].region.condition.is_nothing()) {}

  Bands& bands() { return bands_; }

  /// False if it was told to stop.
  bool follow(const Branch<P>& branch, const Errand& errand, Findings& findings) {
    errand_ = &errand;
    findings_ = &findings;
    unshown_ = errand.show ? 0 : never;
    is_stopped_ = false;
    stack_.clear();
    stack_.push(branch.piece, branch.mode, branch.leg, branch.root, Stage::fresh);
    prepare_sprint(branch);
    while (!stack_.empty() || (sprint_ && !sprint_->is_empty() && !is_stopped_)) {
      stack_.empty() ? sprint() : take_leg(stack_.top());
      if (work_ >= batch && !errand.proceed(std::exchange(work_, 0))) return false;
    }
    return errand.proceed(std::exchange(work_, 0)) && !is_stopped_;
  }

 private:
  using Stage = typename BranchStack<P>::Stage;
  using Entry = typename BranchStack<P>::Entry;

  static constexpr bool can_sprint = std::same_as<P, pwa::VertexPiece>;
  /// The work between two looks at the budget.
  static constexpr std::size_t batch = P::exact_range ? 4096 : 1;

  /// Takes the top branch to its next leg, or replaces it by its parts.
  void take_leg(Entry& entry) {
    if (entry.leg == errand_->until) {
      errand_->arrive(entry);
      return stack_.pop();
    }
    const Leg& leg = system_.schedule().leg(entry.leg, steady_leg_);
    if (entry.stage == Stage::fresh) enter(entry, leg);
    if (leg.picks && entry.stage != Stage::leaving) {
      const pwa::AffineMap& watch = system_.watch(*entry.mode, leg, watch_scratch_);
      measure(entry.piece, watch, leg);
      if (entry.stage <= Stage::entered && !is_well_inside(watch)) {
        if (stack_.locate(leg, &high_[system_.outputs()], errand_->proceed)) return;
        is_stopped_ = true;
        return stack_.clear();
      }

      if (entry.stage == Stage::located && errand_->note) errand_->note(entry.tried.front(), entry.mode, 0, leg.step);
      if (leg.is_sample) {
        if (has_limit_ && entry.stage != Stage::admitted && spring(entry, 0, watch, leg, Stage::admitted)) return;
        observe(entry, watch, leg);
        if (question_.traps.size() > 1 && spring(entry, 1, watch, leg, Stage::leaving)) return;
      }
    }
    if (leg.step == system_.steps()) return stack_.pop();
    entry.piece.advance(system_.step(*entry.mode, leg, step_scratch_), leg.w);
    entry.stage = Stage::fresh;
    ++entry.leg;
    if constexpr (can_sprint) {
      const bool is_free = sprints_ && unshown_ > system_.steps();
      if (is_free && Calm(question_, *findings_, entry.leg, low_).suits && sprint_->take(entry)) stack_.pop();
    }
  }

  /// A sprint shows nobody its pieces, and goes to the end.
  void prepare_sprint(const Branch<P>& branch) {
    if (sprint_) sprint_->clear();
    if constexpr (can_sprint) {
      sprints_ =
          errand_->until == never && !errand_->note && Sprint::suits(system_, question_) && Sprint::fits(branch.piece);
      if (sprints_ && !sprint_) sprint_.emplace(system_, bands_, first_step_);
      if (sprints_) handed_back_ = branch;
    }
  }

  void sprint() {
    if constexpr (can_sprint) {
      Branch<P>& branch = handed_back_;
      if (sprint_->run(Calm(question_, *findings_, sprint_->step(), low_), work_, branch))
        stack_.push(branch.piece, branch.mode, branch.leg, branch.root, Stage::entered);
    }
  }

  void enter(Entry& entry, const Leg& leg) {
    ++work_;
    if (!leg.jump.empty()) entry.piece.advance(system_.kick(leg, step_scratch_), leg.jump);
    if (leg.picks) entry.mode = &system_.in_phase(*entry.mode, leg);
    if (!leg.is_sample) return;
    ++bands_.pieces[leg.step - first_step_];
    if (leg.step >= unshown_) {
      errand_->show(entry.piece, leg.step);
      unshown_ = leg.step + 1;
    }
    if constexpr (requires { entry.piece.renew_inputs(system_.input_gain(), system_.inputs()); }) {
      if (system_.has_inputs()) entry.piece.renew_inputs(system_.input_gain(), system_.inputs());
    }
  }

  void measure(const P& piece, const pwa::AffineMap& watch, const Leg& leg) {
    if (low_.size() < pwa::padded(watch.size())) {
      low_.resize(pwa::padded(watch.size()));
      high_.resize(low_.size());
    }
    piece.range(watch, leg.w, low_.data(), high_.data());
    for (std::size_t i = 0; leg.step % 16 == 0 && i < watch.size(); ++i) require_finite(i);
  }

  /// It is asked now and then, and of whatever would widen a band.
  void require_finite(std::size_t row) const {
    if (!(std::abs(low_[row]) + std::abs(high_[row]) < 1e200)) throw Overflow{};
  }

  /// Whether no guard is near enough to 0 for rounding to matter. It raises each guard's high by that allowance.
  bool is_well_inside(const pwa::AffineMap& watch) {
    bool inside = true;
    for (std::size_t i = system_.outputs(); i < watch.size(); ++i) {
      high_[i] += 1e-10 * (std::abs(low_[i]) + std::abs(watch.matrix()(i, system_.states())));
      inside = inside && high_[i] < 0;
    }
    return inside;
  }

  bool may_meet(const Region& region, const Leg& leg) const {
    return region.is_open_at(leg.step) && region.condition.holds([&](std::size_t i, bool /*strict*/) {
      return low_[i] <= 1e-9 * (high_[i] + std::abs(low_[i])) + 1e-12;
    });
  }

  /// Lets the limit, or else the other traps, take their parts. True if the top is replaced by what they leave.
  bool spring(Entry& entry, std::size_t first, const pwa::AffineMap& watch, const Leg& leg, Stage next) {
    const Cutter<P> cutter(watch, leg.w);
    std::vector<P> left;
    bool sprung = false;
    for (std::size_t t = first; t < (first == 0 ? 1 : question_.traps.size()); ++t) {
      const Trap& trap = question_.traps[t];
      if (!may_meet(trap.region, leg) || (trap.mode && *trap.mode != entry.mode->segments())) continue;
      const bool waits = trap.is_invariant && leg.step < std::min(trap.region.last, system_.steps());
      if (waits && !trap.region.condition.contains(high_)) continue;
      std::vector<P> caught;
      std::vector<P> free;
      for (const P& piece : sprung ? left : std::vector{entry.piece})
        cutter.divide(piece, trap.region.condition, caught, free, trap.margin);
      if (caught.empty()) continue;
      if (question_.tabulates) {
        tabulate(entry, question_.watched.size(), 0, leg);
      } else {
        for (const P& piece : caught) record(findings_->hauls[t], piece, entry.root, trap, cutter, leg);
      }
      left = std::move(free);
      sprung = true;
    }
    if (!sprung) return false;
    const Branch<P> place{{}, entry.mode, entry.leg, entry.root};
    stack_.pop();
    for (const P& piece : left) stack_.push(piece, place.mode, place.leg, place.root, next);
    return true;
  }

  void record(Haul& haul, const P& piece, std::size_t root, const Trap& trap, const Cutter<P>& cutter, const Leg& leg) {
    ++haul.count;
    if (leg.step < haul.earliest.step) {
      const pwa::Condition aim = trap.is_invariant ? pwa::Condition{} : trap.region.condition;
      haul.earliest = {0, leg.step, root, cutter.deepest(piece, aim, 0, -pwa::infinity).unknowns};
    }
    if (!question_.keeps_origins) return;
    const auto volume = system_.has_inputs() ? std::nullopt : piece.volume();
    haul.measure =
        haul.measure && volume ? std::optional(*haul.measure + *volume * errand_->weights[root]) : std::nullopt;
    if (haul.catches.size() < Haul::max_origins) haul.catches.push_back({root, piece.origin()});
  }

  void observe(const Entry& entry, const pwa::AffineMap& watch, const Leg& leg) {
    const std::span<double> lowest = bands_.low.row(leg.step - first_step_);
    const std::span<double> highest = bands_.high.row(leg.step - first_step_);
    for (std::size_t i = 0; i < lowest.size(); ++i) {
      // The band may come from other tasks. The records are the task's own, and are kept regardless, for a sprint.
      const Sighting* extremes =
          &findings_->extremes[Findings::extremes_per_output * i + (leg.step == system_.steps() ? 2 : 0)];
      if (!(low_[i] > lowest[i]) || (sprints_ && -low_[i] > extremes[0].value))
        lowest[i] = -stretch(entry, watch, leg, i, false, -lowest[i]);
      if (!(high_[i] < highest[i]) || (sprints_ && high_[i] > extremes[1].value))
        highest[i] = stretch(entry, watch, leg, i, true, highest[i]);
    }
    for (std::size_t i = 0; i < question_.watched.size(); ++i) {
      if (!question_.tabulates) {
        look(entry, question_.watched[i], findings_->watched[i], watch, leg);
        continue;
      }
      const pwa::Condition& condition = question_.watched[i].condition;
      const double known = bands_.depth(leg.step - first_step_, i);
      double depth = condition.depth(low_);
      if (!P::exact_range && depth > known) {
        depth = std::min(depth, Cutter<P>(watch, leg.w).deepest(entry.piece, condition, pwa::infinity, known).value);
      }
      tabulate(entry, i, depth, leg);
    }
  }

  void tabulate(const Entry& entry, std::size_t region, double depth, const Leg& leg) {
    double& known = bands_.depth(leg.step - first_step_, region);
    known = std::max(known, depth);
    if (depth >= 0 && errand_->note) errand_->note(entry.mode, nullptr, region, leg.step);
  }

  /// The edge of a band, where the piece's range reaches it. Lower edges are negated.
  double stretch(const Entry& entry, const pwa::AffineMap& watch, const Leg& leg, std::size_t output, bool up,
                 double edge) {
    require_finite(output);
    const double sign = up ? 1 : -1;
    double value = up ? high_[output] : -low_[output];
    std::optional<pwa::Support> support;
    const auto find_support = [&] {
      if (!support) support = entry.piece.support(pwa::scaled(sign, watch.slope(output)));
    };
    if constexpr (!P::exact_range) {
      find_support();
      value = std::min(value, support->value + sign * watch.offset(output, leg.w));
    }
    if (question_.tabulates) return std::max(edge, value);
    Sighting* extreme = &findings_->extremes[Findings::extremes_per_output * output + (up ? 1 : 0)];
    for (Sighting* best : {extreme, leg.step == system_.steps() ? extreme + 2 : extreme}) {
      if (value <= best->value) continue;
      find_support();
      *best = {value, leg.step, entry.root, support->unknowns};
    }
    return std::max(edge, value);
  }

  void look(const Entry& entry, const Region& region, Sightings& seen, const pwa::AffineMap& watch, const Leg& leg) {
    if (!region.is_open_at(leg.step)) return;
    const Cutter<P> cutter(watch, leg.w);
    const double ceiling = region.condition.depth(low_);
    const auto improve = [&](Sighting& best) {
      if (ceiling <= best.value) return;
      pwa::Support found = cutter.deepest(entry.piece, region.condition, region.condition.depth(high_), best.value);
      if (found.value > best.value) best = {found.value, leg.step, entry.root, std::move(found.unknowns)};
    };
    improve(seen.deepest);
    if (leg.step > seen.earliest.step || !may_meet(region, leg)) return;
    if (leg.step < seen.earliest.step) {
      auto point = cutter.point_inside(entry.piece, region.condition, 0);
      if (!point) return;
      seen.earliest = {0, leg.step, entry.root, *std::move(point)};
    }
    improve(seen.earliest);
  }

  const SampledSystem& system_;
  const Question& question_;
  std::size_t first_step_;
  Bands bands_;
  BranchStack<P> stack_;
  std::optional<Sprint> sprint_;
  Branch<P> handed_back_;
  bool has_limit_;

  const Errand* errand_ = nullptr;
  Findings* findings_ = nullptr;
  Leg steady_leg_ = system_.schedule().leg(0);
  std::size_t work_ = 0;
  bool is_stopped_ = false;
  bool sprints_ = false;
  std::size_t unshown_ = never;
  pwa::Vector low_;
  pwa::Vector high_;
  pwa::AffineMap watch_scratch_;
  pwa::AffineMap step_scratch_;
};

}  // namespace setspice::analysis
