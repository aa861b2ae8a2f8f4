#pragma once

#include <string>
#include <utility>
#include <vector>

#include "netlist/commands/ranges.hpp"

namespace setspice::netlist {

/// Each of these reads a card after its first word.
void read_options(Cursor& cursor);
TranCard read_tran(Cursor& cursor);
SampledCard read_sampled(Cursor& cursor, SampledCard::Kind kind);
EnvelopeCard read_envelope(Cursor& cursor);
/// It leaves the settings of a `.robust` unread.
PssCard read_pss(Cursor& cursor);
void read_init(Cursor& cursor, Deck& deck);
void read_limit(Cursor& cursor, Deck& deck);
void read_target(Cursor& cursor, Deck& deck);
void read_assert(Cursor& cursor, Deck& deck);
void read_neglect(Cursor& cursor, Deck& deck);
void read_input(Cursor& cursor, Deck& deck);
void read_tol(Cursor& cursor, Deck& deck);
/// After the cards are read: adds the tolerances in the dialects' own spellings, unless a `.tol` has their names.
void add_written_tolerances(const Context& context, Deck& deck);
/// Warns of terms per kelvin in a circuit that stays at its nominal temperature.
void check_drifts(const Context& context, const Deck& deck);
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

/// A truth whose signals are appended to `named`.
Requirement read_condition(Cursor& cursor, std::vector<Probe>& named);

/// The analysis that the next word names, which is then passed.
std::optional<Simulation> accept_simulation(Cursor& cursor);

/// While it lives, the signals of a question to `.ac` are parts of phasors.
class QuestionTo {
 public:
  QuestionTo(Simulation kind, Context& context, Deck& deck) : context_(context) {
    context.phasor_parts = kind == Simulation::ac ? &deck.phasor_parts : nullptr;
  }
  ~QuestionTo() { context_.phasor_parts = nullptr; }
  QuestionTo(const QuestionTo&) = delete;
  QuestionTo& operator=(const QuestionTo&) = delete;

 private:
  Context& context_;
};

inline constexpr std::size_t max_sweep_points = 10'000;
Sweep read_step(Cursor& cursor);
DcCard read_dc(Cursor& cursor);
AcCard read_ac(Cursor& cursor);
/// Whether a `.robust` goes on with a step, and not with the name of an analysis or with nothing.
bool names_step(const Cursor& cursor);
/// `.robust` of one kind of analysis, or of each of the deck's own, which must have been read.
void read_robust_of(Cursor& cursor, Deck& deck);
/// `1%` or `0.01`.
double read_share(const Cursor& start, std::string_view what);

}  // namespace setspice::netlist
