#pragma once

#include <string>
#include <utility>
#include <vector>

#include "netlist/scope/cursor.hpp"

namespace setspice::netlist {

/// Each of these reads a card after its first word.
void read_options(Cursor& cursor);
TranCard read_tran(Cursor& cursor);
SampledCard read_sampled(Cursor& cursor, SampledCard::Kind kind);
EnvelopeCard read_envelope(Cursor& cursor);
void read_init(Cursor& cursor, Deck& deck);
void read_limit(Cursor& cursor, Deck& deck);
void read_target(Cursor& cursor, Deck& deck);
void read_assert(Cursor& cursor, Deck& deck);
void read_neglect(Cursor& cursor, Deck& deck);
void read_input(Cursor& cursor, Deck& deck);
void read_tol(Cursor& cursor, Deck& deck);
/// After the cards are read: adds the tolerances in the dialects' own spellings, unless a `.tol` has their names.
void add_written_tolerances(const Context& context, Deck& deck);
/// Lists the R, L and C without a tolerance, and warns of those in subcircuits that a pattern passed over.
void list_exact_parts(const Deck& uncertain, Deck& deck, Diagnostics& diagnostics);
/// Reads `.input` or `.tol` again where the tolerances are unknowns, only to refuse a range that depends on one.
void check_ranges(Cursor& cursor, Deck& deck);
void read_ic(Cursor& cursor, Deck& deck, bool is_guess);
/// What cannot be read of these two is skipped with a warning.
void read_print(Cursor& cursor, Deck& deck);
void read_measure(Cursor& card, Deck& deck);

/// Reads the parsed deck's `.system`. Its inputs become unknowns, over their declared bounds.
void add_system(Scope& scope, Deck& deck);
/// One `name=range` of `.input`, or with `is_constant` of `.tol`. False, with nothing read, if it names a parameter.
bool read_system_range(Cursor& cursor, Deck& deck, bool is_constant);
/// Once the unknowns are known: assumptions on inputs alone leave the machine's list, and restrict the inputs.
void sort_assumptions(Deck& deck, bool adds_input_bounds);

/// `[lo,hi]`, `5+-0.1`, `5+-2%` or one value. Or, around a value that is known from elsewhere, `+-0.1`, `+-2%` or `2%`.
struct Range {
  double low = 0;
  double high = 0;
  bool is_offset = false;
  bool is_relative = false;  ///< the offsets are shares of the value

  Range around(double nominal) const;
};
Range read_range(Cursor& cursor);

/// A truth whose signals are appended to `named`.
Requirement read_condition(Cursor& cursor, std::vector<Probe>& named);

/// A name and its values. The name of an element has a # in front.
using Sweep = std::pair<std::string, std::vector<double>>;
inline constexpr std::size_t max_sweep_points = 10'000;
Sweep read_step(Cursor& cursor);

}  // namespace setspice::netlist
