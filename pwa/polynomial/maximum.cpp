#include "pwa/polynomial/maximum.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <ranges>

namespace setspice::pwa {
namespace {

/// Of the room between the expected maximum and the ceiling: the share that the bound may use, and the share that
/// the smallest terms may take together, so that they need not be carried.
constexpr double usable_share = 0.8;
constexpr double pruned_share = 0.1;

/// c + b z + z' Q z, with Q symmetric.
struct Quadratic {
  double c = 0;
  Vector b;
  Matrix Q;

  double plain_bound() const {
    double bound = c + sum_norm(b) + sum_norm(Q.entries());
    for (std::size_t j = 0; j < b.size(); ++j) bound += std::min(Q(j, j), 0.0);
    return bound;
  }

  /// With l = Q_j z / Q_jj, the form is Q_jj l^2 plus one without z_j, and Q_jj l^2 <= Q_jj (2 t l - t^2) for any t.
  Quadratic with_tangent(std::size_t j) const {
    constexpr int halvings = 20;
    const double q = Q(j, j);
    const Row row = Q.row(j);
    Interval t = Interval::around(0, sum_norm(row) / -q);
    for (int round = 0; round < halvings; ++round) {
      double slope = -q * t.centre();
      for (std::size_t i = 0; i < b.size(); ++i) slope += b[i] + 2 * t.centre() * row[i] > 0 ? row[i] : -row[i];
      (slope > 0 ? t.high : t.low) = t.centre();
    }
    Quadratic result{c - q * t.centre() * t.centre(), b, Q};
    add_scaled(result.b, 2 * t.centre(), row);
    for (std::size_t i = 0; i < b.size(); ++i) add_scaled(result.Q.row(i), -row[i] / q, row);
    return result;
  }

  double bound() const {
    constexpr int most_squares = 3;
    Quadratic own = *this;
    double best = plain_bound();
    for (int round = 0; round < most_squares; ++round) {
      std::size_t j = 0;
      for (std::size_t i = 1; i < b.size(); ++i) j = own.Q(i, i) < own.Q(j, j) ? i : j;
      if (!(own.Q(j, j) < -1e-6 * max_norm(own.Q.entries()))) break;
      own = own.with_tangent(j);
      best = std::min(best, own.plain_bound());
    }
    return best;
  }
};

class Search {
 public:
  Search(const Monomials& monomials, const MaximumRequest& request) : monomials_(monomials), request_(request) {
    for (std::size_t j = 0; j < monomials.unknowns(); ++j) {
      auto& own = steps_.emplace_back();
      for (const auto [other, result] : monomials.products(1 + j))
        own.push_back({other, result, monomials.exponents()[result][j]});
    }
  }

  Maximum run(Vector coefficients) {
    result_.bound = -infinity;
    visit(std::move(coefficients), std::vector(monomials_.unknowns(), Interval{-1, 1}), infinity);
    return std::move(result_);
  }

 private:
  /// A term with a variable in it, and that term with one power less.
  struct Step {
    std::uint32_t lower;
    std::uint32_t term;
    std::uint8_t exponent;
  };

  /// Puts centre + radius z_j in the place of z_j, by Horner's scheme.
  void narrow(Vector& c, std::vector<Interval>& box, std::size_t j, Interval part) const {
    std::uint8_t highest = 1;
    for (std::uint8_t round = 1; round <= highest; ++round) {
      for (const Step& step : std::views::reverse(steps_[j])) {
        highest = std::max(highest, step.exponent);
        if (step.exponent >= round) c[step.lower] += part.centre() * c[step.term];
      }
    }
    Vector powers(highest + 1, 1.0);
    for (std::size_t k = 1; k < powers.size(); ++k) powers[k] = powers[k - 1] * part.radius();
    for (const Step& step : steps_[j]) c[step.term] *= powers[step.exponent];
    box[j] = Interval::around(box[j].centre() + part.centre() * box[j].radius(), part.radius() * box[j].radius());
  }

  /// How far the slope by a variable can differ from its linear coefficient.
  double slope_spread(Row c, std::size_t j) const {
    double sum = 0;
    for (const Step& step : std::span(steps_[j]).subspan(1)) sum += step.exponent * std::abs(c[step.term]);
    return sum;
  }

  /// Returns the variable that is most worth halving.
  std::size_t pin_monotone(Vector& c, std::vector<Interval>& box) const {
    std::pair<double, std::size_t> worst;
    for (bool has_pinned = true; std::exchange(has_pinned, false);) {
      worst = {};
      for (std::size_t j = 0; j < box.size(); ++j) {
        if (box[j].width() == 0) continue;
        const double spread = slope_spread(c, j);
        if (std::abs(c[1 + j]) >= spread) {
          narrow(c, box, j, Interval::around(c[1 + j] >= 0 ? 1 : -1, 0));
          has_pinned = true;
        } else {
          worst = std::max(worst, {spread, j});
        }
      }
    }
    return worst.second;
  }

