#include <fmt/core.h>

#include "report/results_tree.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// The last bounds of Chua's three states, with the current in these units.
void check_last(const RobustResult& result, const std::vector<double>& bounds, double ampere = 1) {
  const std::vector<std::string> names{"v(x1)", "v(x2)", "i(l1)"};
  for (std::size_t i = 0; i < 3; ++i) {
    const double unit = i == 2 ? ampere : 1;
    CHECK(low(result, names[i]) / unit == near(bounds[2 * i], 3e-8));
    CHECK(high(result, names[i]) / unit == near(bounds[2 * i + 1], 3e-8));
  }
}

const std::vector<double> paper_bounds{-1.820081181, 1.599083474,  -0.3335318163,
                                       0.2877093033, -1.986640063, 2.14705208};

}  // namespace

TEST_CASE("The paper's example has its pieces and bounds") {
  const RobustResult result = robust(chua + chua_starts + ".robust 0.25 5");
  const std::vector<std::size_t>& pieces = result.answer.bands.pieces;
  CHECK(std::vector(pieces.begin(), pieces.begin() + 6) == std::vector<std::size_t>{1, 2, 4, 7, 12, 18});
  CHECK(pieces.at(20) == 99);
  check_last(result, paper_bounds);
}

TEST_CASE("Results do not depend on the units of the deck") {
  for (const double ohm : {1.4e3, 1e9, 1e-6}) {
    const RobustResult result = robust(
        fmt::format(".param r={} t=1n\nC1 x1 0 {{0.2*t/r}}\nC2 x2 0 {{t/r}}\nR1 x1 x2 {{r}}\nL1 0 x2 {{0.07*t*r}}\n",
                    ohm) +
        "BN x1 0 I=(-5*v(x1) - 1.5*(abs(v(x1)+1) - abs(v(x1)-1)))/7/r\n.init v(x1)=-1.5+-1 v(x2)=0+-1 "
        "i(L1)={1.5/r}\n.robust 0.25n 5n");
    CHECK(result.answer.bands.pieces.back() == 99);
    check_last(result, paper_bounds, 1 / ohm);
  }
}

TEST_CASE("An initial set may be solid, or given by inequalities") {
  check_last(robust(chua + ".init v(x1)=[-2,-0.5] v(x2)=[-0.5,0.5] i(l1)=[1,2]\n.robust 0.2 2.4"),
             {-2.04032382, 1.790013153, -0.2059772054, 0.212589145, -2.176627321, 2.960301192});
  const RobustResult triangle =
      robust(chua + ".init {v(x2) >= 0 && v(x1) <= 0 && 2*v(x2) - v(x1) <= 2}\n.ic i(L1)=1.5\n.robust 0.25 5");
  CHECK(triangle.answer.bands.pieces.back() == 59);
  check_last(triangle, {-1.599740091, 1.69329541, -0.1917285525, 0.08713252084, -2.260046514, 1.704719773});
}

TEST_CASE("Linear programs give the answers that vertices give") {
  // Five idle capacitors with uncertain starts take the set past six dimensions.
  std::string cards = chua + chua_starts +
                      ".limit abs(v(x1)) <= 3 && abs(v(x2)) <= 1.5 && abs(i(L1)) <= 5\n.robust 0.25 5 method=exact\n";
  const RobustResult few = robust(cards);
  for (int k = 0; k < 5; ++k) cards += fmt::format("CI{0} n{0} 0 1\n.init v(n{0})=[0,1]\n", k);
  const RobustResult many = robust(cards);
  CHECK(many.answer.bands.pieces == few.answer.bands.pieces);
  for (std::size_t k = 0; k <= 20; ++k) {
    for (const std::string& signal : few.facts.signals) {
      CHECK(low(many, signal, k) == near(low(few, signal, k), 1e-8));
      CHECK(high(many, signal, k) == near(high(few, signal, k), 1e-8));
    }
  }
  CHECK(few.answer.infeasible.starts.share == near(0.03629861, 1e-8));
  CHECK(few.answer.infeasible.earliest == 0.25);
  CHECK(many.answer.infeasible.starts.share == near(0.03629861, many.answer.infeasible.starts.share_error.value()));
}

