// Any text compiles, or has errors that can be shown.
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "core/language/compile.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(bytes), size);
  const motes::Compilation compilation = motes::CompileModel(text, {.operations = 5000});
  if ((compilation.model == nullptr) == compilation.errors.empty()) std::abort();
  if (compilation.model != nullptr) {
    motes::WithOpenDraws(*compilation.model);
  } else if (motes::FormatErrors(compilation.errors, "m.ssm", text).empty()) {
    std::abort();
  }
  return 0;
}
