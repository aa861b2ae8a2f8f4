#pragma once

#include <optional>
#include <random>
#include <string>
#include <vector>

namespace setspice::test {

/// A chain of nodes, each with a capacitor and a resistor to the ground, joined by resistors or inductors, with PWL
/// resistors to the ground and a current source into the first node.
///
/// It has a simulator of its own, which shares no code with setspice.
class RandomCircuit {
 public:
  using State = std::vector<double>;

  RandomCircuit(unsigned seed, std::size_t nodes, std::size_t curves);

  /// A current g tanh(v) + c v^3 from the last node.
  void add_smooth_law();
  /// A switch with hysteresis, which the last node drives and which loads the first.
  void add_switch();
  /// The values of the capacitors, the resistors and the inductors, by name.
  std::vector<std::pair<std::string, double*>> components();

  /// In spellings that ngspice reads too. The source is I1, with this value.
  std::string cards(const std::string& source = "0") const;
  /// The node voltages, then the inductors' currents.
  const std::vector<std::string>& states() const { return names_; }

  /// One step of the sampled model: the segments are picked at its start, and Runge and Kutta's method does the rest.
  State step(State x, double source, double duration) const;

  /// The circuit itself over a short time, in one step of that method unless the switch acts. It starts open.
  State flow(State x, double source, double duration);

  double uniform(double low, double high) { return low + (high - low) * static_cast<double>(random_()) / 0x1p32; }

 private:
  struct Link {
    bool is_inductor = false;
    double value = 0;
    std::size_t state = 0;
  };
  struct Curve {
    std::size_t node = 0;
    std::vector<double> v;
    std::vector<double> i;
  };

  struct Switch {
    double threshold = 0;
    double hysteresis = 0;
    double resistance = 0;
    bool is_closed = false;

    bool flips_at(double v) const { return is_closed ? v < threshold - hysteresis : v > threshold + hysteresis; }
  };

  State rates(const State& x, const State& picked_at, double source) const;
  /// Without `picked_at`, each point picks its own segments.
  State runge_kutta(State x, const State* picked_at, double source, double h) const;

  std::mt19937 random_;
  std::vector<double> capacitances_;
  std::vector<double> resistances_;
  std::vector<Link> links_;
  std::vector<Curve> curves_;
  std::optional<std::pair<double, double>> smooth_;
  std::optional<Switch> switch_;
  std::vector<std::string> names_;
};

}  // namespace setspice::test