TEST_CASE("Singular, stiff and lossless circuits are sampled exactly") {
  const RobustResult integrator = robust("I1 0 a 1m\nC1 a 0 1u\n.init v(a)=[0,0.5]\n.robust 0.1m 2m");
  CHECK(low(integrator, "v(a)") == near(2, 1e-13));
  CHECK(high(integrator, "v(a)") == near(2.5, 1e-13));
  const RobustResult stiff = robust(
      "V1 in 0 1\nR1 in a 1k\nC1 a 0 1u\nE1 b 0 a 0 1\nR2 b c 1\nC2 c 0 1p\n.init v(a)=[0,0.5] v(c)=[-1,1]\n.robust "
      "0.1m 1m");
  CHECK(low(stiff, "v(a)") == near(1 - std::exp(-1), 1e-14));
  CHECK(high(stiff, "v(c)") == near(1 - 0.5 * std::exp(-1), 1e-9));
  const RobustResult turning =
      robust("L1 a 0 1\nC1 a 0 1\n.init v(a)=[-1,1] i(L1)=[-1,1]\n.robust 0.785398163397448 786.183561560846");
  CHECK(turning.facts.steps == 1001);
  CHECK(high(turning, "v(a)") == near(std::sqrt(2), 1e-11));
}

TEST_CASE("A start on a breakpoint follows the earlier segment, unless a comparison says otherwise") {
  CHECK(high(robust("C1 a 0 1\nB1 0 a I=v(a) > 1 ? 5 : 1\n.init v(a)=[0,1]\n.robust 1 1"), "v(a)") == near(2));
  CHECK(high(robust("C1 a 0 1\nB1 0 a I=v(a) >= 1 ? 5 : 1\n.init v(a)=[0,1]\n.robust 1 1"), "v(a)") == near(6));
}

TEST_CASE("What .init leaves free starts as the deck's own transient would") {
  const std::string rc = "V1 in 0 10\nR1 in a 1k\nC1 a 0 1u IC=2\n.robust 0.1m 1m\n";
  CHECK(low(robust(rc), "v(a)", 0) == 2);
  CHECK(low(robust(rc + ".tran 0.1m 1m"), "v(a)", 0) == near(10));
  CHECK(low(robust(rc + ".init op\n.tol V1=10%"), "v(a)", 0) == near(9));
  const RobustResult bistable = robust(chua + ".init op\n.robust 1 1");
  CHECK(bistable.answer.bands.pieces[0] == 3);
  CHECK(high(bistable, "v(x1)") == near(1.5));
}

TEST_CASE("A segment that the deck leaves open starts in every way") {
  const std::string latch =
      "V1 in 0 1\nC1 c 0 1\nS1 in a c 0 m{}\n.model m SW(VT=0 VH=1 RON=1 ROFF=1e15)\nC2 a 0 1\n.init "
      "v(c)=[-0.5,0.5]\n.robust 1 1";
  const RobustResult open = robust(fmt::format(fmt::runtime(latch), ""));
  CHECK(low(open, "v(a)") == near(0));
  CHECK(high(open, "v(a)") == near(1 - std::exp(-1)));
  CHECK(high(robust(fmt::format(fmt::runtime(latch), " OFF")), "v(a)") == near(0));
}

TEST_CASE("A clock's edges act at their true instants inside a step") {
  const Results results =
      run("V1 in 0 12\nVG g 0 PULSE(0 1 0 1n 1n 4.17u 10u)\nS1 in sw g 0 fet\n.model fet SW(VT=0.5 RON=0.05 "
          "ROFF=1meg)\nD1 0 sw d\n"
          ".model d D(Ron=0.03 Roff=1meg Vfwd=0.4)\nL1 sw out 47u\nC1 out 0 22u\nR1 out 0 2\n.robust 3u 990u\n.tran 3u "
          "990u uic");
  CHECK(low(first<RobustResult>(results), "v(out)") == near(at(first<TranResult>(results), "v(out)", 990e-6), 1e-7));
}

TEST_CASE("A smooth law is fitted, and the fit is reported") {
  const Results results =
      run("V1 in 0 5\nR1 in a 1k\nC1 a 0 1u\nD1 a 0 d\n.model d D\n.init v(a)=[0,0.5]\n.robust 0.5u 1m\n.op");
  const auto result = first<RobustResult>(results);
  CHECK(high(result, "v(a)") == near(value_of(first<OpResult>(results).solutions[0].values, "v(a)"), 2e-3));
  CHECK(result.facts.fits.at(0).element == "d1");
  CHECK_THAT(warnings_of(results), has("d1: the smooth law is fitted"));
}

