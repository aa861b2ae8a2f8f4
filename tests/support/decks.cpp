#include "support/decks.hpp"

#include <algorithm>

#include "report/content/words.hpp"

namespace setspice::test {
namespace {

std::string messages_of(const Results& results, netlist::Diagnostic::Severity severity) {
  std::string text;
  for (const netlist::Diagnostic& diagnostic : results.diagnostics) {
    if (diagnostic.severity == severity) text += report::format_diagnostic(diagnostic);
  }
  return text;
}

}  // namespace

Results try_deck(const std::string& cards, Request request) {
  if (request.deck.empty()) request.deck = "deck.cir";
  request.content = (cards.starts_with('\n') ? "A test" : "A test\n") + cards;
  Results results = run_deck(request);
  if (errors_of(results).find("a fault in setspice itself") != std::string::npos) FAIL(errors_of(results) << cards);
  return results;
}

Results run(const std::string& cards, Request request) {
  Results results = try_deck(cards, std::move(request));
  if (results.has_errors()) FAIL(errors_of(results) << cards);
  return results;
}

std::string errors_of(const Results& results) { return messages_of(results, netlist::Diagnostic::Severity::error); }
std::string warnings_of(const Results& results) { return messages_of(results, netlist::Diagnostic::Severity::warning); }

std::size_t index_of(const std::vector<std::string>& names, const std::string& name) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) FAIL("there is no " << name << " among " << netlist::list_of(names));
  return found - names.begin();
}

double value_of(const NamedValues& values, const std::string& name) {
  return values[index_of(netlist::keys_of(values), name)].second;
}

double dc(const std::string& cards, const std::string& signal) {
  const OpResult result = op(cards);
  REQUIRE(result.solutions.size() == 1);
  return value_of(result.solutions[0].values, signal);
}

double at(const TranResult& result, const std::string& signal, double time) {
  const pwa::Vector& times = result.printed.time;
  const pwa::Vector& values = result.printed.values[index_of(result.signals, signal)];
  const std::size_t i = std::lower_bound(times.begin() + 1, times.end() - 1, time) - times.begin();
  return std::lerp(values[i - 1], values[i], (time - times[i - 1]) / (times[i] - times[i - 1]));
}

double measured(const TranResult& result, const std::string& name) {
  return result.measures[index_of(netlist::keys_of(result.measures), name)].second.value_or(NAN);
}

double low(const RobustResult& result, const std::string& signal, std::size_t step) {
  return result.answer.bands.low(std::min(step, result.facts.steps), index_of(result.facts.signals, signal));
}

double high(const RobustResult& result, const std::string& signal, std::size_t step) {
  return result.answer.bands.high(std::min(step, result.facts.steps), index_of(result.facts.signals, signal));
}

}  // namespace setspice::test
