#include "report/content/requirements.hpp"

#include <numbers>

#include "report/html/page.hpp"
#include "report/requirement_files.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

using report::Requirement;
using report::requirements_of;

const std::string divider =
    "Vin in 0 10\nRtop in Out 3k\nRbot Out 0 1k\nRbleed in 0 1meg\n.tol Vin=2% Rtop=1% Rbot=5%\n";

double divided(double in, double top, double bottom) { return in * bottom / (top + bottom); }

}  // namespace

TEST_CASE("A requirement's row has the figures of a divider") {
  const std::vector<Requirement> rows =
      requirements_of(run(divider + ".assert op Level always 2.3 <= v(out) <= 2.68\n.robust op accuracy=0.01%"));
  REQUIRE(rows.size() == 1);
  const Requirement& row = rows[0];
  CHECK((row.name == "Level" && row.quantity == "v(Out)" && row.unit == "V" && row.limit_text() == "2.3 V to 2.68 V"));
  CHECK(row.nominal == near(2.5));
  CHECK(row.highest == near(divided(10.2, 2970, 1050), 1e-4));
  CHECK(row.lowest == near(divided(9.8, 3030, 950), 1e-4));
  CHECK(row.margin == near(2.68 - row.highest, 1e-4));
  const std::array losses{divided(10, 3000, 1050) - 2.5, 0.05, divided(10, 2970, 1000) - 2.5};
  REQUIRE(row.contributions.size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK(row.contributions[i].name == std::array{"Rbot", "Vin", "Rtop"}[i]);
    CHECK(row.contributions[i].loss == near(losses[i], 1e-6));
  }
  CHECK(row.contributions[0].setting == "1.05 kohm");
  CHECK(row.rss == near(2.5 + std::hypot(losses[0], losses[1], losses[2]), 1e-6));
}

TEST_CASE("A row names a product with its unit, and a violated one tells what was reached") {
  const std::vector<Requirement> rows =
      requirements_of(run(divider + ".assert op heat v(out)*i(rbot) <= 6.5m\n.robust op accuracy=0.01%"));
  REQUIRE(rows.size() == 1);
  CHECK((rows[0].unit == "W" && rows[0].limit_text() == "<= 6.5 mW"));
  CHECK(rows[0].reached == near(std::pow(divided(10.2, 2970, 1050), 2) / 1050, 1e-6));
  CHECK_THAT(rows[0].remarks().back(), has("simulated gives 6.76 mW"));
}

TEST_CASE("Between two limits, each side of a row has its own bound") {
  const std::vector<Requirement> rows = requirements_of(run(
      "V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.tol C1=5%\n.ac dec 2 1 1meg\n.assert ac band always -40 <= vdb(out) "
      "<= -2 from=150 to=170\n.robust ac"));
  const auto gain = [](double f, double c) {
    return -10 * std::log10(1 + std::pow(2e3 * std::numbers::pi * f * c, 2));
  };
  REQUIRE(rows.size() == 1);
  CHECK(pwa::Interval{-0.05, 0}.contains(rows[0].lowest - gain(170, 1.05e-6)));
  CHECK(pwa::Interval{0, 0.05}.contains(rows[0].highest - gain(150, 0.95e-6)));
  CHECK(rows[0].rss == near(gain(150, 0.95e-6), 0.01));
}

TEST_CASE("The margin of a clipped quantity does not bound the quantity") {
  const auto result = first<WorstCaseResult>(
      run("V1 in 0 AC 10\nR1 in out 1k\nC1 out 0 1u\n.tol C1=5%\n.ac dec 2 1 10\n.print ac vdb(out)\n.assert ac low "
          "min(vdb(out), 5) <= 3\n.robust ac"));
  CHECK(result.answer.signals[index_of(result.signals, "vdb(out)")].bounds.high == near(20, 0.01));
}

