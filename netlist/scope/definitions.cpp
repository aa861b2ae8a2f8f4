#include "netlist/scope/definitions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "netlist/expression/builtins.hpp"

namespace setspice::netlist {
namespace {

/// Whether the card was a definition.
bool define(const Card& card, Scope& scope) {
  const std::string_view head = card.head();
  const bool is_parameter = head == ".param" || head == ".params" || head == ".parameter" || head == ".global_param";
  if (!is_parameter && head != ".func" && head != ".model") return false;
  scope.context().diagnostics.attempt(card.position(), [&] {
    Cursor cursor(card, scope);
    cursor.accept(head);
    if (head == ".model") return scope.define_model(cursor.word("the name of the model"), card);
    define_parameters(cursor, scope);
  });
  return true;
}

/// Which branches of the `.if` cards so far are taken.
class Branches {
 public:
  bool is_live() const { return open_.empty() || open_.back().live; }
  std::optional<Position> unclosed() const {
    return open_.empty() ? std::nullopt : std::optional(open_.back().position);
  }

  static bool is_branching(std::string_view head) {
    return head == ".if" || head == ".elseif" || head == ".else" || head == ".endif";
  }

  void pass(const Card& card, const Scope& scope) {
    const std::string_view head = card.head();
    if (head == ".if") open_.push_back({card.position(), false, !is_live()});
    if (open_.empty()) throw Error({}, fmt::format("{} has no .if", head));
    if (head == ".endif") return open_.pop_back();
    Branch& branch = open_.back();
    branch.live = false;
    if (branch.done) return;
    Cursor cursor(card, scope);
    cursor.accept(head);
    branch.live = branch.done = head == ".else" || cursor.number(Extent::expression) != 0;
  }

 private:
  struct Branch {
    Position position;
    bool live = false;
    bool done = false;
  };
  std::vector<Branch> open_;
};

/// An element that a comment or the command line gives again takes the place of the first.
void apply_replacements(std::vector<const Card*>& cards, Diagnostics& diagnostics) {
  std::unordered_map<std::string_view, std::size_t> places;
  for (std::size_t i = 0; i < cards.size(); ++i) {
    if (cards[i]->text.starts_with('.')) continue;
    const auto [place, is_new] = places.emplace(cards[i]->head(), i);
    if (is_new) continue;
    const Card* again = std::exchange(cards[i], nullptr);
    const Card*& first = cards[place->second];
    if (again->origin == first->origin)
      diagnostics.error(again->position(), fmt::format("there is an element {} already", again->head()));
    if (again->origin > first->origin) first = again;
  }
  std::erase(cards, nullptr);
}

}  // namespace

void define_parameters(Cursor& cursor, Scope& scope) {
  for (cursor.skip(","); !cursor.at_end(); cursor.skip(",")) {
    const std::string name = cursor.word("the name of a parameter");
    std::optional<std::vector<std::string>> arguments;
    if (cursor.accept("(")) {
      for (arguments.emplace(); !cursor.accept(")"); cursor.skip(",")) arguments->push_back(cursor.word("an argument"));
    }
    cursor.accept("=");
    scope.define(name, cursor.syntax(Extent::expression), cursor.card(), std::move(arguments));
  }
}

std::vector<const Card*> define_block(Scope& scope) {
  Diagnostics& diagnostics = scope.context().diagnostics;
  // A condition may use parameters that are defined further down, unless under a condition themselves.
  std::vector<const Card*> rest;
  int depth = 0;
  for (const Card& card : scope.block().cards) {
    depth += static_cast<int>(card.head() == ".if") - static_cast<int>(card.head() == ".endif");
    if (depth > 0 || !define(card, scope)) rest.push_back(&card);
  }
  std::vector<const Card*> cards;
  Branches branches;
  for (const Card* card : rest) {
    if (Branches::is_branching(card->head())) {
      diagnostics.attempt(card->position(), [&] { branches.pass(*card, scope); });
    } else if (branches.is_live() && !define(*card, scope)) {
      cards.push_back(card);
    }
  }
  if (const auto position = branches.unclosed()) diagnostics.error(*position, ".if has no .endif");
  scope.settle();
  apply_replacements(cards, diagnostics);
  for (const Card* card : cards) {
    if (!card->text.starts_with('k')) continue;
    for (Cursor cursor(*card, scope); !cursor.peek().empty(); cursor.skip_punctuation()) scope.couple(cursor.word(""));
  }
  return cards;
}

}  // namespace setspice::netlist
