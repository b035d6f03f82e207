// The values of flags. Errors say what was expected, and leave it to the caller to name the flag.
#ifndef CLIENT_CLI_COMMAND_FLAG_VALUES_H_
#define CLIENT_CLI_COMMAND_FLAG_VALUES_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "motes/v1/spec.pb.h"

namespace motes::cli {

// A whole number of at least `least`, such as "5000" or "1e5".
absl::StatusOr<int> ParseCount(const std::string& text, int least);

absl::StatusOr<uint64_t> ParseSeed(const std::string& text);

absl::StatusOr<double> ParsePositive(const std::string& text);
absl::StatusOr<double> ParseFraction(const std::string& text);

absl::StatusOr<std::string> ParseChoice(const std::string& text,
                                        const std::vector<std::string>& choices);

// HOST:PORT, or unix:PATH.
absl::StatusOr<std::string> ParseAddress(const std::string& text);

// The following add to what earlier uses of the flag gave, and refuse a name given twice.

// "x,r,m[1,2]".
absl::Status AddNames(const std::string& text,
                      google::protobuf::RepeatedPtrField<std::string>& names);

// "0.01,0.99"; or "hub", for the 23 levels of the forecast hubs.
absl::Status AddLevels(const std::string& text, google::protobuf::RepeatedField<double>& levels);

// "a=1,b[2]=0.5".
absl::Status AddValues(const std::string& text, google::protobuf::Map<std::string, double>& values);

// "a=0.1,b=0.2", where a number with no name is for all the other parameters.
absl::Status AddProposalSds(const std::string& text, v1::FitSettings& fit);

// "cases=Incidence,date=Day". The file's name for a column may itself hold commas.
absl::Status AddColumns(const std::string& text,
                        google::protobuf::Map<std::string, std::string>& columns);

// "-99.99,X". A code may be given twice.
absl::Status AddCodes(const std::string& text,
                      google::protobuf::RepeatedPtrField<std::string>& codes);

// "a=0.5:1.5:21,b=1:2:5".
absl::Status AddAxes(const std::string& text,
                     google::protobuf::RepeatedPtrField<v1::GridAxis>& axes);

// "census=data/population.csv".
absl::Status AddNamedPath(const std::string& text, std::map<std::string, std::string>& paths);

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_FLAG_VALUES_H_
