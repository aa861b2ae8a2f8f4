#include <algorithm>

#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

/// What ngspice makes of the one witness, from a time on.
pwa::Interval replayed(const std::string& cards, const std::string& signal, double from = 0) {
  const Results results = run(cards);
  REQUIRE(results.status() == Status::violated);
  REQUIRE(results.witnesses.size() == 1);
  const Vectors vectors = ngspice(report::to_netlist(results.witnesses[0], "A test"));
  pwa::Interval range = pwa::Interval::none();
  for (std::size_t k = 0; k < vectors.at("time").size(); ++k) {
    if (vectors.at("time")[k] >= from) range.include(vectors.at(signal)[k]);
  }
  return range;
}

}  // namespace

TEST_CASE("A witness keeps its junctions' laws in ngspice") {
  CHECK(replayed("V1 in 0 -10\nD1 in out d\n.model d D\nC1 out 0 1p\n.options gmin=1e-9\n.assert a always v(out) >= "
                 "-1\n.robust 0.1m 1m",
                 "v(out)")
            .low == near(-6.32, 0.01));
  for (const char* model :
       {"IS=1e-22 N=1.5 EG=2.1", "IKF=1m ISR=1n NR=2", "BV=2.4 IBV=5m N=10 IS=1n", "BV=3 NBV=3 IKR=1m"}) {
    for (const char* rest : {"D1 out 0 d\n", "D1 0 out d\n", "D1 out 0 d\n.probe64\n"}) {
      const std::string circuit =
          std::string("V1 in 0 5\nR1 in out 300\nC1 out 0 100n\n.temp -40\n.model d D(") + model + ")\n" + rest;
      INFO(circuit);
      CHECK(replayed(circuit + ".init op\n.assert a always v(out) <= 0.1 from=0.5m\n.robust 0.1m 1m accuracy=100%",
                     "v(out)", 4e-4)
                .high == near(dc(circuit), 1e-3));
    }
  }
}

TEST_CASE("A witness prints the measurement that it breaks") {
  const Results results =
      run("V1 in 0 1\nR1 in out 1k\nC1 out 0 1u\n.tol C1=10%\n.meas tran half WHEN v(out)=0.5\n.assert soon half <= "
          "0.7m\n.robust auto 2m");
  REQUIRE(results.witnesses.size() == 1);
  const Scratch folder;
  folder.write("witness.cir", report::to_netlist(results.witnesses[0], "A test"));
  const std::string printed = shell("ngspice -b witness.cir | sed -n 's/^m_half *= *//p'", folder.path()).out;
  CHECK(std::stod(printed) == near(1.1e-3 * std::log(2), 1e-6));
}

TEST_CASE("A witness runs whatever its nodes are called") {
  CHECK(replayed("V1 ac 0 2\nV2 all ac PULSE(0 1 0 1u 1u 1)\nR1 all time 1k\nR2 time out 1\nC1 out 0 100n\n.assert a "
                 "always v(out) <= 2.5\n.robust 10u 1m",
                 "v(out)")
            .high > 2.99);
}

TEST_CASE("A witness shows a peak that is far shorter than its steps") {
  const std::string kick =
      "V1 in 0 12\nVG g 0 PULSE(1 0 5m 1u)\nL1 in a 10m\nR1 a d 100\nS1 d 0 g 0 s\n.model s SW(VT=0.5 RON=1 "
      "ROFF=1meg)\n";
  CHECK(replayed(kick + ".assert a always v(d) <= 1e5\n.robust 0.1m 10m", "v(d)").high == near(12e6 / 101, 2e3));
}

TEST_CASE("A witness gets over the jumps of a trigger and of a comparator that chatters") {
  const std::string load =
      "R1 o p 9k\nR2 p 0 1k\nR3 o a 1k\nC1 a 0 100n\nV1 in 0 SIN(0 1 1k)\n.init op\n.assert a always v(a) <= 4.5 "
      "from=0.5m\n.robust 10u 2m\n";
  for (const char* law : {"max(-5,min(5,1e4*(v(p)-v(in))))", "v(p)>v(in) ? 5 : -5"})
    CHECK(replayed(load + "B1 o 0 V=" + law, "v(a)", 5e-4).high > 4.5);
  CHECK(replayed("V1 in 0 2.5\nB1 out 0 V=v(in)>v(a) ? 5 : 0\nR1 out a 1k\nC1 a 0 1u\n.assert a always v(out) <= 4 "
                 "from=1m\n.robust 0.1m 2m",
                 "v(out)", 1e-3)
            .high > 4);
}

TEST_CASE("A witness gets over an impulse") {
  CHECK(replayed("V1 in 0 PULSE(0 5 0.5m 0 0 1 2)\nC1 in f 1u\nC2 f 0 1u\nR1 f 0 1k\n.assert a always v(f) <= 2\n"
                 ".robust 10u 1m",
                 "v(f)")
            .high == near(2.5, 0.01));
  CHECK(replayed("V1 in 0 10\nVG g 0 PULSE(0 1 0.1m 1u)\nS1 in out g 0 s\n.model s SW(VT=0.5 RON=0 ROFF=1g)\n"
                 "C1 out 0 1u\nR1 out 0 1k\n.init op\n.assert a always v(out) <= 9\n.robust 10u 1m",
                 "v(out)")
            .high == near(10, 0.1));
}

TEST_CASE("A witness does not outlive its violation, and the report shows added cards", "[program]") {
  const Scratch folder;
  folder.write("a.cir", "RC\nV1 in 0 1\nR1 in a 1\nC1 a 0 1\n.tran 1 5 uic\n.robust 1 5\n");
  CHECK(shell("setspice a.cir --card '.assert top always v(a) <= 0.5'; cp a.out/witness-top.cir a.out/witness-mine.cir",
              folder.path())
            .status == 0);
  CHECK(shell("setspice a.cir --card '.assert top always v(a) <= 2'", folder.path()).status == 0);
  CHECK_FALSE(exists(folder.path() / "a.out/witness-top.cir"));
  CHECK(exists(folder.path() / "a.out/witness-mine.cir"));
  CHECK_THAT(read_file(folder.path() / "a.out/report.html"), has("<li>.assert top always v(a) &#60;= 2</li>"));
  CHECK_THAT(read_file(folder.path() / "a.out/tran.raw"), has("\nCommand: * setspice, in the format of ngspice\n"));
  CHECK(shell("printf 'Load\\n.control\\nload a.out/tran.raw\\nprint v(a)[5]\\nquit\\n.endc\\n' > load.cir; ngspice -b "
              "load.cir | grep -q '9.93'",
              folder.path())
            .status == 0);
}

}  // namespace setspice::test
