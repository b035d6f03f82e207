#include "core/data/cells/missing_codes.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/data/cells/number.h"
#include "core/data/cells/text.h"

namespace motes::data {

MissingCodes::MissingCodes(const std::vector<std::string>& codes) {
  for (size_t i = 0; i < codes.size(); ++i) {
    const std::string_view code = Trim(codes[i]);
    texts_.insert(FoldCase(code));
    longest_ = std::max(longest_, code.size());
    if (i > 0) joined_neighbours_.insert(codes[i - 1] + "," + codes[i]);
    const std::optional<double> number = ParsePlainNumber(code);
    if (!number) continue;
    numbers_.insert(*number);
    // Whole numbers are left exact, since a large one may round to another that is real data.
    const bool is_whole = *number == std::trunc(*number) && std::abs(*number) <= 1e15;
    if (!is_whole && std::abs(*number) <= std::numeric_limits<float>::max()) {
      numbers_.insert(static_cast<float>(*number));
    }
  }
}

void MissingCodes::Mark(Table& table) const {
  if (texts_.empty()) return;
  table.MarkCodes([&](std::string_view text) {
    return text.size() <= longest_ && texts_.contains(FoldCase(text));
  });
}

bool MissingCodes::Includes(double value) const {
  return !numbers_.empty() && numbers_.contains(value);
}

bool MissingCodes::HasHalvesOf(std::string_view text) const {
  return !joined_neighbours_.empty() && joined_neighbours_.contains(std::string(text));
}

std::string MissingFlag(std::string_view code) {
  return (code.starts_with('-') ? "--missing=" : "--missing ") + ShellWord(code);
}

}  // namespace motes::data
