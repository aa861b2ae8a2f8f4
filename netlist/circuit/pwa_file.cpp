#include "netlist/circuit/pwa_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "netlist/text/yaml.hpp"

namespace setspice::netlist {
namespace {

using Role = Machine::Variable::Role;
using Kind = YamlNode::Kind;
using Numbers = std::vector<double>;

const YamlNode* entry(const YamlNode& map, std::string_view key) {
  const auto found = std::ranges::find(map.items, key, &YamlNode::key);
  return found != map.items.end() ? &*found : nullptr;
}

void check_keys(const YamlNode& map, const std::vector<std::string>& known) {
  if (map.kind != Kind::map) throw Error(map.position, "expected keys, such as " + known.front());
  for (const YamlNode& item : map.items) {
    if (std::ranges::count(known, item.key) == 0)
      throw Error(item.position, fmt::format("a PWA model has no key '{}' here", item.key), suggest(item.key, known));
    if (entry(map, item.key) != &item) throw Error(item.position, fmt::format("{} is given twice", item.key));
  }
}

/// None if the key is missing.
const std::vector<YamlNode>& list_at(const YamlNode& map, std::string_view key) {
  static const std::vector<YamlNode> none;
  const YamlNode* node = entry(map, key);
  if (node != nullptr && node->kind != Kind::list) throw Error(node->position, fmt::format("{} must be a list", key));
  return node != nullptr ? node->items : none;
}

double number_of(const YamlNode& node) {
  const std::string_view text = std::string_view(node.text).substr(node.text.starts_with('+') ? 1 : 0);
  double value = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), value);
  if (failure != std::errc{} || end != text.end() || !std::isfinite(value))
    throw Error(node.position, "expected a finite number");
  return value;
}

Numbers numbers_of(const YamlNode& list, std::size_t count, std::string_view key) {
  if (list.kind != Kind::list || list.items.size() != count)
    throw Error(list.position, fmt::format("{} needs a list of length {} here", key, count));
  Numbers numbers;
  for (const YamlNode& item : list.items) numbers.push_back(number_of(item));
  return numbers;
}

/// A missing one is 0.
Numbers vector_at(const YamlNode& map, std::string_view key, std::size_t count) {
  const YamlNode* node = entry(map, key);
  return node != nullptr ? numbers_of(*node, count, key) : Numbers(count);
}

std::vector<Numbers> matrix_at(const YamlNode& map, std::string_view key, std::size_t rows, std::size_t columns) {
  const std::vector<YamlNode>& items = list_at(map, key);
  if (items.empty() && (columns == 0 || entry(map, key) == nullptr)) return {rows, Numbers(columns)};
  if (items.size() != rows)
    throw Error(entry(map, key)->position, fmt::format("{} has {} rows, and needs {}", key, items.size(), rows));
  std::vector<Numbers> matrix;
  for (const YamlNode& row : items) matrix.push_back(numbers_of(row, columns, key));
  return matrix;
}

/// slope [x; u] <= bound
struct Face {
  Numbers slope;
  double bound = 0;
  bool is_strict = false;

  /// The factor by which its slope is the other's, or 0.
  double ratio_to(const Face& other) const {
    const std::size_t lead = std::ranges::find_if(other.slope, [](double a) { return a != 0; }) - other.slope.begin();
    const double ratio = lead < slope.size() ? slope[lead] / other.slope[lead] : 0;
    return std::ranges::equal(slope, other.slope, [&](double a, double b) { return a == ratio * b; }) ? ratio : 0;
  }
  bool operator==(const Face& other) const = default;
};
using Cell = std::vector<Face>;

Cell cell_of(const YamlNode& map, std::size_t columns) {
  const std::size_t count = list_at(map, "H").size();
  if (count > 0 && entry(map, "K") == nullptr) throw Error(map.position, "H needs a K");
  const Numbers bounds = vector_at(map, "K", count);
  Cell cell;
  for (Numbers& row : matrix_at(map, "H", count, columns)) cell.push_back({std::move(row), bounds[cell.size()]});
  for (const YamlNode& item : list_at(map, "strict")) {
    const double row = number_of(item);
    if (row < 0 || row >= static_cast<double>(count) || row != std::floor(row))
      throw Error(item.position, "strict lists rows of H, counted from 0");
    cell[static_cast<std::size_t>(row)].is_strict = true;
  }
  return cell;
}

/// Whether the earlier cell has all of this face of the later one. Then the face need not be followed as a set of its
/// own.
bool covers(const Cell& earlier, const Cell& later, const Face& face) {
  const auto is_opposite = [&](const Face& own) {
    const double ratio = own.ratio_to(face);
    return ratio < 0 && !own.is_strict && own.bound == ratio * face.bound;
  };
  const auto holds_there = [&](const Face& own) {
    const double ratio = own.ratio_to(face);
    return is_opposite(own) || (ratio != 0 ? ratio * face.bound < own.bound : std::ranges::count(later, own) > 0);
  };
  return std::ranges::any_of(earlier, is_opposite) && std::ranges::all_of(earlier, holds_there);
}

class Reader {
 public:
  explicit Reader(const YamlNode& root) : root_(root) {}

