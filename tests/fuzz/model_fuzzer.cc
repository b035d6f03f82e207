// Any text compiles, or has errors that can be shown.
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <memory>
#include <numeric>
#include <string_view>
#include <utility>
#include <vector>

#include "core/language/compile.h"

namespace {

motes::Compilation Compile(std::string_view text,
                           std::shared_ptr<const motes::ModelContext> context) {
  motes::Compilation compilation =
      motes::CompileModel(text, {.operations = 5000}, std::move(context));
  if ((compilation.model == nullptr) == compilation.errors.empty()) std::abort();
  if (compilation.model != nullptr) {
    motes::WithOpenDraws(*compilation.model);
  } else if (motes::FormatErrors(compilation.errors, "m.ssm", text).empty()) {
    std::abort();
  }
  return compilation;
}

// Monthly rows from January 2020, and tables that count up from 0.
std::shared_ptr<const motes::ModelContext> ContextOf(const motes::Model& draft) {
  constexpr double kOrigin = 1577836800;
  motes::ModelContext context = {
      .calendar = {.unit = draft.time_unit, .origin = kOrigin, .cadence = {.months = 1}}};
  context.calendar.by_period = motes::MonthsIn(draft.time_unit) > 0;
  if (context.calendar.by_period || draft.time_unit == motes::TimeUnit::kRows)
    context.calendar.Name({kOrigin});
  for (const motes::ConstantTable& table : draft.tables) {
    std::vector<double>& values = context.tables[table.name];
    values.resize(std::reduce(table.sizes.begin(), table.sizes.end(), 1, std::multiplies()));
    std::iota(values.begin(), values.end(), 0);
  }
  return std::make_shared<const motes::ModelContext>(std::move(context));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(bytes), size);
  const motes::Compilation first = Compile(text, nullptr);
  if (first.draft != nullptr) Compile(text, ContextOf(*first.draft));
  return 0;
}
