#include <unistd.h>

#include "report/html/page.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

namespace setspice::test {
namespace {

/// What visit.js writes after it has used the page in Chromium. Anything on the console fails the test.
std::string visit(const Results& results) {
  const Scratch folder;
  folder.write("page.html",
               report::to_html(results) + "<script>" + read_file(project_root / "tests/report/visit.js") + "</script>");
  const Outcome outcome =
      shell(std::string("chromium --headless --disable-gpu --no-first-run --disable-background-networking "
                        "--disable-component-update --disable-sync --user-data-dir=profile --enable-logging=stderr "
                        "--window-size=1200,900 --dump-dom page.html") +
                (geteuid() == 0 ? " --no-sandbox" : ""),
            folder.path());
  CHECK_THAT(outcome.err, !has(":CONSOLE"));
  const std::size_t first = outcome.out.rfind("<pre id=\"visit\">");
  REQUIRE(first != std::string::npos);
  return outcome.out.substr(first);
}

}  // namespace

TEST_CASE("In a browser, a plot tells its values, zooms and is saved", "[browser]") {
  // Halfway, the band is from 2 / e to 4 / e.
  const std::string log = visit(run(
      "R1 a 0 1k\nC1 a 0 1u\nR2 b 0 1k\nC2 b 0 2u\n.init v(a)=[2,4] v(b)=[0,1]\n.print {v(a) - v(b)}\n.robust 20u 2m",
      {.wants_pictures = true}));
  CHECK_THAT(log, has("readout: time: 1 ms / bounds: 736 mV to 1.47"));
  CHECK_THAT(log, has("zoomed: 600 us, 800 us, 1 ms, 1.2 ms, 1.4 ms") &&
                      has("zoomed readout: time: 1 ms / bounds: 736 mV to 1.47"));
  CHECK_THAT(log, has("zoomed out: 0 s, 500 us, 1 ms, 1.5 ms, 2 ms"));
  CHECK_THAT(log, has("saved: v-a.svg, svg, The bounds of v(a) over time"));
  CHECK_THAT(log, has("slider: 1 ms, 1 box") && has("chosen: v(a)-v(b), The bounds as boxes"));
}

TEST_CASE("In a browser, names like markup stay text", "[browser]") {
  const std::string node = "</script><img/src/onerror=alert`1`>&lt";
  std::string deck =
      "<script>alert(1)</script>'\"\nR1 A 0 PWL(0 0 1 1 2 3)\nC1 A 0 1\nR2 A b<i> 1\nC<b> b<i> 0 1\n.init "
      "v(b<i>)=[0,3]\n";
  deck +=
      "* " + node +
      "\n.target <u>& v(b<i>) > 2\n.assert <svg/onload> always v(b<i>) < 2\n.robust 0.1 1 method=exact\n.tran 0.1 1\n";
  const Results results = run_deck({"<i>.cir", deck, {}, {}, {}, false, true});
  REQUIRE(results.status() == Status::violated);
  CHECK_THAT(visit(results),
             has("foreign: 0") && has("title: &lt;script&gt;alert(1)") && has("The bounds of v(b&lt;i&gt;) over time"));
}

TEST_CASE("In a browser, each kind of page works", "[browser]") {
  const std::string name = GENERATE(as<std::string>(), "chua", "clamp", "tunnel_latch", "evaporator", "envelopes/sink",
                                    "boost", "constant_power");
  const Results results = run_deck({.deck = project_root / "circuits" / (name + ".cir"), .wants_pictures = true});
  CHECK_THAT(visit(results), has("foreign: 0") && has("saved: ") && has("broken shapes: 0"));
}

}  // namespace setspice::test
