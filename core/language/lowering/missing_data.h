// Finds when a block needs each cell of the data that it reads. A cell is not needed where a
// condition on the data alone keeps it from every result, as when the only observation that it
// explains is itself missing.
#ifndef CORE_LANGUAGE_LOWERING_MISSING_DATA_H_
#define CORE_LANGUAGE_LOWERING_MISSING_DATA_H_

#include <vector>

#include "core/language/algebra/expr.h"
#include "core/language/model.h"

namespace motes {

struct NeededData {
  NodeId cell = kNoNode;  // a kData leaf
  Expr needed;            // depends on the data alone; 0 where the cell may be missing
};

std::vector<NeededData> FindNeededData(Workspace& workspace, const Block& block);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_MISSING_DATA_H_
