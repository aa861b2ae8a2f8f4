#include "analysis/reach/residual/error_gains.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Each wide slope doubles the corners. One whose loop gain varies by less than `least_effect` needs none.
constexpr std::size_t most_wide = 5;
constexpr double least_effect = 0.03;
constexpr double most_cached_bytes = 5e7;
/// A range of slopes is rounded to a grid with about so many cells in it. The fine one is for slopes that seldom recur.
constexpr double coarse_cells = 4;
constexpr double fine_cells = 16;

/// To a grid whose spacing follows the width.
Interval rounded(Interval range, double cells, double finest, double coarsest) {
  const double spacing = std::exp2(std::floor(std::log2(std::clamp(range.width() / cells, finest, coarsest))));
  return {std::floor(range.low / spacing) * spacing, std::ceil(range.high / spacing) * spacing};
}

Interval rounded(Interval slopes, const FeedbackLaw& law, double cells) {
  if (law.scaling || slopes.width() == 0) return slopes;
  if (!law.curve) return rounded(slopes, cells, slopes.magnitude() / 1024, infinity);
  const double least = 1e-12 * slopes.high;
  const Interval octaves =
      rounded({std::log2(std::max(slopes.low, least)), std::log2(slopes.high)}, cells, 0.25 / cells, 0.5);
  Interval result{slopes.low <= least ? 0 : std::exp2(octaves.low), std::exp2(octaves.high)};
  result.intersect(law.curve->all_slopes());
  result.include(slopes);
  return result;
}

void raise_to(std::span<double> bounds, Row values) {
  for (std::size_t i = 0; i < bounds.size(); ++i) bounds[i] = std::max(bounds[i], values[i]);
}

class GainBuilder {
 public:
  GainBuilder(const BoxContext& context, const LinearPart& part, Row impedances, const std::vector<Interval>& slopes,
              const std::optional<PhaseFeedback>& phase)
      : context_(context),
        phase_(phase),
        part_(part),
        impedances_(impedances),
        channels_(context.form->channels()),
        first_law_(context.form->first_law()),
        n_(part.rates.rows()),
        inputs_(channels_.size() + context.form->laws().size()) {
    for (const Interval& range : slopes) {
      centres_.push_back(range.centre());
      radii_.push_back(range.radius());
    }
  }

  std::size_t corners() const { return corners_.size(); }

  std::shared_ptr<const ErrorGains> build(const std::vector<Interval>& slopes, double horizon) {
    if (!find_corners(slopes, horizon / 10)) return {};
    Matrix mean(n_, n_);
    for (const Corner& corner : corners_) mean = mean + corner.rates.block(0, 0, n_, n_);
    ErrorGains gains{modal_basis(mean, context_.sizes, horizon / static_cast<double>(corners_.size())), slopes,
                     scaled(1, impedances_), wide_};
    gains.open_coupling = gains.loose_coupling = Matrix(n_, n_);
    gains.mean_coupling = gains.basis.inverse * (1 / static_cast<double>(corners_.size()) * mean * gains.basis.vectors);
    for (std::size_t i = 0; i < n_; ++i) {
      for (Matrix* part : {&gains.mean_coupling.real, &gains.mean_coupling.imag})
        std::ranges::fill(part->row(i).first(i + 1), 0);
    }
    set_phase_coupling(gains);
    const std::size_t width = n_ + 1 + inputs_;
    Matrix observed(2 * channels_.size() + part_.observed.rows(), width);
    Matrix modal(n_, width);
    Matrix energy(context_.energy ? n_ : 0, width);
    diagonals_.resize(n_);
    for (const Corner& corner : corners_) {
      if (!include(corner, gains, observed, modal, energy)) return {};
    }
    for (std::size_t i = 0; i < n_; ++i) set_diagonal(gains, i);
    set_directions(gains);
    gains.narrow_radii = radii_;
    for (std::size_t c = 0; c < slopes.size(); ++c) gains.input_gains.push_back(input_gain(c, slopes[c].magnitude()));
    gains.coupling = modal.block(0, 0, n_, n_);
    gains.modal_inputs = modal.block(0, n_ + 1, n_, inputs_);
    gains.by_mode = observed.block(0, 0, observed.rows(), n_);
    gains.by_input = observed.block(0, n_ + 1, observed.rows(), inputs_);
    for (std::size_t i = 0; i < observed.rows(); ++i) gains.by_energy.push_back(observed(i, n_));
    if (context_.energy) {
      gains.energy_inputs = energy.block(0, n_ + 1, n_, inputs_);
      gains.mode_by_energy = row_lengths((gains.basis.inverse * context_.energy->least_inverse).absolute());
      gains.energy_by_mode = row_lengths((context_.energy->greatest * gains.basis.vectors).absolute().transposed());
    }
    const bool is_bounded = is_finite(observed.entries()) && is_finite(modal.entries()) && is_finite(gains.growth);
    return is_bounded ? std::make_shared<const ErrorGains>(std::move(gains)) : nullptr;
  }

