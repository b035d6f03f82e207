// Puts the labels of indices beside the names of the elements over them.

#ifndef CORE_JOB_LEGEND_H_
#define CORE_JOB_LEGEND_H_

#include "core/data/side_data.h"
#include "core/language/model.h"
#include "motes/v1/result.pb.h"

namespace motes {

// Result.labels and Names.labelled. A vector is over the indices that it is declared with; one that
// is not declared with sizes is over those of its sizes.
v1::Result LegendOf(const Model& model, const SideData& side);

}  // namespace motes

#endif  // CORE_JOB_LEGEND_H_
