#include "report/content/tree.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "netlist/text/yaml.hpp"
#include "report/content/words.hpp"

namespace setspice::report {
namespace {

std::string json_string(const std::string& text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += static_cast<unsigned char>(c) < ' ' ? fmt::format("\\u{:04x}", c) : std::string(1, c);
  }
  return result + '"';
}

/// Plain only where no reader of any version of YAML could take it for anything but text.
std::string yaml_string(const std::string& text) {
  static const std::set<std::string, std::less<>> keywords{"y", "n", "yes", "no", "on", "off", "true", "false", "null"};
  const bool is_word = text.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_()-./") ==
                       std::string::npos;
  if (is_word && !text.empty() && std::isalpha(text[0]) != 0 && !keywords.contains(netlist::lower_case(text)))
    return text;
  return netlist::quoted_for_yaml(text);
}

/// YAML's flow style is JSON's too, but for the quoting.
class Writer {
 public:
  explicit Writer(std::string (*quote)(const std::string&), std::string_view separator = ", ")
      : quote_(quote), separator_(separator) {}

  void flow(const Tree& tree) {
    std::visit([this](const auto& value) { write(value); }, tree.value());
  }

  void yaml(const Tree& tree, std::size_t indent, bool starts_inline) {
    if (const auto* map = std::get_if<Tree::Map>(&tree.value())) {
      for (const auto& [key, value] : *map) {
        if (!std::exchange(starts_inline, false)) text_.append(indent, ' ');
        const std::string quoted = quote_(key);
        text_ += quoted.size() < 1000 ? quoted + ':'
                                      : fmt::format("? {}\n{:{}}:", quoted, "", indent);  // a simple key has a limit
        yaml_child(value, indent + 2, '\n');
      }
      return;
    }
    for (const Tree& item : std::get<Tree::List>(tree.value())) {
      if (!std::exchange(starts_inline, false)) text_.append(indent, ' ');
      text_ += '-';
      yaml_child(item, indent + 2, ' ');
    }
  }

  void json(const Tree& tree, std::size_t indent) {
    if (is_flat(tree)) return flow(tree);
    const auto* map = std::get_if<Tree::Map>(&tree.value());
    const auto* list = std::get_if<Tree::List>(&tree.value());
    text_ += map != nullptr ? '{' : '[';
    for (std::size_t i = 0; i < (map != nullptr ? map->size() : list->size()); ++i) {
      text_ += i == 0 ? "\n" : ",\n";
      text_.append(indent + 2, ' ');
      if (map != nullptr) text_ += quote_((*map)[i].key) + ": ";
      json(map != nullptr ? (*map)[i].value : (*list)[i], indent + 2);
    }
    text_ += fmt::format("\n{:{}}{}", "", indent, map != nullptr ? '}' : ']');
  }

  std::string take() { return std::move(text_); }

 private:
  /// Whether it goes on one line.
  static bool is_flat(const Tree& tree) {
    const auto is_scalar = [](const Tree& item) { return item.value().index() <= 4; };
    if (const auto* map = std::get_if<Tree::Map>(&tree.value())) {
      return map->size() <= 4 && std::ranges::all_of(*map, [&](const Tree::Entry& entry) {
               return is_scalar(entry.value) && entry.key.size() < 100;
             });
    }
    const auto* list = std::get_if<Tree::List>(&tree.value());
    return list == nullptr || std::ranges::all_of(*list, [&](const Tree& item) {
             return is_scalar(item) || std::holds_alternative<Tree::Numbers>(item.value());
           });
  }

  void yaml_child(const Tree& tree, std::size_t indent, char before_block) {
    text_ += is_flat(tree) ? ' ' : before_block;
    if (!is_flat(tree)) return yaml(tree, indent, before_block == ' ');
    flow(tree);
    text_ += '\n';
  }

  void write(std::monostate /*null*/) { text_ += "null"; }
  void write(bool value) { text_ += value ? "true" : "false"; }
  void write(std::int64_t value) { text_ += std::to_string(value); }
  void write(double value) { std::isfinite(value) ? append_exact(text_, value) : write(std::monostate{}); }
  void write(const std::string& value) { text_ += quote_(value); }
  void write(const Tree& tree) { flow(tree); }
  void write(const Tree::Entry& entry) {
    text_ += quote_(entry.key) + ": ";
    flow(entry.value);
  }

  template <std::ranges::range Items>
  void write(const Items& items) {
    constexpr bool is_map = std::same_as<Items, Tree::Map>;
    text_ += is_map ? '{' : '[';
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (i > 0) text_ += separator_;
      write(items[i]);
    }
    text_ += is_map ? '}' : ']';
  }

  std::string (*quote_)(const std::string&);
  std::string_view separator_;
  std::string text_;
};

}  // namespace

Tree::Tree() = default;
Tree::Tree(bool value) : value_(value) {}
Tree::Tree(int value) : value_(std::int64_t{value}) {}
Tree::Tree(std::size_t count) : value_(static_cast<std::int64_t>(count)) {}
Tree::Tree(double value) : value_(value) {}
Tree::Tree(const char* text) : value_(std::string(text)) {}
Tree::Tree(std::string_view text) : value_(std::string(text)) {}
Tree::Tree(const std::string& text) : value_(text) {}
Tree::Tree(Numbers numbers) : value_(std::move(numbers)) {}
Tree::Tree(std::span<const double> numbers) : value_(numbers) {}
Tree::Tree(List list) : value_(std::move(list)) {}
Tree::Tree(Map map) : value_(std::move(map)) {}
Tree::Tree(std::optional<double> value) : Tree(value.value_or(NAN)) {}

Tree& Tree::set(std::string key, Tree value) {
  if (!std::holds_alternative<Map>(value_)) value_ = Map{};
  std::get<Map>(value_).push_back({std::move(key), std::move(value)});
  return *this;
}

std::string to_json(const Tree& tree) {
  Writer writer(json_string);
  writer.json(tree, 0);
  return writer.take() + '\n';
}

std::string to_one_line(const Tree& tree) {
  Writer writer(json_string, ",");
  writer.flow(tree);
  return writer.take();
}

std::string to_yaml(const Tree& tree) {
  Writer writer(yaml_string);
  writer.yaml(tree, 0, false);
  return writer.take();
}

}  // namespace setspice::report
