// Numbers as text, exact for programs or rounded for people.
#ifndef CLIENT_CLI_NUMBERS_H_
#define CLIENT_CLI_NUMBERS_H_

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace motes::cli {

// To four significant digits, or to the unit if that keeps more.
std::string Rounded(double value);

// To the place of the second significant digit of `uncertainty`.
std::string RoundedTo(double value, double uncertainty);

// With `decimals` digits after the point, unless the number is huge.
std::string Fixed(double value, int decimals);

// "12,500".
std::string Count(int64_t count);

// "1 row", "12,500 rows".
std::string Count(int64_t count, absl::string_view noun);

// "8 s", "2 min 05 s", "3 h 20 min".
std::string Duration(double seconds);

}  // namespace motes::cli

#endif  // CLIENT_CLI_NUMBERS_H_
