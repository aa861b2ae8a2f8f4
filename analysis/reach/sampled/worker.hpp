#pragma once

#include <functional>

#include "analysis/reach/sampled/branch.hpp"

#include "analysis/reach/sampled/cutting.hpp"
#include "analysis/reach/sampled/polygon_kernel.hpp"

namespace setspice::analysis {

/// The states have left the range of numbers.
struct Overflow {};

/// Follows branches depth first, on one thread.
template <pwa::Piece P>
class Worker {
 public:
  struct Assignment {
    std::size_t until = 0;  ///< a branch that gets to this substep is handed to `arrive`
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
  Worker(const SampledSystem& system, const ExplorationQuery& question, std::size_t first_step, std::size_t last_step)
      : system_(system),
        question_(question),
        first_step_(first_step),
        bands_(last_step - first_step, question),
        stack_(system),

        has_limit_(!question.absorbers[0].region.condition.is_nothing()) {}

  Bands& bands() { return bands_; }

  /// False if it was told to stop.
  bool follow(const Branch<P>& branch, const Assignment& assignment, ExplorationResults& findings) {
    assignment_ = &assignment;
    findings_ = &findings;
    unshown_ = assignment.show ? 0 : never;
    is_stopped_ = false;
    stack_.clear();
    stack_.push(branch.piece, branch.mode, branch.substep, branch.root, Stage::fresh);
    prepare_polygon_kernel(branch);
    while (!stack_.empty() || (polygon_kernel_ && !polygon_kernel_->is_empty() && !is_stopped_)) {
      stack_.empty() ? polygon_kernel() : take_substep(stack_.top());
      if (work_ >= batch && !assignment.proceed(std::exchange(work_, 0))) return false;
    }
    return assignment.proceed(std::exchange(work_, 0)) && !is_stopped_;
  }

 private:
  using Stage = typename BranchStack<P>::Stage;
  using Entry = typename BranchStack<P>::Entry;

  static constexpr bool can_polygon_kernel = std::same_as<P, pwa::VertexPiece>;
  /// The work between two looks at the budget.
  static constexpr std::size_t batch = P::exact_range ? 4096 : 1;

  /// Takes the top branch to its next substep, or replaces it by its parts.
  void take_substep(Entry& entry) {
    if (entry.substep == assignment_->until) {
      assignment_->arrive(entry);
      return stack_.pop();
    }
    const Substep& substep = system_.schedule().substep(entry.substep, steady_substep_);
    if (entry.stage == Stage::fresh) enter(entry, substep);
    if (substep.picks && entry.stage != Stage::leaving) {
      const pwa::AffineMap& watch = system_.watch(*entry.mode, substep, watch_scratch_);
      measure(entry.piece, watch, substep);
      if (entry.stage <= Stage::entered && !is_well_inside(watch)) {
        if (stack_.locate(substep, &high_[system_.outputs()], assignment_->proceed)) return;
        is_stopped_ = true;
        return stack_.clear();
      }

      if (entry.stage == Stage::located && assignment_->note)
        assignment_->note(entry.tried.front(), entry.mode, 0, substep.step);
      if (substep.is_sample) {
        if (has_limit_ && entry.stage != Stage::admitted && apply_absorbers(entry, 0, watch, substep, Stage::admitted))
          return;
        observe(entry, watch, substep);
        if (question_.absorbers.size() > 1 && apply_absorbers(entry, 1, watch, substep, Stage::leaving)) return;
      }
    }
    if (substep.step == system_.steps()) return stack_.pop();
    entry.piece.advance(system_.step(*entry.mode, substep, step_scratch_), substep.w);
    entry.stage = Stage::fresh;
    ++entry.substep;
    if constexpr (can_polygon_kernel) {
      const bool is_free = polygon_kernels_ && unshown_ > system_.steps();
      if (is_free && NoUpdateLimits(question_, *findings_, entry.substep, low_).suits && polygon_kernel_->take(entry))
        stack_.pop();
    }
  }

  /// A polygon kernel shows nobody its pieces, and goes to the end.
  void prepare_polygon_kernel(const Branch<P>& branch) {
    if (polygon_kernel_) polygon_kernel_->clear();
    if constexpr (can_polygon_kernel) {
      polygon_kernels_ = assignment_->until == never && !assignment_->note &&
                         PolygonKernel::suits(system_, question_) && PolygonKernel::fits(branch.piece);
      if (polygon_kernels_ && !polygon_kernel_) polygon_kernel_.emplace(system_, bands_, first_step_);
      if (polygon_kernels_) handed_back_ = branch;
    }
  }

