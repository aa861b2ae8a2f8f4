#include "report/content/written_names.hpp"

#include <algorithm>
#include <cctype>

namespace setspice::report {
namespace {

using namespace analysis;

/// Goes through all that has names.
class Respelling {
 public:
  explicit Respelling(const Results& results) : names_(results) {}

  template <class... Parts>
  void operator()(Parts&... parts) const {
    (apply(parts), ...);
  }

 private:
  void sentences(std::span<std::string> all) const {
    for (std::string& sentence : all) sentence = names_.in_sentence(sentence);
  }

  void apply(std::string& name) const { name = names_(name); }
  template <class Value>
  void apply(std::pair<std::string, Value>& named) const {
    apply(named.first);
  }
  template <class Part>
  void apply(std::vector<Part>& parts) const {
    for (Part& part : parts) apply(part);
  }
  template <class Part>
  void apply(std::optional<Part>& part) const {
    if (part) apply(*part);
  }
  template <class Part>
    requires requires(Part part) { part.name; }
  void apply(Part& part) const {
    apply(part.name);
  }

  void apply(Measured& measured) const { (*this)(measured.name, measured.signal); }
  void apply(Threshold& threshold) const { (*this)(threshold.signal, threshold.label); }
  void apply(Witness& witness) const { (*this)(witness.initial, witness.parameters); }
  void apply(WorstCase& worst) const { (*this)(worst.initial, worst.parameters, worst.effects, worst.contributions); }
  void apply(Tightness& tightness) const { apply(tightness.worst_cases); }
  void apply(RobustStability& stability) const { apply(stability.witness); }
  void apply(Decision& decision) const {
    apply(decision.witness);
    sentences(decision.assumes);
    sentences({&decision.reason, 1});
  }
  void apply(SampledFacts& facts) const { (*this)(facts.variables, facts.signals, facts.unknowns, facts.exact_parts); }
  void apply(BasinMap& map) const { (*this)(map.sides[0], map.sides[1]); }
  void apply(Description& model) const {
    (*this)(model.states, model.piecewise, model.smooth, model.remembering, model.varying);
  }

  void apply(OpResult& op) const {
    for (OpResult::Solution& solution : op.solutions) apply(solution.values);
  }
  void apply(TranResult& tran) const { (*this)(tran.signals, tran.measures, tran.chosen); }
  void apply(SweepResult& sweep) const { (*this)(sweep.axis, sweep.outer, sweep.signals, sweep.measures); }
  void apply(RobustResult& robust) const {
    (*this)(robust.facts, robust.targets, robust.assertions, robust.thresholds, robust.measured,
            robust.answer.decisions, robust.answer.tightness, robust.answer.stability);
  }
  void apply(WorstCaseResult& robust) const {
    (*this)(robust.axis, robust.unknowns, robust.exact_parts, robust.signals, robust.assertions, robust.thresholds,
            robust.measured, robust.answer.decisions, robust.answer.worst_cases, robust.stability);
  }
  void apply(AttractResult& attract) const { (*this)(attract.facts, attract.values, attract.maps); }
  void apply(EscapeResult& escape) const {
    for (CellResidence& cell : escape.cells) apply(cell.segments);
  }
  void apply(EnvelopeResult& envelope) const {
    (*this)(envelope.states, envelope.signals, envelope.assertions, envelope.decisions);
  }
  void apply(Unfinished& unfinished) const { apply(unfinished.assertions); }
  void apply(AnalysisResult& analysis) const {
    (*this)(analysis.sweep, analysis.measured);
    sentences(analysis.assumes);
    sentences({&analysis.reason, 1});
    std::visit([this](auto& result) { this->apply(result); }, analysis.result);
  }

  WrittenNames names_;
};

}  // namespace

std::string WrittenNames::respelled(std::string_view text, bool is_sentence) const {
  const auto is_part = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; };
  std::string result(text);  // a spelling has the length of its name
  for (auto from = std::find_if(result.begin(), result.end(), is_part); from != result.end();) {
    const auto to = std::find_if_not(from, result.end(), is_part);
    const std::string word(from, to);
    const bool is_function = to != result.end() && *to == '(';
    const bool is_in_signal = from - result.begin() > 1 && from[-1] == '(' && is_part(from[-2]);
    const bool is_numbered =
        std::isalpha(static_cast<unsigned char>(word[0])) != 0 && word.find_first_of("0123456789") != std::string::npos;
    const auto found = spellings_.find(word);
    if (found != spellings_.end() && !is_function && (!is_sentence || is_in_signal || is_numbered))
      std::ranges::copy(found->second, from);
    from = std::find_if(to, result.end(), is_part);
  }
  return result;
}

Results with_written_names(const Results& results) {
  Results written = results;
  const Respelling respell(results);
  respell(written.analyses, written.description, written.unchecked);
  written.diagnostics = with_written_names(results.diagnostics, results);
  return written;
}

std::vector<netlist::Diagnostic> with_written_names(std::vector<netlist::Diagnostic> diagnostics,
                                                    const Results& results) {
  const WrittenNames names(results);
  for (netlist::Diagnostic& diagnostic : diagnostics) diagnostic.message = names.in_sentence(diagnostic.message);
  return diagnostics;
}

}  // namespace setspice::report
