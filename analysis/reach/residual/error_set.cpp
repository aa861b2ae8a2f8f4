#include "analysis/reach/residual/error_set.hpp"

#include <tuple>

#include "analysis/reach/residual/slow_flow.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// More generators keep the directions of older errors, and cost time in every step.
constexpr std::size_t spare_generators = 48;
constexpr std::size_t generators_per_state = 4;
/// A generator is merged into one with which it shares this much of its square, unless that makes it this much larger.
constexpr double least_match = 0.8;
constexpr double merging_loss = 1.3;
/// As a share of the greatest: what is not worth merging, and what is not worth a generator.
constexpr double negligible_loss = 1e-4;
constexpr double negligible_input = 0.01;
/// A mode loses its generators once it could be bounded this many times better without them.
constexpr double greatest_excess = 1.5;
/// An input along a direction counts for this share of one that may have any.
constexpr double followed_worth = 0.5;
/// It stands for no bound, and unlike infinity can be multiplied by 0.
constexpr double huge = 1e100;

std::shared_ptr<const ErrorGains> plain_coordinates(const BoxContext& context) {
  const std::size_t n = context.sizes.size();
  ErrorGains gains{modal_basis(Matrix(n, n), context.sizes, 0)};
  return std::make_shared<const ErrorGains>(std::move(gains));
}

}  // namespace

/// The comparison system m' = growth m + coupling m + drive over one stretch of time, where m bounds |y|.
class ErrorSet::Comparison {
 public:
  Comparison(const ErrorGains& gains, const Disturbance& disturbance, Vector start, Vector caps)
      : h_(disturbance.length),
        coupling_((1 + disturbance.stretch) * gains.coupling),
        start_(std::move(start)),
        peaks_(scaled(1 + disturbance.stretch, gains.modal_inputs * disturbance.inputs)),
        masses_(scaled(h_, peaks_)),
        greatest_(std::move(caps)),
        integrals_(scaled(h_, greatest_)) {
    Vector other(start_.size());
    combine_rows(other, disturbance.other_defects, gains.basis.inverse.absolute().transposed());
    add_scaled(peaks_, 1, other);
    add_scaled(masses_, h_, other);
    add_scaled(peaks_, 1, disturbance.peaks);
    add_scaled(masses_, 1, disturbance.integrals);
    for (const double own : gains.growth) {
      const double growth = growth_.emplace_back(own + std::abs(own) * disturbance.stretch);
      gains_.push_back(std::min(exponential_integral(growth, h_), huge));
      rises_.push_back(std::min(std::exp(std::max(growth, 0.0) * h_), huge));
    }
    solve();
    for (int round = 0; round < 2; ++round) tighten();
  }

  const Vector& greatest() const { return greatest_; }
  double growth(std::size_t i) const { return growth_[i]; }

  /// What the other modes and the disturbance add to a mode by any time.
  double added(std::size_t i) const { return added(i, coupling_.row(i), peaks_[i], masses_[i]); }
  /// The same for another coupling and a further steady drive, or for another drive altogether.
  double added(std::size_t i, Row coupling, double more) const {
    return added(i, coupling, peaks_[i] + more, masses_[i] + h_ * more);
  }
  double added(std::size_t i, Row coupling, double peak, double mass) const {
    return std::min(gains_[i] * (dot(coupling, greatest_) + peak), rises_[i] * (dot(coupling, integrals_) + mass));
  }

 private:
  /// The integrals M of the modes obey M <= gain (start + coupling M + mass).
  void solve() {
    const std::size_t n = start_.size();
    Matrix loop(0, n);
    Matrix open(n, 1);
    for (std::size_t i = 0; i < n; ++i) {
      loop.append(scaled(gains_[i], coupling_.row(i)));
      open(i, 0) = gains_[i] * (start_[i] + masses_[i]);
    }
    const std::optional<Matrix> found = solve_nonnegative(loop, std::move(open));
    if (!found) return;
    // So do the greatest values, with the peaks for the masses.
    open = Matrix(n, 1);
    for (std::size_t i = 0; i < n; ++i) open(i, 0) = rises_[i] * start_[i] + gains_[i] * peaks_[i];
    const std::optional<Matrix> highest = solve_nonnegative(std::move(loop), std::move(open));
    for (std::size_t i = 0; highest && i < n; ++i) {
      integrals_[i] = std::min(integrals_[i], (*found)(i, 0));
      greatest_[i] = std::min(greatest_[i], (*highest)(i, 0));
    }
  }

