#include "cli/program.hpp"

#include <set>
#include <sstream>

#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

namespace fs = std::filesystem;

Outcome invoke(const std::vector<std::string>& arguments) {
  std::ostringstream out;
  std::ostringstream err;
  const int status = cli::run(arguments, {out, err});
  return {status, out.str(), err.str()};
}

const std::string rc = "RC\n.param top=2\nV1 in 0 {top}\nR1 in a 1k\nC1 a 0 1u\n.tran 1m 5m uic\n.ac dec 1 1 10\n";

}  // namespace

TEST_CASE("A run writes its files, and touches nothing else") {
  const Scratch folder;
  const std::string notes = folder.write("out/notes.txt", "mine");
  const Outcome outcome = invoke({folder.write("rc.cir", rc), "-o", folder.path() / "out"});
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.out, has("RC (read as ngspice)") && has("1.987 V") && has("out/report.html"));
  CHECK_THAT(outcome.err, has("rc.cir:7:1: warning:"));
  std::set<std::string> files;
  for (const auto& entry : fs::directory_iterator(folder.path() / "out")) files.insert(entry.path().filename());
  CHECK(files == std::set<std::string>{"notes.txt", "report.html", "results.yaml", "tran.csv", "tran.raw"});
  CHECK(read_file(notes) == "mine");
}

TEST_CASE("The exit status tells the verdict") {
  const Scratch folder;
  const std::string deck = folder.write("rc.cir", rc);
  const auto status = [&](const std::string& assertion, const std::string& analysis) {
    return invoke({deck, "--no-files", "--card", ".assert a always " + assertion, "--card", analysis}).status;
  };
  CHECK(status("v(a) < 3", ".robust 1m 5m") == 0);
  CHECK(status("v(a) < 1", ".robust 1m 5m") == 1);
  CHECK(status("v(b) < 1", ".robust 1m 5m") == 2);
  CHECK(status("v(a) < 3", ".op") == 3);
}

TEST_CASE("Flags add cards, set parameters and choose the output") {
  const Scratch folder;
  const std::string deck = folder.write("rc.cir", rc);
  const Outcome json =
      invoke({deck, "--no-files", "--format=json", "--card", ".op", "-D", "top=-4k7", "-j", "2", "--dialect", "Xyce"});
  CHECK_THAT(json.out, has("\"v(a)\": -4700.0") && !has("\"tran\"") && has("Xyce"));
  CHECK_THAT(invoke({deck, "--check"}).out, has("States: v(a).") && !has(".tran"));
  const Outcome quiet = invoke({deck, "-q", "--no-files", "--time-limit", "60", "--memory-limit", "2G"});
  CHECK(quiet.status == 0);
  CHECK((quiet.out + quiet.err).empty());
  CHECK_THAT(invoke({"--help"}).out, has("Usage: setspice DECK"));
}

TEST_CASE("A wrong command line or file is an error with its cause") {
  const Scratch folder;
  const std::string deck = folder.write("rc.cir", rc);
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{}, "no deck is given"},
      {{deck, deck}, "only one deck"},
      {{deck, "--fromat", "json"}, "did you mean --format?"},
      {{deck, "--format", "xml"}, "text, json or yaml"},
      {{deck, "-j", "0"}, "above 0"},
      {{deck, "-o"}, "needs a value"},
      {{deck, "-D", "top"}, "NAME=NUMBER"},
      {{deck, "--memory-limit", "2X"}, "K, M, G or T"},
      {{deck + "x"}, "No such file"},
      {{deck, "--card", ".robust 1"}, "--card:1:10: error: expected the time to stop at"},
      {{deck, "-o", deck + "/out"}, "cannot make the folder"},
  };
  for (const auto& [arguments, cause] : cases) {
    const Outcome outcome = invoke(arguments);
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, has(cause));
  }
  CHECK_THAT(invoke({deck, "-o", deck + "/out"}).out, has("1.987 V"));
}

}  // namespace setspice::test
