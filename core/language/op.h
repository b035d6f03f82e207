// The primitive operations to which every model is reduced, and their meaning on plain doubles.
#ifndef CORE_LANGUAGE_OP_H_
#define CORE_LANGUAGE_OP_H_

#include <cstdint>

namespace motes {

enum class Op : uint8_t {
  // Leaves. `index` and `lag` are fields of the Node.
  kConstant,
  kParameter,  // Model::parameters[index]
  kEffect,     // Model::effects[index], of the group at hand
  kState,      // Model::states[index], `lag` steps before the time that the block is about
  kData,       // Model::columns[index], `lag` steps back or kAtStepEnd; NaN where it is missing
  kTime,       // `t`: the time reached in `transition`, the start of the step in `dynamics`
  kSignal,     // a Signal, by `index`, with its argument in `lag`
  kGuide,  // column `index` of what a filter has worked out for each moment of this run; see Guides
  kStepSize,  // the length of the step

  // Functions of one argument, as in <cmath>.
  kAbs,
  kFloor,
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kSin,
  kCos,
  kTanh,
  kLogGamma,

  // Functions of two arguments.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kModulo,  // a - b floor(a / b), exactly: the sign is the divisor's, as in R and Python
  kMin,     // NaN if either argument is
  kMax,     // likewise
  kLess,    // comparisons give 1 or 0, and 0 if either argument is NaN
  kLessEqual,
  kEqual,

  kSelect,  // b where a is not 0, otherwise c; the other one may be anything, even NaN

  // Node::function, which runs one particle at a time unless it has vector code.
  kCall,

  // A function of many arguments and many results; see Graph::Run. Only the last has a value.
  kList,     // the arguments in the list b, if there is one, and then a
  kRoutine,  // the graph's routine `index`, on the list a
  kResult,   // result `index` of the kRoutine a

  // Random draws; `index` tells apart draws with equal arguments. An invalid argument gives NaN.
  kUniform,   // on the open interval (0, 1)
  kNormal,    // standard
  kGamma,     // of shape a > 0 and scale 1
  kPoisson,   // of finite mean a >= 0
  kBinomial,  // of a trials, a whole number from 0 to 2^53, each of probability b
};

// The lag of a kData leaf that a step reads at its end, as an event does.
inline constexpr int kAtStepEnd = -1;

// What the clock tells a block, besides the time and the length of the step.
enum class Signal {
  kDay,           // the day of t less the argument, counted from 1970-01-01
  kDayAtStepEnd,  // the same for the time that the step reaches
  kStepEnd,       // that time
  // These are 1 or 0.
  kGapStart,     // the step is the first to leave the time of a row
  kRowReached,   // the step is the last before a row
  kEvent,        // the step ends at a time of Model::timed_events[argument]
  kWindowStart,  // the step starts a window of Model::counters[argument]
  kWindowEnd,    // the row ends one
};

// The scalar functions that the engine has kernels for.
enum class VectorCode : uint8_t {
  kNone,
  kNormalCdf,
  kNormalCcdf,
  kNormalLogCdf,
  kNormalLogCcdf,
  kErf,
  kAtan2,
  kWrapping,  // 0 where a normal of sd b, at a distance a of up to pi, has no other turn to count
};

class Expr;

// What a kCall computes, and what the algebra knows of it. Each formula takes the call itself.
struct ScalarFunction {
  // Must be pure, and must return (NaN, if need be) for any arguments.
  using Evaluate = double (*)(double, double, double);

  const char* name = "";  // as a message to the user has it
  Evaluate evaluate = nullptr;
  // The derivative by the argument at `place`. Null if it has none.
  Expr (*partial)(Expr call, int place) = nullptr;
  // Of a function that is never negative, its logarithm; of a probability p, also log(1 - p).
  Expr (*log)(Expr call) = nullptr;
  Expr (*log_complement)(Expr call) = nullptr;
  VectorCode vector_code = VectorCode::kNone;
};

constexpr bool IsLeaf(Op op) { return op <= Op::kStepSize; }
constexpr bool IsDraw(Op op) { return op >= Op::kUniform; }

// The value of an operation from kAbs to kSelect. Unused arguments are ignored.
double Apply(Op op, double a, double b = 0, double c = 0);

}  // namespace motes

#endif  // CORE_LANGUAGE_OP_H_
