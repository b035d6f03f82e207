// A Block under construction.
#ifndef CORE_LANGUAGE_LOWERING_CODE_H_
#define CORE_LANGUAGE_LOWERING_CODE_H_

#include <map>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "core/language/distributions/distribution.h"
#include "core/language/lowering/unit.h"

namespace motes {

class Code {
 public:
  // While it lives, actions apply only where `guard` is 1, and are about `column` if one is given.
  class Guarded {
   public:
    Guarded(Code& code, Expr guard, int column = -1)
        : code_(code),
          guard_(std::exchange(code.guard_, guard)),
          column_(std::exchange(code.column_, column < 0 ? code.column_ : column)) {}
    Guarded(const Guarded&) = delete;
    Guarded& operator=(const Guarded&) = delete;
    ~Guarded() {
      code_.guard_ = guard_;
      code_.column_ = column_;
    }

   private:
    Code& code_;
    Expr guard_;
    int column_;
  };

  explicit Code(Unit& unit) : unit_(unit) {}

  // 1 for the particles that execute the statement at hand.
  Expr guard() const { return guard_; }
  const std::vector<DraftAction>& actions() const { return actions_; }

  void Require(const Requirement& requirement, Span span);
  void Require(const Requirements& requirements, Span span);
  // That `value` is not NaN. `what` is as in "the condition".
  void RequireNumber(Expr value, const std::string& what, Span span);
  void Weigh(Expr log_density, const std::string& cause, Span span);
  // Adds an action under the present guard as well as its own.
  void Add(DraftAction action);

  // Refuses data for which `passes` is 0, if the data alone decides whether the guard holds.
  void CheckData(Expr passes, Expr cell, const std::string& cause, Span span);
  void Assign(int index, Expr value, int lag = 0);

  // Draws from `law`, or after LeaveDrawsOpen adds a Choice and returns its values.
  std::vector<Expr> Draw(const Distribution& law, Span span);
  void LeaveDrawsOpen() { open_draws_ = true; }
  // The line of the first whole number drawn; 0 if there is none.
  int whole_draw_line() const { return whole_draw_line_; }

  // Notes that `law` scores these columns, under the present guard.
  void AddScore(const Distribution& law, std::vector<int> columns, Span span);

  // Adds the checks for missing data, and hands over the block.
  Block Finish();
  // The same, but adds it to `block`. If there are assignments, they replace those of `block`.
  void Extend(Block& block);

 private:
  int SiteOf(int line, const std::string& cause, int column);

  Unit& unit_;
  Expr guard_ = 1;
  bool open_draws_ = false;
  int whole_draw_line_ = 0;
  int column_ = -1;
  std::vector<DraftAction> actions_;
  std::set<std::tuple<NodeId, NodeId, double, double>> required_;
  std::map<std::tuple<int, std::string, int>, int> sites_;
  Block block_;
};

// Whether `x` is 0 or 1 by its form.
bool IsCondition(Expr x);

// 1 where all that the code requires holds.
Expr AllActionsHold(const Code& code);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_CODE_H_
