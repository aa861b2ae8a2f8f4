#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "netlist/commands/commands.hpp"
#include "netlist/scope/phasors.hpp"

namespace setspice::netlist {
namespace {

using Kind = Measure::Kind;

/// ngspice writes `at=1m`, and LTspice also `at 1m`.
bool accept_key(Cursor& cursor, std::string_view key) {
  if (!cursor.accept_word(key)) return false;
  cursor.accept("=");
  return true;
}

/// A constant, in which earlier measurements may be.
Expr read_result(Cursor& cursor, Extent extent) {
  const Cursor start = cursor;
  Expr result = extent == Extent::value ? cursor.value() : cursor.expression();
  std::set<std::string> signals;
  collect_signals(result, signals);
  if (std::ranges::any_of(signals, [](const std::string& name) { return name.ends_with(')') || name == "time"; }))
    start.fail("this value must not depend on signals");
  return result;
}

/// What only an optimiser or a listing needs.
bool skip_field(Cursor& cursor) {
  static const std::set<std::string_view> fields{"goal",      "weight",      "minval",   "print",
                                                 "precision", "default_val", "failvalue"};
  if (!fields.contains(cursor.peek(",()={'<>"))) return false;
  cursor.word("a field", ",()={'<>");
  cursor.skip("=<>");
  cursor.token();
  return true;
}

void read_qualifiers(Cursor& cursor, Moment& moment) {
  static const std::map<std::string_view, Moment::Edge> edges{
      {"rise", Moment::Edge::rise}, {"fall", Moment::Edge::fall}, {"cross", Moment::Edge::cross}};
  while (true) {
    if (skip_field(cursor)) continue;
    if (accept_key(cursor, "td")) {
      moment.delay = cursor.number();
      continue;
    }
    const auto edge = edges.find(cursor.peek());
    if (edge == edges.end()) return;
    accept_key(cursor, edge->first);
    moment.edge = edge->second;
    const Cursor start = cursor;
    const double count = cursor.accept_word("last") ? -1 : cursor.number();
    if ((count < 1 && count != -1) || count > 1e12) start.fail("expected a count from 1, or last");
    moment.count = static_cast<std::size_t>(std::max(count, 0.0));
  }
}

/// `at=time`, `signal val=level` or `signal=level`, and which crossing.
Moment read_moment(Cursor& cursor) {
  if (accept_key(cursor, "at")) return {.at = read_result(cursor, Extent::value)};
  Moment moment{.difference = cursor.expression()};
  if (cursor.accept("=")) moment.difference = moment.difference - cursor.expression();
  read_qualifiers(cursor, moment);
  if (accept_key(cursor, "val")) moment.difference = moment.difference - cursor.expression();
  read_qualifiers(cursor, moment);
  return moment;
}

void read_window(Cursor& cursor, Measure& measure) {
  while (!cursor.at_end()) {
    if (accept_key(cursor, "from") || accept_key(cursor, "td")) {
      measure.from = {.at = read_result(cursor, Extent::value)};
    } else if (accept_key(cursor, "to")) {
      measure.to = {.at = read_result(cursor, Extent::value)};
    } else if (cursor.accept_word("trig")) {
      measure.from = read_moment(cursor);
    } else if (cursor.accept_word("targ")) {
      measure.to = read_moment(cursor);
    } else if (!skip_field(cursor)) {
      cursor.finish();
    }
  }
}

/// The phase margin is taken where the gain is 0 dB, and the gain margin where the phase margin is 0.
void read_margin(Cursor& cursor, Measure& measure) {
  Context& context = cursor.context();
  if (context.phasor_parts == nullptr)
    cursor.fail("a margin is measured in .ac", "write .meas ac NAME PHASE_MARGIN v(node)");
  const bool is_of_phase = cursor.word("a margin") == "phase_margin";
  cursor.accept("=");
  const Expr loop = as_phasor(context, [&] { return cursor.expression(); });
  const Expr gain = phasor_part(context, PhasorPart::Kind::decibels, loop, spelling_of(loop));
  const Expr phase = phasor_part(context, PhasorPart::Kind::margin, loop, spelling_of(loop));
  measure.kind = Kind::margin;
  measure.value = is_of_phase ? phase : -gain;
  measure.moment = {.difference = is_of_phase ? gain : phase};
  read_window(cursor, measure);
}

/// The transient, unless the deck has none, and only one other kind that is measured.
Simulation usual_simulation(const Deck& deck) {
  std::set<Simulation> kinds;
  for (const Analysis& analysis : deck.analyses) {
    const auto* robust = std::get_if<WorstCaseCard>(&analysis.card);
    kinds.insert(robust != nullptr                                ? robust->of
                 : std::holds_alternative<DcCard>(analysis.card)  ? Simulation::dc
                 : std::holds_alternative<AcCard>(analysis.card)  ? Simulation::ac
                 : std::holds_alternative<PssCard>(analysis.card) ? Simulation::pss
                 : std::holds_alternative<OpCard>(analysis.card)  ? Simulation::op
                                                                  : Simulation::tran);
  }
  kinds.erase(Simulation::op);
  if (kinds.size() > 1) kinds.erase(Simulation::pss);
  return kinds.size() == 1 ? *kinds.begin() : Simulation::tran;
}

/// Reads what follows the name.
void read_definition(Cursor& cursor, Measure& measure) {
  if (cursor.peek() == "phase_margin" || cursor.peek() == "gain_margin") return read_margin(cursor, measure);
  static const std::map<std::string, Kind, std::less<>> kinds{
      {"max", Kind::max},        {"min", Kind::min},   {"max_at", Kind::max_at}, {"min_at", Kind::min_at},
      {"pp", Kind::pp},          {"avg", Kind::avg},   {"rms", Kind::rms},       {"integ", Kind::integ},
      {"integral", Kind::integ}, {"find", Kind::find}, {"deriv", Kind::deriv},   {"derivative", Kind::deriv},
      {"when", Kind::when},      {"trig", Kind::span}, {"param", Kind::param},
  };
  const auto kind = kinds.find(cursor.peek());
  if (kind == kinds.end())
    cursor.fail("expected what to measure, such as max, avg, find, when or trig",
                suggest(cursor.peek(), keys_of(kinds)));
  measure.kind = kind->second;
  if (measure.kind != Kind::span) accept_key(cursor, kind->first);
  if (measure.kind == Kind::param) {
    measure.value = read_result(cursor, Extent::expression);
  } else if (measure.kind == Kind::when) {
    measure.moment = read_moment(cursor);
  } else if (measure.kind != Kind::span) {
    measure.value = cursor.expression();
  }
  if (measure.kind == Kind::find || measure.kind == Kind::deriv) {
    if (cursor.peek() != "at" && !cursor.accept_word("when")) cursor.fail("expected at or when");
    measure.moment = read_moment(cursor);
  }
  read_window(cursor, measure);
  if (measure.kind == Kind::span && !measure.to) cursor.fail("expected targ");
}

}  // namespace

void read_measure(Cursor& card, Deck& deck) {
  static const std::set<std::string_view> other_analyses{"op", "noise", "tf", "sp"};
  if (other_analyses.contains(card.peek()))
    return card.warn("only .tran, .dc, .ac and .pss are measured, so this card is skipped");
  const std::optional<Simulation> named = accept_simulation(card);
  const Simulation kind = named.value_or(usual_simulation(deck));
  const QuestionTo question(kind, card.context(), deck);
  std::vector<Measure>& measures = kind == Simulation::tran ? deck.measures : deck.questions(kind).measures;
  Scope earlier(card.context(), card.scope().block(), &card.scope(), "");
  for (const Measure& other : measures) {
    if (!card.scope().sees_parameter(other.name)) earlier.bind(other.name, Expr::signal("#" + other.name));
  }
  Cursor cursor(card.card(), earlier);
  cursor.word(".meas");
  accept_simulation(cursor);
  Measure measure{.position = cursor.position()};
  const auto fault = card.context().try_reading([&] {
    measure.name = cursor.word("the name of the measurement");
    if (std::ranges::count(measures, measure.name, &Measure::name) > 0)
      throw Error(measure.position, fmt::format("there is a measurement {} already", measure.name));
    if (kind != Simulation::pss || !cursor.accept_word("period")) return read_definition(cursor, measure);
    measure.kind = Kind::period;
    cursor.finish();
  });
  if (!fault) return measures.push_back(std::move(measure));
  const Position at = fault->position().file != nullptr ? fault->position() : measure.position;
  card.context().diagnostics.warn(at, fmt::format("this measurement is skipped: {}", fault->what()), fault->hint());
  deck.skipped_measures.emplace(measure.name, Error(at, fault->what(), fault->hint()));
}

}  // namespace setspice::netlist
