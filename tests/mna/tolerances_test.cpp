#include "netlist/circuit/tolerances.hpp"

#include <algorithm>

#include "analysis/deck/binding.hpp"
#include "analysis/op/op.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

constexpr double stop = 4;

/// A deck with its tolerances as unknowns.
struct Uncertain {
  explicit Uncertain(const std::string& cards)
      : parsed("deck.cir", "title\n" + cards + "\n.tran 0.1 4 uic", {}, diagnostics),
        nominal(elaborate(parsed, {}, diagnostics)),
        deck(elaborate(parsed, {}, diagnostics, &nominal)),
        network(deck.circuit, {stop}, diagnostics) {
    REQUIRE_FALSE(diagnostics.has_errors());
  }

  /// With each tolerance at the top of its range.
  pwa::Vector start() const {
    pwa::Vector states = network.given_start();
    for (std::size_t i = 0; i < deck.unknowns.size(); ++i)
      states[states.size() - deck.unknowns.size() + i] = deck.unknowns[i].high;
    return states;
  }

  netlist::Diagnostics diagnostics;
  netlist::ParsedDeck parsed;
  netlist::Deck nominal;
  netlist::Deck deck;
  mna::Network network;
};

/// v(out), and the current of the first element.
pwa::Vector transient(const netlist::Circuit& circuit, const mna::Network& network, const pwa::Model& model,
                      const pwa::Vector& start) {
  const pwa::System system(
      model, {network.form(netlist::voltage("out")), network.form(netlist::current(circuit.elements[0].name))});
  Trajectory trajectory(system, {after_first_jumps(system, start), model.default_segments(), stop, 0.01}, Budget());
  REQUIRE(trajectory.failure().empty());
  pwa::Vector values;
  for (int k = 0; k < 12; ++k) {
    for (const double value : trajectory.outputs(0.013 + 0.33 * k)) values.push_back(value);
  }
  return values;
}

/// `written` replaces the cards of the circuit by those with the highest values.
void check_same(const std::string& circuit, const std::string& tolerances, const std::string& written,
                bool becomes_linear = true) {
  INFO(circuit << "\n" << tolerances);
  const Uncertain plain(circuit + "\n*@ " + written);
  const pwa::Vector expected = transient(plain.deck.circuit, plain.network, plain.network.model(), plain.start());
  REQUIRE(pwa::max_norm(expected) > 0.01);
  const auto same = [&](double margin) { return Catch::Approx(expected).margin(margin).epsilon(0); };

  Uncertain uncertain(circuit + "\n.tol " + tolerances);
  CHECK(uncertain.diagnostics.all().size() == plain.diagnostics.all().size());
  const netlist::Circuit& parts = uncertain.deck.circuit;
  const pwa::Model& model = uncertain.network.model();
  CHECK(model.count(pwa::State::Kind::dynamic) == plain.start().size());
  CHECK_THAT(transient(parts, uncertain.network, model, uncertain.start()), same(2e-6));

  const pwa::Model fixed = with_tolerances(model, uncertain.start());
  CHECK(fixed.laws.empty() == becomes_linear);
  CHECK_THAT(transient(parts, uncertain.network, fixed, uncertain.start()), same(becomes_linear ? 1e-9 : 2e-6));

  netlist::SignalValues values;
  for (const netlist::Unknown& unknown : parts.unknowns) values[unknown.signal().name()] = unknown.high;
  const netlist::Circuit witness = with_values(parts, values);
  const mna::Network network(witness, {stop}, uncertain.diagnostics);
  CHECK_THAT(transient(witness, network, network.model(), network.given_start()), same(2e-6));
}