 private:
  struct Corner {
    Vector slopes;
    ClosedLoop loop;
    Matrix rates;
  };
  /// At one corner: an entry of the diagonal, and what the narrow slopes may add to it.
  struct Diagonal {
    std::complex<double> value;
    double radius = 0;
  };

  static Vector row_lengths(const Matrix& rows) {
    Vector lengths;
    for (std::size_t i = 0; i < rows.rows(); ++i) lengths.push_back(two_norm(rows.row(i)));
    return lengths;
  }

  bool is_curve(std::size_t channel) const { return context_.form->laws()[channels_[channel].law].curve.has_value(); }
  /// Along a load line, the argument changes by -Z times the value.
  double input_gain(std::size_t channel, double slope) const {
    return is_curve(channel) ? 1 + slope * impedances_[channel] : slope;
  }

  Corner corner_at(Vector slopes) const {
    ClosedLoop loop(part_, channels_, first_law_, slopes);
    Matrix rates = loop.orientation != 0 ? loop(part_.rates) : Matrix();
    for (std::size_t i = 0; phase_ && i < rates.rows(); ++i)
      add_scaled(rates.row(i).first(n_), -phase_->rates[i], phase_->row);
    return {std::move(slopes), std::move(loop), std::move(rates)};
  }

  /// The channels whose slope changes the gain of its own loop by much, and by about how much.
  std::vector<std::pair<double, std::size_t>> effects_at(const Corner& centre, double horizon) const {
    const Matrix arguments = centre.loop(part_.channels);
    std::vector<std::pair<double, std::size_t>> wide;
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      if (context_.form->laws()[channels_[c].law].scaling) continue;
      const std::size_t own = first_law_ + channels_[c].law;
      double gain = std::abs(arguments(c, own));
      for (std::size_t i = 0; i < n_; ++i) gain += horizon * std::abs(arguments(c, i) * centre.rates(i, own));
      if (gain * radii_[c] > least_effect) wide.emplace_back(gain * radii_[c], c);
    }
    if (wide.size() < 2) return wide;
    // A mode that dies sooner than the horizon gathers less.
    const Matrix A = centre.rates.block(0, 0, n_, n_);
    const ModalBasis basis = modal_basis(A, context_.sizes, horizon);
    const ComplexMatrix T = basis.inverse * (A * basis.vectors);
    const Matrix seen = (arguments.block(0, 0, channels_.size(), n_) * basis.vectors).absolute();
    const Matrix driven = (basis.inverse * by_law(centre.rates)).absolute();
    for (auto& [effect, c] : wide) {
      double gain = std::abs(arguments(c, first_law_ + channels_[c].law));
      for (std::size_t i = 0; i < n_; ++i)
        gain += seen(c, i) * driven(i, channels_[c].law) / std::max(1 / horizon, -T(i, i).real());
      effect = gain * radii_[c];
    }
    std::erase_if(wide, [](const auto& entry) { return entry.first <= least_effect; });
    return wide;
  }

  /// The determinant of the loop is linear in each slope, so if all corners agree on its sign, it is nowhere 0.
  bool find_corners(const std::vector<Interval>& slopes, double horizon) {
    Corner centre = corner_at(centres_);
    if (centre.loop.orientation == 0) return false;
    std::vector<std::pair<double, std::size_t>> wide = effects_at(centre, horizon);
    std::ranges::sort(wide, std::greater<>());
    wide.resize(std::min(wide.size(), most_wide));
    for (const auto& entry : wide) wide_.push_back(entry.second);
    for (std::size_t bits = 0; !wide.empty() && bits >> wide.size() == 0; ++bits) {
      Vector own = centres_;
      for (std::size_t k = 0; k < wide.size(); ++k) {
        const std::size_t c = wide_[k];
        own[c] = (bits >> k & 1U) != 0 ? slopes[c].high : slopes[c].low;
        radii_[c] = 0;
      }
      if (corners_.emplace_back(corner_at(std::move(own))).loop.orientation != centre.loop.orientation) return false;
    }
    if (wide.empty()) corners_.push_back(std::move(centre));
    return true;
  }

  void set_phase_coupling(ErrorGains& gains) {
    phase_coupling_ = Matrix(n_, n_);
    if (!phase_) return;
    Matrix row(0, n_);
    row.append(phase_->row);
    gains.phase_by_mode = scaled(1, (row * gains.basis.vectors).absolute().row(0));
    const Matrix deviations = (gains.basis.inverse * phase_->deviations.transposed()).absolute();
    for (std::size_t i = 0; i < n_; ++i)
      add_scaled(phase_coupling_.row(i), sum_norm(deviations.row(i)), gains.phase_by_mode);
  }

  /// The sizes of the gains of some rows: by each mode, by the energy norm, and by each input.
  Matrix sizes_of(const Matrix& by_mode, const Matrix& by_law, const Corner& corner) const {
    Matrix result(by_mode.rows(), n_ + 1 + inputs_);
    for (std::size_t i = 0; i < result.rows(); ++i) {
      std::ranges::copy(by_mode.row(i), result.row(i).begin());
      for (std::size_t c = 0; c < channels_.size(); ++c)
        result(i, n_ + 1 + c) = by_law(i, channels_[c].law) * std::abs(input_gain(c, corner.slopes[c]));
      std::ranges::copy(by_law.row(i), result.row(i).subspan(n_ + 1 + channels_.size()).begin());
    }
    return result;
  }

  Matrix by_law(const Matrix& rows) const {
    return rows.block(0, first_law_, rows.rows(), rows.columns() - first_law_);
  }

  Matrix sizes_of(const Matrix& rows, const ModalBasis& basis, const Corner& corner) const {
    const Matrix by_state = rows.block(0, 0, rows.rows(), n_);
    Matrix result = sizes_of((by_state * basis.vectors).absolute(), by_law(rows).absolute(), corner);
    if (context_.energy) {
      const Vector lengths = row_lengths(by_state * context_.energy->least_inverse);
      for (std::size_t i = 0; i < rows.rows(); ++i) result(i, n_) = lengths[i];
    }
    return result;
  }

  /// The errors of the arguments, with the narrow slopes' loop closed. Nothing unless its gain is below 1.
  std::optional<Matrix> argument_gains(const Corner& corner, const ModalBasis& basis) const {
    const Matrix rows = corner.loop(part_.channels);
    Matrix open = sizes_of(rows, basis, corner);
    const std::size_t count = channels_.size();
    Matrix loop(count, count);
    for (std::size_t c = 0; c < count; ++c) {
      open(c, n_ + 1 + c) = std::abs((is_curve(c) ? impedances_[c] : 1) +
                                     rows(c, first_law_ + channels_[c].law) * input_gain(c, corner.slopes[c]));
      for (std::size_t k = 0; k < count; ++k) loop(c, k) = std::abs(rows(c, first_law_ + channels_[k].law)) * radii_[k];
    }
    return solve_nonnegative(std::move(loop), std::move(open));
  }

  bool include(const Corner& corner, ErrorGains& gains, Matrix& observed, Matrix& modal, Matrix& energy) {
    const ModalBasis& basis = gains.basis;
    const std::optional<Matrix> arguments = argument_gains(corner, basis);
    if (!arguments) return false;
    const std::size_t count = channels_.size();
    Matrix fed_back(inputs_ - count, arguments->columns());
    for (std::size_t c = 0; c < count; ++c) {
      add_scaled(fed_back.row(channels_[c].law), radii_[c], arguments->row(c));
      raise_to(observed.row(c), arguments->row(c));
      raise_to(observed.row(count + c), scaled(std::abs(corner.slopes[c]) + radii_[c], arguments->row(c)));
    }
    const auto closed = [&](const Matrix& open) {
      return open + open.block(0, n_ + 1 + count, open.rows(), fed_back.rows()) * fed_back;
    };
    raise_to(observed.entries().subspan(2 * count * observed.columns()),
             closed(sizes_of(corner.loop(part_.observed), basis, corner)).entries());

    const ComplexMatrix T = basis.inverse * (corner.rates.block(0, 0, n_, n_) * basis.vectors);
    Matrix off_diagonal = T.absolute();
    Matrix loose =
        ComplexMatrix{T.real + -1 * gains.mean_coupling.real, T.imag + -1 * gains.mean_coupling.imag}.absolute();
    for (std::size_t i = 0; i < n_; ++i) off_diagonal(i, i) = loose(i, i) = 0;
    raise_to(gains.open_coupling.entries(), (loose + phase_coupling_).entries());
    Matrix own = closed(
        sizes_of(phase_coupling_, directions_.emplace_back(basis.inverse * by_law(corner.rates)).absolute(), corner));
    for (std::size_t i = 0; i < n_; ++i) {
      diagonals_[i].push_back({T(i, i), std::exchange(own(i, i), 0)});
      add_scaled(loose.row(i), 1, own.row(i).first(n_));
      add_scaled(own.row(i).first(n_), 1, off_diagonal.row(i));
    }
    raise_to(gains.loose_coupling.entries(), loose.entries());
    raise_to(modal.entries(), own.entries());
    if (context_.energy) {
      const Matrix by_input = (context_.energy->greatest * by_law(corner.rates)).absolute();
      raise_to(energy.entries(), closed(sizes_of(Matrix(n_, n_), by_input, corner)).entries());
    }
    return true;
  }

  void set_diagonal(ErrorGains& gains, std::size_t i) const {
    Interval real = Interval::none();
    Interval imag = Interval::none();
    double growth = -infinity;
    double narrow = 0;
    for (const auto& [value, radius] : diagonals_[i]) {
      real.include(value.real());
      imag.include(value.imag());
      growth = std::max(growth, value.real() + radius);
      narrow = std::max(narrow, radius);
    }
    gains.rate.emplace_back(real.centre(), imag.centre());
    gains.spread.push_back(gains.corner_spread.emplace_back(std::hypot(real.radius(), imag.radius())) + narrow);
    gains.growth.push_back(growth);
    gains.open_growth.push_back(real.high);
  }

  void set_directions(ErrorGains& gains) const {
    const double share = 1 / static_cast<double>(corners_.size());
    Matrix spread(n_, inputs_ - channels_.size());
    ComplexMatrix mean{spread, spread};
    for (const ComplexMatrix& own : directions_) mean = {mean.real + share * own.real, mean.imag + share * own.imag};
    for (const ComplexMatrix& own : directions_)
      raise_to(spread.entries(),
               ComplexMatrix{own.real + -1 * mean.real, own.imag + -1 * mean.imag}.absolute().entries());
    gains.directions = {mean.real.beside(gains.basis.inverse.real).transposed(),
                        mean.imag.beside(gains.basis.inverse.imag).transposed()};
    gains.direction_sizes = gains.directions.absolute();
    gains.direction_spread = spread.beside(Matrix(n_, n_)).transposed();
  }

  const BoxContext& context_;
  const std::optional<PhaseFeedback>& phase_;
  const LinearPart& part_;
  Row impedances_;
  const std::vector<Channel>& channels_;
  std::size_t first_law_;
  std::size_t n_;
  std::size_t inputs_;
  Vector centres_;
  Vector radii_;  ///< 0 for the wide slopes
  std::vector<std::size_t> wide_;
  std::vector<Corner> corners_;
  Matrix phase_coupling_;  ///< by the deviations of the rates
  std::vector<std::vector<Diagonal>> diagonals_;
  std::vector<ComplexMatrix> directions_;  ///< at each corner, as columns
};

}  // namespace

