#include "core/job/named_files.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numeric>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/data/clock.h"
#include "core/data/table/long_data.h"
#include "core/job/model_rows.h"
#include "core/job/problem.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using data::Count;
using data::Quote;

// Each file's name, with the first line that reads it.
std::vector<std::pair<int, std::string>> FilesByLine(const Model& model) {
  std::map<std::string, int> lines;
  const auto note = [&](const std::string& file, int line) {
    int& first = lines.try_emplace(file, line).first->second;
    first = std::min(first, line);
  };
  for (const ConstantTable& table : model.tables) note(table.file, table.line);
  for (const Column& column : model.columns) {
    if (!column.file.empty()) note(column.file, column.line);
  }
  std::vector<std::pair<int, std::string>> files;
  files.reserve(lines.size());
  for (const auto& [file, line] : lines) files.emplace_back(line, file);
  std::ranges::sort(files);
  return files;
}

// `newer` takes over from its first time on.
void Overlay(const Covariate::Track& newer, Covariate::Track& track) {
  const auto kept = std::ranges::lower_bound(track.when, newer.when[0]) - track.when.begin();
  track.when.resize(kept);
  track.values.resize(kept);
  track.when.insert(track.when.end(), newer.when.begin(), newer.when.end());
  track.values.insert(track.values.end(), newer.values.begin(), newer.values.end());
}

class FileReader {
 public:
  FileReader(const Model& model, const v1::JobSpec& spec, const FileContents& contents,
             const InputLimits& limits, const Series* earlier, Reading& reading)
      : model_(model),
        spec_(spec),
        contents_(contents),
        limits_(limits),
        rows_(earlier == nullptr ? reading.series : *earlier),
        reading_(reading),
        side_(*rows_.side) {
    side_.labels.insert(reading.series.side->labels.begin(), reading.series.side->labels.end());
  }

  // Matrices come last, since they may have no labels, or take those that the other files settle.
  absl::StatusOr<SideData> Read() && {
    for (const ConstantTable& table : model_.tables) {
      if (table.sizes.size() < 2)
        RETURN_IF_ERROR(InFile(table.file, [&] { return ReadVector(table); }));
    }
    for (const std::string& file : FileNamesOf(model_))
      RETURN_IF_ERROR(InFile(file, [&] { return ReadInputs(file); }));
    for (const ConstantTable& table : model_.tables) {
      if (table.sizes.size() == 2)
        RETURN_IF_ERROR(InFile(table.file, [&] { return ReadMatrix(table); }));
    }
    return std::move(side_);
  }

 private:
  std::string TitleOf(const std::string& file) const {
    const std::string& given = spec_.files().at(file).file_name();
    return given.empty() ? "the file " + Quote(file) : given;
  }

  template <typename Read>
  absl::Status InFile(const std::string& file, const Read& read) const {
    const absl::Status status = contents_.contains(file) ? read() : absl::OkStatus();
    return status.ok()
               ? status
               : absl::Status(status.code(), absl::StrCat(TitleOf(file), ": ", status.message()));
  }

  SeriesRequest::Index IndexOf(int index, int size) const {
    if (index < 0) return {.size = size};
    const auto known = side_.labels.find(model_.indices[index].name);
    return {model_.indices[index].name, size,
            known == side_.labels.end() ? std::vector<std::string>() : known->second};
  }

  // The file's own ways to be read, and where it has none those of the data. Of the renamings it
  // takes those of the request's columns; of the data's, those of the time, group and indices only
  // if `shared`.
  v1::Data WaysToRead(const std::string& file, const SeriesRequest& request, bool shared) const {
    const v1::Data& own = spec_.files().at(file);
    v1::Data ways;
    InheritReading(own, ways);
    InheritReading(spec_.data(), ways);
    ways.set_sheet(own.sheet());
    ways.clear_columns();
    std::set<std::string> values, keys(request.time_parts.begin(), request.time_parts.end());
    for (const SeriesRequest::Column& column : request.columns)
      values.insert(VectorName(column.name));
    for (const SeriesRequest::Index& index : request.indices) keys.insert(index.name);
    keys.insert({request.time.value_or(""), request.group.value_or("")});
    for (const v1::Data* from : {&spec_.data(), &own}) {
      for (const auto& [name, in_file] : from->columns()) {
        if (values.contains(VectorName(name)) || (keys.contains(name) && (shared || from == &own)))
          (*ways.mutable_columns())[name] = in_file;
      }
    }
    return ways;
  }

