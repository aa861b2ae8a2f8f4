#include <fmt/core.h>

#include "support/decks.hpp"
#include "support/random_circuit.hpp"

namespace setspice::test {
namespace {

EnvelopeResult envelope(const std::string& cards) { return first<EnvelopeResult>(run(cards)); }

/// x = x0 exp(-t), y = y0 exp(-t): the starts sweep a triangle beside their own box, each of area 1.
const std::string star =
    "C1 x 0 1\nR1 x 0 1\nC2 y 0 1\nR2 y 0 1\n.init v(x)=[1,1.5] v(y)=[-1,1]\n.limit -0.5 <= v(x) <= 2 && -2 <= v(y) <= "
    "2\n";
const std::string lag = "V1 in 0 0\nR1 in a 1k\nC1 a 0 1n\n.input V1=[-1,2]\n.init v(a)=0\n.limit -5 <= v(a) <= 5\n";

bool is_shaded(const Envelope& region, double x, double y) {
  for (std::size_t r = 0; r < region.shadow.rows(); ++r) {
    const pwa::Row strip = region.shadow.row(r);
    if (strip[0] <= x && x <= strip[1] && strip[2] <= y && y <= strip[3]) return true;
  }
  return false;
}

}  // namespace

TEST_CASE("The envelope of a star is tight, and face lifting gives the box around it") {
  const Envelope carried = envelope(star + ".envelope").region;
  CHECK_FALSE(carried.may_leave);
  CHECK(carried.volume >= 2);
  CHECK(carried.volume <= 2.2);
  for (const std::string grid : {"", " grid=100"}) {
    const Envelope lifted = envelope(fmt::format("{}.envelope method=facelift{}", star, grid)).region;
    CHECK(lifted.volume >= 3);
    CHECK(lifted.volume <= (grid.empty() ? 3.04 : 3.3));
  }
}

TEST_CASE("An envelope decides assertions for all time, under inputs") {
  const Results results = run(
      lag +
      ".assert safe always v(a) <= 2.02\n.assert bold never v(a) >= 1.9\n.assert soon eventually v(a) <= 1\n.envelope");
  const auto result = first<EnvelopeResult>(results);
  CHECK(result.region.signals[0].contains({-1, 2}));
  CHECK(result.region.signals[0].width() < 3.03);
  CHECK(result.decisions[0].verdict == Verdict::holds);
  CHECK(result.decisions[1].verdict == Verdict::violated);
  CHECK(result.decisions[2].verdict == Verdict::undecided);
  CHECK(results.witnesses.size() == 1);
  CHECK(results.status() == Status::violated);
}

TEST_CASE("Nothing holds where the envelope may leave the limits") {
  for (const char* method : {"auto", "facelift"}) {
    const auto result =
        envelope(fmt::format("{}.limit v(a) <= 1.5\n.assert low always v(a) <= 1.8\n.envelope method={}", lag, method));
    CHECK(result.region.may_leave);
    CHECK(result.decisions[0].verdict == Verdict::undecided);
  }
}

TEST_CASE("Backward, the safe starts are those on the right side of an unstable equilibrium") {
  // dx/dt = x (x - 1), so the starts up to 1 are safe: a third of them.
  const std::string cards =
      "C1 x 0 1\nB1 0 x I=v(x)*(v(x)-1)\nC2 y 0 1\nR2 y 0 1\n.init v(x)=[0.5,2] v(y)=[-1,1]\n.limit -1 <= v(x) <= 2 && "
      "-1 <= v(y) <= 1\n";
  for (const char* method : {"auto", "facelift"}) {
    const Envelope region =
        envelope(fmt::format("{}.envelope direction=backward grid=100 method={}", cards, method)).region;
    CHECK(region.safe_share <= 1.0 / 3);
    CHECK(region.safe_share >= 0.3);
  }
}

TEST_CASE("What has no bounded grid is refused by .envelope") {
  const auto error = [](const std::string& cards) { return errors_of(try_deck(cards)); };
  CHECK_THAT(error(chua + chua_starts + ".envelope"), has("needs bounded limits"));
  CHECK_THAT(error(star + "I1 0 x SIN(0 1 1)\n.envelope"), has("i1 varies in time"));
  CHECK_THAT(error(star + ".envelope grid=5000"), has("cells"));
  CHECK_THAT(error(star + ".envelope grid=2.5"), has("whole number"));
  CHECK_THAT(error(lag + ".limit v(in) <= 1\n.envelope"), has("states alone"));
}

TEST_CASE("On random circuits, no trajectory leaves the envelope within the limits") {
  int informative = 0;
  for (unsigned seed = 0; seed < 24; ++seed) {
    RandomCircuit circuit(seed, 2, 1 + seed % 2);
    if (seed % 3 == 0) circuit.add_smooth_law();
    if (seed % 5 == 0) circuit.add_switch();
    const double drive = seed % 4 == 1 ? 0.1 : 0;
    std::string cards = circuit.cards() + (drive > 0 ? "\n.input I1=[-0.1,0.1]\n" : "\n");
    for (const std::string& state : circuit.states())
      cards += fmt::format(".init {0}=[0.4,1]\n.limit -4 <= {0} <= 4\n", state);
    cards += fmt::format(".envelope method={} grid={}", seed % 7 == 6 ? "facelift" : "auto",
                         circuit.states().size() > 2 ? 24 : 64);
    CAPTURE(cards);
    const EnvelopeResult result = envelope(cards);
    const std::size_t first = index_of(circuit.states(), result.states[0]);
    const std::size_t second = index_of(circuit.states(), result.states[1]);
    int escapes = 0;
    for (int trial = 0; trial < 12; ++trial) {
      RandomCircuit::State x;
      for (std::size_t i = 0; i < circuit.states().size(); ++i)
        x.push_back(std::clamp(circuit.uniform(0.1, 1.3), 0.4, 1.0));
      RandomCircuit simulator = circuit;
      for (int k = 0; k < 1000 && pwa::max_norm(x) <= 4; ++k) {
        escapes += is_shaded(result.region, x[first], x[second]) ? 0 : 1;
        for (std::size_t i = 0; i < x.size(); ++i)
          escapes += result.region.signals[index_of(result.signals, circuit.states()[i])].contains(x[i]) ? 0 : 1;
        x = simulator.flow(x, k / (40 + 30 * trial) % 2 == 0 ? drive : -drive, 0.01);
      }
      CHECK((result.region.may_leave || pwa::max_norm(x) <= 4));
    }
    CHECK(escapes == 0);
    informative += result.region.may_leave ? 0 : 1;
  }
  CHECK(informative >= 12);
}

}  // namespace setspice::test
