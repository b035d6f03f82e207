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

struct SmootherKind {
  enum Id { kKalman, kFinite, kBackward, kFixedLag, kTwoFilter, kIndependence, kMostProbable };

  std::string name;
  Id id = kKalman;
  bool has_paths = false;  // whether it can draw whole ones
};

// The best first.
const std::vector<SmootherKind>& SmootherKinds();

// FailedPrecondition, with the line that is responsible, if the model lacks what the smoother
// needs.
absl::Status CheckSmoother(const SmootherKind& kind, const Model& model);

// The exact filter that the smoother runs on this model; null if it runs a particle filter.
const FilterKind* ExactFilterOf(const SmootherKind& kind, const Model& model);

// Any but kIndependence, which is made of DrawPaths. Immutable, and safe to share between threads.
class SmootherMethod {
 public:
  // `filter` is the one that ExactFilterOf gives, or else a particle filter.
  static absl::StatusOr<SmootherMethod> Create(const SmootherKind& kind,
                                               const std::shared_ptr<const BoundModel>& bound,
                                               const FilterKind& filter,
                                               const FilterOptions& options);

  const SmootherKind& kind() const { return *kind_; }
  const FilterMethod& filter() const { return *filter_; }
  const std::shared_ptr<const FilterMethod>& shared_filter() const { return filter_; }

  // The method must outlive the smoother, and so must `executor`.
  std::unique_ptr<Smoother> Make(const SmoothOptions& options, Executor& executor) const;

  // The counted work of all the rows, and the memory of the longest group.
  double Work(const SmoothOptions& options) const;
  double Bytes(const SmoothOptions& options) const;

 private:
  const SmootherKind* kind_ = nullptr;
  std::shared_ptr<const FilterMethod> filter_;
  std::shared_ptr<const PairingPlan> pairing_;
};

}  // namespace motes

#endif  // CORE_SMOOTH_METHOD_H_
