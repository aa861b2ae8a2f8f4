#include "support/files.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>

namespace setspice::test {

namespace fs = std::filesystem;

Scratch::Scratch() {
  std::string pattern = fs::temp_directory_path() / "setspice-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string Scratch::write(const std::string& name, const std::string& bytes) const {
  fs::create_directories((path_ / name).parent_path());
  std::ofstream(path_ / name, std::ios::binary) << bytes;
  return path_ / name;
}

std::string read_file(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

fs::path program() { return SETSPICE_PROGRAM; }

Outcome shell(const std::string& script, const fs::path& folder) {
  const Scratch own;
  own.write("script", script);
  const std::string command =
      fmt::format("cd '{0}' && PATH='{1}':\"$PATH\" bash '{2}/script' </dev/null >'{2}/out' 2>'{2}/err'",
                  folder.string(), program().parent_path().string(), own.path().string());
  const int ending = std::system(command.c_str());
  return {WIFEXITED(ending) ? WEXITSTATUS(ending) : -1, read_file(own.path() / "out"), read_file(own.path() / "err")};
}

Vectors read_rawfile(const std::string& bytes) {
  const std::size_t list = bytes.find("\nVariables:\n");
  const std::size_t data = bytes.find("Binary:\n");
  if (data == std::string::npos) throw std::runtime_error("this is no binary rawfile");
  std::istringstream lines(bytes.substr(list + 12, data - list - 12));
  std::vector<std::string> names;
  const bool is_complex = bytes.find("Flags: complex") < list;
  for (std::string line; std::getline(lines, line);) {
    std::string index;
    std::istringstream(line) >> index >> names.emplace_back();
    if (is_complex) names.push_back("imag " + names.back());
  }
  Vectors vectors;
  for (std::size_t at = data + 8, i = 0; at + sizeof(double) <= bytes.size(); at += sizeof(double), ++i) {
    std::memcpy(&vectors[names[i % names.size()]].emplace_back(), &bytes[at], sizeof(double));
  }
  return vectors;
}

Vectors ngspice(const std::string& netlist) {
  const Scratch folder;
  folder.write("deck.cir", netlist);
  const std::string command = "cd '" + folder.path().string() + "' && ngspice -n -b -r out.raw deck.cir >log 2>&1";
  if (std::system(command.c_str()) != 0)
    throw std::runtime_error("ngspice failed: " + read_file(folder.path() / "log") + netlist);
  return read_rawfile(read_file(folder.path() / "out.raw"));
}

}  // namespace setspice::test
