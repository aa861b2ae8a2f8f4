#include "support/files.hpp"
#include "report/results_tree.hpp"
#include "support/decks.hpp"

namespace setspice::test {
namespace {

/// The text has only characters of Latin-1, one in each byte.
std::string as_utf16(const std::string& text, bool big_endian) {
  std::string bytes;
  for (const char c : text) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

double out_of(const Results& results) {
  if (results.has_errors()) FAIL(errors_of(results));
  return value_of(first<OpResult>(results).solutions[0].values, "v(out)");
}

}  // namespace

TEST_CASE("A deck means the same however it was saved") {
  const std::string latin1 = "Title\nI1 0 out 2\xB5\nR1 out 0\n+ 1k5\n.op\n.end\n";
  const std::string utf8 = replaced(latin1, "\xB5", "\u00B5");
  for (const std::string& bytes :
       {latin1, utf8, "\uFEFF" + utf8, replaced(latin1, "\xB5", "\u03BC"), replaced(utf8, "\n", "\r\n"),
        replaced(utf8, "\n", "\r"), replaced(utf8, " ", "\t"), replaced(utf8, " ", "\u00A0"), as_utf16(latin1, false),
        as_utf16(latin1, true), "\xFF\xFE" + as_utf16(replaced(latin1, "\n", "\r\n"), false),
        "\xFE\xFF" + as_utf16(latin1, true)}) {
    const Results results = run_deck({"deck.cir", bytes});
    CHECK(out_of(results) == near(3e-3, 1e-18));
    CHECK(results.title == "Title");
  }
}

TEST_CASE("Comments and continuations are read in all their forms") {
  CHECK(dc("V1 out 0 ; one\n* between\n\n+ {1 + $ two\n+ 2} // three") == 3);
  CHECK(dc("V1 out 0 \\\\\n4") == 4);
  CHECK(dc("V1 $N_1 0 2\nE1 out GND $N_1 0 1") == 2);
  CHECK(dc("V1 out 0 1\n*@ V1 out 0\n*@ + 5") == 5);
}

TEST_CASE("Included files are found beside the file that names them, in any case and with either slash") {
  const Scratch folder;
  folder.write("Parts/Values.LIB",
               as_utf16(".include more.inc\n.lib fast\n.param k=2\n.endl\n.lib slow\n.param k=3\n.endl\n", false));
  folder.write("Parts/more.inc", ".param a=5\n");
  folder.write("my lib.sub", ".param b=7\n");
  const std::string deck =
      "T\n.include \"parts\\values.lib\"\n.lib parts/values.lib slow\n.lib C:\\Users\\x\\my lib.sub\nV1 out 0 "
      "{a*b*k}\n.op\n";
  CHECK(out_of(run_deck({folder.write("deck.cir", deck)})) == 105);
}

TEST_CASE("A missing library is an error only when something is missing") {
  CHECK_THAT(warnings_of(run("V1 out 0 1\n.lib standard.dio")), has("standard.dio could not be found"));
  CHECK_THAT(errors_of(try_deck("V1 out 0 1\nD1 out 0 m\n.lib standard.dio")),
             has("no model m, and standard.dio could not be found"));
}

TEST_CASE("A file that includes itself is refused") {
  const Scratch folder;
  folder.write("a.inc", ".include a.inc\n");
  CHECK_THAT(errors_of(run_deck({folder.write("deck.cir", "T\nV1 a 0 1\n.include a.inc\n")})), has("includes itself"));
}

TEST_CASE("A script gives its analyses, and is never run") {
  const Scratch folder;
  const std::string mark = folder.path() / "ran";
  const Results results = run("V1 out 0 1\n.end\n.control\ntran 1 2\nshell touch " + mark +
                              "\nmeas tran top max v(out)\nalter v1 2\n.endc");
  CHECK(measured(first<TranResult>(results), "top") == 1);
  CHECK_THAT(warnings_of(results), has("'alter' has no effect"));
  CHECK_FALSE(std::filesystem::exists(mark));
}

TEST_CASE("The dialect is detected by its marks") {
  using enum netlist::Dialect;
  const std::vector<std::pair<std::string, netlist::Dialect>> cases{{"", ngspice},
                                                                    {".backanno", ltspice},
                                                                    {".tran 1", ltspice},
                                                                    {".probe64 v(a)", pspice},
                                                                    {".option post", hspice},
                                                                    {".options timeint reltol=1", xyce}};
  for (const auto& [card, dialect] : cases) CHECK(run("V1 a 0 1\n" + card).dialect == dialect);
}

TEST_CASE("An example gives the same results however it was saved") {
  const std::string plain = replaced(read_file(project_root / "circuits/buck.cir"), " L1=20% C1=20%", "");
  const auto analyses = [](const std::string& bytes) {
    const Results results = run_deck({"buck.cir", bytes});
    const std::string json = to_json(report::make_tree(results, false).root);
    return json.substr(json.find("\"analyses\""));
  };
  const std::string expected = analyses(plain);
  const std::string latin1 = replaced(replaced(replaced(plain, "47u", "47\xB5H"), "4.16u",
                                               "4\xB5"
                                               "16"),
                                      "\n", "\r\n");
  for (const std::string& bytes :
       {latin1, as_utf16(latin1, false), "\xFE\xFF" + as_utf16(latin1, true), replaced(latin1, "\xB5", "\u03BC")}) {
    CHECK((analyses(bytes) == expected));
  }
}

}  // namespace setspice::test
