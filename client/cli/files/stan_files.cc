#include "client/cli/files/stan_files.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace motes::cli {
namespace {

// "b[2,1]" is "b.2.1".
std::string StanName(const std::string& name) {
  return absl::StrReplaceAll(name, {{"[", "."}, {",", "."}, {" ", ""}, {"]", ""}});
}

std::string StanNumber(double value) { return std::isnan(value) ? "NaN" : CsvNumber(value); }

}  // namespace

StanFiles::StanFiles(const v1::Result& result, std::function<OutputFile&(const std::string&)> open)
    : result_(result),
      parameters_(KeysInOrder(result.parameters(), result.names().parameters())),
      open_(std::move(open)) {}

std::string StanFiles::NameOf(int chain) { return absl::StrCat(kPrefix, chain, ".csv"); }

OutputFile& StanFiles::FileOf(int chain) {
  OutputFile*& file = files_[chain];
  if (file != nullptr) return *file;
  file = &open_(NameOf(chain));
  file->Write(absl::StrCat(
      "# stan_version_major = 2\n# stan_version_minor = 36\n# stan_version_patch = 0\n",
      "# model = motes\n# method = sample (Default)\n#   sample\n#     num_samples = ",
      result_.fit().iterations(),
      "\n#     num_warmup = 0\n#     save_warmup = 0\n#     thin = 1\n#     algorithm = "
      "fixed_param\n# id = ",
      chain, "\n# random\n#   seed = ", result_.provenance().spec().seed(), "\n"));
  Cells header = {"lp__"};
  for (const std::string& name : parameters_) header.push_back(StanName(name));
  // An effect's index is the place of its group in Names.groups.
  for (int group = 1; group <= std::max(1, result_.names().groups_size()); ++group) {
    for (const std::string& effect : result_.names().effects())
      header.push_back(absl::StrCat(StanName(effect), ".", group));
  }
  file->Write(CsvHeader(header));
  return *file;
}

void StanFiles::Add(const v1::Draws& draws) {
  if (draws.warmup() || draws.log_likelihood().empty()) return;
  OutputFile& file = FileOf(draws.chain());
  const int effects = draws.effects_size() / draws.log_likelihood_size();
  for (int i = 0; i < draws.log_likelihood_size(); ++i) {
    Cells cells = {StanNumber(draws.log_likelihood(i))};
    for (const std::string& name : parameters_) {
      const auto column = draws.parameters().find(name);
      cells.push_back(
          StanNumber(column == draws.parameters().end() ? NAN : At(column->second.values(), i)));
    }
    for (int j = 0; j < effects; ++j) cells.push_back(StanNumber(draws.effects(i * effects + j)));
    file.Write(CsvLine(cells));
  }
}

void StanFiles::Finish() {
  for (const auto& [chain, file] : files_) {
    file->Write(
        "# \n#  Elapsed Time: 0 seconds (Warm-up)\n#                0 seconds (Sampling)\n#        "
        "        0 seconds (Total)\n# \n");
  }
}

}  // namespace motes::cli
