#include "netlist/scope/parsed_deck.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "netlist/expression/number.hpp"
#include "netlist/text/libraries.hpp"
#include "netlist/text/schematics.hpp"

namespace setspice::netlist {
namespace {

namespace fs = std::filesystem;

std::string_view after_head(const Card& card) {
  return trimmed(std::string_view(card.original).substr(card.head().size()));
}

std::string second_word(const Card& card) {
  const std::string_view rest = after_head(card);
  return lower_case(rest.substr(0, rest.find_first_of(" (")));
}

/// Whether a first line was probably meant as a card.
bool looks_like_card(const std::string& line) {
  if (line.starts_with('.')) return true;
  const std::size_t digit = line.find_first_of("0123456789");
  return line.find_first_of("rlcvi") == 0 && digit < line.find(' ') && std::ranges::count(line, ' ') >= 3 &&
         read_number(line.substr(line.rfind(' ') + 1), Dialect::ngspice);
}

/// The line of a script as the card that says the same.
Card as_card(Card line) {
  line.text.insert(0, ".");
  line.original.insert(0, ".");
  for (Card::Span& span : line.spans) ++span.in_text;
  line.spans.insert(line.spans.begin(), {0, line.spans.front().in_file});
  line.from_script = true;
  return line;
}

bool is_library(const std::string& name) {
  static const std::set<std::string> endings{".als", ".bjt", ".dio", ".jft", ".lib", ".mod", ".model", ".mos", ".sub"};
  return endings.contains(lower_case(fs::path(name).extension().string()));
}

}  // namespace

class ParsedDeck::Reader {
 public:
  Reader(ParsedDeck& parsed, Diagnostics& diagnostics)
      : parsed_(parsed), diagnostics_(diagnostics), open_{&parsed.blocks_.emplace_back()} {}

  /// Takes the cards of `section`, or with none, those outside all sections. False if there is no such section.
  bool read(std::vector<Card> cards, const fs::path& folder, const std::string& section = {}, bool is_library = false) {
    std::set<std::string> closable = sections_of(cards);
    std::string inside;
    State state{folder, is_library};
    for (Card& card : cards) {
      if (is_refused_) return true;
      if (card.head() == ".lib" && inside.empty() && closable.contains(lower_case(after_head(card)))) {
        inside = lower_case(after_head(card));
      } else if (card.head() == ".endl") {
        inside.clear();
      } else if (inside == section) {
        diagnostics_.attempt(card.position(), [&] { take(std::move(card), state); });
      }
    }
    if (state.script) diagnostics_.error(*state.script, ".control has no .endc");
    return section.empty() || closable.contains(section);
  }

  void close() {
    for (; open_.size() > 1 && !is_refused_; open_.pop_back()) {
      const Card& header = open_.back()->header;
      diagnostics_.error(header.position(), fmt::format("subcircuit {} has no .ends", second_word(header)));
    }
  }

 private:
  struct State {
    fs::path folder;
    bool is_library = false;  ///< only its definitions count
    std::optional<Position> script;
    bool ended = false;
    bool warned_of_end = false;
    bool in_aliases = false;
    bool has_run = false;  ///< the script has come past an analysis
  };

  /// Past a limit, nothing more is read.
  [[noreturn]] void refuse(const std::string& excess) {
    is_refused_ = true;
    throw Error({}, excess);
  }

  /// The names in each `.lib name` whose next kin is an `.endl`, not counting those that call other sections.
  static std::set<std::string> sections_of(const std::vector<Card>& cards) {
    std::set<std::string> names;
    std::string last;
    for (const Card& card : cards) {
      const bool bare = card.head() == ".lib" && after_head(card).find_first_of(" ./\\\"'") == std::string_view::npos;
      if (bare) last = lower_case(after_head(card));
      if (card.head() == ".endl" && !last.empty()) names.insert(std::exchange(last, {}));
    }
    return names;
  }

