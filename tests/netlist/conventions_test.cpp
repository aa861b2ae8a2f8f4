#include <fmt/core.h>

#include <numbers>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

void check_against_ngspice(const std::string& cards, double margin = 1e-9) {
  INFO(cards);
  CHECK(dc(cards) == near(ngspice("A test\n" + cards + "\n.options reltol=1e-9 vntol=1e-12 abstol=1e-18\n.op\n.end\n")
                              .at("v(out)")
                              .at(0),
                          margin));
}

double in_dialect(const std::string& cards, netlist::Dialect dialect) {
  return value_of(first<OpResult>(run(cards + "\n.op", {.dialect = dialect})).solutions.at(0).values, "v(out)");
}

}  // namespace

TEST_CASE("Laws and parameters are each read as ngspice reads them") {
  for (const char* law : {"v(x)**3", "v(x)^3", "pow(v(x),3)", "pwr(v(x),2)", "(-2)**3", "(v(y)>1 == v(y)>2)",
                          "(1<v(y)<3)", "(v(y)>1 != v(y)>7)"})
    check_against_ngspice(fmt::format("V1 x 0 -2\nV2 y 0 5\nB1 out 0 V={}", law));
  for (const char* value : {"p**3", "p^3", "pow(p,3)", "pwr(p,3)", "q>1==q>2", "1<q<3"})
    check_against_ngspice(fmt::format(".param p=-2 q=5\nV1 out 0 {{{}}}", value));
  CHECK_THAT(warnings_of(run("V1 x 0 -2\nB1 out 0 V=v(x)**3\n.op")), has("drops the sign"));
}

TEST_CASE("Powers and ^ follow the dialect") {
  using enum netlist::Dialect;
  CHECK(in_dialect("V1 x 0 -2\nB1 out 0 V=v(x)**3", ltspice) == near(-8));
  CHECK(in_dialect("V1 out 0 'pow(4,1.5)'", hspice) == near(4));
  for (const auto dialect : {pspice, xyce, ltspice}) {
    CHECK(in_dialect("V1 a 0 1\nE1 out 0 VALUE={IF((V(a)>0.5)^(V(a)>0.2),5,0)}", dialect) == near(0));
    CHECK_THAT(errors_of(try_deck("V1 a 0 1\nB1 out 0 V=V(a)>0.5 ^ V(a)>0.2\n.op", {.dialect = dialect})),
               has("needs brackets"));
  }
  CHECK(measured(tran("V1 a 0 SINE(0 2 1k)\n.tran 0 10m\n.meas m AVG V(a)*sin(360*time*1k)\n.backanno"), "m") ==
        near(1, 1e-6));
}

TEST_CASE("Names are scoped as in ngspice") {
  const std::string calls =
      "I1 0 out 1m\nX1 out outer\n.subckt inner p\n{}\n.ends\n.subckt outer p\nX2 p inner\n{}\n.ends\n{}";
  const auto check = [&](const char* user, const char* local, const char* global) {
    check_against_ngspice(fmt::format(fmt::runtime(calls), user, local, global), 1e-5);
  };
  check("D1 p 0 d", ".model d D(IS=1e-9)", ".model d D(IS=1e-14)");
  check("X3 p leaf", ".subckt leaf a\nR1 a 0 1k\n.ends", ".subckt leaf a\nR1 a 0 2k\n.ends");
  check("R1 p 0 {f(1k)}", ".func f(x) {4*x}", ".func f(x) {2*x}");
  const std::string divider = "V1 vdd 0 5\nV2 lo 0 1\nR2 out 0 1k\n";
  check_against_ngspice(divider + ".global vdd\nX1 lo out s\n.subckt s vdd p\nR1 vdd p 1k\n.ends");
  check_against_ngspice(divider + "X1 out s\n.subckt s p\n.global vdd\nR1 vdd p 1k\n.ends");
  check_against_ngspice(divider + "X1 vdd out lo s\n.subckt s a b gnd\nR1 a b 1k\nR3 b gnd 1k\n.ends");
}

