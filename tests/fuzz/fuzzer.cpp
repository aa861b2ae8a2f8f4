// Reads a deck and builds its model, as --check does. SETSPICE_FUZZ is the file's ending: cir, hys or yaml.

#include <cstdint>
#include <cstdlib>

#include "analysis/deck/run.hpp"
#include "report/content/section.hpp"
#include "report/content/words.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace setspice;
  static const char* const ending = std::getenv("SETSPICE_FUZZ");
  analysis::Request request{std::string("input.") + (ending != nullptr ? ending : "cir"),
                            std::string(data, data + size)};
  request.only_checks = request.wants_pictures = true;
  request.threads = 1;
  const analysis::Results results = analysis::run_deck(request);
  for (const netlist::Diagnostic& diagnostic : results.diagnostics) report::format_diagnostic(diagnostic);
  report::summary_of(results, "");
  return 0;
}
