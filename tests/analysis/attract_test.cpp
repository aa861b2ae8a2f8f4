#include "support/decks.hpp"

namespace setspice::test {
namespace {

const std::string chua_limits = ".limit abs(v(x1)) <= 3 && abs(v(x2)) <= 1.5\n.limit -5 <= i(L1) <= 5\n";

void check_shares(const Attraction& answer, const std::vector<double>& attracted, double infeasible,
                  double unclassified) {
  REQUIRE(answer.equilibria.size() == attracted.size());
  for (std::size_t e = 0; e < attracted.size(); ++e)
    CHECK(answer.equilibria[e].attracted.share == near(attracted[e], 2e-8));
  CHECK(answer.infeasible.share == near(infeasible, 2e-8));
  CHECK(answer.unclassified.share == near(unclassified, 2e-8));
  CHECK(answer.complete);
}

}  // namespace

TEST_CASE("Chua's starts are divided among its equilibria", "[threads]") {
  const Attraction open = attract(chua + chua_starts + ".attract 0.25 5").answer;
  check_shares(open, {0.96952487, 0, 0.02856616}, 0, 0.00190897);
  CHECK(open.equilibria[0].box.size() == 3);
  const Attraction limited = attract(chua + chua_starts + chua_limits + ".attract 0.25 5").answer;
  check_shares(limited, {0.93322625, 0, 0.02856616}, 0.03629861, 0.00190897);
  CHECK(limited.equilibria[0].invariants.at(0).rows.size() == 12);
  CHECK(limited.equilibria[0].box.empty());
}

TEST_CASE("A tunnel diode latch in picofarads is divided likewise") {
  check_shares(attract("V1 s 0 1.2\nR1 s a 1.5k\nL1 a d 5u\nC1 d 0 2p\nRD d 0 PWL(0 0m 0.1 1m 0.45 0.15m 0.75 0.1m 1 "
                       "0.5m)\n.init v(d)=[0,1] i(L1)=[0,1.2m]\n"
                       ".limit -0.2 <= v(d) <= 1.1 && -1m <= i(L1) <= 2m\n.attract 0.1n 10n")
                   .answer,
               {0.25736602, 0, 0.69142889}, 0.05119178, 0.00001331);
}

TEST_CASE("The middle of each subset goes where the subset says") {
  const AttractResult result = attract(chua + chua_starts + ".attract 0.25 5");
  for (const Equilibrium& equilibrium : result.answer.equilibria) {
    for (const Subset& subset : std::span(equilibrium.attracted.subsets)
                                    .first(std::min<std::size_t>(equilibrium.attracted.subsets.size(), 8))) {
      pwa::Vector middle(3);
      for (std::size_t v = 0; v < subset.corners.rows(); ++v)
        pwa::add_scaled(middle, 1 / static_cast<double>(subset.corners.rows()), subset.corners.row(v));
      CHECK(subset.rows.contains(middle, 1e-12));
      const std::string start = ".init v(x1)=" + Catch::Detail::stringify(middle[0]) +
                                " v(x2)=" + Catch::Detail::stringify(middle[1]) + " i(l1)=1.5\n";
      CHECK(low(robust(chua + start + ".robust 0.25 200"), "v(x1)") == near(equilibrium.states[0], 1e-6));
    }
  }
}

TEST_CASE("Degenerate equilibria get a true answer and a sentence") {
  const std::string starts = "\n.init v(a)=[-1,3]\n.attract 0.1 5";
  const Attraction on_guard = attract("C1 a 0 1\nR1 a 0 PWL(-1 -1 0 0 1 2)" + starts).answer;
  check_shares(on_guard, {1}, 0, 0);
  CHECK_THAT(on_guard.equilibria[0].note, has("spans the cells"));
  check_shares(attract("C1 a 0 1\nR1 a 0 PWL(-1 -1 0 0 1 -2)" + starts).answer, {0.25}, 0, 0.75);
  const Attraction marginal = attract("C1 a 0 1\nL1 a 0 1" + starts).answer;
  check_shares(marginal, {0}, 0, 1);
  CHECK_THAT(marginal.equilibria[0].note, has("not asymptotically stable"));
  CHECK_THAT(attract("C1 a 0 1" + starts).answer.equilibria.at(0).solution.judgement.note, has("continuum"));
  check_shares(attract("C1 a 0 1\nI1 0 a 1\n.limit v(a) <= 7" + starts).answer, {}, 0.25, 0.75);
}

TEST_CASE("Under inputs the invariant set is the largest that none can leave") {
  const Attraction answer =
      attract(chua + chua_limits +
              "IN 0 x1 0\n.input IN=+-0.02\n.init v(x1)=[-1.55,-1.45] v(x2)=[-0.02,0.02] i(L1)=1.5\n.attract 0.25 2")
          .answer;
  CHECK(answer.equilibria[0].attracted.share == near(1));
  const pwa::Polyhedron& rows = answer.equilibria[0].invariants.at(0).rows;
  CHECK(rows.contains(pwa::Vector{-1.5, 0.468617, 1.5}));
  CHECK_FALSE(rows.contains(pwa::Vector{-1.5, 0.468618, 1.5}));

  const std::string rc =
      "I1 0 a 0\nR1 a 0 1\nC1 a 0 1\n.limit abs(v(a)) <= 1\n.init v(a)=[0,2]\n.attract 0.5 1\n.input I1=+-";
  check_shares(attract(rc + "0.9").answer, {0.5}, 0.5, 0);
  const Attraction none = attract(rc + "1.1").answer;
  CHECK(none.equilibria[0].attracted.share == 0);
  CHECK_THAT(none.equilibria[0].note, has("empty"));
}

TEST_CASE("An equilibrium on a guard attracts trajectories that keep crossing it") {
  check_shares(
      attract("C1 a 0 1\nL1 a 0 1\nR1 a 0 PWL(-1 -0.5 0 0 1 1)\n.init v(a)=[-1,1] i(L1)=[-1,1]\n.attract 0.25 10")
          .answer,
      {1}, 0, 0);
}

TEST_CASE("Fitted equilibria and coupled inputs are where the circuit has them") {
  const Attraction cubic = attract("C1 a 0 1\nB1 a 0 I=pwr(v(a),3) - v(a)\n.init v(a)=[-1,3]\n.attract 0.01 20").answer;
  CHECK(cubic.equilibria.at(2).states[0] == near(1, 1e-3));
  CHECK(cubic.equilibria[2].attracted.share == near(0.75, 1e-3));
  const Attraction coupled = attract(
                                 "I1 0 a 0\nI2 0 a 0\nR1 a 0 1\nC1 a 0 1\n.input I1=[0,1] I2=[0,1] {I1 + I2 == "
                                 "1}\n.init v(a)=[0,1]\n.attract 1 2")
                                 .answer;
  CHECK(coupled.equilibria.at(0).states[0] == near(1));
}

}  // namespace setspice::test
