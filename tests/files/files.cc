#include "tests/files/files.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace motes {

std::string ProjectPath(const std::string& relative) {
  return std::string(MOTES_SOURCE_DIR) + "/" + relative;
}

std::string SharedPath(const std::string& relative) { return ProjectPath("../shared/" + relative); }

bool ExpectSharedFiles() {
  return std::getenv("CI") != nullptr || std::filesystem::exists(SharedPath("reference.json"));
}

std::string ReadFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return bytes.str();
}

}  // namespace motes
