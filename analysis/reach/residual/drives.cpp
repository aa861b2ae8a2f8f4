#include "analysis/reach/residual/drives.hpp"

#include "analysis/reach/modes/mode_cache.hpp"
#include "pwa/taylor/elementary.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// The imaginary and the real part of phasor * exp(rate * offset), by Taylor's series.
std::array<StepPolynomial, 2> turned(std::complex<double> phasor, std::complex<double> rate,
                                     const StepPolynomial& offset) {
  constexpr std::size_t most_terms = 16;
  constexpr double greatest_reach = 3;
  constexpr double precision = 1e-11;
  const double reach = std::abs(rate) * offset.magnitude();
  const double rise = std::exp(std::abs(rate.real()) * offset.magnitude());
  const double size = std::abs(phasor);
  if (reach > greatest_reach) {
    const StepPolynomial any = StepPolynomial::of(Interval::around(0, size > 0 ? size * rise : 0));
    return {any, any};
  }
  std::array<StepPolynomial, 2> parts{phasor.imag(), phasor.real()};
  StepPolynomial power = 1;
  double rest = reach;
  for (std::size_t k = 1; k < most_terms && rest > precision && size > 0; ++k) {
    power = power * (std::abs(rate) * offset);
    phasor *= rate / std::abs(rate) / static_cast<double>(k);
    parts[0].add(phasor.imag(), power);
    parts[1].add(phasor.real(), power);
    rest *= reach / static_cast<double>(k + 1);
  }
  for (StepPolynomial& part : parts) part.widen(size > 0 ? size * rest * rise : 0);
  return parts;
}

}  // namespace

Drives::Drives(const BoxContext& context, double stop, Vector end)
    : context_(&context), stop_(stop), end_(std::move(end)) {
  for (const Drive& drive : context.form->model().drives) {
    sources_.push_back({&drive, WaveformCursor(drive.waveform), Vector(drive.waveform.generator_size())});
    move(sources_.back(), {0});
  }
  look_ahead();
}

Vector Drives::polynomial_of(const Form& tolerances) const {
  Vector sum(1 + context_->monomials->unknowns());
  sum[0] = tolerances.offset().value();
  for (std::size_t j = 0; j < context_->constants.size(); ++j)
    add_scaled(sum, tolerances.factor(context_->form->model().states[context_->form->states() + j].variable).value(),
               context_->constants[j]);
  return sum;
}

std::pair<Vector, double> Drives::corner(const Drive& drive, std::size_t index) const {
  const Waveform& waveform = drive.waveform;
  const std::size_t cycle = index / waveform.corners.size();
  const std::size_t own = index % waveform.corners.size();
  if (static_cast<double>(cycle) >= waveform.cycles) return {{infinity}, 0};
  Vector time = polynomial_of(drive.delays[own]);
  add_scaled(time, static_cast<double>(cycle), polynomial_of(drive.period_change));
  time[0] += waveform.corners[own].time + static_cast<double>(cycle) * waveform.period;
  return {std::move(time), waveform.corners[own].value};
}

bool Drives::is_same(const Vector& time, const Vector& other) const {
  const StepPolynomial difference =
      StepPolynomial(time, *context_->monomials) - StepPolynomial(other, *context_->monomials);
  return std::isfinite(other[0]) && difference.magnitude() <= 1e-15 * other[0];
}

void Drives::move(Source& source, const Vector& time) const {
  const Drive& drive = *source.drive;
  source.since = time;
  if (drive.delays.empty()) {
    source.cursor.move_to(source.until.empty() ? 0 : source.until[0], source.generator);
    source.until = {source.cursor.next_break()};
    source.slope = source.generator[1];
    return;
  }
  while (is_same(corner(drive, source.passed).first, time)) ++source.passed;
  const auto [until, next] = corner(drive, source.passed);
  if (until[0] < time[0]) throw EnclosureFailure("a pulse with tolerances in its times has a negative delay");
  source.until = until;
  source.generator[0] = source.passed == 0 ? next : corner(drive, source.passed - 1).second;
  source.slope = 0;
  if (next == source.generator[0] || until[0] == infinity) return;
  const StepPolynomial length =
      StepPolynomial(until, *context_->monomials) - StepPolynomial(time, *context_->monomials);
  source.slope = (next - source.generator[0]) * Elementary{Elementary::Kind::power, -1}(length);
}

