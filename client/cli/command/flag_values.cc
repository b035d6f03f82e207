#include "client/cli/command/flag_values.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

absl::Status Expected(absl::string_view what, absl::string_view text) {
  return absl::InvalidArgumentError(absl::StrCat("expected ", what, ", not '", text, "'"));
}

absl::Status GivenTwice(const std::string& name) {
  return absl::InvalidArgumentError(absl::StrCat("'", name, "' is given twice"));
}

absl::Status For(const std::string& name, const absl::Status& error) {
  return absl::InvalidArgumentError(absl::StrCat("for '", name, "', ", error.message()));
}

// Splits at the commas that are outside square brackets.
std::vector<std::string> Items(const std::string& text) {
  std::vector<std::string> items(1);
  int depth = 0;
  for (const char c : text) {
    depth += (c == '[') - (c == ']');
    if (c == ',' && depth <= 0) {
      items.emplace_back();
    } else {
      items.back() += c;
    }
  }
  return items;
}

std::string WithoutSpaces(absl::string_view name) { return absl::StrReplaceAll(name, {{" ", ""}}); }

// The two sides of the first "=". Either is empty if it is missing.
std::pair<std::string, std::string> Sides(const std::string& item) {
  const std::pair<std::string, std::string> sides = absl::StrSplit(item, absl::MaxSplits('=', 1));
  return {WithoutSpaces(sides.first), std::string(absl::StripAsciiWhitespace(sides.second))};
}

absl::StatusOr<double> ParseNumber(const std::string& text) {
  double number = 0;
  if (!absl::SimpleAtod(text, &number)) return Expected("a number", text);
  if (!std::isfinite(number)) return Expected("a finite number", text);
  return number;
}

absl::Status AddValue(const std::string& item, absl::StatusOr<double> (*parse)(const std::string&),
                      google::protobuf::Map<std::string, double>& values) {
  const auto [name, value] = Sides(item);
  if (name.empty() || value.empty()) return Expected("NAME=VALUE, such as a=1,b=0.5", item);
  const absl::StatusOr<double> number = parse(value);
  if (!number.ok()) return For(name, number.status());
  return values.insert({name, *number}).second ? absl::OkStatus() : GivenTwice(name);
}

absl::Status SetDefaultProposalSd(const std::string& item, v1::FitSettings& fit) {
  if (fit.has_default_proposal_sd()) return Expected("NAME=VALUE after the first number", item);
  const absl::StatusOr<double> sd = ParsePositive(item);
  if (sd.ok()) fit.set_default_proposal_sd(*sd);
  return sd.status();
}

absl::StatusOr<v1::GridAxis> ParseAxis(const std::string& item) {
  const auto [name, range] = Sides(item);
  const std::vector<std::string> parts = absl::StrSplit(range, ':');
  if (name.empty() || parts.size() != 3) {
    return Expected("NAME=FROM:TO:POINTS, such as a=0.5:1.5:21", item);
  }
  const absl::StatusOr<double> from = ParseNumber(parts[0]);
  const absl::StatusOr<double> to = ParseNumber(parts[1]);
  const absl::StatusOr<int> points = ParseCount(parts[2], 1);
  if (!from.ok() || !to.ok()) return For(name, from.ok() ? to.status() : from.status());
  if (!points.ok()) return For(name, Expected("the number of points after FROM:TO", parts[2]));
  v1::GridAxis axis;
  axis.set_parameter(name);
  axis.set_from(*from);
  axis.set_to(*to);
  axis.set_points(*points);
  return axis;
}

}  // namespace

absl::StatusOr<int> ParseCount(const std::string& text, int least) {
  constexpr int kMost = std::numeric_limits<int>::max();
  const absl::StatusOr<double> number = ParseNumber(text);
  if (!number.ok() || *number != std::trunc(*number) || *number < least) {
    return Expected(absl::StrCat("a whole number of at least ", least), text);
  }
  if (*number > kMost) return Expected(absl::StrCat("at most ", kMost), text);
  return static_cast<int>(*number);
}

absl::StatusOr<uint64_t> ParseSeed(const std::string& text) {
  uint64_t seed = 0;
  if (!absl::SimpleAtoi(text, &seed)) return Expected("a whole number from 0 to 2^64 - 1", text);
  return seed;
}

absl::StatusOr<double> ParsePositive(const std::string& text) {
  absl::StatusOr<double> number = ParseNumber(text);
  if (!number.ok() || *number <= 0) return Expected("a number above 0", text);
  return number;
}

absl::StatusOr<double> ParseFraction(const std::string& text) {
  absl::StatusOr<double> number = ParseNumber(text);
  if (!number.ok() || *number < 0 || *number > 1) return Expected("a fraction from 0 to 1", text);
  return number;
}

