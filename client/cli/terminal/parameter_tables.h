// What fits, maximisations and comparisons found, for a terminal.

#ifndef CLIENT_CLI_TERMINAL_PARAMETER_TABLES_H_
#define CLIENT_CLI_TERMINAL_PARAMETER_TABLES_H_

#include "client/cli/columns.h"

namespace motes::cli {

// Each gives some paragraphs.
Cells DescribeFit(const v1::Result& result);
Cells DescribeMaximum(const v1::Result& result);
Cells DescribeComparison(const v1::Result& result);

// What must follow the word "exact": " for a step of 0.1", or nothing.
std::string GivenTheStep(const v1::Result& result);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_PARAMETER_TABLES_H_
