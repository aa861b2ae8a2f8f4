#include "netlist/circuit/neglect.hpp"

#include <fnmatch.h>

#include <algorithm>

#include "netlist/circuit/circuit.hpp"

namespace setspice::netlist {

bool Neglect::covers(const std::string& other_topic, const std::string& element) const {
  const auto names_it = [&](const std::string& name) {
    return matches(name, element) || matches(name + ".*", element);
  };
  return topic == other_topic && (elements.empty() || std::ranges::any_of(elements, names_it));
}

bool matches(const std::string& pattern, std::string name) {
  if (pattern == name) return true;
  for (std::size_t mark = 0; (mark = name.find('#', mark)) != std::string::npos;) {  // x1#2.r1 is a copy of x1.r1
    const std::size_t end = name.find_first_not_of("0123456789", mark + 1);
    if (end == std::string::npos || name[end] != '.') break;
    name.erase(mark, end - mark);
  }
  return pattern == name || (pattern.find_first_of("*?") != std::string::npos && !is_internal(name) &&
                             fnmatch(pattern.c_str(), name.c_str(), 0) == 0);
}

}  // namespace setspice::netlist
