#include "pwa/sets/star_piece.hpp"

#include <algorithm>
#include <numbers>

#include "pwa/sets/linear_program.hpp"
#include "pwa/sets/vertex_piece.hpp"

namespace setspice::pwa {
namespace {

/// How far a linear program's answer may be off, as a share of the objective's range over the cube.
constexpr double solver_tolerance = 1e-10;

/// The fractional knapsack: from the best corner, give up first the unknowns that buy the most room for the least.
Support within_one_cut(Row direction, Row a, double bound, Support best) {
  std::vector<std::pair<double, std::size_t>> prices;
  for (std::size_t j = 0; j < a.size(); ++j) {
    if (a[j] * best.unknowns[j] > 0) prices.emplace_back(std::abs(direction[j] / a[j]), j);
  }
  std::ranges::sort(prices);
  double excess = dot(a, best.unknowns) - bound;
  for (const auto& [price, j] : prices) {
    const double bought = std::clamp(excess, 0.0, 2 * std::abs(a[j]));
    best.unknowns[j] -= bought / a[j];
    best.value -= bought * price;
    excess -= bought;
  }
  return best;
}

/// If each cut bounds one unknown alone, the set is a box.
std::optional<Support> within_box(Row direction, const Polyhedron& cuts, Support best) {
  for (std::size_t r = 0; r < cuts.size(); ++r) {
    const Row a = cuts.A.row(r);
    if (std::ranges::count(a, 0.0) + 1 != std::ssize(a)) return {};
    const auto j =
        static_cast<std::size_t>(std::ranges::find_if(a, [](double entry) { return entry != 0; }) - a.begin());
    if (a[j] * best.unknowns[j] > cuts.b[r]) best.unknowns[j] = cuts.b[r] / a[j];
  }
  best.value = dot(direction, best.unknowns);
  return best;
}

}  // namespace

StarPiece::StarPiece(const InitialSet& start)
    : M_(std::make_shared<const Matrix>(start.M)),
      c_(start.c),
      cuts_(std::make_shared<Cuts>(Cuts{start.cuts, std::vector<bool>(start.cuts.size())})) {}

void StarPiece::range(const AffineMap& map, Row w, double* low, double* high) const {
  for (std::size_t i = 0; i < map.size(); ++i) {
    const double centre = dot(map.slope(i), c_) + map.offset(i, w);
    const double radius = sum_norm(pull_back(map.slope(i)));
    low[i] = centre - radius;
    high[i] = centre + radius;
  }
}

void StarPiece::advance(const AffineMap& map, Row w) {
  const std::size_t n = c_.size();
  c_.resize(padded(n));
  map.apply({c_.data(), 1, c_.size()}, w);
  c_.resize(n);
  M_ = std::make_shared<const Matrix>(map.times(*M_));
}

Vector StarPiece::pull_back(Row slope) const {
  Vector direction(M_->columns());
  for (std::size_t i = 0; i < slope.size(); ++i) {
    if (slope[i] != 0) add_scaled(direction, slope[i], M_->row(i));
  }
  return direction;
}

Support StarPiece::maximise(Row direction) const {
  Support corner{sum_norm(direction), {}};
  for (const double entry : direction) corner.unknowns.push_back(entry > 0 ? 1 : -1);
  if (cuts_->rows.contains(corner.unknowns)) return corner;
  if (cuts_->rows.size() == 1)
    return within_one_cut(direction, cuts_->rows.A.row(0), cuts_->rows.b[0], std::move(corner));

  if (auto boxed = within_box(direction, cuts_->rows, corner)) return *std::move(boxed);

  LinearProgram program(cuts_->rows, LinearProgram::Domain::unit_box);
  Optimum best = program.maximise(direction, LinearProgram::Start::cold);
  // A sliver can seem empty to the solver. A slightly larger set gives a bound that is valid for it too.
  for (double slack = 1e-9; !best.found() && slack < 1e-2; slack *= 100) {
    for (std::size_t r = 0; r < cuts_->rows.size(); ++r) program.set_bound(r, cuts_->rows.b[r] + slack);
    best = program.maximise(direction, LinearProgram::Start::cold);
  }
  return best.found() ? Support{best.value, std::move(best.point)} : corner;
}

Support StarPiece::support(Row slope) const {
  Support result = maximise(pull_back(slope));
  result.value += dot(slope, c_);
  return result;
}

Vector StarPiece::supports(const Matrix& slopes) const {
  const Vector nowhere(unknowns());
  std::optional<LinearProgram> program;
  if (cuts_->rows.size() > 1 && !within_box(nowhere, cuts_->rows, {0, nowhere}))
    program.emplace(cuts_->rows, LinearProgram::Domain::unit_box);
  Vector values;
  for (std::size_t r = 0; r < slopes.rows(); ++r) {
    const Vector direction = pull_back(slopes.row(r));
    const Optimum best =
        program ? program->maximise(direction, r == 0 ? LinearProgram::Start::cold : LinearProgram::Start::warm)
                : Optimum{};
    values.push_back(dot(slopes.row(r), c_) + (best.found() ? best.value : maximise(direction).value));
  }
  return values;
}

/// Whether the face where direction z reaches `level` lies in none of the open cuts.
bool StarPiece::owns_face(Row direction, double level) const {
  StarPiece face = *this;
  face.cut(scaled(-1, direction), -level, false);
  for (std::size_t r = cuts_->rows.size(); r-- > 0;) {
    if (!cuts_->open[r]) continue;
    const double depth = face.maximise(scaled(-1, cuts_->rows.A.row(r))).value + cuts_->rows.b[r];
    if (depth <= 100 * solver_tolerance) return false;
  }
  return true;
}

Side StarPiece::side(const HalfSpace& half) const {
  const Vector up = pull_back(half.slope);
  const double centre = dot(half.slope, c_) + half.offset;
  const double radius = sum_norm(up);
  const double tolerance = half.tolerance * (absolute_dot(half.slope, c_) + half.offset_size + 100 * radius);
  if (centre + radius < -tolerance) return Side::inside;
  if (centre - radius > tolerance) return Side::outside;
  const double most = centre + maximise(up).value;
  if (most < -tolerance) return Side::inside;
  const Vector down = scaled(-1, up);
  const double least = centre - maximise(down).value;
  if (least > tolerance) return Side::outside;
  if (least < -tolerance && most > tolerance) return Side::both;
  if (half.strict)
    return least >= -tolerance ? Side::outside : owns_face(up, most - centre) ? Side::both : Side::inside;
  return most <= tolerance ? Side::inside : owns_face(down, centre - least) ? Side::both : Side::outside;
}

void StarPiece::cut(Row direction, double level, bool open) {
  auto cuts = std::make_shared<Cuts>(*cuts_);
  cuts->rows.add_normalised(direction, level);
  cuts->open.push_back(open);
  cuts_ = std::move(cuts);
}

Side StarPiece::split(const HalfSpace& half, StarPiece& outside) {
  if (const Side found = side(half); found != Side::both) return found;
  const Vector up = pull_back(half.slope);
  const double level = -dot(half.slope, c_) - half.offset;
  outside = *this;
  outside.cut(scaled(-1, up), -level, !half.strict);
  cut(up, level, half.strict);
  return Side::both;
}

void StarPiece::renew_inputs(const Matrix& gain, const InitialSet& set) {
  const std::size_t known = unknowns();
  const std::size_t first = c_.size() - set.c.size();
  Matrix M = M_->beside(gain * set.M);
  Vector change = set.c;
  add_scaled(change, -1, Row(c_).subspan(first));
  for (std::size_t i = 0; i < c_.size(); ++i) {
    for (std::size_t j = 0; j < change.size(); ++j) {
      if (gain(i, j) != 0) add_scaled(M.row(i), -gain(i, j), M_->row(first + j));
    }
    c_[i] = i < first ? c_[i] + dot(gain.row(i), change) : set.c[i - first];
  }
  M_ = std::make_shared<const Matrix>(std::move(M));
  auto cuts = std::make_shared<Cuts>(*cuts_);
  cuts->rows.A = cuts->rows.A.beside(Matrix(cuts->rows.size(), set.dimension()));
  const Matrix more = Matrix(set.cuts.size(), known).beside(set.cuts.A);
  for (std::size_t r = 0; r < more.rows(); ++r) cuts->rows.add(more.row(r), set.cuts.b[r]);
  cuts->open.resize(cuts->rows.size());
  cuts_ = std::move(cuts);
}

std::optional<double> StarPiece::volume() const {
  if (cuts_->rows.size() == 0) return 1;
  return unknowns() <= VertexPiece::max_dimension ? VertexPiece::of_unknowns(cuts_->rows).volume() : std::nullopt;
}

Origin StarPiece::origin() const {
  if (unknowns() <= VertexPiece::max_dimension) {
    if (Origin exact = VertexPiece::of_unknowns(cuts_->rows).origin(); exact.corners.rows() > 0) return exact;
  }
  return {cuts_->rows, Matrix(0, unknowns())};
}

Matrix StarPiece::outline(std::size_t first, std::size_t second) const {
  constexpr int directions = 12;
  Matrix points(0, c_.size());
  for (int k = 0; k < directions; ++k) {
    const double angle = 2 * std::numbers::pi * (k + 0.25) / directions;
    Vector slope(c_.size());
    slope[first] += std::cos(angle) / std::max(sum_norm(M_->row(first)), 1e-300);
    slope[second] += std::sin(angle) / std::max(sum_norm(M_->row(second)), 1e-300);
    Vector x = *M_ * support(slope).unknowns;
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += c_[i];
    points.append(x);
  }
  return points;
}

}  // namespace setspice::pwa
