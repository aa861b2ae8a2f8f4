#include "cli/options.hpp"

#include <fmt/core.h>
#include <getopt.h>

#include <array>
#include <charconv>

namespace setspice::cli {
namespace {

constexpr std::string_view help = R"(Usage: setspice DECK [OPTION]...
Simulates every trajectory of a SPICE deck at once. DECK may also be a HYSDEL or PWA model.

  -o, --output DIR       where the report goes (default: the deck's name with .out)
      --format FORMAT    text, json or yaml, for standard output (default: text)
      --no-files         write no files
      --card TEXT        add a card; analyses given this way replace the deck's own
  -D NAME=VALUE          set a .param
  -I FOLDER              look there too for the files of .include and .lib
  -j, --threads COUNT    how many threads to use (default: one for each core)
      --dialect NAME     ngspice, ltspice, pspice, hspice or xyce (default: detected)
      --time-limit SECONDS
      --memory-limit SIZE   such as 500M or 2G; a limit gives the results so far
      --export FORM      write the sampled model to the output folder, as pwa or mld
      --check            read the deck, build the model and describe it
  -q, --quiet            no summary, warnings or progress
  -v, --verbose          also say how each answer was found
  -h, --help
      --version

Examples:
  Run the deck's own analyses, and write buck.out/report.html:
    setspice buck.cir
  Ask a netlist a question without changing it:
    setspice filter.net --card '.tol C*=10%' --card '.assert top always v(out) <= 3.6' --card '.robust auto 5m'
  Take the results on to another program:
    setspice buck.cir --no-files --format json
  Spread a run over 64 MPI ranks:
    mpirun -n 64 setspice buck.cir

Exit status: 0 if all is complete and every assertion holds, 1 if one is violated,
2 for bad input, 3 if something is undecided or incomplete.
)";

enum Key { format = 256, no_files, card, dialect, time_limit, memory_limit, export_form, check, version };

constexpr std::array<option, 15> long_options{{
    {"output", required_argument, nullptr, 'o'},
    {"format", required_argument, nullptr, format},
    {"no-files", no_argument, nullptr, no_files},
    {"card", required_argument, nullptr, card},
    {"threads", required_argument, nullptr, 'j'},
    {"dialect", required_argument, nullptr, dialect},
    {"time-limit", required_argument, nullptr, time_limit},
    {"memory-limit", required_argument, nullptr, memory_limit},
    {"export", required_argument, nullptr, export_form},
    {"check", no_argument, nullptr, check},
    {"quiet", no_argument, nullptr, 'q'},
    {"verbose", no_argument, nullptr, 'v'},
    {"help", no_argument, nullptr, 'h'},
    {"version", no_argument, nullptr, version},
    {},
}};

/// A number above 0 at the start of the text, which keeps the rest.
double take_positive(std::string_view& text, std::string_view flag) {
  double value = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), value);
  if (failure != std::errc{} || std::isnan(value) || value <= 0 || value > 1e18)
    throw UsageError(fmt::format("{} needs a number above 0, not '{}'", flag, text));
  text.remove_prefix(static_cast<std::size_t>(end - text.begin()));
  return value;
}

std::size_t read_threads(std::string_view text) {
  const double count = take_positive(text, "-j");
  if (!text.empty() || count != std::floor(count) || count > 1024)
    throw UsageError("-j needs a whole number from 1 to 1024");
  return static_cast<std::size_t>(count);
}

double read_seconds(std::string_view text) {
  const double seconds = take_positive(text, "--time-limit");
  if (!text.empty() && text != "s")
    throw UsageError(fmt::format("--time-limit is in seconds, and cannot end in '{}'", text));
  return seconds;
}

std::size_t read_size(std::string_view text) {
  const double count = take_positive(text, "--memory-limit");
  const std::size_t power = text.empty() ? 0 : std::string_view("BKMGT").find(static_cast<char>(std::toupper(text[0])));
  const std::string_view rest = text.substr(text.empty() ? 0 : 1);
  if (power > 4 || (!rest.empty() && rest != "B" && rest != "b" && rest != "iB"))
    throw UsageError(fmt::format("--memory-limit takes K, M, G or T, not '{}'", text));
  return static_cast<std::size_t>(std::min(std::ldexp(count, 10 * static_cast<int>(power)), 1e18));
}

