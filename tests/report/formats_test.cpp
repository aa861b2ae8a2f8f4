#include <yaml-cpp/yaml.h>

#include "report/content/words.hpp"
#include "report/exports.hpp"
#include "report/html/page.hpp"
#include "report/results_tree.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

using namespace report;

bool same(const YAML::Node& a, const YAML::Node& b) {
  if (a.Type() != b.Type() || a.size() != b.size()) return false;
  if (a.IsScalar()) return a.Scalar() == b.Scalar();
  for (auto x = a.begin(), y = b.begin(); x != a.end(); ++x, ++y) {
    if (a.IsMap() ? !same(x->first, y->first) || !same(x->second, y->second) : !same(*x, *y)) return false;
  }
  return true;
}

}  // namespace

TEST_CASE("YAML and JSON hold the same tree, whose numbers read back exactly") {
  const Results results = run(chua + chua_starts +
                              ".limit v(x1) < 1.9\n.target yes v(x1) > 1\n.assert no never v(x2) > 0.9\n.op\n.tran 1 2 "
                              "uic\n.robust 0.25 5 time=sampled\n.attract 0.25 5");
  const Tree tree = make_tree(results, true).root;
  const YAML::Node yaml = YAML::Load(to_yaml(tree));
  CHECK(same(yaml, YAML::Load(to_json(tree))));
  CHECK(yaml["format"].Scalar() == "setspice-results");
  CHECK(yaml["states"].as<std::vector<std::string>>() == std::vector<std::string>{"v(x1)", "v(x2)", "i(l1)"});
  const YAML::Node robust = yaml["analyses"][2];
  CHECK(robust["signals"]["v(x2)"]["min"][20].as<double>() == low(first<RobustResult>(results), "v(x2)"));
  CHECK(robust["asserts"]["no"]["witness"]["deck"].Scalar() == "witness-no.cir");
  CHECK(robust["targets"]["yes"]["subsets"][0]["A"][0].size() == 3);
  CHECK(yaml["analyses"][3]["equilibria"][1]["invariant"].IsNull());
  CHECK_THAT(to_yaml(tree), has("reachable: \"yes\"") && has("\"no\":"));
}

TEST_CASE("Numbers are floats to any reader of YAML, and what is not finite is null") {
  CHECK(to_json(Tree::Numbers{1, 1e-9, 1e22, -0.0, 0.1, NAN, pwa::infinity}) ==
        "[1.0, 1.0e-09, 1.0e+22, 0.0, 0.1, null, null]\n");
}

TEST_CASE("Quantities have engineering units") {
  CHECK(quantity(4.7e-3, "A") == "4.7 mA");
  CHECK(quantity(-0.99999, "V") == "-1 V");
  CHECK(quantity(20e-6, "s") == "20 us");
  CHECK(percent(0.999999) == "99.9999%");
  CHECK(counted(1'538'903, "piece") == "1,538,903 pieces");
}

TEST_CASE("The rawfile and the CSV have the printed points") {
  const TranResult result = tran("V1 a 0 PWL(0 0 1 2)\nR1 a b 1\nR2 b 0 1\n.print v(a,b)\n.tran 0.5 1");
  CHECK(read_rawfile(to_rawfile(result, "A title")) == Vectors{{"time", {0, 0.5, 1}}, {"v(a,b)", {0, 0.5, 1}}});
  CHECK(to_csv(result) == "time,\"v(a,b)\"\n0.0,0.0\n0.5,0.5\n1.0,1.0\n");
}

