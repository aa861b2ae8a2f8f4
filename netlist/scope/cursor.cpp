#include "netlist/scope/cursor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace setspice::netlist {
namespace {

bool is_one_of(char c, std::string_view characters) { return characters.find(c) != std::string_view::npos; }

double constant_at(const Cursor& start, const Expr& written) {
  const auto result = start.context().variations.without_tolerances(written, start.position()).constant();
  if (!result) start.fail("this value must be a constant");
  return *result;
}

}  // namespace

void Cursor::skip(std::string_view characters) {
  while (!at_end() && (rest()[0] == ' ' || is_one_of(rest()[0], characters))) ++offset_;
}

void Cursor::advance(std::size_t count) {
  offset_ += count;
  skip("");
}

bool Cursor::accept(std::string_view symbol) {
  if (!rest().starts_with(symbol)) return false;
  advance(symbol.size());
  return true;
}

void Cursor::expect(std::string_view symbol) {
  if (!accept(symbol)) fail(fmt::format("expected '{}'", symbol));
}

void Cursor::finish() {
  skip_punctuation();
  if (!at_end()) fail(fmt::format("'{}' is not expected here", peek("")));
}

std::string_view Cursor::peek(std::string_view ends) const {
  const std::string_view text = rest();
  return text.substr(0,
                     std::ranges::find_if(text, [&](char c) { return c == ' ' || is_one_of(c, ends); }) - text.begin());
}

std::string Cursor::word(std::string_view what, std::string_view ends) {
  std::string text(peek(ends));
  if (text.empty()) fail(fmt::format("expected {}", what));
  advance(text.size());
  return text;
}

bool Cursor::accept_word(std::string_view word) { return peek() == word && accept(word); }

std::string_view Cursor::token() {
  const std::string_view text = rest();
  std::size_t length = 0;
  int depth = 0;
  for (char quote = '\0'; length < text.size(); ++length) {
    const char c = text[length];
    if (quote != '\0' || is_one_of(c, "'\"")) {
      quote = quote == '\0' ? c : c == quote ? '\0' : quote;
    } else if (depth == 0 && is_one_of(c, " ,)}")) {
      break;
    } else {
      depth += static_cast<int>(is_one_of(c, "([{")) - static_cast<int>(is_one_of(c, ")]}"));
    }
  }
  if (length == 0 && text.starts_with('}')) length = 1;  // a stray one
  const std::string_view written = std::string_view(card_->original).substr(offset_, length);
  advance(length);
  return written;
}

std::string Cursor::node(std::string_view ends) {
  skip_punctuation();
  if (at_setting()) fail("expected a node");
  return scope_->node(word("a node", ends));
}

Expr Cursor::control_voltage() {
  const auto terminal = [this] {
    skip_punctuation();
    const Position at = position();
    return scope_->mention(voltage(node()), at);
  };
  const Expr plus = terminal();
  const Expr minus = terminal();
  skip(",)");
  return plus - minus;
}

Expr Cursor::control_current() {
  skip_punctuation();
  const Position at = position();
  return scope_->mention(current(scope_->element(word("the name of a source"))), at);
}

Syntax Cursor::syntax(Extent extent) {
  Syntax result = parse_expression(*card_, offset_, extent);
  // In a list, a value that runs on would be taken for two: 1.5.2, or 1-2.
  if (!at_end() && extent == Extent::value && is_one_of(rest()[0], ".*/^+-") && !rest().starts_with("+-") &&
      !rest().starts_with("+/-")) {
    fail(fmt::format("'{}' is not expected after a value", rest()[0]), "write an expression in braces, as in {2*r}");
  }
  skip("");
  return result;
}

double Cursor::number(Extent extent) {
  const Cursor start = *this;
  return constant_at(start, extent == Extent::value ? value() : expression());
}

double Cursor::term() {
  const Cursor start = *this;
  const Syntax written = parse_expression(*card_, offset_, Extent::value);
  const bool is_continued = rest().starts_with('+') || rest().starts_with('/');
  if (is_continued) return constant_at(start, scope_->evaluate(written, *card_));
  *this = start;
  return number();
}

Expr Cursor::level(Extent extent) {
  const Cursor start = *this;
  Expr result = extent == Extent::value ? value() : expression();
  if (!is_of_tolerances(result)) start.fail("this value must be a constant");
  return result;
}

