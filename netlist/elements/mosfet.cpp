// SPICE's MOSFET around its channel: the process, the junctions, and the gate capacitances of Meyer (1971).

#include <cmath>

#include "netlist/elements/mos_channels.hpp"

namespace setspice::netlist {
namespace {

Expr root(const Expr& x) { return smooth_function("sqrt", x); }
Expr within_unit(const Expr& x) { return 1.0 + negative_part(positive_part(x) - 1.0); }

class Mosfet {
 public:
  Mosfet(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own)
      : parts_(device, "dgsb", std::move(nodes), model.kind == "pmos"),
        model_(model.settings),
        own_(own),
        temperatures_(device.context(), model_, own),
        level_(static_cast<int>(model_.number("level", 1))),
        type_(model.kind == "pmos" ? -1 : 1),
        copies_(own.positive("m", 1)),
        width_(own.positive_level("w", model_.level("w", 1e-4))),
        length_(own.positive_level("l", model_.level("l", 1e-4)) - 2.0 * model_.level("ld", 0)) {
    if (device.nominal(length_) <= 0) device.refuse("has no channel left, since twice ld is as long as l");
    const Expr thickness = model_.level("tox", level_ > 1 ? 1e-7 : 0);
    if (!is_zero(thickness)) oxide_ = 3.9 / 11.7 * silicon_permittivity / thickness;
    read_process();
  }

  void add() {
    for (const char end : {'d', 's'}) {
      const Expr sheet = model_.level("rsh", 0) * own_.level(std::string("nr") + end, 1);
      parts_.add_resistance(end, model_.level(std::string{'r', end}, sheet) / copies_);
    }
    const Expr across = parts_.voltage('d', 's');
    const auto over_source = [&](char terminal) {
      return as_one_argument(parts_.voltage(terminal, 's')) - negative_part(across);
    };
    const Expr mobility = 1e-4 * level_of(model_, {"uo", "u0"}, 600);
    const Expr warming = power(temperatures_.ratio(), -1.5);
    const Expr beta =
        model_.level("kp", is_zero(oxide_) ? 2e-5 : mobility * oxide_) * warming * copies_ * width_ / length_;
    const MosChannel channel = mos_channel(
        level_,
        {across, as_one_argument(parts_.voltage('g', 's')), over_source('g'), over_source('b'), width_, length_, oxide_,
         phi_, gamma_, built_in_, beta, mobility * warming, temperatures_.thermal_voltage()},
        model_, parts_.device());
    Controlled conduction{Quantity::current, channel.current};
    conduction.is_in_no_gain_device =
        level_ == 1 && model_.level("lambda", 0).constant() >= 0.0 && beta.constant() > 0.0;
    parts_.add('d', 's', std::move(conduction), "ds");
    for (const char end : {'d', 's'}) add_junction(end);

    parts_.add_capacitor('g', 's', copies_ * width_ * model_.level("cgso", 0), "cgso");
    parts_.add_capacitor('g', 'd', copies_ * width_ * model_.level("cgdo", 0), "cgdo");
    parts_.add_capacitor('g', 'b', copies_ * length_ * model_.level("cgbo", 0), "cgbo");
    if (!is_zero(oxide_)) {
      constexpr double least = 0.025;
      const Expr top = least + positive_part(channel.saturation - least);
      add_gate(channel.drive, {positive_part(top + negative_part(across)), positive_part(top - positive_part(across))});
    }
    parts_.finish();
  }

 private:
  /// What the model does not give follows from the doping, if it gives that and the oxide.
  void read_process() {
    constexpr double intrinsic = 1.45e10;
    const Expr doping = model_.level("nsub", 0);
    const bool is_derived = !is_zero(oxide_) && !is_zero(doping);
    const Expr phi = model_.positive_level(
        "phi",
        is_derived ? 2 * temperatures_.nominal_thermal_voltage() * smooth_function("log", doping / intrinsic) : 0.6);
    gamma_ = model_.level("gamma",
                          is_derived ? root(2 * silicon_permittivity * electron_charge * 1e6 * doping) / oxide_ : 0.0);
    const double gate = model_.number("tpg", 1);
    const double gap = temperatures_.nominal_gap();
    const Expr work_function =
        (gate == 0 ? 3.2 : 3.25 + gap / 2 * (1 - type_ * gate)) - (3.25 + gap / 2 + type_ / 2 * phi);
    const Expr states = model_.level("nss", 0);
    const Expr derived =
        is_derived ? work_function - 1e4 * electron_charge * states / oxide_ + type_ * (gamma_ * root(phi) + phi) : 0.0;
    phi_ = temperatures_.potential(phi);
    built_in_ = type_ * (level_of(model_, {"vto", "vt0"}, derived) + temperatures_.gap_loss() / 2.0) -
                gamma_ * root(phi) + (phi_ - phi) / 2.0;
  }

  void add_junction(char end) {
    Device& device = parts_.device();
    const std::string name{'b', end};
    const Expr area = own_.level(std::string{'a', end}, 0);
    const Expr by_area = model_.level("js", 0) * area;
    const Expr saturation = model_.positive_level("is", 1e-14);
    const Expr potential = model_.level("pb", 0.8);
    const Expr straight = model_.level("fc", 0.5);
    const Depletion bottom(temperatures_, copies_ * model_.level("c" + name, model_.level("cj", 0) * area), potential,
                           model_.level("mj", 0.5), straight);
    const Depletion side(temperatures_, copies_ * model_.level("cjsw", 0) * own_.level(std::string{'p', end}, 0),
                         potential, model_.level("mjsw", 0.5), straight);
    const Expr v = parts_.voltage('b', end);
    if (v.constant()) return;
    parts_.add('b', end,
               plain_junction(device, copies_ * (is_zero(by_area) ? saturation : by_area),
                              temperatures_.log_warming_by_gap(), temperatures_.thermal_voltage()),
               name);
    add_charge(device, parts_.between('b', end), bottom.charge(v) + side.charge(v),
               bottom.capacitance + side.capacitance, "q" + name);
  }

  /// `ends` are the drives at the source and at the drain.
  void add_gate(const Expr& drive, const std::pair<Expr, Expr>& ends) {
    Device& device = parts_.device();
    const Expr whole = copies_ * oxide_ * width_ * length_;
    const Expr inverted = 2.0 / 3 * whole * within_unit(1.0 + 2.0 * drive / phi_);
    const auto without = [&](const Expr& end) {
      return inverted * (1.0 - power(end / (ends.first + ends.second), 2.0));
    };
    add_capacitance(device, parts_.between('g', 's'), without(ends.second), whole, "cgs");
    add_capacitance(device, parts_.between('g', 'd'), without(ends.first), whole, "cgd");
    add_capacitance(device, parts_.between('g', 'b'), whole * within_unit(-drive / phi_), whole, "cgb");
  }

  TransistorParts parts_;
  Settings& model_;
  Settings& own_;
  Temperatures temperatures_;
  int level_;
  double type_;
  double copies_;
  Expr width_;
  Expr length_;
  Expr oxide_;  ///< its capacitance for each square metre
  Expr phi_;
  Expr gamma_;
  Expr built_in_;  ///< the threshold, less the body's share
};

}  // namespace

void add_mosfet(Device& device, std::vector<std::string> nodes, DeviceModel& model, Settings& own) {
  if (nodes.size() < 4) nodes.push_back(nodes[2]);
  Mosfet(device, std::move(nodes), model, own).add();
}

}  // namespace setspice::netlist