TEST_CASE("A deck's text stays text in every file") {
  const std::string title = "<script>alert('x')</script> \" & \\ : #\x1B[2J";
  const Results results =
      run_deck({"deck.cir",
                title + "\nV1 <b>`id` 0 1\nR1 <b>`id` a 1\nC1 a 0 1\n.print v(<b>`id`) {-v(a)}\n.init v(a)=[0,1]\n"
                        ".assert ../<i>\" always v(a) < 0.5\n.tran 1 2\n.robust 1 2\n",
                {},
                {},
                {},
                false,
                true});
  REQUIRE(results.status() == Status::violated);
  CHECK_THAT(to_html(results),
             !has("<script>alert") && !has("<b>`") && !has("<i>\"") && !has("\x1B") && has("&#60;script"));
  const Tree tree = make_tree(results, true).root;
  CHECK(YAML::Load(to_yaml(tree))["title"].Scalar() == results.title);
  CHECK(YAML::Load(to_json(tree))["title"].Scalar() == results.title);
  CHECK_THAT(to_csv(first<TranResult>(results)), has(",'-v(a)"));
  CHECK(results.witnesses.at(0).file == "witness-____i__.cir");
  const std::string netlist = to_netlist(results.witnesses[0], ".control");
  CHECK_THAT(netlist, Catch::StartsWith("Witness") && !has("`"));
  CHECK(ngspice(netlist).at("v(a)").back() > 0.5);
  CHECK_THAT(to_dot({{{Graph::Node::Kind::target, "a\"]; b\\"}}, {}}), has(R"(label="a\"]; b\\")"));
}

TEST_CASE("A dense answer shows both sides, and its worst case") {
  const Results results = run("V1 in 0 1\nR1 in a 1\nC1 a 0 1\n.tol R1=10%\n.assert a always v(a) < 0.7\n.robust 0.5 1",
                              {.wants_pictures = true});
  const YAML::Node robust = YAML::Load(to_yaml(make_tree(results, false).root))["analyses"][0];
  const YAML::Node signal = robust["signals"]["v(a)"];
  CHECK(robust["scope"].Scalar() == "dense");
  CHECK(signal["reached"]["highest"].as<double>() == near(1 - std::exp(-1 / 0.9)));
  CHECK(signal["highest"].as<double>() == near(1.002 - std::exp(-1 / 0.9), 0.002));
  CHECK(robust["worst_cases"][0]["parameters"]["r1"].as<double>() == near(0.9));
  CHECK_THAT(to_html(results), has("R1 = 900 mohm") && has("at every instant") && !has("nan") &&
                                   has("<td>a</td><td>1 s</td><td><span>900 mohm"));
}

TEST_CASE("The page has each picture, and needs no other file") {
  const std::string html =
      to_html(run(chua + chua_starts + ".robust 0.25 5\n.attract 0.25 5\n.tran 1 5 uic", {.wants_pictures = true}));
  CHECK_THAT(html, has("The bounds of i(L1) over time") && has("The pieces in the plane") && has("class='guard'") &&
                       has("Where each start ends") && has("v(x1) over time"));
  CHECK_THAT(html, !has("src=") && !has("url(") && !has("nan") && !has("inf "));
}

TEST_CASE("The page opens with the verdict, and shows the equations and the curves") {
  const std::string html = to_html(
      run(chua + chua_starts + ".assert top always v(x1) < 3\n.robust 0.25 5 method=exact", {.wants_pictures = true}));
  const std::string verdict = html.substr(0, html.find("<section id='analysis-1'>"));
  CHECK_THAT(verdict, has("The requirement holds") && has("<td>1.067 V") && has("<span>a sampled") &&
                          has("only the samples matter") && !has("<svg"));
  // In the middle segment, C1 dv/dt = v2 - v1 + 8/7 v1.
  CHECK_THAT(html, has("d<var>v(x1)</var>/dt =</td><td>0.7143&#8239;<var>v(x1)</var> + 5&#8239;<var>v(x2)</var></td>"));
  CHECK_THAT(html, has("<var>v(x1)</var> \u2265 \u22121<br><var>v(x1)</var> \u2264 1") && has("The curve of rn"));
}

TEST_CASE("A law is drawn as the deck writes it, and a fit beside its law") {
  const Results results =
      run("V1 in 0 2\nR1 in a 1k\nC1 a 0 1u\nD1 a 0 m\n.model m D\nB1 b 0 V=limit(3*v(a) - 1, 0, 2)\n.robust 10u 1m",
          {.wants_pictures = true});
  const Characteristic& curve = results.description->curves.at(0);
  CHECK((curve.input == "v(a)" && curve.output == "v(b)" && curve.points.front().x < 1.0 / 3 &&
         curve.points.back().x > 1));
  for (const netlist::Point& point : curve.points) CHECK(point.y == near(std::clamp(3 * point.x - 1, 0.0, 2.0)));
  const FitNote fit = first<RobustResult>(results).facts.fits.at(0);
  CHECK(fit.law.points.back().y == Approx(1e-14 * std::exp(fit.high / 0.025865)).epsilon(1e-3));
  CHECK(fit.vertices.back().y == Approx(fit.law.points.back().y).epsilon(0.06));
  CHECK_THAT(to_html(results), has("The fit of d1"));
}

}  // namespace setspice::test