  void tighten() {
    for (std::size_t i = 0; i < start_.size(); ++i) {
      const double steady = std::exp(std::min(growth_[i] * h_, 200.0)) * start_[i] +
                            gains_[i] * (dot(coupling_.row(i), greatest_) + peaks_[i]);
      greatest_[i] = std::min({greatest_[i], std::max(start_[i], steady), rises_[i] * start_[i] + added(i)});
      integrals_[i] = std::min(
          {integrals_[i], h_ * greatest_[i], gains_[i] * (start_[i] + dot(coupling_.row(i), integrals_) + masses_[i])});
    }
  }

  double h_;
  Matrix coupling_;
  Vector start_;
  Vector peaks_;
  Vector masses_;
  Vector greatest_;
  Vector integrals_;
  Vector growth_;
  Vector gains_;
  Vector rises_;
};

Disturbance Disturbance::faster_by(double share) const {
  const double pace = 1 + share;
  return {length,
          (1 + stretch) * pace - 1,
          inputs,
          scaled(pace, peaks),
          scaled(pace, integrals),
          scaled(pace, other_defects),
          pace * energy_integral};
}

double exponential_integral(double rate, double length) {
  return rate * length == 0 ? length : std::expm1(rate * length) / rate;
}

ErrorSet::ErrorSet(const BoxContext& context)
    : context_(&context),
      n_(context.sizes.size()),
      gains_(plain_coordinates(context)),
      generators_{Matrix(0, n_), Matrix(0, n_)},
      discs_(n_),
      keeps_directions_(!context.counts_energy()),
      energy_(context.energy ? 0 : infinity) {}

void ErrorSet::add_generator(Row real, Row imag) {
  generators_.real.append(real);
  generators_.imag.append(imag);
}

void ErrorSet::add(Row generator) {
  if (max_norm(generator) == 0) return;
  add_generator(gains_->basis.inverse.real * generator, gains_->basis.inverse.imag * generator);
  if (context_->energy) energy_ += two_norm(context_->energy->greatest * generator);
}

void ErrorSet::add(Row real, Row imag) {
  ComplexMatrix column{Matrix(n_, 1), Matrix(n_, 1)};
  std::ranges::copy(real, column.real.entries().begin());
  std::ranges::copy(imag, column.imag.entries().begin());
  const ComplexMatrix modal = gains_->basis.inverse * column;
  add_generator(modal.real.entries(), modal.imag.entries());
  if (context_->energy) energy_ += two_norm((context_->energy->greatest * column).absolute().entries());
}

void ErrorSet::add_box(Row radii) {
  const double before = energy_;
  for (std::size_t i = 0; i < n_; ++i) {
    Vector axis(n_);
    axis[i] = radii[i];
    add(axis);
  }
  if (context_->energy) energy_ = std::min(energy_, before + two_norm(context_->energy->greatest.absolute() * radii));
}

ComplexMatrix ErrorSet::modal_row(Row row) const {
  ComplexMatrix result{Matrix(n_, 1), Matrix(n_, 1)};
  combine_rows(result.real.entries(), row.first(n_), gains_->basis.vectors.real);
  combine_rows(result.imag.entries(), row.first(n_), gains_->basis.vectors.imag);
  return result;
}

void ErrorSet::shear(Row direction, Row row) {
  if (context_->energy) energy_ += reach(row) * two_norm(context_->energy->greatest * direction);
  release_discs();
  ComplexMatrix modal{Matrix(0, n_), Matrix(0, n_)};
  modal.real.append(gains_->basis.inverse.real * direction);
  modal.imag.append(gains_->basis.inverse.imag * direction);
  const ComplexMatrix change = generators_ * modal_row(row) * modal;
  generators_ = {generators_.real + change.real, generators_.imag + change.imag};
}

