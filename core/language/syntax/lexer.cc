#include "core/language/syntax/lexer.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "core/language/syntax/characters.h"

namespace motes {
namespace {

constexpr int kMaxNameLength = 100;

// Spellings from other languages and from word processors. The first that fits is taken.
struct ForeignSymbol {
  std::string_view text;
  std::string_view advice;
};
constexpr auto kForeignSymbols = std::to_array<ForeignSymbol>({
    {"&&", "write 'and'"},
    {"&", "write 'and'"},
    {"||", "write 'or'"},
    {"|", "write 'or', or density(normal(0, 1), x) for a density"},
    {"!", "write 'not'"},
    {"**", "write '^' for a power"},
    {"%*%", "write '*' for a matrix product"},
    {"%%", "write '%' for a remainder"},
    {"+=", "write 'a = a + b'"},
    {"-=", "write 'a = a - b'"},
    {"*=", "write 'a = a * b'"},
    {".*", "'*' multiplies two vectors element by element"},
    {"./", "'/' divides two vectors element by element"},
    {".", "a name holds letters, digits and '_'; --column matches one to any column of a file"},
    {"\"", "write names without quotes; --column matches one to any column of a file"},
    {"'", "write transpose(m) for a transpose, and names without quotes"},
    {"?", "write 'if c then a else b'"},
    {"−", "write a plain '-'"},
    {"–", "write a plain '-'"},
    {"×", "write '*'"},
    {"·", "write '*'"},
    {"∼", "write a plain '~'"},
    {"→", "write '->'"},
    {"≤", "write '<='"},
    {"≥", "write '>='"},
    {"²", "write '^2'"},
    {"∞", "write 'inf'"},
});

class Lexer {
 public:
  Lexer(std::string_view text, Diagnostics& diagnostics) : rest_(text), diagnostics_(diagnostics) {}

  std::vector<Token> Run() && {
    while (!rest_.empty()) Scan();
    Emit(Token::kEnd, 0);
    return std::move(tokens_);
  }

 private:
  void Scan() {
    const Character next = FirstCharacter(rest_);
    if (const int bytes = LineBreakLength(rest_)) {
      Emit(Token::kNewline, bytes);
      StartLine();
    } else if (next.code == ' ' || next.code == '\t' || next.code == 0xA0) {
      Skip(next.bytes);
    } else if (next.code == '#') {
      Skip(RestOfLine());
    } else if (rest_.starts_with("//") || rest_.starts_with("/*")) {
      SkipForeignComment();
    } else if (const size_t length = DateLength()) {
      Emit(Token::kDate, length);
    } else if (IsDigit(0) || (next.code == '.' && IsDigit(1))) {
      Emit(Token::kNumber, NumberLength());
    } else if (IsLetter(next.code)) {
      ScanName();
    } else {
      ScanSymbol(next);
    }
  }

  char At(size_t i) const { return i < rest_.size() ? rest_[i] : '\0'; }
  bool IsDigit(size_t i) const { return absl::ascii_isdigit(At(i)); }
  size_t RestOfLine() const { return std::min(rest_.find_first_of("\r\n"), rest_.size()); }

  size_t AfterDigits(size_t i) const {
    while (IsDigit(i)) ++i;
    return i;
  }

  // Of 2020-03-26, 2020-03-26T14:30 or 2020-03-26T14:30:15; otherwise 0.
  size_t DateLength() const {
    constexpr std::string_view kLongest = "0000-00-00T00:00:00";
    size_t fitting = 0;
    while (fitting < kLongest.size() &&
           (kLongest[fitting] == '0' ? IsDigit(fitting) : At(fitting) == kLongest[fitting]))
      ++fitting;
    for (const size_t length : {19, 16, 10}) {
      if (fitting >= length && !IsDigit(length) && At(length) != '.') return length;
    }
    return 0;
  }

  size_t NumberLength() const {
    size_t end = AfterDigits(0);
    if (At(end) == '.') end = AfterDigits(end + 1);
    if (At(end) != 'e' && At(end) != 'E') return end;
    const size_t exponent = end + (At(end + 1) == '+' || At(end + 1) == '-' ? 2 : 1);
    return IsDigit(exponent) ? AfterDigits(exponent) : end;
  }

