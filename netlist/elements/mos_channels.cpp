// Level 1 is the law of Shichman and Hodges (1968). Levels 2 and 3 are those of Vladimirescu and Liu (1980).

#include "netlist/elements/mos_channels.hpp"

#include <numbers>

namespace setspice::netlist {
namespace {

Expr root(const Expr& x) { return smooth_function("sqrt", x); }
Expr square(const Expr& x) { return power(x, 2.0); }
Expr least(const Expr& x, const Expr& limit) { return x - positive_part(x - limit); }

class Channel : MosStructure {
 public:
  Channel(const MosStructure& structure, Settings& model, Device& device)
      : MosStructure(structure), model_(model), device_(device), drop_(positive_part(across) - negative_part(across)) {}

  MosChannel square_law() {
    const Expr depletion =
        is_zero(gamma) ? 0.0 : positive_part(root(phi - negative_part(body)) - positive_part(body) / (2.0 * root(phi)));
    const Expr drive = gate - built_in - gamma * depletion;
    const Expr at_source = gate_source - built_in - gamma * depletion;
    const Expr ends = square(positive_part(at_source)) - square(positive_part(at_source - as_one_argument(across)));
    return {beta / 2.0 * ((1.0 + model_.level("lambda", 0) * drop_) * ends), drive, drive};
  }

  /// Level 2, with the charge of the body along the channel.
  MosChannel bulk_charge() {
    if (!is_zero(model_.level("vmax", 0)))
      device_.refuse("has VMAX in a model of level 2, which setspice cannot model");
    model_.ignore({"neff", "utra"});
    const Expr narrow = std::numbers::pi / 4 * model_.level("delta", 0) * silicon_permittivity / (oxide * width);
    const Expr eta = 1.0 + narrow;
    const Expr flat = built_in + narrow * (phi - body);
    const Expr depth = model_.level("xj", 0);
    Expr lost = 0.0;  // the share of the body's charge that the junctions take, and its slope by the body's voltage
    Expr lost_slope = 0.0;
    for (const Expr& bias : is_zero(depth) ? std::vector<Expr>{} : std::vector{body, body - drop_}) {
      const Expr spread = root(1.0 + 2.0 * layer() * depletion(bias) / depth);
      lost = lost + depth / (2.0 * length) * (spread - 1.0);
      lost_slope = lost_slope + layer() * depletion_slope(bias) / (2.0 * length * spread);
    }
    const Expr effect = gamma * (1.0 - as_variable(lost, "lost"));
    const Expr threshold = as_variable(flat + effect * depletion(body), "threshold");
    const Expr swing =
        subthreshold_swing(narrow - effect * depletion_slope(body) + gamma * lost_slope * depletion(body));
    const Expr drive = gate - threshold - swing;
    const Expr top = threshold + swing + positive_part(drive) - flat;
    const Expr half = square(effect / eta) / 2.0;
    const Expr pinch =
        is_zero(gamma) ? 0.0 : half - root(square(half) + 2.0 * half * positive_part(top / eta + phi - body));
    const Expr saturation = positive_part(as_variable(top / eta + pinch, "saturation"));
    const auto conducted = [&](const Expr& v) {
      return (top - eta / 2.0 * v) * v - effect / 1.5 * (power(depletion(body - v), 3.0) - power(depletion(body), 3.0));
    };

    const Expr critical = 100 * silicon_permittivity * model_.positive_level("ucrit", 1e4) / oxide;
    const Expr slowing = power(1.0 + positive_part(drive / critical - 1.0), -model_.level("uexp", 0));
    const Expr lambda = model_.level("lambda", 0);
    const Expr excess = (drop_ - saturation) / 4.0;
    const Expr shortening =
        is_zero(lambda) ? layer() * root(excess + root(1.0 + square(excess))) : lambda * length * drop_;
    const Expr punch = is_zero(layer()) ? 0.25e-6 : layer() * root(model_.level("pb", 0.8));
    const Expr beyond = shortening - (length - punch);
    const Expr left = punch / (1.0 + positive_part(beyond) / punch) - negative_part(beyond);
    return {beta * length / left * slowing * weakening(drive, swing) * both_ways(conducted, saturation), drive,
            saturation};
  }

