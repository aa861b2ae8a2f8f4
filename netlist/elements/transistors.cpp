// The cards of transistors: which model they name, and what kind that is.

#include <fmt/core.h>

#include "netlist/elements/semiconductors.hpp"
#include "netlist/elements/standard_parts.hpp"

namespace setspice::netlist {
namespace {

/// Further nodes may come before the model, and numbers and settings after it. Leaves the device at the model's name.
std::vector<std::string> read_nodes(Device& device) {
  std::vector<std::string> nodes{device.terminal(), device.terminal(), device.terminal()};
  std::optional<std::size_t> further;
  std::size_t last_name = 0;
  device.skip_punctuation();
  Cursor ahead = device;
  for (std::size_t k = 0; !further && !ahead.at_end() && !ahead.at_setting(); ++k, ahead.skip_punctuation()) {
    const std::string word = ahead.word("the name of a model");
    if (device.scope().model(word) || (k > 0 && standard_model(word) != nullptr)) further = k;
    if (word != "off" && word != "thermal" && word.find_first_not_of("0123456789.") != std::string::npos) last_name = k;
  }
  for (std::size_t k = 0; k < further.value_or(last_name); ++k) {
    const bool has_brackets = device.accept("[");
    nodes.push_back(device.terminal(",()=]"));
    if (has_brackets) device.expect("]");
  }
  return nodes;
}

[[noreturn]] void refuse(const Device& device, const std::string& model, const std::string& kind) {
  const bool is_bipolar = device.card().text[0] == 'q';
  device.refuse(fmt::format("is {}, which setspice cannot model", kind),
                fmt::format("if it works as a switch, add the comment: *@ .model {} SW(VT={} RON={} ROFF=1meg)", model,
                            is_bipolar ? "0.7" : "4", is_bipolar ? "1" : "50m"));
}

std::string name_of_level(char letter, int level) {
  const bool is_bsim =
      letter == 'm' && (level == 4 || level == 5 || level == 8 || level == 14 || level == 49 || level == 54);
  return is_bsim ? "a BSIM transistor"
                 : fmt::format("a {} of level {}",
                               letter == 'm'   ? "MOSFET"
                               : letter == 'q' ? "bipolar transistor"
                                               : "JFET",
                               level);
}

}  // namespace

void read_transistor(Device& device) {
  const char letter = device.card().text[0];
  std::vector<std::string> nodes = read_nodes(device);
  const std::string name(device.peek());
  DeviceModel model = device.model();
  if (is_switch_model(model)) return add_transistor_switch(device, nodes, name, model);
  if (letter == 'z') refuse(device, name, "a MESFET");
  const bool is_vertical = model.kind.starts_with("vdmos");
  const bool suits = letter == 'q'   ? model.kind == "npn" || model.kind == "pnp" || model.kind == "lpnp"
                     : letter == 'j' ? model.kind == "njf" || model.kind == "pjf"
                                     : model.kind == "nmos" || model.kind == "pmos" || is_vertical;
  if (!suits) refuse(device, name, fmt::format("a transistor with a model of the kind {}", model.kind));
  if (const double level = model.settings.number("level", 1); level > (letter == 'm' && !is_vertical ? 3 : 1))
    refuse(device, name, name_of_level(letter, static_cast<int>(level)));
  if (nodes.size() > (letter == 'j' ? 3 : is_vertical ? 5 : 4)) device.refuse("has too many nodes");

  const double written_area = letter != 'm' && device.at_value() ? device.number() : 1;
  Settings own(device);
  own.ignore({"off"});
  if (letter == 'm') {
    (is_vertical ? add_vdmos : add_mosfet)(device, std::move(nodes), model, own);
  } else {
    const double area = own.positive("area", written_area) * own.positive("m", 1);
    if (!(area > 0)) device.refuse("has an area that is not above 0");
    (letter == 'q' ? add_bipolar : add_jfet)(device, std::move(nodes), model, own, area);
  }
  own.warn_of_rest(device.name());
  model.settings.warn_of_rest(device.name());
}

}  // namespace setspice::netlist
