#include "client/cli/files/simulated_data.h"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/columns.h"

namespace motes::cli {
namespace {

using Values = google::protobuf::RepeatedField<double>;

class LongWriter {
 public:
  explicit LongWriter(const v1::Result& result) : result_(result) {
    for (const std::string& name : KeysInOrder(result.inputs(), result.names().inputs()))
      Add(name, result.inputs().at(name).values());
    for (const std::string& name :
         KeysInOrder(result.observations(), result.names().observations()))
      Add(name, result.observations().at(name).values());
  }

  void Write(OutputFile& file) const {
    file.Write(CsvHeader(Join(Join(RowKeyNames(result_), indices_), columns_)));
    for (int row = 0; row < result_.times_size(); ++row) {
      std::map<std::string, int> at;
      do {
        WriteLine(row, at, file);
      } while (Advance(at));
    }
  }

 private:
  // Those of a vector, if they all have labels; otherwise none.
  Cells IndicesOf(const std::string& vector) const {
    const auto found = result_.names().column_indices().find(vector);
    if (found == result_.names().column_indices().end()) return {};
    const Cells indices(found->second.values().begin(), found->second.values().end());
    const auto has_labels = [&](const std::string& index) {
      return result_.labels().count(index) > 0;
    };
    return std::ranges::all_of(indices, has_labels) ? indices : Cells();
  }

  void Add(const std::string& name, const Values& values) {
    values_[name] = &values;
    const std::string vector = name.substr(0, name.find('['));
    const Cells indices = IndicesOf(vector);
    if (!over_.try_emplace(indices.empty() ? name : vector, indices).second) return;
    columns_.push_back(indices.empty() ? name : vector);
    for (const std::string& index : indices) {
      if (std::ranges::count(indices_, index) == 0) indices_.push_back(index);
    }
  }

  // To the next combination of labels, if there is one.
  bool Advance(std::map<std::string, int>& at) const {
    for (auto index = indices_.rbegin(); index != indices_.rend(); ++index) {
      if (++at[*index] < result_.labels().at(*index).values_size()) return true;
      at[*index] = 0;
    }
    return false;
  }

  void WriteLine(int row, std::map<std::string, int>& at, OutputFile& file) const {
    Cells cells = RowKey(result_, row);
    for (const std::string& index : indices_)
      cells.push_back(result_.labels().at(index).values(at[index]));
    for (std::string& cell : cells) cell = CsvText(cell);
    for (const std::string& column : columns_) {
      std::vector<int> subscripts;
      for (const std::string& index : over_.at(column)) subscripts.push_back(at[index] + 1);
      const auto found = values_.find(
          subscripts.empty() ? column
                             : absl::StrCat(column, "[", absl::StrJoin(subscripts, ","), "]"));
      cells.push_back(found == values_.end() ? "" : CsvNumber(At(*found->second, row)));
    }
    file.Write(CsvLine(cells));
  }

  const v1::Result& result_;
  Cells indices_;
  Cells columns_;
  std::map<std::string, Cells> over_;            // the indices of each column
  std::map<std::string, const Values*> values_;  // by the model's name for each element
};

}  // namespace

void WriteSimulatedData(const v1::Result& result, OutputFile& file) {
  LongWriter(result).Write(file);
}

}  // namespace motes::cli
