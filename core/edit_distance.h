// The distance between two names, by which a message suggests the one that was meant.
#ifndef CORE_EDIT_DISTANCE_H_
#define CORE_EDIT_DISTANCE_H_

#include <algorithm>
#include <numeric>
#include <string_view>
#include <vector>

namespace motes {

// Counts insertions, deletions, substitutions and swaps of neighbours (Damerau 1964).
inline size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1] ? 1 : 0)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace motes

#endif  // CORE_EDIT_DISTANCE_H_
