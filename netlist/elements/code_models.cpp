#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "netlist/circuit/calculus.hpp"
#include "netlist/elements/device.hpp"

namespace setspice::netlist {
namespace {

/// Reads the ports of an XSPICE block: `node`, `%vd(a b)`, `%i node`, `%vnam v1`, and vectors of them in brackets.
class Ports {
 public:
  explicit Ports(Device& device) : device_(device) {}

  Expr input(const std::string& default_kind = "v") {
    const std::string kind = read_kind(default_kind);
    if (kind == "vnam") return device_.control_current();
    const Terminals at = terminals(kind);
    if (kind[0] == 'v') return at.across();
    return current(device_.add(at, Source{Quantity::voltage, 0.0}, fmt::format("in{}", ++sensed_)));
  }

  std::vector<Expr> inputs() {
    const std::string kind = read_kind("v");
    if (!device_.accept("[")) return {input(kind)};
    std::vector<Expr> all;
    for (; !device_.accept("]"); device_.skip_punctuation()) all.push_back(input(kind));
    return all;
  }

  void output(const Expr& value) {
    const std::string kind = read_kind("v");
    device_.add(terminals(kind), Controlled{kind[0] == 'v' ? Quantity::voltage : Quantity::current, value});
  }

  Terminals branch() { return terminals(read_kind("gd")); }
  std::string node() { return terminals(read_kind("g")).plus; }

 private:
  std::string read_kind(const std::string& otherwise) {
    device_.skip_punctuation();
    return device_.accept("%") ? device_.word("the kind of the port", ",()[") : otherwise;
  }

  Terminals terminals(const std::string& kind) {
    if (kind.size() > 2 || kind.find_first_of("vigh") != 0)
      device_.refuse(fmt::format("has a port of the kind %{}, which setspice cannot model", kind));
    const std::string plus = device_.terminal(",()[]");
    return {plus, kind.ends_with('d') ? device_.terminal(",()[]") : std::string(ground)};
  }

