#include <fmt/core.h>

#include "netlist/elaborate.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

using netlist::Deck;

/// Its positions are void.
Deck read(const std::string& cards, bool* omits = nullptr) {
  netlist::Diagnostics diagnostics;
  const netlist::ParsedDeck outline("deck.cir", "title\n" + cards, {}, diagnostics);
  Deck deck = elaborate(outline, {}, diagnostics);
  elaborate(outline, {}, diagnostics, &deck);
  INFO(cards);
  REQUIRE_FALSE(diagnostics.has_errors());
  if (omits != nullptr) *omits = !diagnostics.omissions().empty();
  return deck;
}

bool omits_any(const std::string& cards) {
  bool omits = false;
  read(cards, &omits);
  return omits;
}

std::string ranges(const std::string& cards) {
  std::string text;
  for (const netlist::Unknown& unknown : read(cards).unknowns)
    text += fmt::format("{}{}=[{:g},{:g}]{}", text.empty() ? "" : " ", unknown.name, unknown.low, unknown.high,
                        unknown.unit);
  return text;
}

Results checked(const std::string& cards) { return try_deck("R9 a 0 1\n" + cards, {.only_checks = true}); }

}  // namespace

TEST_CASE(".tol gives elements ranges in their own units") {
  CHECK(ranges("R1 a 0 1k\nR2 a b 2\nC1 a 0 2\nL1 b 0 3\n.tol R*=5% C1=+-1 L1=[2,5]") ==
        "r1=[950,1050]ohm r2=[1.9,2.1]ohm c1=[1,3]F l1=[2,5]H");
  CHECK(ranges("R1 a 0 1\nE1 b 0 a 0 10\nE2 c 0 a 0 10 MAX=1\n.tol E*=10%") == "e1=[9,11] e2=[0.9,1.1]");
}

TEST_CASE("The dialects' own tolerances become unknowns") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"R1 a 0 100 tol=5\nC1 a 0 2 tol=10% IC=1", "r1=[95,105]ohm c1=[1.8,2.2]F"},
      {"R1 a 0 PWL(0 0 1 1 2 5) tol=5", "r1=[0.95,1.05]"},
      {"R1 a 0 {mc(100, 0.1) + flat(2)}", "r1=[90,110]ohm r1#2=[-2,2]"},
      {"R1 a 0 {unif(10, 0.1)}\nR2 a 0 {aunif(10, 2)}\nR3 a 0 {limit(10, 3)}",
       "r1=[9,11]ohm r2=[8,12]ohm r3=[7,13]ohm"},
      {"R1 a 0 {gauss(10, 0.1, 3)}\nR2 a 0 {agauss(10, 1, 1)}\nR3 a 0 {5*(1 + gauss(0.01))}",
       "r1=[9,11]ohm r2=[7,13]ohm r3=[-0.03,0.03]"},
      {".param p={mc(10, 0.1)}\nR1 a 0 {p}\nR2 a 0 {p}", "p=[9,11]"},
      {".param p={aunif(10, 1)}\nR1 a 0 {p}\nR2 a 0 {p*p}", "r1.p=[9,11] r2.p=[9,11] r2.p#2=[9,11]"},
      {".param p={aunif(10, 1)} q={p}\nR1 a 0 {q}\nR2 a 0 {q}", "q.p=[9,11]"},
      {".func f(x) {mc(x, 0.5)}\nR1 a 0 {f(2) + f(4)}", "r1=[1,3] r1#2=[2,6]"},
      {".subckt s a\nR1 a 0 2 tol=50\n.ends\nX1 a s\nX2 a s", "x1.r1=[1,3]ohm x2.r1=[1,3]ohm"},
      {".model m RES(R=1 DEV=5% LOT 0.1)\nR1 a 0 m 1k\nR2 a 0 m 2k", "r1=[0.95,1.05] m=[0.9,1.1] r2=[0.95,1.05]"},
      {".model m D(Ron=1 Vfwd=0.5 DEV/GAUSS 0.1)\nD1 a 0 m", "d1=[0.2,0.8]"},
      {".model m D(Ron=1 Vfwd=0.5 DEV 0.1)\nD1 a 0 m\n.tol D1=10%", "d1=[0.45,0.55]"},
      {"R1 a 0 100 tol=5\nR2 a 0 {mc(10, 0.5)}\n.tol R1=1% R2=1%", "r1=[99,101]ohm r2=[9.9,10.1]ohm"},
      {"R1 a 0 100 tol=0.5\nR2 a 0 {mc(10, 0.5)}\n.tol R*=1%", "r1=[99,101]ohm r2=[5,15]ohm"},
      {".param p={aunif(10, 1)}\nR1 a 0 {p}\nR2 a 0 {p}\n.tol p=1%", "p=[9.9,10.1]"},
  };
  for (const auto& [cards, expected] : cases) {
    CHECK(ranges(cards) == expected);
    CHECK_FALSE(omits_any(cards));
  }
  CHECK_THAT(warnings_of(checked("R1 a 0 {agauss(10, 1, 1)}")), has("three sigma"));
  CHECK(dc("I1 0 out {mc(2, 0.5)}\nR1 out 0 3 tol=10") == near(6));
  CHECK(high(robust("I1 0 a {mc(2, 0.5) + flat(1)}\nC1 a 0 1\n.robust 1 1"), "v(a)") == near(4));
}

