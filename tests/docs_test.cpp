#include <regex>
#include <sstream>

#include "cli/options.hpp"
#include "support/decks.hpp"
#include "support/files.hpp"

// Each block of the manual says on its fence what it is, and so how it is checked:
//   console       commands after "$ " that are run in turn, with lines of their output; "..." is any text
//   KIND NAME     a file that later commands use; or if the project has that file, lines of it
//   sh, text      commands of ./dev and of the packages, which CI itself runs; and what is no command
namespace setspice::test {
namespace {

namespace fs = std::filesystem;

struct Block {
  std::string kind;
  std::string file;
  std::vector<std::string> lines;
};

std::vector<Block> blocks_of(const fs::path& page) {
  std::vector<Block> blocks;
  std::istringstream text(read_file(page));
  bool is_open = false;
  for (std::string line; std::getline(text, line);) {
    if (!line.starts_with("```")) {
      if (is_open) blocks.back().lines.push_back(line);
    } else if ((is_open = !is_open)) {
      Block& block = blocks.emplace_back();
      std::istringstream(line.substr(3)) >> block.kind >> block.file;
    }
  }
  return blocks;
}

std::vector<fs::path> all_pages() {
  std::vector pages{project_root / "README.md"};
  for (const auto& entry : fs::directory_iterator(project_root / "docs")) {
    if (entry.path().extension() == ".md") pages.push_back(entry.path());
  }
  return pages;
}

/// The parts between "..." must come in this order.
void check_output(const std::string& output, const std::vector<std::string>& lines) {
  INFO(output);
  std::size_t at = 0;
  for (const std::string& line : lines) {
    for (std::size_t from = 0; from < line.size();) {
      const std::size_t end = std::min(line.find("...", from), line.size());
      at = output.find(line.substr(from, end - from), at);
      if (at == std::string::npos) FAIL("the output lacks: " << line);
      from = end + 3;
    }
  }
}

void run_session(const Block& block, const fs::path& folder) {
  for (auto line = block.lines.begin(); line != block.lines.end();) {
    REQUIRE(line->starts_with("$ "));
    std::string command = line->substr(2);
    while (command.ends_with('\\')) command.append("\n").append(*++line);
    const auto next =
        std::find_if(++line, block.lines.end(), [](const std::string& own) { return own.starts_with("$ "); });
    INFO(command);
    const Outcome outcome = shell(
        "exec 2>&1\n"
        "mpirun() { UCX_TLS=self,sm UCX_NET_DEVICES=lo mpirun.mpich -launcher fork -hosts 127.0.0.1 -iface lo \"$@\"; "
        "}\n" +
            command,
        folder);
    const bool is_violated = outcome.out.find("VIOLATED") != std::string::npos;
    CHECK(outcome.status == (is_violated ? 1 : 0));
    check_output(outcome.out, {line, next});
    line = next;
  }
}

}  // namespace

TEST_CASE("Every command and deck of the manual does what the manual shows", "[docs]") {
  std::size_t sessions = 0;
  for (const fs::path& page : all_pages()) {
    INFO(page);
    const Scratch folder;
    fs::create_directory_symlink(project_root / "circuits", folder.path() / "circuits");
    fs::create_directory_symlink(program().parent_path(), folder.path() / "build");
    for (const Block& block : blocks_of(page)) {
      if (block.kind == "console") {
        run_session(block, folder.path());
        ++sessions;
      } else if (block.file.empty()) {
        CHECK((block.kind == "sh" || block.kind == "text"));
      } else if (fs::exists(project_root / block.file)) {
        check_output(read_file(project_root / block.file), block.lines);
      } else {
        std::string text;
        for (const std::string& line : block.lines) text.append(line).append("\n");
        folder.write(block.file, text);
      }
    }
  }
  CHECK(sessions >= 8);
}

TEST_CASE("Every link of the manual leads to a file") {
  const std::regex link(R"(\]\(([^)#:]+)(#[^)]*)?\))");
  for (const fs::path& page : all_pages()) {
    const std::string text = read_file(page);
    for (std::sregex_iterator match(text.begin(), text.end(), link); match != std::sregex_iterator(); ++match) {
      INFO(page << (*match)[1]);
      CHECK(fs::exists(page.parent_path() / (*match)[1].str()));
    }
  }
}

TEST_CASE("Each option of --help is in the manual, the man page and the completions") {
  const std::string help(cli::help_text());
  const std::regex option("--[a-z-]+");
  std::size_t count = 0;
  for (const std::string file :
       {"docs/command-line.md", "share/setspice.1", "share/setspice.bash", "share/setspice.zsh"}) {
    std::string text = read_file(project_root / file);
    std::erase(text, '\\');
    for (std::sregex_iterator match(help.begin(), help.end(), option); match != std::sregex_iterator();
         ++match, ++count) {
      INFO(file << " lacks " << match->str());
      CHECK(text.find(match->str()) != std::string::npos);
    }
  }
  CHECK(count > 50);
  const std::string completed =
      "source share/setspice.bash; _setspice setspice --ti x; echo $COMPREPLY; _setspice setspice y --format; echo "
      "$COMPREPLY";
  CHECK(shell(completed, project_root).out == "--time-limit\nyaml\n");
}

}  // namespace setspice::test
