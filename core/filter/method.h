// The filters by name, each made ready for one model and series. Each file in kinds/ adds some: see
// CONTRIBUTING.md.
#ifndef CORE_FILTER_METHOD_H_
#define CORE_FILTER_METHOD_H_

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/plan.h"
#include "core/filter/filter.h"
#include "core/filter/options.h"

namespace motes {

enum class Accuracy {
  kExact,
  kMonteCarlo,   // the likelihood is unbiased, and all errors vanish as the particles grow
  kApproximate,  // with an error that no effort removes
};

class FilterMethod;
struct MarginalLayout;
using MadeFilter = absl::StatusOr<std::shared_ptr<const FilterMethod>>;

struct FilterKind {
  // The class of the filter, on which the drawing of paths depends.
  enum Family { kParticle, kKalman, kEnsemble, kFinite, kBlock };

  bool has_particles() const {
    return family == kParticle || family == kEnsemble || family == kBlock;
  }
  bool gaussian() const { return family == kKalman || family == kEnsemble; }
  bool resamples() const { return family == kParticle && defaults.ess_threshold > 0; }

  std::string name;
  Family family = kParticle;
  Accuracy accuracy = Accuracy::kMonteCarlo;
  FilterOptions defaults;
  // As CheckFilter. Null if every model will do.
  absl::Status (*check)(const Model&, bool effects_given) = nullptr;
  // As FilterMethod::Create.
  MadeFilter (*make)(const FilterKind&, const std::shared_ptr<const BoundModel>&,
                     const FilterOptions&) = nullptr;
  bool takes_diffuse_start = false;
  // Whether what it does at a row depends on the later ones, so that no rows can be appended.
  bool reads_ahead = false;
  // Whether its particles integrate some states out, whose ancestry is then no path of them.
  bool integrates_states = false;
};

// Those of every file in kinds/. The build writes this function.
std::vector<FilterKind> CollectFilters();

// The particle filters, then the exact ones, then the approximate ones.
const std::vector<FilterKind>& FilterKinds();

// Null if there is none.
const FilterKind* FindFilterKind(const std::string& name);

// FailedPrecondition, with the line that is responsible, if the model lacks what the filter needs.
absl::Status CheckFilter(const FilterKind& kind, const Model& model, bool effects_given = false);

// The first exact filter that suits the model; null if none does.
const FilterKind* FindExactFilter(const Model& model, bool effects_given = false);

// For a model that particles cannot follow, since it has a diffuse start or an observation with no
// noise: the best Gaussian filter that it allows. Otherwise null.
const FilterKind* FindNeededGaussianFilter(const Model& model, bool effects_given = false);

// Immutable, and safe to share between threads.
class FilterMethod {
 public:
  // Refuses what CheckFilter does. `options` must be valid.
  static MadeFilter Create(const FilterKind& kind, const std::shared_ptr<const BoundModel>& bound,
                           const FilterOptions& options);

  virtual ~FilterMethod() = default;

  const FilterKind& kind() const { return kind_; }
  const FilterOptions& options() const { return options_; }

  // The model as it is written, and the one that Filter::bound gives.
  const BoundModel& bound() const { return *bound_; }
  virtual const BoundModel& followed() const { return *bound_; }
  // Null unless FilterKind::integrates_states.
  virtual const MarginalLayout* marginal() const { return nullptr; }

  // Whether the results depend on the random numbers.
  bool random() const { return kind_.has_particles() && !bound_->deterministic(); }

  // A particle filter is exact on a model that draws nothing.
  Accuracy accuracy() const {
    return kind_.family == FilterKind::kParticle && !random() ? Accuracy::kExact : kind_.accuracy;
  }

  // The filter is of the class that its family has. The method must outlive it, and so must
  // `executor`.
  virtual std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const = 0;

  // The counted work of a run through all the rows, and its memory.
  virtual double Work(int64_t particles) const = 0;
  virtual int64_t Bytes(int64_t particles) const = 0;
  // The further work of a run at new parameters, whatever its particles.
  virtual double SetupWork() const { return 0; }

  // About the numbers in a snapshot.
  virtual int64_t SavedNumbers(int64_t particles) const {
    return (followed().plan().columns + 2) * (random() ? particles : 1);
  }

 protected:
  FilterMethod(const FilterKind& kind, std::shared_ptr<const BoundModel> bound,
               const FilterOptions& options)
      : kind_(kind), bound_(std::move(bound)), options_(options) {}

 private:
  const FilterKind& kind_;
  std::shared_ptr<const BoundModel> bound_;
  FilterOptions options_;
};

}  // namespace motes

#endif  // CORE_FILTER_METHOD_H_
