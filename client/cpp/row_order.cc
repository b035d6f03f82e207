#include "client/cpp/row_order.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <string>
#include <vector>

namespace motes::client {
namespace {

// Leaves alone a column that the result does not have.
template <typename... Columns>
void Permute(const std::vector<int>& order, Columns*... columns) {
  const auto permute = [&](auto* column) {
    if (column->size() != order.size()) return;
    const auto before = *column;
    for (int row = 0; row < column->size(); ++row) (*column)[row] = before[order[row]];
  };
  (permute(columns), ...);
}

}  // namespace

void SortRowsByGroup(v1::Result& result) {
  std::map<std::string, size_t> ranks;
  for (const std::string& label : result.names().groups()) ranks.emplace(label, ranks.size());
  std::vector<int> order(result.groups_size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return ranks[result.groups(a)] < ranks[result.groups(b)]; });
  Permute(order, result.mutable_times(), result.mutable_dates(), result.mutable_groups(),
          result.mutable_ess(), result.mutable_log_likelihood_increments(),
          result.mutable_running_log_evidence());
  for (auto* map : {result.mutable_states(), result.mutable_predicted_states(),
                    result.mutable_observations(), result.mutable_running_parameters()}) {
    for (auto& [name, s] : *map) {
      Permute(order, s.mutable_mean(), s.mutable_sd(), s.mutable_lower_95(), s.mutable_lower_50(),
              s.mutable_median(), s.mutable_upper_50(), s.mutable_upper_95(), s.mutable_pit());
      for (auto& [number, path] : *s.mutable_paths()) Permute(order, path.mutable_values());
    }
  }
}

}  // namespace motes::client
