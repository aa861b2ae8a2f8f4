// The vertical power MOSFET of LTspice and ngspice.

#include <numbers>

#include "netlist/elements/semiconductors.hpp"

namespace setspice::netlist {
namespace {

/// ln(1 + exp(x)), in a form that cannot overflow.
Expr softened(const Expr& x) {
  return positive_part(x) + smooth_function("log", 1.0 + smooth_function("exp", negative_part(x) - positive_part(x)));
}

void add_channel(TransistorParts& parts, Settings& model, const Temperatures& temperatures, double type,
                 double copies) {
  const Expr threshold =
      type * level_of(model, {"vto", "vth0"}, 0) - level_of(model, {"tcvth", "vtotc"}, 0) * temperatures.rise();
  const Expr across = parts.voltage('d', 's');
  const Expr gate = as_one_argument(parts.voltage('g', 's'));
  const Expr slope = model.positive_level("ksubthres", 0.1) *
                     temperatures.quadratic(model.level("tksubthres1", 0), model.level("tksubthres2", 0));
  const Expr drive = slope * softened((gate - negative_part(across) - threshold - model.level("subshift", 0)) / slope);
  const Expr triode = model.level("mtriode", 1);
  const Expr beta = copies * model.level("kp", 1) * power(temperatures.ratio(), level_of(model, {"mu", "bex"}, -1.5));
  const Expr shape =
      (1.0 + model.level("lambda", 0) * as_one_argument(across)) / (1.0 + model.level("theta", 0) * gate);
  const Expr channel = power(positive_part(drive + triode * negative_part(across)), 2.0) -
                       power(positive_part(drive - triode * positive_part(across)), 2.0);
  parts.add('d', 's', Controlled{Quantity::current, beta / 2.0 * (shape * channel)}, "ds");
}

/// The capacitance is an arctangent of the voltage below 0, and a hyperbolic tangent above. This is its integral.
void add_gate_drain(TransistorParts& parts, Settings& model, double copies) {
  const Expr greatest = copies * model.level("cgdmax", 0);
  const Expr swing = (greatest - copies * model.level("cgdmin", 0)) / (1 + std::numbers::pi / 2);
  const Expr sharpness = model.positive_level("a", 1);
  const Expr v = parts.voltage('g', 'd');
  const Expr below = sharpness * negative_part(v);
  const Expr above = sharpness * positive_part(v);
  const Expr integral = below * smooth_function("atan", below) - smooth_function("log", 1.0 + power(below, 2.0)) / 2.0 +
                        above + smooth_function("log", (1.0 + smooth_function("exp", -2.0 * above)) / 2.0);
  add_charge(parts.device(), parts.between('g', 'd'), (greatest - swing) * v + swing / sharpness * integral, greatest,
             "qgd");
}

}  // namespace

void add_vdmos(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own) {
  Settings& settings = model.settings;
  const bool is_p_type = settings.flag("pchan") || model.kind == "vdmosp";
  if (own.has("thermal")) device.refuse("heats itself, which setspice cannot model");
  nodes.resize(3);
  TransistorParts parts(device, "dgs", std::move(nodes), is_p_type);
  const Temperatures temperatures(device.context(), settings, own);
  const double copies = own.positive("m", 1);
  for (const char end : {'d', 'g', 's'}) {
    const std::string name{'r', end};
    const Expr warming =
        end == 'd' && settings.has("texp0")
            ? power(temperatures.ratio(), settings.level("texp0", 1.5))
            : temperatures.quadratic(settings.level("t" + name + "1", 0), settings.level("t" + name + "2", 0));
    parts.add_resistance(end, settings.level(name, 0) * warming / copies);
  }
  add_channel(parts, settings, temperatures, is_p_type ? -1 : 1, copies);
  parts.add_capacitor('g', 's', copies * settings.level("cgs", 0), "cgs");
  add_gate_drain(parts, settings, copies);
  if (const Expr leak = settings.level("rds", 0); !is_zero(leak))
    parts.add('D', 'S', device.resistor(leak / copies), "rds");
  parts.conducts(
      'S', 'D',
      add_junction_diode(device, parts.between('S', 'D'), settings, temperatures, 1, copies, "body", "rb", 0.8));
  settings.ignore({"nchan", "vds", "ron", "qg", "rthjc", "rthca", "cthj", "vgs_max", "vgd_max", "vds_max", "vgsr_max",
                   "vgdr_max", "pd_max", "id_max", "idr_max", "te_max", "rth_ext", "derating"});
  parts.finish();
}

}  // namespace setspice::netlist
