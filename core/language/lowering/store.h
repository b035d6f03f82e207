// What the statements of a block have set so far. Both sides of an `if` are lowered, and whatever
// they set becomes a selection between the two.
#ifndef CORE_LANGUAGE_LOWERING_STORE_H_
#define CORE_LANGUAGE_LOWERING_STORE_H_

#include <compare>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/language/algebra/value.h"

namespace motes {

class Store {
 public:
  struct Key {
    int symbol = 0;  // Symbol::id
    Index index;
    int lag = 0;
    auto operator<=>(const Key&) const = default;
  };
  struct Cell {
    Expr value;
    Expr unset;           // the value where no statement sets it
    bool always = false;  // whether every way through the branches sets it
  };

  // Null if no statement has set it.
  const Cell* Find(const Key& key) const;
  const std::map<Key, Cell>& cells() const { return cells_; }

  void Set(const Key& key, const Cell& cell);
  void Branch(Expr condition, absl::FunctionRef<void()> then, absl::FunctionRef<void()> otherwise);

 private:
  // Returns what `side` sets, and leaves the store as it was.
  std::map<Key, Cell> Try(absl::FunctionRef<void()> side);

  std::map<Key, Cell> cells_;
  std::vector<std::pair<Key, std::optional<Cell>>> overwritten_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_STORE_H_
