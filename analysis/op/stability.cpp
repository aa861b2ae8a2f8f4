#include "analysis/op/stability.hpp"

#include <algorithm>

#include "pwa/law_solver.hpp"

namespace setspice::analysis {
namespace {

using namespace pwa;
using Spectrum = std::vector<std::complex<double>>;

/// An eigenvalue this far below the largest has lost half of its digits.
constexpr double trusted_share = 1e-8;

void sort_by_size(Spectrum& spectrum) {
  std::ranges::sort(spectrum, std::greater{}, [](std::complex<double> z) { return std::abs(z); });
}

/// The inverse of the state matrix before it was rounded, unless it is singular.
std::optional<Matrix> exact_inverse(const System& system, const Mode& mode) {
  const Model& model = system.model();
  const std::size_t n = model.count(State::Kind::dynamic);
  const auto is_state = [&](Variable v) { return system.layout().is_known(v) && system.layout().column(v) < n; };
  std::vector<Form> equations;
  for (std::size_t i = 0; i < n; ++i) equations.push_back(mode.exact_rates[i] - Form::of(model.variables + i));
  const Elimination solved(equations, is_state);
  if (solved.rank() < n) return {};
  Matrix inverse(n, n);
  for (std::size_t i = 0; i < n; ++i) {
    const Form state = solved.reduce(Form::of(model.states[i].variable));
    for (std::size_t j = 0; j < n; ++j) inverse(i, j) = state.factor(model.variables + j).value();
  }
  return inverse;
}

/// Largest first. The slow eigenvalues of a stiff mode are taken from the inverse; without one, they count as 0.
Spectrum spectrum_of(const System& system, const Mode& mode, const Matrix& a) {
  Spectrum spectrum = eigenvalues(a);
  spectrum.resize(a.rows());
  if (system.model().is_discrete) {  // the rates that would give the same change in one step
    for (std::complex<double>& z : spectrum)
      z = std::abs(1.0 + z) < 1e-100 ? -230 : std::abs(z) < 1e-12 ? 0 : std::log(1.0 + z);
    return spectrum;
  }
  sort_by_size(spectrum);
  const double largest = std::abs(spectrum.front());
  if (std::abs(spectrum.back()) > trusted_share * largest) return spectrum;
  const auto inverse = system.model().laws.empty() ? exact_inverse(system, mode) : std::nullopt;
  Spectrum slow = inverse ? eigenvalues(*inverse) : Spectrum{};
  sort_by_size(slow);
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    std::complex<double>& z = spectrum[spectrum.size() - 1 - i];
    if (i < slow.size() && std::abs(slow[i] / slow[0]) > std::abs(z) / largest) {
      z = 1.0 / slow[i];
    } else if (slow.empty() && std::abs(z) <= 1e-14 * largest) {
      z = 0;
    }
  }
  spectrum.resize(spectrum.size() - std::min(spectrum.size(), mode.held.rows()));  // each held threshold gives a 0
  return spectrum;
}

bool grows(std::complex<double> z) { return z.real() > 1e-11 * std::abs(z); }

Stability stability_of(const Spectrum& spectrum) {
  if (std::ranges::any_of(spectrum, grows)) return Stability::unstable;
  return std::ranges::all_of(spectrum, [](auto z) { return grows(-z); }) ? Stability::stable : Stability::marginal;
}

Vector point_of(const System& system, const DcPoint& dc) {
  Vector point(system.layout().width());
  for (Variable v = 0; v < dc.variables.size(); ++v) {
    if (system.layout().is_known(v)) point[system.layout().column(v)] = dc.variables[v].value();
  }
  return point;
}

/// Whether the segment below a held threshold leads up to it, at once or in time.
bool is_pushed_back(const System& system, const Segments& segments, Row point) {
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const Segment& segment = system.model().selectors[s].segments[segments[s]];
    if (!segment.slides) continue;
    Segments below = segments;
    below[s] = segment.guards[0].next;
    const Mode* mode = system.mode(below);
    for (std::size_t r = 0; mode != nullptr && r < mode->exits.size(); ++r) {
      if (mode->exits[r].selector != s || mode->exits[r].next != below[s] + 1) continue;
      const Row guard = mode->guards.row(r);
      const double excess = dot(guard, point);
      const bool is_on = std::abs(excess) <= 1e-12 * absolute_dot(guard, point);
      if ((is_on ? dot(mode->rates * point, guard) : excess) < 0) return false;
    }
  }
  return true;
}

