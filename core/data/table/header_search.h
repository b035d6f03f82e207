// Finds the record that names the columns, below any titles and comments.
#ifndef CORE_DATA_TABLE_HEADER_SEARCH_H_
#define CORE_DATA_TABLE_HEADER_SEARCH_H_

#include <optional>

#include "core/data/table/header.h"
#include "core/data/table/names.h"
#include "core/data/table/table.h"

namespace motes::data {

// Prefers the record that has the most wanted names with values below them, and failing that one
// that has only names, as many as the rows have cells. Prose is never the header, and a comment is
// only if nothing nearer to the rows has a better claim. Empty if the table is.
std::optional<Header> FindHeader(const Table& table, const WantedNames& wanted);

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_HEADER_SEARCH_H_
