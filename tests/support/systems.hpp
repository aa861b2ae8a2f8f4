#pragma once

#include "support/decks.hpp"

namespace setspice::test {

/// A HYSDEL model with these sections.
inline std::string hysdel(const std::string& interface, const std::string& implementation) {
  return "SYSTEM test {\nINTERFACE { " + interface + " }\nIMPLEMENTATION { " + implementation + " }\n}\n";
}

/// Runs a model in place of a deck. Its language follows from its first word.
inline Results try_system(const std::string& model, const std::string& cards = {}, Request request = {}) {
  request.deck = model.starts_with("format") ? "model.yaml" : "model.hys";
  request.content = model;
  request.cards = {cards};
  return run_deck(request);
}

inline Results run_system(const std::string& model, const std::string& cards = {}, Request request = {}) {
  Results results = try_system(model, cards, std::move(request));
  if (results.has_errors()) FAIL(errors_of(results) << model << cards);
  return results;
}

}  // namespace setspice::test
