// The names of the methods, for --help and completion. The build writes these functions from the
// core's registries (core/tools/method_names.cc), so that the command need not link the core.
#ifndef CLIENT_CLI_COMMAND_METHOD_NAMES_H_
#define CLIENT_CLI_COMMAND_METHOD_NAMES_H_

#include <string>
#include <vector>

namespace motes::cli {

std::vector<std::string> ParticleFilters();
std::vector<std::string> Filters();
std::vector<std::string> Smoothers();
std::vector<std::string> Samplers();
std::vector<std::string> Optimizers();

}  // namespace motes::cli

#endif  // CLIENT_CLI_COMMAND_METHOD_NAMES_H_