std::vector<double> Cursor::numbers() {
  std::vector<double> result;
  each_value([&] { result.push_back(number()); });
  return result;
}

void Cursor::each_value(const std::function<void()>& read) {
  // Within parentheses any word must be a value. After them, the list goes on only with more parentheses.
  for (int depth = 0;; skip(",")) {
    if (accept("(")) {
      ++depth;
    } else if (accept(")")) {
      if (--depth == 0 && !rest().starts_with('(') && !rest().starts_with(',')) return;
    } else if (at_value() || (depth > 0 && !at_end() && !at_setting())) {
      read();
    } else {
      return;
    }
  }
}

bool Cursor::at_value() const {
  if (at_end() || at_setting()) return false;
  return is_one_of(rest()[0], "0123456789.+-{'") || scope_->sees_parameter(std::string(peek(",()[]*/")));
}

bool Cursor::at_setting() const {
  const std::string_view name = peek();
  const std::string_view after = rest().substr(std::min(rest().find_first_not_of(' ', name.size()), rest().size()));
  return !name.empty() && after.starts_with('=') && !after.starts_with("==");
}

void Cursor::fail(const std::string& message, const std::string& hint) const { throw Error(position(), message, hint); }

void Cursor::warn(const std::string& message, const std::string& hint) const {
  context().diagnostics.warn(position(), message, hint);
}

Settings::Settings(Cursor& cursor, std::string_view closing) {
  for (cursor.skip_punctuation(); !cursor.at_end() && cursor.rest() != closing; cursor.skip_punctuation()) {
    const Cursor start = cursor;
    if (is_one_of(cursor.rest()[0], "0123456789.+-{'=")) cursor.finish();
    std::string name = cursor.word("a parameter");
    const bool is_flag = !cursor.accept("=") && !cursor.at_value();
    settings_.push_back({std::move(name), start, cursor, is_flag});
    if (is_flag) continue;
    // A value is any word, or an expression, which may hold spaces.
    Cursor parsed = cursor;
    cursor.token();
    if (!cursor.at_end() && is_one_of(cursor.rest()[0], "+-*/?<>^")) {
      parsed.syntax(Extent::expression);
      cursor = parsed;
    }
    while (cursor.accept(",") && cursor.at_value()) cursor.token();
  }
}

bool Settings::has(std::string_view name) const { return std::ranges::count(settings_, name, &Setting::name) > 0; }

std::optional<Cursor> Settings::take(std::string_view name) {
  std::optional<Cursor> last;
  for (Setting& setting : settings_) {
    if (setting.name != name) continue;
    setting.taken = true;
    last = setting.value;
  }
  return last;
}

std::optional<double> Settings::number(std::string_view name) {
  if (context_ != nullptr && context_->model_parameters) {
    for (const std::string& owner : {model_, part_})
      (*context_->model_parameters)[fmt::format("{}.{}", owner, name)] = std::nullopt;
  }
  auto cursor = take(name);
  if (!cursor) return {};
  const Cursor start = *cursor;
  const double value = cursor->number(Extent::expression);
  if (cursor->since(start).size() < Cursor(start).token().size()) cursor->finish();
  return value;
}

void Settings::use_for(const std::string& model, const std::string& part, Context& context) {
  context_ = &context;
  model_ = model;
  part_ = part;
}

bool Settings::is_tolerance(const Setting& setting) const {
  const std::string kind = setting.name.substr(0, setting.name.find('/'));
  return !model_.empty() && (kind == "dev" || kind == "lot");
}

/// DEV[/generator][/distribution] is each part's own, and LOT is shared by all that use the model.
Expr Settings::deviation(const Setting& tolerance, const Expr& value) const {
  Cursor cursor = tolerance.value;
  Expr spread = cursor.level();
  const bool is_relative = cursor.accept("%");
  if (tolerance.name.ends_with("/gauss")) {
    tolerance.start.warn("a Gaussian tolerance has no bounds, and is taken to three sigma");
    spread = 3.0 * spread;
  }
  if (tolerance.name.size() > 4 && is_one_of(tolerance.name[4], "0123456789"))
    tolerance.start.warn("tolerances that share a generator are taken as independent, which covers more cases");
  const std::string& owner = tolerance.name.starts_with("dev") ? part_ : model_;
  return cursor.context().variations.vary(
             {owner, tolerance.start.position(), value, is_relative ? spread / 100.0 : spread, is_relative}) -
         value;
}