double ErrorSet::reach(Row row) const {
  const ComplexMatrix modal = modal_row(row);
  const double by_modes =
      sum_norm((generators_ * modal).absolute().entries()) + dot(modal.absolute().entries(), discs_);
  if (!context_->energy) return by_modes;
  Vector dual(n_);
  combine_rows(dual, row.first(n_), context_->energy->least_inverse);
  return std::min(by_modes, two_norm(dual) * energy_);
}

double ErrorSet::reach(Row real, Row imag) const {
  const ComplexMatrix first = modal_row(real);
  const ComplexMatrix second = modal_row(imag);
  const ComplexMatrix modal{first.real + -1 * second.imag, first.imag + second.real};
  const double by_modes =
      sum_norm((generators_ * modal).absolute().entries()) + dot(modal.absolute().entries(), discs_);
  return std::min(by_modes, std::hypot(reach(real), reach(imag)));
}

double ErrorSet::size() const {
  const Vector radii = gains_->basis.vectors.absolute() * mode_bounds();
  double size = 0;
  for (std::size_t i = 0; i < n_; ++i)
    size = std::max(size, std::isnan(radii[i]) ? huge : radii[i] / context_->sizes[i]);
  return context_->energy ? std::min(size, context_->energy->weight * energy_) : size;
}

bool ErrorSet::is_bound_by_energy() const {
  return context_->energy && context_->energy->weight * energy_ < 2 * size();
}

Vector ErrorSet::generator_sums() const {
  Vector sums(n_);
  combine_rows(sums, Vector(generators_.real.rows(), 1.0), generators_.absolute());
  return sums;
}

Vector ErrorSet::mode_bounds() const {
  Vector modes = generator_sums();
  add_scaled(modes, 1, discs_);
  return modes;
}

void ErrorSet::set_rows(ErrorBounds& bounds, Row inputs) const {
  bounds.rows = gains_->by_input * inputs;
  for (std::size_t i = 0; i < bounds.rows.size(); ++i) {
    const double by_mode = dot(gains_->by_mode.row(i), bounds.modes);
    bounds.rows[i] += context_->energy ? std::min(by_mode, gains_->by_energy[i] * bounds.energy) : by_mode;
  }
}

ErrorBounds ErrorSet::bounds(Row inputs) const {
  ErrorBounds result{mode_bounds(), energy_};
  set_rows(result, inputs);
  return result;
}

void ErrorSet::release_discs() {
  const Vector zero(n_);
  for (std::size_t i = 0; i < n_; ++i) {
    if (discs_[i] == 0) continue;
    add_generator(zero, zero);
    generators_.real(generators_.real.rows() - 1, i) = std::exchange(discs_[i], 0);
  }
}

