#include "report/exports.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>

#include "report/content/words.hpp"

namespace setspice::report {
namespace {

std::string dot_string(const std::string& text) {
  std::string result = "\"";
  for (const char c : text)
    result += c == '"' || c == '\\' ? std::string{'\\', c} : c == '&' ? "&amp;" : std::string{c};
  return result + '"';
}

/// The name and the values of each column of a table.
using Columns = std::vector<std::pair<std::string_view, pwa::Row>>;

Columns columns_of(std::string_view scale, pwa::Row points, const std::vector<std::string>& signals,
                   const std::vector<pwa::Vector>& values) {
  Columns columns{{scale, points}};
  for (std::size_t i = 0; i < signals.size(); ++i) columns.emplace_back(signals[i], values[i]);
  return columns;
}

Columns columns_of(const analysis::SweepResult& sweep, std::string_view scale) {
  Columns columns = columns_of(scale, sweep.axis.points, sweep.signals, sweep.values);
  for (const analysis::SweptAxis& outer : sweep.outer) columns.emplace_back(outer.name, outer.points);
  return columns;
}

std::string raw_header(const std::string& title, std::string_view plot, std::string_view scale_type,
                       const Columns& columns) {
  std::string text = fmt::format(
      "Title: {}\nDate: \nCommand: * setspice, in the format of ngspice\nPlotname: {}\nFlags: {}\nNo. Variables: "
      "{}\nNo. Points: {}\nVariables:\n",
      title.substr(0, 200), plot, scale_type == "frequency" ? "complex" : "real", columns.size(),
      columns[0].second.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::string_view unit = unit_of(columns[i].first);
    text += fmt::format("\t{}\t{}\t{}\n", i, columns[i].first,
                        i == 0        ? scale_type
                        : unit == "V" ? "voltage"
                        : unit == "A" ? "current"
                                      : "notype");
  }
  return text + "Binary:\n";
}

void append_binary(std::string& text, double value) {
  text.append(std::bit_cast<std::array<char, sizeof value>>(value).data(), sizeof value);
}

std::string real_rawfile(const std::string& title, std::string_view plot, std::string_view scale_type,
                         const Columns& columns) {
  std::string text = raw_header(title, plot, scale_type, columns);
  for (std::size_t k = 0; k < columns[0].second.size(); ++k) {
    for (const auto& column : columns) append_binary(text, column.second[k]);
  }
  return text;
}

std::string to_csv(const Columns& columns) {
  std::string text;
  for (const auto& column : columns) text += (text.empty() ? "" : ",") + csv_cell(std::string(column.first));
  for (std::size_t k = 0; k < columns[0].second.size(); ++k) {
    for (const auto& column : columns) {
      text += &column == columns.data() ? '\n' : ',';
      if (std::isfinite(column.second[k])) append_exact(text, column.second[k]);
    }
  }
  return text + '\n';
}

}  // namespace

std::string csv_cell(const std::string& text) {
  std::string cell = text.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",\";") == std::string::npos ? cell : '"' + cell + '"';
}

std::string to_rawfile(const analysis::TranResult& tran, const std::string& title) {
  return real_rawfile(title, "Transient Analysis", "time",
                      columns_of("time", tran.printed.time, tran.signals, tran.printed.values));
}

std::string to_rawfile(const analysis::SweepResult& sweep, const std::string& title) {
  if (sweep.of == netlist::Simulation::dc) {
    const std::string& unit = sweep.axis.unit;
    const auto [scale, type] = unit == "V"     ? std::pair("v(v-sweep)", "voltage")
                               : unit == "A"   ? std::pair("i(i-sweep)", "current")
                               : unit == "C"   ? std::pair("temp-sweep", "temp-sweep")
                               : unit == "ohm" ? std::pair("res-sweep", "res-sweep")
                                               : std::pair("sweep", "notype");
    return real_rawfile(title, "DC transfer characteristic", type, columns_of(sweep, scale));
  }
  Columns columns{{"frequency", sweep.axis.points}};
  for (const auto& phasor : sweep.phasors) columns.emplace_back(phasor.first, pwa::Row{});
  std::string text = raw_header(title, "AC Analysis", "frequency", columns);
  for (std::size_t k = 0; k < sweep.axis.points.size(); ++k) {
    for (const double part : {sweep.axis.points[k], 0.0}) append_binary(text, part);
    for (const auto& phasor : sweep.phasors) {
      for (const double part : {phasor.second[k].real(), phasor.second[k].imag()}) append_binary(text, part);
    }
  }
  return text;
}

std::string to_csv(const analysis::TranResult& tran) {
  return to_csv(columns_of("time", tran.printed.time, tran.signals, tran.printed.values));
}
std::string to_csv(const analysis::SweepResult& sweep) { return to_csv(columns_of(sweep, sweep.axis.name)); }

std::string to_dot(const analysis::Graph& graph) {
  constexpr std::array shapes{"plaintext", "ellipse", "octagon", "doubleoctagon"};
  std::string text = "digraph evolution {\n  rankdir=LR;\n";
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    text += fmt::format("  n{} [label={}, shape={}];\n", i, dot_string(graph.nodes[i].name),
                        shapes[static_cast<std::size_t>(graph.nodes[i].kind)]);
  }
  for (const analysis::Graph::Arc& arc : graph.arcs) {
    text += fmt::format("  n{} -> n{} [label={}{}];\n", arc.from, arc.to, arc.steps,
                        arc.is_spurious ? ", style=dashed" : "");
  }
  return text + "}\n";
}

}  // namespace setspice::report
