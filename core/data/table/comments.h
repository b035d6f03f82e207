// Recognises comments, and tells a line of prose from a line of names.
#ifndef CORE_DATA_TABLE_COMMENTS_H_
#define CORE_DATA_TABLE_COMMENTS_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/data/table/table.h"

namespace motes::data {

// The length of the marks that open a comment ('#', '%', "//", ';' or '!'), or 0.
size_t CommentMarks(std::string_view text);

// Whether the record is a line of text that starts with such marks, outside quotes.
bool IsCommented(const Table& table, int64_t record);

enum class Wording {
  kNames,
  kDoubtful,  // such as "Flow data", which could be a title or the names of two columns
  kProse,     // such as "cases per day"
};

// Whether at least half of the names are units of measurement, such as "s" or "mg/L".
bool AreMostlyUnits(const std::vector<std::string>& names);

// `names` are the cells of the record, without any comment marks.
Wording JudgeWording(const Table& table, int64_t record, const std::vector<std::string>& names);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_COMMENTS_H_
