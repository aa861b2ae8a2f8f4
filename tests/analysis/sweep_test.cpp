// .dc and .ac at nominal values, against ngspice and closed forms.

#include <numbers>

#include "report/exports.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

SweepResult sweep(const std::string& cards) { return first<SweepResult>(run(cards)); }

const pwa::Vector& values_of(const SweepResult& result, const std::string& signal) {
  return result.values.at(index_of(result.signals, signal));
}

double measured(const SweepResult& result, const std::string& name) {
  const auto found = std::ranges::find(result.measures, name, &decltype(result.measures)::value_type::first);
  REQUIRE(found != result.measures.end());
  return found->second.value_or(NAN);
}

const std::string low_pass = "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n";
const double corner = 1e3 / (2 * std::numbers::pi);

}  // namespace

TEST_CASE(".dc agrees with ngspice on sources, resistors, temperature and nested sweeps") {
  const std::string circuit =
      "V1 in 0 SIN(5 1 1k)\nI1 0 out 1m\nR1 in out 1k tc1=2m\nD1 out 0 d\n.model d D(IS=1n N=1.5 RS=2 BV=4)\n";
  for (const char* card : {".dc V1 -8 5 0.5", ".dc I1 5m -5m -1m", ".dc R1 500 2k 250", ".dc temp -40 125 15",
                           ".dc V1 0 2 0.5 I1 0 2m 1m", ".dc V1 0 1 0.3"}) {
    INFO(card);
    const SweepResult ours = sweep(circuit + card);
    const Vectors theirs = ngspice("A sweep\n" + circuit + card + "\n.options reltol=1e-7\n.end\n");
    REQUIRE(ours.axis.points.size() == theirs.at("v(out)").size());
    for (std::size_t k = 0; k < ours.axis.points.size(); ++k)
      CHECK(values_of(ours, "v(out)")[k] == near(theirs.at("v(out)")[k], 2e-4));
  }
}

TEST_CASE(".dc sweeps a parameter, in the circuit and in what is printed") {
  const SweepResult result =
      sweep(".param r=1k\nV1 in 0 6\nR1 in out {r}\nR2 out 0 2k\n.print dc v(out) {v(out)*r}\n.dc param r list 1k 4k");
  CHECK(values_of(result, "v(out)").at(0) == near(4));
  CHECK(values_of(result, "v(out)").at(1) == near(2));
  CHECK(result.values[1].at(0) == near(4000, 1e-6));
  CHECK(result.values[1].at(1) == near(8000, 1e-6));
}

TEST_CASE(".dc follows its branch, so a trigger shows hysteresis") {
  const std::string trigger =
      "V1 in 0 0\nR1 in p 10k\nR2 out p 50k\nB1 out 0 V=min(max(1e6*v(p),-5),5)\n.meas dc th WHEN v(out)=0\n";
  CHECK(measured(sweep(trigger + ".dc V1 -2 2 0.3"), "th") == near(1, 1e-4));
  CHECK(measured(sweep(trigger + ".dc V1 2 -2 -0.3"), "th") == near(-1, 1e-4));
}

TEST_CASE(".ac has the frequencies and the phasors of ngspice, around the operating point") {
  const std::string circuit =
      "V1 in 0 DC 3 AC 2 30\nR1 in a 1k\nD1 a 0 d\n.model d D\nL1 a out 1m\nL2 b 0 4m\nK1 L1 L2 0.9\nR2 b 0 50\nC1 out "
      "0 100n\nC2 in out 1n\nI1 0 out AC 1m\n";
  for (const char* card : {".ac dec 7 3 250k", ".ac oct 3 100 50k", ".ac lin 5 1k 20k"}) {
    INFO(card);
    const SweepResult ours = sweep(circuit + card + "\n.print ac vr(out) vi(out) ir(v1)");
    const Vectors theirs = ngspice("A sweep\n" + circuit + card + "\n.options reltol=1e-8\n.end\n");
    const Vectors written = read_rawfile(report::to_rawfile(ours, "A sweep"));
    for (const char* name : {"frequency", "v(out)", "imag v(out)", "i(v1)"}) {
      REQUIRE(written.at(name).size() == theirs.at(name).size());
      for (std::size_t k = 0; k < theirs.at(name).size(); ++k)
        CHECK(written.at(name)[k] == Approx(theirs.at(name)[k]).epsilon(1e-4).margin(1e-9));
    }
    CHECK(values_of(ours, "vi(out)") == written.at("imag v(out)"));
  }
}

