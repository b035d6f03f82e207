// What happens at the end of a step, on the new states: events, and the assignments in `dynamics`.

#ifndef CORE_LANGUAGE_LOWERING_UPDATES_H_
#define CORE_LANGUAGE_LOWERING_UPDATES_H_

#include <map>
#include <vector>

#include "core/language/lowering/integrators.h"
#include "core/language/lowering/scope.h"

namespace motes {

// Its statements read the new states as kState leaves of lag 0, and the time that they have
// reached as `t`.
class UpdateScope : public Scope {
 public:
  using Scope::Scope;

  void Set(const Definition& definition) override;

  // Makes the statements that have been lowered take effect on `next` where `when` is 1. With
  // `sees_row`, all inputs are those that hold from the end of the step; otherwise only the
  // interpolated ones move on.
  void Apply(Expr when, bool sees_row, NextStates& next, Code& step);

 protected:
  // Marks a value as one that the step has computed, which Apply must leave as it is.
  void Pin(const Value& value) {
    pinned_.insert(pinned_.end(), value.elements.begin(), value.elements.end());
  }

 private:
  Expr ReadState(const Element& element) override;
  Expr ReadObserved(const Element& element) override;

  std::vector<Expr> pinned_;
  std::map<int, std::pair<Store::Key, Span>> set_;  // by state
};

// Adds the model's events to its step. `finishes` is 1 in the step's last run.
void LowerEvents(Unit& unit, Expr finishes);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_UPDATES_H_
