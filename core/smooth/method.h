// The smoothers by name, each made ready for one model and series.
#ifndef CORE_SMOOTH_METHOD_H_
#define CORE_SMOOTH_METHOD_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/filter/method.h"
#include "core/smooth/pairing.h"
#include "core/smooth/smoother.h"

namespace motes {

class SmootherMethod;

struct SmootherKind {
  // How it goes through the rows, on which a job's settings, tasks and memory depend.
  enum Family { kWholeSeries, kFixedLag, kIndependence, kMostProbable };

  std::string name;
  int rank = 0;  // its place in SmootherKinds
  Family family = kWholeSeries;
  bool has_paths = false;   // whether it can draw whole ones
  bool by_default = true;   // whether a job may choose it unasked
  double pairing_work = 0;  // the counted work of the backward pass, for each particle and row
  // As CheckSmoother and OwnFilterOf. Null means that any model will do, on a particle filter.
  absl::Status (*check)(const Model&) = nullptr;
  const FilterKind* (*own_filter)(const Model&) = nullptr;
  // As SmootherMethod::Make.
  std::unique_ptr<Smoother> (*make)(const SmootherMethod&, const SmoothOptions&,
                                    Executor&) = nullptr;
};

// Returns the smoothers of every file in kinds/. The build writes this function.
std::vector<SmootherKind> CollectSmoothers();

// The best come first.
const std::vector<SmootherKind>& SmootherKinds();

// FailedPrecondition, with the line that is responsible, if the model lacks what the smoother
// needs.
absl::Status CheckSmoother(const SmootherKind& kind, const Model& model);

// The filter that the smoother runs on this model; null if it runs any particle filter.
const FilterKind* OwnFilterOf(const SmootherKind& kind, const Model& model);

// Any but kIndependence, which is made of DrawPaths. Immutable, and safe to share between threads.
class SmootherMethod {
 public:
  // `filter` is the one that OwnFilterOf gives, or else a particle filter.
  static absl::StatusOr<SmootherMethod> Create(const SmootherKind& kind,
                                               const std::shared_ptr<const BoundModel>& bound,
                                               const FilterKind& filter,
                                               const FilterOptions& options);

  const SmootherKind& kind() const { return *kind_; }
  const FilterMethod& filter() const { return *filter_; }
  const std::shared_ptr<const FilterMethod>& shared_filter() const { return filter_; }
  // This is null for an exact or a fixed-lag smoother.
  const PairingPlan* pairing() const { return pairing_.get(); }

  // The method must outlive the smoother, and so must `executor`.
  std::unique_ptr<Smoother> Make(const SmoothOptions& options, Executor& executor) const {
    return kind_->make(*this, options, executor);
  }

  // The counted work of all the rows, and the memory of the longest group.
  double Work(const SmoothOptions& options) const;
  double Bytes(const SmoothOptions& options) const;

 private:
  const SmootherKind* kind_ = nullptr;
  std::shared_ptr<const FilterMethod> filter_;
  std::shared_ptr<const PairingPlan> pairing_;
};

// These serve as SmootherKind::make, for a class that is made from the filter or from the pairing.
template <typename Class>
std::unique_ptr<Smoother> MakeOnFilter(const SmootherMethod& method, const SmoothOptions& options,
                                       Executor& executor) {
  return std::make_unique<Class>(method.filter(), options, executor);
}

template <typename Class>
std::unique_ptr<Smoother> MakeOnPairing(const SmootherMethod& method, const SmoothOptions& options,
                                        Executor& executor) {
  return std::make_unique<Class>(*method.pairing(), options, executor);
}

}  // namespace motes

#endif  // CORE_SMOOTH_METHOD_H_
