#include <fmt/format.h>

#include <cmath>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

using enum Verdict;

Decision decision_of(const std::string& cards, std::size_t index = 0) {
  const Results results = run(cards);
  REQUIRE(results.analyses.back().decisions().size() > index);
  return results.analyses.back().decisions()[index];
}

std::string assumed(const Decision& decision) { return fmt::format("{}", fmt::join(decision.assumes, "\n")); }

const std::string divider = "V1 in 0 10\nR1 in out 1k\nR2 out 0 1k\nC1 out 0 1n\n.init op\n";
const std::string question = "\n.assert top always v(out) <= 5.2\n.robust 1u 10u\n";

}  // namespace

TEST_CASE("Nothing holds while something is left out, until .neglect accepts it") {
  for (const auto& [cards, topic] : std::vector<std::pair<std::string, std::string>>{
           {"D1 0 out d\n.model d D(CJO=1p)", "charge"},
           {"D1 0 out d\n.model d D(Ron=1 epsilon=0.1)", "epsilon"},
           {".options gfloat=1u", "gfloat"},
           {".control\nalter r1=1\n.endc", "script"},
           {".control\nop\noption temp=99\n.endc", "script"},
           {".include nowhere.cir", "include"},
           {";@ .tol R1=50%", "comment"},
           {"R7 in 0 1k ; *@ .tol R1=50%", "comment"},
           {"*@ .tol R2=1%\n* @ + R1=50%", "comment"},
           {".temp 0 100", "temp"},
           {"V2 g 0 0\nS1 out x g 0 s\nR9 x 0 1t\n.model s SW", "threshold"}}) {
    INFO(cards);
    const Decision open = decision_of(fmt::format("{}{}{}", divider, cards, question));
    CHECK(open.verdict == undecided);
    CHECK_THAT(open.reason, has(".neglect " + topic));
    const Decision accepted = decision_of(fmt::format("{}{}{}.neglect {}", divider, cards, question, topic));
    CHECK(accepted.verdict == holds);
    CHECK_THAT(assumed(accepted), has("does not matter"));
  }
  const Decision plain = decision_of(
      divider + "D1 0 out d\n.model d D(mfg=x Iave=1 KF=1 VJ=0.7)\n* .tol R1=50%\n.lib nowhere.lib" + question);
  CHECK(plain.verdict == holds);
  CHECK(plain.assumes.empty());
}

TEST_CASE(".neglect accepts only the elements that it names") {
  const std::string cards =
      divider + "D1 0 out d\nX1 out s\n.subckt s p\nD1 0 p d\n.ends\n.model d D(TT=1n)" + question;
  CHECK_THAT(decision_of(cards + ".neglect charge D1").reason, has("of x1.d1 is left out"));
  CHECK(decision_of(cards + ".neglect charge D1 X1").verdict == holds);
  CHECK_THAT(warnings_of(run(cards + ".neglect chrage")), has("did you mean charge?"));
}

TEST_CASE("An omission also reaches targets, shares, envelopes and completeness") {
  const std::string circuit =
      "V1 in 0 1\nR1 in a 1\nC1 a 0 1\n.init v(a)=[0,1]\n.limit abs(v(a)) <= 5\n.target far v(a) >= 3\n.options "
      "gfloat=1\n";
  for (const char* card : {".robust 1 5", ".robust 1 5 time=dense", ".attract 1 20", ".envelope", ".escape"}) {
    INFO(card);
    CHECK(run(circuit + card).status() == Status::undecided);
    CHECK(run(circuit + card + "\n.neglect gfloat").status() == Status::success);
  }
  const Robustness answer = robust(circuit + ".robust 1 5").answer;
  CHECK(answer.targets[0].reachable == Reachable::undecided);
  CHECK(answer.targets[0].starts.share_max == 1.0);
  CHECK(answer.infeasible.reachable == Reachable::undecided);
}

