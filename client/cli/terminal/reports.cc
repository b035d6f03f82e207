#include "client/cli/terminal/reports.h"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/cli/columns.h"
#include "client/cli/numbers.h"
#include "client/cli/terminal/table.h"
#include "client/cli/text.h"

namespace motes::cli {
namespace {

std::string NameList(const google::protobuf::RepeatedPtrField<std::string>& names) {
  constexpr int kMost = 12;
  if (names.size() <= kMost) return absl::StrJoin(names, ", ");
  return absl::StrCat(absl::StrJoin(names.begin(), names.begin() + kMost - 2, ", "), ", ..., ",
                      *names.rbegin(), " (", Count(names.size()), " in all)");
}

std::string AsTyped(double value) { return absl::StrFormat("%.10g", value); }

std::string DescribeModel(const v1::ModelReport& model) {
  std::vector<Cells> rows;
  for (const v1::ModelReport::Parameter& parameter : model.parameters()) {
    std::string text = parameter.name();
    if (parameter.has_prior()) absl::StrAppend(&text, " ~ ", parameter.prior());
    if (parameter.has_default_value()) {
      absl::StrAppend(&text, " = ", AsTyped(parameter.default_value()));
    }
    rows.push_back({"", rows.empty() ? "parameters" : "", text});
  }
  const auto add = [&](const std::string& label, const std::string& text) {
    if (!text.empty()) rows.push_back({"", label, text});
  };
  add("effects", NameList(model.effects()));
  add("states", NameList(model.states()));
  add("outputs", NameList(model.outputs()));
  add("observations", NameList(model.observations()));
  add("inputs", NameList(model.inputs()));
  add("time", model.time_column());
  add("group", model.group_column());
  add("files", NameList(model.files()));
  return "The model is valid.\n" + FormatTable(rows, "l");
}

// Methods that one obstacle rules out share its line.
std::string DescribeMethods(const v1::ModelReport& model) {
  std::map<std::string, Cells> usable;
  std::vector<std::pair<std::string, Cells>> obstacles;
  for (const v1::ModelReport::Method& method : model.methods()) {
    if (!method.has_obstacle()) {
      usable[method.kind()].push_back(method.name());
      continue;
    }
    auto found = std::ranges::find(obstacles, method.obstacle(),
                                   [](const auto& entry) { return entry.first; });
    Cells& names = found == obstacles.end()
                       ? obstacles.emplace_back(method.obstacle(), Cells()).second
                       : found->second;
    if (std::ranges::count(names, method.name()) == 0) names.push_back(method.name());
  }
  if (usable.empty()) return "";
  std::vector<Cells> rows;
  rows.reserve(usable.size());
  for (const auto& [kind, names] : usable) rows.push_back({"", kind, absl::StrJoin(names, ", ")});
  std::string text = "\nMethods that it allows:\n" + FormatTable(rows, "l");
  if (!obstacles.empty()) text += "\nMethods that it does not:\n";
  for (const auto& [obstacle, names] : obstacles) {
    absl::StrAppend(&text, "  ", Printable(absl::StrJoin(names, ", ") + ": " + obstacle), "\n");
  }
  return text;
}

std::string DescribeData(const v1::DataReport& data) {
  std::string text = absl::StrCat("The data has ", Count(data.rows(), "row"));
  if (data.groups() > 1) absl::StrAppend(&text, " in ", Count(data.groups(), "group"));
  absl::StrAppend(&text, ", at times from ", Printable(data.first_time()), " to ",
                  Printable(data.last_time()), ".\n");
  std::vector<Cells> rows = {{"", "column", "in the file", "missing", "min", "max"}};
  for (const v1::DataReport::Column& column : data.columns()) {
    rows.push_back({"", column.name(),
                    (column.has_file() ? column.file() + ": " : "") + column.file_column(),
                    Count(column.missing()), column.has_min() ? AsTyped(column.min()) : "-",
                    column.has_max() ? AsTyped(column.max()) : "-"});
  }
  if (!data.columns().empty()) text += FormatTable(rows, "lllr");
  if (!data.notes().empty()) text += "\nHow the file was read:\n";
  for (const std::string& note : data.notes()) absl::StrAppend(&text, "  ", Printable(note), "\n");
  return text;
}

Cells JobRow(const v1::Job& job) {
  std::string state = StateName(job.state());
  if (job.state() == v1::JOB_STATE_RUNNING) {
    absl::StrAppend(&state, " ", static_cast<int>(100 * job.progress().fraction()), "%");
  }
  const std::string submitted = absl::FormatTime(
      "%Y-%m-%d %H:%M", absl::FromUnixSeconds(job.create_time().seconds()), absl::LocalTimeZone());
  return {job.id(), job.kind(), state, submitted, job.model_name(), job.data_name()};
}

}  // namespace

std::string DescribeCheck(const v1::CheckModelResponse& check) {
  return DescribeModel(check.model()) + DescribeMethods(check.model()) +
         (check.has_data() ? "\n" + DescribeData(check.data()) : "");
}

std::string DescribeJobs(const v1::ListJobsResponse& list) {
  if (list.jobs().empty()) return "No jobs.\n";
  std::vector<Cells> rows = {{"job", "kind", "state", "submitted", "model", "data"}};
  for (const v1::Job& job : list.jobs()) rows.push_back(JobRow(job));
  return FormatTable(rows, "l");
}

std::string StateName(v1::JobState state) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::JobState_Name(state), "JOB_STATE_"));
}

}  // namespace motes::cli