absl::StatusOr<std::string> ParseChoice(const std::string& text,
                                        const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, text) != choices.end()) return text;
  const std::string others = absl::StrJoin(choices.begin(), choices.end() - 1, "', '");
  return Expected(absl::StrCat("'", others, others.empty() ? "" : "' or '", choices.back(), "'"),
                  text);
}

absl::StatusOr<std::string> ParseAddress(const std::string& text) {
  if (absl::StartsWith(text, "unix:")) return text;
  const size_t colon = text.rfind(':');
  const auto is_plain = [](char c) { return absl::ascii_isgraph(c) && c != '/'; };
  int port = 0;
  if (colon == std::string::npos || colon == 0 || !std::ranges::all_of(text, is_plain) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &port) || port < 1 || port > 65535) {
    return Expected("HOST:PORT, such as 127.0.0.1:50051", text);
  }
  return text;
}

absl::Status AddNames(const std::string& text,
                      google::protobuf::RepeatedPtrField<std::string>& names) {
  for (const std::string& item : Items(text)) {
    std::string name = WithoutSpaces(item);
    if (name.empty()) return Expected("names with commas between them", text);
    if (std::find(names.begin(), names.end(), name) != names.end()) return GivenTwice(name);
    names.Add(std::move(name));
  }
  return absl::OkStatus();
}

absl::Status AddLevels(const std::string& text, google::protobuf::RepeatedField<double>& levels) {
  if (text == "hub")
    return AddLevels(
        "0.01,0.025,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45,0.5,0.55,0.6,0.65,0.7,0.75,0.8,0.85,0."
        "9,0.95,0.975,0.99",
        levels);
  for (const absl::string_view item : absl::StrSplit(text, ',')) {
    const absl::StatusOr<double> level = ParseFraction(std::string(item));
    if (!level.ok() || *level == 0 || *level == 1)
      return absl::InvalidArgumentError(absl::StrCat(
          "expected levels between 0 and 1, such as 0.01,0.99, or hub; not '", item, "'"));
    levels.Add(*level);
  }
  return absl::OkStatus();
}

absl::Status AddValues(const std::string& text,
                       google::protobuf::Map<std::string, double>& values) {
  absl::Status status;
  for (const std::string& item : Items(text)) status.Update(AddValue(item, ParseNumber, values));
  return status;
}

absl::Status AddProposalSds(const std::string& text, v1::FitSettings& fit) {
  absl::Status status;
  for (const std::string& item : Items(text)) {
    status.Update(absl::StrContains(item, '=')
                      ? AddValue(item, ParsePositive, *fit.mutable_proposal_sd())
                      : SetDefaultProposalSd(item, fit));
  }
  return status;
}

absl::Status AddColumns(const std::string& text,
                        google::protobuf::Map<std::string, std::string>& columns) {
  std::vector<std::string> pairs;
  for (const std::string& item : Items(text)) {
    if (pairs.empty() || absl::StrContains(item, '=')) {
      pairs.push_back(item);
    } else {
      absl::StrAppend(&pairs.back(), ",", item);
    }
  }
  for (const std::string& pair : pairs) {
    const auto [name, column] = Sides(pair);
    if (name.empty() || column.empty()) {
      return Expected("the model's name = the file's name, such as cases=Incidence", pair);
    }
    if (!columns.insert({name, column}).second) return GivenTwice(name);
  }
  return absl::OkStatus();
}

absl::Status AddCodes(const std::string& text,
                      google::protobuf::RepeatedPtrField<std::string>& codes) {
  for (const absl::string_view item : absl::StrSplit(text, ',')) {
    const absl::string_view code = absl::StripAsciiWhitespace(item);
    if (code.empty()) return Expected("codes such as -99.99,X", text);
    codes.Add(std::string(code));
  }
  return absl::OkStatus();
}

absl::Status AddAxes(const std::string& text,
                     google::protobuf::RepeatedPtrField<v1::GridAxis>& axes) {
  for (const std::string& item : Items(text)) {
    absl::StatusOr<v1::GridAxis> axis = ParseAxis(item);
    if (!axis.ok()) return axis.status();
    for (const v1::GridAxis& other : axes) {
      if (other.parameter() == axis->parameter()) return GivenTwice(other.parameter());
    }
    axes.Add(*std::move(axis));
  }
  return absl::OkStatus();
}

absl::Status AddNamedPath(const std::string& text, std::map<std::string, std::string>& paths) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos || equals == 0 || equals + 1 == text.size())
    return absl::InvalidArgumentError(
        "expected NAME=FILE, with the name that the model has for the file");
  const std::string name = Decode(text.substr(0, equals));
  if (paths.try_emplace(name, text.substr(equals + 1)).second) return absl::OkStatus();
  return absl::InvalidArgumentError(Printable(name) + " is given twice");
}

}  // namespace motes::cli