/// Whether no law's output comes back to its own arguments, directly or through others.
bool has_no_loop(const std::string& cards) {
  const Uncertain uncertain(cards);
  const pwa::Model& model = uncertain.network.model();
  const pwa::Layout layout(model);
  const pwa::Elimination solved(model.fixed_equations(), [&](pwa::Variable v) { return !layout.is_known(v); });
  std::map<pwa::Variable, pwa::Form> open;
  for (const pwa::Law& law : model.laws) open[law.output] = solved.reduce(law.arguments.back());
  const auto is_ready = [&](const auto& law) {
    return !mentions(law.second, [&](pwa::Variable v) { return open.contains(v); });
  };
  while (std::erase_if(open, is_ready) > 0) continue;
  return open.empty();
}

const std::string rlc = "V1 in 0 SIN(1 1 0.5)\nR1 in a 1\nL1 a out 0.5 IC=0.2\nC1 0 out 0.25 IC=1\n";
const std::string windings = "V1 in 0 SIN(0 1 0.5)\nL1 in 0 1 IC=0.1\nL2 out 0 4\nR2 out 0 3\n";
const std::string load = "\nR8 in out 1\nC8 out 0 1\n";

}  // namespace

TEST_CASE("A tolerance on R, L or C gives the transient of that value") {
  check_same(rlc, "R1=10% L1=[0.4,0.7] C1=+-0.05", "R1 in a 1.1\n*@ L1 a out 0.7 IC=0.2\n*@ C1 0 out 0.3 IC=1");
  check_same(rlc + "R2 out 0 -10", "R2=10%", "R2 out 0 -9");
  check_same(rlc + "C2 0 out 1 IC=1\nC3 in 0 1", "C2=20% C3=50%", "C2 0 out 1.2 IC=1\n*@ C3 in 0 1.5");
  check_same(rlc + "R2 out 0 PWL(-1 -1 0.5 0 1 2)", "R2=50%", "R2 out 0 PWL(-1 -1.5 0.5 0 1 3)");
  check_same(".param p=2\nV1 in 0 1\nR1 in a {p*p}\nL1 a out {1/p} Rser={p}\nC1 out 0 {p/9} Rpar={3*p}", "p=10%",
             ".param p=2.2");
  CHECK(has_no_loop(rlc + "R2 out 0 1\n.tol R2=5% L1=5% C1=5%"));
}

TEST_CASE("Coupled inductors keep their coupling factor under tolerances") {
  for (const std::string coupling : {"K1 L1 L2 0.8", "K1 L1 L2 1"}) {
    check_same(windings + coupling, "L1=20% L2=50%", "L1 in 0 1.2 IC=0.1\n*@ L2 out 0 6");
    check_same(windings + coupling, "L2=50%", "L2 out 0 6");
    CHECK(has_no_loop(windings + coupling + "\n.tol L*=5%"));
  }
}

TEST_CASE("A tolerance on a gain or a law gives the transient of that value") {
  const std::string drive = "V1 a 0 SIN(0 1 0.5)\nR1 a 0 1" + load;
  check_same(drive + "E1 in 0 a 0 2", "E1=[1,3]", "E1 in 0 a 0 3");
  check_same(drive + "G1 0 in a 0 0", "G1=+-1", "G1 0 in a 0 1");
  check_same(drive + "F1 0 in V1 2", "F1=10%", "F1 0 in V1 2.2");
  check_same(drive + "H1 in 0 V1 -2", "H1=10%", "H1 in 0 V1 -1.8");
  check_same(drive + "B1 in 0 V=abs(v(a))", "B1=10%", "B1 in 0 V=1.1*abs(v(a))");
  check_same(drive + ".param p=2\nB1 in 0 V=max(p*v(a), 0.5) + limit(v(a), 0, 0.3)/p + p*p", "p=10%", ".param p=2.2");
  check_same(drive + ".param p=2\nB1 in 0 V=p*tanh(p*v(a))", "p=10%", ".param p=2.2", false);
  check_same("E1 out 0 b 0 2\nC1 out 0 1\nV1 a 0 SIN(0 1 0.5)\nR1 a b 1\nR2 b 0 1", "E1=10% R1=20%",
             "E1 out 0 b 0 2.2\n*@ R1 a b 1.2");
}