TEST_CASE("A resistance that setspice adds decides no verdict") {
  const std::string charger =
      "V1 in 0 PULSE(0 10 0 1u)\nR1 in a 1\nL1 a b 100u\nD1 b out d\n.model d D\nC1 out 0 10n\n";
  CHECK(at(tran(charger + ".tran 0.1m 10m"), "v(out)", 1e-2) == near(17.997, 0.003));  // by ngspice, with steps of 1 ns

  // The ideal diode cuts off the inductor, whose state jump only the added resistance limits.
  const std::string cut = "L1 a 0 1m\nR1 0 a PWL(-1 0 0 0 0 1)\nR2 b 0 1\nC1 b 0 1m\n.init i(L1)=-1m v(b)=0\n";
  const Decision state_jump = decision_of(cut + ".assert low always abs(v(a)) <= 1e6\n.robust 10u 1m");
  CHECK(state_jump.verdict == undecided);
  CHECK_THAT(state_jump.reason, has("the resistance that setspice added to r1"));
  const Decision aside = decision_of(cut + ".assert low always v(b) <= 1\n.robust 10u 1m");
  CHECK(aside.verdict == holds);
  CHECK_THAT(assumed(aside), has("does not change the verdict"));
}

TEST_CASE("An impulse is never passed over") {
  const std::string jump = "V1 in 0 PULSE(0 5 1m 0 0 2m 4m)\nC1 in 0 10u\nR1 in 0 1k\n.robust 0.1m 5m\n";
  CHECK_THAT(decision_of(jump + ".assert a always abs(i(V1)) <= 10m").reason, has("impulse at 0.001 s"));
  CHECK(decision_of(jump + ".assert a always abs(i(V1)) <= 10m from=1.5m to=2.5m").verdict == holds);
  CHECK(decision_of(jump + ".assert a always v(in) <= 6").verdict == holds);
  CHECK(decision_of("I1 0 a PULSE(0 1 1m 0 0 1)\nL1 a 0 1m\n.assert a always v(a) <= 1\n.robust 0.1m 2m").verdict ==
        undecided);
  const std::string supply =
      "V1 in 0 5\nC1 in 0 10u\nR1 in 0 1k\n.assert a always abs(i(V1)) <= 10m\n.robust 0.1m 5m\n";
  CHECK(decision_of(supply + ".init zero").verdict == undecided);
  CHECK(decision_of(supply + ".init op").verdict == holds);
}

TEST_CASE("An output that chatters takes both its values, and not their mean") {
  const std::string loop = "V1 in 0 1\nB1 out 0 V=v(in)>v(a) ? 5 : 0\nR1 out a 1k\nC1 a 0 1u\n";
  const TranResult result = tran(
      loop + ".tran 10u 2m uic\n.meas r RMS v(out) from=1m\n.meas m AVG v(out) from=1m\n.meas p PP v(out) from=1m");
  CHECK(measured(result, "r") == near(std::sqrt(5), 1e-6));
  CHECK(measured(result, "m") == near(1, 1e-6));
  CHECK(measured(result, "p") == near(5));
  CHECK(decision_of(loop + ".assert a always v(out) <= 4 from=1m\n.robust 0.1m 2m").verdict == violated);
  CHECK(decision_of(loop + ".assert a never 0.5 <= v(out) <= 2 from=1m\n.robust 0.1m 2m").verdict != violated);
  CHECK(decision_of(loop + ".assert a eventually v(out) >= 4 from=1m\n.robust 0.1m 2m").verdict != violated);
}

TEST_CASE("What happens after STOP decides nothing") {
  for (const char* time : {"dense", "sampled"}) {
    const Robustness answer =
        robust(
            fmt::format(
                "V1 in 0 5\nR1 in a 1k\nC1 a 0 1u\n.assert up eventually v(a) >= 3.3\n.assert low always v(a) <= 3.3\n"
                ".target late v(a) >= 3.3\n.limit v(a) <= 3.4\n.robust 0.3m 1m time={}",
                time))
            .answer;
    CHECK(answer.decisions[0].verdict == violated);
    CHECK(answer.decisions[1].verdict == holds);
    CHECK(answer.targets[0].reachable == Reachable::no);
    CHECK(answer.infeasible.reachable == Reachable::no);
  }
}

