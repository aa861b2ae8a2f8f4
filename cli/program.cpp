#include "cli/program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

#include "cli/options.hpp"
#include "cli/watchdog.hpp"
#include "report/content/section.hpp"
#include "report/content/words.hpp"
#include "report/content/written_names.hpp"
#include "report/folder.hpp"
#include "report/results_tree.hpp"

namespace setspice::cli {
namespace {

using analysis::Status;
using netlist::Diagnostic;

constexpr std::string_view clear_line = "\r\x1B[K";

/// The errors come last, in the order of their lines.
void show_diagnostics(std::vector<Diagnostic> diagnostics, bool is_quiet, std::ostream& err) {
  std::ranges::stable_sort(diagnostics, {},
                           [](const Diagnostic& d) { return std::tuple(d.severity, d.line == 0, d.file, d.line); });
  for (const Diagnostic& diagnostic : diagnostics) {
    if (!is_quiet || diagnostic.severity == Diagnostic::Severity::error) err << report::format_diagnostic(diagnostic);
  }
}

Status show(const analysis::Results& results, Options options, const Console& console) {
  show_diagnostics(report::with_written_names(results.diagnostics, results), options.is_quiet, console.err);
  if (results.has_errors() && results.analyses.empty()) {
    if (!options.folder.empty()) report::replace_junit(results, options.folder);
    return Status::bad_input;
  }

  Status status = results.status();
  if (results.analyses.empty() && results.exports.empty()) options.folder.clear();
  try {
    if (!options.folder.empty()) report::write_folder(results, options.folder);
  } catch (const std::runtime_error& failure) {  // the answer is still shown
    console.err << "setspice: error: " << failure.what() << '\n';
    options.folder.clear();
    status = Status::bad_input;
  }
  if (options.format != Options::Format::text) {
    const report::Tree tree = report::make_tree(results, !options.folder.empty()).root;
    console.out << (options.format == Options::Format::json ? to_json(tree) : to_yaml(tree));
  } else if (!options.is_quiet) {
    console.out << report::summary_of(results, (options.folder / "").parent_path().string(), options.is_verbose);
  }
  return status;
}

Status run_deck(Options options, const Console& console) {
  std::atomic<bool> has_shown_progress = false;
  options.request.limits.interrupted = console.interrupted;
  if (console.shows_progress && !options.is_quiet) {
    options.request.limits.progress = [&](std::string_view activity, double share) {
      console.err << fmt::format("{}{}: {:.0f}%", clear_line, activity, 100 * share) << std::flush;
      has_shown_progress = true;
    };
  }
  const Processes& processes = console.processes;
  options.request.limits.cluster = processes.cluster;
  if (options.request.threads == 0) options.request.threads = processes.threads;
  analysis::Checkpoint checkpoint;
  std::optional<Watchdog> watchdog;
  if (console.may_exit && processes.cluster == nullptr) {
    options.request.checkpoint = &checkpoint;
    watchdog.emplace(options.request.limits, [&](const std::string& reason) {
      if (has_shown_progress) console.err << clear_line;
      const Status status = show(checkpoint.results(reason), options, console);
      console.out.flush();
      return static_cast<int>(status);
    });
  }
  const analysis::Results results = analysis::run_deck(options.request);
  watchdog.reset();
  if (processes.disband) processes.disband();
  if (processes.cluster != nullptr && !processes.cluster->leads()) return Status::success;
  if (has_shown_progress) console.err << clear_line;
  return show(results, options, console);
}

}  // namespace

int run(const std::vector<std::string>& arguments, const Console& console) {
  Status status = Status::success;
  try {
    Options options = parse_options(arguments);
    if (options.action == Options::Action::help) console.out << help_text();
    if (options.action == Options::Action::version) console.out << "setspice " SETSPICE_VERSION "\n";
    if (options.action == Options::Action::run) status = run_deck(std::move(options), console);
    if (!console.out.flush()) throw std::runtime_error("standard output cannot be written");
  } catch (const UsageError& error) {
    console.err << "setspice: error: " << error.what() << "\n  hint: setspice --help lists the options\n";
    status = Status::bad_input;
  } catch (const std::logic_error& error) {
    console.err << "setspice: error: a fault in setspice itself: " << error.what() << '\n';
    status = Status::bad_input;
  } catch (const std::exception& error) {
    console.err << "setspice: error: " << error.what() << '\n';
    status = Status::bad_input;
  }
  return static_cast<int>(status);
}

}  // namespace setspice::cli