TEST_CASE("In time, a row's figures are of its window, and nominal values need not be in the middle") {
  const std::vector<Requirement> rows =
      requirements_of(run("V1 in 0 1\nR1 in out 1k\nC1 out 0 1m\n.tol C1=[-20%,+80%] R1=1%\n.meas tran end FIND v(out) "
                          "AT=2\n.assert early never v(out) > 0.9 to=1\n"
                          ".assert late always v(out) >= 0.6 from=1\n.assert last end <= 1\n.assert either always "
                          "v(out) < 0.5 || v(out) < 2\n.robust auto 3 accuracy=1%"));
  REQUIRE(rows.size() == 4);
  const double fastest = 1 - std::exp(-1 / (0.8 * 0.99));
  CHECK(rows[0].limit_text() == "<= 900 mV");
  CHECK(pwa::Interval{fastest, fastest + 0.02}.contains(rows[0].highest));
  CHECK(rows[0].nominal == near(1 - std::exp(-1), 1e-3));
  CHECK(rows[0].contributions.at(0).loss == near(std::exp(-1) - std::exp(-1 / 0.8), 1e-6));
  CHECK(rows[1].verdict == Verdict::violated);
  CHECK(rows[1].lowest <= 1 - std::exp(-1 / (1.8 * 1.01)));
  CHECK((rows[2].quantity == "end" && rows[2].unit == "V"));
  CHECK(rows[2].nominal == near(1 - std::exp(-2), 1e-6));
  CHECK((rows[3].quantity.empty() && std::isnan(rows[3].highest)));
}

TEST_CASE("A temperature coefficient contributes at the worst temperature") {
  const std::string deck =
      "I1 0 out 1m\nR1 out 0 1k\nC1 out 0 1n\n.tol R1=0.1%+100ppm/K temp=[0,127]\n.assert top always v(out) <= 1.02\n";
  for (const std::string card : {".robust op", ".init op\n.robust auto 1u"}) {
    const Requirement row = requirements_of(run(deck + card)).at(0);
    CHECK(row.contributions.at(0).name == "R1/K");
    CHECK(row.contributions[0].loss == near(0.01, 1e-6));
  }
}

TEST_CASE("A transistor's current keeps its name and its sign") {
  const Requirement row = requirements_of(run("V1 c 0 9\nI1 0 b 10u\nQ1 c b 0 n\n.model n NPN(BF=100)\n.tol "
                                              "I1=10%\n.assert bias always 0.6m <= ic(Q1) <= 1.5m\n.robust op"))
                              .at(0);
  CHECK((row.quantity == "ic(Q1)" && row.limit_text() == "600 uA to 1.5 mA"));
  CHECK(row.nominal == near(1e-3, 1e-8));
  CHECK(row.highest == near(1.1e-3, 5e-6));
}

TEST_CASE("What must eventually be reached is a limit on the peak") {
  const Results results =
      run("V1 in 0 1\nR1 in out 1\nC1 out 0 1\n.tol R1=10%\n.assert rises eventually v(out) >= 0.5\n.meas tran half "
          "WHEN v(out)=0.5\n.tran 0.1 2 uic\n.robust");
  const Requirement row = requirements_of(results).at(0);
  CHECK((row.quantity == "peak of v(out)" && row.limit_text() == ">= 500 mV"));
  CHECK(row.nominal == near(1 - std::exp(-2), 1e-6));
  CHECK(pwa::Interval{0.5, 1 - std::exp(-2 / 1.1)}.contains(row.lowest));
  CHECK_THAT(report::summary_of(results, ""), has("693.147 ms"));
}

TEST_CASE("A limit in dB is refused on a magnitude") {
  const std::string filter =
      "V1 in 0 AC 1\nR1 in out 1\nC1 out 0 1\n.ac dec 5 1 10\n.meas ac size FIND v(out) AT=2\n.meas ac gain FIND "
      "vdb(out) AT=2\n.robust\n";
  CHECK_THAT(errors_of(try_deck(filter + ".assert a size >= -28dB")), has("this limit is in dB"));
  CHECK_THAT(errors_of(try_deck(filter + ".assert a always v(out) >= -3dB")), has("this limit is in dB"));
  CHECK(run(filter + ".assert a gain >= -28dB\n.assert b always db(v(out)/v(in)) <= 0dB").status() == Status::success);
}

TEST_CASE("Charge and stand-ins may be neglected on one card") {
  const Results results =
      run("V1 in 0 1\nR1 in a 1k\nD1 a 0 1N4148\nC1 a 0 1u\n.neglect charge standins\n.assert a always v(a) < "
          "2\n.robust auto 1m");
  CHECK(requirements_of(results).at(0).assumes.size() == 2);
  CHECK(results.status() == Status::success);
}

