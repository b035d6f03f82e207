#include "core/language/diagnostics.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/edit_distance.h"

namespace motes {
namespace {

constexpr size_t kMaxErrors = 50;

}  // namespace

Diagnostics Diagnostics::Silent() {
  Diagnostics diagnostics;
  diagnostics.silent_ = true;
  return diagnostics;
}

bool Diagnostics::IsNew(Span span) const {
  const auto here = [&](const Diagnostic& error) {
    return error.line == span.line && error.column == span.column;
  };
  return !silent_ && std::ranges::none_of(errors_, here);
}

bool Diagnostics::Wants(const std::string& name, Span span) const {
  return IsNew(span) && (empty() || !poisoned_.contains(name));
}

void Diagnostics::Report(Span span, std::string message) {
  if (!IsNew(span)) return;
  const bool full = errors_.size() >= kMaxErrors;
  if (full) message = "too many errors; the rest are not shown";
  errors_.push_back({span.line, span.column, span.length, std::move(message)});
  if (full) throw AbandonModel();
}

void Diagnostics::Fail(Span span, std::string message) {
  Report(span, std::move(message));
  throw AbandonStatement();
}

void Diagnostics::FailAbout(const std::string& name, Span span, std::string message) {
  if (!Wants(name, span)) throw AbandonStatement();
  Fail(span, std::move(message));
}

std::vector<Diagnostic> Diagnostics::Sorted() const {
  std::vector<Diagnostic> sorted = errors_;
  const auto place = [](const Diagnostic& error) { return std::pair(error.line, error.column); };
  std::ranges::sort(sorted, {}, place);
  return sorted;
}

std::string DidYouMean(const std::string& name, const std::vector<std::string>& candidates) {
  constexpr size_t kMaxCandidates = 1000;
  const std::string lower = absl::AsciiStrToLower(name);
  const int length = name.size();
  int best = std::min(length, length / 4 + 2);
  std::string suggestion;
  for (size_t i = 0; i < std::min(candidates.size(), kMaxCandidates); ++i) {
    const std::string& candidate = candidates[i];
    if (candidate == name || std::abs(static_cast<int>(candidate.size()) - length) >= best)
      continue;
    const int distance = EditDistance(lower, absl::AsciiStrToLower(candidate));
    if (distance >= best) continue;
    best = distance;
    suggestion = "; did you mean " + Quoted(candidate) + "?";
  }
  return suggestion;
}

}  // namespace motes
