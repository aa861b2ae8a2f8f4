#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {

TEST_CASE("What netlisters write is read") {
  CHECK(dc("V1 a 0 4\nR1 a out 1k\nR2 out 0 3k\n.ALIASES\nV_V1 V1(+=a -=0 )\n_ _(out=out)\n.ENDALIASES") == near(3));
  CHECK(dc("V1 a 0 4\nARV1 a out 0 pot\n.model pot potentiometer(r=10k position=0.25)") == near(3));
  CHECK(dc("V1 a 0 4\nA1 a out 0 pot\n.model pot potentiometer(position=0.25 log=true log_multiplier=2)") ==
        near(4 - 4 / std::sqrt(10)));
  CHECK(dc("V1 a 0 5\nD1 a out d\nR1 out 0 9\n.model d D {Ron=1 Roff=1T Vfwd=0.5}") == near(4.05));
  CHECK(dc("V1 a 0 5\nD1 a out d\nR1 out 0 9\n.model d D(Ron=1\n+ Vfwd=0.5\n)") == near(4.05));
  CHECK(dc(".param w=opt1(2,1,3)\nV1 out 0 {w}") == near(2));

  const Scratch folder;
  folder.write("parts.lib", "R9 out 0 1k\n");
  const std::string cards = "V1 a 0 2\nR1 a out 1k\n.lib parts.lib\n.op\n.backanno";
  CHECK(value_of(first<OpResult>(run(cards, {folder.path() / "deck.cir"})).solutions.at(0).values, "v(out)") ==
        near(2));
}

TEST_CASE("A schematic is answered with the way to its netlist") {
  for (const auto& [text, way] : std::vector<std::pair<std::string, std::string>>{
           {"Version 4\r\nSHEET 1 880 680\r\nWIRE 96 64 16 64\r\n", "SPICE Netlist"},
           {"(kicad_sch (version 20230121)\n", "Export"}}) {
    const Results results = run_deck({"board", text});
    CHECK(results.diagnostics.size() == 1);
    CHECK_THAT(errors_of(results), has("schematic") && has(way));
  }
}

TEST_CASE("A card that only plots or measures stops no deck, unless an assertion needs it") {
  const std::string circuit = "V1 a 0 4\nR1 a out 1k\nX1 out s\n.subckt s p\nR1 p 0 3k\n.ends\n.tran 1u 10u\n";
  const Results results = run(
      circuit +
      ".probe V(R1) I(X1) v(nowhere) y=f(2) v(out)\n.meas bad MAX v(nowhere)\n.meas top MAX v(out) GOAL<4 WEIGHT=2");
  CHECK(first<TranResult>(results).signals == std::vector<std::string>{"v(r1)", "v(out)"});
  CHECK(at(first<TranResult>(results), "v(r1)", 1e-5) == near(1));
  CHECK(measured(first<TranResult>(results), "top") == near(3));
  CHECK_THAT(warnings_of(results),
             has("i(x1) is not reported") && has("this measurement is skipped: there is no node nowhere"));
  CHECK_THAT(errors_of(try_deck(circuit + ".meas bad MAX v(nowhere)\n.assert a bad < 1\n.robust 1u 10u")),
             has("there is no node nowhere"));
}

TEST_CASE("A measurement may use an earlier one") {
  const TranResult result = tran(
      "V1 a 0 SIN(1 2 1k)\n.tran 10u 10m\n.meas mean AVG v(a)\n.meas rest RMS v(a)-mean\n.meas back WHEN v(a)=mean+1 "
      "RISE=1");
  CHECK(measured(result, "rest") == near(std::sqrt(2), 1e-6));
  CHECK(measured(result, "back") == near(1e-3 / 12));
}

TEST_CASE("Waveforms are read as spreadsheets and oscilloscopes save them") {
  for (const char* text : {"0 0\n1m 1.5\n2m 2.25\n", "0,0\n0.001,1.5\n0.002,2.25\n",
                           "Time (s);\"CH1 (V)\"\r\n0;0\r\n0,001;1,5\r\n;\r\n0,002;2,25\r\n",
                           "0\t0\n0,001\t1,5\n0,002\t2,25\n", "\"0\",\"0\"\n\"0,001\",\"1,5\"\n\"0,002\",\"2,25\"\n",
                           "Time,Channel A,Channel B\n(ms),(mV),(V)\n\n0,0,7\n1,1500,7\n2,2250,7\n",
                           "Time [us]\tU [V]\n0\t0\n1000\t1.5\n2000\t2.25\n",
                           "X,CH1,Start,Increment,\nSequence,Volt,0,1e-3\n0,0,\n1,1.5,\n2,2.25,\n",
                           "Record Length,3,,0,0,\nSample Interval,1e-3,,1e-3,1.5,\n,,,2e-3,2.25,\n"}) {
    INFO(text);
    const Scratch folder;
    folder.write("wave.csv", text);
    CHECK(at(first<TranResult>(run("V1 a 0 PWL FILE=wave.csv\n.tran 0.1m 2m", {folder.path() / "deck.cir"})), "v(a)",
             1.5e-3) == near(1.875));
  }
  const Scratch folder;
  folder.write("wave.csv", "t;v\n0;0\n1;lost\n2;1\n");
  CHECK_THAT(errors_of(try_deck("V1 a 0 PWL FILE=wave.csv\n.tran 1 2", {folder.path() / "deck.cir"})),
             has("line 3 of"));
}

TEST_CASE("A transient without a print step keeps its peaks") {
  const TranResult result =
      tran("V1 a 0 PULSE(0 1 1m 1n 1n 1 2)\nR1 a b 100\nL1 b out 100u Rser=0\nC1 out 0 100p\n.tran 10m");
  CHECK(std::ranges::max(result.printed.values[index_of(result.signals, "v(out)")]) == near(1.85447, 5e-3));
  CHECK(std::ranges::adjacent_find(result.printed.time, std::greater_equal()) == result.printed.time.end());
}

}  // namespace setspice::test
