#include <algorithm>

#include "analysis/reach/sampled/explorer.hpp"
#include "analysis/reach/sampled/start_set.hpp"
#include "pwa/linear/refusal.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

constexpr std::size_t max_roots = 4096;

/// Tries every choice of segments, group by group, up to the last group whose start is open.
class RootSearch {
 public:
  RootSearch(const SampledSystem& system, const Start& start, std::size_t index, std::vector<InitialPart>& roots)
      : system_(system), start_(start), index_(index), roots_(roots), substep_(system.schedule().substep(0)) {
    const std::vector<Group>& groups = system.system().structure().groups;
    for (std::size_t g = 0; g < groups.size(); ++g) {
      if (std::ranges::any_of(groups[g].selectors,
                              [&](std::size_t s) { return system.remembers(s) && !start.given[s]; }))
        depth_ = g + 1;
    }
    StarPiece piece(start.set);
    if (system.has_inputs() && depth_ > 0) piece.renew_inputs(system.input_gain(), system.inputs());
    choose(piece, system.in_phase(system.first_mode(start.segments), substep_).segments(), 0, 0);
  }

 private:
  void choose(const StarPiece& piece, Segments segments, std::size_t group, std::size_t member) {
    if (++tries_ > 50 * max_roots || roots_.size() > max_roots) {
      throw Refusal("the switches with memory can start in too many ways",
                    "give each switch ON or OFF, or narrow the initial set");
    }
    if (group == depth_) return accept(piece, std::move(segments));
    const std::vector<std::size_t>& members = system_.system().structure().groups[group].selectors;
    if (member == members.size()) {
      if (const auto part = within_cell(piece, segments, members)) choose(*part, segments, group + 1, 0);
      return;
    }
    const std::size_t s = members[member];
    if (is_fixed(s)) return choose(piece, segments, group, member + 1);
    for (segments[s] = 0; segments[s] < system_.model().selectors[s].segments.size(); ++segments[s])
      choose(piece, segments, group, member + 1);
  }

  bool is_fixed(std::size_t s) const {
    return system_.schedule().clocked()[s] || system_.model().selectors[s].is_gate() ||
           (system_.remembers(s) && start_.given[s]);
  }

  /// A given segment that is wrong at the start is left at once, and what follows it cannot be judged yet.
  std::optional<StarPiece> within_cell(StarPiece piece, const Segments& segments,
                                       const std::vector<std::size_t>& members) {
    const SampledMode* mode = system_.mode(segments);
    if (mode == nullptr) return {};
    const AffineMap& watch = system_.watch(*mode, substep_, scratch_);
    StarPiece rest;
    for (std::size_t r = 0; r < mode->exits().size(); ++r) {
      const Exit& exit = mode->exits()[r];
      if (std::ranges::count(members, exit.selector) == 0) continue;
      const HalfSpace half = HalfSpace::of(watch, system_.outputs() + r, substep_.w, exit.strict);
      if (is_fixed(exit.selector)) {
        if (piece.side(half) != Side::inside) is_loose_ = true;
      } else if (!is_loose_ && piece.split(half, rest) == Side::outside) {
        return {};
      }
    }
    for (const std::size_t s : members) {
      if (!is_loose_ && !is_pushed_back(piece, segments, s)) return {};
    }
    return piece;
  }

  /// A threshold is held only where the segment below it would lead up to it.
  bool is_pushed_back(const StarPiece& piece, Segments segments, std::size_t s) {
    const Segment& segment = system_.model().selectors[s].segments[segments[s]];
    if (!segment.slides) return true;
    segments[s] = segment.guards[0].next;
    const SampledMode* below = system_.mode(segments);
    for (std::size_t r = 0; below != nullptr && r < below->exits().size(); ++r) {
      if (below->exits()[r].selector != s || below->exits()[r].next != segments[s] + 1) continue;
      return piece.side(HalfSpace::of(system_.watch(*below, substep_, scratch_), system_.outputs() + r, substep_.w,
                                      false)) != Side::inside;
    }
    return true;
  }

  /// The first inputs may decide which segments are possible. Then the whole start is kept, and the walk does the rest.
  void accept(const StarPiece& piece, Segments segments) {
    const bool is_cut = depth_ > 0 && !system_.has_inputs();
    roots_.push_back({index_, std::move(segments), is_cut ? piece.origin().rows : start_.set.cuts});
  }

  const SampledSystem& system_;
  const Start& start_;
  std::size_t index_;
  std::vector<InitialPart>& roots_;
  Substep substep_;
  std::size_t depth_ = 0;
  std::size_t tries_ = 0;
  bool is_loose_ = false;
  AffineMap scratch_;
};

}  // namespace

InitialPartition::InitialPartition(const SampledSystem& system, std::vector<Start> all, bool uses_programs)
    : starts(std::move(all)) {
  has_few_unknowns = !uses_programs && !system.has_inputs() && std::ranges::all_of(starts, [](const Start& start) {
    return start.set.dimension() <= VertexPiece::max_dimension;
  });
  for (std::size_t i = 0; i < starts.size(); ++i) RootSearch(system, starts[i], i, roots);
  if (roots.empty()) throw Refusal("the circuit's equations have no solution in the initial set");
  double total = 0;
  for (InitialPart& root : roots) {
    root.weight = weight_of(starts[root.start], starts);
    root.share = root.weight * volume_of(root.cuts);
    total += root.share;
  }
  for (InitialPart& root : roots) {
    root.share /= total;
    root.weight /= total;
  }
}

bool InitialPartition::allows(const Scenario& scenario) const {
  return std::ranges::any_of(roots, [&](const InitialPart& root) {
    return root.start == scenario.start && root.segments == scenario.segments &&
           root.cuts.contains(scenario.unknowns, 1e-12);
  });
}

Vector InitialPartition::weights() const {
  Vector result;
  for (const InitialPart& root : roots) result.push_back(root.weight);
  return result;
}

Scenario InitialPartition::scenario(const SampledSystem& system, const Extremum& extremum) const {
  const InitialPart& root = roots[extremum.root];
  const std::size_t d = starts[root.start].set.dimension();
  const std::size_t m = system.inputs().dimension();
  const Row unknowns = extremum.unknowns;
  Scenario result{
      root.start, {unknowns.begin(), unknowns.begin() + static_cast<std::ptrdiff_t>(d)}, root.segments, Matrix(0, m)};
  for (std::size_t first = d; m > 0 && first < unknowns.size(); first += m)
    result.choices.append(unknowns.subspan(first, m));
  return result;
}

}  // namespace setspice::analysis