  absl::StatusOr<Series> ReadColumns(const std::string& file, const SeriesRequest& request) {
    const v1::Data with_shared = WaysToRead(file, request, true),
                   without = WaysToRead(file, request, false);
    absl::StatusOr<Reading> read = ReadContent(contents_.at(file), request, with_shared, limits_);
    if (!read.ok() && with_shared.columns_size() > without.columns_size())
      read = ReadContent(contents_.at(file), request, without, limits_);
    RETURN_IF_ERROR(read.status());
    const auto pass_on = [&](const std::vector<std::string>& remarks,
                             std::vector<std::string>& to) {
      for (const std::string& remark : remarks) {
        std::string titled = TitleOf(file) + ": " + remark;
        if (std::ranges::count(to, titled) == 0) to.push_back(std::move(titled));
      }
    };
    pass_on(read->notes, reading_.notes);
    pass_on(read->warnings, reading_.warnings);
    return std::move(read->series);
  }

  absl::Status Keep(const ConstantTable& table, std::vector<double> values) {
    if (side_.tables.try_emplace(table.name, values).first->second == values)
      return absl::OkStatus();
    return absl::InvalidArgumentError(
        "the table " + Quote(table.name) +
        " is not as the job had it, and is a constant; leave the file out, or run a new job");
  }

  // One row for each label, or with a size that is a number, for each element.
  absl::Status ReadVector(const ConstantTable& table) {
    const SeriesRequest::Index index =
        table.sizes.empty() ? IndexOf(-1, 1) : IndexOf(table.indices[0], table.sizes[0]);
    SeriesRequest request = {.columns = {{.name = table.name, .observed = false}},
                             .group_required = !index.labels.empty()};
    if (!index.name.empty()) request.group = index.name;
    const absl::StatusOr<Series> read = ReadColumns(table.file, request);
    if (!read.ok())
      return table.file == table.name && ReadAsLine(table, index).ok() ? absl::OkStatus()
                                                                       : read.status();
    const Series& rows = *read;
    const std::vector<double>& cells = rows.columns[0].values;
    const std::string subject =
        absl::StrCat("the table ", Quote(table.name), " (line ", table.line, ")");
    for (int64_t row = 0; row < rows.rows(); ++row) {
      if (std::isnan(cells[row]))
        return absl::InvalidArgumentError(rows.DescribeRow(row) + " has no value for " + subject);
    }
    if (rows.group_name.empty()) {
      if (rows.rows() == index.size) return Keep(table, cells);
      return absl::InvalidArgumentError(absl::StrCat(subject, " needs ", Count(index.size, "row"),
                                                     ", but the file has ", rows.rows()));
    }
    std::vector<std::string> labels;
    for (const Series::Group& group : rows.groups) {
      if (group.end - group.begin > 1)
        return absl::InvalidArgumentError(rows.DescribeRow(group.begin + 1) +
                                          " repeats a label, but " + subject +
                                          " has one row for each");
      labels.push_back(group.label);
    }
    ASSIGN_OR_RETURN(const std::vector<int> places, data::PlaceLabels(index, labels));
    std::vector<double> values(index.size, NAN);
    for (size_t row = 0; row < places.size(); ++row) values[places[row]] = cells[row];
    for (int place = 0; place < index.size; ++place) {
      if (!std::isnan(values[place])) continue;
      return absl::InvalidArgumentError(absl::StrCat(
          "there is no row for the label ", Quote(index.labels[place]), " of the index ",
          Quote(index.name), ", which ", subject, " needs; add one"));
    }
    side_.labels.try_emplace(index.name, std::move(labels));
    return Keep(table, std::move(values));
  }

  // A vector with a file to itself may be a matrix of one column or one row.
  absl::Status ReadAsLine(const ConstantTable& table, const SeriesRequest::Index& index) {
    absl::StatusOr<std::vector<double>> values;
    for (const bool down : {true, false}) {
      SeriesRequest::Index along = index, across = {.size = 1};
      values = ReadMatrixContent(contents_.at(table.file), WaysToRead(table.file, {}, false),
                                 limits_, down ? along : across, down ? across : along);
      if (!values.ok()) continue;
      if (!along.labels.empty()) side_.labels.try_emplace(along.name, along.labels);
      return Keep(table, *std::move(values));
    }
    return values.status();
  }

  absl::Status ReadMatrix(const ConstantTable& table) {
    SeriesRequest::Index rows = IndexOf(table.indices[0], table.sizes[0]),
                         columns = IndexOf(table.indices[1], table.sizes[1]);
    const absl::StatusOr<std::vector<double>> values = ReadMatrixContent(
        contents_.at(table.file), WaysToRead(table.file, {}, false), limits_, rows, columns);
    if (!values.ok())
      return {values.status().code(), absl::StrCat("for the table ", Quote(table.name), " (line ",
                                                   table.line, "), ", values.status().message())};
    for (const SeriesRequest::Index* index : {&rows, &columns}) {
      if (!index->name.empty() && !index->labels.empty())
        side_.labels.try_emplace(index->name, index->labels);
    }
    return Keep(table, *values);
  }

