// Pools finished searches into the distinct places that may hold the posterior's mass.
#ifndef CORE_INFER_MODES_H_
#define CORE_INFER_MODES_H_

#include <span>
#include <vector>

#include "core/infer/proposal/mixture.h"
#include "core/infer/search.h"

namespace motes {

// The searches whose mass is not negligible, the greatest first. Empty if none found anything.
std::vector<Search> Contenders(std::span<const Search> searches);

// One component for each place, in the order given and with equal weights. Searches that ended in
// the same place are averaged.
Mixture MergeModes(std::span<const Search> contenders);

}  // namespace motes

#endif  // CORE_INFER_MODES_H_
