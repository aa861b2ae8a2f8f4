#include <fmt/core.h>

#include <random>

#include "support/decks.hpp"

namespace setspice::test {

TEST_CASE("An error has its place, its line with a caret, and the nearest name") {
  CHECK(errors_of(try_deck("R1 out 0 1k\nC1 out 0 1u\n.init v(uot)=[0,1]")) ==
        "deck.cir:4:9: error: there is no node uot\n"
        "  .init v(uot)=[0,1]\n"
        "          ^\n"
        "  hint: did you mean out?\n");
  CHECK_THAT(errors_of(try_deck("R1 \u00B5 0\n+ {1 +* 2}")), has("deck.cir:3:7: error: expected a value"));
}

TEST_CASE("All of a deck's errors come in one run") {
  const std::string errors = errors_of(
      try_deck("R1 a 0\nC1 a 0 {cap}\n.asert x always v(a) < 1\nM1 a a 0 0 deep\n.model deep NMOS(LEVEL=49)"));
  CHECK_THAT(errors, has(":2:1: error: r1 has no resistance") && has(":3:9: error: there is no parameter cap") &&
                         has("did you mean .assert?") && has("*@ .model deep SW("));
}

TEST_CASE("Each fault is refused with its cause") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"R1 a 0 1", "there is an element r1 already"},
      {"R2 a 0 1,5", "'5' is not expected"},
      {"R2 a 0 1.5.2", "is not expected after a value"},
      {"R2 a 0 PWL(0 0 1)", "points come in pairs"},
      {"R2 a 0 PWL(0 0 1 -1 0.5 2)", "both the voltage and the current descend"},
      {"V1 b 0 PULES(0 1)", "did you mean pulse?"},
      {"V1 b 0 PWL(1 0 0 1)", "descend"},
      {"B1 b 0 V=squrt(2)", "did you mean sqrt?"},
      {"B1 b 0 V=1/0", "division by zero"},
      {"E1 b 0 FREQ {v(a)} (1,0,0)", "*@ e1 b 0 VALUE="},
      {"T1 a 0 b 0 Z0=50", "t1 is a transmission line"},
      {"K1 R1 L9 1", "expected the name of an inductor"},
      {"L1 a 0 1\nL2 a 0 1\nL3 a 0 1\nK1 L1 L2 1\nK2 L2 L3 1", "k1 and k2 contradict each other"},
      {"X1 a s\n.subckt s p q\n.ends", "x1 has 1 nodes, and the subcircuit s has 2"},
      {"X1 a s\n.subckt s p\nX1 p s\n.ends", "makes the subcircuit s hold itself"},
      {".subckt s p", "has no .ends"},
      {".if (1)", "has no .endif"},
      {".param p={q} q={p}\nV1 b 0 {p}", "depends on itself"},
      {".func f(x) {f(x)}\nV1 b 0 {f(1)}", "calls itself without end"},
      {".init v(a)=[1,0]", "the range is empty"},
      {".init v(a)=[0,1]\n.init {v(a) >= 2}\n.robust 1 2", "the initial set is empty"},
      {".init {v(a) >= 2}\n.robust 1 2", "unbounded: v(a) has no upper bound"},
      {".init {abs(v(a)) >= 1}\n.robust 1 2", "not convex"},
      {".limit v(a)*v(a) <= 1", "not piecewise linear"},
      {".limit v(a)", "expected a comparison"},
      {".assert top allways v(a) < 1", "did you mean always?"},
      {".assert top always v(a) < 1 form=1", "did you mean from?"},
      {".robust 1n 1", "over 100 million steps"},
      {".robust 1 2 method=exakt", "did you mean exact?"},
      {".param p=1\nB1 a 0 I=tanh(p*v(a))\n.tol p=5%\n.robust 1 2 time=sampled", "time=dense"},
      {".input R1=[0,1]", "not an independent source"},
      {"V1 b 0 SIN(0 1 1)\n.attract 1 2 time=sampled", "v1 varies in time"},
      {"V1 b 0 1\nB1 a 0 I=v(a)*v(b)\n.robust 1 2", "time=dense"},
  };
  for (const auto& [cards, cause] : cases) {
    INFO(cards);
    const Results results = try_deck("R1 a 0 1k\nC1 a 0 1u\n" + cards);
    CHECK_THAT(errors_of(results), has(cause));
    CHECK(results.status() == Status::bad_input);
  }
}

TEST_CASE("What is skipped or ignored is a warning") {
  const std::string warnings = warnings_of(run(
      "V1 a 0 1\nR1 a b {gauss(1k,0.1,3)}\nD1 b 0 m\n.model m D(RTH0=10)\n.noise v(b) V1 dec 10 1 1k\n.end\nR2 a 0 1"));
  CHECK_THAT(warnings,
             has("does not run .noise") && has("d1: rth0 is ignored") && has("three sigma") && has("after .end"));
}

TEST_CASE("Input past a limit of size or nesting is refused") {
  CHECK_THAT(errors_of(try_deck("V1 a 0 {" + std::string(100'000, '(') + "1}")), has("nested over 200 deep"));
  std::string functions = ".func f0(x) {abs(x) + max(x, 1)}\n";
  std::string subcircuits = ".subckt s0 a\nR1 a 0 1\n.ends\n";
  for (int i = 1; i < 40; ++i) {
    functions += fmt::format(".func f{0}(x) {{f{1}(f{1}(x))}}\n", i, i - 1);
    subcircuits += fmt::format(".subckt s{0} a\nX1 a s{1}\nX2 a s{1}\n.ends\n", i, i - 1);
  }
  CHECK_THAT(errors_of(try_deck(functions + "B1 a 0 V=f39(v(a))")), has("expands to over"));
  CHECK_THAT(errors_of(try_deck(subcircuits + "X1 a s39")), has("over 500,000 elements"));
}

TEST_CASE("A garbled deck gets an answer or an error, and nothing else") {
  const std::string deck =
      ".param r=1k\nV1 in 0 PULSE(0 1 0 1u 1u 1m 2m)\nR1 in a {2*r}\nL1 a out 1m\nC1 out 0 1u IC=1\nD1 out 0 m\n"
      ".model m D(Ron=1 Vfwd=0.5)\nE1 b 0 TABLE {v(out)} = (0,0) (1,1)\n.init v(out)=[0,1]\n.input V1=+-0.1\n"
      ".assert a always v(b) < 2 from=1m\n.op\n.tran 1m 3m\n.meas tran x max v(b)\n.robust 1m 3m time=sampled\n";
  const std::string pieces = "(){}[]=,+-*'. \n019aekv";
  std::mt19937 random(1);
  std::size_t refused = 0;
  for (int trial = 0; trial < 400; ++trial) {
    std::string garbled = deck;
    garbled.replace(random() % deck.size(), random() % 4, random() % 3, pieces[random() % pieces.size()]);
    INFO(garbled);
    const Results results = try_deck(garbled, {.limits = {.seconds = 2}});
    CHECK((results.has_errors() || results.description));
    refused += results.has_errors() ? 1 : 0;
  }
  CHECK(refused > 100);
  CHECK(refused < 400);
}

}  // namespace setspice::test
