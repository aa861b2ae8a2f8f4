// The bipolar transistor of Gummel and Poon (1970), as SPICE has it.
//
// Its two ideal currents are junctions, as in the model of Ebers and Moll. Sources give back all of each but its base
// current, and carry their difference over the base charge from the collector to the emitter.

#include "netlist/elements/semiconductors.hpp"

namespace setspice::netlist {
namespace {

/// 0 stands for infinity.
Expr over(const Expr& value, const Expr& limit) { return is_zero(limit) ? 0.0 : value / limit; }

class Bipolar {
 public:
  Bipolar(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own, double area)
      : parts_(device, "cbes", std::move(nodes), model.kind != "npn"),
        model_(model.settings),
        temperatures_(device.context(), model_, own),
        area_(area),
        is_lateral_(
            model_.number(
                "subs", model.kind == "npn" || (model.kind == "pnp" && device.dialect() != Dialect::ngspice) ? 1 : -1) <
            0),
        log_warming_(temperatures_.log_warming(model_)),
        log_gain_(model_.level("xtb", 0) * smooth_function("log", temperatures_.ratio())) {}

  void add() {
    parts_.add_resistance('c', resistance("rc"));
    parts_.add_resistance('e', resistance("re"));
    const Expr greatest = resistance("rb");
    if (!is_zero(greatest)) parts_.make_inner('b');
    const Expr saturation = area_ * model_.positive_level("is", 1e-16);
    forward_ = add_side('e', saturation, "nf", model_.positive_level("bf", 100), leakage("ise", "c2", saturation),
                        model_.positive_level("ne", 1.5));
    reverse_ = add_side('c', saturation, "nr", model_.positive_level("br", 1), leakage("isc", "c4", saturation),
                        model_.positive_level("nc", 2));
    const Expr early = 1.0 - over(parts_.voltage('b', 'c'), level_of(model_, {"vaf", "va"}, 0)) -
                       over(parts_.voltage('b', 'e'), level_of(model_, {"var", "vb"}, 0));
    const Expr injection =
        over(forward_, area_ * level_of(model_, {"ikf", "ik"}, 0)) + over(reverse_, area_ * model_.level("ikr", 0));
    inverse_charge_ =
        2.0 * early / (1.0 + power(1.0 + 4.0 * positive_part(injection), level_of(model_, {"nkf", "nk"}, 0.5)));
    Controlled transport{Quantity::current, (forward_ - reverse_) * inverse_charge_};
    transport.is_in_no_gain_device = has_no_gain();
    // Up to this exponent, the base charge never grows as fast as a junction's current.
    if (has_no_gain() && level_of(model_, {"nkf", "nk"}, 0.5).constant().value_or(1) <= 2.0 / 3)
      transport.rises_with = {parts_.voltage('b', 'e'), parts_.voltage('c', 'b')};
    parts_.add('c', 'e', std::move(transport), "ce");
    if (!is_zero(greatest)) add_base_resistance(greatest, model_.has("rbm") ? resistance("rbm") : greatest);
    model_.ignore({"rbm", "irb", "trm1", "trm2"});
    add_charges();
    model_.ignore_if_zero({"ptf", "iss"});
    model_.ignore({"vceo", "icrating", "vcbo", "vebo", "ns"});
    parts_.finish();
  }

 private:
  /// No current below 1e15 A takes a junction beyond 4 V, so the base charge and the base resistance stay positive, and
  /// the transport current has the sign of v(c,e) unless that is below a volt.
  bool has_no_gain() {
    const auto number = [](const Expr& value) { return value.constant().value_or(NAN); };
    const double forward = number(model_.positive_level("nf", 1));
    const double reverse = number(model_.positive_level("nr", 1));
    const double early = std::abs(number(over(1.0, level_of(model_, {"vaf", "va"}, 0)))) +
                         std::abs(number(over(1.0, level_of(model_, {"var", "vb"}, 0))));
    return early <= 0.2 && std::max(forward, reverse) <= 1.3 && std::abs(forward / reverse - 1) <= 0.2 &&
           number(level_of(model_, {"vaf", "va"}, 0)) >= 0 && number(level_of(model_, {"var", "vb"}, 0)) >= 0 &&
           (!model_.has("rbm") || number(model_.level("rbm", 0)) <= number(model_.level("rb", 0)));
  }

  Expr resistance(const std::string& name) {
    const std::string stem = name == "rbm" ? "trm" : "t" + name;
    return model_.level(name, 0) / area_ *
           temperatures_.quadratic(level_of(model_, {stem + "1", stem}, 0), model_.level(stem + "2", 0));
  }

  /// SPICE 2 gave it as a multiple of the saturation current.
  Expr leakage(std::string_view name, std::string_view multiple, const Expr& saturation) {
    const Expr scaled = model_.level(multiple, 0) * saturation;
    return model_.has(name) ? area_ * model_.level(name, 0) : scaled;
  }

