// A result's rows and names, as the summaries and the CSV files both lay them out.
#ifndef CLIENT_CLI_COLUMNS_H_
#define CLIENT_CLI_COLUMNS_H_

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include "motes/v1/result.pb.h"
#include "proto/text.h"

namespace motes::cli {

using Cells = std::vector<std::string>;

// The keys of `map`: those in `order` first, in that order, then any others.
template <typename Value>
std::vector<std::string> KeysInOrder(const google::protobuf::Map<std::string, Value>& map,
                                     const google::protobuf::RepeatedPtrField<std::string>& order) {
  std::set<std::string, decltype(&NaturalLess)> left(&NaturalLess);
  for (const auto& [key, value] : map) left.insert(key);
  std::vector<std::string> keys;
  for (const std::string& key : order) {
    if (left.erase(key) > 0) keys.push_back(key);
  }
  keys.insert(keys.end(), left.begin(), left.end());
  return keys;
}

// The levels of some quantiles, in order. Each is "0." and its digits.
template <typename Value>
std::vector<std::string> LevelsOf(const google::protobuf::Map<std::string, Value>& quantiles) {
  std::vector<std::string> levels;
  for (const auto& [level, value] : quantiles) levels.push_back(level);
  std::ranges::sort(levels);
  return levels;
}

// "I[London]" for "I[3]", if that is over an index; otherwise the name.
std::string Labelled(const v1::Result& result, const std::string& name);

// The model's name for its group column, or "group".
std::string GroupColumn(const v1::Result& result);

// The names of the columns that tell rows apart: a backtest's origin, the model's group, if it
// has one, and its time.
Cells RowKeyNames(const v1::Result& result);

// The user's own group label and date or time of a row, counted from 0.
Cells RowKey(const v1::Result& result, int row);

// The entry at `index`, or NaN if the column is shorter.
double At(const google::protobuf::RepeatedField<double>& column, int index);

inline Cells Join(Cells first, const Cells& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace motes::cli

#endif  // CLIENT_CLI_COLUMNS_H_