GainCache::Entry GainCache::at(const LinearPart& part, Row impedances, std::vector<Interval> slopes, double horizon,
                               const std::optional<PhaseFeedback>& phase) {
  const FeedbackForm& form = *context_.form;
  Vector key{horizon};
  for (std::size_t c = 0; c < slopes.size(); ++c) {
    if (!slopes[c].is_finite()) return {std::move(slopes)};
    slopes[c] = rounded(slopes[c], form.laws()[form.channels()[c].law],
                        context_.has_changing_slopes() ? fine_cells : coarse_cells);
    key.insert(key.end(), {slopes[c].low, slopes[c].high, impedances[c]});
  }
  if (phase) {
    for (const Row own : {Row(phase->row), Row(phase->rates), phase->deviations.entries()})
      key.insert(key.end(), own.begin(), own.end());
  }
  const auto size = static_cast<double>(form.states() + 2 * slopes.size() + form.outputs());
  if (static_cast<double>(known_.size()) * (16 * size * size + 2000) > most_cached_bytes) known_.clear();
  const auto [entry, is_new] = known_.try_emplace({&part, std::move(key)});
  if (is_new) {
    GainBuilder builder(context_, part, impedances, slopes, phase);
    entry->second = builder.build(slopes, horizon);
    work_ += static_cast<double>(1 + builder.corners()) * (8000 + size * size * (10 + size / 40));
  }
  return {std::move(slopes), entry->second};
}

}  // namespace setspice::analysis
