#include <fmt/core.h>

#include "netlist/expression/number.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

using netlist::Dialect;

double evaluated(const std::string& expression, double input = 0, Dialect dialect = Dialect::ngspice) {
  const Results results = run(fmt::format("V1 in 0 {}\nB1 out 0 V={}\n.op", input, expression), {.dialect = dialect});
  return value_of(first<OpResult>(results).solutions.at(0).values, "v(out)");
}

}  // namespace

TEST_CASE("Numbers are read with their suffixes, correctly rounded") {
  const std::vector<std::pair<std::string, double>> cases{
      {"4.7k", 4700},
      {"4k7", 4700},
      {"4r7", 4.7},
      {"2m2", 2.2e-3},
      {"4meg7", 4.7e6},
      {"100meg", 1e8},
      {"100mohm", 0.1},
      {"1mhz", 1e-3},
      {"1f", 1e-15},
      {"10uf", 1e-5},
      {"1e3k", 1e6},
      {"1d3", 1000},
      {".5", 0.5},
      {"5.", 5},
      {"5vdc", 5},
      {"1a", 1},
      {"1e", 1},
      {"3.3\u00B5", 3.3e-6},
      {"3.3\u03BCf", 3.3e-6},
      {"10k\u03A9", 1e4},
      {"0.30000000000000004", 0.30000000000000004},
  };
  for (const auto& [word, value] : cases) {
    INFO(word);
    CHECK(netlist::read_number(word, Dialect::ngspice) == value);
  }
  CHECK(netlist::read_number("2mil", Dialect::ngspice).value_or(0) == near(50.8e-6, 1e-19));
  CHECK(netlist::read_number("1x", Dialect::hspice) == 1e6);
  CHECK(netlist::read_number("1a", Dialect::hspice) == 1e-18);
  for (const char* word : {"", "k", "inf", "nan", "1e999", "1.5k7", "5v1"})
    CHECK_FALSE(netlist::read_number(word, Dialect::ngspice));
}

TEST_CASE("Operators bind as in SPICE") {
  const std::vector<std::pair<std::string, double>> cases{
      {"1 + 2*3", 7},     {"-2**2", -4},     {"2**3**2", 64},    {"2^-1", 0.5},
      {"8/4/2", 1},       {"1 - 2 - 3", -4}, {"1 < 2 <= 2", 1},  {"3 > 2 > 2", 0},
      {"1 || 1 && 0", 1}, {"!0 + !5", 1},    {"0 ? 1/0 : 2", 2}, {"0 ? 1 : 0 ? 2 : 3", 3},
      {"{1+1}*'2'", 4},   {"pow(-3,3)", 27}, {"2 != 3", 1},
  };
  for (const auto& [expression, value] : cases) {
    INFO(expression);
    CHECK(evaluated(expression) == value);
  }
}

TEST_CASE("Piecewise-linear functions have their values on every segment, and stay exact") {
  using Function = double (*)(double);
  const std::vector<std::pair<std::string, Function>> cases{
      {"abs(abs(v(in)) - 1)", [](double x) { return std::abs(std::abs(x) - 1); }},
      {"min(1, v(in), 2*v(in))",
       [](double x) {
         return std::min({1.0, x, 2 * x});
       }},
      {"limit(3*v(in), 2, -1)", [](double x) { return std::clamp(3 * x, -1.0, 2.0); }},
      {"uramp(v(in) - 1) + u2(v(in))", [](double x) { return std::max(x - 1, 0.0) + std::clamp(x, 0.0, 1.0); }},
      {"v(in)*u(v(in))", [](double x) { return std::max(x, 0.0); }},
      {"sgn(v(in))*v(in) + sgn(v(in))", [](double x) { return std::abs(x) + (x > 0   ? 1
                                                                             : x < 0 ? -1
                                                                                     : 0); }},
      {"if(v(in) >= 1, 5, v(in))", [](double x) { return x >= 1 ? 5 : x; }},
      {"v(in) > -1 && v(in) < 1 ? 7 : 0", [](double x) { return x > -1 && x < 1 ? 7.0 : 0.0; }},
      {"v(in) / (v(in) > 0 ? 2 : 4)", [](double x) { return x / (x > 0 ? 2 : 4); }},
      {"table(v(in), 1,1, 0,0, -1,-2)", [](double x) { return std::clamp(x < 0 ? 2 * x : x, -2.0, 1.0); }},
      {"pwl(v(in), -1,-2, 0,0, 1,1)", [](double x) { return x < 0 ? 2 * x : x; }},
      {"table(v(in), 0,0, 1,0, 1,3)", [](double x) { return x > 1 ? 3.0 : 0.0; }},
  };
  for (const auto& [expression, function] : cases) {
    INFO(expression);
    for (const double x : {-3.0, -1.0, -0.25, 0.0, 0.5, 1.0, 3.0})
      CHECK(evaluated(expression, x) == near(function(x), 1e-14));
    CHECK(run("V1 in 0 1\nB1 out 0 V=" + expression).description->smooth.empty());
  }
}

TEST_CASE("A law of one variable is one selector, however it is written") {
  const auto pieces = run("V1 in 0 1\nB1 out 0 V=2*v(in) + (abs(v(in) + 1) - abs(1 - v(in)))/2").description->piecewise;
  CHECK(pieces == decltype(pieces){{"b1", 3}});
}

TEST_CASE("The dialect decides what the programs disagree on") {
  CHECK(evaluated("if(v(in), 1, 2)", 0.3) == 1);
  CHECK(evaluated("if(v(in), 1, 2)", 0.3, Dialect::ltspice) == 2);
  CHECK(evaluated("pwr(v(in), 2)", -3) == near(-9));
  CHECK(evaluated("pwr(v(in), 2)", -3, Dialect::pspice) == near(9));
  CHECK(evaluated("log(100)", 0, Dialect::xyce) == 2);
  CHECK(evaluated("log(100)") == near(std::log(100)));
  CHECK(evaluated("(v(in) > 0) ^ (v(in) > 1)", 2, Dialect::ltspice) == 0);
}

TEST_CASE("Parameters and functions come in any order, and the last definition wins") {
  CHECK(dc("V1 out 0 {f(a) + b}\n.param b={2*a} a=1\n.func f(x) {x*x + g(x)}\n.param g(y)='y/2'\n.param a=4") == 26);
  const Results results = run("V1 out 0 {a}\n.param a=1\n.op", {.parameters = {{"A", 5}}});
  CHECK(value_of(first<OpResult>(results).solutions[0].values, "v(out)") == 5);
}

TEST_CASE("A long chain of parameters and a long sum need no deep recursion") {
  std::string cards = ".param p0=0\n";
  std::string sum = "0";
  for (int i = 1; i <= 5000; ++i) {
    cards += fmt::format(".param p{}=p{}+1\n", i, i - 1);
    sum += "+1";
  }
  CHECK(dc(cards + "V1 out 0 {p5000 + " + sum + "}") == 10'000);
}

}  // namespace setspice::test
