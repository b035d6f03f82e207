// The block particle filter, for many coupled units.
#include <utility>

#include "core/filter/method.h"
#include "core/filter/particle/block_filter.h"
#include "core/status_macros.h"

namespace motes {
namespace {

using Bound = std::shared_ptr<const BoundModel>;

class BlockMethod final : public FilterMethod {
 public:
  BlockMethod(const FilterKind& kind, const Bound& bound, const FilterOptions& options, Units units)
      : FilterMethod(kind, bound, options),
        units_(std::move(units)),
        followed_(bound->With(WithUnitWeights(bound->model(), units_))) {}

  const BoundModel& followed() const override { return *followed_; }

  std::unique_ptr<Filter> Make(int64_t particles, Executor& executor) const override {
    return std::make_unique<BlockFilter>(
        *followed_, units_,
        FilterOptions{.particles = particles, .block_size = options().block_size}, executor);
  }

  double Work(int64_t particles) const override {
    const double resampling = 4.0 * units_.count + 2.0 * bound().plan().columns;
    return particles * (bound().work_per_particle() + bound().series().rows() * resampling);
  }

  int64_t Bytes(int64_t particles) const override {
    return particles * (2 * followed_->bytes_per_particle() + 12 * units_.count);
  }

 private:
  const Units units_;
  const Bound followed_;
};

absl::Status Check(const Model& model, bool /*effects_given*/) {
  return FindUnits(model, -1).status();
}

MadeFilter Make(const FilterKind& kind, const Bound& bound, const FilterOptions& options) {
  ASSIGN_OR_RETURN(Units units, FindUnits(bound->model(), options.block_index));
  return std::make_shared<BlockMethod>(kind, bound, options, std::move(units));
}

}  // namespace

std::vector<FilterKind> BlockFilters() {
  return {{"block", FilterKind::kBlock, Accuracy::kApproximate, {}, Check, Make}};
}

}  // namespace motes
