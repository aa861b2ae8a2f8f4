#include "analysis/reach/sampled/start_set.hpp"

#include <algorithm>

#include "pwa/sets/projection.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;

bool is_small(const InitialSet& set) { return set.dimension() <= VertexPiece::max_dimension; }

void add_subset(InitialSetShare& initial_share, const Origin& origin, const SampledSystem& system,
                const InitialPartition& origins, std::size_t root) {
  add_subset(initial_share, origin, system.system(), origins.starts[origins.roots[root].start].set,
             origins.roots[root].segments);
}

}  // namespace

void add_subset(InitialSetShare& initial_share, const Origin& origin, const System& system, const InitialSet& set,
                const Segments& segments) {
  const std::size_t shown = set.c.size() - system.model().count(State::Kind::input);
  Polyhedron unknowns = origin.rows;
  if (origin.corners.rows() == 0) unknowns.add_all(Polyhedron::cube(set.dimension()));
  const Polyhedron all = set.to_states(unknowns);
  Subset subset{Polyhedron(shown), remembered_segments(system, segments), Matrix(0, shown)};
  for (std::size_t r = 0; r < all.size(); ++r) {
    if (max_norm(all.A.row(r).first(shown)) > 0) subset.rows.add(all.A.row(r).first(shown), all.b[r]);
  }
  initial_share.low.resize(shown, infinity);
  initial_share.high.resize(shown, -infinity);
  for (std::size_t v = 0; v < origin.corners.rows(); ++v)
    subset.corners.append(Row(set.state_at(origin.corners.row(v))).first(shown));
  for (std::size_t v = 0; v < subset.corners.rows(); ++v) {
    for (std::size_t i = 0; i < shown; ++i) {
      initial_share.low[i] = std::min(initial_share.low[i], subset.corners(v, i));
      initial_share.high[i] = std::max(initial_share.high[i], subset.corners(v, i));
    }
  }
  if (origin.corners.rows() == 0 && initial_share.subsets.size() < 200) {
    const StarPiece star(InitialSet{set.M, set.c, origin.rows});
    const Matrix axes = Matrix::identity(set.c.size());
    for (std::size_t i = 0; i < shown; ++i) {
      initial_share.low[i] = std::min(initial_share.low[i], -star.support(scaled(-1, axes.row(i))).value);
      initial_share.high[i] = std::max(initial_share.high[i], star.support(axes.row(i)).value);
    }
  }
  initial_share.subsets.push_back(std::move(subset));
}

double volume_of(const Polyhedron& cuts) {
  if (cuts.size() == 0) return 1;
  if (cuts.dimension() <= VertexPiece::max_dimension) return VertexPiece::of_unknowns(cuts).volume().value_or(0);
  constexpr std::size_t samples = 20'000;
  const Matrix points =
      sample_unknowns(InitialSet::box(Vector(cuts.dimension()), Vector(cuts.dimension(), 1.0)), samples);
  double inside = 1;
  for (std::size_t i = 0; i < samples; ++i) inside += cuts.contains(points.row(i)) ? 1 : 0;
  return inside / (samples + 1);
}

double weight_of(const Start& start, const std::vector<Start>& all) {
  const InitialSet& widest =
      std::ranges::max_element(all, {}, [](const Start& one) { return one.set.dimension(); })->set;
  double weight = start.set.dimension() == widest.dimension() ? 1 : 0;
  for (std::size_t j = 0; j < start.set.axes.size(); ++j) weight *= start.set.axes[j].radius / widest.axes[j].radius;
  return weight;
}

NamedSegments remembered_segments(const System& system, const Segments& segments) {
  NamedSegments named;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (!system.structure().remembered[s]) continue;
    for (const Member& member : system.model().selectors[s].members)
      named.emplace_back(member.name, member.labels[segments[s]]);
  }
  return named;
}

