#pragma once

#include <atomic>
#include <cstddef>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// The whole public interface of the library. Any thread may call it, and it prints nothing.
namespace setspice {

/// The program's exit status.
enum class Status { success = 0, violated = 1, bad_input = 2, undecided = 3 };

enum class Verdict { holds, violated, undecided };

/// As on the command line.
struct Options {
  std::vector<std::string> cards;            ///< to add; analyses among them replace the deck's own
  std::map<std::string, double> parameters;  ///< in place of those of `.param`
  std::string dialect;                       ///< empty to detect it
  std::size_t threads = 0;                   ///< 0 is one for each core
  std::optional<double> time_limit_seconds;
  std::optional<std::size_t> memory_limit_bytes;   ///< of the whole process
  const std::atomic<bool>* interrupted = nullptr;  ///< once it is true, the run ends with the results so far
};

/// What one analysis found of one `.assert`.
struct Assertion {
  std::string name;
  Verdict verdict = Verdict::undecided;
  std::optional<double> margin;        ///< from the bound to the limit, in the condition's unit
  std::string reason;                  ///< why it is undecided
  std::vector<std::string> assumes{};  ///< what the verdict leaves out, with the deck's consent
};

struct Bounds {
  double lowest = 0;
  double highest = 0;
};

/// All that a run found. It is cheap to copy.
class Answer {
 public:
  Status status() const;
  /// Of every analysis in turn, and then those that none has checked.
  std::vector<Assertion> assertions() const;
  /// Over the whole run, by the first `.robust` that is complete and reports the signal, such as "v(out)".
  std::optional<Bounds> bounds(std::string_view signal) const;

  /// The errors and warnings, and the summary, as the program prints them.
  std::string messages() const;
  std::string summary() const;
  /// The results in full.
  std::string json() const;
  std::string yaml() const;
  /// Writes the report and the other files, as the program does. Throws a std::runtime_error if it cannot.
  void write(const std::filesystem::path& folder) const;

 private:
  struct Findings;
  explicit Answer(std::shared_ptr<const Findings> findings);
  friend struct Runner;

  std::shared_ptr<const Findings> findings_;
};

/// Runs a deck's analyses. A fault of the deck or of the options is not thrown: it gives Status::bad_input.
Answer run_file(const std::filesystem::path& deck, const Options& options = {});
/// The first line is the title. Included files are looked for in the current folder.
Answer run_text(std::string deck, const Options& options = {});

std::string_view version();

}  // namespace setspice
