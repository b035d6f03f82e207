#include "core/language/op.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace motes {
namespace {

double Modulo(double a, double b) {
  const double remainder = std::fmod(a, b);
  return remainder != 0 && (remainder < 0) != (b < 0) ? remainder + b : remainder;
}

// std::lgamma writes the sign to a global variable, which threads would race on.
double LogGamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

}  // namespace

double Apply(Op op, double a, double b, double c) {
  // clang-format off
  switch (op) {
    case Op::kAbs: return std::abs(a);
    case Op::kFloor: return std::floor(a);
    case Op::kSqrt: return std::sqrt(a);
    case Op::kExp: return std::exp(a);
    case Op::kExpm1: return std::expm1(a);
    case Op::kLog: return std::log(a);
    case Op::kLog1p: return std::log1p(a);
    case Op::kSin: return std::sin(a);
    case Op::kCos: return std::cos(a);
    case Op::kTanh: return std::tanh(a);
    case Op::kLogGamma: return LogGamma(a);
    case Op::kAdd: return a + b;
    case Op::kSubtract: return a - b;
    case Op::kMultiply: return a * b;
    case Op::kDivide: return a / b;
    case Op::kPower: return std::pow(a, b);
    case Op::kModulo: return Modulo(a, b);
    case Op::kMin: return std::isunordered(a, b) ? a + b : std::min(a, b);
    case Op::kMax: return std::isunordered(a, b) ? a + b : std::max(a, b);
    case Op::kLess: return a < b ? 1 : 0;
    case Op::kLessEqual: return a <= b ? 1 : 0;
    case Op::kEqual: return a == b ? 1 : 0;
    case Op::kSelect: return a != 0 ? b : c;
    default: std::abort();
  }
  // clang-format on
}

}  // namespace motes
