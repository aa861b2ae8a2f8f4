// On random networks, no sample of the tolerances and the sweep lies outside a bound.

#include <fmt/core.h>

#include <random>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// A network with a resistive tree, and at random: reactances, a gain, a clamp and a junction.
class RandomNetwork {
 public:
  explicit RandomNetwork(unsigned seed) : random_(seed) {
    const int nodes = 2 + static_cast<int>(random_() % 4);
    const auto node = [&](int below) { return fmt::format("n{}", random_() % below); };
    for (int k = 1; k <= nodes; ++k) add(fmt::format("R{} n{} {}", k, k, node(k)), 1e3);
    add(fmt::format("RL n{} 0", nodes), 3e3);
    for (int k = 1; k <= nodes; ++k) {
      if (random_() % 4 != 0) add(fmt::format("C{} n{} {}", k, k, random_() % 3 == 0 ? node(k) : "0"), 3e-8);
      if (random_() % 3 != 0) continue;
      add(fmt::format("L{0} n{0} m{0}", k), 3e-2);
      add(fmt::format("RM{0} m{0} 0", k), 100);
    }
    if (seed % 2 == 1) add(fmt::format("G1 n{} 0 {} 0", nodes, node(nodes + 1)), 3e-4);
    if (seed % 3 == 1) fixed_ += fmt::format("B1 n{0} 0 I=1m*max(v(n{0})-{1},0)\n", nodes, uniform(0, 2));
    if (seed % 4 >= 2) {
      fixed_ += fmt::format("D1 n{} {} d\n", 1 + random_() % nodes, random_() % 2 == 0 ? "0" : "n0");
      add(".model d D IS=", 1e-9, "d.is");
      parts_.push_back({".temp", "temp", {0, 60}});
    }
    out_ = fmt::format("n{}", nodes);
  }

  std::string uncertain() const {
    std::string cards = text([](const Part& part) { return part.range.centre(); });
    for (const Part& part : parts_)
      cards += fmt::format(".tol {}=[{},{}]\n", part.name, part.range.low, part.range.high);
    return cards;
  }

  /// Most values are at an end of their range.
  std::string sample() {
    return text([this](const Part& part) {
      return std::lerp(part.range.low, part.range.high, std::clamp(uniform(-1, 2), 0.0, 1.0));
    });
  }

  const std::string& out() const { return out_; }

 private:
  struct Part {
    std::string card;
    std::string name;
    pwa::Interval range;
  };

  double uniform(double low, double high) {
    return std::lerp(low, high, static_cast<double>(random_()) / std::mt19937::max());
  }

  void add(const std::string& card, double size, const std::string& name = {}) {
    const double value = size * std::pow(10, uniform(-0.7, 0.7));
    parts_.push_back({card, name.empty() ? card.substr(0, card.find(' ')) : name,
                      pwa::Interval::around(value, value * std::pow(10, uniform(-2, -0.5)))});
  }

  template <class Value>
  std::string text(const Value& value) const {
    std::string cards = fixed_;
    for (const Part& part : parts_) cards += fmt::format("{} {}\n", part.card, value(part));
    return cards;
  }

  std::mt19937 random_;
  std::string fixed_ = "V1 n0 0 DC 3 AC 1\n";
  std::vector<Part> parts_;
  std::string out_;
};

/// Each sample is read as a deck of its own, and swept three times as finely. Returns how many bounds were finite.
std::size_t check_samples(RandomNetwork& network, const std::string& prints, const std::string& coarse,
                          const std::string& fine) {
  constexpr int samples = 12;
  const auto result =
      first<WorstCaseResult>(run(network.uncertain() + prints + ".assert a always 1 > 0\n.robust " + coarse));
  std::size_t finite = 0;
  for (int n = 0; n < samples; ++n) {
    const std::string cards = fmt::format("{}{}.{}", network.sample(), prints, fine);
    INFO(network.uncertain() << cards);
    const auto swept = first<SweepResult>(run(cards));
    for (std::size_t i = 0; i < swept.signals.size(); ++i) {
      const SignalBounds& bounds = result.answer.signals[i];
      // A phase starts on the turn of the nominal circuit, so one that starts near 180 degrees does not jump by 360.
      const pwa::Interval start = bounds.at_points.front();
      const bool is_phase = swept.signals[i].starts_with("vp(") && start.is_finite();
      const double turns = is_phase ? 360 * std::round((start.centre() - swept.values[i].front()) / 360) : 0;
      for (std::size_t k = 0; k < swept.values[i].size(); ++k) {
        const double value = swept.values[i][k] + turns;
        const pwa::Interval own = k % 3 == 0 ? bounds.at_points.at(k / 3) : bounds.between.at(k / 3);
        const double rounding = 1e-7 * std::abs(value) + 1e-10;
        if (!own.widened(rounding).contains(value) || !bounds.bounds.widened(rounding).contains(value))
          FAIL(swept.signals[i] << " is " << value << " at " << swept.axis.points[k] << ", outside " << own.low
                                << " to " << own.high);
        finite += own.is_finite() ? 1 : 0;
      }
    }
  }
  return finite;
}

void check_networks(unsigned from, unsigned to) {
  std::size_t finite = 0;
  for (unsigned seed = from; seed < to; ++seed) {
    INFO("seed " << seed);
    RandomNetwork network(seed);
    finite += check_samples(network, fmt::format(".print dc v({}) i(v1) p(rl)\n", network.out()), "dc V1 -3 6 1.5",
                            "dc V1 -3 6 0.5");
    finite +=
        check_samples(network, fmt::format(".print ac vdb({0}) vp({0}) vr({0}) mag(v({0})/i(v1))\n", network.out()),
                      "ac dec 2 100 100k", "ac dec 6 100 100k");
  }
  constexpr double values_per_network = 12 * 19 * 7;
  CHECK(static_cast<double>(finite) > 0.8 * values_per_network * (to - from));
}

}  // namespace

TEST_CASE("No sample of a random network lies outside its bounds over a sweep") { check_networks(0, 8); }
TEST_CASE("No sample of many random networks lies outside its bounds over a sweep", "[.][long]") {
  check_networks(8, 200);
}

}  // namespace setspice::test
