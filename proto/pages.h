// How a message too large to send is cut into pages, and how a client puts it together again.
#ifndef PROTO_PAGES_H_
#define PROTO_PAGES_H_

#include <cstddef>
#include <string>
#include <vector>

#include "google/protobuf/message.h"

namespace motes {

// No message of the API is larger.
inline constexpr size_t kMaxMessageBytes = size_t{1} << 20;

// Adds the next page to the pages so far: lists grow at their ends, maps and messages are merged
// entry by entry by the same rule, and other fields are set. This differs from protobuf's MergeFrom
// only in that MergeFrom replaces a map's entry. Both messages must be of one type.
void MergePage(const google::protobuf::Message& page, google::protobuf::Message& whole);

// One or more serialised messages which, merged in order, give `whole`. Each takes about
// `page_bytes` at most, unless it is a single string or list element that is larger.
std::vector<std::string> SplitIntoPages(const google::protobuf::Message& whole, size_t page_bytes);

}  // namespace motes

#endif  // PROTO_PAGES_H_
