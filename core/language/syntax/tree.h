// A model as written. The parser bounds its depth, so it is safe to walk by recursion.
#ifndef CORE_LANGUAGE_SYNTAX_TREE_H_
#define CORE_LANGUAGE_SYNTAX_TREE_H_

#include <optional>
#include <string>
#include <vector>

#include "core/language/diagnostics.h"

namespace motes {

struct Name {
  std::string text;
  Span span;
};

struct Expression {
  enum Kind {
    kNumber,
    kDate,  // `number` is its instant
    kName,
    kUnary,        // `text` is "-" or "not"
    kChain,        // a + b - c, from the left; each operand but the first has its operator as label
    kConditional,  // if [0] then [1] else [2]
    kCall,         // `text`(operands), of which the named ones have labels
    kIndex,        // [0][[1], [2], ...]
    kVector,       // [operands]
    kRange,        // [0]:[1]
    kModified,     // the distribution [0], `text` ("within", "rounded" or "censored") and any two
                   // bounds
    kComprehension,  // [0], then clauses: "for label in operand", or with no label "if operand"
  };
  Kind kind = kNumber;
  Span span;
  std::string text;
  double number = 0;
  std::vector<Expression> operands;
  Name label;
};

// What follows `~`.
struct Law {
  Expression call;  // a kCall or a kModified
  std::string text;
};

// A name, perhaps with subscripts or, where it is declared, sizes.
struct Target {
  Name name;
  std::vector<Expression> subscripts;
};

// `target = value` or `target ~ law`.
struct Definition {
  Target target;
  std::optional<Expression> value;
  std::optional<Law> law;
};

// [counter:] sources -> products at rate
struct Flow {
  struct Term {
    double count = 1;
    Target compartment;
  };
  std::optional<Target> counter;
  std::vector<Term> sources;
  std::vector<Term> products;
};

struct Statement {
  enum Kind {
    kLet,           // let definition
    kSet,           // definition
    kDifferential,  // d(definition.target) = definition.value
    kFlow,          // flow at expression
    kFor,           // for definition.target in expression { body }
    kIf,            // if expression { body } else { otherwise }
  };
  Kind kind = kSet;
  Span span;
  Definition definition;
  Expression expression;
  Flow flow;
  std::vector<Statement> body;
  std::vector<Statement> otherwise;
};

struct Declaration {
  Name keyword;  // param, const, let, input, time, group, index, table, counter, effect or output
  Definition definition;
  std::vector<Expression> options;  // with labels
  // Of `time`: the columns after the first, and the unit if there is one.
  std::vector<Name> parts;
  Name unit;
};

// A function, or a distribution, whose `result` is its log density at `variable`.
struct FunctionSyntax {
  Name name;
  std::vector<Name> parameters;
  std::vector<Statement> body;
  Expression result;
  std::optional<Name> variable;
  std::optional<Definition> draw;
};

struct BlockSyntax {
  Name keyword;  // initial, transition, dynamics, event, observation, proposal or lookahead
  std::vector<Expression> options;  // with labels
  std::vector<Statement> body;
};

struct SyntaxTree {
  std::vector<Declaration> declarations;
  std::vector<BlockSyntax> blocks;
  std::vector<FunctionSyntax> functions;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_TREE_H_
