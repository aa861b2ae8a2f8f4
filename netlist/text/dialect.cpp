#include "netlist/text/dialect.hpp"

#include <algorithm>
#include <array>

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {
namespace {

using enum Dialect;

constexpr std::array<std::string_view, 5> names{"ngspice", "LTspice", "PSpice", "HSPICE", "Xyce"};

/// A card that begins with `head` and holds `text`. The weight 3 is for what a program writes of itself.
struct Mark {
  Dialect dialect;
  std::string_view head;
  std::string_view text;
  int weight;
};

constexpr std::array marks{
    Mark{ngspice, ".control", "", 3},      Mark{ltspice, ".backanno", "", 3},     Mark{ltspice, ".lib", "ltspice", 3},
    Mark{ltspice, ".lib", "standard.", 3}, Mark{ltspice, ".tran", "startup", 2},  Mark{ltspice, "", " rser=", 1},
    Mark{ltspice, "", "\u00A7", 2},        Mark{pspice, ".probe64", "", 3},       Mark{pspice, ".probe/csdf", "", 3},
    Mark{pspice, ".probe", "alias(", 3},   Mark{pspice, ".autoconverge", "", 3},  Mark{pspice, ".option", "advconv", 3},
    Mark{pspice, ".lib", "nom.lib", 2},    Mark{pspice, "", "tc=0,0", 1},         Mark{pspice, ".aliases", "", 3},
    Mark{hspice, ".option", " post", 3},   Mark{hspice, ".option", "parhier", 3}, Mark{hspice, ".macro", "", 2},
    Mark{hspice, "", "pwl(1)", 2},         Mark{hspice, "g", " vcr ", 2},         Mark{hspice, "e", " max=", 1},
    Mark{hspice, "", " gnd!", 1},          Mark{xyce, ".option", " timeint", 3},  Mark{xyce, ".option", " nonlin", 3},
    Mark{xyce, ".option", " device ", 3},  Mark{xyce, ".option", " linsol", 3},   Mark{xyce, ".preprocess", "", 3},
    Mark{xyce, ".global_param", "", 3},    Mark{xyce, "s", "control=", 2},
};

/// PSpice's netlister writes the part R1 as R_R1.
bool has_doubled_letter(std::string_view card) {
  return card.size() > 3 && card[1] == '_' && card[2] == card[0] && card[3] >= '0' && card[3] <= '9';
}

}  // namespace

std::string_view name_of(Dialect dialect) { return names[static_cast<std::size_t>(dialect)]; }

std::optional<Dialect> dialect_named(std::string_view name) {
  const std::string wanted = lower_case(name);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (lower_case(names[i]) == wanted) return static_cast<Dialect>(i);
  }
  return wanted == "kicad" ? std::optional(ngspice) : std::nullopt;
}

DetectedDialect detect_dialect(std::string_view title, const std::vector<std::string_view>& cards) {
  if (title.ends_with(".asc")) return {ltspice};
  if (title.starts_with("kicad schematic")) return {ngspice};
  std::array<int, names.size()> scores{};
  for (const Mark& mark : marks) {
    const bool found = std::ranges::any_of(cards, [&](std::string_view card) {
      return card.starts_with(mark.head) && card.find(mark.text) != std::string_view::npos;
    });
    if (found) scores[static_cast<std::size_t>(mark.dialect)] += mark.weight;
  }
  const bool stop_alone = std::ranges::any_of(cards, [](std::string_view card) {
    return card.starts_with(".tran ") && trimmed(card.substr(5)).find_first_of(" ,") == std::string_view::npos;
  });
  if (stop_alone) scores[static_cast<std::size_t>(ltspice)] += 1;
  if (std::ranges::count_if(cards, has_doubled_letter) > 1) scores[static_cast<std::size_t>(pspice)] += 1;
  const auto* const best = std::ranges::max_element(scores);
  return {static_cast<Dialect>(best - scores.begin()), *best < 3};
}

}  // namespace setspice::netlist
