// The files that only forecasts and backtests have.
#ifndef CLIENT_CLI_FILES_FORECAST_FILES_H_
#define CLIENT_CLI_FILES_FORECAST_FILES_H_

#include "client/cli/files/output_file.h"
#include "motes/v1/result.pb.h"

namespace motes::cli {

// A line for each observed column, and for each of its horizons.
void WriteScores(const v1::Result& result, OutputFile& file);

// The hubverse's model output, of the type "quantile": at the chosen levels, or else the usual
// five. A group, or else the labels of a column over an index, is the location.
void WriteHubverse(const v1::Result& result, OutputFile& file);

}  // namespace motes::cli

#endif  // CLIENT_CLI_FILES_FORECAST_FILES_H_
