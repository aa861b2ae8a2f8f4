#include "netlist/text/yaml.hpp"

#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/yaml.h>

namespace setspice::netlist {
namespace {

Position position_of(const SourceFile& file, const YAML::Mark& mark) {
  return {&file, mark.is_null() ? SourceFile::whole : std::min(static_cast<std::size_t>(mark.pos), file.text.size())};
}

/// An alias may stand for very much, or for itself.
YamlNode convert(const YAML::Node& node, const SourceFile& file, std::size_t depth, std::size_t& count) {
  YamlNode result{.position = position_of(file, node.Mark())};
  if (depth > 32 || ++count > 5'000'000)
    throw Error(result.position, "the file has over 5 million values, or over 32 levels");
  if (node.IsScalar()) result.text = node.Scalar();
  if (!node.IsSequence() && !node.IsMap()) return result;
  result.kind = node.IsMap() ? YamlNode::Kind::map : YamlNode::Kind::list;
  for (const auto& item : node) {
    result.items.push_back(
        convert(node.IsMap() ? item.second : static_cast<const YAML::Node&>(item), file, depth + 1, count));
    if (node.IsMap()) result.items.back().key = item.first.Scalar();
  }
  return result;
}

}  // namespace

YamlNode read_yaml(const SourceFile& file) try {
  std::size_t count = 0;
  return convert(YAML::Load(file.text), file, 0, count);
} catch (const YAML::DeepRecursion& failure) {
  throw Error(position_of(file, failure.mark), "the file has over 32 levels");
} catch (const YAML::Exception& failure) {
  throw Error(position_of(file, failure.mark), "this is not YAML: " + failure.msg);
}

std::string quoted_for_yaml(const std::string& text) {
  YAML::Emitter emitter;
  emitter << YAML::DoubleQuoted << text;
  std::string quoted = emitter.c_str();
  // These are line breaks to YAML 1.1.
  for (const auto& [raw, escaped] : {std::pair("\u2028", "\\L"), std::pair("\u2029", "\\P")}) {
    for (std::size_t at = 0; (at = quoted.find(raw, at)) != std::string::npos;) quoted.replace(at, 3, escaped);
  }
  return quoted;
}

}  // namespace setspice::netlist
