#include <numbers>

#include "support/decks.hpp"

namespace setspice::test {
namespace {

using Cases = std::vector<std::pair<std::string, double>>;

/// v(out) of each, with 3 V at the node `in` and 1 kohm from `out` to the ground.
void check_all(const Cases& cases, double margin = 1e-9) {
  for (const auto& [cards, value] : cases) {
    INFO(cards);
    CHECK(dc("V1 in 0 3\nRL out 0 1k\n" + cards) == near(value, margin));
  }
}

double waveform(const std::string& source, double time, netlist::Dialect dialect = netlist::Dialect::ngspice) {
  return at(first<TranResult>(run("V1 out 0 " + source + "\n.tran 0.125 10", {.dialect = dialect})), "v(out)", time);
}

}  // namespace

TEST_CASE("Linear sources have SPICE's signs") {
  check_all({
      {"I1 out 0 1m", -1},
      {"E1 out 0 in 0 -2", -6},
      {"E1 (out 0) (in 0) 2", 6},
      {"G1 out 0 in 0 1m", -3},
      {"R1 in 0 1k\nF1 out 0 V1 2", 6},
      {"R1 in 0 1k\nH1 out 0 V1 500", -1.5},
      {"R1 in 0 1k\nB1 out 0 V=1k*i(R1)", 3},
      {"R1 in out 2k m=2", 1.5},
      {"R1 in out rm 500\n.model rm RES(R=2)", 1.5},
      {"R1 in out R=1k tc1=0.01\n.temp 127", 1},
      {"R1 in out 0", 3},
      {"V2 out 0 2 Rser=1k", 1},
  });
}

TEST_CASE("Every spelling of a table or polynomial is read") {
  check_all({
      {"E1 out 0 TABLE {V(in)} = (-1,-2) (0,0) (1,1)", 1},
      {"E1 out 0 TABLE { V(in, 0) } ( (0 0) (4 2) )", 1.5},
      {"E1 out 0 in 0 table=(0,0, 4,2)", 1.5},
      {"G1 0 out in 0 table (0 0 4 2m)", 1.5},
      {"G1 0 out PWL(1) in 0 DELTA=0 4,2m 0,0", 1.5},
      {"G1 in out VCR PWL(1) in 0 0,5k 2,2k", 1},
      {"I1 in out tbl=(0,0, 3,3m)", 1.5},
      {"E1 out 0 VCVS in 0 4 MAX=5 MIN=-5", 5},
      {"E1 out 0 VALUE={v(in)/2}", 1.5},
      {"G1 0 out CUR='v(in)/2k'", 1.5},
      {"E1 out 0 POLY(1) in 0 1 2 3", 34},
      {"V2 b 0 2\nE1 out 0 POLY(2) (in,0) (b,0) 0 1 10 0 100 1000", 4623},
      {"R1 in out PWL(0 0 1 1m 2 4m)", 1.75},
      {"!R1 in out m IC=1\n.model m VPWLR NSEG=2 X0=0 Y0=0 X1=1 Y1=1m X2=2 Y2=4m", 1.75},
  });
}

TEST_CASE("XSPICE blocks are read") {
  check_all({
      {"A1 in out m\n.model m gain(gain=2 in_offset=1 out_offset=-1)", 7},
      {"A1 [in in] out m\n.model m summer(in_gain=[1 2] in_offset=[0 -1])", 7},
      {"A1 %vd(0 in) %i(out) m\n.model m gain(gain=1m)", 3},
      {"A1 in out m\n.model m limit(gain=5 out_lower_limit=-1 out_upper_limit=2)", 2},
      {"A1 in out m\n.model m pwl(x_array=[0 1] y_array=[0 2])", 6},
      {"A1 in out m\n.model m pwl(x_array=[0 1] y_array=[0 2] limit=true)", 2},
      {"A1 [in in] out m\n.model m mult", 9},
      {"A1 in out m\n.model m sidiode(ron=1k roff=1e15 vfwd=1)", 1},
  });
}

TEST_CASE("Switches are hard, hysteretic or smooth, as their models say") {
  const std::string s = "S1 in out in 0 m\n.model m ";
  check_all(
      {
          {s + "SW(VT=2 RON=1k)", 1.5},
          {s + "SW(VT=4 RON=1k ROFF=2k)", 1},
          {s + "SW(VT=1 VH=1 RON=1k)", 1.5},
          {s + "VSWITCH(VON=4 VOFF=2 RON=100 ROFF=10k)", 1.5},
          {s + "SW(VT=3 VH=-1 RON=100 ROFF=10k)", 1.5},
          {s + "VCSW(TH=2 HYSTWD=0 RON=1k ROFF=2k LOGIC=NEG)", 1},
          {"R1 in 0 1k\nW1 in out V1 m\n.model m CSW(IT=-1 RON=1k)", 1.5},
          {"S1 in out m CONTROL={v(in) > 2}\n.model m SWITCH(ON=1 OFF=0 RON=1k)", 1.5},
      },
      1e-8);
}

TEST_CASE("Diodes are ideal, junctions or Zeners, as their models say") {
  check_all({{"D1 in out m\n.model m D(Ron=1k Vfwd=1)", 1},
             {"D1 out in m\n.model m D(Ron=1k Vrev=2)", 0.5},
             {"D1 in out m\n.model m D(Ron=0 Vfwd=0.5)", 2.5}},
            1e-8);
  const double thermal = 0.025864925786;
  CHECK(dc("I1 0 out 1m\nD1 out 0 m\n.model m D(IS=1n N=2 RS=10)") == near(2 * thermal * std::log1p(1e6) + 0.01, 1e-9));
  CHECK(dc("I1 0 out 5m\nD1 0 out m\n.model m D(BV=5.1 IBV=5m)") == near(5.1, 1e-8));
}

TEST_CASE("A comment makes a MOSFET a switch with a body diode") {
  const std::string n_type = "M1 in g out out fet\n.model fet VDMOS(Vto=2)\n*@ .model fet SW(VT=4 RON=1k ROFF=1e12)\n";
  const std::string p_type = "M1 out g in in fet\n.model fet VDMOS(pchan)\n*@ .model fet SW(VT=2 RON=1k ROFF=1e12)\n";
  check_all(
      {{n_type + "VG g out 5", 1.5}, {n_type + "VG g out 3", 0}, {p_type + "VG g 0 0", 1.5}, {p_type + "VG g 0 3", 0}},
      1e-8);
  CHECK(dc("V1 in 0 -3\nRL out 0 1k\nVG g out 0\n" + n_type) == near(-1.15, 1e-8));
}

TEST_CASE("Waveforms have their values") {
  CHECK(waveform("PULSE(1 3 1 1 2 1 5)", 1.5) == near(2));
  CHECK(waveform("PULSE(1 3 1 1 2 1 5)", 8.5) == near(2.5));
  CHECK(waveform("PULSE(1 3 1 1 2 1 5 1)", 8.5) == near(1));
  CHECK(waveform("PULSE(0 1 1 0 0 1 4)", 1.0625) == near(0.5));
  CHECK(waveform("PULSE(0 1 1 0 0 1 4)", 1.0625, netlist::Dialect::xyce) == near(1));
  CHECK(waveform("SIN(1 2 0.25 2 0.1 90)", 1) == near(3));
  CHECK(waveform("SIN(1 2 0.25 2 0.1 90)", 4) == near(1 - 2 * std::exp(-0.2)));
  CHECK(waveform("SINE(0 1 0.25 0 0 0 1)", 5) == near(0));
  CHECK(waveform("EXP(0 1 1 2 5 1)", 6) == near(std::exp(-1) - std::exp(-2.5)));
  CHECK(waveform("PWL(1 0 2 4) r=1", 4.25) == near(1));
  CHECK(waveform("PWL(1 0 +2 4)", 2, netlist::Dialect::ltspice) == near(2));
  CHECK(waveform("PWL REPEAT FOREVER (0 0 1 2 2 0) ENDREPEAT", 8.5) == near(1));
  CHECK(waveform("{sin(2*time)}", 3) == near(std::sin(6)));
  CHECK(dc("V1 out 0 DC 5 AC 1 0 SIN(1 1 1)") == 5);
}

TEST_CASE("A subcircuit's parameter comes from its instance, else its default, else its caller") {
  const std::string gain = ".param g=2 h=7\n.subckt amp a b params: g=3 k={g+1}\nE1 b 0 a 0 {g*k + h}\n.ends\n";
  check_all({{gain + "X1 in out amp", 57},
             {gain + "X1 in out amp g={g*2}", 81},
             {gain + "X1 in out amp h=0", 36},
             {gain + "X1 in out amp g=5 k={g}", 96}});
  check_all({
      {".subckt inner a b\nR1 a m 500\nR2 m b 500\n.ends\n.subckt outer a b\nX1 a b inner\n.ends\nX1 in out outer",
       1.5},
      {".subckt r a b\nR1 a b 2k\n.ends\nX1 in out r m=2", 1.5},
      {".global in\n.subckt r b\nR1 in b 1k\n.ends\nX1 out r", 1.5},
      {".param a=2\n.if (a == 1)\nR1 in out 1\n.elseif (a == 2)\nR1 in out 2k\n.else\nR1 in out 3\n.endif", 1},
      {"R1 in out 1\n*@ R1 in out 2k", 1},
  });
  CHECK(dc(".option post\n.param g=2\n.subckt s b g=3\nV1 b 0 g\n.ends\nX1 out s") == 2);
}

TEST_CASE("A sweep runs every analysis at every combination") {
  const Results results = run("V1 out 0 {a + b}\n.step param a list 1 2\n.step dec param b 10 1k 1\n.op");
  std::vector<double> values;
  for (const AnalysisResult& analysis : results.analyses)
    values.push_back(value_of(std::get<OpResult>(analysis.result).solutions[0].values, "v(out)"));
  CHECK(values == std::vector<double>{11, 12, 101, 102, 1001, 1002});
  CHECK(results.analyses[3].sweep == NamedValues{{"a", 2}, {"b", 100}});
}

TEST_CASE("An LTspice inductor has a milliohm, and the user is told") {
  const std::string cards = "I1 0 out 1\nL1 out 0 1m\n.backanno";
  CHECK(dc(cards) == near(1e-3));
  CHECK_THAT(warnings_of(run(cards)), has("l1: a series resistance of 1 mohm"));
  CHECK(dc("I1 0 out 1\nL1 out 0 1m") == 0);
}

}  // namespace setspice::test
