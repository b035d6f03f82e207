// What the reader tells the user about how it read a file.
#ifndef CORE_DATA_TABLE_REMARKS_H_
#define CORE_DATA_TABLE_REMARKS_H_

#include <string>
#include <vector>

namespace motes::data {

// As in Reading.
struct Remarks {
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
};

}  // namespace motes::data

#endif  // CORE_DATA_TABLE_REMARKS_H_