  void ScanName() {
    size_t end = 0;
    while (end < rest_.size()) {
      const Character next = FirstCharacter(rest_.substr(end));
      if (!IsLetter(next.code) && !IsDigit(end)) break;
      end += next.bytes;
    }
    if (end > kMaxNameLength) return Reject(end, "this name is too long");
    Emit(Token::kName, end);
  }

  void ScanSymbol(Character next) {
    for (const std::string_view symbol : {"->", "<=", ">=", "==", "!="}) {
      if (rest_.starts_with(symbol)) return Emit(Token::kSymbol, symbol.size());
    }
    for (const auto& [text, advice] : kForeignSymbols) {
      if (!rest_.starts_with(text)) continue;
      return Reject(text.size(),
                    "unexpected " + Quoted(std::string(text)) + "; " + std::string(advice));
    }
    if (std::string_view("+-*/^%<>=~()[]{},:;").find(rest_[0]) != std::string_view::npos) {
      return Emit(Token::kSymbol, 1);
    }
    if (next.code == kNotUtf8) return Reject(next.bytes, "this is not UTF-8 text");
    const std::string shown = IsPrintable(next.code)
                                  ? Quoted(std::string(rest_.substr(0, next.bytes)))
                                  : absl::StrFormat("U+%04X", static_cast<uint32_t>(next.code));
    Reject(next.bytes, "unexpected character " + shown);
  }

  void SkipForeignComment() {
    diagnostics_.Report({line_, column_, 2}, "a comment starts with '#' and ends with its line");
    if (rest_.starts_with("//")) return Skip(RestOfLine());
    while (!rest_.empty() && !rest_.starts_with("*/")) {
      const int line_break = LineBreakLength(rest_);
      Skip(line_break > 0 ? line_break : FirstCharacter(rest_).bytes);
      if (line_break > 0) StartLine();
    }
    Skip(std::min<size_t>(2, rest_.size()));
  }

  // Reports only the first fault of a line: a string, say, has two quotes.
  void Reject(size_t bytes, std::string message) {
    Emit(Token::kInvalid, bytes);
    if (std::exchange(rejected_line_, line_) == line_) return;
    diagnostics_.Report(tokens_.back().span, std::move(message));
  }

  void Emit(Token::Kind kind, size_t bytes) {
    Token token = {kind, std::string(rest_.substr(0, bytes)), {line_, column_}, after_space_};
    Skip(bytes);
    if (kind != Token::kNewline) token.span.length = std::max(1, column_ - token.span.column);
    tokens_.push_back(std::move(token));
    after_space_ = false;
  }

  void Skip(size_t bytes) {
    for (size_t i = 0; i < bytes; i += FirstCharacter(rest_.substr(i)).bytes) ++column_;
    rest_.remove_prefix(bytes);
    after_space_ = true;
  }

  void StartLine() {
    ++line_;
    column_ = 1;
  }

  std::string_view rest_;
  Diagnostics& diagnostics_;
  std::vector<Token> tokens_;
  int line_ = 1;
  int column_ = 1;
  int rejected_line_ = 0;
  bool after_space_ = false;
};

// For each token, 1 if it opens a matched pair of brackets and -1 if it closes one.
std::vector<int> DepthChanges(const std::vector<Token>& tokens) {
  std::vector<int> changes(tokens.size());
  std::vector<size_t> open;
  for (size_t i = 0; i < tokens.size(); ++i) {
    const std::string& text = tokens[i].text;
    if (text == "(" || text == "[") open.push_back(i);
    if (text == "{" || text == "}" || text == "~") open.clear();
    if ((text == ")" || text == "]") && !open.empty()) {
      changes[open.back()] = 1;
      changes[i] = -1;
      open.pop_back();
    }
  }
  return changes;
}

}  // namespace

std::vector<Token> Tokenize(std::string_view text, Diagnostics& diagnostics) {
  std::vector<Token> all = Lexer(WithoutByteOrderMark(text), diagnostics).Run();
  const std::vector<int> changes = DepthChanges(all);
  std::vector<Token> tokens;
  int depth = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    depth += changes[i];
    if (depth == 0 || all[i].kind != Token::kNewline) tokens.push_back(std::move(all[i]));
  }
  return tokens;
}

}  // namespace motes
