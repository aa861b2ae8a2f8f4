// An independent source: a level, a waveform, an input, or a sum of them.

#include <numbers>

#include "mna/devices/stamper.hpp"

namespace setspice::mna {

using namespace netlist;

pwa::Waveform waveform_of(const Shape& shape) {
  pwa::Waveform waveform{{}, 0, shape.line.repeat_from, shape.line.period, shape.line.cycles};
  for (const Point& point : shape.line.points) waveform.corners.push_back({point.x, point.y});
  for (const Sinusoid& s : shape.sinusoids) {
    waveform.tones.push_back({s.start, s.stop, s.amplitude, s.damping, 2 * std::numbers::pi * s.frequency, s.phase});
  }
  return waveform;
}

void Stamper::add(const Source& part) {
  Form value = result_.signals.form(with_unknowns(part.shape ? 0 : part.dc.value_or(0)));
  if (part.shape && !unknown(Unknown::Role::input)) {
    const pwa::Waveform waveform = waveform_of(*part.shape);
    std::vector<Form> delays;
    for (const Expr& delay : part.shape->line.delays) delays.push_back(result_.signals.form(delay));
    const Form period_change = result_.signals.form(part.shape->line.period_change);
    const auto drive = [&](const pwa::Waveform& own, double resting) {
      return add_drive({element().name, {}, own, resting, unknown(Unknown::Role::scale), delays, period_change});
    };
    value += drive(waveform, part.dc.value_or(waveform.initial_value()));
    for (const ShapeTerm& term : part.terms) {
      const pwa::Waveform unit = waveform_of(term.shape);
      const double resting = part.dc ? 0 : unit.initial_value();
      value += deviation(term.weight, drive(unit, resting));
    }
  }
  model_.equations.push_back((part.quantity == Quantity::voltage ? across_ : through_) - value);
}

std::optional<std::size_t> Stamper::unknown(Unknown::Role role) const {
  for (std::size_t i = 0; i < circuit_.unknowns.size(); ++i) {
    if (circuit_.unknowns[i].role == role && circuit_.unknowns[i].name == element().name) return i;
  }
  return {};
}

Expr Stamper::with_unknowns(Expr level) const {
  for (const auto role : {Unknown::Role::level, Unknown::Role::input, Unknown::Role::ripple}) {
    if (const auto i = unknown(role))
      level = (role == Unknown::Role::ripple ? level : 0.0) + circuit_.unknowns[*i].signal();
  }
  return level;
}

}  // namespace setspice::mna