void Drives::look_ahead() {
  const Monomials& monomials = *context_->monomials;
  const auto is_in_run = [&](const Source& source) { return monomials.range(source.until).low <= stop_ * (1 + 1e-12); };
  next_break_ = {infinity};
  for (const Source& source : sources_) {
    if (is_in_run(source) && source.until[0] < next_break_[0]) next_break_ = source.until;
  }
  const auto require_later = [&](const Vector& time) {
    if (time[0] == infinity || next_break_[0] == infinity || is_same(time, next_break_)) return;
    if ((StepPolynomial(time, monomials) - StepPolynomial(next_break_, monomials)).range().low <= 0)
      throw EnclosureFailure("the edges of two sources may come in either order");
  };
  if (!end_.empty() && !has_ended()) {
    if (end_[0] < next_break_[0] && !is_same(end_, next_break_)) next_break_ = end_;
    require_later(end_);
  }
  for (const Source& source : sources_) require_later(source.until);
}

StepPolynomials Drives::pass_break() {
  const StepPolynomial time(next_break_, *context_->monomials);
  StepPolynomials jumps = at(time);
  for (Source& source : sources_) {
    if (source.until[0] < infinity && is_same(source.until, next_break_)) move(source, next_break_);
  }
  last_break_ = next_break_;
  look_ahead();
  const StepPolynomials after = at(time);
  for (std::size_t i = 0; i < jumps.size(); ++i) jumps[i] = after[i] - jumps[i];
  return jumps;
}

bool Drives::are_constant() const {
  return next_break_[0] == infinity && std::ranges::all_of(sources_, [](const Source& source) {
           return source.slope.magnitude() == 0 && max_norm(Row(source.generator).subspan(2)) == 0;
         });
}

double Drives::longest_step(double time) const {
  constexpr double greatest_angle = 0.8;
  constexpr double silent_decay = 25;
  double longest = infinity;
  for (const Source& source : sources_) {
    for (std::size_t slot = 2; const Tone& tone : source.drive->waveform.tones) {
      if (max_norm(Row(source.generator).subspan(slot, 2)) > 0 && tone.decay * (time - source.since[0]) < silent_decay)
        longest = std::min(longest, greatest_angle / std::hypot(tone.decay, tone.omega));
      slot += 2;
    }
  }
  return longest;
}

StepPolynomials Drives::at(const StepPolynomial& time) const {
  const Monomials& monomials = *context_->monomials;
  StepPolynomials w{1};
  for (const Source& source : sources_) {
    const std::size_t first = w.size();
    const StepPolynomial elapsed = time - StepPolynomial(source.since, monomials);
    w.push_back(source.slope.magnitude() == 0 ? source.generator[0] : source.slope * elapsed + source.generator[0]);
    w.push_back(source.slope);
    for (const Tone& tone : source.drive->waveform.tones) {
      const std::complex<double> rate(-tone.decay, tone.omega);
      const std::complex<double> phasor(source.generator[w.size() - first + 1], source.generator[w.size() - first]);
      for (StepPolynomial& part : turned(phasor == 0.0 ? phasor : phasor * std::exp(rate * elapsed.centre()), rate,
                                         elapsed - elapsed.centre()))
        w.push_back(std::move(part));
    }
    for (std::size_t i = first; source.drive->scale && i < w.size(); ++i)
      w[i] = product(context_->constants[*source.drive->scale - context_->form->states()], monomials, w[i]);
  }
  return w;
}

}  // namespace setspice::analysis
