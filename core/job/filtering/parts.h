// The log-likelihood of each group and of each unit.
#ifndef CORE_JOB_FILTERING_PARTS_H_
#define CORE_JOB_FILTERING_PARTS_H_

#include <span>
#include <string>
#include <vector>

#include "core/filter/method.h"
#include "core/job/saved/filter_state.pb.h"
#include "motes/v1/result.pb.h"

namespace motes {

// With more, a result has no log-likelihood for each.
inline constexpr int kMostReportedGroups = 1000;

// Adds the units' increments at the filter's last row to their totals.
void AddUnits(const Filter& filter, google::protobuf::RepeatedField<double>& totals);

// Adds the likelihoods of `parts` to those of `sums`. Both hold logarithms.
void AddLikelihoods(const saved::LikelihoodParts& parts, saved::LikelihoodParts& sums);

// Gives the result the log of the mean of each part, from its sum over this many runs. `groups` are
// the labels.
void ReportParts(const saved::LikelihoodParts& sums, int64_t runs,
                 const std::vector<std::string>& groups, const FilterMethod& method,
                 v1::Result& result);

}  // namespace motes

#endif  // CORE_JOB_FILTERING_PARTS_H_