TEST_CASE("Temperatures and the options that change the circuit act as in ngspice") {
  const std::string heated = "I1 0 out 1m\nR1 out 0 1k tc1=0.01\n";
  check_against_ngspice(heated + ".temp 127\n.options temp=77");
  check_against_ngspice(heated + "X1 out s\n.subckt s a\nR1 a 0 1t\n.options temp=127\n.ends");
  check_against_ngspice(heated + ".subckt unused a\nR1 a 0 1t\n.temp 127\n.ends");
  check_against_ngspice("I1 0 out 1m\nR1 out 0 1k rm tc=0.01\n.model rm R(tc1=0.001)\n.temp 127");
  check_against_ngspice("I1 0 out 1m\nR1 out 0 1k tce=0.5\n.temp 127");
  check_against_ngspice("I1 0 out 1m\nR1 out b 1k\nR2 b 0 1k\n.options rshunt=3k");
  check_against_ngspice("V1 a 0 1\nR1 a out 1\nL1 out 0 1m m=2\n.options rseries=3");
  CHECK(dc(heated + ".temp 127\n.control\noption temp=77\n.endc") == near(1.5));
  CHECK(at(tran("I1 0 a 1m\nR1 a 0 1t\n.options cshunt=1u\n.tran 0.1m 1m uic"), "v(a)", 1e-3) == near(1, 1e-6));
}

TEST_CASE("A junction's static law is ngspice's") {
  for (const char* model :
       {"IKF=1m", "ISR=1n NR=3 VJ=0.9 M=0.4", "IS=1p ISR=1n NR=1.2 IKF=1m", "N=2 RS=10 TRS=0.01 TRS2=1e-4", "IS=1e-32"})
    check_against_ngspice(fmt::format("I1 0 out 10m\nD1 out 0 d area=2\n.model d D({})\n.temp 77", model), 2e-4);
  for (const char* model :
       {"BV=5", "BV=5 NBV=2", "BV=5 N=2", "BV=5 TCV=1m", "BV=5 IKR=1m", "BV=5 IBV=1e-20", "BV=2.4 IBV=5m N=10 IS=1n"}) {
    for (const char* size : {"area=3", "m=3"})
      check_against_ngspice(fmt::format("I1 out 0 10m\nD1 out 0 d {}\n.model d D({})\n.temp 77", size, model), 2e-4);
  }
  for (const double supply : {0.0, -0.5})
    check_against_ngspice(
        fmt::format("V1 a 0 {}\nR1 a out 10k\nD1 out 0 d\n.model d D(BV=2.4 IBV=5m N=10 IS=1n)", supply), 1e-6);
}

TEST_CASE("A DC value beside SFFM is for .op alone") {
  const std::string source = "V1 out 0 SFFM(0 1 5k 1 1k) DC 3 AC 1\n";
  CHECK(dc(source) == near(3));
  CHECK(measured(tran(source + ".tran 2u 1m\n.meas top MAX v(out)"), "top") == near(1, 1e-6));
}

TEST_CASE("One resistor's name does not choose the dialect, and a guess that matters is warned of") {
  CHECK(run("V1 a 0 5\nR_ref a 0 1k\n.op").dialect == netlist::Dialect::ngspice);
  const Results guessed = run("V_V1 a 0 5\nR_R1 a b 1k\nC_C1 b 0 1u IC=0\n.tran 1u 1m");
  CHECK(guessed.dialect == netlist::Dialect::pspice);
  CHECK_THAT(warnings_of(guessed), has("ngspice would ignore it"));
}

TEST_CASE("A step of an element's IC is not one of its value") {
  const Results results = run("R1 a 0 1k\nC1 a 0 1u IC=1\n.step C1:IC list 1 2\n.tran 10u 1m uic");
  CHECK(at(std::get<TranResult>(results.analyses.at(1).result), "v(a)", 1e-3) == near(2 / std::numbers::e));
  CHECK_THAT(errors_of(try_deck("R1 a 0 1k\n.step R1:TC1 list 1 2\n.op")), has("r1:tc1"));
}

}  // namespace setspice::test
