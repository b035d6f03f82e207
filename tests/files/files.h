// Where tests find their input files.
#ifndef TESTS_FILES_FILES_H_
#define TESTS_FILES_FILES_H_

#include <string>

namespace motes {

// The path of a file of the project, given relative to its root.
std::string ProjectPath(const std::string& relative);

// The path of a file of the reference material, which lies in `shared` beside the project.
std::string SharedPath(const std::string& relative);

// False on a machine that lacks the reference material. Always true in CI, so that its absence
// there fails the tests instead of skipping them.
bool ExpectSharedFiles();

// The bytes of a file. Throws if it cannot be read, which fails the test.
std::string ReadFile(const std::string& path);

}  // namespace motes

#define SKIP_WITHOUT_SHARED_FILES() \
  if (!::motes::ExpectSharedFiles()) GTEST_SKIP() << "no reference material in ../shared"

#endif  // TESTS_FILES_FILES_H_
