#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace setspice::test {

inline const std::filesystem::path project_root = SETSPICE_ROOT;

/// A new folder, which is removed with all that it holds.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::string write(const std::string& name, const std::string& bytes) const;

 private:
  std::filesystem::path path_;
};

std::string read_file(const std::filesystem::path& path);

/// The setspice of this build.
std::filesystem::path program();

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};
/// Runs a script of bash in the folder, with the program on its path.
Outcome shell(const std::string& script, const std::filesystem::path& folder);

using Vectors = std::map<std::string, std::vector<double>>;
/// An imaginary part has "imag " before its name.
Vectors read_rawfile(const std::string& bytes);
/// What plain ngspice makes of a whole netlist with one analysis.
Vectors ngspice(const std::string& netlist);

}  // namespace setspice::test
