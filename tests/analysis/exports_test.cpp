#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <random>

#include "pwa/sets/linear_program.hpp"
#include "report/model_files.hpp"
#include "support/files.hpp"
#include "support/random_circuit.hpp"
#include "support/systems.hpp"

namespace setspice::test {
namespace {

using pwa::Vector;

std::string exported(const Results& results) { return to_yaml(report::tree_of(results.exports.at(0), "A test")); }

/// An exported MLD form over some steps, as one mixed-integer program. Each step has its own [x; u; d; z].
class Unrolled {
 public:
  Unrolled(const std::string& text, std::size_t steps) : file_(YAML::Load(text)), steps_(steps) {
    const auto booleans = file_["booleans"].as<std::vector<std::string>>();
    for (const char* group : {"states", "inputs", "d", "z"}) {
      for (const std::string& name : file_[group].as<std::vector<std::string>>()) names_.push_back(name);
    }
    for (std::size_t j = 0; j < (steps + 1) * names_.size(); ++j)
      is_binary_.push_back(std::ranges::count(booleans, names_[j % names_.size()]) > 0);
    rows_ = pwa::Polyhedron(is_binary_.size());
    for (std::size_t k = 0; k <= steps; ++k) add_step(k);
  }

  void start_in(const std::string& state, double low, double high) {
    rows_.add(unit(0, state, 1), high);
    rows_.add(unit(0, state, -1), -low);
  }

  /// Of sign * state at the last step.
  double maximum(const std::string& state, double sign) const {
    const pwa::Optimum found = maximise_mixed(rows_, is_binary_, unit(steps_, state, sign));
    REQUIRE(found.found());
    return found.value;
  }

 private:
  Vector unit(std::size_t step, const std::string& name, double value) const {
    Vector row(is_binary_.size());
    row[step * names_.size() + index_of(names_, name)] = value;
    return row;
  }

  /// A row of four blocks, of which the first two are multiplied by `sign`.
  Vector row_of(std::size_t step, const std::array<const char*, 4>& keys, std::size_t r, double sign) const {
    Vector row(step * names_.size());
    for (std::size_t b = 0; b < keys.size(); ++b) {
      for (const double entry : file_[keys[b]][r].as<Vector>()) row.push_back(b < 2 ? sign * entry : entry);
    }
    row.resize(is_binary_.size());
    return row;
  }

  void add_step(std::size_t k) {
    const auto bounds = file_["E5"].as<Vector>();
    for (std::size_t r = 0; r < bounds.size(); ++r) rows_.add(row_of(k, {"E4", "E1", "E2", "E3"}, r, -1), bounds[r]);
    const auto offsets = file_["B5"].as<Vector>();
    for (std::size_t i = 0; k < steps_ && i < offsets.size(); ++i) {
      Vector row = row_of(k, {"A", "B1", "B2", "B3"}, i, 1);
      row[(k + 1) * names_.size() + i] = -1;
      rows_.add(row, -offsets[i]);
      rows_.add(pwa::scaled(-1, row), offsets[i]);
    }
  }

