#include <fmt/core.h>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {

TEST_CASE("A limit or a signal also ends a phase that never looks at the clock", "[program]") {
  const Scratch folder;
  // Opening a pipe that nobody writes to blocks for ever, so only the watchdog can end these runs.
  const Outcome limited =
      shell("mkfifo deck.cir; timeout -s KILL 60 setspice deck.cir --time-limit 0.1", folder.path());
  CHECK(limited.status == 3);
  CHECK_THAT(limited.out, has("the time limit was reached"));
  const Outcome ended =
      shell("timeout --foreground --preserve-status -k 60 2 setspice deck.cir --format json", folder.path());
  CHECK(ended.status == 3);
  CHECK_THAT(ended.out, has("the run was interrupted"));
}

TEST_CASE("Running out of time is never an error, in any card") {
  for (const char* card :
       {".op", ".tran 1u 1m", ".robust 1u 1m", ".robust 1u 1m time=sampled", ".attract 1u 1m", ".envelope"}) {
    INFO(card);
    const Results results = try_deck(fmt::format("B1 o 0 V=5*tanh(v(a))\nR1 o a 1k\nC1 a 0 1u\n.init op\n.tol "
                                                 "R1=1%\n.limit abs(v(a)) <= 9\n.assert a always v(a) <= 6\n{}",
                                                 card),
                                     {.limits = {.seconds = 0}});
    CHECK(results.status() == Status::undecided);
    CHECK_THAT(results.analyses.at(0).reason, has("the time limit was reached"));
  }
}

}  // namespace setspice::test
