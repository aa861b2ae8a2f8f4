#include <algorithm>

#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

using enum Verdict;

const std::string charging = "V1 in 0 10\nR1 in a 1k\nC1 a 0 1u\n.init v(a)=[0,1]\n.robust 0.1m 5m time=sampled\n";
const std::string resonator = "V1 in 0 0\nR1 in a 10\nL1 a out 1m\nC1 out 0 1u\n";

Decision decision(const std::string& cards) { return robust(cards).answer.decisions.at(0); }

/// The least and greatest value of a signal when ngspice replays the first witness.
std::pair<double, double> replayed(const Results& results, const std::string& signal) {
  REQUIRE(results.status() == Status::violated);
  const auto [least, most] =
      std::ranges::minmax(ngspice(report::to_netlist(results.witnesses.at(0), results.title)).at(signal));
  return {least, most};
}

}  // namespace

TEST_CASE("A target has its earliest time and the starts that reach it") {
  const Robustness answer =
      robust(chua + chua_starts + ".target right v(x1) >= 1.5\n.target far v(x1) >= 2 || v(x2) > 1.1\n.robust 0.25 5")
          .answer;
  CHECK(answer.targets[0].reachable == Reachable::yes);
  CHECK(answer.targets[0].earliest == 2);
  CHECK(answer.targets[0].starts.share == near(0.02712499, 1e-8));
  CHECK(answer.targets[1].reachable == Reachable::no);
  CHECK(answer.unclassified.share == near(0.97287501, 1e-8));
}

TEST_CASE("Flat sets and flat targets are ordinary") {
  const Robustness answer = robust(
                                "C1 a 0 1\nC2 b 0 1\n.init v(a)=[0,1] v(b)=5\n.target square 0 <= v(a) <= 1 && 0 <= "
                                "v(b) <= 1\n.target line v(a) == 0.25\n.robust 1 2")
                                .answer;
  CHECK(answer.targets[0].reachable == Reachable::no);
  CHECK(answer.targets[1].reachable == Reachable::yes);
  CHECK(answer.targets[1].starts.share == near(0));
}

TEST_CASE("Under inputs, the starts that reach a target are projected free of them") {
  const Robustness answer =
      robust("I1 0 a 0\nC1 a 0 1\n.input I1=[-1,1]\n.init v(a)=[0,10]\n.target top v(a) >= 11\n.robust 1 3").answer;
  const TargetReachability& top = answer.targets[0];
  CHECK(top.starts.share == near(0.2));
  CHECK(top.starts.low[0] == near(8));
  CHECK(top.earliest == 1);
  CHECK(top.witness->inputs.at(0).second.at(0) == near(1));
  CHECK(answer.unclassified.share == near(0.8));
}

TEST_CASE("Inputs may ride on a waveform, be coupled, and decide the cell") {
  CHECK(high(robust("I1 0 a PWL(0 0 2 2)\nC1 a 0 1\n.input I1=+-0.5\n.robust 0.5 2"), "v(a)") == near(3));
  CHECK(high(robust("I1 0 a 0\nI2 0 a 0\nC1 a 0 1\n.input I1=[0,1] I2=[0,1] {I1 + I2 <= 1.5}\n.robust 1 2"), "v(a)") ==
        near(3));
  const RobustResult detector = robust(
      "V1 in 0 0\nRD in out PWL(0 0 0.6 0 1.6 10m)\nC1 out 0 1u\nR1 out 0 10k\n.init v(out)=[0.2,0.4]\n.input "
      "V1=[-2,2]\n.robust 20u 200u");
  CHECK(low(detector, "v(out)") == near(0.1960397347, 1e-8));
  CHECK(high(detector, "v(out)") == near(1.255321937, 1e-8));
}

TEST_CASE("An input across capacitors conserves charge, and its current is unbounded") {
  const Results results = run("V1 in 0 0\nC1 in a 1\nC2 a 0 3\n.input V1=[0,4]\n.print v(a) i(V1)\n.robust 1 3");
  const auto result = first<RobustResult>(results);
  CHECK(high(result, "v(a)") == near(1));
  CHECK(high(result, "i(v1)") == pwa::infinity);
  CHECK_THAT(warnings_of(results), has("i(v1) is unbounded") && has(".tol"));
}

