// Characters, names and numbers as text, alike in the server and the command.

#ifndef PROTO_TEXT_H_
#define PROTO_TEXT_H_

#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace motes {

// Removes the first character from `text`, which must not be empty. If that is not UTF-8, removes
// one byte and returns nothing.
std::optional<char32_t> TakeCharacter(absl::string_view& text);

// Whether a terminal would act on the character, or reorder the text around it.
bool IsControl(char32_t character);

// Alphabetical order, but with "x[2]" before "x[10]".
bool NaturalLess(absl::string_view a, absl::string_view b);

// The shortest text that reads back as the same finite number. Whole numbers have no exponent.
std::string Exact(double value);

}  // namespace motes

#endif  // PROTO_TEXT_H_
