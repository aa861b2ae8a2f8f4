#include "setspice/setspice.hpp"

#include <algorithm>

#include "analysis/deck/run.hpp"
#include "netlist/text/source_file.hpp"
#include "report/content/section.hpp"
#include "report/content/words.hpp"
#include "report/folder.hpp"
#include "report/results_tree.hpp"

namespace setspice {

struct Answer::Findings : analysis::Results {};

struct Runner {
  static Answer run(analysis::Request request, const Options& options) {
    request.cards = options.cards;
    request.parameters.assign(options.parameters.begin(), options.parameters.end());
    request.dialect = analysis::read_dialect(options.dialect);
    request.wants_pictures = true;
    request.threads = std::min<std::size_t>(options.threads, 1024);
    request.limits = {options.time_limit_seconds, options.memory_limit_bytes, options.interrupted};
    Answer::Findings findings;
    if (request.dialect || options.dialect.empty()) {
      findings = {analysis::run_deck(request)};
    } else {
      findings.diagnostics.push_back({.message = "the dialect is ngspice, ltspice, pspice, hspice or xyce"});
    }
    return Answer(std::make_shared<const Answer::Findings>(std::move(findings)));
  }
};

Answer::Answer(std::shared_ptr<const Findings> findings) : findings_(std::move(findings)) {}

Status Answer::status() const { return static_cast<Status>(findings_->status()); }

std::vector<Assertion> Answer::assertions() const {
  std::vector<Assertion> result;
  for (const analysis::AnalysisResult& one : findings_->analyses) {
    for (std::size_t i = 0; i < one.decisions().size(); ++i) {
      const analysis::Decision& decision = one.decisions()[i];
      result.push_back({one.assertions()[i].name, static_cast<Verdict>(decision.verdict), decision.margin,
                        decision.reason, decision.assumes});
    }
  }
  for (const std::string& name : findings_->unchecked)
    result.push_back({name, Verdict::undecided, {}, "no .robust checked it"});
  return result;
}

std::optional<Bounds> Answer::bounds(std::string_view signal) const {
  for (const analysis::AnalysisResult& one : findings_->analyses) {
    const auto* robust = std::get_if<analysis::RobustResult>(&one.result);
    const auto* worst = std::get_if<analysis::WorstCaseResult>(&one.result);
    if ((robust == nullptr && worst == nullptr) || !one.reason.empty()) continue;
    const std::vector<std::string>& names = robust != nullptr ? robust->facts.signals : worst->signals;
    auto found = std::ranges::find(names, signal);
    if (found == names.end()) found = std::ranges::find(names, netlist::lower_case(signal));
    if (found == names.end()) continue;
    if (worst != nullptr) {
      const pwa::Interval& range = worst->answer.signals[found - names.begin()].bounds;
      return Bounds{range.low, range.high};
    }
    const auto [lowest, highest] = report::overall_range(robust->answer, found - names.begin());
    if (lowest <= highest) return Bounds{lowest, highest};
  }
  return {};
}

std::string Answer::messages() const {
  std::string text;
  for (const netlist::Diagnostic& diagnostic : findings_->diagnostics) text += report::format_diagnostic(diagnostic);
  return text;
}

std::string Answer::summary() const { return findings_->description ? report::summary_of(*findings_, "") : ""; }
std::string Answer::json() const { return to_json(report::make_tree(*findings_, false).root); }
std::string Answer::yaml() const { return to_yaml(report::make_tree(*findings_, false).root); }
void Answer::write(const std::filesystem::path& folder) const { report::write_folder(*findings_, folder); }

Answer run_file(const std::filesystem::path& deck, const Options& options) { return Runner::run({deck}, options); }
Answer run_text(std::string deck, const Options& options) {
  return Runner::run({"deck.cir", std::move(deck)}, options);
}

std::string_view version() { return SETSPICE_VERSION; }

}  // namespace setspice
