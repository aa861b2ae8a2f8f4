#pragma once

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

  /// In spellings that ngspice reads too. The source is I1, with this value.
  std::string cards(const std::string& source = "0") const;
  /// The node voltages, then the inductors' currents.
  const std::vector<std::string>& states() const { return names_; }

  /// One step of the sampled model: the segments are picked at its start, and Runge and Kutta's method does the rest.
  State step(State x, double source, double duration) const;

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

  State rates(const State& x, const State& picked_at, double source) const;

  std::mt19937 random_;
  std::vector<double> capacitances_;
  std::vector<double> resistances_;
  std::vector<Link> links_;
  std::vector<Curve> curves_;
  std::vector<std::string> names_;
};

}  // namespace setspice::test
