// A simulation as a data file that the same model can be fitted to.

#ifndef CLIENT_CLI_FILES_SIMULATED_DATA_H_
#define CLIENT_CLI_FILES_SIMULATED_DATA_H_

#include "client/cli/files/output_file.h"
#include "motes/v1/result.pb.h"

namespace motes::cli {

// If columns are over indices, it is long data: a line for each row and each label.
void WriteSimulatedData(const v1::Result& result, OutputFile& file);

}  // namespace motes::cli

#endif  // CLIENT_CLI_FILES_SIMULATED_DATA_H_
