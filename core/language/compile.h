// The compiler's entry point: a model's text in, a checked model or its errors out.
#ifndef CORE_LANGUAGE_COMPILE_H_
#define CORE_LANGUAGE_COMPILE_H_

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/language/model.h"

namespace motes {

struct Diagnostic {
  int line = 0;    // from 1
  int column = 0;  // from 1, in characters
  int length = 1;
  std::string message;  // "unknown name 'sigam'; did you mean 'sigma'?"
};

struct Compilation {
  std::shared_ptr<const Model> model;  // null if there are errors
  std::vector<Diagnostic> errors;      // in the order of the text
  // If the model needs a context and had none: what could be made of it, errors or not.
  std::shared_ptr<const Model> draft;
};

// `text` is UTF-8. Takes bounded time, memory and stack for any text.
Compilation CompileModel(std::string_view text, const ModelLimits& limits = {},
                         std::shared_ptr<const ModelContext> context = nullptr);

// The same model with a Choice in place of each draw of `initial` and `transition`. It cannot run;
// densities are derived from it. Absent if that form is too large.
std::optional<Model> WithOpenDraws(const Model& model);

// Each error as "file:line:column: error: message", then its line of `text` and a caret.
std::string FormatErrors(const std::vector<Diagnostic>& errors, std::string_view file_name,
                         std::string_view text);

}  // namespace motes

#endif  // CORE_LANGUAGE_COMPILE_H_