/// A generator is a multiple of the most nearly parallel one, which grows by that much, and a rest. If that rest is
/// not much smaller, it becomes discs.
void ErrorSet::merge(Vector real, Vector imag) {
  constexpr int most_matches = 2;
  const auto size_of = [this](Row own_real, Row own_imag) {
    double sum = 0;
    for (std::size_t i = 0; i < n_; ++i) sum += std::sqrt(own_real[i] * own_real[i] + own_imag[i] * own_imag[i]);
    return sum;
  };
  for (int match = 0; match < most_matches && keeps_directions_; ++match) {
    std::size_t best = 0;
    double most = 0;
    std::complex<double> multiple;
    for (std::size_t g = 0; g < generators_.real.rows(); ++g) {
      const Row a = generators_.real.row(g);
      const Row b = generators_.imag.row(g);
      double along = 0;
      double across = 0;
      double square = 1e-300;
      for (std::size_t i = 0; i < n_; ++i) {
        along += a[i] * real[i] + b[i] * imag[i];
        across += a[i] * imag[i] - b[i] * real[i];
        square += a[i] * a[i] + b[i] * b[i];
      }
      if (along * along + across * across <= most * square) continue;
      most = (along * along + across * across) / square;
      best = g;
      multiple = {along / square, across / square};
    }
    if (!(most > least_match * (dot(real, real) + dot(imag, imag)))) break;
    const std::span<double> a = generators_.real.row(best);
    const std::span<double> b = generators_.imag.row(best);
    Vector rest_real = real;
    Vector rest_imag = imag;
    for (std::size_t i = 0; i < n_; ++i) {
      rest_real[i] -= multiple.real() * a[i] - multiple.imag() * b[i];
      rest_imag[i] -= multiple.real() * b[i] + multiple.imag() * a[i];
    }
    if (size_of(rest_real, rest_imag) + std::abs(multiple) * size_of(a, b) > merging_loss * size_of(real, imag)) break;
    for (std::size_t i = 0; i < n_; ++i) {
      a[i] *= 1 + std::abs(multiple);
      b[i] *= 1 + std::abs(multiple);
    }
    real = std::move(rest_real);
    imag = std::move(rest_imag);
  }
  for (std::size_t i = 0; i < n_; ++i) discs_[i] += std::sqrt(real[i] * real[i] + imag[i] * imag[i]);
}

/// Those that would lose least as discs go (Girard, 2005).
void ErrorSet::reduce() {
  const std::size_t most = spare_generators + generators_per_state * n_;
  const std::size_t count = generators_.real.rows();
  if (count <= most) return;
  const Matrix sizes = generators_.absolute();
  std::vector<std::pair<double, std::size_t>> losses;
  for (std::size_t g = 0; g < count; ++g) losses.emplace_back(sum_norm(sizes.row(g)) - max_norm(sizes.row(g)), g);
  std::ranges::sort(losses, std::greater<>());
  const ComplexMatrix all = std::exchange(generators_, {Matrix(0, n_), Matrix(0, n_)});
  for (std::size_t k = 0; k < count; ++k) {
    const auto [loss, g] = losses[k];
    if (loss <= negligible_loss * losses[0].first) {
      add_scaled(discs_, 1, sizes.row(g));
    } else if (4 * k < 3 * most) {
      add_generator(all.real.row(g), all.imag.row(g));
    } else {
      merge(scaled(1, all.real.row(g)), scaled(1, all.imag.row(g)));
    }
  }
}

void ErrorSet::use(std::shared_ptr<const ErrorGains> gains) {
  const std::shared_ptr<const ErrorGains> old = std::exchange(gains_, std::move(gains));
  if (old == gains_) return;
  const ComplexMatrix change = gains_->basis.inverse * old->basis.vectors;
  const Matrix sizes = change.absolute();
  if (sum_norm(sizes.entries()) < static_cast<double>(n_) * (1 + 1e-7) && max_norm(sizes.entries()) < 1 + 1e-7) {
    discs_ = sizes * discs_;
  } else {
    release_discs();
  }
  generators_ = generators_ * ComplexMatrix{change.real.transposed(), change.imag.transposed()};
  reduce();
}

void ErrorSet::scale_mode(std::size_t mode, std::complex<double> factor) {
  for (std::size_t g = 0; g < generators_.real.rows(); ++g) {
    const double real = generators_.real(g, mode);
    const double imag = generators_.imag(g, mode);
    generators_.real(g, mode) = factor.real() * real - factor.imag() * imag;
    generators_.imag(g, mode) = factor.real() * imag + factor.imag() * real;
  }
}

/// Along each of the gains' directions, in the time at the centre.
Vector ErrorSet::amplitudes(const Disturbance& disturbance, const ErrorBounds& along) const {
  const std::vector<Channel>& channels = context_->form->channels();
  Vector result = scaled(1, Row(disturbance.inputs).subspan(channels.size()));
  for (std::size_t c = 0; c < channels.size(); ++c)
    result[channels[c].law] += gains_->input_gains[c] * disturbance.inputs[c] + gains_->narrow_radii[c] * along.rows[c];
  result = scaled(1 + disturbance.stretch, result);
  result.insert(result.end(), disturbance.other_defects.begin(), disturbance.other_defects.end());
  return result;
}

