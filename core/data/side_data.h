// What a job's files hold besides the rows of its series. A series carries it along, so that a job
// can go on without those files.

#ifndef CORE_DATA_SIDE_DATA_H_
#define CORE_DATA_SIDE_DATA_H_

#include <map>
#include <string>
#include <vector>

namespace motes {

// An input that has times of its own.
struct Covariate {
  struct Track {
    std::vector<double> when;  // in order: instants if the series has dates, and otherwise numbers
    std::vector<double> values;
  };

  // Null if the group has no rows.
  const Track* TrackOf(const std::string& group) const {
    const auto found = tracks.find(by_group ? group : "");
    return found == tracks.end() ? nullptr : &found->second;
  }

  bool by_group = false;
  std::map<std::string, Track> tracks;  // by the group's label, or else one under ""
};

// All by the names that the model has for them.
struct SideData {
  std::map<std::string, std::vector<std::string>> labels;  // of each index
  std::map<std::string, std::vector<double>> tables;       // row by row
  std::map<std::string, Covariate> covariates;
};

}  // namespace motes

#endif  // CORE_DATA_SIDE_DATA_H_
