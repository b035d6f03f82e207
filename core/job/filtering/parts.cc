#include "core/job/filtering/parts.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/job/text.h"

namespace motes {
namespace {

using Logs = google::protobuf::RepeatedField<double>;

void AddLogs(const Logs& logs, Logs& sums) {
  sums.Resize(std::max(sums.size(), logs.size()), -HUGE_VAL);
  for (int i = 0; i < logs.size(); ++i) {
    const double high = std::max(sums[i], logs[i]), low = std::min(sums[i], logs[i]);
    sums[i] = std::isinf(low) ? high : high + std::log1p(std::exp(low - high));
  }
}

}  // namespace

void AddUnits(const Filter& filter, Logs& totals) {
  const std::span<const double> increments = filter.unit_increments();
  totals.Resize(static_cast<int>(increments.size()), 0);
  for (int unit = 0; unit < totals.size(); ++unit) totals[unit] += increments[unit];
}

void AddLikelihoods(const saved::LikelihoodParts& parts, saved::LikelihoodParts& sums) {
  AddLogs(parts.groups(), *sums.mutable_groups());
  AddLogs(parts.units(), *sums.mutable_units());
}

void ReportParts(const saved::LikelihoodParts& sums, int64_t runs,
                 const std::vector<std::string>& groups, const FilterMethod& method,
                 v1::Result& result) {
  for (int group = 0; group < std::min<int>(sums.groups_size(), groups.size()); ++group)
    (*result.mutable_group_log_likelihoods())[Sendable(groups[group])] =
        sums.groups(group) - std::log(runs);
  if (sums.units().empty()) return;
  const auto& all = method.bound().series().side->labels;
  const auto labels = all.find(method.bound().model().indices[method.options().block_index].name);
  for (int unit = 0; unit < sums.units_size(); ++unit) {
    const std::string label = labels == all.end() ? absl::StrCat(unit + 1) : labels->second[unit];
    (*result.mutable_unit_log_likelihoods())[Sendable(label)] = sums.units(unit) - std::log(runs);
  }
}

}  // namespace motes
