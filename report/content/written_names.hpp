#pragma once

#include "analysis/deck/results.hpp"

namespace setspice::report {

/// Names in the case that the designer gave them. The analyses and the keys of results have them in lower case.
class WrittenNames {
 public:
  /// The results must outlive it.
  explicit WrittenNames(const analysis::Results& results) : spellings_(results.spellings) {}

  /// Of a name, or a formula of names.
  std::string operator()(std::string_view name) const { return respelled(name, false); }
  /// In a sentence, only a word with a digit, or in a signal's brackets, is surely a name.
  std::string in_sentence(std::string_view sentence) const { return respelled(sentence, true); }

 private:
  std::string respelled(std::string_view text, bool is_sentence) const;

  const std::map<std::string, std::string>& spellings_;
};

/// For people to read.
analysis::Results with_written_names(const analysis::Results& results);

std::vector<netlist::Diagnostic> with_written_names(std::vector<netlist::Diagnostic> diagnostics,
                                                    const analysis::Results& results);

}  // namespace setspice::report
