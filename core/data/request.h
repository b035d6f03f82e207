// What a caller wants from a data file, and what it gets.
#ifndef CORE_DATA_REQUEST_H_
#define CORE_DATA_REQUEST_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/data/series.h"
#include "core/limit_advice.h"

namespace motes {

// The columns that a model needs, as the model spells them. Only these are judged.
struct SeriesRequest {
  struct Column {
    std::string name;      // an element of a vector is "y[1]"
    bool required = true;  // otherwise a file that lacks it gives a column of missing values
    bool observed = true;  // otherwise it is an input
    // Of an element of a vector over some indices: the column of the long data, and for each of
    // `indices` the element's label, from 0, or -1 if the vector is not over that index.
    std::string source;
    std::vector<int> labels;
    std::optional<double> fill;  // what an empty cell stands for
    bool elsewhere = false;      // whether another file has it, so that it is left missing
  };
  // A column of labels in long data.
  struct Index {
    std::string name;
    int size = 0;
    std::vector<std::string> labels;  // if another file has settled them
    bool required = true;             // otherwise a file that lacks it has one value for all labels
  };

  std::vector<Column> columns;
  std::optional<std::string> time;
  std::optional<std::string> group;
  bool group_required = true;
  std::vector<std::string>
      time_parts;  // the month, week or quarter, and the day, if `time` is a year
  TimeUnit unit = TimeUnit::kUndeclared;
  TimeUnit part_unit = TimeUnit::kMonths;  // of the first of `time_parts`
  // Whether dates are left to count days from the file's first, to be put on another calendar.
  bool keeps_days = false;
  std::vector<Index> indices;
  // Whether the rows continue an earlier file, which has had the warnings about whole columns.
  bool continues = false;
  // Whether more rows may follow, so that it is for the caller to warn of a column that stays
  // empty.
  bool may_grow = false;
};

// The most that a file may hold.
struct DataLimits {
  int64_t rows = 10'000'000;
  // Of a compressed file, or one part of a workbook. It allows a full sheet of about ten columns.
  int64_t unpacked_mib = 512;
  LimitAdvice raise;
};

// What settles a file that can be read in more than one way. An empty field is inferred. The
// reader validates them, and its errors name the command line's flags.
struct ReadOptions {
  // --column: the model's name to the file's. Renaming "y" also renames "y[1]", "y[2]" and so on.
  // "@4" is the fourth column, and puts the elements of a vector in the fourth, fifth and so on.
  std::map<std::string, std::string> columns;
  std::string sheet;                 // --sheet: a name, or a position from 1
  std::string date_order;            // --date-order: "dmy", "mdy" or "ymd"
  std::string decimal;               // --decimal: "." or ","
  std::vector<std::string> missing;  // --missing: more codes for a missing value
  DataLimits limits;
};

// What the reader tells the user about how it read a file.
struct Remarks {
  // How the data was read, in sentences: the format, and every line that was not taken as data.
  std::vector<std::string> notes;
  // What the user should see even without asking how the data was read. Not repeated in `notes`.
  std::vector<std::string> warnings;
};

struct Reading : Remarks {
  Series series;
};

}  // namespace motes

#endif  // CORE_DATA_REQUEST_H_