  Machine read() {
    const YamlNode* format = entry(root_, "format");
    if (format == nullptr || format->text != "setspice-pwa")
      throw Error((format != nullptr ? *format : root_).position, "expected format: setspice-pwa");
    const YamlNode* version = entry(root_, "version");
    if (version == nullptr || number_of(*version) != pwa_format_version) {
      throw Error((version != nullptr ? *version : root_).position,
                  fmt::format("this setspice reads version {} of the format", pwa_format_version));
    }
    check_keys(root_, {"format", "version", "title", "step", "states", "inputs", "outputs", "booleans", "constant",
                       "bounds", "input_set", "modes"});
    machine_.language = "a PWA model";
    n_ = declare("states", Role::state);
    m_ = declare("inputs", Role::input);
    p_ = declare("outputs", Role::output);
    read_properties();
    const std::vector<YamlNode>& modes = list_at(root_, "modes");
    if (n_ == 0 || modes.empty()) throw Error(root_.position, "a PWA model needs states and modes");
    if (n_ + m_ + p_ + 2 * modes.size() > Machine::max_variables)
      throw Error(modes[0].position, "the model has too many modes and variables", "the limit is about 2,400 modes");
    terms_.resize(n_ + m_ + p_);
    for (const YamlNode& mode : modes) add_mode(mode);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      Machine::Variable& variable = machine_.variables[i];
      if (variable.role != Role::input)
        variable.value = variable.is_boolean ? less(0.5, sum(terms_[i])) : sum(terms_[i]);
    }
    machine_.assumptions.push_back({taken_, modes[0].position});
    return std::move(machine_);
  }

 private:
  std::size_t declare(std::string_view key, Role role) {
    const std::vector<YamlNode>& names = list_at(root_, key);
    if (names.size() > Machine::max_variables) throw Error(names[0].position, "the model has over 5,000 variables");
    for (const YamlNode& name : names) {
      if (name.text.empty() || name.text == "time" || name.text.find(' ') != std::string::npos ||
          name.text.starts_with('#'))
        throw Error(name.position, "expected a name without spaces, other than time");
      if (std::ranges::count(machine_.variables, name.text, &Machine::Variable::name) > 0)
        throw Error(name.position, fmt::format("the name {} is used twice", name.text));
      machine_.variables.push_back({name.text, name.position, role});
    }
    return names.size();
  }

  Machine::Variable& named(const std::string& name, Position position) {
    const auto found = std::ranges::find(machine_.variables, name, &Machine::Variable::name);
    if (found == machine_.variables.end()) throw Error(position, fmt::format("there is no variable {}", name));
    return *found;
  }

  void read_properties() {
    for (const YamlNode& name : list_at(root_, "constant")) named(name.text, name.position).is_constant = true;
    for (const YamlNode& name : list_at(root_, "booleans")) {
      Machine::Variable& variable = named(name.text, name.position);
      variable.is_boolean = true;
      variable.bounds = {0, 1};
    }
    if (const YamlNode* bounds = entry(root_, "bounds")) {
      for (const YamlNode& item : bounds->items) {
        const Numbers ends = numbers_of(item, 2, "a range");
        if (ends[0] > ends[1]) throw Error(item.position, "the range is empty");
        named(item.key, item.position).bounds = {ends[0], ends[1]};
      }
    }
    if (const YamlNode* set = entry(root_, "input_set")) {
      check_keys(*set, {"H", "K"});
      for (const Face& face : cell_of(*set, m_))
        machine_.assumptions.push_back({less_equal(affine(face.slope, n_), face.bound), set->position});
    }
  }

  /// Of the variables from `first` on.
  Expr affine(const Numbers& slope, std::size_t first) const {
    std::vector<Expr> terms;
    for (std::size_t j = 0; j < slope.size(); ++j) terms.push_back(slope[j] * machine_.variables[first + j].signal());
    return sum(terms);
  }

  Expr define(std::string_view kind, const Expr& truth, Position position) {
    machine_.variables.push_back(
        {fmt::format("#{}{}", kind, cells_.size()), position, Role::auxiliary, true, {0, 1}, truth});
    return machine_.variables.back().truth();
  }

  /// Where cells overlap, the first counts.
  void add_mode(const YamlNode& mode) {
    check_keys(mode, {"H", "K", "strict", "A", "B", "f", "C", "D", "g"});
    if (entry(mode, "A") == nullptr) throw Error(mode.position, "a mode needs its A");
    const Cell cell = cell_of(mode, n_ + m_);
    Expr inside = negation(taken_);
    for (const Face& face : cell) {
      const auto has_it = [&](const Cell& earlier) { return covers(earlier, cell, face); };
      const bool is_open = face.is_strict || std::ranges::any_of(cells_, has_it);
      inside = both(inside, (is_open ? less : less_equal)(affine(face.slope, 0), face.bound));
    }
    cells_.push_back(cell);
    const Expr is_active = define("mode", inside, mode.position);
    taken_ = define("until", either(taken_, is_active), mode.position);
    const auto add_rows = [&](std::size_t first, std::size_t count, const std::array<std::string_view, 3>& keys) {
      const auto by_states = matrix_at(mode, keys[0], count, n_);
      const auto by_inputs = matrix_at(mode, keys[1], count, m_);
      const Numbers offsets = vector_at(mode, keys[2], count);
      for (std::size_t i = 0; i < count; ++i)
        terms_[first + i].push_back(
            select(is_active, affine(by_states[i], 0) + affine(by_inputs[i], n_) + offsets[i], 0.0));
    };
    add_rows(0, n_, {"A", "B", "f"});
    add_rows(n_ + m_, p_, {"C", "D", "g"});
  }

  const YamlNode& root_;
  Machine machine_;
  std::size_t n_ = 0;
  std::size_t m_ = 0;
  std::size_t p_ = 0;
  std::vector<Cell> cells_;
  std::vector<std::vector<Expr>> terms_;  ///< for each variable, one from each mode
  Expr taken_ = 0.0;                      ///< by the modes so far
};

}  // namespace

Machine read_pwa(const SourceFile& file) { return Reader(read_yaml(file)).read(); }

}  // namespace setspice::netlist
