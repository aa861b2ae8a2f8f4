#include "report/html/markup.hpp"

#include <fmt/core.h>

namespace setspice::report {

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += c;
    }
  }
  return result;
}

std::string key(std::string_view colour, std::string_view text, Swatch swatch) {
  constexpr std::array classes{"area", "line", "dashes"};
  return fmt::format("<span class='key'><i class='{}' style='color:{}'></i>{}</span> ",
                     classes[static_cast<std::size_t>(swatch)], colour, escaped(text));
}

std::string figure(std::string_view title, const std::string& svg, const std::string& caption_html,
                   const std::string& attributes) {
  return fmt::format("<figure {}><h4>{}</h4>{}<figcaption>{}</figcaption></figure>\n", attributes, escaped(title), svg,
                     caption_html);
}

std::string gallery(const std::string& figures) {
  return figures.empty() ? "" : "<div class='figures'>" + figures + "</div>\n";
}

}  // namespace setspice::report