  void take(Card card, State& state) {
    const std::string head(card.head());
    const bool spice = card.origin == Card::Origin::spice;
    if (++count_ > max_cards) refuse("the deck has over 2 million cards");
    if (state.script && spice) {
      if (head == ".endc") state.script.reset();
      read_script(std::move(card), state);
    } else if (spice && (state.in_aliases || head == ".aliases")) {  // PSpice's names for its plotter
      state.in_aliases = head != ".endaliases";
    } else if (head == ".control") {
      state.script = card.position();
    } else if (state.ended && spice) {
      if (!std::exchange(state.warned_of_end, true))
        diagnostics_.warn(card.position(), "cards after .end are not read");
      if (parsed_.dialect_ == Dialect::ngspice && head != ".end")
        diagnostics_.omit({"end", "what follows .end, which ngspice reads,", {}});
    } else if (head == ".end") {
      state.ended = true;
    } else if (head == ".title") {
      parsed_.title_ = after_head(card);
    } else if (head == ".lib" || head == ".include" || head == ".inc" || head == ".incl") {
      include(card, state.folder);
    } else if (head == ".system") {
      read_system(card, state.folder);
    } else if (head == ".subckt" || head == ".macro") {
      open_subcircuit(std::move(card));
    } else if (head == ".ends" || head == ".eom") {
      if (open_.size() == 1) throw Error({}, head + " closes no subcircuit");
      open_.pop_back();
    } else if (state.is_library && open_.size() == 1 && !head.starts_with('.') && spice) {
      diagnostics_.warn(card.position(), "an element outside the subcircuits of a .lib file is ignored, as in LTspice",
                        ".include reads it");
    } else {
      open_.back()->cards.push_back(std::move(card));
    }
  }

  /// Analyses, measurements and the options before the first analysis become cards.
  void read_script(Card line, State& state) {
    static const std::set<std::string_view> analyses{"tran", "op", "ac", "dc", "noise", "tf", "pz", "sens", "pss"};
    static const std::set<std::string_view> loops{"foreach", "while", "repeat", "dowhile"};
    static const std::set<std::string_view> changes{"alter", "altermod", "alterparam", "source", "circbyline"};
    const std::string head(line.head());
    const bool is_option = (head == "option" || head == "options" || head == "set") &&
                           std::ranges::any_of(circuit_options, [&](std::string_view name) {
                             return line.text.find(fmt::format(" {}", name)) != std::string::npos;
                           });
    const bool is_lost = changes.contains(head) || (is_option && state.has_run);
    state.has_run = state.has_run || analyses.contains(head) || head == "run";
    if (is_lost) diagnostics_.omit(script_changes());
    if (is_lost || loops.contains(head)) {
      diagnostics_.warn(line.position(),
                        fmt::format("a .control block is read but not run, so '{}' has no effect", head),
                        "use .step or -D to vary a value");
    } else if (is_option || analyses.contains(head) || head == "meas") {
      open_.front()->cards.push_back(as_card(std::move(line)));
    }
  }

  void open_subcircuit(Card card) {
    if (open_.size() > 64) refuse("subcircuits are defined within each other over 64 deep");
    const std::string name = second_word(card);
    Block& block = parsed_.blocks_.emplace_back(Block{std::move(card), open_.back()});
    const Block*& known = open_.back()->subcircuits[name];
    open_.push_back(&block);
    if (name.empty()) throw Error({}, "the subcircuit has no name");
    if (known == nullptr || known->header.origin < block.header.origin) {
      known = &block;
    } else if (known->header.origin == block.header.origin && known->header.file->name == block.header.file->name &&
               known->header.position().offset != block.header.position().offset) {
      diagnostics_.warn(block.header.position(),
                        fmt::format("subcircuit {} is defined again; the first one counts", name));
    }
  }

  void read_system(const Card& card, const fs::path& folder) {
    parsed_.system_card_ = card.position();
    std::string_view written = after_head(card);
    if (written.size() > 1 && (written[0] == '"' || written[0] == '\'') && written.back() == written[0])
      written = written.substr(1, written.size() - 2);
    if (written.empty()) throw Error({}, "expected a file", "as in .system \"model.hys\"");
    if (parsed_.system_ != nullptr) throw Error({}, "a deck has one .system at most");
    const auto path = find_file(folder, std::string(written));
    if (!path) throw Error({}, fmt::format("{} could not be found", written));
    parsed_.system_ = &parsed_.files_.emplace_back(path->string(), read_bytes(*path));
  }

