// A result, for people to read.
#ifndef CLIENT_CLI_TERMINAL_SUMMARY_H_
#define CLIENT_CLI_TERMINAL_SUMMARY_H_

#include <string>

#include "motes/v1/result.pb.h"

namespace motes::cli {

// About a screenful: long tables show their two ends. The warnings are left to the caller.
std::string Summarize(const v1::Result& result);

// The same for the rows of one append, more briefly.
std::string SummarizeAppended(const v1::Result& result);

}  // namespace motes::cli

#endif  // CLIENT_CLI_TERMINAL_SUMMARY_H_
