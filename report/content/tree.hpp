#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace setspice::report {

/// A value of YAML and JSON. A number that is not finite is written as null.
class Tree {
 public:
  using Numbers = std::vector<double>;
  using List = std::vector<Tree>;
  struct Entry;
  using Map = std::vector<Entry>;
  /// The span is of numbers that outlive the tree.
  using Value = std::variant<std::monostate, bool, std::int64_t, double, std::string, Numbers, std::span<const double>,
                             List, Map>;

  Tree();
  Tree(bool value);
  Tree(int value);
  Tree(std::size_t count);
  Tree(double value);
  Tree(const char* text);
  Tree(std::string_view text);
  Tree(const std::string& text);
  Tree(Numbers numbers);
  Tree(std::span<const double> numbers);
  Tree(List list);
  Tree(Map map);
  Tree(std::optional<double> value);

  const Value& value() const { return value_; }
  /// Adds an entry to a map, which a null becomes.
  Tree& set(std::string key, Tree value);

 private:
  Value value_;
};

struct Tree::Entry {
  std::string key;
  Tree value;
};

std::string to_json(const Tree& tree);
/// JSON without line breaks.
std::string to_one_line(const Tree& tree);
std::string to_yaml(const Tree& tree);

}  // namespace setspice::report
