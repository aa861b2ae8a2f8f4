#include "netlist/text/source_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <boost/locale/encoding_utf.hpp>
#include <fstream>

namespace setspice::netlist {
namespace {

namespace fs = std::filesystem;
using boost::locale::conv::utf_to_utf;

std::string from_utf16(std::string_view bytes, bool big_endian) {
  std::u16string units;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto high = static_cast<unsigned char>(bytes[big_endian ? i : i + 1]);
    const auto low = static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
    units.push_back(static_cast<char16_t>(high * 256 + low));
  }
  return utf_to_utf<char>(units);
}

/// Each byte that is not part of valid UTF-8 is Latin-1, so a file that two editors have saved is read too.
std::string from_bytes(std::string_view bytes) {
  using Utf8 = boost::locale::utf::utf_traits<char>;
  std::string text;
  text.reserve(bytes.size());
  for (const char* at = bytes.begin(); at != bytes.end();) {
    const char* next = at;
    auto code = Utf8::decode(next, bytes.end());
    if (code == boost::locale::utf::illegal || code == boost::locale::utf::incomplete) {
      code = static_cast<unsigned char>(*at);
      next = at + 1;
    }
    Utf8::encode(code, std::back_inserter(text));
    at = next;
  }
  return text;
}

std::string decode(std::string_view bytes) {
  // Without a mark, UTF-16 shows by the zero half of each ASCII character.
  std::array<std::size_t, 2> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 400);
  for (std::size_t i = 0; i < sample; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (bytes.starts_with("\xFF\xFE") || (4 * zeros[1] > sample && !bytes.starts_with("\xFE\xFF"))) {
    return from_utf16(bytes, false);
  }
  if (bytes.starts_with("\xFE\xFF") || 4 * zeros[0] > sample) return from_utf16(bytes, true);
  return from_bytes(bytes);
}

/// What editors, and pasting from a document, leave in place of plain characters.
constexpr std::array<std::pair<std::string_view, std::string_view>, 8> plain_forms{{
    {"\r\n", "\n"},
    {"\r", "\n"},
    {"\t", " "},
    {"\f", " "},
    {"\x1A", ""},
    {"\uFEFF", ""},
    {"\u00A0", " "},
    {"\u2212", "-"},
}};

std::string normalise(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const bool printable = text[0] >= ' ' && text[0] <= '~';
    const auto* form =
        printable ? plain_forms.end()
                  : std::ranges::find_if(plain_forms, [&](const auto& entry) { return text.starts_with(entry.first); });
    if (form != plain_forms.end()) {
      result += form->second;
      text.remove_prefix(form->first.size());
      continue;
    }
    // A control character could drive the terminal that shows a message.
    const bool control = (static_cast<unsigned char>(text[0]) < ' ' && text[0] != '\n') || text[0] == '\x7F';
    result += control ? std::string_view("\uFFFD") : text.substr(0, 1);
    text.remove_prefix(1);
  }
  return result;
}

std::optional<fs::path> in_any_case(fs::path folder, const fs::path& relative) {
  std::error_code failure;
  for (const fs::path& part : relative) {
    fs::path next = folder / part;
    if (!fs::exists(next, failure)) {
      for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, failure)) {
        const fs::path name = entry.path().filename();
        if (lower_case(name.string()) == lower_case(part.string())) next = folder / name;
      }
    }
    folder = std::move(next);
  }
  return fs::is_regular_file(folder, failure) ? std::optional(folder) : std::nullopt;
}

}  // namespace

SourceFile::SourceFile(std::string_view path, std::string_view bytes)
    : name(normalise(from_bytes(path))), text(normalise(decode(bytes))), line_starts{0} {
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\n') line_starts.push_back(i + 1);
  }
}

std::string read_bytes(const fs::path& path) {
  const auto fault = [&](const std::string& cause) {
    return Error({}, fmt::format("cannot read {}: {}", SourceFile(path.string(), "").name, cause));
  };
  std::error_code failure;
  if (fs::is_directory(path, failure)) throw fault("it is a folder");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw fault(std::generic_category().message(errno));
  std::string bytes;
  std::string block(std::size_t{1} << 16U, '\0');
  while (stream) {
    stream.read(block.data(), static_cast<std::streamsize>(block.size()));
    bytes.append(block, 0, static_cast<std::size_t>(stream.gcount()));
    if (bytes.size() > SourceFile::max_bytes) throw fault("it is larger than the limit of 64 MB");
  }
  if (stream.bad()) throw fault("the device failed");
  return bytes;
}

std::optional<fs::path> find_file(const fs::path& folder, std::string written) {
  std::ranges::replace(written, '\\', '/');
  const fs::path path = fs::path(written).lexically_normal();
  if (auto found = in_any_case(folder, path)) return found;
  return in_any_case(folder, path.filename());
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

}  // namespace setspice::netlist
