#pragma once

#include <array>
#include <string>
#include <string_view>

namespace setspice::report {

// Okabe and Ito's colours, which colour-blind readers can tell apart.
inline constexpr std::string_view blue = "#0072b2";
inline constexpr std::string_view red = "#d55e00";
inline constexpr std::string_view orange = "#e69f00";
inline constexpr std::string_view green = "#009e73";
inline constexpr std::string_view grey = "#b9c0c9";
inline constexpr std::string_view ink = "#39424e";
inline constexpr std::array<std::string_view, 6> palette{blue, green, "#f0e442", "#cc79a7", "#56b4e9", orange};

/// Text as it must stand in HTML or SVG, in an element or an attribute.
std::string escaped(std::string_view text);

enum class Swatch { area, line, dashes };
/// An entry of a legend.
std::string key(std::string_view colour, std::string_view text, Swatch swatch = Swatch::area);

std::string figure(std::string_view title, const std::string& svg, const std::string& caption_html,
                   const std::string& attributes = {});
/// Side by side. Empty without any.
std::string gallery(const std::string& figures);

/// The files beside this one, which the build compiles in.
extern const std::string_view page_style;
extern const std::string_view page_script;

}  // namespace setspice::report