  Quadratic quadratic_part(Row c) const {
    const std::size_t d = monomials_.unknowns();
    Quadratic part{c[0], {c.begin() + 1, c.begin() + 1 + static_cast<std::ptrdiff_t>(d)}, Matrix(d, d)};
    for (std::size_t j = 0; j < d; ++j) {
      for (const Step& step : std::span(steps_[j]).subspan(1)) {
        if (step.lower > d) break;
        part.Q(j, step.lower - 1) = c[step.term] * step.exponent / 2;
      }
    }
    for (std::size_t term = monomials_.first_of_degree(std::min<std::size_t>(3, monomials_.degree() + 1));
         term < c.size(); ++term)
      part.c += monomials_.is_square(term) ? std::max(c[term], 0.0) : std::abs(c[term]);
    return part;
  }

  /// Climbs the quadratic part one variable at a time, and tries the polynomial there.
  void try_point(Row c, const Quadratic& part, const std::vector<Interval>& box) {
    Vector z(box.size());
    for (int round = 0; round < 3; ++round) {
      for (std::size_t j = 0; j < z.size(); ++j) {
        const double q = part.Q(j, j);
        const double slope = part.b[j] + 2 * (dot(part.Q.row(j), z) - q * z[j]);
        z[j] = q < 0 ? std::clamp(-slope / (2 * q), -1.0, 1.0) : std::copysign(1.0, slope);
      }
    }
    const double value = monomials_.value(c, z);
    if (value <= result_.found) return;
    for (std::size_t j = 0; j < z.size(); ++j) z[j] = std::clamp(box[j].centre() + z[j] * box[j].radius(), -1.0, 1.0);
    result_.found = value;
    result_.unknowns = std::move(z);
  }

  /// Once half of the boxes are spent, any bound below the ceiling will do.
  bool suffices(double bound) const {
    const double known = std::max(request_.expected, result_.found);
    const double share = 2 * boxes_ < request_.most_boxes ? usable_share : 0.99;
    return bound <= known + share * (request_.ceiling - known) || result_.found >= request_.ceiling ||
           boxes_ >= request_.most_boxes;
  }

  void visit(Vector c, std::vector<Interval> box, double bound) {
    ++boxes_;
    result_.work += static_cast<double>(c.size() * (8 + monomials_.degree()) + 10 * box.size() * box.size());
    const std::size_t j = pin_monotone(c, box);
    const Quadratic part = quadratic_part(c);
    bound = std::min(bound, part.bound());
    try_point(c, part, box);
    const double first = c[1 + j] >= 0 ? 0.5 : -0.5;
    for (const double centre : {first, -first}) {
      if (suffices(bound) || box[j].width() == 0) {
        result_.bound = std::max(result_.bound, bound);
        return;
      }
      Vector half = c;
      std::vector<Interval> own = box;
      narrow(half, own, j, Interval::around(centre, 0.5));
      visit(std::move(half), std::move(own), bound);
    }
  }

  const Monomials& monomials_;
  MaximumRequest request_;
  std::vector<std::vector<Step>> steps_;  ///< for each variable
  std::size_t boxes_ = 0;
  Maximum result_;
};

}  // namespace

Maximum maximise(const StepPolynomial& polynomial, const MaximumRequest& request) {
  const std::size_t d = polynomial.monomials != nullptr ? polynomial.monomials->unknowns() : 0;
  const TimeMap map = to_powers(request.part);
  Vector all;
  for (const Chebyshev& term : polynomial.terms) std::ranges::copy(mapped(map, term), std::back_inserter(all));
  if (!is_finite(all) || !std::isfinite(polynomial.remainder)) return {infinity};
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return std::abs(all[i]); });

  // Time becomes the last variable.
  const double room = request.ceiling - polynomial.remainder - request.expected;
  double pruned = 0;
  std::map<Monomials::Exponents, double> kept;
  std::vector<Monomials::Exponents> wanted;
  for (const std::size_t i : order) {
    if (all[i] == 0 || (std::isfinite(room) && pruned + std::abs(all[i]) < pruned_share * room)) {
      pruned += std::abs(all[i]);
      continue;
    }
    Monomials::Exponents& exponents = wanted.emplace_back();
    if (d > 0) exponents = polynomial.monomials->exponents()[i / time_terms];
    exponents.push_back(static_cast<std::uint8_t>(i % time_terms));
    kept[exponents] = all[i];
  }
  const Monomials monomials(d + 1, wanted);
  Vector coefficients;
  for (const Monomials::Exponents& exponents : monomials.exponents()) coefficients.push_back(kept[exponents]);

  const double margin = polynomial.remainder + pruned + 1e-13 * sum_norm(all);
  MaximumRequest own = request;
  own.ceiling -= margin;
  Maximum result = Search(monomials, own).run(std::move(coefficients));
  result.bound += margin;
  result.unknowns.resize(d);
  result.work += static_cast<double>(1000 * monomials.size() + 50 * all.size());
  return result;
}

}  // namespace setspice::pwa
