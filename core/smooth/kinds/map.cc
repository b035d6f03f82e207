// The most probable path: by Viterbi's algorithm on finite states, and otherwise among particles.
#include "core/language/forms/form.h"
#include "core/smooth/finite.h"
#include "core/smooth/method.h"
#include "core/smooth/most_probable.h"
#include "core/status_macros.h"

namespace motes {
namespace {

const FilterKind* FiniteFilter(const Model& model) {
  const FilterKind* hmm = FindFilterKind("hmm");
  return CheckFilter(*hmm, model).ok() ? hmm : nullptr;
}

absl::Status Check(const Model& model) {
  if (FiniteFilter(model) != nullptr) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Density density, DeriveDensity(model));
  return model.clock.start == Clock::kFirstRow ? density.log_initial.status() : absl::OkStatus();
}

std::unique_ptr<Smoother> Make(const SmootherMethod& method, const SmoothOptions& options,
                               Executor& executor) {
  if (method.pairing() == nullptr) return MakeOnFilter<Viterbi>(method, options, executor);
  return MakeOnPairing<MostProbablePath>(method, options, executor);
}

}  // namespace

std::vector<SmootherKind> MapSmoothers() {
  return {{.name = "map",
           .rank = 7,
           .family = SmootherKind::kMostProbable,
           .by_default = false,
           .pairing_work = 2,
           .check = Check,
           .exact_filter = FiniteFilter,
           .make = Make}};
}

}  // namespace motes
