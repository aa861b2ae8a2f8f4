#pragma once

// The table of a worst-case review, which the terminal, the page, the results, CSV and JUnit all show.

#include "report/content/section.hpp"

namespace setspice::report {

/// What one unknown takes of a requirement's margin, at its worst value and with all others nominal.
struct Contribution {
  std::string name;
  double loss = 0;
  double value = NAN;   ///< the worst one
  std::string setting;  ///< the same, with its unit
};

/// An assertion in one analysis. Names are as the designer wrote them. What is not known is NaN.
struct Requirement {
  std::string analysis;
  std::string name;
  std::string text;
  analysis::Verdict verdict = analysis::Verdict::undecided;

  /// The signal or measurement that it limits. Empty if it is about several, or offers a choice.
  std::string quantity;
  std::string unit;
  pwa::Interval limit = pwa::Interval::all();
  /// Proved bounds over the window. The nominal value is the one nearest to the limit.
  double lowest = NAN;
  double nominal = NAN;
  double highest = NAN;
  double reached = NAN;  ///< by the worst circuit that was simulated, if that breaks the limit

  double margin = NAN;
  double simulated_margin = NAN;  ///< the least
  double nominal_margin = NAN;
  double rss_margin = NAN;                  ///< the nominal one, less the root of the sum of the squared losses
  double rss = NAN;                         ///< the quantity that has that margin
  std::vector<Contribution> contributions;  ///< the greatest first

  std::vector<std::string> assumes;
  std::string reason;  ///< why it is undecided
  std::string place;   ///< "at 1 ms", of a violation
  std::string deck;    ///< the file that replays that

  /// "<= 3.6 V", "1 V to 2 V", or nothing.
  std::string limit_text() const;
  /// With the unit, or "-".
  std::string shown(double value) const;
  /// Full sentences on what the figures of the table do not tell, but for the file that replays it.
  std::vector<std::string> remarks() const;
};

std::vector<Requirement> requirements_of(const analysis::Results& results);

/// "2 of 3 requirements are violated", and how that is to be shown.
std::pair<std::string, Finding::Tone> overall_verdict(const analysis::Results& results,
                                                      const std::vector<Requirement>& requirements);

/// The first column is the verdict. The analysis has a column only if there are several.
Table table_of(const std::vector<Requirement>& requirements);

}  // namespace setspice::report
