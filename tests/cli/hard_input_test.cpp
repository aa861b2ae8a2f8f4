#include <fmt/core.h>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

namespace fs = std::filesystem;

/// 2 GB of address space, and a minute of processor time, which only a run that has lost its way takes.
const std::string capped = "ulimit -v 2000000 -t 60; ";
const std::string rc = "RC\nV1 in 0 SIN(0 1 1k)\nR1 in a 1k\nC1 a 0 1u\n";

/// The pattern for k = 1, 2, ..., with {0} for k and {1} for k - 1.
std::string repeated(std::string_view pattern, int count) {
  std::string text;
  for (int k = 1; k <= count; ++k) text += fmt::format(fmt::runtime(pattern), k, k - 1);
  return text;
}

std::map<std::string, std::string> files_in(const fs::path& folder) {
  std::map<std::string, std::string> files;
  for (const auto& entry : fs::directory_iterator(folder)) files[entry.path().filename()] = read_file(entry.path());
  return files;
}

}  // namespace

TEST_CASE("Past each limit, the refusal names it, under a cap on memory and time", "[capped]") {
  const Scratch folder;
  for (int k = 1; k <= 40; ++k) {
    folder.write(fmt::format("deep{}.inc", k), fmt::format(".include deep{}.inc\n", k + 1));
    folder.write(fmt::format("wide{}.inc", k),
                 k < 30 ? repeated(fmt::format(".include wide{}.inc\n", k + 1), 2) : "R1 a 0 1\n");
  }
  folder.write("deep.hys", "SYSTEM s { INTERFACE { STATE { REAL x; } } IMPLEMENTATION { CONTINUOUS { x = " +
                               std::string(50'000, '('));
  folder.write("large.inc", "*" + std::string(1'000'000, 'x'));
  folder.write("deep.yaml", "states: " + std::string(50'000, '['));
  folder.write("wide.yaml", "a0: &a0 [1, 1]\n" + repeated("a{0}: &a{0} [*a{1}, *a{1}, *a{1}]\n", 25));
  const std::vector<std::pair<std::string, std::string>> cases{
      {repeated(".include large.inc\n", 200), "128 MB"},
      {"V1 a 0 {" + std::string(500'000, '(') + "1}", "nested over 200 deep"},
      {"B1 a 0 V=" + repeated("abs(", 500'000), "nested over 200 deep"},
      {".param p0=1\n" + repeated(".param p{1}x={{p{0}x}}\n", 50'000) + "V1 a 0 {p0x}", "over 1000 deep"},
      {".include deep1.inc", "32"},
      {".include wide1.inc", "10,000 times"},
      {repeated(".subckt s{0} a\n", 50'000), "64"},
      {".subckt s0 a\nR1 a 0 1\n.ends\n" + repeated(".subckt s{0} a\nX1 a s{1}\n.ends\n", 100) + "X1 a s100", "64"},
      {".subckt s0 a\nR1 a 0 1\n.ends\n" + repeated(".subckt s{0} a\nX1 a s{1}\nX2 a s{1}\n.ends\n", 50) + "X1 a s50",
       "500,000"},
      {".subckt s0 a\n.ends\n" + repeated(".subckt s{0} a\nX1 a s{1}\nX2 a s{1}\n.ends\n", 50) + "X1 a s50", "500,000"},
      {"V1 n0 0 1\n" + repeated("R{0} n{1} n{0} 1\nC{0} n{0} 0 1\n", 30'000) + ".tran 1 2", "the limit is 4000"},
      {"R1 a 0 1\nC1 a 0 1\n.robust 1f 1", "100 million steps"},
      {"R1 a 0 1\nC1 a 0 1\n.tran 1f 1", "100 million steps"},
      {"R1 a 0 {r}\n.step param r 1 1e12 1\n.op", "10,000"},
      {".system deep.hys", "nested over 200 deep"},
      {".system deep.yaml", "levels"},
      {".system wide.yaml", "5 million"},
  };
  for (const auto& [cards, limit] : cases) {
    INFO(cards.substr(0, 100));
    folder.write("deck.cir", "Too much\n" + cards + '\n');
    const Outcome outcome = shell(capped + "setspice deck.cir", folder.path());
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, has(limit));
  }
  CHECK_THAT(shell(capped + "setspice /dev/zero", folder.path()).err, has("limit of 64 MB"));
}

TEST_CASE("Memory that runs out is an error", "[capped]") {
  const Scratch folder;
  folder.write("deck.cir", rc + ".tran 1n 90m\n");
  const Outcome outcome = shell("ulimit -v 500000; setspice deck.cir", folder.path());
  CHECK(outcome.status == 2);
  CHECK_THAT(outcome.err, has("memory"));
}

TEST_CASE("A circuit that overflows is incomplete, and its files are whole") {
  const std::string analysis =
      GENERATE(as<std::string>(), ".tran 1 2000 uic", ".robust 1 2000 time=sampled", ".robust 10 800 accuracy=50%");
  const Scratch folder;
  folder.write(
      "deck.cir",
      "Unstable\nR1 a 0 -1\nC1 a 0 1 IC=1\nR2 a b 1meg\nC2 b 0 1\n.init v(a)=[1,2]\n.assert up always v(a) > 0\n" +
          analysis + '\n');
  const Outcome outcome = shell("setspice deck.cir", folder.path());
  INFO(outcome.out << outcome.err);
  CHECK(outcome.status == 3);
  CHECK_THAT(outcome.out, has("INCOMPLETE") && !has("HOLDS"));
  const std::string page = read_file(folder.path() / "deck.out/report.html");
  CHECK((page.ends_with("</html>\n") && page.find("nan ") == std::string::npos));
}

TEST_CASE("A transient that overflows is shown for as long as it has numbers") {
  const Results results = run("R1 a 0 -1\nC1 a 0 1 IC=1\n.tran 1 2000 uic");
  CHECK_THAT(results.analyses.at(0).reason, has("grows without bound after 230.2"));
  CHECK(at(first<TranResult>(results), "v(a)", 100) == Approx(std::exp(100.0)));
}

TEST_CASE("A write that fails leaves all earlier results as they were") {
  const Scratch folder;
  folder.write("deck.cir", rc + ".tran 1m 2m\n");
  REQUIRE(shell("setspice deck.cir", folder.path()).status == 0);
  const auto before = files_in(folder.path() / "deck.out");
  // The first files fit within the limit, as on a disk that is nearly full.
  const Outcome full = shell("ulimit -f 12; setspice deck.cir --card '.tran 1m 3m'", folder.path());
  CHECK(full.status == 2);
  CHECK_THAT(full.err, has("cannot write deck.out/report.html"));
  CHECK_THAT(full.out, has(".tran  to 3 ms"));
  CHECK((files_in(folder.path() / "deck.out") == before));

  const Outcome unwritable = shell("setspice deck.cir -o /proc/self", folder.path());
  CHECK(unwritable.status == 2);
  CHECK_THAT(unwritable.err, has("cannot write /proc/self/"));
}

TEST_CASE("A kill in mid-write leaves earlier results whole, and the next run clears up") {
  const Scratch folder;
  folder.write("deck.cir", rc + ".tran 1m 2m\n");
  REQUIRE(shell("setspice deck.cir", folder.path()).status == 0);
  const auto before = files_in(folder.path() / "deck.out");
  const Outcome killed = shell(R"(setspice deck.cir --card '.tran 10n 20m' &
    until compgen -G 'deck.out/.setspice-*' || ! kill -0 $!; do :; done; kill -9 $!; wait $!)",
                               folder.path());
  REQUIRE(killed.status == 128 + 9);
  for (const auto& [name, bytes] : before) CHECK((read_file(folder.path() / "deck.out" / name) == bytes));
  REQUIRE(shell("setspice deck.cir", folder.path()).status == 0);
  CHECK((files_in(folder.path() / "deck.out") == before));
}

TEST_CASE("A closed pipe or a full device for standard output is an error, after the files are written") {
  const Scratch folder;
  folder.write("deck.cir", rc + ".tran 1u 20m\n");
  for (const std::string sink : {"| true", "> /dev/full", ">&-"}) {
    const Outcome outcome =
        shell("set -o pipefail; rm -rf deck.out; setspice deck.cir --format json " + sink, folder.path());
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, has("standard output cannot be written"));
    CHECK(read_file(folder.path() / "deck.out/report.html").ends_with("</html>\n"));
  }
}

}  // namespace setspice::test
