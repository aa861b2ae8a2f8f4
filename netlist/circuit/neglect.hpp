#pragma once

#include <string>
#include <vector>

#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {

/// `.neglect TOPIC [element...]`: the designer accepts a proof without it.
struct Neglect {
  std::string topic;
  std::vector<std::string> elements;  ///< names or patterns; without any, it is for all
  Position position;

  /// An instance stands for all that it holds.
  bool covers(const std::string& other_topic, const std::string& element) const;
};

/// Whether a name is the pattern, in which * and ? are wildcards. The copies that `m=` makes match like the first.
bool matches(const std::string& pattern, std::string name);

}  // namespace setspice::netlist