TEST_CASE("A requirement belongs to the analysis whose measurement it names") {
  const std::vector<Requirement> rows =
      requirements_of(run("V1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 1u\n.tol R1=1%\n.meas pss swing PP v(out)\n"
                          ".assert small swing <= 0.4\n.robust auto 1m\n.robust pss"));
  CHECK((rows.size() == 1 && rows[0].analysis == ".robust pss" && rows[0].verdict == Verdict::holds));
}

TEST_CASE("A measurement of a sweep has its nominal value and its contributions") {
  const std::vector<Requirement> rows =
      requirements_of(run("V1 in 0 AC 1\nR1 in out 1k\nC1 out 0 {1m/6.283185307}\n.ac dec 10 0.01 100\n.meas ac corner "
                          "WHEN vp(out)=-45\n.tol R1=1% C1=10%\n.assert ac wide corner >= 0.8\n.robust"));
  CHECK(rows.at(0).unit == "Hz");
  CHECK(rows[0].nominal == near(1, 1e-6));
  CHECK(rows[0].contributions.at(0).loss == near(1 - 1 / 1.1, 1e-6));
  CHECK(rows[0].contributions.at(1).loss == near(1 - 1 / 1.01, 1e-6));
}

TEST_CASE("The first page names the deck, the parts and the cards in force") {
  const Scratch folder;
  folder.write(
      "d.cir",
      "Divider\n" + divider +
          ".param Limit=3\n.tran 1m 2m\n.noise v(out) Vin dec 1 1 10\n*@ .assert op Level always v(out) <= {Limit}\n");
  const Outcome outcome =
      shell("SOURCE_DATE_EPOCH=86400 setspice d.cir -q --card '.robust op' && sha256sum d.cir", folder.path());
  REQUIRE(outcome.status == 0);
  const std::string page = read_file(folder.path() / "d.out/report.html");
  CHECK_THAT(page, has(outcome.out.substr(0, 64)) && has("1970-01-02") && has("Taken as exact: Rbleed") &&
                       has("<td>Rbot</td><td>1 kohm</td><td>950 ohm</td><td>1.05 kohm</td><td>5%</td>") &&
                       has("Root-sum-square estimate: 2.607 V"));
  CHECK_THAT(page, has("<pre>.param Limit=3\n.tol Vin=2% Rtop=1% Rbot=5%\n.assert op Level always v(out) &#60;= "
                       "{Limit}\n.robust op\n</pre>"));
  CHECK_THAT(read_file(folder.path() / "d.out/results.yaml"), has("v(out):") && has("level:") && has("name: Level"));

  shell("setspice d.cir -q --card .op", folder.path());
  CHECK_THAT(read_file(folder.path() / "d.out/junit.xml"), has("errors=\"1\"") && has("no .robust"));
  shell("setspice d.cir -q --card '.tol Rtopp=1%'", folder.path());
  CHECK_THAT(read_file(folder.path() / "d.out/junit.xml"), has("the deck has no error") && !has("Level"));
}

TEST_CASE("In CSV and JUnit, a name stays text, and each verdict has its place") {
  const std::vector<Requirement> rows{{".robust", "=1+1", "a < \"b\", c", Verdict::violated},
                                      {".robust", "1e3", "\x01", Verdict::holds},
                                      {.name = "Mar1", .reason = "<why>"}};
  CHECK_THAT(report::to_csv(rows),
             has("\n'=1+1,.robust,\"a < \"\"b\"\", c\",violated,") && has("\n'1e3,") && has("\n'Mar1,"));
  CHECK_THAT(report::to_junit({}, rows), has("tests=\"3\" failures=\"1\" errors=\"1\"") && has("&#60;why&#62;") &&
                                             !has("\x01") && has("name=\"=1+1\"><failure type=\"violated\""));
}

TEST_CASE("The summary leads with the verdicts, and keeps the method for those who ask") {
  const Results results = run(divider + "C1 Out 0 1n\n.assert Level always v(out) <= 2.6\n.init op\n.robust auto 1m",
                              {.wants_pictures = true});
  const std::string summary = report::summary_of(results, "");
  CHECK(summary.find("The requirement is violated.") < summary.find(".robust"));
  CHECK_THAT(summary, has("Rbot = 1.05 kohm") && !has("enclosed") && !has("dense") && !has("gap"));
  CHECK_THAT(report::summary_of(results, "", true), has("enclosed in"));
  CHECK_THAT(report::to_html(results), has("The range of v(Out)") && !has("The bounds of v(Out) over time"));
}

}  // namespace setspice::test
