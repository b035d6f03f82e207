// The earlier jobs that a spec goes on from, and the server's copy of where they stood.
#ifndef PROTO_ORIGINS_H_
#define PROTO_ORIGINS_H_

#include <string>
#include <vector>

#include "motes/v1/spec.pb.h"

namespace motes {

// The fields that hold their ids. Empty if it goes on from none.
std::vector<std::string*> EarlierJobs(v1::JobSpec& spec);

// Empty until the server has set it.
const std::string& OriginId(const v1::JobSpec& spec);
// Null for a kind of job that has none.
std::string* MutableOriginId(v1::JobSpec& spec);

}  // namespace motes

#endif  // PROTO_ORIGINS_H_