TEST_CASE("A dialect's tolerance where none can be is not applied, with a warning") {
  for (const char* cards : {"V1 a 0 PULSE(0 1 {mc(1, 0.1)})", "D1 a 0 m\n.model m D(TNOM=27 DEV=5%)"}) {
    CHECK(omits_any(cards));
    CHECK(ranges(cards).empty());
    CHECK_THAT(warnings_of(checked(cards)), has("is not applied"));
  }
}

TEST_CASE("A tolerance that cannot be modelled is refused") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {".tol R9=100%", "takes r9 from 1 to 0 or beyond"},
      {"C1 a 0 1\n.tol C1=[-2,-1]", "to 0 or beyond"},
      {"C1 a 0 0\n.tol C1=[1,2]", "to 0 or beyond"},
      {".param p=1 q=2\nL1 a 0 {q - p}\n.tol p=50% q=30%", "can take the inductance of l1 to 0"},
      {".param p=1\nV1 a 0 PULSE(0 1 {1/p})\n.tol p=5%", "cannot model the tolerance of p"},
      {".param p=1\nV1 a 0 PULSE(0 1 0 0.1 0.1 {p} 1.22)\n.tol p=5%",
       "can take the pause between the pulses of v1 to 0"},
      {".param p=1\nC1 a 0 1 IC={p}\n.tol p=5%", "one can be in"},
      {"D1 a 0 m\n.model m D(Ron=1)\n.tol D1=5%", "d1 has no one value"},
      {"B1 a 0 I=abs(v(a))\n.tol B1=+-1", "give a percentage"},
      {".param r9=2\n.tol r9=5% R*=5%", "both the parameter and the element"},
  };
  for (const auto& [cards, cause] : cases) CHECK_THAT(errors_of(checked(cards)), has(cause));
}

TEST_CASE("Set analyses take a kind of time and an accuracy") {
  const auto card = [](const std::string& text) {
    return std::get<netlist::SampledCard>(read("R1 a 0 1\n" + text).analyses.at(0).card);
  };
  CHECK(card(".robust 1 2 time=dense").time == netlist::SampledCard::Time::dense);
  CHECK(card(".robust 1 2 accuracy=2%").accuracy == 0.02);
  CHECK(card(".attract 1 2 accuracy=0.5").accuracy == 0.5);
  CHECK(card(".robust 1 2 method=exact").names_method);
  CHECK_THAT(errors_of(checked(".robust 1 2 accuracy=2")), has("at most 100%"));
  CHECK_THAT(errors_of(checked(".robust 1 2 time=dense method=boxes")), has("is for time=sampled"));
}

TEST_CASE("An assertion may be on measurements") {
  const std::string measure = "\n.meas tran ripple pp v(a)";
  const Deck deck = read("R1 a 0 1\n.assert one ripple <= 20m\n.assert two never ripple > 1" + measure);
  CHECK((deck.assertions.at(0).is_on_measures && deck.assertions.at(1).is_on_measures));
  CHECK(deck.assertions[0].quantifier == netlist::Specification::Quantifier::always);
  CHECK(deck.assertions[0].truth.find_signal("#") == "#ripple");
  CHECK(deck.watched.empty());
  CHECK_THAT(errors_of(checked(".assert one ripple <= v(a)" + measure)), has("cannot also be on v(a)"));
  CHECK_THAT(errors_of(checked(".assert one ripple <= 1 from=1" + measure)), has("has no window"));
  CHECK_THAT(errors_of(checked(".assert one v(a) <= 1" + measure)), has("expected always"));
}

}  // namespace setspice::test