/// A passive curve with a misfit m along its load line, and a chord of slope g and length a, puts in the power
/// -(a + Z m)(g a - m). Since it also dissipates, that is at most m^2 (1 + g Z)^2 / 4 g, which is of the second order.
/// The other inputs drive an error of their own in the same linear system.
void ErrorSet::bound_by_powers(const Disturbance& disturbance, double before, ErrorBounds& along) const {
  const FeedbackForm& form = *context_->form;
  Vector others = disturbance.inputs;
  along.powers.resize(form.channels().size());
  for (std::size_t c = 0; c < form.channels().size(); ++c) {
    if (!form.laws()[form.channels()[c].law].is_port) continue;
    const double misfit = std::exchange(others[c], 0);
    const double Z = gains_->impedances[c];
    const auto at = [&](double slope, double reach) {
      const double peak = slope > 0 ? misfit * std::pow(1 + slope * Z, 2) / (4 * slope) : infinity;
      return misfit * std::min(peak, Z * misfit + reach);
    };
    const Interval& slopes = gains_->slopes[c];
    along.powers[c] = std::max(slopes.low * Z <= 1 ? at(slopes.low, along.rows[c]) : 0,
                               slopes.high * Z >= 1 ? at(slopes.high, Z * along.rows[form.channels().size() + c]) : 0);
  }
  const double h = (1 + disturbance.stretch) * disturbance.length;
  const double energy = std::sqrt(before * before + 2 * h * sum_norm(along.powers)) + disturbance.energy_integral +
                        h * two_norm(gains_->energy_inputs * others);
  if (!(energy < along.energy)) return;
  along.energy = energy;
  for (std::size_t i = 0; i < n_; ++i) along.modes[i] = std::min(along.modes[i], gains_->mode_by_energy[i] * energy);
  set_rows(along, disturbance.inputs);
}

