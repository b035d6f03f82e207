// JSON held as one flat array of nodes, which a million records fill far faster than a tree of
// maps.
#ifndef CORE_DATA_FORMATS_JSON_TREE_H_
#define CORE_DATA_FORMATS_JSON_TREE_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace motes::data {

// A node is followed by its descendants, so its first child is `node + 1` and its next sibling is
// `End(node)`. Node 0 is the root.
class JsonTree {
 public:
  enum Kind : uint8_t { kNull, kNumber, kString, kArray, kObject };  // true and false are strings

  // Takes one document, or JSON Lines, which become an array. Python's NaN is null.
  static absl::StatusOr<JsonTree> Parse(std::string_view text);

  Kind kind(int64_t node) const { return nodes_[node].kind; }
  int64_t End(int64_t node) const { return nodes_[node].end; }
  std::vector<int64_t> Children(int64_t node) const;
  // Empty unless the node's parent is an object.
  std::string_view Key(int64_t node) const;
  std::string_view Text(int64_t node) const;
  // For JSON Lines, the line of each of the root's children; otherwise empty.
  const std::vector<int64_t>& lines() const { return lines_; }

 private:
  class Builder;

  struct Node {
    uint32_t offset;  // of the key, which the text follows
    uint32_t key_size;
    uint32_t text_size;
    uint32_t end;
    Kind kind;
  };

  std::vector<Node> nodes_;
  std::string text_;
  std::vector<int64_t> lines_;
};

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_JSON_TREE_H_