TEST_CASE("Every DC solution is a start, whatever the tolerances") {
  const std::string latch = "R1 o a 1k\nC1 a 0 1u\n.init op\n.robust 0.1m 5m\n";
  const std::string strong = latch + "B1 o 0 V=5*tanh(v(a))\n.tol R1=1%\n";
  CHECK(decision_of(strong + ".assert low always v(a) <= 1").verdict == violated);
  CHECK(decision_of(strong + ".assert high always v(a) >= -1").verdict == violated);
  CHECK(decision_of(strong + ".assert rails always abs(v(a)) <= 5.5 to=1m").verdict == holds);
  // It latches only where the gain is above 1.
  const std::string weak = latch + ".param g=0.98\nB1 o 0 V=g*tanh(v(a))\n.assert low always v(a) <= 0.1\n";
  CHECK(decision_of(weak + ".tol g=10%").verdict == violated);
  CHECK(decision_of(weak + ".tol g=1%").verdict == holds);
}

TEST_CASE("A smooth Schmitt trigger is followed on each branch") {
  const std::string trigger = "B1 o 0 V=5*tanh(10*(v(p)-v(in)))\nR1 o p 9k\nR2 p 0 1k\nR3 o a 1k\nC1 a 0 1u\n";
  const std::string steady = trigger + "V1 in 0 0.1\n";
  CHECK(at(tran(steady + ".ic v(o)=5 v(p)=0.5\n.tran 10u 5m uic"), "v(a)", 5e-3) == near(4.963, 1e-3));
  CHECK(at(tran(steady + ".ic v(o)=-5 v(p)=-0.5\n.tran 10u 5m uic"), "v(a)", 5e-3) == near(-4.966, 1e-3));
  const TranResult swept =
      tran(trigger + "V1 in 0 SIN(0 1 100 0 0 90)\n.tran 10u 20m\n.meas down FIND v(in) WHEN v(o)=0 FALL=2");
  CHECK(measured(swept, "down") == near(0.30286, 1e-3));  // where 5 sech^2 is 1

  for (const char* card : {".robust 0.1m 5m", ".limit abs(v(a)) <= 6\n.envelope"})
    CHECK(decision_of(steady + ".init v(a)=[-1,1]\n.assert low always v(a) <= 2\n" + card).verdict == violated);
  const std::string wide = steady + ".assert low always v(a) <= 6\n.robust 0.1m 5m\n";
  CHECK_THAT(decision_of(wide).reason, has("the loop through b1"));
  CHECK(decision_of(wide + ".neglect branches").verdict == holds);
  CHECK(decision_of("V1 in 0 0.1\nB1 o 0 V=5*tanh(10*(v(in)-v(p)))\nR1 o p 9k\nR2 p 0 1k\nR3 o a 1k\nC1 a 0 1u\n.tol "
                    "R1=5%\n.assert low always v(a) <= 2\n.robust 0.1m 5m")
            .verdict == holds);
}

TEST_CASE("A simulation does not step over a narrow window of a smooth law") {
  const std::string window =
      "V1 in 0 PWL(0 0 10m 10)\nB1 0 out I=0.25*(1+tanh(1e4*(v(in)-5.111)))*(1-tanh(1e4*(v(in)-5.115)))\nC1 out 0 1u\n";
  CHECK(at(tran(window + ".tran 1m 10m uic"), "v(out)", 1e-2) == near(4, 1e-4));
  CHECK(decision_of(window + ".assert seen eventually v(out) >= 1\n.robust auto 10m").verdict == holds);
}