  void polygon_kernel() {
    if constexpr (can_polygon_kernel) {
      Branch<P>& branch = handed_back_;
      if (polygon_kernel_->run(NoUpdateLimits(question_, *findings_, polygon_kernel_->step(), low_), work_, branch))
        stack_.push(branch.piece, branch.mode, branch.substep, branch.root, Stage::entered);
    }
  }

  void enter(Entry& entry, const Substep& substep) {
    ++work_;
    if (!substep.jump.empty()) entry.piece.advance(system_.state_jump(substep, step_scratch_), substep.jump);
    if (substep.picks) entry.mode = &system_.in_phase(*entry.mode, substep);
    if (!substep.is_sample) return;
    ++bands_.pieces[substep.step - first_step_];
    if (substep.step >= unshown_) {
      assignment_->show(entry.piece, substep.step);
      unshown_ = substep.step + 1;
    }
    if constexpr (requires { entry.piece.renew_inputs(system_.input_gain(), system_.inputs()); }) {
      if (system_.has_inputs()) entry.piece.renew_inputs(system_.input_gain(), system_.inputs());
    }
  }

  void measure(const P& piece, const pwa::AffineMap& watch, const Substep& substep) {
    if (low_.size() < pwa::padded(watch.size())) {
      low_.resize(pwa::padded(watch.size()));
      high_.resize(low_.size());
    }
    piece.range(watch, substep.w, low_.data(), high_.data());
    for (std::size_t i = 0; substep.step % 16 == 0 && i < watch.size(); ++i) require_finite(i);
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

  bool may_meet(const Region& region, const Substep& substep) const {
    return region.is_open_at(substep.step) && region.condition.holds([&](std::size_t i, bool /*strict*/) {
      return low_[i] <= 1e-9 * (high_[i] + std::abs(low_[i])) + 1e-12;
    });
  }

  /// Lets the limit, or else the other absorbing regions, take their parts. True if the top is replaced by what they
  /// leave.
  bool apply_absorbers(Entry& entry, std::size_t first, const pwa::AffineMap& watch, const Substep& substep,
                       Stage next) {
    const Cutter<P> cutter(watch, substep.w);
    std::vector<P> left;
    bool is_absorbed = false;
    for (std::size_t t = first; t < (first == 0 ? 1 : question_.absorbers.size()); ++t) {
      const AbsorbingRegion& absorber = question_.absorbers[t];
      if (!may_meet(absorber.region, substep) || (absorber.mode && *absorber.mode != entry.mode->segments())) continue;
      const bool waits = absorber.is_invariant && substep.step < std::min(absorber.region.last, system_.steps());
      if (waits && !absorber.region.condition.contains(high_)) continue;
      std::vector<P> caught;
      std::vector<P> free;
      for (const P& piece : is_absorbed ? left : std::vector{entry.piece})
        cutter.divide(piece, absorber.region.condition, caught, free, absorber.margin);
      if (caught.empty()) continue;
      if (question_.tabulates) {
        tabulate(entry, question_.watched.size(), 0, substep);
      } else {
        for (const P& piece : caught) record(findings_->absorbed_sets[t], piece, entry.root, absorber, cutter, substep);
      }
      left = std::move(free);
      is_absorbed = true;
    }
    if (!is_absorbed) return false;
    const Branch<P> place{{}, entry.mode, entry.substep, entry.root};
    stack_.pop();
    for (const P& piece : left) stack_.push(piece, place.mode, place.substep, place.root, next);
    return true;
  }

  void record(AbsorbedSet& absorbed_set, const P& piece, std::size_t root, const AbsorbingRegion& absorber,
              const Cutter<P>& cutter, const Substep& substep) {
    ++absorbed_set.count;
    if (substep.step < absorbed_set.earliest.step) {
      const pwa::Condition aim = absorber.is_invariant ? pwa::Condition{} : absorber.region.condition;
      absorbed_set.earliest = {0, substep.step, root, cutter.deepest(piece, aim, 0, -pwa::infinity).unknowns};
    }
    if (!question_.keeps_origins) return;
    const auto volume = system_.has_inputs() ? std::nullopt : piece.volume();
    absorbed_set.measure = absorbed_set.measure && volume
                               ? std::optional(*absorbed_set.measure + *volume * assignment_->weights[root])
                               : std::nullopt;
    if (absorbed_set.absorbed_pieces.size() < AbsorbedSet::max_origins)
      absorbed_set.absorbed_pieces.push_back({root, piece.origin()});
  }

  void observe(const Entry& entry, const pwa::AffineMap& watch, const Substep& substep) {
    const std::span<double> lowest = bands_.low.row(substep.step - first_step_);
    const std::span<double> highest = bands_.high.row(substep.step - first_step_);
    for (std::size_t i = 0; i < lowest.size(); ++i) {
      // The band may come from other tasks. The records are the task's own, and are kept regardless, for a polygon
      // kernel.
      const Extremum* extremes =
          &findings_->extremes[ExplorationResults::extremes_per_output * i + (substep.step == system_.steps() ? 2 : 0)];
      if (!(low_[i] > lowest[i]) || (polygon_kernels_ && -low_[i] > extremes[0].value))
        lowest[i] = -stretch(entry, watch, substep, i, false, -lowest[i]);
      if (!(high_[i] < highest[i]) || (polygon_kernels_ && high_[i] > extremes[1].value))
        highest[i] = stretch(entry, watch, substep, i, true, highest[i]);
    }
    for (std::size_t i = 0; i < question_.watched.size(); ++i) {
      if (!question_.tabulates) {
        look(entry, question_.watched[i], findings_->watched[i], watch, substep);
        continue;
      }
      const pwa::Condition& condition = question_.watched[i].condition;
      const double known = bands_.depth(substep.step - first_step_, i);
      double depth = condition.depth(low_);
      if (!P::exact_range && depth > known) {
        depth =
            std::min(depth, Cutter<P>(watch, substep.w).deepest(entry.piece, condition, pwa::infinity, known).value);
      }
      tabulate(entry, i, depth, substep);
    }
  }

  void tabulate(const Entry& entry, std::size_t region, double depth, const Substep& substep) {
    double& known = bands_.depth(substep.step - first_step_, region);
    known = std::max(known, depth);
    if (depth >= 0 && assignment_->note) assignment_->note(entry.mode, nullptr, region, substep.step);
  }

  /// The edge of a band, where the piece's range reaches it. Lower edges are negated.
  double stretch(const Entry& entry, const pwa::AffineMap& watch, const Substep& substep, std::size_t output, bool up,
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
      value = std::min(value, support->value + sign * watch.offset(output, substep.w));
    }
    if (question_.tabulates) return std::max(edge, value);
    Extremum* extreme = &findings_->extremes[ExplorationResults::extremes_per_output * output + (up ? 1 : 0)];
    for (Extremum* best : {extreme, substep.step == system_.steps() ? extreme + 2 : extreme}) {
      if (value <= best->value) continue;
      find_support();
      *best = {value, substep.step, entry.root, support->unknowns};
    }
    return std::max(edge, value);
  }

