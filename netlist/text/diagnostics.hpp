#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace setspice::netlist {

struct SourceFile;

/// A byte of a file. Without a file, it is nowhere in particular.
struct Position {
  const SourceFile* file = nullptr;
  std::size_t offset = 0;
};

/// A message for the user. It holds all its text, so it outlives the deck.
struct Diagnostic {
  enum class Severity { warning, error };

  Severity severity = Severity::error;
  std::string message;
  std::string hint;
  std::string file;
  std::size_t line = 0;    ///< from 1, or 0 if there is none
  std::size_t column = 0;  ///< in characters, from 1
  std::string excerpt;     ///< the line, or of a long one the part around the column
  std::size_t caret = 0;   ///< how many characters of the excerpt come before the column
};

/// A fault of the deck.
class Error : public std::runtime_error {
 public:
  Error(Position position, const std::string& message, std::string hint = {})
      : std::runtime_error(message), position_(position), hint_(std::move(hint)) {}

  Position position() const { return position_; }
  const std::string& hint() const { return hint_; }

 private:
  Position position_;
  std::string hint_;
};

/// Something that the deck says, which can change the waveforms, and which the circuit leaves out.
struct Omission {
  std::string topic;    ///< the word by which `.neglect` accepts it
  std::string subject;  ///< "the stored charge"
  std::string element;  ///< whose it is, if anyone's

  auto operator<=>(const Omission&) const = default;
};

/// The messages of a run, each once, and what its reading of the deck left out.
class Diagnostics {
 public:
  static constexpr std::size_t max_errors = 100;
  static constexpr std::size_t max_warnings = 500;

  void warn(Position position, std::string message, std::string hint = {});
  /// "r1 and r2: message": one warning for all the elements of which the same is said.
  void warn_of(const std::string& element, Position position, const std::string& message);
  /// Records it for the verdicts. Unlike warnings, none is ever dropped.
  void omit(Omission omission) { omissions_.insert(std::move(omission)); }
  void error(Position position, std::string message, std::string hint = {});

  /// Runs `action`, and records its Error, at `fallback` if it has no position. False if it failed or was not tried.
  template <class Action>
  bool attempt(Position fallback, const Action& action) {
    if (errors_ >= max_errors) return false;
    try {
      action();
      return true;
    } catch (const Error& fault) {
      error(fault.position().file != nullptr ? fault.position() : fallback, fault.what(), fault.hint());
      return false;
    }
  }

  std::size_t errors() const { return errors_; }
  bool has_errors() const { return errors_ > 0; }
  const std::vector<Diagnostic>& all() const { return all_; }
  const std::set<Omission>& omissions() const { return omissions_; }

 private:
  bool add(Diagnostic::Severity severity, Position position, std::string message, std::string hint);

  std::vector<Diagnostic> all_;
  std::set<Omission> omissions_;
  std::set<std::pair<std::size_t, std::string>> seen_;
  struct Shared {
    std::size_t index = 0;
    std::vector<std::string> elements;
    std::set<std::string> known;
  };
  std::map<std::string, Shared> shared_;
  std::size_t errors_ = 0;
  std::size_t warnings_ = 0;
};

/// "did you mean ...?" with the nearest of the names, or nothing if none is near.
std::string suggest(std::string_view name, const std::vector<std::string>& names);

/// "a, b and c". A long list is cut short.
std::string list_of(const std::vector<std::string>& names);

template <class Map>
std::vector<std::string> keys_of(const Map& map) {
  std::vector<std::string> keys;
  keys.reserve(map.size());
  for (const auto& entry : map) keys.emplace_back(entry.first);
  return keys;
}

}  // namespace setspice::netlist
