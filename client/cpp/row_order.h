// The order of a result's rows.
#ifndef CLIENT_CPP_ROW_ORDER_H_
#define CLIENT_CPP_ROW_ORDER_H_

#include "motes/v1/result.pb.h"

namespace motes::client {

// Puts each group's rows together, in the order of Names.groups. Within a group they keep theirs.
void SortRowsByGroup(v1::Result& result);

}  // namespace motes::client

#endif  // CLIENT_CPP_ROW_ORDER_H_
