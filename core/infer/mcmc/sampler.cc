#include "core/infer/mcmc/sampler.h"

#include "absl/strings/str_cat.h"

namespace motes {

Replay Sampler::ReplayOf(const ChainState& chain) {
  target_.MoveTo(chain.position);
  return {target_.values(), {}, chain.seeds, chain.particles, chain.log_likelihoods};
}

void Sampler::Report(const ChainState& chain, std::vector<double>& parameters,
                     std::vector<double>& /*effects*/) {
  target_.MoveTo(chain.position);
  for (const int index : target_.space().free()) parameters.push_back(target_.values()[index]);
}

std::string Sampler::DescribeFailedStart() const {
  return absl::StrCat("start with a likelihood above zero: ", target_.obstacle().description,
                      ". Check that the model can produce these data",
                      target_.estimator().exact() ? "" : ", or try more particles");
}

}  // namespace motes