ErrorBounds ErrorSet::advance(const Disturbance& disturbance) {
  const ErrorGains& gains = *gains_;
  const double h = disturbance.length;
  reduce();
  const Vector sums = generator_sums();
  Vector start = sums;
  add_scaled(start, 1, discs_);
  Vector caps(n_, huge);
  const double energy_before = energy_;
  if (context_->energy) {
    for (std::size_t i = 0; i < n_; ++i) start[i] = std::min(start[i], gains.mode_by_energy[i] * energy_);
    energy_ += disturbance.energy_integral +
               (1 + disturbance.stretch) * h * two_norm(gains.energy_inputs * disturbance.inputs);
    caps = scaled(energy_, gains.mode_by_energy);
  }
  const Comparison comparison(gains, disturbance, start, caps);
  ErrorBounds along{comparison.greatest(), energy_};

  if (context_->energy) along.energy = std::min(along.energy, dot(gains.energy_by_mode, along.modes));
  set_rows(along, disturbance.inputs);
  if (context_->energy && !context_->counts_energy()) bound_by_powers(disturbance, energy_before, along);

  // Each input becomes a generator, as if it came in the middle. For each mode, what that misses goes to the disc.
  Vector inputs = amplitudes(disturbance, along);
  Vector followed(n_);
  Vector unfollowed(n_);
  Vector negligible = inputs;
  for (std::size_t k = 0; k < inputs.size(); ++k) negligible[k] *= max_norm(gains.direction_sizes.row(k));
  const double least = negligible_input * max_norm(negligible);
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    add_scaled(unfollowed, inputs[k], gains.direction_spread.row(k));
    const bool is_followed = keeps_directions_ && negligible[k] > least;
    add_scaled(is_followed ? followed : unfollowed, inputs[k], gains.direction_sizes.row(k));
    if (!is_followed) inputs[k] = 0;
  }
  std::vector<std::complex<double>> input_factors(n_);
  const double pace = 1 + disturbance.stretch;
  const SlowFlow flow(gains, h);
  if (flow.transition) generators_ = generators_ * *flow.transition;
  for (std::size_t i = 0; !flow.transition && i < n_; ++i) scale_mode(i, std::exp(gains.rate[i] * h));
  const Vector moved_sums = generator_sums();
  // Bounds along the way on the generators, and on the rest. A mode is fed by later ones, so those come first.
  Vector by_generators(n_);
  Vector by_rest(n_);
  for (std::size_t i = n_; i-- > 0;) {
    // The generators follow the central rate, and the discs take what the true rate adds to them.
    const std::complex<double> rate = gains.rate[i];
    const double rise = std::exp(std::min(std::max(rate.real(), 0.0) * h, 200.0));
    const double gathered = rise * h * dot(flow.followed.row(i), by_generators);
    by_generators[i] = rise * sums[i] + gathered;
    const auto spread_of = [&](double own) { return own + disturbance.stretch * (std::abs(rate) + own); };
    const auto disc_after = [&](double growth, double spread) {
      const double kept = std::exp(std::min(growth * h, 200.0));
      return kept * (discs_[i] + sums[i] * spread * exponential_integral(rate.real() - growth, h)) +
             (gathered > 0 ? gathered * spread * exponential_integral(growth, h) : 0);
    };
    const double fed =
        pace * dot(flow.followed.row(i), by_rest) + disturbance.stretch * dot(flow.followed.row(i), by_generators);
    const auto with_unfollowed = [&](Row coupling) {
      Vector sum = scaled(pace, coupling);
      add_scaled(sum, pace, flow.unfollowed.row(i));
      return sum;
    };
    const double alone = std::min(
        {std::exp(std::min(comparison.growth(i) * h, 200.0)) * start[i] + comparison.added(i), along.modes[i], huge});
    const double added = max_norm(flow.followed.row(i)) > 0
                             ? comparison.added(i, with_unfollowed(gains.loose_coupling.row(i)), fed)
                             : comparison.added(i);
    const double closed = disc_after(comparison.growth(i), spread_of(gains.spread[i])) + added;
    by_rest[i] = std::min(along.modes[i] + by_generators[i],
                          std::exp(std::min(std::max(comparison.growth(i), 0.0) * h, 200.0)) *
                                  (discs_[i] + h * spread_of(gains.spread[i]) * by_generators[i]) +
                              added);

    const double spread = spread_of(gains.corner_spread[i]);
    const double drive = unfollowed[i] + spread * rise * h * followed[i] + fed;
    const double open =
        disc_after(gains.open_growth[i] + std::abs(gains.open_growth[i]) * disturbance.stretch, spread) +
        comparison.added(i, with_unfollowed(gains.open_coupling.row(i)), drive + disturbance.peaks[i],
                         h * drive + disturbance.integrals[i]) +
        rise * followed[i] * h * h * std::abs(rate) / 4;
    const double fresh = rise * h * followed[i];
    const bool follows_inputs =
        open + followed_worth * fresh < closed && open + fresh - closed < followed_worth * fresh;
    discs_[i] = follows_inputs ? open : closed;
    if (follows_inputs) input_factors[i] = h * std::exp(rate * h / 2.0);
    if (discs_[i] < alone && moved_sums[i] + discs_[i] < greatest_excess * alone) continue;
    scale_mode(i, input_factors[i] = 0);
    discs_[i] = alone;
  }
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    if (inputs[k] == 0) continue;
    Vector real(n_);
    Vector imag(n_);
    for (std::size_t i = 0; i < n_; ++i) {
      const std::complex<double> entry = inputs[k] * input_factors[i] * gains.directions(k, i);
      std::tie(real[i], imag[i]) = std::pair(entry.real(), entry.imag());
    }
    add_generator(real, imag);
  }
  if (context_->energy) energy_ = std::min(along.energy, dot(gains.energy_by_mode, mode_bounds()));
  return along;
}

}  // namespace setspice::analysis