  /// Level 3.
  MosChannel semi_empirical() {
    const Expr surface = depletion(body);
    const Expr narrow = std::numbers::pi / 2 * model_.level("delta", 0) * silicon_permittivity / (oxide * width);
    const Expr effect = gamma * (1.0 - as_variable(share_of_junctions(surface), "lost"));
    const Expr slope = 1.0 + effect / (4.0 * surface) + narrow;
    const Expr feedback = 8.15e-22 * model_.level("eta", 0) / (oxide * power(length, 3.0));
    const Expr threshold =
        as_variable(built_in - feedback * drop_ + effect * surface + narrow * square(surface), "threshold");
    const Expr swing = subthreshold_swing((effect / surface + narrow) / 2.0);
    const Expr drive = gate - threshold - swing;
    const Expr top = swing + positive_part(drive);
    const Expr slowing = 1.0 + model_.level("theta", 0) * top;
    const Expr speed = model_.level("vmax", 0);
    const Expr critical = length * speed * slowing / mobility;
    const Expr pinch = top / slope;
    const Expr saturation = positive_part(
        as_variable(is_zero(speed) ? pinch : pinch + critical - root(square(pinch) + square(critical)), "saturation"));
    const auto conducted = [&](const Expr& v) {
      return (top - slope / 2.0 * v) * v / (is_zero(speed) ? 1.0 : 1.0 + v / critical);
    };

    const Expr reach = model_.level("kappa", 0.2) * square(layer());
    const Expr excess = positive_part(drop_ - saturation);
    const Expr knee = saturation + 1e-9;
    const Expr field = reach / (2.0 * length) * critical * (1.0 + critical / knee);
    const Expr shortening = is_zero(reach) ? 0.0
                            : is_zero(speed)
                                ? root(reach * (excess + knee / 8.0)) * power(least(drop_ / knee, 1.0), 4.0)
                                : reach * excess / (root(square(field) + reach * excess) + field);
    const Expr beyond = 2.0 * as_variable(shortening / length, "shortening") - 1.0;  // it punches through at half
    const Expr gain = 2.0 * (1.0 + positive_part(beyond)) / (1.0 - negative_part(beyond));
    return {beta / slowing * gain * weakening(drive, swing) * both_ways(conducted, saturation), drive, saturation};
  }

 private:
  /// A node of its own keeps a value that is used often from being written out each time.
  Expr as_variable(const Expr& value, const std::string& name) {
    if (value.constant()) return value;
    const std::string node = device_.inner_node(name);
    device_.add({node, std::string(ground)}, Controlled{Quantity::voltage, value}, name);
    return voltage(node);
  }

  /// The root of the surface potential, to which the depth of the depletion layer is proportional.
  Expr depletion(const Expr& bias) const {
    return root(phi - negative_part(bias)) / (1.0 + positive_part(bias) / (2.0 * phi));
  }
  Expr depletion_slope(const Expr& bias) const {
    return -square(depletion(bias)) / (2.0 * power(phi - negative_part(bias), 1.5));
  }
  /// That depth at 1 V. It is 0 without a doping.
  Expr layer() {
    const Expr doping = model_.level("nsub", 0);
    return is_zero(doping) ? 0.0 : root(2 * silicon_permittivity / (electron_charge * 1e6 * doping));
  }

  /// Of the body's charge, by Dang's fit to the shape of a junction's corner.
  Expr share_of_junctions(const Expr& surface) {
    const Expr depth = model_.level("xj", 0);
    if (is_zero(depth) || is_zero(layer())) return 0.0;
    const Expr plane = layer() * surface / depth;
    const Expr overlap = model_.level("ld", 0) / depth;
    const Expr corner = 0.0631353 + 0.8013292 * plane - 0.01110777 * square(plane);
    return depth / length * ((corner + overlap) * root(1.0 - square(plane / (1.0 + plane))) - overlap);
  }

  /// The gate's voltage for a factor of e in weak inversion, from the body's capacitance over the oxide's. 0 without
  /// NFS.
  Expr subthreshold_swing(const Expr& body_share) {
    const Expr states = model_.level("nfs", 0);
    return is_zero(states) ? 0.0 : thermal * (1.0 + 1e4 * electron_charge * states / oxide + body_share);
  }
  static Expr weakening(const Expr& drive, const Expr& swing) {
    return is_zero(swing) ? 1.0 : smooth_function("exp", negative_part(drive) / swing);
  }

  template <class Law>
  Expr both_ways(const Law& conducted, const Expr& saturation) const {
    return conducted(least(positive_part(across), saturation)) - conducted(least(-negative_part(across), saturation));
  }

  Settings& model_;
  Device& device_;
  Expr drop_;
};

}  // namespace

MosChannel mos_channel(int level, const MosStructure& structure, Settings& model, Device& device) {
  Channel channel(structure, model, device);
  return level == 3 ? channel.semi_empirical() : level == 2 ? channel.bulk_charge() : channel.square_law();
}

}  // namespace setspice::netlist
