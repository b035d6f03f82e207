// A fit's draws as CmdStan's CSV files, one for each chain, which R's posterior and ArviZ read.

#ifndef CLIENT_CLI_FILES_STAN_FILES_H_
#define CLIENT_CLI_FILES_STAN_FILES_H_

#include <functional>
#include <map>
#include <string>

#include "client/cli/columns.h"
#include "client/cli/files/output_file.h"

namespace motes::cli {

class StanFiles {
 public:
  // `open` makes the file of this name. The result must outlive this.
  StanFiles(const v1::Result& result, std::function<OutputFile&(const std::string&)> open);

  // Leaves out warm-up.
  void Add(const v1::Draws& draws);

  // Adds the lines that readers expect at the end.
  void Finish();

  static constexpr char kPrefix[] = "stan_chain_";
  static std::string NameOf(int chain);

 private:
  OutputFile& FileOf(int chain);

  const v1::Result& result_;
  const Cells parameters_;
  const std::function<OutputFile&(const std::string&)> open_;
  std::map<int, OutputFile*> files_;
};

}  // namespace motes::cli

#endif  // CLIENT_CLI_FILES_STAN_FILES_H_
