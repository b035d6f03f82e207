#include "core/language/syntax/slice.h"

#include <algorithm>
#include <utility>

namespace motes {
namespace {

// From the last to the first, so that one pass finds all but what a loop carries round.
std::vector<Statement> Keep(const std::vector<Statement>& body, std::set<std::string>& names,
                            absl::FunctionRef<bool(const Statement&)> wanted) {
  std::vector<Statement> kept;
  for (auto statement = body.rbegin(); statement != body.rend(); ++statement) {
    const bool sets = statement->kind == Statement::kLet || statement->kind == Statement::kSet;
    Statement part = {.kind = statement->kind,
                      .span = statement->span,
                      .body = Keep(statement->body, names, wanted),
                      .otherwise = Keep(statement->otherwise, names, wanted)};
    if (part.body.empty() && part.otherwise.empty() && !wanted(*statement) &&
        !(sets && names.contains(statement->definition.target.name.text)))
      continue;
    CollectNames(part.definition = statement->definition, names);
    CollectNames(part.expression = statement->expression, names);
    kept.push_back(std::move(part));
  }
  std::ranges::reverse(kept);
  return kept;
}

}  // namespace

void CollectNames(const Expression& expression, std::set<std::string>& names) {
  if (expression.kind == Expression::kName) names.insert(expression.text);
  for (const Expression& operand : expression.operands) CollectNames(operand, names);
}

void CollectNames(const Definition& definition, std::set<std::string>& names) {
  for (const Expression& subscript : definition.target.subscripts) CollectNames(subscript, names);
  if (definition.value) CollectNames(*definition.value, names);
  if (definition.law) CollectNames(definition.law->call, names);
}

std::vector<Statement> Slice(const std::vector<Statement>& body, std::set<std::string> names,
                             absl::FunctionRef<bool(const Statement&)> wanted) {
  // A longer chain of values carried round a loop ends in an unknown name, and not in a long wait.
  constexpr int kMostPasses = 16;
  for (int pass = 1;; ++pass) {
    const size_t before = names.size();
    std::vector<Statement> kept = Keep(body, names, wanted);
    if (names.size() == before || pass == kMostPasses) return kept;
  }
}

}  // namespace motes
