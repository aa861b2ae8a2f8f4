#include <fmt/core.h>

#include <numbers>

#include "setspice/netlist/elements/device.hpp"
#include "setspice/netlist/expression/builtins.hpp"

namespace setspice::netlist {
namespace {

/// SFFM(offset amplitude carrier index signal): no linear generator makes it, so it is a law of time.
Expr frequency_modulated(Device& device) {
  const std::vector<double> f = device.numbers();
  if (f.size() != 5) device.refuse("needs five values in sffm()");
  const Expr turns = 2 * std::numbers::pi * Expr::time();
  return f[0] + f[1] * smooth_function("sin", f[2] * turns + f[3] * smooth_function("sin", f[4] * turns));
}

void scale(Shape& shape, double factor) {
  for (Point& point : shape.line.points) point.y *= factor;
  for (Sinusoid& sinusoid : shape.sinusoids) sinusoid.amplitude *= factor;
}

struct Description {
  std::optional<Expr> level;
  std::optional<Shape> shape;
  Settings settings;
};

Description describe(Device& device, const Terminals& at) {
  Description source;
  for (device.skip_punctuation(); !device.at_end(); device.skip_punctuation()) {
    const std::string word(device.peek());
    if (auto shape = read_shape(device)) {
      source.shape = std::move(shape);
    } else if (word == "dc" || word == "tran") {
      device.accept(word);
      device.accept("=");
      if (device.at_value() || device.rest().starts_with('(')) source.level = device.value();
    } else if (word == "ac" || word.starts_with("distof")) {
      device.accept(word);
      device.accept("=");
      device.numbers();
    } else if (device.accept_word("sffm")) {
      source.level = frequency_modulated(device);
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
  auto [level, shape, settings] = describe(device, outer);
  const double factor = quantity == Quantity::current ? settings.positive("m", 1) : 1;
  if (level || !shape) level = factor * device.stepped(level.value_or(0.0));
  if (shape) scale(*shape, factor);

  const double resistance = quantity == Quantity::voltage ? settings.number("rser", 0) : 0;
  const Terminals at = resistance == 0 ? outer : device.in_series(outer, Resistor{resistance}, "rser");
  if (const double c = settings.number("cpar", 0); c != 0) device.add(outer, Capacitor{c}, "cpar");
  if (const double r = settings.number("rpar", 0); r != 0) device.add(outer, Resistor{r}, "rpar");
  settings.warn_of_rest(device.name());

  Source source{quantity, level ? level->constant() : std::nullopt, std::move(shape)};
  if (!source.dc && !source.shape) {
    device.add(at, Controlled{quantity, level.value_or(0.0)});
    return;
  }
  if (const auto& timing = device.context().timing; timing && timing->startup && !source.shape) {
    source.shape = Shape{{{{0, 0}, {20e-6, source.dc.value_or(0)}}}};
  }
  device.add(at, std::move(source));
}

}  // namespace setspice::netlist
