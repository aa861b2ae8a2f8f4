#include "pwa/sets/vertex_piece.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

#include "pwa/sets/polygon.hpp"

namespace setspice::pwa {
namespace {

/// If the lists differ in exactly one entry, its place in `a`.
inline std::optional<std::size_t> edge_between(std::span<const std::uint32_t> a, std::span<const std::uint32_t> b) {
  std::size_t odd = 0;
  std::size_t odds = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {  // without a branch, which could not be predicted
    std::size_t matches = 0;
    for (const std::uint32_t other : b) matches |= static_cast<std::size_t>(other == a[i]);
    odd += (1 - matches) * i;
    odds += 1 - matches;
  }
  return odds == 1 ? std::optional(odd) : std::nullopt;
}

}  // namespace

struct VertexPiece::Scratch {
  Vector values;
  /// A vertex, with a bit for each of its facets, which rules most pairs out as edges.
  struct Tag {
    std::size_t vertex;
    std::uint64_t digest;
  };
  std::array<std::vector<Tag>, 2> sides;  ///< inside, then outside
  std::vector<std::array<std::size_t, 2>> pairs;
  VertexPiece inside;

  static Scratch& of_this_thread() {
    thread_local Scratch scratch;
    return scratch;
  }
};

VertexPiece VertexPiece::of_unknowns(const Polyhedron& cuts) {
  const std::size_t d = cuts.dimension();
  VertexPiece piece;
  piece.states_ = piece.dimension_ = d;
  piece.stride_ = padded(d) + d;
  piece.next_facet_ = static_cast<Facet>(4 * d);
  piece.count_ = std::size_t{1} << d;
  piece.make_room(piece.count_);
  for (std::size_t v = 0; v < piece.count_; ++v) {
    for (std::size_t j = 0; j < d; ++j) {
      const std::size_t upper = (v >> j) & 1U;
      piece.coordinates_[v * piece.stride_ + j] = upper == 1 ? 1 : -1;
      piece.coordinates_[(v + 1) * piece.stride_ - d + j] = upper == 1 ? 1 : -1;
      piece.facets_[v * d + j] = static_cast<Facet>(2 * (2 * j + upper));
    }
  }
  VertexPiece rest;
  for (std::size_t r = 0; r < cuts.size(); ++r) {
    if (piece.split({cuts.A.row(r), -cuts.b[r], std::abs(cuts.b[r])}, rest) == Side::outside) piece.count_ = 0;
    if (piece.count_ == 0) break;
  }
  return piece;
}

VertexPiece::VertexPiece(const InitialSet& start) : VertexPiece(of_unknowns(start.cuts)) {
  const std::size_t stride = padded(start.c.size()) + dimension_;
  Vector coordinates(count_ * stride);
  for (std::size_t v = 0; v < count_; ++v) {
    std::ranges::copy(start.state_at(unknowns(v)), coordinates.data() + v * stride);
    std::ranges::copy(unknowns(v), coordinates.data() + (v + 1) * stride - dimension_);
  }
  coordinates_ = std::move(coordinates);
  states_ = start.c.size();
  stride_ = stride;
}

void VertexPiece::take_shape_of(const VertexPiece& other) {
  states_ = other.states_;
  dimension_ = other.dimension_;
  stride_ = other.stride_;
  next_facet_ = other.next_facet_ + 2;
  count_ = 0;
}

inline void VertexPiece::make_room(std::size_t vertices) {
  if (coordinates_.size() < vertices * stride_) coordinates_.resize(vertices * stride_);
  if (facets_.size() < vertices * dimension_) facets_.resize(vertices * dimension_);
}

/// There must be room. The rows are too short for a call of memcpy to pay.
inline void VertexPiece::copy_vertex(const VertexPiece& from, std::size_t v) {
  const std::size_t width = stride_ - dimension_;
  double* const place = coordinates_.data() + count_ * stride_;
  Facet* const meeting = facets_.data() + count_++ * dimension_;
  for (std::size_t i = 0; i < width; i += lanes) packs_at(place + i)->pack = packs_at(from.vertex(v) + i)->pack;
  for (std::size_t i = 0; i < dimension_; ++i) {
    place[width + i] = from.unknowns(v)[i];
    meeting[i] = from.facets(v)[i];
  }
}

Support VertexPiece::support(Row slope) const {
  std::size_t best = 0;
  for (std::size_t v = 1; v < count_; ++v) {
    if (dot(slope, {vertex(v), states_}) > dot(slope, {vertex(best), states_})) best = v;
  }
  // A vertex lies on guards. A little towards the centre, the start is sure to take this piece's way.
  constexpr double inwards = 1e-6;
  Support result{dot(slope, {vertex(best), states_}), scaled(1 - inwards, unknowns(best))};
  for (std::size_t v = 0; v < count_; ++v) {
    for (std::size_t j = 0; j < dimension_; ++j) {
      result.unknowns[j] += inwards * unknowns(v)[j] / static_cast<double>(count_);
    }
  }
  return result;
}

Vector VertexPiece::supports(const Matrix& slopes) const {
  Vector values(slopes.rows(), -HUGE_VAL);
  for (std::size_t r = 0; r < values.size(); ++r) {
    for (std::size_t v = 0; v < count_; ++v) values[r] = std::max(values[r], dot(slopes.row(r), {vertex(v), states_}));
  }
  return values;
}

/// Whether the face where `values` is 0 has points of the piece, that is, lies in none of its open facets.
bool VertexPiece::touches_with_own_points(Row values) const {
  const auto first = static_cast<std::size_t>(std::ranges::find(values, 0.0) - values.begin());
  if (first == count_) return false;
  return std::ranges::none_of(facets(first), [&](Facet facet) {
    if (facet % 2 == 0) return false;
    for (std::size_t v = first + 1; v < count_; ++v) {
      if (values[v] == 0 && std::ranges::find(facets(v), facet) == facets(v).end()) return false;
    }
    return true;
  });
}

/// `values` gets the excess at each vertex, which is exactly 0 on the boundary.
Side VertexPiece::classify(const HalfSpace& half, Vector& values) const {
  if (values.size() < count_) values.resize(count_);
  double size = 0;
  for (std::size_t v = 0; v < count_; ++v) {
    double value = half.offset;
    double terms = 0;
    for (std::size_t i = 0; i < states_; ++i) {
      const double term = half.slope[i] * vertex(v)[i];
      value += term;
      terms += std::abs(term);
    }
    values[v] = value;
    size = std::max(size, terms);
  }
  const double tolerance = half.tolerance * (size + half.offset_size);
  double least = 0;
  double most = 0;
  for (std::size_t v = 0; v < count_; ++v) {
    values[v] = std::abs(values[v]) <= tolerance ? 0 : values[v];
    least = std::min(least, values[v]);
    most = std::max(most, values[v]);
  }
  if (least < 0 && most > 0) return Side::both;
  const Side boundary = half.strict ? Side::outside : Side::inside;
  const Side bulk = least < 0 ? Side::inside : most > 0 ? Side::outside : boundary;
  return bulk == boundary || !touches_with_own_points({values.data(), count_}) ? bulk : Side::both;
}

Side VertexPiece::side(const HalfSpace& half) const { return classify(half, Scratch::of_this_thread().values); }

/// Whether the vertices from `first` on have as many edges among themselves as those of a face do.
bool VertexPiece::is_one_face(std::size_t first) const {
  if (dimension_ <= 2) return count_ - first <= dimension_;
  if (dimension_ == 3 && count_ - first < 5) return true;
  std::size_t ends = 0;
  for (std::size_t a = first; a < count_; ++a) {
    for (std::size_t b = first; b < a; ++b) ends += edge_between(facets(a), facets(b)) ? 2 : 0;
  }
  return ends == (count_ - first) * (dimension_ - 1);
}

Side VertexPiece::split(const HalfSpace& half, VertexPiece& outside) {
  auto& [values, sides, pairs, inside] = Scratch::of_this_thread();
  if (const Side found = classify(half, values); found != Side::both) return found;
  const std::array parts{&inside, &outside};
  for (std::size_t side = 0; side < 2; ++side) {
    parts[side]->take_shape_of(*this);
    parts[side]->make_room(count_);
    if (sides[side].size() < count_) sides[side].resize(count_);
  }
  const double least_outside = half.strict ? 0 : std::numeric_limits<double>::denorm_min();
  for (std::size_t v = 0; v < count_; ++v) {
    const auto side = static_cast<std::size_t>(values[v] >= least_outside);
    std::uint64_t digest = 0;
    for (const Facet facet : facets(v)) digest |= std::uint64_t{1} << (facet / 2 % 64);
    sides[side][parts[side]->count_] = {v, digest};
    parts[side]->copy_vertex(*this, v);
  }
  const std::size_t kept = inside.count_;
  const std::size_t lost = outside.count_;
  std::size_t candidates = 0;
  for (const auto& [a, own] : std::span(sides[0]).first(kept)) {
    if (pairs.size() < candidates + lost) pairs.resize(2 * (candidates + lost));
    for (const auto& [b, other] : std::span(sides[1]).first(lost)) {
      const std::uint64_t unshared = own & ~other;
      pairs[candidates] = {a, b};
      candidates += static_cast<std::size_t>((unshared & (unshared - 1)) == 0);
    }
  }
  for (VertexPiece* part : parts) part->make_room(part->count_ + candidates);
  for (const auto& [a, b] : std::span(pairs).first(candidates)) {
    const auto left_behind = edge_between(facets(a), facets(b));
    if (!left_behind) continue;
    const double t = values[a] / (values[a] - values[b]);
    double* const point = inside.coordinates_.data() + inside.count_ * stride_;
    double* const twin = outside.coordinates_.data() + outside.count_ * stride_;
    for (std::size_t i = 0; i < stride_; ++i) point[i] = twin[i] = (1 - t) * vertex(a)[i] + t * vertex(b)[i];
    Facet* const meeting = inside.facets_.data() + inside.count_++ * dimension_;
    Facet* const twins = outside.facets_.data() + outside.count_++ * dimension_;
    for (std::size_t i = 0; i + 1 < dimension_; ++i)
      meeting[i] = twins[i] = facets(a)[i + static_cast<std::size_t>(i >= *left_behind)];
    meeting[dimension_ - 1] = next_facet_ + (half.strict ? 1 : 0);
    twins[dimension_ - 1] = meeting[dimension_ - 1] ^ 1U;
  }
  // In a sliver thinner than rounding error the values are noise. Cutting by them would multiply its vertices for ever.
  if (!inside.is_one_face(kept) && volume() < 1e-13) return kept >= lost ? Side::inside : Side::outside;
  coordinates_.swap(inside.coordinates_);
  facets_.swap(inside.facets_);
  count_ = inside.count_;
  next_facet_ = inside.next_facet_;
  return Side::both;
}

bool VertexPiece::write_to(Polygon& polygon) const {
  if (dimension_ != 2 || states_ > Polygon::most_states || count_ < 3 || count_ > Polygon::capacity) return false;
  polygon.count = count_;
  polygon.next_facet = next_facet_;
  Facet edge = facets(0)[0];
  for (std::size_t k = 0, v = 0; k < count_; ++k) {
    edge = facets(v)[facets(v)[0] == edge ? 1 : 0];
    for (std::size_t i = 0; i < Polygon::most_states; ++i)
      std::fill(&polygon.states[i][k], polygon.states[i].end(), i < states_ ? vertex(v)[i] : 0);
    for (std::size_t j = 0; j < 2; ++j) polygon.unknowns[j][k] = unknowns(v)[j];
    polygon.edges[k] = edge;
    std::size_t next = 0;
    while (next < count_ && (next == v || (facets(next)[0] != edge && facets(next)[1] != edge))) ++next;
    if (next == count_ || (next == 0) != (k + 1 == count_)) return false;
    v = next;
  }
  return true;
}

void VertexPiece::read_from(const Polygon& polygon) {
  count_ = polygon.count;
  next_facet_ = polygon.next_facet;
  make_room(count_);
  for (std::size_t v = 0; v < count_; ++v) {
    for (std::size_t i = 0; i < states_; ++i) coordinates_[v * stride_ + i] = polygon.states[i][v];
    for (std::size_t j = 0; j < 2; ++j) coordinates_[(v + 1) * stride_ - 2 + j] = polygon.unknowns[j][v];
    std::tie(facets_[2 * v], facets_[2 * v + 1]) =
        std::minmax(polygon.edges[v], polygon.edges[(v + count_ - 1) % count_]);
  }
}

Matrix VertexPiece::outline(std::size_t /*first*/, std::size_t /*second*/) const {
  Matrix result(0, states_);
  for (std::size_t v = 0; v < count_; ++v) result.append({vertex(v), states_});
  return result;
}

/// The pulling triangulation: a face is the cones from its first vertex over the facets that do not hold it.
/// `frame` has an orthonormal row for each apex so far; `top` is the first apex. Returns d! times the volume.
double VertexPiece::face_volume(const std::vector<std::size_t>& face, std::vector<Facet>& within, Matrix& frame,
                                std::size_t top) const {
  const std::size_t depth = within.size();
  double height = 1;
  if (depth > 0) {
    const std::span<double> edge = frame.row(depth - 1);
    for (std::size_t j = 0; j < dimension_; ++j) edge[j] = unknowns(face.front())[j] - unknowns(top)[j];
    for (std::size_t k = 0; k + 1 < depth; ++k) {
      const double along = dot(edge, frame.row(k));
      for (std::size_t j = 0; j < dimension_; ++j) edge[j] -= along * frame(k, j);
    }
    height = std::sqrt(dot(edge, edge));
    if (height < 1e-15) return 0;
    for (double& entry : edge) entry /= height;
  }
  if (depth == dimension_) return height;
  std::vector<std::pair<Facet, std::size_t>> bases;
  for (const std::size_t v : face) {
    for (const Facet facet : facets(v)) {
      if (!std::ranges::binary_search(facets(face.front()), facet)) bases.emplace_back(facet, v);
    }
  }
  std::ranges::sort(bases);
  double sum = 0;
  std::vector<std::size_t> base;
  for (std::size_t i = 0; i < bases.size();) {
    within.push_back(bases[i].first);
    for (base.clear(); i < bases.size() && bases[i].first == within.back(); ++i) base.push_back(bases[i].second);
    sum += face_volume(base, within, frame, top);
    within.pop_back();
  }
  return height * sum;
}

std::optional<double> VertexPiece::volume() const {
  if (count_ == 0) return 0;
  std::vector<std::size_t> all(count_);
  std::iota(all.begin(), all.end(), 0);
  std::vector<Facet> within;
  Matrix frame(dimension_, dimension_);
  double volume = face_volume(all, within, frame, 0);
  for (std::size_t k = 1; k <= dimension_; ++k) volume /= 2 * static_cast<double>(k);
  return volume;
}

Origin VertexPiece::origin() const {
  Origin result{Polyhedron(dimension_), Matrix(0, dimension_)};
  if (count_ == 0) return result;
  for (std::size_t v = 0; v < count_; ++v) result.corners.append(unknowns(v));

  const auto enclose = [&](Row normal) {
    const Vector values = result.corners * normal;
    result.rows.add(normal, std::ranges::max(values));
  };
  std::vector<Facet> names(facets_.data(), facets_.data() + count_ * dimension_);
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  for (const Facet facet : names) {
    std::vector<std::size_t> face;
    for (std::size_t v = 0; v < count_; ++v) {
      if (std::ranges::binary_search(facets(v), facet)) face.push_back(v);
    }
    Matrix edges(face.size(), dimension_);
    for (std::size_t i = 0; i < face.size(); ++i) {
      for (std::size_t j = 0; j < dimension_; ++j) edges(i, j) = unknowns(face[i])[j] - unknowns(face[0])[j];
    }
    const auto normal = normal_of(edges, 1e-13);
    if (!normal) continue;
    const Vector values = result.corners * *normal;
    const double above = std::ranges::max(values) - values[face[0]];
    const double below = values[face[0]] - std::ranges::min(values);
    if (above <= below + 1e-13) enclose(*normal);
    if (below <= above + 1e-13) enclose(scaled(-1, *normal));
  }
  if (volume() < 1e-12) {  // facets of no extent have no normal, so the ends of a flat piece are closed by its box
    const Polyhedron faces = Polyhedron::cube(dimension_);
    for (std::size_t r = 0; r < faces.size(); ++r) enclose(faces.A.row(r));
  }
  return result;
}

}  // namespace setspice::pwa
