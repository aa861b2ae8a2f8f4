#include "pwa/taylor/linear_flow.hpp"

namespace setspice::pwa {
namespace {

constexpr std::size_t terms = TaylorModel::terms;
constexpr std::size_t max_terms = 80;
using Cubic = std::array<double, terms>;
using Complex = std::complex<double>;

/// T_j as a polynomial in s = (1 + tau) / 2.
constexpr std::array<Cubic, terms> in_powers{{{1, 0, 0, 0}, {-1, 2, 0, 0}, {1, -8, 8, 0}, {-1, 18, -48, 32}}};

/// The first coefficients of s^j in Chebyshev's basis. All of them are positive, and their sum is 1.
constexpr auto in_chebyshev = [] {
  std::array<Cubic, max_terms + 1> table{};
  double first = 1;
  for (std::size_t j = 0; j <= max_terms; ++j) {
    const auto power = static_cast<double>(j);
    table[j][0] = first;
    for (std::size_t k = 1; k < terms && k <= j; ++k) {
      const auto order = static_cast<double>(k);
      table[j][k] = (k == 1 ? 2 : 1) * table[j][k - 1] * (power - order + 1) / (power + order);
    }
    first *= (2 * power + 1) / (2 * power + 2);
  }
  return table;
}();

/// result += factor * a * b
void add_product(Matrix& result, double factor, const Matrix& a, const Matrix& b) {
  for (std::size_t i = 0; i < a.rows(); ++i) {
    for (std::size_t j = 0; j < a.columns(); ++j) {
      if (a(i, j) != 0) add_scaled(result.row(i), factor * a(i, j), b.row(j));
    }
  }
}

/// Time is s = t / h. Each remainder of a push gets a column h b r after the set's own; it evolves into the kernel
/// K(s) = exp(A h s) h b r, and the remainder adds the integral of K(s) v(s) for some |v| <= 1.
class StepSolver {
 public:
  StepSolver(const Matrix& A, const TimeScales& scales, const Matrix& start, std::span<const ForcingTerm> forcing_terms,
             double h)
      : A_(A), scales_(scales), h_(h), n_(A.rows()), width_(start.columns()) {
    for (const ForcingTerm& push : forcing_terms) {
      if (push.value.remainder() > 0) noises_.push_back(&push);
    }
    const Matrix zero(n_, width_ + noises_.size());
    start_ = end_ = zero;
    forcing_.fill(zero);
    tube_.fill(zero);
    for (std::size_t i = 0; i < n_; ++i) {
      std::ranges::copy(start.row(i), start_.row(i).begin());
      for (std::size_t k = 0; k < noises_.size(); ++k)
        start_(i, width_ + k) = h * noises_[k]->direction[i] * noises_[k]->value.remainder();
    }
    for (const ForcingTerm& push : forcing_terms) add_forcing(push);
  }

  std::optional<StepSolution> run(Row sizes, std::size_t paired, NoiseSymbols& symbols) {
    if (!sum_series(WeightedNorm(scales_.slow, sizes, h_))) return {};
    add_rounding(sizes);
    for (std::size_t k = 0; k < noises_.size(); ++k) add_slow_noise(k);
    for (std::size_t j = 0; j < n_; ++j) {  // an error of the slow part lies in the slow subspace
      Vector direction(n_);
      for (std::size_t i = 0; i < n_; ++i)
        direction[i] = scales_.fast.empty() ? static_cast<double>(i == j) : scales_.projector(i, j);
      add_generator(scaled(end_box_[j], direction), false);
      add_loose({scaled(tube_box_[j], direction)}, false);
    }
    for (const TimeScales::Fast& mode : scales_.fast) add_fast(mode);
    motion_.end = end_.block(0, 0, n_, width_).beside(generators_.transposed());
    if (!is_finite(motion_.end.entries())) return {};
    write_tube(paired, symbols);
    return std::move(motion_);
  }

 private:
  /// A further symbol of the tube. If it `grows`, it does so in proportion to the time.
  struct Loose {
    Vector direction;
    bool grows = false;
  };

  void add_forcing(const ForcingTerm& push) {
    const std::size_t count = push.value.columns();
    Vector power(count);
    for (std::size_t j = 0; j < terms; ++j) {
      for (std::size_t c = 0; c < count; ++c) {
        power[c] = 0;
        for (std::size_t k = j; k < terms; ++k) power[c] += in_powers[k][j] * push.value.coefficients()[c * terms + k];
      }
      for (std::size_t i = 0; i < n_; ++i) {
        if (push.direction[i] != 0) add_scaled(forcing_[j].row(i), h_ * push.direction[i], power);
      }
    }
  }

