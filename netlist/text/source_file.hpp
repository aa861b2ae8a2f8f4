#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "netlist/text/diagnostics.hpp"

namespace setspice::netlist {

/// A file's text, as UTF-8 with plain line feeds, however it was saved.
struct SourceFile {
  static constexpr std::size_t max_bytes = std::size_t{64} << 20U;
  /// The offset that stands for the file as a whole.
  static constexpr std::size_t whole = ~std::size_t{0};

  std::string name;  ///< its path, as messages show it
  std::string text;
  std::vector<std::size_t> line_starts;

  /// The bytes may be UTF-8, UTF-16 of either order with or without a mark, or Latin-1.
  SourceFile(std::string_view path, std::string_view bytes);
};

/// Throws an Error, with no position, if the file cannot be read or is too large.
std::string read_bytes(const std::filesystem::path& path);

/// The file that a card in `folder` means by `written`: either slash, any letter case, and failing that the bare name.
std::optional<std::filesystem::path> find_file(const std::filesystem::path& folder, std::string written);

/// ASCII letters only, so the length stays.
std::string lower_case(std::string_view text);

std::string_view trimmed(std::string_view text);

}  // namespace setspice::netlist
