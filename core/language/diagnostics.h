// Collects the errors of one compilation.
//
// An error unwinds to the statement that holds it, and the compiler goes on with the next one. The
// exceptions that do this never leave CompileModel.
#ifndef CORE_LANGUAGE_DIAGNOSTICS_H_
#define CORE_LANGUAGE_DIAGNOSTICS_H_

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/language/compile.h"

namespace motes {

// A stretch of one line of the text.
struct Span {
  int line = 1;
  int column = 1;
  int length = 1;
};

// Thrown to give up on a statement whose error has been recorded.
struct AbandonStatement {};
// Thrown to give up on the model, when it is too large or has too many errors.
struct AbandonModel {};

class Diagnostics {
 public:
  // Keeps no errors.
  static Diagnostics Silent();
  // Sets whether errors are dropped, and returns what it was.
  bool SetSilent(bool silent) { return std::exchange(silent_, silent); }

  // Only the first error at each place is kept, so one in a loop is reported once.
  void Report(Span span, std::string message);
  [[noreturn]] void Fail(Span span, std::string message);

  // Notes that an abandoned statement may have defined `name`, to prevent cascading errors.
  void Poison(const std::string& name) { poisoned_.insert(name); }
  // Like Fail, but silent if the fault may be a mere consequence of such a statement.
  [[noreturn]] void FailAbout(const std::string& name, Span span, std::string message);
  // Whether FailAbout would record an error; for messages that take work to write.
  bool Wants(const std::string& name, Span span) const;

  bool empty() const { return errors_.empty(); }
  // In the order of the text.
  std::vector<Diagnostic> Sorted() const;

 private:
  bool IsNew(Span span) const;

  bool silent_ = false;
  std::vector<Diagnostic> errors_;
  std::set<std::string> poisoned_;
};

// "; did you mean 'sigma'?" if one of `candidates` is close to `name`, otherwise "".
std::string DidYouMean(const std::string& name, const std::vector<std::string>& candidates);

inline std::string Quoted(const std::string& text) { return "'" + text + "'"; }

}  // namespace motes

#endif  // CORE_LANGUAGE_DIAGNOSTICS_H_