TEST_CASE("The sampling check warns of a coarse step, and auto finds a fine one") {
  const std::string cards = chua + ".init v(x1)=[-2,-0.8] v(x2)=[-0.2,0.2] i(L1)=1.5\n";
  CHECK_THAT(warnings_of(run(chua + chua_starts + ".robust 0.25 5")), has("too coarse"));
  CHECK_THAT(warnings_of(run("L1 a 0 1\nC1 a 0 1 IC=1\n.robust 6.283 20")), has("between samples"));
  const Results results = run(cards + ".robust auto 5");
  const auto result = first<RobustResult>(results);
  CHECK(warnings_of(results).empty());
  CHECK(result.answer.sampling.deviation[0] > 0);
  CHECK(result.answer.sampling.deviation[0] < 0.012);
}

TEST_CASE("Results are the same on any number of threads", "[threads]") {
  const std::string cards =
      double_scroll + ".limit v(x1) <= 2.28\n.assert a always abs(v(x2)) < 1\n.robust 0.1 12 method=exact";
  const Results one = run(cards, {.threads = 1});
  const auto result = first<RobustResult>(one);
  CHECK(result.answer.bands.pieces.back() > 10'000);
  CHECK(to_json(report::make_tree(one, false).root) ==
        to_json(report::make_tree(run(cards, {.threads = 3}), false).root));
}

TEST_CASE("The double scroll has the pieces of a separate polygon clipper") {
  const RobustResult result = robust(double_scroll + ".robust 0.1 10 method=exact");
  CHECK(static_cast<double>(result.answer.bands.pieces.back()) == near(6493, 5));
  check_last(result, {-2.282219328, 2.263327704, -0.3804996112, 0.4196474288, -3.230199323, 3.269365296});
}

TEST_CASE("A run that is cut short has no bounds and no verdict for what it did not cover") {
  const std::atomic<bool> interrupted = true;
  const std::string cards = double_scroll + ".assert a always v(x1) < 9\n.robust 0.1 100 method=exact";
  for (const Budget::Limits& limits : {Budget::Limits{.seconds = 0.2}, Budget::Limits{.interrupted = &interrupted}}) {
    const Results results = run(cards, {.limits = limits});
    const auto result = first<RobustResult>(results);
    CHECK(results.status() == Status::undecided);
    CHECK(result.answer.covered < 1000);
    CHECK(result.answer.decisions[0].verdict == Verdict::undecided);
    CHECK_THAT(to_json(report::make_tree(results, false).root), has("null, null]") && has("\"lowest\": null"));
  }
  CHECK_THAT(run(cards, {.limits = {.bytes = 2'000'000}}).analyses.at(0).reason, has("memory limit"));
}

TEST_CASE("Pieces that collapse onto breakpoints at zero keep their cells") {
  for (const char* method : {"exact", "boxes"}) {
    const RobustResult result = robust(
        std::string("C1 a 0 1u\nR1 a 0 1k\nB1 a 0 I=1m*uramp(v(a))\nC2 b 0 1u\nB2 b 0 I=1m*abs(v(b))/4\nR2 a b 1k\n"
                    ".init v(a)=[-1,1] v(b)=[-1,1]\n.robust 0.5m 60m method=") +
        method);
    CHECK(high(result, "v(a)") == near(0, 0.02));
  }
  CHECK(high(robust("C1 a 0 1u\nR1 a 0 1k\nB1 a 0 I=1m*sgn(v(a))\n.init v(a)=[-1,1]\n.robust 0.1m 3m"), "v(a)") ==
        near(std::tanh(0.05), 0.006));
}

TEST_CASE("A signal in .init may depend on a segment") {
  // Below 1 V the diode conducts, and half of the drop is across the series resistance.
  const RobustResult rectifier =
      robust("V1 in 0 1\nRD in out PWL(-1 0 0 0 1 1)\nC1 out 0 1 Rser=1\n.init v(out)=[0.5,2]\n.robust 1 1");
  CHECK(low(rectifier, "vc(c1)", 0) == near(0));
  CHECK(high(rectifier, "vc(c1)", 0) == near(2));
  const RobustResult latch =
      robust("B1 o 0 V=limit(1k*v(p), -1, 1)\nR1 o p 1\nR2 p 0 1\nR3 o c 1\nC1 c 0 1\n.init v(o)=1\n.robust 1 1");
  CHECK(low(latch, "v(c)") == near(1 - std::exp(-1)));
}

}  // namespace setspice::test