TEST_CASE("A tolerance is unknown but constant") {
  // What one source adds in the first second it takes away in the next, unless it may change between.
  const std::string cards = "I1 0 x 1\nR1 x 0 1\nB1 0 a I=time < 1 ? v(x) : -v(x)\nC1 a 0 1\n.robust 0.5 2\n";
  CHECK(high(robust(cards + ".tol I1=10%"), "v(a)") == near(0));
  CHECK(high(robust(cards + ".input I1=+-10%"), "v(a)") == near(0.2));
  CHECK(high(robust("I1 0 a PWL(0 0 2 2)\nC1 a 0 1\n.tol I1=10%\n.robust 0.5 2"), "v(a)") == near(2.2));
  const RobustResult threshold =
      robust(".param top=1\nB1 0 a I=u(top - v(a))\nC1 a 0 1\n.tol top=[0.9,1.6]\n.robust 0.25 3");
  CHECK(threshold.facts.variables == std::vector<std::string>{"v(a)", "top"});
  CHECK(low(threshold, "v(a)") == near(1));
  CHECK(high(threshold, "v(a)") == near(1.75));
}

TEST_CASE("Assertions hold with their margins, or are violated, within their windows", "[threads]") {
  const double last = 10 - 10 * std::exp(-5);
  CHECK(decision(charging + ".assert a always v(a) <= 10").margin.value() == near(9 * std::exp(-5)));
  CHECK(decision(charging + ".assert a never v(a) > 9.9").verdict == violated);
  CHECK(decision(charging + ".assert a never v(a) > 9.9 to=4m").verdict == holds);
  CHECK(decision(charging + ".assert a always v(a) > 6 from=1m").margin.value() == near(4 - 10 * std::exp(-1)));
  CHECK(decision(charging + ".assert a always v(a) > 6 from=0.9m").verdict == violated);
  CHECK(decision(charging + ".assert a always v(a) < 3 || v(a) > 2").margin.value() == near(0.5, 1e-8));
  CHECK(decision(charging + ".assert a eventually v(a) > 9").margin.value() == near(last - 9, 1e-5));
  CHECK(decision(charging + ".assert a eventually v(a) > 9 to=2.2m").verdict == violated);
  const Decision tiny =
      decision("L1 a 0 1m\nR1 a 0 1\n.init i(L1)=[0,10n]\n.assert a always i(L1) <= 50n\n.robust 0.1m 1m time=sampled");
  CHECK(tiny.verdict == holds);
  CHECK(tiny.margin.value() == near(40e-9, 1e-20));
}

TEST_CASE("What was not shown to hold is undecided, with the reason") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {charging + ".limit v(a) <= 3\n.assert a always v(a) <= 4", ".limit may end trajectories"},
      {charging + ".assert a always v(a) <= 10 to=1", "beyond the run"},
      {charging + ".assert a always v(a) <= 10 from=0.11m to=0.12m", "no sample lies in its window"},
      {charging + ".assert a eventually v(a) == 5", "meet it at no sample"},
      {charging + "R2 a 0 1meg tce={flat(1m)}\n.assert a always v(a) <= 11", "a tolerance of r2 is left out"},
      {chua + chua_starts + ".assert a always v(x1) <= 1.8\n.robust 0.25 5 time=sampled",
       "the sampled model breaks it"},
  };
  for (const auto& [cards, reason] : cases) {
    const Decision found = decision(cards);
    CHECK(found.verdict == undecided);
    CHECK_THAT(found.reason, has(reason));
  }
  CHECK(run("V1 a 0 1\n.assert a always v(a) < 2\n.op").status() == Status::undecided);
}

TEST_CASE("ngspice replays a violation that hides between the samples") {
  const Results results = run(chua + chua_starts + ".assert floor always v(x1) >= -3.15\n.robust 0.25 5 time=sampled");
  const auto result = first<RobustResult>(results);
  for (std::size_t k = 0; k <= 20; ++k) CHECK(low(result, "v(x1)", k) > -3.15);
  CHECK(replayed(results, "v(x1)").first == near(-3.180, 1e-3));
}

TEST_CASE("ngspice replays a violation that very few starts have") {
  CHECK(replayed(run(chua + chua_starts + ".assert top always v(x1) <= 1.76\n.robust 0.025 5 time=sampled"), "v(x1)")
            .second > 1.76);
}

