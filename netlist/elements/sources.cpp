#include <fmt/core.h>

#include <numbers>

#include "netlist/circuit/tolerances.hpp"
#include "netlist/elements/device.hpp"
#include "netlist/expression/builtins.hpp"

namespace setspice::netlist {
namespace {

/// SFFM(offset amplitude carrier index signal): no linear generator makes it, so it is a law of time.
Expr frequency_modulated(Device& device) {
  std::vector<Expr> f;
  device.each_value([&] { f.push_back(device.level()); });
  if (f.size() != 5) device.refuse("needs five values in sffm()");
  const Expr turns = 2 * std::numbers::pi * Expr::time();
  return f[0] + f[1] * smooth_function("sin", f[2] * turns + f[3] * smooth_function("sin", f[4] * turns));
}

struct Description {
  std::optional<Expr> level;
  std::optional<Waveform> waveform;
  Settings settings;
  std::complex<double> ac;
};

Description describe(Device& device, const Terminals& at) {
  Description source;
  for (device.skip_punctuation(); !device.at_end(); device.skip_punctuation()) {
    const std::string word(device.peek());
    if (auto waveform = read_waveform(device)) {
      source.waveform = std::move(waveform);
    } else if (word == "dc" || word == "tran") {
      device.accept(word);
      device.accept("=");
      if (device.at_value() || device.rest().starts_with('(')) source.level = device.value();
    } else if (word == "ac" || word.starts_with("distof")) {
      device.accept(word);
      device.accept("=");
      std::vector<double> polar;  // a tolerance in them is of no use to the other analyses, and must not stop those
      device.each_value([&] {
        const Expr value = device.level();
        if (!value.constant() && word == "ac") device.circuit().other_in_ac.push_back(device.name());
        polar.push_back(device.context().variations.nominal(value).constant().value_or(0));
      });
      if (word == "ac")
        source.ac =
            (polar.empty() ? 1 : polar[0]) * std::polar(1.0, polar.size() > 1 ? polar[1] * std::numbers::pi / 180 : 0);
    } else if (device.accept_word("sffm")) {
      source.waveform.emplace().law = frequency_modulated(device);
    } else if (device.accept_word("tbl") || device.accept_word("table")) {
      device.accept("=");
      source.level = table(at.across(), pairs_of(device.numbers()), Ends::hold);
    } else if (word == "trnoise" || word == "trrandom" || word == "am" || word == "wavefile" || word == "load") {
      device.refuse(
          fmt::format("is a source of the kind {}, which setspice cannot model", word),
          fmt::format("give it another value in a comment: *@ {} {} {} 0", device.card().head(), at.plus, at.minus));
    } else if (device.at_setting()) {
      source.settings = Settings(device);
    } else if (source.level || (!device.at_value() && device.rest().substr(word.size()).starts_with('('))) {
      device.fail(fmt::format("'{}' is not expected here", word),
                  suggest(word, {"pulse", "sin", "exp", "pwl", "dc", "ac"}));
    } else {
      source.level = device.value();
    }
  }
  return source;
}

}  // namespace

void read_source(Device& device, Quantity quantity) {
  const Terminals outer = device.terminals();
  auto [level, waveform, settings, ac] = describe(device, outer);
  const double factor = quantity == Quantity::current ? settings.positive("m", 1) : 1;
  if (level || !waveform) level = factor * device.stepped(level.value_or(0.0));

  const Expr resistance = quantity == Quantity::voltage ? settings.level("rser", 0) : 0.0;
  Terminals at = resistance.constant() == 0.0 ? outer : device.in_series(outer, device.resistor(resistance), "rser");
  if (const Expr c = settings.level("cpar", 0); c.constant() != 0.0) device.add(outer, device.capacitor(c), "cpar");
  if (const Expr r = settings.level("rpar", 0); r.constant() != 0.0) device.add(outer, device.resistor(r), "rpar");
  settings.warn_of_rest(device.name());

  const Context& context = device.context();
  Source source{quantity, level ? context.variations.nominal(*level).constant() : std::nullopt};
  if (waveform && !waveform->law) {
    source.shape = std::move(waveform->shape);
    source.terms = std::move(waveform->terms);
    scale(*source.shape, factor);
    for (ShapeTerm& term : source.terms) scale(term.shape, factor);
  } else if (!waveform && source.dc && context.timing && context.timing->startup) {
    const auto ramp = [](double height) { return Shape{{{{0, 0}, {20e-6, height}}}}; };
    source.shape = ramp(*source.dc);
    if (!level->constant()) source.terms.push_back({*level - *source.dc, ramp(1)});
  } else if (waveform || !level->constant()) {
    if (waveform && source.dc) {  // what .op adds to the law's value at time 0
      const Expr first = substitute(context.variations.nominal(factor * *waveform->law), {{"time", 0.0}});
      const Source offset{quantity, *source.dc - first.constant().value_or(0), Shape{}};
      if (*offset.dc != 0 && quantity == Quantity::voltage) at = device.in_series(at, offset, "dc");
      if (*offset.dc != 0 && quantity == Quantity::current) device.add(at, offset, "dc");
    }
    device.add(at, Controlled{quantity, waveform ? factor * *waveform->law : *level});
    device.circuit().elements.back().ac = factor * ac;
    if (ac != 0.0 && !waveform && !is_of_tolerances(*level)) device.circuit().other_in_ac.push_back(device.name());
    return;
  }
  device.add(at, std::move(source));
  device.set_value_factor(factor);
  device.circuit().elements.back().ac = factor * ac;
}

}  // namespace setspice::netlist
