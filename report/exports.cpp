#include "report/exports.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>

#include "report/content/words.hpp"

namespace setspice::report {
namespace {

/// In quotes, with a mark before anything that a spreadsheet would run.
std::string csv_cell(const std::string& text) {
  std::string cell = text.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",\";") == std::string::npos ? cell : '"' + cell + '"';
}

std::string dot_string(const std::string& text) {
  std::string result = "\"";
  for (const char c : text)
    result += c == '"' || c == '\\' ? std::string{'\\', c} : c == '&' ? "&amp;" : std::string{c};
  return result + '"';
}

}  // namespace

std::string to_rawfile(const analysis::TranResult& tran, const std::string& title) {
  const analysis::Waveforms& data = tran.printed;
  std::string text = fmt::format(
      "Title: {}\nDate: \nCommand: * setspice, in the format of ngspice\nPlotname: Transient Analysis\nFlags: "
      "real\nNo. Variables: {}\nNo. Points: "
      "{}\nVariables:\n\t0\ttime\ttime\n",
      title.substr(0, 200), tran.signals.size() + 1, data.time.size());
  for (std::size_t i = 0; i < tran.signals.size(); ++i) {
    const std::string_view unit = unit_of(tran.signals[i]);
    text += fmt::format("\t{}\t{}\t{}\n", i + 1, tran.signals[i],
                        unit == "V"   ? "voltage"
                        : unit == "A" ? "current"
                                      : "notype");
  }
  text += "Binary:\n";
  const auto append = [&](double value) {
    text.append(std::bit_cast<std::array<char, sizeof value>>(value).data(), sizeof value);
  };
  for (std::size_t k = 0; k < data.time.size(); ++k) {
    append(data.time[k]);
    for (const pwa::Vector& values : data.values) append(values[k]);
  }
  return text;
}

std::string to_csv(const analysis::TranResult& tran) {
  std::string text = "time";
  for (const std::string& signal : tran.signals) text += ',' + csv_cell(signal);
  for (std::size_t k = 0; k < tran.printed.time.size(); ++k) {
    text += '\n';
    append_exact(text, tran.printed.time[k]);
    for (const pwa::Vector& values : tran.printed.values) {
      text += ',';
      if (std::isfinite(values[k])) append_exact(text, values[k]);
    }
  }
  return text + '\n';
}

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
