#include <fmt/core.h>

#include <cmath>
#include <random>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

constexpr double stop = 1e-3;
constexpr std::size_t steps = 20;

/// A random circuit of one kind, whose toleranced values are parameters. Single runs are by `.tran`, which shares no
/// integrator with the enclosure.
class Board {
 public:
  enum class Kind {
    latch,
    smooth_loop,
    stiff,
    clocked,
    many_tolerances,
    rectifier,
    converter,
    modulator,
    ringing,
    surge,
    amplifier,
    cut_set,
    follower,
    mos_stage
  };

  Board(Kind kind, unsigned seed) : random_(seed) {
    switch (kind) {
      case Kind::latch:  // three DC solutions, and the outer ones are stable
        add("B1 o 0 V={}*tanh(v(out))+v(in)\nV1 in 0 PWL(0 0 1m 0.2)\nR1 o out {}\nC1 out 0 1u\n", value(3, 0.03),
            value(1e3, 0.05));
        guesses_ = {-5, 0, 5};
        break;
      case Kind::smooth_loop:
        add("V1 in 0 SIN(0 1 1k)\nB1 o 0 V=4*tanh({}*(v(in)-v(f)))\nR1 o f {}\nR2 f 0 1k\nR3 o out 1k\nC1 out 0 {}\n",
            value(1, 0.05), value(2e3, 0.05), value(1e-7, 0.1));
        break;
      case Kind::stiff:
        add("V1 in 0 PWL(0 0 0.3m 5)\nR1 in a {}\nC1 a 0 {}\nR2 a out {}\nC2 out 0 1u\nR3 out 0 PWL(0 0 1 1u 2 10m)\n",
            value(1, 0.1), value(1e-10, 0.1), value(300, 0.1));
        break;
      case Kind::clocked:
        add("V1 in 0 {}\nVG g 0 PULSE(0 1 10u 1u 1u 90u 200u)\nS1 in a g 0 s\n.model s SW(VT=0.5 RON=1 ROFF=1meg)\n"
            "R1 a 0 50\nL1 a out {}\nC1 out 0 10u\nR2 out 0 {}\n",
            value(10, 0.1), value(3e-3, 0.05), value(20, 0.05));
        break;
      case Kind::many_tolerances:
        add("V1 n0 0 PWL(0 1 0.2m 3)\nC1 out 0 1u\nR0 n9 out 10\n");
        for (int k = 0; k < 9; ++k)
          add("RS{0} n{0} n{1} {2}\nRP{0} n{1} 0 {3}\n", k, k + 1, value(30, 0.01), value(3e3, 0.01));
        break;
      case Kind::rectifier:
        add("V1 in 0 SIN(0 {} 3k)\nR1 in a {}\nD1 a out d\n.model d D(IS=5n N=1.8 RS=0.1)\nC1 out 0 {}\nR2 out 0 200\n",
            value(6, 0.05), value(10, 0.1), value(3e-6, 0.1));
        break;
      case Kind::converter:  // into discontinuous conduction, with an uncertain width and period
        add("V1 in 0 {}\nVG g 0 PULSE(0 1 10u 1u 1u {} {})\nS1 in a g 0 s\n.model s SW(VT=0.5 RON=0.1 ROFF=1meg)\n"
            "D1 0 a d\n.model d D(IS=1u RS=0.05)\nL1 a out {}\nC1 out 0 20u\nR2 out 0 30\n",
            value(10, 0.02), value(50e-6, 0.02), value(200e-6, 0.01), value(3e-4, 0.05));
        break;
      case Kind::modulator:  // the output's own filtered value sets the width of the pulses
        add("V1 in 0 {}\nVS saw 0 PULSE(-1 4 0 90u 9u 0.5u 100u)\nG1 0 c r out 1m\nVR r 0 PWL(0 1 1m 2)\nRC c b {}\nVB "
            "b 0 1.5\nCC c 0 100n\n"
            "S1 in a c saw s\n.model s SW(VT=0 RON=1 ROFF=1meg)\nR1 a 0 100\nR2 a out 1k\nC1 out 0 {}\n",
            value(3, 0.05), value(500, 0.1), value(2e-7, 0.1));
        break;
      case Kind::ringing:
        add("V1 in 0 PULSE(0 1 20u 10u 10u 1 2)\nR1 in a {}\nL1 a b {}\nC1 b 0 {}\nL2 b out {}\nC2 out 0 {}\nR2 out 0 "
            "2k\n",
            value(5, 0.3), value(3e-3, 0.05), value(1e-6, 0.05), value(2e-3, 0.05), value(5e-7, 0.05));
        break;
      case Kind::surge:
        add("V1 s 0 EXP(0 {} 20u 10u 100u 400u)\nR1 s a {}\nD1 0 a z\n.model z D(IS=1n RS=0.5 BV=5 IBV=1m)\nL1 a out "
            "{}\nC1 out 0 2u\nR2 out 0 100\n",
            value(40, 0.1), value(40, 0.1), value(1e-3, 0.1));
        break;
      case Kind::amplifier:  // it slews, and then meets its rail
        add("V1 in 0 PULSE(0 {} 50u 5u 5u 400u 1)\nB1 0 x I=min(max(1m*(v(in)-v(f)),-0.2m),0.2m)\nRX x 0 100meg\nCX x "
            "0 {}\n"
            "B2 x 0 I=max(v(x)-3,0)+min(v(x)+3,0)\nE1 y 0 x 0 1\nRO y out 20\nR1 out f {}\nR2 f 0 1k\nCL out 0 10n\n",
            value(1, 0.03), value(5e-9, 0.05), value(2e3, 0.02));
        break;
      case Kind::cut_set:
        add("V1 in 0 1\nR1 in a {}\nL1 a out {}\nL2 out c {}\nC1 c 0 {}\nI1 out 0 PWL(0 10m 0.1m 10m 0.15m 30m)\n",
            value(10, 0.2), value(1e-3, 0.2), value(1e-4, 0.2), value(3e-6, 0.2));
        break;
      case Kind::follower:  // its charges are large enough to show
        add("VCC p 0 12\nV1 s 0 SIN(5 1 3k)\nR1 s b {}\nQ1 p b out q\nR2 out 0 1k\nC1 out 0 {}\n"
            ".model q NPN(BF={} VAF=60 IKF=0.2 RB=30 RC=1 CJE=2n CJC=1n TF=200n)\n",
            value(1e4, 0.05), value(3e-8, 0.1), value(150, 0.2));
        break;
      case Kind::mos_stage:  // from off, through saturation, into the triode region
        add("VDD p 0 5\nV1 s 0 PULSE(0 4 20u 1u 1u 1 2)\nR1 s g {}\nCG g 0 100n\nM1 out g 0 0 n W=1 L=1\nR2 p out 1k\n"
            "C1 out 0 {}\n.model n NMOS(VTO={} KP=5m LAMBDA=0.02)\n",
            value(3e3, 0.03), value(5e-8, 0.05), value(1.2, 0.05));
    }
  }