std::pair<std::string, double> read_definition(std::string_view text) {
  const std::size_t equals = text.find('=');
  const auto value =
      equals == 0 || equals == std::string_view::npos ? std::nullopt : analysis::read_value(text.substr(equals + 1));
  if (!value) throw UsageError(fmt::format("-D needs NAME=NUMBER, not '{}'", text));
  return {std::string(text.substr(0, equals)), *value};
}

Options::Format read_format(std::string_view text) {
  if (text != "text" && text != "json" && text != "yaml")
    throw UsageError(fmt::format("--format is text, json or yaml, not '{}'", text));
  return text == "json" ? Options::Format::json : text == "yaml" ? Options::Format::yaml : Options::Format::text;
}

analysis::Export::Format read_export(std::string_view text) {
  if (text != "pwa" && text != "mld") throw UsageError(fmt::format("--export is pwa or mld, not '{}'", text));
  return text == "pwa" ? analysis::Export::Format::pwa : analysis::Export::Format::mld;
}

[[noreturn]] void refuse_flag(std::string_view flag) {
  std::vector<std::string> known;
  for (const option& entry : std::span(long_options).first(long_options.size() - 1))
    known.push_back(fmt::format("--{}", entry.name));
  const std::string near = netlist::suggest(flag.substr(0, flag.find('=')), known);
  throw UsageError(fmt::format("there is no option {}{}{}", flag, near.empty() ? "" : "; ", near));
}

}  // namespace

std::string_view help_text() { return help; }

Options parse_options(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "setspice");
  std::vector<char*> words;
  for (std::string& argument : arguments) words.push_back(argument.data());
  Options options;
  analysis::Request& request = options.request;
  bool writes_files = true;
  optind = 0;
  for (int key = 0; (key = getopt_long(static_cast<int>(words.size()), words.data(), ":o:D:I:j:qvh",
                                       long_options.data(), nullptr)) != -1;) {
    const std::string_view value = optarg != nullptr ? optarg : "";
    // clang-format off
    switch (key) {
      case 'o': options.folder = value; break;
      case 'D': request.parameters.push_back(read_definition(value)); break;
      case 'I': request.folders.emplace_back(value); break;
      case 'j': request.threads = read_threads(value); break;
      case 'q': options.is_quiet = true; break;
      case 'v': options.is_verbose = true; break;
      case 'h': return {Options::Action::help};
      case version: return {Options::Action::version};
      case format: options.format = read_format(value); break;
      case no_files: writes_files = false; break;
      case card: request.cards.emplace_back(value); break;
      case dialect: request.dialect = analysis::read_dialect(value); break;
      case time_limit: request.limits.seconds = read_seconds(value); break;
      case memory_limit: request.limits.bytes = read_size(value); break;
      case export_form: request.exports.insert(read_export(value)); break;
      case check: request.only_checks = true; break;
      case ':': throw UsageError(fmt::format("{} needs a value", words[optind - 1]));
      default: refuse_flag(optopt > 0 && optopt < format ? fmt::format("-{:c}", optopt) : words[optind - 1]);
    }
    // clang-format on
    if (key == dialect && !request.dialect)
      throw UsageError(fmt::format("--dialect is ngspice, ltspice, pspice, hspice or xyce, not '{}'", value));
  }
  const std::size_t decks = words.size() - static_cast<std::size_t>(optind);
  if (decks != 1) throw UsageError(decks == 0 ? "no deck is given" : "only one deck can be given");
  request.deck = words.back();
  if (options.folder.empty()) options.folder = request.deck.stem().string() + ".out";
  if (!writes_files || request.only_checks) options.folder.clear();
  if (options.folder.empty() && !request.exports.empty())
    throw UsageError("--export writes a file, so it does not go with --no-files or --check");
  request.wants_pictures = !options.folder.empty();
  return options;
}

}  // namespace setspice::cli
