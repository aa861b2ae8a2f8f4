#include <random>

#include "support/files.hpp"
#include "support/systems.hpp"

namespace setspice::test {
namespace {

double real_value(const std::string& expression) {
  const Results results = run_system(
      hysdel("STATE { REAL x; } PARAMETER { REAL p = 3; }", "CONTINUOUS { x = " + expression + "; }"), ".tran 1 1");
  return at(first<TranResult>(results), "x", 1);
}

/// For a, b, c counting from 000 to 111.
std::string truth_table(const std::string& expression) {
  const std::string model =
      hysdel("STATE { BOOL a, b, c; } OUTPUT { BOOL y; }",
             "AUTOMATA { c = ~c; b = ~(b <-> c); a = ~(a <-> (b & c)); } OUTPUT { y = " + expression + "; }");
  const auto result = first<TranResult>(run_system(model, ".tran 1 7"));
  std::string table;
  for (const double value : result.printed.values[index_of(result.signals, "y")]) table += value == 1 ? '1' : '0';
  return table;
}

}  // namespace

TEST_CASE("HYSDEL's numbers and arithmetic are read as their author meant them") {
  CHECK(real_value("1E-3 + 1.e2 + .5 /* a comment */ // another\n") == 100.501);
  CHECK(real_value("-2^2") == -4);
  CHECK(real_value("2^3^2") == 64);
  CHECK(real_value("12/p*2 - -1 + 2^-1") == 9.5);
  CHECK(real_value("log(exp(p)) * cos(pi) + sqrt(4) + (REAL TRUE)") == near(0));
}

TEST_CASE("HYSDEL's arrows bind tighter than or, and from the left") {
  CHECK(truth_table("a") == "00001111");
  CHECK(truth_table("a | b & !c") == "00101111");
  CHECK(truth_table("a | b -> c") == "11011111");
  CHECK(truth_table("a -> b -> c") == "01011101");
  CHECK(truth_table("a <- b && c") == "11101111");
  CHECK(truth_table("a <-> b") == "11000011");
  CHECK_THAT(warnings_of(run_system(hysdel("STATE { BOOL a; }", "AUTOMATA { a = a | a -> a; }"))), has("bind tighter"));
}

TEST_CASE("A comparator is true at equality, and has no gap") {
  const std::string model = hysdel("STATE { REAL x; } OUTPUT { BOOL below, above; }",
                                   "AUX { BOOL d, e; } OUTPUT { below = d; above = e; } AD { d = x - 1 <= 0 [5, -5, "
                                   "0.5]; e = x >= 1; } CONTINUOUS { x = x; }");
  const auto at_one = first<TranResult>(run_system(model, ".init x=1\n.tran 1 1"));
  CHECK(at(at_one, "below", 0) + at(at_one, "above", 0) == 2);
  const auto just_above = first<RobustResult>(run_system(model, ".init x=[1.001,1.002]\n.robust 1 1"));
  CHECK(high(just_above, "below") == 0);
  CHECK(just_above.answer.infeasible.reachable == Reachable::no);
}

TEST_CASE("A deck gives a model's parameters their values, and sees its names in any unambiguous case") {
  const std::string model =
      hysdel("PARAMETER { REAL Gain, half = Gain / 2; BOOL on = FALSE; } STATE { REAL Level, LEVEL, temp; }",
             "CONTINUOUS { Level = half; LEVEL = Gain + (REAL on); temp = temp + 1; }");
  const auto result = first<RobustResult>(run_system(model, ".param gain=4 on=1\n.init TEMP={half}\n.robust 1 1"));
  CHECK(result.facts.signals == std::vector<std::string>{"Level", "LEVEL", "temp"});
  CHECK(high(result, "LEVEL") == 5);
  CHECK(high(result, "temp") == 3);
  CHECK(low(first<RobustResult>(run_system(model, ".param gain=4\n.tol gain=10%\n.robust 1 1")), "Level") == near(1.8));
  CHECK_THAT(errors_of(try_system(model, ".tran 1 1")), has("needs a value for Gain"));
  CHECK_THAT(errors_of(try_system(model, ".param gain=4\n.init level=1")), has("may be Level or LEVEL"));
  CHECK(run_system(model).description->system->open_parameters == std::vector<std::string>{"Gain"});
}

TEST_CASE("A faulty model gets an error with its place") {
  const std::string x = "STATE { REAL x; BOOL b; } OUTPUT { REAL y; }";
  const std::vector<std::pair<std::string, std::string>> cases{
      {hysdel(x, "CONTINUOUS { x = x }"), "model.hys:3:37: error: expected ';'"},
      {hysdel(x, "CONTINUOUS { x = x * x; }"), "3:37: error: this is not linear"},
      {hysdel(x, "CONTINUOUS { x = xx; }"), "did you mean x"},
      {hysdel(x, "CONTINUOUS { x = b; }"), "(REAL b)"},
      {hysdel(x, "CONTINUOUS { x = y; }"), "y is an output"},
      {hysdel(x, "CONTINUOUS { x = 1; x = 2; }"), "defined twice"},
      {hysdel(x, "CONTINUOUS { x = 1 / 0; }"), "division by zero"},
      {hysdel(x, "AUTOMATA { x = b; }"), "AUTOMATA defines a BOOL state"},
      {hysdel(x, "AUX { BOOL d; } AD { d = x < 1; }"), "HYSDEL has no <"},
      {hysdel(x, "AUX { REAL z; } CONTINUOUS { x = z; }"), "z is never defined"},
      {hysdel(x, "CONTINOUS { x = 1; }"), "did you mean CONTINUOUS"},
      {hysdel(x, "/* x = 1;"), "never closed"},
      {hysdel(x, "CONTINUOUS { x = " + std::string(300, '(') + "; }"), "nested over 200 deep"},
      {hysdel("STATE { REAL x(3); }", ""), "HYSDEL 3"},
      {hysdel("STATE { REAL x; } PARAMETER { REAL A = [1, 2; 3, 4]; }", ""), "HYSDEL 3"},
      {hysdel(x, "CONTINUOUS { FOR (i = 1:2) { x = 1; } }"), "HYSDEL 3"},
      {hysdel("STATE { REAL x [2, 1]; }", ""), "the range is empty"},
      {"format: setspice-pwa\nversion: 2", "reads version 1"},
      {"format: setspice-pwa\nversion: 1\nstates: [a]\nmodes:\n- {A: [[1, 2]]}",
       "model.yaml:5:8: error: A needs a list of length 1"},
      {"format: setspice-pwa\nversion: 1\nstates: [a]\nmodes:\n- {A: [[1]], F: [1]}", "no key 'F'"},
      {"format: [", "not YAML"},
      {"format: &a [*a]", "32 levels"},
  };
  for (const auto& [model, message] : cases) CHECK_THAT(errors_of(try_system(model)), has(message));
  CHECK_THAT(errors_of(try_deck(".system nowhere.hys\n.init x=1")), has("could not be found") && !has("no parameter"));
}

TEST_CASE("A garbled model gets an answer or an error, and nothing else") {
  const std::string model = read_file(project_root / "circuits/evaporator.hys");
  const std::string pieces = "(){}[]=,;+-*/~&|<>. \n01hT";
  std::mt19937 random(1);
  std::size_t refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::string garbled = model;
    garbled.replace(random() % model.size(), random() % 4, random() % 3, pieces[random() % pieces.size()]);
    INFO(garbled);
    const Results results = try_system(garbled, ".init T=373 h1=[0.2,0.22] h2=0.3 T_alarm=391\n.robust 1 5");
    CHECK((results.has_errors() || !results.analyses.empty()));
    refused += results.has_errors() ? 1 : 0;
  }
  CHECK(refused > 60);
  CHECK(refused < 300);
}

}  // namespace setspice::test
