#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

const std::string mpirun = "UCX_TLS=self,sm UCX_NET_DEVICES=lo mpirun.mpich -launcher fork -hosts 127.0.0.1 -iface lo ";
const std::string long_proof =
    "Chaos\n" + double_scroll + ".assert top always v(x1) < 9\n.robust 0.1 40 method=exact\n";

}  // namespace

TEST_CASE("Three ranks write what one process does", "[mpi]") {
  const auto [cards, status] = GENERATE(table<std::string, int>({
      {double_scroll + ".limit v(x1) < 2.27\n.target high v(x2) > 0.41\n.robust 0.1 14 method=exact", 0},
      {double_scroll + ".attract 0.1 13", 0},
      {"V1 in 0 1\nR1 in a 1\nL1 a b 1\nC1 b 0 1\n.tol L1=30% C1=30%\n.assert top always v(b) < 1.2\n.robust 0.1 8", 1},
      {chua + chua_starts + ".attract 0.25 8 time=dense accuracy=30%", 0},
  }));
  const Scratch folder;
  folder.write("deck.cir", "Shared\n" + cards + '\n');
  const Outcome alone =
      shell("setspice deck.cir && mv deck.out alone || { s=$?; mv deck.out alone; exit $s; }", folder.path());
  const Outcome shared = shell(mpirun + "-n 3 setspice deck.cir", folder.path());
  CHECK(alone.status == status);
  CHECK(shared.status == status);
  CHECK(shared.out == alone.out);
  CHECK(shared.err == alone.err);
  CHECK(shell("diff -rq alone deck.out", folder.path()).out == "");
}

TEST_CASE("A rank with another deck is not listened to", "[mpi]") {
  const Scratch folder;
  folder.write("a.cir", "A\n" + double_scroll + ".robust 0.1 13 method=exact\n");
  folder.write("b.cir", "B\n" + double_scroll + "R9 x1 0 50\n.robust 0.1 13 method=exact\n");
  const Outcome mixed = shell(mpirun + "-n 1 setspice a.cir : -n 1 setspice b.cir", folder.path());
  CHECK(mixed.status == 0);
  CHECK_THAT(mixed.err, has("the first works alone"));
  CHECK(mixed.out == shell("setspice a.cir", folder.path()).out);
}

TEST_CASE("A rank that runs out of time leaves its work to the leader", "[mpi]") {
  const Scratch folder;
  folder.write("a.cir", "A\n" + double_scroll + ".robust 0.1 20 method=exact\n");
  const Outcome shared = shell(mpirun + "-n 1 setspice a.cir : -n 1 setspice a.cir --time-limit 0.3", folder.path());
  CHECK(shared.status == 0);
  CHECK(shared.out == shell("setspice a.cir", folder.path()).out);
}

TEST_CASE("A time limit on all ranks leaves an assertion undecided", "[mpi]") {
  const Scratch folder;
  folder.write("deck.cir", long_proof);
  const Outcome outcome = shell(mpirun + "-n 2 setspice deck.cir --time-limit 1", folder.path());
  CHECK(outcome.status == 3);
  CHECK_THAT(outcome.out, has("UNDECIDED") && has("time limit"));
}

TEST_CASE("A rank that dies ends the run with an error, and no verdict", "[mpi]") {
  const Scratch folder;
  folder.write("deck.cir", long_proof);
  folder.write("doomed", "(sleep 2; kill -9 $$) & exec setspice deck.cir");
  const Outcome outcome = shell(mpirun + "-n 1 setspice deck.cir --time-limit 100 : -n 1 bash doomed", folder.path());
  CHECK(outcome.status > 3);
  CHECK_THAT(outcome.out, !has("HOLDS"));
  CHECK(!std::filesystem::exists(folder.path() / "deck.out"));
}

}  // namespace setspice::test