  YAML::Node file_;
  std::size_t steps_;
  std::vector<std::string> names_;
  std::vector<bool> is_binary_;
  pwa::Polyhedron rows_;
};

/// Two real states and a Boolean one, inputs of both kinds, and a comparator behind a switched value.
std::string random_system(unsigned seed) {
  std::mt19937 random(seed);
  const auto number = [&] { return fmt::format("{:.3f}", static_cast<double>(random() % 1601) / 1000 - 0.8); };
  const auto affine = [&] {
    return fmt::format("{} * x + {} * y + {} * u + {}", number(), number(), number(), number());
  };
  const auto logic = [&](const std::vector<std::string>& names) {
    const auto literal = [&] { return (random() % 2 == 0 ? "~" : "") + names[random() % names.size()]; };
    const auto joint = [&] { return std::array{"&", "|", "->", "<->"}[random() % 4]; };
    return fmt::format("({} {} {}) {} {}", literal(), joint(), literal(), joint(), literal());
  };
  std::string text = "AUX { BOOL d, e; REAL z, w; }";
  text += fmt::format(" AD {{ d = {} <= 0; e = z >= {} * y; }}", affine(), number());
  text += fmt::format(" DA {{ z = {{IF {} THEN {} ELSE {}}};", logic({"d", "b", "s"}), affine(), affine());
  text += fmt::format(" w = {{IF {} THEN {}}}; }}", logic({"d", "e", "b"}), affine());
  text += fmt::format(" CONTINUOUS {{ x = z; y = w + {} * x + 0.1 * (REAL b); }} AUTOMATA {{ b = {}; }}", number(),
                      logic({"e", "b", "s"}));
  return hysdel("STATE { REAL x [-30, 30], y [-30, 30]; BOOL b; } INPUT { REAL u [-0.3, 0.3]; BOOL s; }", text);
}

void check_same_bounds(const RobustResult& a, const RobustResult& b) {
  for (const std::string& signal : a.facts.signals) {
    INFO(signal);
    CHECK(low(b, signal) == near(low(a, signal), 1e-9));
    CHECK(high(b, signal) == near(high(a, signal), 1e-9));
  }
}

}  // namespace

TEST_CASE("On random systems, branch and bound on the MLD form gives the explorer's bounds") {
  for (unsigned seed = 1; seed <= 25; ++seed) {
    const std::string model = random_system(seed);
    INFO(model);
    const Results results = run_system(model, ".init x=[-1,1] y=[0,0.5] b=[0,1]\n.robust 1 3 method=exact",
                                       {.exports = {Export::Format::mld}});
    Unrolled program(exported(results), 3);
    program.start_in("x", -1, 1);
    program.start_in("y", 0, 0.5);
    for (const char* state : {"x", "y", "b"}) {
      CHECK(high(first<RobustResult>(results), state) == near(program.maximum(state, 1), 1e-4));
      CHECK(low(first<RobustResult>(results), state) == near(-program.maximum(state, -1), 1e-4));
    }
  }
}

TEST_CASE("A circuit has an MLD form, which gives its bounds") {
  const Results results = run(chua + chua_starts + ".robust 0.25 1.5", {.exports = {Export::Format::mld}});
  Unrolled program(exported(results), 6);
  program.start_in("v(x1)", -2.5, -0.5);
  program.start_in("v(x2)", -1, 1);
  program.start_in("i(l1)", 1.5, 1.5);
  CHECK(high(first<RobustResult>(results), "v(x1)") == near(program.maximum("v(x1)", 1), 1e-4));
  CHECK(low(first<RobustResult>(results), "i(l1)") == near(-program.maximum("i(l1)", -1), 1e-4));
  CHECK_THAT(errors_of(try_deck(chua + ".tran 1 2 uic", {.exports = {Export::Format::mld}})),
             has("needs bounds on v(x1)"));
}

TEST_CASE("An exported PWA model reads back with the same results") {
  const Request request{.exports = {Export::Format::pwa}};
  for (unsigned seed = 1; seed <= 8; ++seed) {
    const RandomCircuit circuit(seed, 1 + seed % 3, 1 + seed % 2);
    const std::string cards = std::string(seed % 2 == 0 ? ".input" : ".tol") +
                              " I1=[-0.3,0.2]\n.init v(n0)=[-1,1]\n.robust 0.2 0.8 method=exact";
    const Results results = run(circuit.cards() + cards, request);
    check_same_bounds(first<RobustResult>(results), first<RobustResult>(run_system(exported(results), cards)));

    const std::string question = ".init x=[-1,1] y=[0,0.5] b=[0,1]\n.robust 1 3 method=exact";
    const Results own = run_system(random_system(seed), question, request);
    check_same_bounds(first<RobustResult>(own), first<RobustResult>(run_system(exported(own), question)));
  }
}

TEST_CASE("An exported switch keeps its memory as a state") {
  const std::string cards = ".init v(a)=[0,0.2]\n.print i(R1)\n.robust 0.1 4";
  const Results results =
      run("V1 in 0 3\nR1 in a 1\nC1 a 0 1\nS1 a 0 a 0 sw OFF\n.model sw SW(VT=1.5 VH=0.5 RON=0.3 ROFF=1meg)\n" + cards,
          {.exports = {Export::Format::pwa}});
  check_same_bounds(first<RobustResult>(results), first<RobustResult>(run_system(exported(results), cards)));
  CHECK_THAT(
      errors_of(try_deck("V1 a 0 SIN(0 1 1)\nR1 a b 1\nC1 b 0 1\n.tran 1 2", {.exports = {Export::Format::pwa}})),
      has("v1 varies in time"));
}

}  // namespace setspice::test
