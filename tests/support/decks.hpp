#pragma once

#include <catch2/catch.hpp>
#include <string>

#include "analysis/deck/run.hpp"

namespace setspice::test {

using namespace analysis;

/// The elements of the paper's example.
inline const std::string chua = R"(
C1 x1 0 0.2
C2 x2 0 1
R1 x1 x2 1
L1 0 x2 0.07
RN x1 0 PWL(-2 {13/7} -1 {8/7} 1 {-8/7} 2 {-13/7})
)";
inline const std::string chua_starts = ".init v(x1)=[-2.5,-0.5] v(x2)=[-1,1] i(L1)=1.5\n";

/// The same circuit with the values that make it chaotic, and its starts.
inline const std::string double_scroll = chua + "*@ C1 x1 0 {1/9}\n.init v(x1)=[-2,-1.1] v(x2)=[-0.2,0.2] i(L1)=1.5\n";

/// The cards come after a title line, so the first is on line 2, unless they begin with a line break of their own.
Results try_deck(const std::string& cards, Request request = {});
/// The same, where an error fails the test.
Results run(const std::string& cards, Request request = {});

/// All messages of one kind, as the terminal shows them.
std::string errors_of(const Results& results);
std::string warnings_of(const Results& results);

/// The first analysis of a kind.
template <class Result>
Result first(const Results& results) {
  for (const AnalysisResult& analysis : results.analyses) {
    if (const auto* result = std::get_if<Result>(&analysis.result)) return *result;
  }
  throw std::runtime_error("the results have no such analysis");
}

inline OpResult op(const std::string& cards) { return first<OpResult>(run(cards + "\n.op")); }
inline TranResult tran(const std::string& cards) { return first<TranResult>(run(cards)); }
inline RobustResult robust(const std::string& cards) { return first<RobustResult>(run(cards)); }
inline AttractResult attract(const std::string& cards) { return first<AttractResult>(run(cards)); }

std::size_t index_of(const std::vector<std::string>& names, const std::string& name);
double value_of(const NamedValues& values, const std::string& name);
/// Of a circuit with one DC solution.
double dc(const std::string& cards, const std::string& signal = "v(out)");
/// Interpolated between the printed points.
double at(const TranResult& result, const std::string& signal, double time);
double measured(const TranResult& result, const std::string& name);

/// The bounds at a step, by default the last.
double low(const RobustResult& result, const std::string& signal, std::size_t step = never);
double high(const RobustResult& result, const std::string& signal, std::size_t step = never);
/// Of an enclosure, with no simulation in it: at the sample slot / 2, or for an odd slot, from there to the next.
inline pwa::Interval raw_bound(const RobustResult& result, std::size_t slot, std::size_t signal) {
  return result.answer.tightness->raw.at(slot * result.answer.bands.low.columns() + signal);
}

inline Approx near(double value, double margin = 1e-9) { return Approx(value).margin(margin).epsilon(0); }
inline auto has(const std::string& text) { return Catch::Contains(text); }

}  // namespace setspice::test
