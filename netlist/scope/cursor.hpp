#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "netlist/scope/scope.hpp"

namespace setspice::netlist {

/// Reads a card from left to right, in a scope. Whatever is not as expected throws an Error at its position.
class Cursor {
 public:
  Cursor(const Card& card, const Scope& scope) : card_(&card), scope_(&scope) { skip(" "); }

  const Card& card() const { return *card_; }
  const Scope& scope() const { return *scope_; }
  Context& context() const { return scope_->context(); }
  Position position() const { return card_->position(offset_); }
  std::string_view rest() const { return std::string_view(card_->text).substr(offset_); }
  /// What was read since `earlier`.
  std::string_view since(const Cursor& earlier) const {
    return trimmed(earlier.rest().substr(0, offset_ - earlier.offset_));
  }

  /// The same in the case that it was written in.
  std::string_view written_since(const Cursor& earlier) const {
    const std::string_view text = since(earlier);
    return std::string_view(card_->original).substr(text.empty() ? 0 : text.data() - card_->text.data(), text.size());
  }

  bool at_end() const { return rest().empty(); }
  /// Passes any of these characters, and spaces.
  void skip(std::string_view characters);
  /// Passes commas and parentheses, which mostly mean nothing.
  void skip_punctuation() { skip(",()"); }
  bool accept(std::string_view symbol);
  void expect(std::string_view symbol);
  /// Nothing but punctuation may be left.
  void finish();

  /// The next word, which ends at a space or at one of `ends`.
  std::string_view peek(std::string_view ends = ",()={'") const;
  std::string word(std::string_view what, std::string_view ends = ",()={'");
  bool accept_word(std::string_view word);
  /// The rest of a value, with its brackets or quotes, as it was written.
  std::string_view token();

  /// A node, by its name in the flat circuit.
  std::string node(std::string_view ends = ",()=");
  /// The voltage between the next two nodes.
  Expr control_voltage();
  /// The current of the element that the next word names.
  Expr control_current();

  Syntax syntax(Extent extent);
  Expr value() { return scope_->evaluate(syntax(Extent::value), *card_); }
  Expr expression() { return scope_->evaluate(syntax(Extent::expression), *card_); }
  double number(Extent extent = Extent::value);
  /// A number that a plus sign or a unit with a slash may follow, as in a sum of tolerances.
  double term();
  /// A number, or a function of tolerances alone.
  Expr level(Extent extent = Extent::value);
  /// Has `read` take each of the values that follow, whatever the punctuation.
  void each_value(const std::function<void()>& read);
  /// All the numbers that follow.
  std::vector<double> numbers();

  /// Whether a number, a parameter or an expression in braces comes next.
  bool at_value() const;
  /// Whether `name=` comes next.
  bool at_setting() const;

  [[noreturn]] void fail(const std::string& message, const std::string& hint = {}) const;
  void warn(const std::string& message, const std::string& hint = {}) const;

 private:
  void advance(std::size_t count);

  const Card* card_;
  const Scope* scope_;
  std::size_t offset_ = 0;
};

/// The `name=value` pairs and flags that end a card. A value is evaluated only if it is asked for.
class Settings {
 public:
  Settings() = default;
  /// Reads to the end of the card. `closing` is a bracket that may follow the last value.
  explicit Settings(Cursor& cursor, std::string_view closing = {});

  /// Of two settings with one name, the later counts.
  void append(const Settings& more) { settings_.insert(settings_.end(), more.settings_.begin(), more.settings_.end()); }

  /// They are a model's, as one part uses it. That makes DEV and LOT tolerances on the setting before them.
  void use_for(const std::string& model, const std::string& part, Context& context);

  bool has(std::string_view name) const;
  /// A cursor at the value, or for a flag, after it.
  std::optional<Cursor> take(std::string_view name);
  std::optional<double> number(std::string_view name);
  double number(std::string_view name, double otherwise) { return number(name).value_or(otherwise); }
  /// A value in which a tolerance may be.
  Expr level(std::string_view name, const Expr& otherwise);
  /// The same, which must be above 0.
  Expr positive_level(std::string_view name, const Expr& otherwise);
  double positive(std::string_view name, double otherwise);
  /// `name=[1 2]` or `name=1,2`.
  std::vector<double> list(std::string_view name);
  bool flag(std::string_view name);

  /// Passes over settings that have no bearing on any result.
  void ignore(std::initializer_list<std::string_view> names);
  /// Passes over these if they are 0, as they are by default.
  void ignore_if_zero(std::initializer_list<std::string_view> names);
  /// Warns of those that nothing took, and records them as omissions.
  void warn_of_rest(const std::string& owner) const;
  /// Throws an Error if there is one that nothing took.
  void refuse_rest(const std::vector<std::string>& known) const;

 private:
  struct Setting {
    std::string name;
    Cursor start;
    Cursor value;
    bool is_flag = false;
    bool taken = false;
  };
  bool is_tolerance(const Setting& setting) const;
  Expr deviation(const Setting& tolerance, const Expr& value) const;

  /// With what `.tol` gives this parameter of the model, and of the part.
  Expr with_stated_tolerances(std::string_view name, Expr value) const;

  std::vector<Setting> settings_;
  Context* context_ = nullptr;
  std::string model_;
  std::string part_;
};

}  // namespace setspice::netlist
