// Backward simulation (Godsill, Doucet and West 2004) in linear time. Each path goes back to its
// particle's parent, and then takes a few Metropolis-Hastings steps among the other particles of
// that row: the MCMC kernel of Dau and Chopin (2023), whose cost is fixed and needs no bound on the
// density.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/filter/picking.h"
#include "core/language/forms/form_cache.h"
#include "core/smooth/method.h"
#include "core/smooth/pairing.h"

namespace motes {
namespace {

// One is enough in theory. A few more repay their cost where the filter is far wider than a step.
constexpr int kMoves = 3;

class BackwardSmoother final : public PairingSmoother {
 public:
  using PairingSmoother::PairingSmoother;

 private:
  absl::Status Smooth(const FilterRun& run) override;
};

absl::Status BackwardSmoother::Smooth(const FilterRun& run) {
  const int64_t count = std::max<int64_t>(particles_, options_.paths);
  RandomStream random(SmoothingKey(run));
  AliasTable table;
  table.Assign(generations_.back().weights);
  std::vector<int32_t> places(count), proposed(count);
  for (int32_t& place : places) place = table.Pick(random);
  Cloud after = MakeCloud(count), before = MakeCloud(count);
  Columns densities(2, count);
  std::vector<double> weights;
  for (size_t index = generations_.size(); index-- > 0;) {
    if (executor_.Cancelled()) return absl::CancelledError("cancelled");
    const Generation& generation = generations_[index];
    weights.assign(particles_, 0);
    for (const int32_t place : places) weights[place] += 1.0 / count;
    Emit(generation, weights, std::span(places).first(options_.paths));
    after.Gather(generation.states, places);
    for (int32_t& place : places) place = generation.parents[place];
    if (index == 0 || !generation.step) continue;
    const Generation& earlier = generations_[index - 1];
    table.Assign(earlier.weights);
    double *held = densities[0], *offered = densities[1];
    before.Gather(earlier.states, places);
    LogTransition(*generation.step, after, before, held);
    for (int move = 0; move < kMoves; ++move) {
      for (int32_t& place : proposed) place = table.Pick(random);
      before.Gather(earlier.states, proposed);
      LogTransition(*generation.step, after, before, offered);
      for (int64_t i = 0; i < count; ++i) {
        const bool accepted = std::log(random.Uniform()) < offered[i] - held[i];
        places[i] = accepted ? proposed[i] : places[i];
        held[i] = accepted ? offered[i] : held[i];
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<SmootherKind> BackwardSmoothers() {
  return {
      {.name = "backward",
       .rank = 3,
       .has_paths = true,
       .pairing_work = 80,
       .check =
           [](const Model& model) { return FormCache::Remember(DeriveDensity, model)->status(); },
       .make = MakeOnPairing<BackwardSmoother>}};
}

}  // namespace motes