TEST_CASE("The parts of a phasor have their closed forms, and measurements are exact between the points") {
  const SweepResult result = sweep(low_pass + R"(.ac dec 3 1 100k
.meas ac fc WHEN vp(out)=-45
.meas ac gain FIND vdb(out) AT=fc
.meas ac size FIND v(out) AT=fc
.meas ac across FIND ph(v(in,out)/v(out)) AT=50
.meas ac current FIND im(v1) WHEN vr(out)=0.5
.meas ac top MAX vdb(out)
.meas ac half WHEN vdb(out)=top-6 fall=1
.meas ac slope DERIV vi(out) AT=fc)");
  CHECK(measured(result, "fc") == near(corner, 1e-6));
  CHECK(measured(result, "gain") == near(-10 * std::log10(2), 1e-8));
  CHECK(measured(result, "size") == near(std::sqrt(0.5), 1e-8));
  CHECK(measured(result, "across") == near(90, 1e-8));
  CHECK(measured(result, "current") == near(std::sqrt(0.5) / 1e3, 1e-10));
  CHECK(measured(result, "half") == near(corner * std::sqrt(std::pow(10, 0.6) - 1), 0.02));
  CHECK(measured(result, "slope") == near(0, 1e-9));
}

TEST_CASE("Three equal poles with the gain 4 have 6.02 dB and 27.1 degrees of margin, and an unwrapped phase") {
  const SweepResult result = sweep(low_pass + R"(E2 b 0 out 0 4
R2 b c 1k
C2 c 0 1u
E3 d 0 c 0 1
R3 d e 1k
C3 e 0 1u
.control
ac dec 2 1 1meg
meas ac gm GAIN_MARGIN v(e)
meas ac pm PHASE_MARGIN v(e)/v(in)
.endc)");
  CHECK(measured(result, "gm") == near(20 * std::log10(2), 1e-7));
  CHECK(measured(result, "pm") ==
        near(180 - 3 * std::atan(std::sqrt(std::cbrt(16) - 1)) * 180 / std::numbers::pi, 1e-7));
  CHECK(values_of(result, "vp(e)").back() == near(-270, 0.1));
}

TEST_CASE("A linear circuit needs no operating point for .ac") {
  CHECK(values_of(sweep("V1 in 0 AC 1\nC1 in out 1n\nC2 out 0 3n\nL1 in 0 1m\n.ac lin 1 1k 1k\n.print ac vm(out)"),
                  "vm(out)")[0] == near(0.25));
}

TEST_CASE("A faulty sweep is an error with its cause, or beside another analysis, a warning") {
  const std::vector<std::pair<std::string, std::string>> faults{
      {".dc 0 5 1", "expected the source"},   {".dc V9 0 5 1", "there is no element v9"},
      {".dc C1 1u 2u 1u", "cannot be swept"}, {".dc V1 0 5 0", "no sweep"},
      {".dc R1 -1 1 1", "do not reach 0"},    {".ac dec 10 1k 10", "upside down"},
      {".ac dec 10 0 10", "above 0"},         {"*@ V1 in 0 1\n.ac dec 1 1 10", "no source has an AC value"}};
  for (const auto& [card, message] : faults) {
    INFO(card);
    CHECK_THAT(errors_of(try_deck(low_pass + card)), has(message));
    const Results beside = run(low_pass + card + "\n.op");
    CHECK_THAT(warnings_of(beside), has(message));
    CHECK(beside.status() == Status::success);
  }
  CHECK_THAT(errors_of(try_deck(low_pass + ".op\n.ac dec 10 1k 10\n.robust")), has("upside down"));
  CHECK_THAT(warnings_of(run(low_pass + "R2 z 0 1\n.ac dec 1 1 10\n.print ac vdb(z)")), has("the response is zero"));
}

TEST_CASE("Sweeps stand after the other analyses, at each point of a .step") {
  const Results results = run(low_pass + ".ac lin 1 1k 1k\n.op\n.step param x list 1 2");
  REQUIRE(results.analyses.size() == 4);
  CHECK(std::holds_alternative<OpResult>(results.analyses[2].result));
  CHECK(std::holds_alternative<SweepResult>(results.analyses[3].result));
}

TEST_CASE("A loop gain with the wrong sign is pointed out") {
  const std::string loop =
      "V1 in 0 AC 1\nE1 a 0 in 0 100\nR1 a out 1k\nC1 out 0 1u\n.ac dec 20 1 1meg\n.meas ac pm PHASE_MARGIN ";
  CHECK(warnings_of(run(loop + "v(out)/v(in)")).empty());
  CHECK_THAT(warnings_of(try_deck(loop + "-v(out)/v(in)")), has("off by 180 degrees"));
}

}  // namespace setspice::test
