// The log-likelihood of each row and each group at a job's draws, and the derived values there.
#ifndef CORE_JOB_PREDICTIVE_POINTWISE_H_
#define CORE_JOB_PREDICTIVE_POINTWISE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/filter/method.h"
#include "core/infer/posterior.h"
#include "core/job/job.h"
#include "core/job/problem.h"
#include "core/job/saved/predictive_state.pb.h"

namespace motes {

// Immutable.
class Pointwise {
 public:
  // `job` is the one that made the draws, which must outlive this. `most` limits those that are
  // used.
  static absl::StatusOr<std::unique_ptr<const Pointwise>> Create(
      const Problem& job, std::shared_ptr<const FilterMethod> method,
      const saved::PosteriorDraws& draws, std::optional<int64_t> most, const RandomKey& key);

  // The variance of the whole log-likelihood at which the parts are precise enough.
  double WantedVariance() const;

  // Chooses the draws, once the state has its particles. Returns the derived values, and any
  // warning.
  std::vector<v1::Event> Begin(double variance, saved::PredictJob& state) const;
  // Those of the next round, if any.
  std::vector<saved::PredictTask::Pointwise> Plan(saved::PredictJob& state) const;
  std::vector<v1::Event> Run(const saved::PredictJob& state,
                             const saved::PredictTask::Pointwise& task, Executor& executor) const;

  double Progress(const saved::PredictJob& state) const {
    return 1.0 * state.planned() / Count(state);
  }
  void NameDerived(v1::Names& names) const;

 private:
  Pointwise(Posterior posterior, const saved::PosteriorDraws& draws, std::optional<int64_t> most,
            const RandomKey& key)
      : posterior_(std::move(posterior)),
        method_(posterior_.marginal->filter()),
        draws_(draws),
        most_(most),
        key_(key) {}

  int64_t Length(const saved::PredictJob& state) const {
    return CeilDivide(draws_.length(), state.every());
  }
  int64_t Count(const saved::PredictJob& state) const { return draws_.chains() * Length(state); }
  std::span<const double> Draw(int64_t chain, int64_t place) const;
  v1::Draws& Open(int64_t chain, int64_t place, int64_t every,
                  std::vector<v1::Event>& events) const;
  void AddDerived(std::vector<v1::Event>& events) const;

  const Posterior posterior_;
  const std::shared_ptr<const FilterMethod> method_;
  const saved::PosteriorDraws& draws_;
  const std::optional<int64_t> most_;
  const RandomKey key_;
};

}  // namespace motes

#endif  // CORE_JOB_PREDICTIVE_POINTWISE_H_
