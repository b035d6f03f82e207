// `param` and `effect`.
#ifndef CORE_LANGUAGE_LOWERING_PRIORS_H_
#define CORE_LANGUAGE_LOWERING_PRIORS_H_

#include "core/language/algebra/substitute.h"
#include "core/language/lowering/code.h"

namespace motes {

void DeclareParameter(Unit& unit, const Definition& definition);

// Builds Model::draw_effects, one declaration at a time.
class Effects {
 public:
  explicit Effects(Unit& unit) : unit_(unit), code_(unit), drawn_(unit.workspace) {}

  void Declare(const Definition& definition);
  Block Finish() { return code_.Finish(); }

 private:
  Unit& unit_;
  Code code_;
  Substitution drawn_;  // puts each effect's draw in the place of its leaf
};

// Fails if one of the code's requirements is broken whatever the parameters are.
void RejectBroken(Unit& unit, const Code& code);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_PRIORS_H_
