#include "netlist/scope/scope.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace setspice::netlist {

Error Context::undefined(Position position, std::string_view kind, const std::string& name,
                         const std::vector<std::string>& known) const {
  std::string message = fmt::format("there is no {} {}", kind, name);
  std::vector<std::string> files;
  for (const MissingFile& file : parsed.missing()) files.push_back(file.name);
  if (files.empty()) return {position, message, suggest(name, known)};
  return {position, fmt::format("{}, and {} could not be found", message, list_of(files)),
          "put the file beside the deck, or define the name in a *@ comment"};
}

void Context::require(const Probe& mention) const {
  const auto inner = [](const std::string& signal) {
    return signal.substr(signal.find('(') + 1, signal.size() - signal.find('(') - 2);
  };
  const std::string name = inner(mention.name);
  const char kind = mention.name.starts_with("v(") ? 'v' : 'i';  // a state such as vc(c1) needs its element
  if (signals.contains(fmt::format("{}({})", kind, name))) return;
  std::vector<std::string> known;
  for (const std::string& signal : signals) {
    if (signal[0] == kind && !is_internal(signal)) known.push_back(inner(signal));
  }
  throw Error(mention.position, fmt::format("there is no {} {}", kind == 'v' ? "node" : "element", name),
              suggest(name, known));
}

std::optional<Error> Context::try_reading(const std::function<void()>& read) {
  const std::size_t known = mentions.size();
  try {
    read();
    for (std::size_t i = known; i < mentions.size(); ++i) require(mentions[i]);
    return {};
  } catch (const Error& fault) {
    mentions.resize(known);
    return fault;
  }
}

Scope::Scope(Context& context, const Block& block, const Scope* caller, const std::string& instance)
    : context_(context),
      block_(block),
      caller_(caller),
      parent_(caller),
      prefix_(instance.empty() ? "" : instance + ".") {
  const auto defines_block = [&](const Scope* s) { return &s->block_ == &block || &s->block_ == block.parent; };
  while (parent_ != nullptr && parent_->caller_ != nullptr && !defines_block(parent_)) parent_ = parent_->caller_;
}

Scope Scope::nested() const {
  Scope inner(context_, block_, this, "");
  inner.prefix_ = prefix_;
  inner.ports_ = ports_;
  return inner;
}

std::vector<const Scope*> Scope::search_order() const {
  std::vector<const Scope*> order;
  for (const Scope* s = this; s != nullptr; s = s->parent_) order.push_back(s);
  for (const Scope* s = caller_; s != nullptr; s = s->caller_) {
    if (std::ranges::count(order, s) == 0) order.push_back(s);
  }
  return order;
}

bool Scope::overrides_port(const std::string& name) const {
  const bool globals_win = context_.dialect == Dialect::ngspice || context_.dialect == Dialect::hspice;
  return name == ground || (globals_win && (context_.grounds.contains(name) || context_.globals.contains(name)));
}

std::string Scope::node(std::string_view name) const {
  std::string text(name);
  if (const auto port = ports_.find(text); port != ports_.end() && !overrides_port(text)) return port->second;
  if (context_.grounds.contains(text)) return std::string(ground);
  return text.starts_with("$g_") || context_.globals.contains(text) ? text : prefix_ + text;
}

void Scope::bind(const std::string& name, Expr value) {
  parameters_[name] = {.is_given = true, .value = std::move(value)};
}

void Scope::give(const std::string& name, Syntax body, const Card& card) {
  parameters_[name] = {std::move(body), &card, {}, true};
}

void Scope::define(const std::string& name, Syntax body, const Card& card,
                   std::optional<std::vector<std::string>> arguments) {
  const auto [entry, is_new] = (arguments ? functions_ : parameters_).try_emplace(name);
  if (!is_new && (entry->second.is_given || entry->second.card->origin > card.origin)) return;
  if (is_new && !arguments) written_order_.push_back(name);
  entry->second = {std::move(body), &card, std::move(arguments).value_or(std::vector<std::string>{})};
}

bool Scope::sees_parameter(const std::string& name) const {
  return defines(name) || (caller_ != nullptr ? caller_->sees_parameter(name) : context_.overrides.contains(name));
}

void Scope::settle() const {
  if (written_order_.size() < max_depth) return;
  for (const std::string& name : written_order_) {
    try {
      parameter(name, {});
    } catch (const Error&) {  // it is reported if the parameter is used
      return;
    }
  }
}

void Scope::define_model(const std::string& name, const Card& card) { models_[name].push_back(&card); }

std::optional<Scope::ModelCard> Scope::model(const std::string& name, Card::Origin up_to) const {
  std::optional<ModelCard> best;
  for (const Scope* s : search_order()) {
    const auto found = s->models_.find(name);
    if (found == s->models_.end()) continue;
    for (const Card* card : found->second) {
      if (card->origin <= up_to && (!best || best->card->origin < card->origin)) best = {card, s};
    }
  }
  return best;
}

const Block* Scope::subcircuit(std::string_view name) const {
  const Block* best = nullptr;
  for (const Scope* s : search_order()) {
    const auto found = s->block_.subcircuits.find(name);
    if (found != s->block_.subcircuits.end() && (best == nullptr || best->header.origin < found->second->header.origin))
      best = found->second;
  }
  return best;
}

std::vector<std::string> Scope::parameter_names() const {
  std::vector<std::string> names = caller_ == nullptr ? std::vector<std::string>{} : caller_->parameter_names();
  for (const auto& entry : parameters_) names.push_back(entry.first);
  return names;
}

std::vector<std::string> Scope::model_names() const {
  std::vector<std::string> names = caller_ == nullptr ? std::vector<std::string>{} : caller_->model_names();
  for (const auto& entry : models_) names.push_back(entry.first);
  return names;
}

std::vector<std::string> Scope::subcircuit_names() const {
  std::vector<std::string> names = caller_ == nullptr ? std::vector<std::string>{} : caller_->subcircuit_names();
  for (const auto& entry : block_.subcircuits) names.push_back(entry.first);
  return names;
}

Expr Scope::mention(Expr signal, Position position) const {
  if (!signal.constant()) context_.mentions.push_back({signal.name(), signal, position});
  return signal;
}

}  // namespace setspice::netlist
