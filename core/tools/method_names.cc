// Prints the source of the functions in client/cli/command/method_names.h.
#include <iostream>
#include <vector>

#include "core/filter/method.h"
#include "core/infer/optimize/optimizer.h"
#include "core/job/fit/sampler_kind.h"
#include "core/smooth/method.h"

namespace {

template <typename Kind>
void Define(const char* function, const std::vector<Kind>& kinds) {
  std::cout << "std::vector<std::string> " << function
            << "() {\n  std::vector<std::string> names;\n";
  for (const Kind& kind : kinds) std::cout << "  names.emplace_back(\"" << kind.name << "\");\n";
  std::cout << "  return names;\n}\n";
}

}  // namespace

int main() {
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
