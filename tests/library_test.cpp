#include <catch2/catch.hpp>
#include <cmath>
#include <future>

#include "setspice/setspice.hpp"
#include "support/files.hpp"

namespace setspice {
namespace {

const std::string rc =
    "RC\n.param top=1\nV1 in 0 {top}\nR1 in a 1\nC1 a 0 1\n.tol R1=10%\n.assert low always v(a) < 0.7\n";

}  // namespace

TEST_CASE("The library answers a deck") {
  const Answer answer = run_text(rc, {.cards = {".robust 0.5 1"}});
  CHECK(answer.status() == Status::success);
  const double highest = 1 - std::exp(-1 / 0.9);
  CHECK(answer.bounds("V(a)")->highest == Approx(highest + 0.002).margin(0.002));
  CHECK(!answer.bounds("v(nowhere)"));
  REQUIRE(answer.assertions().size() == 1);
  CHECK(answer.assertions()[0].verdict == Verdict::holds);
  CHECK(*answer.assertions()[0].margin == Approx(0.7 - highest - 0.002).margin(0.002));
  CHECK_THAT(answer.summary(), Catch::Contains("HOLDS"));
  CHECK_THAT(answer.json(), Catch::Contains("\"verdict\": \"holds\""));
  CHECK_THAT(answer.yaml(), Catch::Contains("verdict: holds"));
  const test::Scratch folder;
  answer.write(folder.path());
  CHECK(std::filesystem::exists(folder.path() / "report.html"));
}

TEST_CASE("The library gives no verdict or bounds that it has not earned") {
  CHECK(run_text(rc + ".op\n").assertions().at(0).verdict == Verdict::undecided);
  const std::atomic<bool> stop = true;
  const Answer stopped = run_text(rc + ".robust 0.5 1\n", {.interrupted = &stop});
  CHECK(stopped.status() == Status::undecided);
  CHECK(!stopped.bounds("v(a)"));
  for (const Answer& bad : {run_file("no such file"), run_text("T\nR1 a\n"), run_text(rc, {.dialect = "klingon"})}) {
    CHECK(bad.status() == Status::bad_input);
    CHECK_THAT(bad.messages(), Catch::Contains("error:"));
    CHECK(bad.assertions().empty());
    CHECK(!bad.json().empty());
  }
}

TEST_CASE("Several threads may run decks at once", "[threads]") {
  const auto verdict = [](double top) {
    return run_text(rc + ".robust 0.5 1\n", {.parameters = {{"top", top}}}).assertions().at(0).verdict;
  };
  auto high = std::async(std::launch::async, verdict, 2.0);
  CHECK(verdict(1) == Verdict::holds);
  CHECK(high.get() == Verdict::violated);
}

}  // namespace setspice