  /// An unquoted path may hold spaces, so its last word is a section only if the whole is no file.
  void include(const Card& card, const fs::path& folder) {
    std::string written(after_head(card));
    std::string section;
    if (written.starts_with('"') || written.starts_with('\'')) {
      const std::size_t end = std::min(written.find(written[0], 1), written.size());
      section = lower_case(trimmed(std::string_view(written).substr(std::min(end + 1, written.size()))));
      written = written.substr(1, end - 1);
    } else if (const std::size_t space = written.rfind(' ');
               space != std::string::npos && card.head() == ".lib" &&
               written.find_first_of("./\\", space) == std::string::npos) {
      section = lower_case(written.substr(space + 1));
      written = trimmed(written.substr(0, space));
    }
    auto path = find_file(folder, written);
    if (!path) path = find_file(fs::path(parsed_.file().name).parent_path(), written);
    for (std::size_t i = 0; !path && i < parsed_.folders_.size(); ++i)
      path = find_library(parsed_.folders_[i], written);
    if (path) return read_file(*path, section, card);
    parsed_.missing_.push_back({written, card.position(card.text.size() - after_head(card).size()),
                                card.head() != ".lib" && !is_library(written)});
  }

  void read_file(const fs::path& path, const std::string& section, const Card& card) {
    std::error_code ignored;
    const std::string key = fs::weakly_canonical(path, ignored).string() + '\n' + section;
    if (std::ranges::count(including_, key) > 0) throw Error({}, fmt::format("{} includes itself", path.string()));
    if (including_.size() >= max_include_depth) refuse("files are included over 32 deep");
    if (++included_ > 10'000) refuse("files are included over 10,000 times");
    if (card.head() == ".lib" && !libraries_.emplace(open_.back(), key).second) return;
    const SourceFile& file = parsed_.files_.emplace_back(path.string(), read_bytes(path));
    if ((included_bytes_ += file.text.size()) > 2 * SourceFile::max_bytes)
      refuse("the included files have over 128 MB");
    std::vector<Card> cards = split_cards(file, 0, diagnostics_);
    for (Card& inner : cards) inner.origin = std::max(inner.origin, card.origin);
    including_.push_back(key);
    const bool found =
        read(std::move(cards), path.parent_path(), section,
             card.head() == ".lib" && card.origin == Card::Origin::spice && parsed_.dialect_ == Dialect::ltspice);
    including_.pop_back();
    if (!found) throw Error({}, fmt::format("{} has no section {}", file.name, section));
  }

  ParsedDeck& parsed_;
  Diagnostics& diagnostics_;
  std::vector<Block*> open_;
  std::vector<std::string> including_;
  std::set<std::pair<const Block*, std::string>> libraries_;
  std::size_t count_ = 0;
  std::size_t included_ = 0;
  std::size_t included_bytes_ = 0;
  bool is_refused_ = false;
};

ParsedDeck::ParsedDeck(const fs::path& path, std::string_view bytes, const Options& options, Diagnostics& diagnostics) {
  folders_ = options.folders;
  std::ranges::move(usual_library_folders(), std::back_inserter(folders_));
  const SourceFile& deck = files_.emplace_back(path.string(), bytes);
  is_schematic_ = !diagnostics.attempt({}, [&] { refuse_schematic(deck); });
  if (is_schematic_) return;
  const std::string ending = lower_case(path.extension().string());
  if (ending == ".hys" || ending == ".yaml" || ending == ".yml")
    std::tie(system_, system_card_) = std::pair(&deck, Position{&deck, SourceFile::whole});
  const std::string_view first = system_ != nullptr ? "" : std::string_view(deck.text).substr(0, deck.text.find('\n'));
  const std::string line = lower_case(trimmed(first));
  const bool is_card = line.starts_with("*@") || line.starts_with(".title") || line.starts_with(".include ");
  if (!is_card) title_ = trimmed(first.substr(std::min(first.find_first_not_of("* "), first.size())));
  if (!is_card && looks_like_card(line))
    diagnostics.warn({&deck, 0}, "the first line is the title, and is not read as a card");

  std::vector<Card> cards;
  if (system_ == nullptr) cards = split_cards(deck, is_card ? 0 : first.size(), diagnostics);
  std::vector<std::string_view> texts;
  for (const Card& card : cards) {
    if (card.origin == Card::Origin::spice) texts.emplace_back(card.text);
  }
  const DetectedDialect detected = detect_dialect(lower_case(title_), texts);
  dialect_ = options.dialect.value_or(detected.dialect);
  guesses_dialect_ = !options.dialect && detected.is_guess;

  Reader reader(*this, diagnostics);
  reader.read(std::move(cards), path.parent_path());
  reader.close();
  std::string added;
  for (const std::string& card : options.cards) added += card + '\n';
  command_line_ = &files_.emplace_back("--card", added);
  cards = split_cards(*command_line_, 0, diagnostics);
  for (Card& card : cards) card.origin = Card::Origin::command_line;
  reader.read(std::move(cards), {});
  reader.close();
}

}  // namespace setspice::netlist
