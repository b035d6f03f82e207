// UTF-8 as a model's text uses it.
#ifndef CORE_LANGUAGE_SYNTAX_CHARACTERS_H_
#define CORE_LANGUAGE_SYNTAX_CHARACTERS_H_

#include <string_view>

namespace motes {

inline constexpr char32_t kNotUtf8 = 0xFFFD;

struct Character {
  char32_t code = 0;
  int bytes = 1;
};

// The first character of `text`, which is not empty. A malformed byte is one kNotUtf8.
Character FirstCharacter(std::string_view text);

// Whether the character may start a name: Latin, Greek and other letters, and '_'.
bool IsLetter(char32_t code);

// Whether the character is safe to show in a terminal.
bool IsPrintable(char32_t code);

std::string_view WithoutByteOrderMark(std::string_view text);

// The length of the line break (LF, CRLF or CR) with which `text` starts, or 0.
int LineBreakLength(std::string_view text);

}  // namespace motes

#endif  // CORE_LANGUAGE_SYNTAX_CHARACTERS_H_