  /// It projects twice. A fast mode's forcing is so large that its rounding error shows after once, and only the slow
  /// part of that error is bounded by `add_rounding`.
  void add_slow_part(Matrix& sum, double factor, const Matrix& whole) const {
    if (scales_.fast.empty()) return add_scaled(sum.entries(), factor, whole.entries());
    Matrix once(whole.rows(), whole.columns());
    add_product(once, 1, scales_.projector, whole);
    add_product(sum, factor, scales_.projector, once);
  }

  /// X_{j+1} = (A h X_j + F_j) / (j + 1), until the geometric bound on the rest is at rounding error, or small enough
  /// to join the remainders that are there anyway.
  bool sum_series(const WeightedNorm& size) {
    constexpr double longest = 12;
    if (!(size.norm <= longest)) return false;
    Matrix term(n_, start_.columns());
    Matrix next = term;
    add_slow_part(term, 1, start_);
    const double enough = noises_.empty() ? 1e-16 : 1e-10;
    for (std::size_t j = 0; j < max_terms; ++j) {
      add_scaled(end_.entries(), 1, term.entries());
      double beyond = 1;
      for (std::size_t k = 0; k < terms && k <= j; ++k) {
        add_scaled(tube_[k].entries(), in_chebyshev[j][k], term.entries());
        beyond -= in_chebyshev[j][k];
      }
      double largest = 0;
      for (std::size_t i = 0; j >= terms && i < n_; ++i) {
        const double noise = sum_norm(term.row(i).subspan(width_));
        const double whole = sum_norm(term.row(i).first(width_)) + noise;
        tube_box_[i] += beyond * whole;
        end_box_[i] += beyond * noise;
        largest = std::max(largest, whole / size.weights[i]);
      }
      const double ratio = size.norm / static_cast<double>(j + 1);
      if (j >= terms && ratio < 0.7 && largest * ratio / (1 - ratio) <= enough) {
        if (noises_.empty()) return true;
        add_scaled(tube_box_, largest * ratio / (1 - ratio), size.weights);
        add_scaled(end_box_, largest * ratio / (1 - ratio), size.weights);
        return true;
      }
      std::ranges::fill(next.entries(), 0.0);
      add_product(next, h_ / static_cast<double>(j + 1), scales_.slow, term);
      if (j < terms) add_slow_part(next, 1 / static_cast<double>(j + 1), forcing_[j]);
      std::swap(term, next);
    }
    return false;
  }

  /// Slow rates that are differences of fast ones carry the rounding error of those.
  void add_rounding(Row sizes) {
    if (scales_.fast.empty()) return;
    Vector states(n_);
    for (std::size_t i = 0; i < n_; ++i) states[i] = sum_norm(start_.row(i).first(width_));
    Vector rates(n_);
    for (std::size_t i = 0; i < n_; ++i) rates[i] = h_ * absolute_dot(A_.row(i), states);
    for (std::size_t i = 0; i < n_; ++i) {
      const double drift = 4e-16 * absolute_dot(scales_.projector.row(i), rates);
      if (drift < 1e-13 * sizes[i]) continue;
      tube_box_[i] += drift;
      end_box_[i] += drift;
    }
  }

  /// With K = K0 + K1 T1 + ..., an input gives the generators (K0 +- K1) / 2, which is exact unless it switches.
  void add_slow_noise(std::size_t k) {
    const bool is_input = noises_[k]->is_input;
    Vector mean(n_);
    Vector tilt(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      mean[i] = tube_[0](i, width_ + k);
      tilt[i] = tube_[1](i, width_ + k);
      const double bend = std::abs(tube_[2](i, width_ + k)) + std::abs(tube_[3](i, width_ + k));
      tube_box_[i] += std::abs(tilt[i]) / 2 + bend;
      end_box_[i] += (is_input ? 0 : std::abs(tilt[i]) / 2) + 0.62 * bend;  // the means of |T1|, and of |T2| and |T3|
    }
    add_loose({mean, true}, is_input);
    if (!is_input) return add_generator(mean, false);
    for (const double sign : {-0.5, 0.5}) {
      Vector half = scaled(0.5, mean);
      add_scaled(half, sign, tilt);
      add_generator(half, true);
    }
  }