  /// Returns the ideal current.
  Expr add_side(char terminal, const Expr& saturation, std::string_view emission, const Expr& beta, const Expr& leakage,
                const Expr& leakage_emission) {
    const Device& device = parts_.device();
    const std::string name{'b', terminal};
    const Expr thermal = temperatures_.thermal_voltage();
    const Expr shunt = device.context().gmin * parts_.voltage('b', terminal);
    Expr ideal =
        parts_.add('b', terminal,
                   plain_junction(device, saturation, log_warming_, model_.positive_level(emission, 1) * thermal),
                   name) -
        shunt;
    const Expr share = 1.0 / (beta * smooth_function("exp", log_gain_));
    if (share.constant() != 1.0)
      parts_.add(terminal, 'b', Controlled::in_no_gain_device(Quantity::current, ideal - share * ideal),
                 name + "_return");
    base_current_ = base_current_ + share * ideal;
    if (is_zero(leakage)) return ideal;
    base_current_ =
        base_current_ + parts_.add('b', terminal,
                                   plain_junction(device, leakage, log_warming_ / leakage_emission - log_gain_,
                                                  leakage_emission * thermal),
                                   name + "_leak");
    return ideal;
  }

  /// It falls to its least value as the base charge grows, or with IRB, as the current crowds at the emitter's edge.
  void add_base_resistance(const Expr& greatest, const Expr& least) {
    const Expr crowding = area_ * model_.level("irb", 0);
    Expr share = inverse_charge_;
    if (!is_zero(crowding)) {
      const Expr ratio = positive_part(base_current_ / crowding) + 1e-6;
      const Expr z =
          (smooth_function("sqrt", 1.0 + 14.59025 * ratio) - 1.0) / (2.4317 * smooth_function("sqrt", ratio));
      const Expr tangent = smooth_function("tan", z);
      share = 3.0 * (tangent - z) / (z * power(tangent, 2.0));
    }
    const bool is_fixed = least.identity() == greatest.identity();
    parts_.device().add(parts_.between('B', 'b'),
                        parts_.device().resistor(is_fixed ? greatest : least + (greatest - least) * share), "rb");
  }

  void add_charges() {
    Device& device = parts_.device();
    const Expr straight = model_.level("fc", 0.5);
    const Depletion emitter(temperatures_, area_ * model_.level("cje", 0), level_of(model_, {"vje", "pe"}, 0.75),
                            level_of(model_, {"mje", "me"}, 0.33), straight);
    const Depletion collector(temperatures_, area_ * model_.level("cjc", 0), level_of(model_, {"vjc", "pc"}, 0.75),
                              level_of(model_, {"mjc", "mc"}, 0.33), straight);
    const Depletion substrate(temperatures_, area_ * level_of(model_, {"cjs", "ccs", "csub"}, 0),
                              level_of(model_, {"vjs", "ps"}, 0.75), level_of(model_, {"mjs", "ms"}, 0), 0);
    const Expr knee = area_ * model_.level("itf", 0);
    const Expr slowing = model_.level("xtf", 0) *
                         smooth_function("exp", over(parts_.voltage('b', 'c'), 1.44 * model_.level("vtf", 0))) *
                         (is_zero(knee) ? 1.0 : power(positive_part(forward_) / (positive_part(forward_) + knee), 2.0));
    const Expr diffusion = model_.level("tf", 0) * (1.0 + slowing) * forward_ * inverse_charge_;
    add_charge(device, parts_.between('b', 'e'), diffusion + emitter.charge(parts_.voltage('b', 'e')),
               emitter.capacitance, "qbe");
    const Expr inner = model_.level("xcjc", 1);
    add_charge(device, parts_.between('b', 'c'),
               model_.level("tr", 0) * reverse_ + inner * collector.charge(parts_.voltage('b', 'c')),
               collector.capacitance, "qbc");
    add_charge(device, parts_.between('B', 'c'), (1.0 - inner) * collector.charge(parts_.voltage('B', 'c')),
               collector.capacitance, "qbx");
    const Terminals well = is_lateral_ ? parts_.between('b', 's') : parts_.between('s', 'c');
    add_charge(device, well, substrate.charge(well.across()), substrate.capacitance, "qs");
  }

  TransistorParts parts_;
  Settings& model_;
  Temperatures temperatures_;
  double area_;
  bool is_lateral_;
  Expr log_warming_;
  Expr log_gain_;  ///< of the factor that temperature puts on both betas
  Expr forward_;
  Expr reverse_;
  Expr base_current_;
  Expr inverse_charge_;  ///< 1 over the normalised base charge
};

}  // namespace

void add_bipolar(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own, double area) {
  nodes.resize(4, std::string(ground));
  Bipolar(device, std::move(nodes), model, own, area).add();
}

}  // namespace setspice::netlist