TEST_CASE("No tolerance is lost in silence") {
  const auto highest = [](const std::string& cards) {
    return high(robust(cards + "\n.robust 1u 10u time=dense accuracy=0.1%"), "v(out)");
  };
  const double wide = 10 * 1010.0 / 1810;
  CHECK(highest(divider + ".tol R1=20%\n.tol R*=1%") == near(wide, 2e-3));
  CHECK(highest(divider + ".tol R*=1%\n.tol R1=20%") == near(wide, 2e-3));
  CHECK(highest(divider + "*@ R1 in out 1k tol=20\n.tol R*=1%") == near(wide, 2e-3));
  CHECK(highest(divider + "*@ R1 in out 1k tc1=4m m=2\n.temp 127\n.tol R1=[950,1050]") ==
        near(1e4 / (1000 + 950 * 0.7), 2e-3));
  CHECK(highest(divider + "*@ R1 in out {r}\n*@ R2 out 0 {r}\n.param r={1k*aunif(1,0.1)}") == near(5.5, 2e-3));
  const std::string nested = divider + "X1 out s m=2\n.subckt s p\nR1 p 0 2k\n.ends\n";
  CHECK(highest(nested + ".tol x1.r1=50%") == near(10 * 600.0 / 1600, 2e-3));
  CHECK_THAT(warnings_of(run(nested + ".tol R*=1%\n.op")), has("these stay exact: x1.r1"));
  CHECK_THAT(warnings_of(run(divider + ".tol R1=1%\n.tol R1=0.5%\n.op")), has("r1: a range is given twice"));
  CHECK(robust(divider + ".tol R1=1%\n.robust 1u 10u").facts.exact_parts == std::vector<std::string>{"v1", "r2", "c1"});
}

TEST_CASE("A wildcard does not narrow the tolerance that a model gives") {
  const std::string cards = "V1 in 0 10\nR1 in out rm 1k\nR2 out 0 1k\n.model rm RES(R=1 DEV=10%)\n";
  CHECK(decision_of(cards + ".tol R*=1%" + question).verdict == violated);  // 10 / 1.9 = 5.26 V
  CHECK(decision_of(cards + ".tol R1=1%" + question).verdict == holds);
}

TEST_CASE("A resistance that another signal sets makes no ambiguous loop") {
  const std::string cards = "V1 in 0 10\nVC c 0 PWL(0 0 10u 1)\nR1 in out 1k\nR2 out 0 R={1k*(1+0.05*v(c))}";
  CHECK(decision_of(cards + question).verdict == holds);  // at most 10 * 1.05 / 2.05 = 5.12 V
}

TEST_CASE("The enclosure of a very stiff mode does not drift off its trajectory") {
  const std::string cards =
      "V1 in 0 SIN(0 10 1k)\nD1 in out d\nC1 out 0 1u\nRL out 0 10k\n.model d D(Vfwd=0.7 Ron=0)\n";
  const Decision decision = decision_of(cards + ".assert a always abs(i(V1)) <= 100m\n.robust 10u 2m");
  CHECK(decision.verdict == holds);
  CHECK(decision.margin.value_or(0) == near(0.1 - 0.0627, 1e-3));  // C dv/dt = 62.7 mA as the diode opens
}

TEST_CASE("A verdict says that an ideal switch was given a resistance") {
  const std::string cards = divider + "VG g 0 1\nS1 out x g 0 s\nR9 x 0 1k\n.model s SW(VT=0.5 RON=";
  CHECK_THAT(assumed(decision_of(cards + "0)" + question)), has("s1 when closed, which is 1 nohm"));
  CHECK(assumed(decision_of(cards + "1)" + question)).empty());
}

TEST_CASE("Text that ngspice reads otherwise gets a warning") {
  CHECK_THAT(warnings_of(run("V1 a 0 1\nR1 a 0 4k7\n.op")), has("4k7 is 4700"));
  CHECK_THAT(warnings_of(run("V1 a 0 {1+-2^2}\nR1 a 0 1\n.op")), has("applies to all of it"));
  CHECK_THAT(warnings_of(run(".param e=3\nV1 a 0 1\nB1 b 0 V=e*v(a)\n.op")), has("this e is the parameter"));
  CHECK(warnings_of(run("V1 a 0 {-2^2+1}\nR1 a 0 4.7e3\nR2 a 0 1e3k\n.op")).empty());
}

}  // namespace setspice::test
