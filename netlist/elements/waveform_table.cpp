#include "netlist/elements/waveform_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string>

#include "netlist/expression/number.hpp"
#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {
namespace {

using Cells = std::vector<std::string>;

/// A comma that is left within a cell is a decimal one.
std::optional<double> number_in(std::string cell) {
  std::erase(cell, ' ');
  std::ranges::replace(cell, ',', '.');
  const bool has_sign = cell.starts_with('-') || cell.starts_with('+');
  const auto size = read_number(std::string_view(cell).substr(has_sign ? 1 : 0), Dialect::ngspice);
  return size && cell[0] == '-' ? std::optional(-*size) : size;
}

Cells split(std::string_view line, char separator) {
  Cells cells(1);
  bool is_quoted = false;
  for (const char c : lower_case(line)) {
    if (c == '"') {
      is_quoted = !is_quoted;
    } else if (c != separator || is_quoted) {
      cells.back() += c;
    } else if (separator != ' ' || !cells.back().empty()) {
      cells.emplace_back();
    }
  }
  for (std::string& cell : cells) cell = std::string(trimmed(cell));
  return cells;
}

std::vector<std::size_t> numeric_columns(const Cells& cells) {
  std::vector<std::size_t> columns;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (number_in(cells[i])) columns.push_back(i);
  }
  return columns;
}

/// The factor that a heading such as "Time (ms)", "CH1 [mV]" or "t/us" gives its column.
std::optional<double> unit_in(std::string heading) {
  if (heading.ends_with(')') || heading.ends_with(']')) heading.pop_back();
  const std::string unit = heading.substr(heading.find_last_of("([/_ ") + 1);
  if (unit.empty() || unit.find_last_of("sva") != unit.size() - 1) return {};
  const std::string prefix = unit.substr(0, unit.size() - 1);
  constexpr std::array<std::string_view, 8> prefixes{"", "k", "m", "u", "\u00B5", "\u03BC", "n", "p"};
  return std::ranges::count(prefixes, prefix) > 0 ? number_in("1" + prefix) : std::nullopt;
}

/// The rows of numbers are told from the heading by the last of them.
class TableReader {
 public:
  TableReader(const SourceFile& file, bool has_tabs) : file_(file), has_tabs_(has_tabs) {
    for (std::size_t n = 0; n < file.line_starts.size(); ++n) {
      const std::string_view rest = std::string_view(file.text).substr(file.line_starts[n]);
      const std::string_view line = trimmed(rest.substr(0, rest.find('\n')));
      if (line.find_first_not_of(",; \"") != std::string_view::npos && line.find_first_of("*#%") != 0 &&
          !line.starts_with("; "))
        lines_.push_back({n + 1, line});
    }
    for (auto line = lines_.rbegin(); line != lines_.rend() && columns_.size() < 2; ++line) {
      for (const char separator : std::string_view(has_tabs ? "; ," : ";, ")) {
        if (columns_.size() < 2) columns_ = numeric_columns(split(line->text, separator_ = separator));
      }
    }
  }

  bool is_table() const {
    if (columns_.size() < 2) return false;
    const auto has_mark = [&](const Line& line) {
      return line.text.find('"') != std::string_view::npos ||
             (has_tabs_ && separator_ == ' ' && line.text.find(',') != std::string_view::npos);
    };
    const bool has_heading = lines_[0].text.find_first_of("0123456789.+-({") != 0;
    return separator_ == ';' || has_heading || std::ranges::any_of(lines_, has_mark);
  }

  WaveformTable read() {
    const std::size_t first =
        std::ranges::find_if(lines_, [&](const Line& line) { return point_in(line).has_value(); }) - lines_.begin();
    for (std::size_t i = 0; i < first; ++i) read_heading(i);
    WaveformTable table{{}, columns_.size()};
    for (std::size_t i = first; i < lines_.size(); ++i) {
      const auto point = point_in(lines_[i]);
      if (!point)
        throw Error({}, fmt::format("line {} of {}: expected a time and a value", lines_[i].number, file_.name));
      table.points.push_back({start_ + units_[0] * point->x, units_[1] * point->y});
    }
    return table;
  }

 private:
  struct Line {
    std::size_t number;
    std::string_view text;
  };

  std::optional<Point> point_in(const Line& line) const {
    const Cells cells = split(line.text, separator_);
    if (cells.size() <= columns_[1]) return {};
    const auto time = number_in(cells[columns_[0]]);
    const auto value = number_in(cells[columns_[1]]);
    return time && value ? std::optional(Point{*time, *value}) : std::nullopt;
  }

  void read_heading(std::size_t index) {
    Cells cells = split(lines_[index].text, separator_);
    for (std::size_t i = 1; separator_ == ' ' && i < cells.size(); ++i) {  // "Time (ms)" is one heading
      if (cells[i].find_first_of("([") != 0) continue;
      cells[i - 1] += cells[i];
      cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(i));
    }
    for (std::size_t k = 0; k < 2; ++k) {
      if (columns_[k] < cells.size()) units_[k] = unit_in(cells[columns_[k]]).value_or(units_[k]);
    }
    // Some oscilloscopes number the samples, and give their times in the heading.
    const std::size_t at = std::ranges::find(cells, "increment") - cells.begin();
    const Cells below = split(lines_[index + 1].text, separator_);
    if (at == cells.size() || at == 0 || at >= below.size() || cells[at - 1] != "start") return;
    start_ = number_in(below[at - 1]).value_or(0);
    units_[0] = number_in(below[at]).value_or(1);
  }

  const SourceFile& file_;
  bool has_tabs_;
  std::vector<Line> lines_;
  char separator_ = ',';
  std::vector<std::size_t> columns_;
  std::array<double, 2> units_{1, 1};
  double start_ = 0;
};

}  // namespace

std::optional<WaveformTable> read_waveform_table(const SourceFile& file, bool has_tabs) {
  TableReader reader(file, has_tabs);
  return reader.is_table() ? std::optional(reader.read()) : std::nullopt;
}

}  // namespace setspice::netlist
