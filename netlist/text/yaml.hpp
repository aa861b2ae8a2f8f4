#pragma once

#include "netlist/text/source_file.hpp"

namespace setspice::netlist {

struct YamlNode {
  enum class Kind { scalar, list, map };

  Kind kind = Kind::scalar;
  Position position;
  std::string text;  ///< of a scalar; a null has none
  std::string key;   ///< within a map
  std::vector<YamlNode> items;
};

/// The first document of the file. Throws an Error, also beyond 5 million values or 32 levels.
YamlNode read_yaml(const SourceFile& file);

/// In double quotes, with whatever needs it escaped.
std::string quoted_for_yaml(const std::string& text);

}  // namespace setspice::netlist