std::optional<Spectrum> linearise(const System& system, const Segments& segments, const DcPoint& dc) {
  const Mode* mode = system.mode(segments);
  const std::size_t n = system.model().count(State::Kind::dynamic);
  if (mode == nullptr) return {};
  if (system.model().laws.empty()) return spectrum_of(system, *mode, mode->rates.block(0, 0, n, n));
  LawSolver solver(system);
  solver.guess(mode->arguments * point_of(system, dc));
  const auto jacobian = solver.jacobian(*mode, mode->rates.block(0, 0, n, mode->rates.columns()));
  return jacobian ? std::optional(spectrum_of(system, *mode, jacobian->block(0, 0, n, n))) : std::nullopt;
}

/// Two modes that meet in a plane are both followed by some ray, and in the plane or on a line, two stable halves of a
/// continuous field are stable together. So are any modes of a passive circuit, whose energy falls in all.
Stability on_breakpoint(const Model& model, const std::vector<Spectrum>& spectra) {
  if (model.is_discrete) return Stability::marginal;
  const bool is_continuous = std::ranges::none_of(model.selectors, &Selector::jumps);
  const bool is_passive = model.gains.empty() && std::ranges::all_of(model.selectors, &Selector::passive);
  const auto escapes = [](const Spectrum& s) {
    return std::ranges::any_of(s, [](auto z) { return z.imag() == 0 && z.real() > 0; });
  };
  if (spectra.size() == 2 && std::ranges::any_of(spectra, escapes)) return Stability::unstable;
  const bool all_decay =
      std::ranges::all_of(spectra, [](const Spectrum& s) { return stability_of(s) == Stability::stable; });
  const std::size_t n = model.count(State::Kind::dynamic);
  const bool is_simple = n == 1 || (n == 2 && spectra.size() == 2 && is_continuous);
  return all_decay && (is_simple || is_passive) ? Stability::stable : Stability::marginal;
}

}  // namespace

Stability stability_of(const System& system, const Mode& mode) {
  const std::size_t n = system.model().count(State::Kind::dynamic);
  return stability_of(spectrum_of(system, mode, mode.rates.block(0, 0, n, n)));
}

std::optional<Judgement> judge(const System& system, const DcPoint& point) {
  const Model& model = system.model();
  const auto slides = [&](const Segments& segments) { return model.slides(segments); };
  // On a threshold that is held, the segments beside it do not describe what happens.
  std::vector<Segments> modes = point.modes;
  std::erase_if(modes, [&](const Segments& m) {
    return slides(m) && (system.mode(m) == nullptr || !is_pushed_back(system, m, point_of(system, point)));
  });
  if (modes.empty()) return {};
  const bool is_held = std::ranges::any_of(modes, slides);
  if (is_held) std::erase_if(modes, std::not_fn(slides));

  Judgement result;
  if (!point.is_isolated) result.note = "It is one point of a continuum of solutions.";
  if (is_held) result.note = "It lies on the threshold of a jump, which holds it there.";
  if (model.count(State::Kind::dynamic) == 0) return result;
  std::vector<Spectrum> spectra;
  for (const Segments& segments : modes) {
    if (auto spectrum = linearise(system, segments, point)) spectra.push_back(*std::move(spectrum));
  }
  if (spectra.empty()) {
    result.stability = Stability::marginal;
    result.note = "The circuit has no linearisation there.";
  } else if (spectra.size() == 1) {
    result.stability = stability_of(spectra[0]);
  } else {
    result.stability = on_breakpoint(model, spectra);
    if (result.note.empty()) result.note = "It lies on a breakpoint.";
    if (result.stability == Stability::marginal && point.is_isolated)
      result.note += " The segments beside it do not decide its stability.";
  }
  if (!point.is_isolated && result.stability == Stability::stable) result.stability = Stability::marginal;
  return result;
}

}  // namespace setspice::analysis