  /// The coordinate is a cubic that follows the forcing, plus a transient k exp(m s).
  void add_fast(const TimeScales::Fast& mode) {
    const Complex m = mode.rate * h_;
    const bool is_real = m.imag() == 0;
    const auto coordinate = [&](const Matrix& x, std::size_t c) {
      Complex sum;
      for (std::size_t i = 0; i < n_; ++i) sum += Complex(mode.p[i], mode.q[i]) * x(i, c);
      return sum;
    };
    const auto add = [&](Matrix& x, std::size_t c, Complex value) {
      for (std::size_t i = 0; i < n_; ++i) x(i, c) += value.real() * mode.u[i] + value.imag() * mode.v[i];
    };
    const Complex decay = std::exp(m);
    const Complex inverse = 1.0 / m;
    double transient = 0;
    for (std::size_t c = 0; c < width_; ++c) {
      Complex power;
      Complex last;
      std::array<Complex, terms> cubic{};
      for (std::size_t j = terms; j-- > 0;) {
        power = (static_cast<double>(j + 1) * power - coordinate(forcing_[j], c)) * inverse;
        last += power;
        for (std::size_t k = 0; k <= j; ++k) cubic[k] += in_chebyshev[j][k] * power;
      }
      const Complex excess = coordinate(start_, c) - power;
      transient += is_real ? std::abs(excess.real()) : std::abs(excess);
      if (is_real) cubic[0] += excess * (1.0 + decay) / 2.0;
      add(end_, c, last + excess * decay);
      for (std::size_t k = 0; k < terms; ++k) add(tube_[k], c, cubic[k]);
    }
    transient *= is_real ? std::abs(1 - decay.real()) / 2 : std::max(1.0, std::abs(decay));
    std::array<double, 2> noise{};  // of errors, and of inputs
    for (std::size_t k = 0; k < noises_.size(); ++k) {
      noise[noises_[k]->is_input ? 1 : 0] +=
          std::abs(coordinate(start_, width_ + k)) * (m.real() == 0 ? 1 : std::expm1(m.real()) / m.real());
    }
    for (const Vector* direction : {&mode.u, &mode.v}) {
      add_generator(scaled(noise[0], *direction), false);
      add_generator(scaled(noise[1], *direction), is_real);
      add_loose({scaled(transient + noise[0], *direction)}, false);
      add_loose({scaled(noise[1], *direction)}, is_real);
    }
  }

  void add_generator(Row direction, bool is_input) {
    if (max_norm(direction) == 0) return;
    generators_.append(direction);
    for (std::size_t i = 0; !is_input && i < n_; ++i) motion_.error[i] += std::abs(direction[i]);
  }

  void add_loose(Loose loose, bool is_input) {
    if (max_norm(loose.direction) == 0) return;
    for (std::size_t i = 0; !is_input && i < n_; ++i) motion_.slack[i] += std::abs(loose.direction[i]);
    loose_.push_back(std::move(loose));
  }

  void write_tube(std::size_t paired, NoiseSymbols& symbols) {
    const std::size_t first = symbols.next();
    for (std::size_t l = 0; l < loose_.size(); ++l) symbols.fresh();

    for (std::size_t i = 0; i < n_; ++i) {
      TaylorModel& taylor_model = motion_.tube.emplace_back(TaylorModel::zero(first + loose_.size(), paired));
      double* const data = &taylor_model.coefficient(0);
      for (std::size_t c = 0; c < width_; ++c) {
        for (std::size_t k = 0; k < terms; ++k) data[c * terms + k] = tube_[k](i, c);
      }
      for (std::size_t l = 0; l < loose_.size(); ++l) {
        data[(first + l) * terms] = loose_[l].direction[i] / (loose_[l].grows ? 2 : 1);
        data[(first + l) * terms + 1] = loose_[l].grows ? loose_[l].direction[i] / 2 : 0;
      }
    }
  }

  const Matrix& A_;
  const TimeScales& scales_;
  double h_;
  std::size_t n_;
  std::size_t width_;
  std::vector<const ForcingTerm*> noises_;
  Matrix start_;
  std::array<Matrix, terms> forcing_;  ///< by powers of s
  std::array<Matrix, terms> tube_;     ///< in Chebyshev's basis
  Matrix end_;
  Vector tube_box_ = Vector(n_);
  Vector end_box_ = Vector(n_);
  Matrix generators_{0, n_};
  std::vector<Loose> loose_;
  StepSolution motion_{{}, {}, Vector(n_), Vector(n_)};
};

}  // namespace

LinearFlow::LinearFlow(Matrix A, Row sizes) : A_(std::move(A)), sizes_(sizes) {
  for (std::size_t i = 0; i < A_.rows(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) pace_ = std::max(pace_, std::abs(A_(i, j) * A_(j, i)));
  }
  pace_ = std::sqrt(pace_);
}

std::optional<StepSolution> LinearFlow::move(const Matrix& start, std::size_t paired,
                                             std::span<const ForcingTerm> forcing_terms, double h,
                                             NoiseSymbols& symbols) {
  const int octave = std::ilogb(h);
  const TimeScales& scales = by_octave_.try_emplace(octave, A_, sizes_, std::ldexp(1.5, -octave)).first->second;
  return StepSolver(A_, scales, start, forcing_terms, h).run(sizes_, paired, symbols);
}

}  // namespace setspice::pwa
