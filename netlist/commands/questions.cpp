#include <fmt/core.h>

#include <algorithm>

#include "netlist/commands/commands.hpp"

namespace setspice::netlist {
namespace {

/// An expression, whose signals the results are to show.
Expr read_any_shown(Cursor& cursor, std::vector<Probe>& named) {
  std::vector<Probe>& spelled = cursor.context().spelled;
  spelled.clear();
  Expr value = cursor.expression();
  named.insert(named.end(), spelled.begin(), spelled.end());
  return value;
}

Expr read_shown(Cursor& cursor, std::vector<Probe>& named) {
  const Cursor start = cursor;
  Expr value = read_any_shown(cursor, named);
  if (!value.is_piecewise_linear()) start.fail("this expression is not piecewise linear");
  return value;
}

Requirement requirement(const Expr& truth, const Cursor& start, const Cursor& end) {
  if (!truth.is_truth() && end.since(start).find_first_of("<>=") == std::string_view::npos) {
    start.fail("expected a comparison", "for instance: abs(v(out)) <= 5");
  }
  if (!truth.is_truth() && !truth.constant()) start.fail("this is a value, not a condition");
  return {truth, start.position()};
}

/// The transient takes conditions that are piecewise linear, so each power becomes the voltage of a node of its own.
Expr with_power_nodes(const Expr& e, std::vector<Probe>& watched, Deck& deck, Context& context) {
  const auto is_it = [&](const Probe& probe) { return probe.value.identity() == e.identity() && !e.is_affine(); };
  const auto power = std::ranges::find_if(watched, is_it);
  if (power == watched.end()) {
    if (e.is_piecewise_linear()) return e;
    std::vector<Expr> operands;
    for (const Expr& operand : e.operands()) operands.push_back(with_power_nodes(operand, watched, deck, context));
    return Expr::node(e.op(), std::move(operands), e.name(), e.points());
  }
  const std::string node = power->name.substr(2, power->name.size() - 3) + "#power";
  if (context.signals.insert(voltage(node).name()).second)
    deck.circuit.elements.push_back(
        {node, power->position, node, std::string(ground), Controlled{Quantity::voltage, e}});
  return power->value = voltage(node);
}

Expr read_truth(Cursor& cursor, Deck& deck, Simulation kind) {
  const Cursor start = cursor;
  std::vector<Probe>& watched = kind == Simulation::tran ? deck.watched : deck.questions(kind).watched;
  Expr truth = read_any_shown(cursor, watched);
  if (is_in_time(kind)) truth = with_power_nodes(truth, watched, deck, cursor.context());
  if (is_in_time(kind) && !truth.is_piecewise_linear())
    start.fail("this expression is not piecewise linear",
               "write a power as p(R1); give any other formula a node, as in B1 x 0 V=..., and ask about v(x)");
  if (cursor.rest().starts_with('=')) cursor.fail("a condition compares with <, <=, >, >= or ==");
  return requirement(truth, start, cursor).truth;
}

/// The transient, or else the deck's one robust analysis.
Simulation usual_simulation(const Deck& deck, const Cursor& cursor) {
  std::set<Simulation> kinds;
  for (const Analysis& analysis : deck.analyses) {
    const auto* sampled = std::get_if<SampledCard>(&analysis.card);
    if ((sampled != nullptr && sampled->kind == SampledCard::Kind::robust) ||
        std::holds_alternative<EnvelopeCard>(analysis.card))
      return Simulation::tran;
    if (const auto* robust = std::get_if<WorstCaseCard>(&analysis.card)) kinds.insert(robust->of);
    if (const auto* pss = std::get_if<PssCard>(&analysis.card); pss != nullptr && pss->is_robust)
      kinds.insert(Simulation::pss);
  }
  if (kinds.size() > 1)
    cursor.fail("the deck has several robust analyses, so an assertion must name its own",
                "begin it with op, dc, ac or pss");
  if (!kinds.empty()) return *kinds.begin();
  // With no .robust at all, the assertion is then reported as unchecked, and not as a fault in its signals.
  const auto is_ac = [](const Analysis& analysis) { return std::holds_alternative<AcCard>(analysis.card); };
  return !deck.analyses.empty() && std::ranges::all_of(deck.analyses, is_ac) ? Simulation::ac : Simulation::tran;
}

bool at_quantifier(const Cursor& cursor) {
  return cursor.peek() == "always" || cursor.peek() == "never" || cursor.peek() == "eventually";
}

bool precedes_quantifier(Cursor cursor) { return cursor.accept(cursor.peek()) && at_quantifier(cursor); }

void bind_measures(Scope& scope, const std::vector<Measure>& measures, const Deck& deck) {
  for (const Measure& measure : measures) scope.bind(measure.name, Expr::signal("#" + measure.name));
  for (const auto& entry : deck.skipped_measures) scope.bind(entry.first, Expr::signal("#" + entry.first));
}

void finish_condition(const Cursor& cursor) {
  if (!cursor.at_end())
    cursor.fail(fmt::format("'{}' is not expected here", cursor.peek("")), "join conditions with &&");
}

/// Whether the condition that comes next names a measurement.
bool names_measure(Cursor cursor) {
  try {
    std::vector<Syntax> open{cursor.syntax(Extent::expression)};
    while (!open.empty()) {
      const Syntax next = std::move(open.back());
      open.pop_back();
      if (next.kind == Syntax::Kind::name && cursor.scope().defines(std::string(next.text))) return true;
      if (next.kind != Syntax::Kind::signal) open.insert(open.end(), next.operands.begin(), next.operands.end());
    }
  } catch (const Error&) {  // it is reported when the condition is read
    return false;
  }
  return false;
}

Expr read_condition_on_measures(Cursor& cursor) {
  const Cursor start = cursor;
  std::vector<Probe> unwatched;
  Expr truth =
      cursor.context().variations.without_tolerances(read_condition(cursor, unwatched).truth, start.position());
  std::set<std::string> signals;
  collect_signals(truth, signals);
  for (const std::string& signal : signals) {
    if (!signal.starts_with('#')) {
      start.fail(fmt::format("a condition on measurements cannot also be on {}", signal),
                 "measure that too, or assert it apart");
    }
  }
  return truth;
}

/// For an assertion, the cursor's own scope defines the measurements and nothing else.
Specification read_specification(Cursor& cursor, Deck& deck, bool is_assertion, Simulation kind = Simulation::tran) {
  using enum Specification::Quantifier;
  static const std::map<std::string, Specification::Quantifier, std::less<>> quantifiers{
      {"always", always}, {"never", never}, {"eventually", eventually}};
  Specification result{.position = cursor.position()};
  const std::string_view usage =
      is_assertion ? ".assert NAME always|never|eventually CONDITION" : ".target NAME CONDITION";
  result.name = cursor.word("a name");
  if (cursor.rest().find_first_of("(<>=") == 0 &&
      (cursor.card().text[cursor.card().text.size() - cursor.rest().size() - 1] != ' ' || cursor.rest()[0] != '(')) {
    throw Error(result.position, "expected a name first", fmt::format("write {}", usage));
  }
  if (std::ranges::count(!is_assertion              ? deck.targets
                         : kind == Simulation::tran ? deck.assertions
                                                    : deck.questions(kind).assertions,
                         result.name, &Specification::name) > 0) {
    throw Error(result.position, fmt::format("the name {} is used twice", result.name));
  }
  const Cursor start = cursor;
  if (is_assertion) {
    const auto quantifier = quantifiers.find(cursor.peek());
    const std::string near = suggest(cursor.peek(), keys_of(quantifiers));
    if (quantifier != quantifiers.end()) cursor.accept(quantifier->first);
    result.is_on_measures = names_measure(cursor);
    if (quantifier == quantifiers.end() && !result.is_on_measures && (is_in_time(kind) || !near.empty()))
      cursor.fail("expected always, never or eventually", near.empty() ? fmt::format("write {}", usage) : near);
    result.quantifier = quantifier == quantifiers.end() ? always : quantifier->second;
  }
  result.truth = result.is_on_measures ? read_condition_on_measures(cursor) : read_truth(cursor, deck, kind);
  if (is_assertion) {
    const Cursor window = cursor;
    Settings settings(cursor);
    if (result.is_on_measures && (settings.has("from") || settings.has("to")))
      window.fail("an assertion on measurements has no window", "put from= and to= on the .meas");
    if (kind == Simulation::op && (settings.has("from") || settings.has("to")))
      window.fail("an operating point has no window");
    result.from = settings.number("from", is_in_time(kind) ? 0 : -forever);
    result.to = settings.number("to", forever);
    settings.refuse_rest({"from", "to"});
    if (is_in_time(kind) && (result.from < 0 || result.to < result.from))
      start.fail("the window must not start before 0, nor end before it starts");
    if (result.to < result.from) window.fail("the window is upside down", "write the lower end as from=");
    if (!is_in_time(kind) && result.quantifier == eventually && !result.is_on_measures)
      start.fail("only an analysis in time takes eventually", "assert always or never, or a measurement such as MAX");
  }
  finish_condition(cursor);
  result.text = deck.machine ? cursor.written_since(start) : cursor.since(start);
  return result;
}

}  // namespace

void read_init(Cursor& cursor, Deck& deck) {
  if (cursor.at_end()) cursor.fail("expected a signal and its range, as in v(out)=[0,1]");
  for (; !cursor.at_end(); cursor.skip(",")) {
    const Cursor start = cursor;
    if (cursor.accept_word("op") || cursor.accept_word("zero")) {
      deck.rest = start.peek() == "op" ? Rest::op : Rest::zero;
      deck.names_rest = true;
      continue;
    }
    const Expr value = read_shown(cursor, deck.started);
    if (!cursor.accept("=")) {
      deck.inits.push_back(requirement(value, start, cursor));
      continue;
    }
    const Cursor written = cursor;
    const Range range = read_range(cursor);
    if (range.is_relative) written.fail("a percentage needs a value before it, as in 5+-2%");
    deck.inits.push_back({both(less_equal(range.low, value), less_equal(value, range.high)), start.position()});
  }
}

Requirement read_condition(Cursor& cursor, std::vector<Probe>& named) {
  const Cursor start = cursor;
  const Expr truth = read_shown(cursor, named);
  if (cursor.rest().starts_with('=')) cursor.fail("a condition compares with <, <=, >, >= or ==");
  return requirement(truth, start, cursor);
}

void read_limit(Cursor& cursor, Deck& deck) {
  const Position position = cursor.position();
  deck.limits.push_back({read_truth(cursor, deck, Simulation::tran), position});
  finish_condition(cursor);
}

void read_target(Cursor& cursor, Deck& deck) { deck.targets.push_back(read_specification(cursor, deck, false)); }

namespace {

/// SPICE passes over the letters after a number, so a limit in dB on a magnitude would be taken for volts.
void refuse_false_decibels(const Specification& assertion, const std::vector<Measure>& measures,
                           std::set<std::string> signals) {
  const std::string& text = assertion.text;
  bool has_decibels = false;
  for (std::size_t at = text.find("db", 1); at != std::string::npos; at = text.find("db", at + 1)) {
    const std::size_t before = text.find_last_not_of("0123456789.", at - 1);
    has_decibels = has_decibels || (before + 1 < at && before != std::string::npos &&
                                    std::string_view(" <>=-+({,").find(text[before]) != std::string_view::npos);
  }
  if (!has_decibels || text.find("log") != std::string::npos) return;
  for (const Measure& measure : measures) {
    if (!signals.contains("#" + measure.name)) continue;
    if (measure.value.op() != Expr::Op::signal) return;  // the unit of a formula is not known
    collect_signals(measure.value, signals);
  }
  const auto is_in_decibels = [](const std::string& name) { return name.find("db(") != std::string::npos; };
  if (std::ranges::none_of(signals, is_in_decibels))
    throw Error(assertion.position, "this limit is in dB, but what it limits is not",
                "write vdb(node) in place of v(node), or give the limit as a plain magnitude");
}

}  // namespace

void read_assert(Cursor& cursor, Deck& deck) {
  // An assertion may itself have the name of an analysis.
  const auto with_measures = [&](const std::vector<Measure>& known, const auto& read) {
    Scope measures(cursor.context(), cursor.scope().block(), &cursor.scope(), "");
    bind_measures(measures, known, deck);
    Cursor inner(cursor.card(), measures);
    inner.word(".assert");
    return read(inner);
  };
  const std::optional<Simulation> named = with_measures(deck.measures, [](Cursor& inner) {
    const std::optional<Simulation> kind = accept_simulation(inner);
    const bool is_name = at_quantifier(inner) || (names_measure(inner) && !precedes_quantifier(inner));
    return is_name ? std::nullopt : kind;
  });
  std::vector<Simulation> measured;  // the analyses whose measurements it names
  std::ranges::copy_if(simulations, std::back_inserter(measured), [&](Simulation own) {
    return with_measures(own == Simulation::tran ? deck.measures : deck.questions(own).measures, [](Cursor& inner) {
      if (!inner.at_end()) inner.token();
      if (at_quantifier(inner)) inner.token();
      return names_measure(inner);
    });
  });
  const Simulation kind = named ? *named : measured.size() == 1 ? measured[0] : usual_simulation(deck, cursor);
  const QuestionTo question(kind, cursor.context(), deck);
  Specification assertion =
      with_measures(kind == Simulation::tran ? deck.measures : deck.questions(kind).measures, [&](Cursor& inner) {
        if (named) accept_simulation(inner);
        return read_specification(inner, deck, true, kind);
      });
  std::set<std::string> needed;
  collect_signals(assertion.truth, needed);
  for (const auto& [name, fault] : deck.skipped_measures) {
    if (needed.contains("#" + name)) throw Error(fault);
  }
  if (kind == Simulation::ac) refuse_false_decibels(assertion, deck.of_ac.measures, needed);
  (kind == Simulation::tran ? deck.assertions : deck.questions(kind).assertions).push_back(std::move(assertion));
}

void read_neglect(Cursor& cursor, Deck& deck) {
  Neglect neglect{.position = cursor.position()};
  neglect.topic = cursor.word("what to neglect, such as charge");
  for (cursor.skip(","); !cursor.at_end(); cursor.skip(",")) neglect.elements.push_back(cursor.word("an element"));
  std::vector<std::string> topics;
  for (const std::string topic : {"charge", "standins", "branches"}) {  // those that go together may share a card
    if (std::erase(neglect.elements, topic) > 0) topics.push_back(topic);
  }
  for (const std::string& topic : topics)
    deck.neglects.push_back({.topic = topic, .elements = neglect.elements, .position = neglect.position});
  deck.neglects.push_back(std::move(neglect));
}

void read_ic(Cursor& cursor, Deck& deck, bool is_guess) {
  for (cursor.skip(","); !cursor.at_end(); cursor.skip(",")) {
    const Cursor start = cursor;
    if (deck.machine) start.fail("a .system starts where .init says");
    const Expr signal = cursor.value();
    cursor.accept("=");
    const double value = cursor.number();
    if (signal.op() != Expr::Op::signal || signal.name().size() < 4 || signal.name()[1] != '(') {
      start.fail("expected v(node) or i(inductor)", "for any other signal, use .init");
    }
    const std::string name = signal.name().substr(2, signal.name().size() - 3);
    if (signal.name()[0] == 'v') {
      deck.circuit.node_starts.push_back({name, value, is_guess});
      continue;
    }
    const auto element = std::ranges::find(deck.circuit.elements, name, &Element::name);
    if (element == deck.circuit.elements.end()) continue;  // reported with all unknown signals
    auto* const inductor = std::get_if<Inductor>(&element->part);
    if (inductor == nullptr) start.fail(fmt::format("{} is not an inductor, so its current cannot be set", name));
    inductor->initial = value;
    if (!is_guess) deck.circuit.held.push_back(name);
  }
}

}  // namespace setspice::netlist
