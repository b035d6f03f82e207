// Motes's filters inside your own program, with no server: for a sampler of your own, say.
//
//   absl::StatusOr<motes::core::Filter> filter = motes::core::Filter::Create(model_text,
//   file_bytes); if (filter.ok()) log_likelihood = filter->LogLikelihood({{"a", 0.9}}, /*seed=*/1);
#ifndef MOTES_CORE_H_
#define MOTES_CORE_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace motes::core {

// These mean what the fields of the same names do in motes/v1/spec.proto and data.proto.
struct Options {
  std::string method = "bootstrap";
  std::optional<int64_t> particles;
  std::optional<double> ess_threshold;

  std::map<std::string, std::string> columns;
  std::string sheet;
  std::string date_order;
  std::string decimal;
  std::vector<std::string> missing;

  // The bytes of each file that the model names, as --with gives them.
  std::map<std::string, std::string> files;
};

// By name. A parameter that is left out has its default.
using Parameters = std::map<std::string, double>;

// One quantity at each row. The quantiles are at 2.5%, 25%, 50%, 75% and 97.5%.
struct RowSummary {
  std::vector<double> mean, sd, lower_95, lower_50, median, upper_50, upper_95;
};

// The rows are sorted by group and then by time. If the likelihood becomes zero, they end before
// that row.
struct Result {
  double log_likelihood = 0;
  std::vector<double> times;
  std::vector<std::string> groups;           // empty if the model has none
  std::map<std::string, RowSummary> states;  // and outputs, given the data up to each row
};

// A model with its data and a method. Cheap to copy, and safe to share between threads. A call runs
// on the calling thread, and gives what a server gives for the same seed. Bad input is
// InvalidArgument.
class Filter {
 public:
  // `data` is the bytes of a file, in any format that the server reads.
  static absl::StatusOr<Filter> Create(std::string_view model, std::string_view data,
                                       const Options& options = {});

  // Whatever should make a user doubt how the data was read, or the method.
  const std::vector<std::string>& warnings() const;

  // May be -inf.
  absl::StatusOr<double> LogLikelihood(const Parameters& parameters, uint64_t seed) const;

  absl::StatusOr<Result> Run(const Parameters& parameters, uint64_t seed) const;

 private:
  struct Parts;

  explicit Filter(std::shared_ptr<const Parts> parts);

  std::shared_ptr<const Parts> parts_;
};

}  // namespace motes::core

#endif  // MOTES_CORE_H_