StartSet::StartSet(const SampledSystem& system, const InitialPartition& origins, const Budget& budget)
    : system_(&system), origins_(&origins), budget_(&budget) {
  for (const InitialPart& root : origins.roots) {
    Part& part = parts_.emplace_back();
    if (is_small(origins.starts[root.start].set)) {
      part.pieces = {VertexPiece::of_unknowns(root.cuts)};
    } else {
      part.drawn = std::max<std::size_t>(20, (system.has_inputs() ? 400 : 20'000) / origins.roots.size());
      part.points = sample_unknowns({Matrix(0, root.cuts.dimension()), {}, root.cuts}, part.drawn);
    }
  }
}

void StartSet::take(std::size_t root, const Polyhedron& rows, Part& taken) {
  Part& part = parts_[root];
  const Projection projection(rows, origins_->roots[root].cuts.dimension());
  if (part.drawn > 0) {
    const Matrix points = std::exchange(part.points, Matrix(0, part.points.columns()));
    for (std::size_t i = 0; i < points.rows(); ++i) {
      const auto inside = projection.contains(points.row(i));
      whole_ = whole_ && inside.has_value();
      (inside.value_or(false) ? taken : part).points.append(points.row(i));
    }
    return;
  }
  const auto faces = part.pieces.empty() ? Polyhedron() : projection.rows();
  whole_ = whole_ && faces.has_value();
  if (!faces) return;
  for (VertexPiece& piece : std::exchange(part.pieces, {})) {
    std::vector<VertexPiece> outside;
    VertexPiece inside = piece;
    bool meets = true;
    for (std::size_t r = 0; meets && r < faces->size(); ++r) {
      VertexPiece rest;
      const Side side = inside.split({faces->A.row(r), -faces->b[r], 1, false, 1e-9}, rest);
      if (side == Side::both) outside.push_back(std::move(rest));
      meets = side != Side::outside;
    }
    // A piece that is only touched stays whole, unless the catch itself is flat and the first of its kind.
    const bool counts = meets && (outside.empty() || inside.volume() > 1e-12 || taken.pieces.empty());
    if (counts) taken.pieces.push_back(std::move(inside));
    if (!counts) outside = {std::move(piece)};
    std::ranges::move(outside, std::back_inserter(part.pieces));
  }
}

StartSet StartSet::take(const AbsorbedSet& absorbed_set) {
  StartSet taken = *this;
  for (Part& part : taken.parts_) part = {{}, Matrix(0, part.points.columns()), part.drawn};
  whole_ = whole_ && absorbed_set.count == absorbed_set.absorbed_pieces.size();
  for (const AbsorbedSet::AbsorbedPiece& caught : absorbed_set.absorbed_pieces) {
    if (budget_->is_spent()) whole_ = false;
    if (budget_->is_spent()) break;
    take(caught.root, caught.origin.rows, taken.parts_[caught.root]);
  }
  taken.whole_ = whole_;
  return taken;
}

void StartSet::remove(const StartSet& other) {
  for (std::size_t root = 0; root < parts_.size(); ++root) {
    Part dropped{{}, Matrix(0, parts_[root].points.columns())};
    for (const VertexPiece& piece : other.parts_[root].pieces) take(root, piece.origin().rows, dropped);
    const Matrix& theirs = other.parts_[root].points;
    const Matrix ours = std::exchange(parts_[root].points, dropped.points);
    std::vector<double> firsts;  // sample points differ in every coordinate
    for (std::size_t i = 0; i < theirs.rows(); ++i) firsts.push_back(theirs(i, 0));
    std::ranges::sort(firsts);
    for (std::size_t i = 0; i < ours.rows(); ++i) {
      if (!std::ranges::binary_search(firsts, ours(i, 0))) parts_[root].points.append(ours.row(i));
    }
  }
}

InitialSetShare StartSet::initial_share() const {
  InitialSetShare initial_share;
  double variance = 0;
  for (std::size_t root = 0; root < parts_.size(); ++root) {
    const Part& part = parts_[root];
    for (const VertexPiece& piece : part.pieces) {
      initial_share.share += piece.volume().value_or(0) * origins_->roots[root].weight;
      add_subset(initial_share, piece.origin(), *system_, *origins_, root);
    }
    if (part.drawn == 0) continue;
    const auto drawn = static_cast<double>(part.drawn);
    const double p = static_cast<double>(part.points.rows()) / drawn;
    initial_share.share += p * origins_->roots[root].share;
    variance += (p * (1 - p) + 1 / drawn) / drawn * std::pow(origins_->roots[root].share, 2);
    initial_share.share_error = 3 * std::sqrt(variance);
    initial_share.lists_all = initial_share.lists_all && p == 0;
  }
  initial_share.share = std::min(initial_share.share, 1.0);
  if (!whole_) initial_share.share_max = 1;
  return initial_share;
}

InitialSetShare starts_of(const AbsorbedSet& absorbed_set, const SampledSystem& system, const InitialPartition& origins,
                          const Budget& budget) {
  if (absorbed_set.count == 0) return {};
  InitialSetShare initial_share{std::min(absorbed_set.measure.value_or(0), 1.0)};
  if (!absorbed_set.measure) initial_share = StartSet(system, origins, budget).take(absorbed_set).initial_share();
  if (system.has_inputs()) return initial_share;
  for (const AbsorbedSet::AbsorbedPiece& caught : absorbed_set.absorbed_pieces)
    add_subset(initial_share, caught.origin, system, origins, caught.root);
  initial_share.lists_all = absorbed_set.count == absorbed_set.absorbed_pieces.size();
  return initial_share;
}

}  // namespace setspice::analysis
