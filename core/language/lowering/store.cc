#include "core/language/lowering/store.h"

namespace motes {

const Store::Cell* Store::Find(const Key& key) const {
  const auto found = cells_.find(key);
  return found == cells_.end() ? nullptr : &found->second;
}

void Store::Set(const Key& key, const Cell& cell) {
  const Cell* old = Find(key);
  overwritten_.emplace_back(key, old == nullptr ? std::nullopt : std::optional(*old));
  cells_[key] = cell;
}

std::map<Store::Key, Store::Cell> Store::Try(absl::FunctionRef<void()> side) {
  const size_t mark = overwritten_.size();
  side();
  std::map<Key, Cell> changes;
  for (; overwritten_.size() > mark; overwritten_.pop_back()) {
    const auto& [key, old] = overwritten_.back();
    changes.try_emplace(key, cells_[key]);
    if (old) {
      cells_[key] = *old;
    } else {
      cells_.erase(key);
    }
  }
  return changes;
}

void Store::Branch(Expr condition, absl::FunctionRef<void()> then,
                   absl::FunctionRef<void()> otherwise) {
  std::map<Key, Cell> first = Try(then);
  std::map<Key, Cell> second = Try(otherwise);
  const auto before = [&](const Key& key, const Cell& cell) {
    const Cell* old = Find(key);
    return old != nullptr ? *old : Cell{cell.unset, cell.unset};
  };
  for (const auto& [key, cell] : first) second.try_emplace(key, before(key, cell));
  for (const auto& [key, b] : second) {
    const Cell& a = first.try_emplace(key, before(key, b)).first->second;
    Set(key, {Select(condition, a.value, b.value), a.unset, a.always && b.always});
  }
}

}  // namespace motes
