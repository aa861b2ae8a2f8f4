#include <catch2/catch.hpp>
#include <random>

#include "analysis/deck/binding.hpp"
#include "analysis/reach/residual/enclosure.hpp"
#include "analysis/tran/trajectory.hpp"

namespace setspice::analysis {
using namespace pwa;

namespace {

/// Compares each step with single trajectories, each with the polynomials at its own tolerances and its own time. That
/// tests the bound on the error itself, which a band over all trajectories would hide.
class Comparer : public StepObserver {
 public:
  Comparer(const Model& model, const InitialSet& starts, const std::vector<Form>& outputs, double stop) : stop_(stop) {
    constexpr std::size_t count = 8;
    std::mt19937 random(1);
    for (std::size_t k = 0; k < count; ++k) {
      Vector z(starts.dimension());
      for (double& entry : z) entry = std::clamp(static_cast<double>(random()) / 0x1p30 - 2, -1.0, 1.0);
      runs_.push_back(std::make_unique<Run>(model, starts.state_at(z), outputs, stop));
      runs_.back()->z = z;
    }
  }

  void see(const OutputStep& step) override {
    const Monomials& monomials = *step.time.monomials;
    for (std::size_t part = 0; part < step.errors.size() && step.errors.size() > 1; ++part) {
      const double s = (2 * static_cast<double>(part) + 1.3) / static_cast<double>(step.errors.size()) - 1;
      for (const auto& run : runs_) {
        // A phase feedback leaves the time open by its remainder. It is short, so the miss has one minimum in it.
        const double time = monomials.value(step.time.at(s), run->z);
        if (time + step.time.remainder >= stop_) continue;
        const auto share_at = [&](double own) { return share_of_bound(step, part, s, *run, own); };
        Interval times = Interval::around(time, step.time.remainder);
        for (int round = 0; round < 40 && share_at(times.centre()) > 1; ++round) {
          const double third = times.width() / 3;
          times = share_at(times.low + third) < share_at(times.high - third) ? Interval{times.low, times.high - third}
                                                                             : Interval{times.low + third, times.high};
        }
        worst_ = std::max(worst_, share_at(times.centre()));
      }
    }
    lag_ = std::max(lag_, step.time.remainder);
  }
  bool has_fallen_short() const override { return false; }
  bool is_done(double /*time*/, double /*error*/) const override { return false; }

  /// The greatest share of its bound that an error took.
  double worst() const { return worst_; }
  double lag() const { return lag_; }

 private:
  struct Run {
    Model model;
    System system;
    Trajectory trajectory;
    Vector z;

    Run(const Model& uncertain, const Vector& states, const std::vector<Form>& outputs, double stop)
        : model(with_tolerances(uncertain, states)),
          system(model, outputs),
          trajectory(system, {states, model.default_segments(), stop, stop / 1000}, Budget()) {}
  };

  static double share_of_bound(const OutputStep& step, std::size_t part, double s, Run& run, double time) {
    double worst = 0;
    for (std::size_t i = 0; i < step.outputs.size(); ++i) {
      const StepPolynomial& output = step.outputs[i];
      const double miss = std::abs(run.trajectory.outputs(time)[i] - step.time.monomials->value(output.at(s), run.z));
      worst = std::max(worst, miss / (step.errors[part][i] + output.remainder + 2e-5 * (1 + output.magnitude())));
    }
    return worst;
  }