  Device& device_;
  int sensed_ = 0;
};

Expr conditioned(const Expr& input, Settings& model, const std::string& gain, const std::string& offset) {
  return model.number(gain, 1) * (input + model.number(offset, 0));
}

std::vector<Expr> conditioned_inputs(Ports& ports, Settings& model) {
  std::vector<Expr> inputs = ports.inputs();
  std::vector<double> gains = model.list("in_gain");
  std::vector<double> offsets = model.list("in_offset");
  if (gains.empty()) gains.resize(inputs.size(), 1);
  if (offsets.empty()) offsets.resize(inputs.size(), 0);
  if (gains.size() != inputs.size() || offsets.size() != inputs.size())
    throw Error({}, "in_gain and in_offset need a value for each input");
  for (std::size_t i = 0; i < inputs.size(); ++i) inputs[i] = gains[i] * (inputs[i] + offsets[i]);
  return inputs;
}

void finish(Ports& ports, Settings& model, const Expr& value) {
  ports.output(model.number("out_gain", 1) * value + model.number("out_offset", 0));
}

void gain(Device& /*device*/, Ports& ports, Settings& model) {
  finish(ports, model, conditioned(ports.input(), model, "gain", "in_offset"));
}

void summer(Device& /*device*/, Ports& ports, Settings& model) {
  finish(ports, model, sum(conditioned_inputs(ports, model)));
}

void multiplier(Device& /*device*/, Ports& ports, Settings& model) {
  Expr product = 1.0;
  for (const Expr& input : conditioned_inputs(ports, model)) product = product * input;
  finish(ports, model, product);
}

void divider(Device& /*device*/, Ports& ports, Settings& model) {
  const Expr above = conditioned(ports.input(), model, "num_gain", "num_offset");
  const Expr below = conditioned(ports.input(), model, "den_gain", "den_offset");
  const double least = model.positive("den_lower_limit", 1e-10);
  finish(ports, model, above / select(less(below, 0.0), minimum(below, -least), maximum(below, least)));
}

void limiter(Device& /*device*/, Ports& ports, Settings& model) {
  const Expr value = conditioned(ports.input(), model, "gain", "in_offset");
  ports.output(clamp(value, model.number("out_lower_limit", 0), model.number("out_upper_limit", 1)));
}

Calculus calculus_of(const Device& device) { return {device.circuit(), device.name(), device.card().position()}; }

void integrator(Device& device, Ports& ports, Settings& model) {
  constexpr double far = 1e12;
  const Expr value = conditioned(ports.input(), model, "gain", "in_offset");
  ports.output(calculus_of(device).integral(value, model.number("out_ic", 0), model.number("out_lower_limit", -far),
                                            model.number("out_upper_limit", far)));
}

void differentiator(Device& device, Ports& ports, Settings& model) {
  constexpr double far = 1e12;
  const Expr rate =
      model.number("gain", 1) * calculus_of(device).derivative(ports.input()) + model.number("out_offset", 0);
  ports.output(clamp(rate, model.number("out_lower_limit", -far), model.number("out_upper_limit", far)));
}

/// Its coefficients come by descending powers of s over `denormalized_freq`.
void transfer_function(Device& device, Ports& ports, Settings& model) {
  const double unit = model.positive("denormalized_freq", 1);
  const auto polynomial = [&](std::string_view name) {
    const std::vector<double> written = model.list(name);
    Calculus::Polynomial ascending;
    for (std::size_t i = 0; i < written.size(); ++i)
      ascending.emplace_back(written[written.size() - 1 - i] / std::pow(unit, i));
    return ascending;
  };
  const std::vector<double> starts = model.list("int_ic");
  if (std::ranges::count(starts, 0.0) != std::ssize(starts)) device.omit("int_ic", "int_ic is ignored");
  const Expr value = conditioned(ports.input(), model, "gain", "in_offset");
  ports.output(calculus_of(device).filtered(value, polynomial("num_coeff"), polynomial("den_coeff"), {}));
}

void lookup(Device& device, Ports& ports, Settings& model) {
  const std::vector<double> x = model.list("x_array");
  const std::vector<double> y = model.list("y_array");
  if (x.size() != y.size()) device.refuse("has an x_array and a y_array of different lengths");
  std::vector<Point> points;
  for (std::size_t i = 0; i < x.size(); ++i) points.push_back({x[i], y[i]});
  ports.output(table(ports.input(), points, model.flag("limit") ? Ends::hold : Ends::extrapolate));
  model.ignore({"input_domain"});
  device.remark("the table's corners are sharp; ngspice rounds them");
}

void diode(Device& device, Ports& ports, Settings& model) {
  if (!model.has("roff")) device.remark("without roff, the diode blocks with 1/gmin; ngspice would make it a resistor");
  device.add(ports.branch(), ideal_diode(model, 1 / device.context().gmin, 1));
}

/// `position` is the share of the resistance between the first end and the wiper.
void potentiometer(Device& device, Ports& ports, Settings& model) {
  constexpr double least_share = 1e-9;
  const std::array nodes{ports.node(), ports.node(), ports.node()};
  const Expr position = clamp(model.level("position", 0.5), least_share, 1 - least_share);
  const double decades = model.number("log_multiplier", 1);
  const Expr share = model.flag("log") ? smooth_function("exp", -std::numbers::ln10 * decades * position) : position;
  const Expr resistance = model.level("r", 1e5);
  device.add({nodes[0], nodes[1]}, device.resistor(resistance * share));
  device.add({nodes[1], nodes[2]}, device.resistor(resistance * (1.0 - share)), "upper");
}

/// A winding: the magnetic port's voltage is turns * i and its current the flux, and v = turns * d(flux)/dt.
void winding(Device& device, Ports& ports, Settings& model) {
  const double turns = model.number("num_turns", 1);
  const Terminals electric = ports.branch();
  const Terminals magnetic = ports.branch();
  const Terminals rate{device.inner_node("rate"), std::string(ground)};
  device.add(electric, Controlled{Quantity::voltage, turns * rate.across()});
  const std::string force =
      device.add(magnetic, Controlled{Quantity::voltage, turns * current(device.name())}, "force");
  device.add(rate, Controlled{Quantity::current, current(force)}, "copy");
  device.add(rate, Inductor{1}, "flux");
}

}  // namespace

void read_code_model(Device& device) {
  using Reader = void (*)(Device&, Ports&, Settings&);
  static const std::map<std::string, Reader> readers{
      {"gain", gain},      {"summer", summer},       {"mult", multiplier},
      {"divide", divider}, {"limit", limiter},       {"pwl", lookup},
      {"sidiode", diode},  {"lcouple", winding},     {"potentiometer", potentiometer},
      {"int", integrator}, {"d_dt", differentiator}, {"s_xfer", transfer_function},
  };
  const std::string& text = device.card().text;
  const std::string name = text.substr(text.find_last_of(" )]") + 1);
  const auto found = device.scope().model(name);
  if (!found && device.dialect() != Dialect::ltspice) {
    throw device.context().undefined(device.card().position(text.size() - name.size()), "model", name,
                                     device.scope().model_names());
  }
  DeviceModel model = found ? read_model(*found) : DeviceModel{.kind = "special function"};
  const auto reader = readers.find(model.kind);
  if (reader == readers.end()) {
    device.refuse(fmt::format("is a block of the kind {}, which setspice cannot model", model.kind),
                  fmt::format("replace it by a subcircuit of your own in a comment: *@ {} NODES... SUBCIRCUIT",
                              device.card().head()));
  }
  Ports ports(device);
  reader->second(device, ports, model.settings);
  device.skip_punctuation();
  device.expect(name);
  device.finish();
  model.settings.ignore({"fraction"});
  model.settings.warn_of_rest(device.name());
}

}  // namespace setspice::netlist
