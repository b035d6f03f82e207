// Calls of the functions that a model defines. Each is written out where it is called.

#ifndef CORE_LANGUAGE_LOWERING_USER_FUNCTIONS_H_
#define CORE_LANGUAGE_LOWERING_USER_FUNCTIONS_H_

#include <vector>

#include "core/language/lowering/scope.h"

namespace motes {

// The body of a function or a distribution, for one call. It sees its arguments and the top-level
// values, and none of the caller's locals or states. The caller must outlive it.
class FunctionScope : public Scope {
 public:
  // Fails if the function is already being called.
  FunctionScope(Scope& caller, const FunctionSyntax& function, const std::vector<Value>& arguments,
                bool may_draw = false);
  ~FunctionScope() override { unit().calls.pop_back(); }

  // Lowers the statements, and keeps their locals.
  void Run(const std::vector<Statement>& body);
  // Hands the caller whatever the body requires.
  void Return();

  bool enforces() const override { return caller_.enforces(); }
  Value Define(const Definition& definition, const std::optional<Shape>& shape) override;

 private:
  Expr ReadState(const Element& element) override;
  Expr ReadObserved(const Element& element) override { return ReadState(element); }

  Scope& caller_;
  bool may_draw_;
};

// In the order of the function's parameters. They may be given by name.
std::vector<Value> EvaluateArgumentsOf(Scope& scope, const FunctionSyntax& function,
                                       const Expression& call);

Value CallFunction(Scope& scope, const FunctionSyntax& function, const Expression& call);

// Reports names that are defined twice.
void CheckFunctions(Unit& unit);

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_USER_FUNCTIONS_H_
