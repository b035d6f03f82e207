#include "core/language/compile.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/language/diagnostics.h"
#include "core/language/lowering/lower.h"
#include "core/language/syntax/characters.h"
#include "core/language/syntax/parser.h"

namespace motes {
namespace {

constexpr size_t kMaxTextBytes = 1 << 20;

std::string_view LineOf(std::string_view text, int line) {
  for (; line > 1 && !text.empty(); --line) {
    text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size()));
    text.remove_prefix(LineBreakLength(text));
  }
  return text.substr(0, text.find_first_of("\r\n"));
}

// The line, or of a long one the part around the error, and under it the caret.
std::string Excerpt(std::string_view line, const Diagnostic& error) {
  constexpr int kReach = 100;
  const int first = std::max(1, error.column - kReach);
  std::string shown = first > 1 ? "  ..." : "  ";
  std::string marks(shown.size(), ' ');
  std::string tail;
  for (int column = 1; !line.empty() && column < error.column + kReach; ++column) {
    const Character next = FirstCharacter(line);
    if (column >= first) {
      const bool tab = next.code == '\t';
      shown += tab || IsPrintable(next.code) ? line.substr(0, next.bytes) : "?";
      if (column < error.column) marks += tab ? '\t' : ' ';
      if (column > error.column && column < error.column + error.length) tail += '~';
    }
    line.remove_prefix(next.bytes);
  }
  return absl::StrCat(shown, line.empty() ? "" : "...", "\n", marks, "^", tail, "\n");
}

}  // namespace

Compilation CompileModel(std::string_view text, const ModelLimits& limits,
                         std::shared_ptr<const ModelContext> context) {
  if (text.size() > kMaxTextBytes) {
    return {.errors = {{1, 1, 1, "the model is longer than 1 MiB; is this a data file?"}}};
  }
  Diagnostics diagnostics;
  try {
    const auto model = std::make_shared<Model>(LowerModel(
        Parse(text, limits, diagnostics), {.limits = limits, .context = std::move(context)},
        /*open_draws=*/false, diagnostics));
    model->text = text;
    return {diagnostics.empty() ? model : nullptr, diagnostics.Sorted(),
            model->needs_context && !model->context ? model : nullptr};
  } catch (const AbandonModel&) {
    // The last error says why.
  }
  return {.errors = diagnostics.Sorted()};
}

std::optional<Model> WithOpenDraws(const Model& model) {
  Diagnostics diagnostics;
  try {
    Model open = LowerModel(Parse(model.text, model.limits, diagnostics),
                            {.limits = model.limits, .context = model.context}, /*open_draws=*/true,
                            diagnostics);
    if (diagnostics.empty()) return open;
  } catch (const AbandonModel&) {
    // It is too large.
  }
  return std::nullopt;
}

std::string FormatErrors(const std::vector<Diagnostic>& errors, std::string_view file_name,
                         std::string_view text) {
  std::string formatted;
  for (const Diagnostic& error : errors) {
    absl::StrAppend(&formatted, std::string(file_name), ":", error.line, ":", error.column,
                    ": error: ", error.message, "\n",
                    Excerpt(LineOf(WithoutByteOrderMark(text), error.line), error));
  }
  return formatted;
}

}  // namespace motes
