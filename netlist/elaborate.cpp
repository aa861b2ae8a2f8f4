#include "netlist/elaborate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <set>

#include "netlist/circuit/tolerances.hpp"
#include "netlist/commands/commands.hpp"
#include "netlist/elements/device.hpp"
#include "netlist/elements/instances.hpp"
#include "netlist/scope/definitions.hpp"

namespace setspice::netlist {
namespace {

/// Cards are read in this order, whatever theirs in the deck.
enum class Stage { setting, analysis, sweep, unknowns, measure, question };

struct Command {
  Stage stage;
  std::function<void(Cursor&, Deck&)> read;
};

template <class Read>
Command analysis(Read read) {
  return {Stage::analysis, [read](Cursor& cursor, Deck& deck) {
            deck.analyses.push_back({cursor.card().position(), read(cursor)});
          }};
}

void read_temperature(Cursor& cursor, Deck& /*deck*/) {
  cursor.accept("=");
  cursor.context().temperature = cursor.level();
  if (cursor.at_end()) return;
  cursor.warn("only the first temperature is run", "use .step temp list ...");
  if (!cursor.context().overrides.contains("temp"))
    cursor.context().diagnostics.omit({"temp", "each temperature of .temp but the first", {}});
}

void read_sweep_card(Cursor& cursor, Deck& deck) {
  Analysis analysis{cursor.card().position()};
  if (cursor.card().head() == ".dc") {
    analysis.card = read_dc(cursor);
  } else if (cursor.card().head() == ".pss") {
    analysis.card = read_pss(cursor);
  } else {
    analysis.card = read_ac(cursor);
  }
  cursor.finish();
  deck.analyses.push_back(std::move(analysis));
}

void read_globals(Cursor& cursor, Deck& /*deck*/) {
  for (; !cursor.at_end(); cursor.skip(",")) cursor.context().globals.insert(cursor.word("a node"));
}

void read_preprocess(Cursor& cursor, Deck& /*deck*/) {
  if (!cursor.accept_word("replaceground")) {
    cursor.context().diagnostics.omit({"preprocess", "a .preprocess card", {}});
    return cursor.warn("this preprocessing is not done");
  }
  if (cursor.accept_word("true")) cursor.context().grounds.insert({"gnd", "gnd!", "ground"});
}

void skip_with_warning(Cursor& cursor, Deck& /*deck*/) {
  cursor.context().diagnostics.warn(cursor.card().position(),
                                    fmt::format("setspice does not run {}, so it is skipped", cursor.card().head()));
}

void skip_saved_start(Cursor& cursor, Deck& deck) {
  skip_with_warning(cursor, deck);
  cursor.context().diagnostics.omit({"loadbias", "the start that .loadbias reads", {}});
}

void refuse_unsupported(Cursor& cursor, Deck& /*deck*/) {
  throw Error({}, fmt::format("this version of setspice does not support {}", cursor.card().head()));
}

std::map<std::string, Command, std::less<>> make_commands() {
  std::map<std::string, Command, std::less<>> table;
  const auto add = [&](std::initializer_list<const char*> names, const Command& command) {
    for (const char* name : names) table.emplace(name, command);
  };
  add({".options", ".option", ".opt", ".opts", ".set"},
      {Stage::setting, [](Cursor& cursor, Deck&) { read_options(cursor); }});
  add({".temp"}, {Stage::setting, read_temperature});
  add({".global"}, {Stage::setting, read_globals});
  add({".preprocess"}, {Stage::setting, read_preprocess});
  add({".op"}, analysis([](Cursor&) { return OpCard{}; }));
  add({".tran", ".tr"}, analysis(read_tran));
  add({".robust"},
      {Stage::analysis, [](Cursor& cursor, Deck& deck) {
         if (names_step(cursor))
           deck.analyses.push_back({cursor.card().position(), read_sampled(cursor, SampledCard::Kind::robust)});
       }});
  add({".dc", ".ac", ".pss"}, {Stage::sweep, read_sweep_card});
  add({".attract"}, analysis([](Cursor& cursor) { return read_sampled(cursor, SampledCard::Kind::attract); }));
  add({".escape"}, analysis([](Cursor& cursor) {
        Settings(cursor).refuse_rest({});
        return EscapeCard{};
      }));
  add({".envelope"}, analysis(read_envelope));
  add({".init"}, {Stage::question, read_init});
  add({".limit"}, {Stage::question, read_limit});
  add({".target"}, {Stage::question, read_target});
  add({".assert"}, {Stage::question, read_assert});
  add({".input"}, {Stage::unknowns, read_input});
  add({".tol"}, {Stage::unknowns, read_tol});
  add({".ic", ".dcvolt"}, {Stage::question, [](Cursor& cursor, Deck& deck) { read_ic(cursor, deck, false); }});
  add({".nodeset"}, {Stage::question, [](Cursor& cursor, Deck& deck) { read_ic(cursor, deck, true); }});
  add({".print", ".plot", ".probe", ".probe64", ".probe/csdf", ".save", ".graph"}, {Stage::question, read_print});
  add({".meas", ".measure"}, {Stage::measure, read_measure});
  add({".noise",    ".tf",     ".pz",        ".sens",    ".disto",        ".four",     ".fft",
       ".sp",       ".hb",     ".net",       ".lin",     ".mc",           ".wcase",    ".wave",
       ".savebias", ".watch",  ".iplot",     ".lprint",  ".dout",         ".stim",     ".vector",
       ".biaschk",  ".result", ".objective", ".csparam", ".distribution", ".stimulus", ".fra"},
      {Stage::question, skip_with_warning});
  add({".loadbias"}, {Stage::question, skip_saved_start});
  add({".neglect"}, {Stage::question, read_neglect});
  add({".alter", ".data", ".connect"}, {Stage::question, refuse_unsupported});
  // These are read elsewhere, or only concern another program's output or numerics.
  add({".step", ".backanno", ".width", ".autoconverge", ".protect", ".unprotect", ".prot", ".unprot", ".param", ".func",
       ".model", ".subckt", ".ends", ".include", ".lib", ".end"},
      {Stage::setting, [](Cursor&, Deck&) {}});
  return table;
}

/// A script may use names that only it defines, so what cannot be read of it is a warning.
void run_command(const Command& command, const Card& card, const Scope& scope, Deck& deck) {
  Context& context = scope.context();
  const std::size_t mentioned = context.mentions.size();
  try {
    Cursor cursor(card, scope);
    cursor.accept(card.head());
    command.read(cursor, deck);
  } catch (const Error& error) {
    if (!card.from_script) throw;
    context.mentions.resize(mentioned);
    if (command.stage == Stage::setting) context.diagnostics.omit(script_changes());
    context.diagnostics.warn(card.position(), fmt::format("this line of the script is skipped: {}", error.what()));
  }
}

void read_stage(Stage stage, const std::vector<const Card*>& cards, const Scope& scope, Deck& deck) {
  static const auto commands = make_commands();
  Diagnostics& diagnostics = scope.context().diagnostics;
  for (const Card* card : cards) {
    if (!card->text.starts_with('.')) continue;
    const auto command = commands.find(card->head());
    if (command != commands.end()) {
      if (command->second.stage == stage)
        diagnostics.attempt(card->position(), [&] { run_command(command->second, *card, scope, deck); });
    } else if (stage == Stage::setting) {
      diagnostics.error(card->position(), fmt::format("there is no card {}", card->head()),
                        suggest(card->head(), keys_of(commands)));
    }
  }
}

/// `.dc`, `.ac` and `.pss`, which need the elements, and then each `.robust` that names an analysis. A fault in one of
/// the first is only a warning while the deck has another analysis that does not need it.
void read_sweeps(const std::vector<const Card*>& cards, const Scope& top, Deck& deck) {
  Diagnostics& diagnostics = top.context().diagnostics;
  std::vector<std::pair<const Card*, Error>> faults;
  bool is_needed = false;
  for (const Card* card : cards) {
    try {
      if (card->head() == ".dc" || card->head() == ".ac" || card->head() == ".pss")
        run_command({Stage::sweep, read_sweep_card}, *card, top, deck);
    } catch (const Error& error) {
      faults.emplace_back(card, error);
    }
  }
  const auto read_robust = [&](Cursor& cursor, Deck& own) {
    is_needed = is_needed || cursor.at_end() || cursor.at_setting();
    if (!names_step(cursor) && (faults.empty() || !is_needed)) read_robust_of(cursor, own);
  };
  for (const Card* card : cards) {
    if (card->head() == ".robust")
      diagnostics.attempt(card->position(), [&] { run_command({Stage::sweep, read_robust}, *card, top, deck); });
  }
  for (const auto& [card, error] : faults) {
    const Position at = error.position().file != nullptr ? error.position() : card->position();
    if (is_needed || deck.analyses.empty()) {
      diagnostics.error(at, error.what(), error.hint());
    } else {
      diagnostics.warn(at, fmt::format("this {} is skipped: {}", card->head(), error.what()), error.hint());
    }
  }
  const SourceFile& command_line = top.context().parsed.command_line();
  const auto is_added = [&](const Analysis& analysis) { return analysis.position.file == &command_line; };
  if (std::ranges::any_of(deck.analyses, is_added)) std::erase_if(deck.analyses, std::not_fn(is_added));
  std::ranges::stable_partition(deck.analyses, std::not_fn(&Analysis::is_supplementary));
}

/// Once the settings are read. A parameter's terms per kelvin need the temperature.
void settle_temperature(const Scope& top, const std::vector<Unknown>& unknowns) {
  Context& context = top.context();
  if (const auto found = context.overrides.find("temp"); found != context.overrides.end())
    context.temperature = found->second;
  if (const auto found = context.uncertain.find("temp"); found != context.uncertain.end() && !top.defines("temp"))
    context.temperature = found->second;
  for (auto& [name, value] : context.uncertain)
    value = value + drift_of(name, unknowns, context.temperature - context.nominal_temperature);
}

Context make_context(const ParsedDeck& parsed, const Overrides& overrides, Diagnostics& diagnostics) {
  Context context{parsed, diagnostics};
  for (const auto& [name, value] : overrides) context.overrides[name] = value;
  context.grounds = {"0", "gnd"};
  if (context.dialect == Dialect::hspice) context.grounds.insert({"gnd!", "ground"});
  context.global_parameters_win = context.dialect == Dialect::hspice;
  if (const auto found = context.overrides.find("temp"); found != context.overrides.end())
    context.temperature = found->second;
  return context;
}

/// The deck's own .tran still tells how the circuit starts when the command line asks for something else.
void settle_analyses(Deck& deck, Context& context, const SourceFile& command_line) {
  const auto is_added = [&](const Analysis& analysis) { return analysis.position.file == &command_line; };
  std::vector<Analysis> by_weight = deck.analyses;
  std::ranges::stable_partition(by_weight, is_added);
  for (const Analysis& analysis : by_weight) {
    const auto* tran = std::get_if<TranCard>(&analysis.card);
    const auto* sampled = std::get_if<SampledCard>(&analysis.card);
    if (tran != nullptr && (!context.timing || context.timing->step == 0)) context.timing = *tran;
    if (sampled != nullptr && !context.timing) context.timing = TranCard{.stop = sampled->stop, .uic = true};
  }
  if (context.timing && !context.timing->uic) deck.rest = Rest::op;
}

void check_mentions(const Context& context) {
  for (const Probe& mention : context.mentions) {
    context.diagnostics.attempt(mention.position, [&] { context.require(mention); });
  }
}

/// As in ngspice, `.temp` beats an option, and a script beats both. What a comment or the command line adds comes last.
void read_settings(const std::vector<const Card*>& cards, const Scope& top, Deck& deck) {
  std::vector<const Card*> all = settings_in_subcircuits(cards, top);
  std::ranges::copy_if(cards, std::back_inserter(all), [](const Card* card) { return card->text.starts_with('.'); });
  std::ranges::stable_sort(
      all, {}, [](const Card* card) { return std::tuple(card->origin, card->from_script, card->head() == ".temp"); });
  read_stage(Stage::setting, all, top, deck);
}

void check_overrides(const Scope& top) {
  const Context& context = top.context();
  for (const auto& entry : context.overrides) {
    const std::string& name = entry.first;
    if (name == "temp" || context.used_overrides.contains(name) || top.defines(name)) continue;
    const Position deck{&context.parsed.file(), SourceFile::whole};
    if (name.starts_with('#')) {
      context.diagnostics.error(
          deck, fmt::format(".step names {}, which is neither a parameter, nor the value or the IC of an element",
                            name.substr(1)));
    } else {
      context.diagnostics.warn(deck, fmt::format("a value is given for {}, but the deck has no such parameter", name),
                               suggest(name, top.parameter_names()));
    }
  }
}

Deck read_deck(Context& context, const Deck* nominal) {
  const ParsedDeck& parsed = context.parsed;
  Diagnostics& diagnostics = context.diagnostics;
  if (nominal != nullptr) context.variations = Variations(nominal->unknowns);
  for (const Unknown& unknown : nominal != nullptr ? nominal->unknowns : std::vector<Unknown>{}) {
    if (unknown.role == Unknown::Role::parameter) context.uncertain[unknown.name] = unknown.signal();
  }
  Scope top(context, parsed.top(), nullptr, "");
  const std::vector<const Card*> cards = define_block(top);
  Deck deck;
  read_settings(cards, top, deck);
  settle_temperature(top, nominal != nullptr ? nominal->unknowns : std::vector<Unknown>{});
  if (std::ranges::count(cards, ".tol", &Card::head) > 0) context.model_parameters.emplace();
  read_stage(Stage::analysis, cards, top, deck);
  settle_analyses(deck, context, parsed.command_line());
  add_elements(cards, top, deck);
  check_switch_thresholds(deck.circuit, diagnostics);
  if (parsed.system() != nullptr) {
    if (!deck.circuit.elements.empty())
      diagnostics.error(deck.circuit.elements[0].position, "a deck with a .system has no elements");
    add_system(top, deck);
  }
  if (parsed.names_system() && !deck.machine) return deck;
  context.circuit = &deck.circuit;
  read_sweeps(cards, top, deck);
  if (nominal == nullptr) {
    read_stage(Stage::unknowns, cards, top, deck);
    check_drifts(context, deck);
  } else {
    deck.circuit.unknowns = deck.unknowns = nominal->unknowns;
    deck.input_bounds = nominal->input_bounds;
    deck.exact_parts = nominal->exact_parts;
    apply_element_tolerances(deck.circuit, context.temperature - context.nominal_temperature);
  }
  if (deck.machine) diagnostics.attempt(parsed.system_card(), [&] { sort_assumptions(deck, nominal == nullptr); });
  read_stage(Stage::measure, cards, top, deck);
  read_stage(Stage::question, cards, top, deck);
  if (nominal == nullptr) {
    add_written_tolerances(context, deck);
    std::ranges::stable_sort(deck.unknowns, {}, &Unknown::is_input);
  }

  for (const Card* card : cards) {
    if (nominal == nullptr || (card->head() != ".input" && card->head() != ".tol")) continue;
    diagnostics.attempt(card->position(), [&] { run_command({Stage::unknowns, check_ranges}, *card, top, deck); });
  }
  check_mentions(context);
  if (!diagnostics.has_errors()) check_overrides(top);
  for (const MissingFile& file : parsed.missing()) {
    if (file.may_hold_elements) diagnostics.omit({"include", "the missing file " + file.name, {}});
    if (!diagnostics.has_errors())
      diagnostics.warn(file.position, fmt::format("{} could not be found, so the deck is run without it", file.name),
                       "-I FOLDER tells where to look for it");
  }
  if (deck.circuit.elements.empty() && !deck.machine && !diagnostics.has_errors()) {
    diagnostics.error({&parsed.file(), SourceFile::whole}, "the deck has no elements",
                      "the first line of a deck is its title");
  }
  return deck;
}

std::set<std::string> signals_in(const Deck& deck) {
  std::set<std::string> names;
  collect_signals(deck.circuit, names);
  for (const auto* list : {&deck.inits, &deck.limits}) {
    for (const Requirement& requirement : *list) collect_signals(requirement.truth, names);
  }
  for (const auto* list : {&deck.targets, &deck.assertions}) {
    for (const Specification& specification : *list) collect_signals(specification.truth, names);
  }
  for (const Probe& probe : deck.prints) collect_signals(probe.value, names);
  for (std::size_t i = 0; deck.machine && i < deck.machine->variables.size(); ++i)
    collect_signals(deck.machine->variables[i].value.value_or(0.0), names);
  std::vector<Measure> measures = deck.measures;
  for (const Questions* questions : {&deck.of_op, &deck.of_dc, &deck.of_ac, &deck.of_pss}) {
    for (const Specification& assertion : questions->assertions) collect_signals(assertion.truth, names);
    for (const Probe& probe : questions->prints) collect_signals(probe.value, names);
    measures.insert(measures.end(), questions->measures.begin(), questions->measures.end());
  }
  for (const Measure& measure : measures) {
    collect_signals(measure.value, names);
    for (const auto& moment : {measure.from, measure.to, measure.moment}) {
      if (moment) collect_signals(moment->at.value_or(moment->difference), names);
    }
  }
  return names;
}

/// Only a reading with the tolerances as unknowns shows where each of them ends up. Those that reach nothing are
/// dropped, and those that reach a place where none can be are warned of.
void sift_written_tolerances(Context& nominal, const Overrides& overrides, Deck& deck) {
  Diagnostics unheard;  // an analysis that needs the tolerances reports these
  Context context = make_context(nominal.parsed, overrides, unheard);
  const Deck uncertain = read_deck(context, &deck);
  if (unheard.has_errors()) return;
  const std::set<std::string> used = signals_in(uncertain);
  list_exact_parts(uncertain, deck, nominal.diagnostics);
  std::map<std::string, std::string> names;
  for (const Unknown& unknown : nominal.variations.met()) names[unknown.site] = unknown.name;
  for (const Unknown& unknown : context.variations.met()) {
    if (names.contains(unknown.site) && !context.variations.unapplied().contains(names[unknown.site])) continue;
    nominal.diagnostics.omit(unapplied_tolerance(unknown.name.substr(0, unknown.name.rfind('#'))));
    nominal.diagnostics.warn(
        unknown.position, "this tolerance is not applied where none can be modelled; the nominal value is used there");
  }
  std::erase_if(deck.unknowns, [&](const Unknown& unknown) {
    return unknown.role == Unknown::Role::written && !used.contains(unknown.signal().name());
  });
}

}  // namespace

std::vector<Overrides> sweep_points(const ParsedDeck& parsed, const Overrides& fixed, Diagnostics& diagnostics) {
  std::vector<Overrides> points(1);
  const auto is_step = [](const Card& card) { return card.head() == ".step"; };
  if (std::ranges::none_of(parsed.top().cards, is_step)) return points;
  Diagnostics unheard;  // a condition may need a value that only the sweep gives
  Context context = make_context(parsed, fixed, unheard);
  Scope top(context, parsed.top(), nullptr, "");
  for (const Card* card : define_block(top)) {
    if (!is_step(*card)) continue;
    diagnostics.attempt(card->position(), [&] {
      Cursor cursor(*card, top);
      cursor.accept(".step");
      const Sweep sweep = read_step(cursor);
      if (context.overrides.contains(sweep.first)) return;  // the command line has picked a value
      if (points.size() * sweep.second.size() > max_sweep_points) throw Error({}, "the sweep has over 10,000 points");
      std::vector<Overrides> product;
      for (const double value : sweep.second) {
        for (const Overrides& point : points) product.emplace_back(point).emplace_back(sweep.first, value);
      }
      points = std::move(product);
    });
  }
  return points;
}

std::vector<std::string> cards_in_force(const ParsedDeck& parsed, const Overrides& overrides, const Deck& deck) {
  static const std::set<std::string_view> settings{".options", ".option",  ".opt",      ".opts",  ".temp", ".step",
                                                   ".init",    ".limit",   ".input",    ".tol",   ".ic",   ".dcvolt",
                                                   ".nodeset", ".neglect", ".loadbias", ".global"};
  std::vector<Position> used;
  const auto use = [&](const auto& list) {
    for (const auto& one : list) used.push_back(one.position);
  };
  use(deck.analyses), use(deck.targets), use(deck.assertions), use(deck.measures);
  for (const Questions* questions : {&deck.of_op, &deck.of_dc, &deck.of_ac, &deck.of_pss})
    use(questions->assertions), use(questions->measures);
  Diagnostics unheard;
  Context context = make_context(parsed, overrides, unheard);
  Scope top(context, parsed.top(), nullptr, "");
  std::vector<std::string> cards;
  for (const Card& card : parsed.top().cards) {
    if (card.head() == ".param" && (card.file == &parsed.file() || card.file == &parsed.command_line()))
      cards.push_back(card.original);
  }
  for (const Card* card : define_block(top)) {
    const auto is_in_card = [card](const Position& at) {
      return at.file == card->file && at.offset >= card->position().offset &&
             at.offset <= card->position(card->text.size() - 1).offset;
    };
    if (card->text.starts_with('.') && (settings.contains(card->head()) || std::ranges::any_of(used, is_in_card)))
      cards.push_back(card->original);
  }
  return cards;
}

Deck elaborate(const ParsedDeck& parsed, const Overrides& overrides, Diagnostics& diagnostics, const Deck* nominal) {
  Context context = make_context(parsed, overrides, diagnostics);
  Deck deck = read_deck(context, nominal);
  const bool has_tolerances =
      !context.variations.met().empty() || !std::ranges::all_of(deck.unknowns, &Unknown::is_input);
  if (nominal == nullptr && has_tolerances && !diagnostics.has_errors())
    sift_written_tolerances(context, overrides, deck);
  return deck;
}

}  // namespace setspice::netlist