  SeriesRequest RequestOfInputs(const std::string& file) const {
    SeriesRequest request = RequestOf(model_, /*simulating=*/false);
    std::vector<SeriesRequest::Column> own;
    for (size_t c = 0; c < model_.columns.size(); ++c) {
      if (model_.columns[c].file == file)
        own.emplace_back(std::move(request.columns[c])).elsewhere = false;
    }
    request.columns = std::move(own);
    request.group_required = false;
    request.keeps_days = request.continues = request.may_grow = true;
    for (int i = 0; i < request.indices.size(); ++i) {
      request.indices[i] = IndexOf(i, model_.indices[i].size);
      request.indices[i].required = false;
    }
    return request;
  }

  absl::Status ReadInputs(const std::string& file) {
    const SeriesRequest request = RequestOfInputs(file);
    if (request.columns.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Series given, ReadColumns(file, request));
    if (given.calendar.origin.has_value() != rows_.calendar.origin.has_value()) {
      return absl::InvalidArgumentError(
          given.calendar.origin
              ? "its times are dates, but those of the data are numbers; write both alike"
              : "its times are numbers, but those of the data are dates; write both alike");
    }
    ASSIGN_OR_RETURN(const std::vector<double> instants, InstantsBeside(rows_, given));
    side_.labels.insert(given.side->labels.begin(), given.side->labels.end());
    for (size_t c = 0; c < request.columns.size(); ++c)
      RETURN_IF_ERROR(AddTracks(request.columns[c].name, given, given.columns[c], instants));
    return absl::OkStatus();
  }

  absl::Status AddTracks(const std::string& name, const Series& given, const Series::Column& column,
                         const std::vector<double>& instants) {
    const bool by_group = !given.group_name.empty();
    Covariate& covariate =
        side_.covariates.try_emplace(name, Covariate{.by_group = by_group}).first->second;
    if (covariate.by_group != by_group)
      return absl::InvalidArgumentError(
          absl::StrCat("it ", by_group ? "has" : "lacks",
                       " the group column, unlike the job's own file; write both alike"));
    for (const Series::Group& group : given.groups) {
      Covariate::Track track;
      for (int64_t row = group.begin; row < group.end; ++row) {
        const double value = column.values[row];
        if (std::isnan(value)) continue;
        if (track.when.empty() || track.when.back() != instants[row]) {
          track.when.push_back(instants[row]);
          track.values.push_back(value);
        } else if (track.values.back() != value) {
          return absl::InvalidArgumentError(
              absl::StrCat(given.DescribeRow(row), " gives ", Quote(column.name),
                           " a second value at one time; if the rows are of different groups or "
                           "labels, declare that column"));
        }
      }
      if (!track.when.empty()) Overlay(track, covariate.tracks[group.label]);
    }
    if (!covariate.tracks.empty()) return absl::OkStatus();
    return absl::InvalidArgumentError("there is no value of " + Quote(column.name) +
                                      "; add a row for it");
  }

  const Model& model_;
  const v1::JobSpec& spec_;
  const FileContents& contents_;
  const InputLimits& limits_;
  const Series& rows_;  // whose calendar the inputs go on
  Reading& reading_;
  SideData side_;
};

}  // namespace

std::vector<std::string> FileNamesOf(const Model& model) {
  std::vector<std::string> names;
  for (auto& [line, name] : FilesByLine(model)) names.push_back(std::move(name));
  return names;
}

absl::Status CheckFileNames(const Model& model, const NamedFiles& files, bool goes_on) {
  const std::vector<std::string> names = FileNamesOf(model);
  std::set<std::string> unknown;
  for (const auto& [name, file] : files) {
    if (std::ranges::count(names, name) == 0) unknown.insert(name);
  }
  if (!unknown.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the model reads no file named ", Quote(*unknown.begin()), "; ",
                     names.empty() ? "it names files by input(from = ...) and table"
                                   : "it reads " + data::QuoteAll(names)));
  }
  for (const auto& [line, name] : FilesByLine(model)) {
    if (goes_on || files.count(name) > 0) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "line ", line, " of the model reads the file ", Quote(name),
        ", which the job lacks; give it by --with ", name, "=FILE, or in the job's files"));
  }
  return absl::OkStatus();
}

absl::Status ReadNamedFiles(const Model& model, const v1::JobSpec& spec,
                            const FileContents& contents, const InputLimits& limits,
                            const Series* earlier, Reading& reading) {
  ASSIGN_OR_RETURN(SideData side,
                   FileReader(model, spec, contents, limits, earlier, reading).Read());
  reading.series.side = std::make_shared<const SideData>(std::move(side));
  return absl::OkStatus();
}

}  // namespace motes