  double stop_;
  double lag_ = 0;
  std::vector<std::unique_ptr<Run>> runs_;
  double worst_ = 0;
};

/// Each runs for 1 ms from its initial conditions.
const std::vector<std::string> circuits{
    // a passive filter, and one that rings until its phase is lost
    "V1 in 0 PULSE(0 1 20u 10u)\nR1 in a 20\nL1 a out 3m\nC1 out 0 1u\n.tol R1=30% L1=10% C1=10%",
    "V1 in 0 PULSE(0 1 20u 1u)\nR1 in a 1\nL1 a out 100u\nC1 out 0 50n\n.tol V1=5% L1=20% C1=20%",
    // an active loop that slews and meets its rail
    ("V1 in 0 PULSE(0 1.3 50u 5u 5u 400u 1)\nB1 0 x I=min(max(1m*v(in,f),-0.2m),0.2m)\nRX x 0 100meg\nCX x 0 5n\n"
     "B2 x 0 I=max(v(x)-3,0)\nE1 y 0 x 0 1\nRO y out 20\nR1 out f 2k\nR2 f 0 1k\nCL out 0 10n\n"
     ".tol V1=1% CX=3% R1=1%"),
    // junctions: a rectifier, a bridge, a Zener, and a converter into discontinuous conduction
    ("V1 in 0 SIN(0 6 3k)\nR1 in a 10\nD1 a out d\n.model d D(IS=5n N=1.8 RS=0.1)\nC1 out 0 3u\nR2 out 0 200\n"
     ".tol V1=5% R1=10% C1=10%"),
    ("V1 a b SIN(0 9 2k)\nR1 a p 5\nRB b 0 1meg\nD1 p out d\nD2 b out d\nD3 0 p d\nD4 0 b d\n"
     ".model d D(IS=5n N=1.8 RS=0.1)\nC1 out 0 5u\nR2 out 0 200\n.tol V1=1% C1=5%"),
    ("V1 s 0 EXP(0 40 20u 10u 100u 400u)\nR1 s a 40\nD1 0 a z\n.model z D(IS=1n RS=0.5 BV=5 IBV=1m)\nL1 a out 1m\n"
     "C1 out 0 2u\nR2 out 0 100\n.tol V1=3% R1=3% L1=5%"),
    (".param w=50u t=200u\nV1 in 0 10\nVG g 0 PULSE(0 1 10u 1u 1u {w} {t})\nS1 in a g 0 s\n"
     ".model s SW(VT=0.5 RON=0.1 ROFF=1meg)\nD1 0 a d\n.model d D(IS=1u RS=0.05)\nL1 a out 700u\nC1 out 0 20u\n"
     "R2 out 0 30\n.tol w=3% t=2% L1=10% C1=10%"),
    // switches that the states drive: a modulator, and an oscillator with hysteresis
    ("V1 in 0 3\nVS saw 0 PULSE(-1 4 0 90u 9u 0.5u 100u)\nG1 0 c r out 2m\nVR r 0 PWL(0 1 1m 2)\nRC c 0 1k\n"
     "CC c 0 50n\nS1 in a c saw s\n.model s SW(VT=0 RON=1 ROFF=1meg)\nR1 a 0 100\nR2 a out 1k\nC1 out 0 200n\n"
     ".tol V1=5% RC=10% C1=10%"),
    ("V1 in 0 5\nR1 in out 1k\nC1 out 0 200n\nS1 out 0 out 0 s OFF\n.model s SW(VT=2 VH=1 RON=150 ROFF=1meg)\n"
     ".tol V1=2% R1=2% C1=3%"),
    // a smooth law, a transformer, and a cut-set of inductors
    ("V1 in 0 PULSE(12 9 100u 10u)\nR1 in a 0.5\nL1 a out 200u IC=1\nC1 out 0 50u IC=11\nB1 out 0 I=10/v(out)\n"
     ".tol L1=5% C1=5%"),
    "V1 in 0 SIN(0 5 4k)\nR1 in a 10\nL1 a 0 2m\nL2 b 0 1m\nK1 L1 L2 0.9\nR2 b out 5\nC1 out 0 2u\n.tol R1=20% C1=20%",
    "R1 0 a 10\nL1 a out 1m\nL2 out c 0.1m\nC1 c 0 3u\nI1 out 0 PWL(0 0 0.1m 0 0.15m 0.3)\n.tol L1=20% L2=20% C1=20%",
    // transistors and a diode, with charges so large that they shape the waveforms
    ("VCC p 0 PWL(0 0 50u 9)\nV1 s 0 SIN(0 0.1 3k)\nR1 p b 20k\nR2 b s 5k\nQ1 out b e q\nRE e 0 500\nRC p out 1k\n"
     "C1 out 0 20n\n.model q NPN(BF=100 VAF=50 IKF=0.1 RB=50 RC=1 CJE=1n CJC=500p TF=100n)\n.tol R1=1% C1=10% q.bf=5%"),
    ("V1 in 0 SIN(0 3 2k)\nR1 in out 1k\nD1 out 0 d\n.model d D(IS=5n N=1.8 RS=20 CJO=20n TT=10u)\n.tol R1=2% V1=1%")};

/// With constant sources, so that the error has a phase feedback.
const std::vector<std::string> oscillators{
    "C1 out 0 1u IC=1\nL1 out 0 2m\nB1 out 0 I=20m*(v(out)*v(out)*v(out)/3-v(out))\n.tol C1=1% L1=1%",
    ("VDD p 0 3.3\n.subckt inv a y p\nMP y a p p pch W=6u L=1u\nMN y a 0 0 nch W=2u L=1u\n.ends\nX1 out b p inv\n"
     "X2 b c p inv\nX3 c out p inv\nC1 out 0 50n IC=3\nC2 b 0 50n\nC3 c 0 50n IC=1.5\n"
     ".model nch NMOS(VTO=0.6 KP=120u LAMBDA=0.05)\n.model pch PMOS(VTO=-0.7 KP=40u LAMBDA=0.05)\n"
     ".tol C1=2% nch.vto=2%")};

constexpr double stop = 1e-3;

struct Comparison {
  double covered = 0;
  double worst = 0;
  double lag = 0;
};

Comparison compare(const std::string& cards, std::size_t degree, bool retimes) {
  netlist::Diagnostics diagnostics;
  const Budget budget;
  const netlist::ParsedDeck parsed("deck.cir", "title\n" + cards + "\n.tran 1u 1m uic", {}, diagnostics);
  const Binding binding(parsed, {}, elaborate(parsed, {}, diagnostics), diagnostics, budget, false);
  const std::unique_ptr<Binding> charged = binding.charged(budget);
  const mna::Network network = charged->network_of(charged->uncertain());
  const Model& model = network.model();
  const std::vector<Form> outputs{network.form(netlist::voltage("out")), Form::of(model.states[0].variable)};
  Vector radii;
  for (const State& state : model.states)
    radii.push_back(state.kind == State::Kind::tolerance ? state.high - state.nominal : 0);
  const InitialSet starts = InitialSet::box(network.given_start(), radii);

  const System system(model, {});
  const FeedbackForm form(system, outputs, FeedbackForm::States::any);
  const Monomials monomials(starts.dimension(), exponents_up_to(starts.dimension(), degree));
  const InitialSet no_inputs;
  const Unknowns unknowns(starts, no_inputs, false);
  const TaylorModels dynamic(unknowns.states.begin(),
                             unknowns.states.begin() + static_cast<std::ptrdiff_t>(form.states()));
  Comparer comparer(model, starts, outputs, stop);
  const ResidualRun run = enclose_by_residuals(
      {&form, Vector(form.states(), 5.0), stop, &monomials, 1e-4, 4, infinity, nullptr, retimes},
      polynomial_start(unknowns, {dynamic, {model.default_segments()}}, monomials), comparer, budget);
  UNSCOPED_INFO(cards << "\nwith degree " << degree << ": " << run.trouble);
  return {run.covered, comparer.worst(), comparer.lag()};
}

}  // namespace

TEST_CASE("Each trajectory is within the error bound of the polynomials at its own tolerances") {
  const std::size_t circuit = GENERATE(range(std::size_t{0}, circuits.size()));
  const std::size_t degree = GENERATE(2, 4);
  CAPTURE(circuit, degree);
  const Comparison found = compare(circuits[circuit], degree, false);
  CHECK(found.covered > (degree == 4 ? stop : stop / 10));
  CHECK(found.worst <= 1);
  CHECK(found.worst > 1e-3);  // the bounds are near enough for an error in them to show
}

TEST_CASE("An oscillator's trajectories are within that bound at some time within the lag") {
  const Comparison found = compare(oscillators[GENERATE(range(std::size_t{0}, oscillators.size()))], 3, true);
  CHECK(found.covered > stop);
  CHECK(found.worst <= 1);
  CHECK(found.worst > 1e-3);
  CHECK(found.lag > 0);
  CHECK(found.lag < stop / 100);
}

}  // namespace setspice::analysis