TEST_CASE("ngspice replays the input that pumps a resonance") {
  const Results results =
      run(resonator + ".input V1=[-1,1]\n.assert peak always v(out) <= 4\n.robust 10u 2m time=sampled");
  CHECK(high(first<RobustResult>(results), "v(out)") == near(4.053883994, 1e-8));
  CHECK(replayed(results, "v(out)").second > 4.05);
}

TEST_CASE("A witness avoids every spelling that ngspice misreads") {
  const Results results = run(R"(
.param gain=1
.subckt stage a b
R1 a m 4k7
E1 b 0 TABLE {v(m) + 1k*i(R1)} = (-1,-1) (1,1)
C1 m 0 100n Rser=10
.ends
V1 in 0 SIN(0 3 1k 0.1m 100 30)
X1 in mid stage
B1 drive 0 V=limit(5*v(mid), -4, 4) + gain + if(v(mid) > 0, v(mid), 0)
D1 drive p ideal
.model ideal D(Ron=10 Vfwd=0.5 Roff=1meg)
L1 p 0 10m Rser=100
L2 s 0 40m
K1 L1 L2 0.9
D2 s out junction
.model junction D(IS=1n RS=1)
C2 out 0 1u
S1 out 0 in 0 latch
.model latch SW(VT=0 VH=2 RON=1k ROFF=1meg)
RS out 0 PWL(0 0 20 1m 10 2m 90 3m)
.tol V1=10% gain=20%
.assert low always v(out) <= 0.1
.robust 5u 0.4m time=sampled)");
  const Witness witness = first<RobustResult>(results).answer.decisions.at(0).witness.value();
  const pwa::Vector& ours = witness.trace.values[index_of(first<RobustResult>(results).facts.signals, "v(out)")];
  CHECK(replayed(results, "v(out)").second == near(std::ranges::max(ours), 2e-4));
}

TEST_CASE("A thin band that the circuit passes between samples is violated") {
  CHECK(decision(charging + ".assert a never 3 < v(a) < 3.0001").verdict == violated);
  CHECK(decision(charging + ".assert a never v(a) == 5").verdict == violated);
  CHECK(decision(charging + ".assert a never v(a) < 5 && v(a) > 5").verdict == holds);
}

TEST_CASE("A witness shows its signal, even where the last input makes the violation") {
  const std::string time = GENERATE("sampled", "dense");
  const Results results =
      run("V1 in 0 0\nR1 in a 1k\nC1 a 0 1u\n.input V1=[-1,1]\n.assert a always i(R1) < 1.5m\n.robust 0.1m 2m time=" +
          time);
  CHECK_THAT(report::to_netlist(results.witnesses.at(0), ""), has(".print tran i(v_r1_sense)"));
  CHECK(replayed(results, "i(v_r1_sense)").second == near(2e-3 - 1e-3 * std::exp(-2), 1e-6));
}

TEST_CASE("A latch starts in either state, but not on its threshold") {
  const std::string time = GENERATE("sampled", "dense");
  const Decision found = decision(
      "B1 o 0 V=v(p) > 0 ? 1 : -1\nR1 o p 1\nR2 p 0 1\nR3 o c 1\nC1 c 0 1\n.init v(c)=0\n.assert a eventually "
      "abs(v(c)) > 0.5\n.robust 0.1 3 time=" +
      time);
  CHECK(found.verdict == holds);
}

TEST_CASE("What a question leaves out is refused or undecided") {
  const std::string rc = ".param p=1\nV1 in 0 0\nR1 a in 1k\nC1 a 0 1u\n.tol p=[0.5,2]\n.robust 0.1m 5m\n";
  for (const char* card : {".input V1=[0,{p}]", ".input V1=[0,9] {V1 <= p}", ".tol V1=[0,{p}]"})
    CHECK_THAT(errors_of(try_deck(rc + card)), has("the tolerance of p"));
  CHECK_THAT(
      decision("C1 a 0 1\nR1 a 0 PWL(-2 -1 -1 0 1 0 2 1)\n.init op\n.assert a never 0.2 < v(a) < 0.8\n.robust 1 1")
          .reason,
      has("continuum"));
}

}  // namespace setspice::test