TEST_CASE("A tolerance in a waveform gives the transient of that value") {
  for (const char* shape : {"SIN({p} {2*p} 0.5 1 0.1 30 1)", "PULSE({-p} {p*p} 0.5 0.1 0.2 0.5 1.5)",
                            "EXP(1 {p + 1} 0.5 0.3 2 0.4)", "PWL(0 0 1 {p} 1.5 {1/p} r=0)", "{sqrt(p)}"}) {
    check_same(std::string(".param p=2\nV1 in 0 ") + shape + load, "p=10%", ".param p=2.2");
  }
  check_same(".param p=2\nV1 in 0 SIN(0 {p} 0.5)\nC1 in 0 1" + load, "p=10%", ".param p=2.2");
  check_same(".param p=2\nV1 in 0 SIN(1 {p} {p/4} 1 0.1 30)" + load, "p=10%", ".param p=2.2", false);
}

TEST_CASE("A tolerance in a switch or a diode gives the transient of that value") {
  const std::string drive = ".param p=0.5\nV1 in 0 SIN(0 2 0.5)\nR1 out 0 2\nC1 out 0 1\n";
  for (const char* part :
       {"S1 in out in 0 m\n.model m SW(VT={p} RON={2*p} ROFF=1k)", "D1 in out m\n.model m D(Ron={p} Vfwd={p})",
        "S1 in out in 0 m\n.model m SW(VT={p} VH=0.2 RON={p} ROFF=1k)"}) {
    check_same(drive + part, "p=20%", ".param p=0.6");
  }
  check_same(drive + "D1 in out m\n.model m D(IS={p*1n} RS={p})", "p=20%", ".param p=0.6", false);
}

TEST_CASE("A model with its tolerances fixed has their DC solution") {
  const Uncertain uncertain("V1 in 0 3\nL1 in a 1\nR1 a out 1\nR2 out 0 1\nC1 out 0 1\n.tol R2=[1,2] L1=5% C1=5%");
  const pwa::Model fixed = with_tolerances(uncertain.network.model(), uncertain.start());
  const DcSolutions found = find_all_solutions(fixed, pwa::Bias::initial, Budget());
  CHECK(found.solutions.at(0).point(uncertain.network.form(netlist::voltage("out"))).value() == near(2));
}

TEST_CASE("A tolerance on how an impulse is shared is refused") {
  for (const char* cards : {"V1 in 0 1\nC1 in out 1\nC2 out 0 1\nR1 out 0 1\n.tol C2=5%",
                            "C1 out 0 1 IC=1\nC2 out 0 1\nR1 out 0 1\n.tol C1=5%",
                            "I1 0 a PULSE(0 1 1)\nL1 a 0 1\nL2 a out 1\nR1 out 0 1\n.tol L2=5%"}) {
    CHECK_THAT(errors_of(try_deck(cards, {.only_checks = true})), has("it changes the share"));
  }
}

TEST_CASE("Loops of selectors are seen through laws, and scaling laws add none") {
  const auto group = [](const std::string& cards) {
    return pwa::Structure(Uncertain(cards).network.model()).groups[0];
  };
  const std::string comparator = "B1 out 0 V=u(v(a) - 0.5)\nR1 out b 1\nC1 b 0 1\n";
  CHECK(group(comparator + "B2 a 0 V=v(out)*v(out)").remembers);
  CHECK(group(comparator + "E1 a 0 out 0 0\n.tol E1=+-1").loops);
  CHECK_FALSE(group(comparator + "E1 a 0 b 0 1\n.tol E1=5% R1=5% C1=5%").loops);
  const pwa::Group clamp = group("V1 a 0 1\nR1 a out 1\nR2 out 0 PWL(-1 0 0 0 1 5)\n.tol R*=5%");
  CHECK((clamp.loops && !clamp.remembers));
}

}  // namespace setspice::test
