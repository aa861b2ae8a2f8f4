#include "netlist/expression/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <string>

namespace setspice::netlist {
namespace {

struct Suffix {
  std::string_view text;
  int exponent = 0;
  double factor = 1;
  bool hspice_only = false;
};

constexpr std::array suffixes{
    Suffix{"meg", 6}, Suffix{"mil", -6, 25.4}, Suffix{"t", 12},      Suffix{"g", 9},          Suffix{"k", 3},
    Suffix{"m", -3},  Suffix{"u", -6},         Suffix{"\u00B5", -6}, Suffix{"n", -9},         Suffix{"\u03BC", -6},
    Suffix{"p", -12}, Suffix{"f", -15},        Suffix{"r", 0},       Suffix{"x", 6, 1, true}, Suffix{"a", -18, 1, true},
};

bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::string_view take_digits(std::string_view& word) {
  const std::string_view digits = word.substr(0, std::ranges::find_if_not(word, is_digit) - word.begin());
  word.remove_prefix(digits.size());
  return digits;
}

long take_exponent(std::string_view& word) {
  if (!word.starts_with('e') && !word.starts_with('d')) return 0;
  std::string_view rest = word.substr(1);
  const bool negative = rest.starts_with('-');
  if (negative || rest.starts_with('+')) rest.remove_prefix(1);
  const std::string_view digits = take_digits(rest);
  if (digits.empty()) return 0;
  word = rest;
  int size = 9999;
  std::from_chars(digits.begin(), digits.end(), size);
  return negative ? -size : size;
}

}  // namespace

std::optional<double> read_number(std::string_view word, Dialect dialect) {
  const std::string_view whole = take_digits(word);
  const bool has_point = word.starts_with('.');
  if (has_point) word.remove_prefix(1);
  std::string_view fraction = take_digits(word);
  if (whole.empty() && fraction.empty()) return {};
  long exponent = take_exponent(word);
  double factor = 1;
  for (const Suffix& suffix : suffixes) {
    if (!word.starts_with(suffix.text) || (suffix.hspice_only && dialect != Dialect::hspice)) continue;
    word.remove_prefix(suffix.text.size());
    if (!has_point && exponent == 0) fraction = take_digits(word);
    exponent += suffix.exponent;
    factor = suffix.factor;
    break;
  }
  if (std::ranges::any_of(word, [](char c) { return is_digit(c) || (c > '\0' && c < 'a'); })) return {};
  const std::string text = "0" + std::string(whole) + "." + std::string(fraction) + "0e" + std::to_string(exponent);
  double value = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc{}) return {};
  return factor * value;
}

bool has_digits_after_suffix(std::string_view word) {
  take_digits(word);
  take_exponent(word);
  return !word.starts_with('.') && std::ranges::any_of(word, is_digit);
}

std::optional<double> read_resistor_code(std::string_view word) {
  const std::string_view whole = take_digits(word);
  const char mark = whole.empty() ? 'r' : 'l';
  if (!word.starts_with(mark) || word == "r" || !std::ranges::all_of(word.substr(1), is_digit)) return {};
  return read_number("0" + std::string(whole) + (mark == 'r' ? "r" : "m") + std::string(word.substr(1)), {});
}

}  // namespace setspice::netlist
