#include "core/data/cells/column.h"

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"

namespace motes::data {

std::string Column::Place(int64_t row) const {
  const std::string place = table->Place(records[row], index);
  return absl::StrCat("row ", row + 1, place.empty() ? "" : " (" + place + ")", ", column ",
                      Quote(name));
}

absl::Status Column::Refuse(int64_t row, const std::string& complaint) const {
  const Cell cell = (*this)[row];
  const std::string subject = cell.kind == Cell::kFault ? Printable(cell.text)
                              : cell.text.empty()       ? "an empty cell"
                                                        : Quote(cell.text);
  return absl::InvalidArgumentError(absl::StrCat(Place(row), ": ", subject, " ", complaint));
}

void BadCells::Add(const Column& column, int64_t row, const std::string& complaint) {
  if (count_ < kMostListed) {
    absl::StrAppend(&message_, count_ > 0 ? "\n" : "", column.Refuse(row, complaint).message());
  }
  ++count_;
}

absl::Status BadCells::status() const {
  if (count_ == 0) return absl::OkStatus();
  if (count_ <= kMostListed) return absl::InvalidArgumentError(message_);
  return absl::InvalidArgumentError(
      absl::StrCat(message_, "\nand ", Count(count_ - kMostListed, "more bad cell")));
}

}  // namespace motes::data