  RobustResult bounds() const {
    std::string cards = cards_;
    for (const auto& [name, range] : ranges_) cards += fmt::format(".tol {}=[{},{}]\n", name, range.low, range.high);
    return robust(fmt::format("{}.init op\n.print tran v(out)\n.robust {} {} time=dense accuracy=30%", cards,
                              stop / steps, stop));
  }

  /// At a corner of the tolerances or, for every third trial, inside.
  TranResult simulate(std::size_t trial) {
    Request request;
    for (const auto& [name, range] : ranges_)
      request.parameters.emplace_back(
          name, std::lerp(range.low, range.high, trial % 3 == 0 ? uniform() : std::round(uniform())));
    const double guess = guesses_[trial / 3 % guesses_.size()];
    return first<TranResult>(
        run(fmt::format("{}.nodeset v(out)={}\n.tran {} {}", cards_, guess, stop / steps / 5, stop), request));
  }

 private:
  double uniform() { return static_cast<double>(random_()) / 0x1p32; }

  template <class... Values>
  void add(const char* format, const Values&... values) {
    cards_ += fmt::format(fmt::runtime(format), values...);
  }

  std::string value(double typical, double tolerance) {
    const std::string name = fmt::format("p{}", ranges_.size());
    const double nominal = typical * (0.7 + 0.6 * uniform());
    ranges_.emplace_back(name, pwa::Interval::around(nominal, tolerance * nominal));
    add(".param {}={}\n", name, nominal);
    return '{' + name + '}';
  }

  std::mt19937 random_;
  std::string cards_;
  std::vector<std::pair<std::string, pwa::Interval>> ranges_;
  std::vector<double> guesses_{0};
};

}  // namespace

TEST_CASE("On random boards, no transient leaves the raw enclosure") {
  using enum Board::Kind;
  const Board::Kind kind = GENERATE(latch, smooth_loop, stiff, clocked, many_tolerances, rectifier, converter,
                                    modulator, ringing, surge, amplifier, cut_set, follower, mos_stage);
  const double simulation_error = kind >= follower ? 2e-4 : 1e-6;
  const unsigned seed = GENERATE(1U, 2U, 3U);
  INFO("kind " << static_cast<int>(kind) << ", seed " << seed);
  Board board(kind, seed);
  const RobustResult result = board.bounds();
  REQUIRE(result.answer.reason.empty());
  const std::size_t signal = index_of(result.facts.signals, "v(out)");
  double escape = -pwa::infinity;
  for (std::size_t trial = 0; trial < 18; ++trial) {
    const TranResult run = board.simulate(trial);
    for (std::size_t k = 0; k < run.printed.time.size(); ++k) {
      const auto step = std::min(static_cast<std::size_t>(run.printed.time[k] / stop * steps), steps - 1);
      const pwa::Interval bound = raw_bound(result, 2 * step + 1, signal);
      const double value = run.printed.values[index_of(run.signals, "v(out)")][k];
      escape = std::max({escape, bound.low - value, value - bound.high});
    }
  }
  CHECK(escape < simulation_error);
  CHECK(escape > -0.3);  // the bounds are near enough for an error in them to show
}

}  // namespace setspice::test
