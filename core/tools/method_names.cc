// Prints the registries for programs that do not link the core: the source of the functions in
// client/cli/command/method_names.h, or with any argument, the dashboard's SAMPLER_SETTINGS as
// JSON.
#include <iostream>
#include <vector>

#include "core/filter/method.h"
#include "core/infer/optimize/optimizer.h"
#include "core/job/fit/sampler_kind.h"
#include "core/smooth/method.h"
#include "nlohmann/json.hpp"

namespace {

template <typename Kind>
void Define(const char* function, const std::vector<Kind>& kinds) {
  std::cout << "std::vector<std::string> " << function
            << "() {\n  std::vector<std::string> names;\n";
  for (const Kind& kind : kinds) std::cout << "  names.emplace_back(\"" << kind.name << "\");\n";
  std::cout << "  return names;\n}\n";
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): an exception fails the build, as it should.
int main(int argc, char** /*argv*/) {
  if (argc > 1) {
    nlohmann::json settings;
    for (const motes::SamplerKind& kind : motes::SamplerKinds())
      settings[kind.name] = kind.settings;
    settings[""] = settings[motes::kGeneralSampler];
    std::cout << settings;
    return 0;
  }
  std::vector<motes::FilterKind> particle_filters = motes::FilterKinds();
  std::erase_if(particle_filters, [](const motes::FilterKind& kind) {
    return kind.family != motes::FilterKind::kParticle;
  });
  std::cout << "#include \"client/cli/command/method_names.h\"\nnamespace motes::cli {\n";
  Define("ParticleFilters", particle_filters);
  Define("Filters", motes::FilterKinds());
  Define("Smoothers", motes::SmootherKinds());
  Define("Samplers", motes::SamplerKinds());
  Define("Optimizers", motes::OptimizerKinds());
  std::cout << "}\n";
}