Expr Settings::with_stated_tolerances(std::string_view name, Expr value) const {
  if (context_ == nullptr || !context_->model_parameters) return value;
  const double nominal = context_->variations.nominal(value).constant().value_or(0);
  for (const std::string& owner : std::set{model_, part_}) {
    const std::string key = fmt::format("{}.{}", owner, name);
    context_->model_parameters->emplace(key, nominal);
    if (const auto found = context_->uncertain.find(key); found != context_->uncertain.end())
      value = value.constant() ? found->second : value + (found->second - nominal);
  }
  return value;
}

Expr Settings::level(std::string_view name, const Expr& otherwise) {
  auto cursor = take(name);
  if (!cursor) return with_stated_tolerances(name, otherwise);
  const Cursor start = *cursor;
  const Expr value = cursor->level(Extent::expression);
  if (cursor->since(start).size() < Cursor(start).token().size()) cursor->finish();
  std::vector<const Setting*> tolerances;
  bool follows = false;
  for (Setting& setting : settings_) {
    if (!is_tolerance(setting)) {
      follows = setting.name == name;
      if (follows) tolerances.clear();
    } else if (follows) {
      setting.taken = true;
      tolerances.push_back(&setting);
    }
  }
  Expr result = with_stated_tolerances(name, value);
  for (const Setting* tolerance : tolerances) result = result + deviation(*tolerance, value);
  return result;
}

Expr Settings::positive_level(std::string_view name, const Expr& otherwise) {
  Expr value = level(name, otherwise);
  const auto cursor = take(name);
  const Context* const context = cursor ? &cursor->context() : context_;
  if (context == nullptr) return value;
  if (cursor && !(context->variations.nominal(value).constant() > 0.0))
    cursor->fail(fmt::format("{} must be above 0", name));
  if (!value.constant()) context->variations.require_one_sign(value, std::string(name));
  return value;
}

double Settings::positive(std::string_view name, double otherwise) {
  const double value = number(name, otherwise);
  if (const auto cursor = take(name); cursor && !(value > 0)) cursor->fail(fmt::format("{} must be above 0", name));
  return value;
}

std::vector<double> Settings::list(std::string_view name) {
  auto cursor = take(name);
  if (!cursor) return {};
  cursor->accept("[");
  return cursor->numbers();
}

bool Settings::flag(std::string_view name) {
  const auto found = std::ranges::find(settings_, name, &Setting::name);
  if (found == settings_.end()) return false;
  found->taken = true;
  return found->is_flag || Cursor(found->value).number() != 0;
}

void Settings::ignore(std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) take(name);
}

void Settings::ignore_if_zero(std::initializer_list<std::string_view> names) {
  for (Setting& setting : settings_) {
    if (std::ranges::count(names, setting.name) > 0 && Cursor(setting.value).number() == 0) setting.taken = true;
  }
}

void Settings::warn_of_rest(const std::string& owner) const {
  std::vector<std::string> names;
  for (const Setting& setting : settings_) {
    if (setting.taken) continue;
    if (is_tolerance(setting)) {
      setting.start.context().diagnostics.omit(unapplied_tolerance(owner));
      setting.start.warn("this tolerance is not applied, since none can be modelled on that parameter");
      continue;
    }
    names.push_back(setting.name);
    setting.start.context().diagnostics.omit({setting.name, "the parameter " + setting.name, owner});
  }
  if (names.empty()) return;
  const auto is_ignored = [&](const Setting& setting) { return !setting.taken && !is_tolerance(setting); };
  const Cursor& first = std::ranges::find_if(settings_, is_ignored)->start;
  first.context().diagnostics.warn_of(owner, first.position(),
                                      fmt::format("{} {} ignored", list_of(names), names.size() == 1 ? "is" : "are"));
}

void Settings::refuse_rest(const std::vector<std::string>& known) const {
  for (const Setting& setting : settings_) {
    if (!setting.taken)
      setting.start.fail(fmt::format("'{}' is not expected here", setting.name), suggest(setting.name, known));
  }
}

}  // namespace setspice::netlist