  void look(const Entry& entry, const Region& region, RegionExtrema& seen, const pwa::AffineMap& watch,
            const Substep& substep) {
    if (!region.is_open_at(substep.step)) return;
    const Cutter<P> cutter(watch, substep.w);
    const double ceiling = region.condition.depth(low_);
    const auto improve = [&](Extremum& best) {
      if (ceiling <= best.value) return;
      pwa::Support found = cutter.deepest(entry.piece, region.condition, region.condition.depth(high_), best.value);
      if (found.value > best.value) best = {found.value, substep.step, entry.root, std::move(found.unknowns)};
    };
    improve(seen.deepest);
    if (substep.step > seen.earliest.step || !may_meet(region, substep)) return;
    if (substep.step < seen.earliest.step) {
      auto point = cutter.point_inside(entry.piece, region.condition, 0);
      if (!point) return;
      seen.earliest = {0, substep.step, entry.root, *std::move(point)};
    }
    improve(seen.earliest);
  }

  const SampledSystem& system_;
  const ExplorationQuery& question_;
  std::size_t first_step_;
  Bands bands_;
  BranchStack<P> stack_;
  std::optional<PolygonKernel> polygon_kernel_;
  Branch<P> handed_back_;
  bool has_limit_;

  const Assignment* assignment_ = nullptr;
  ExplorationResults* findings_ = nullptr;
  Substep steady_substep_ = system_.schedule().substep(0);
  std::size_t work_ = 0;
  bool is_stopped_ = false;
  bool polygon_kernels_ = false;
  std::size_t unshown_ = never;
  pwa::Vector low_;
  pwa::Vector high_;
  pwa::AffineMap watch_scratch_;
  pwa::AffineMap step_scratch_;
};

}  // namespace setspice::analysis
