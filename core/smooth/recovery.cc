#include "core/smooth/recovery.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace motes {
namespace {

constexpr int kPilots = 16;
// A chain that has not moved in its steps goes on for up to this many times as long.
constexpr int kOvertime = 20;

}  // namespace

bool SameEstimate(double replayed, double stored) {
  return replayed == stored ||
         (std::isfinite(stored) && std::abs(replayed - stored) <= 1e-9 * (1 + std::abs(stored)));
}

// A chain at an estimate of z L moves once in about z steps. If log Z is normal with variance v,
// then log z is normal with mean v / 2 and variance v (Pitt, Silva, Giordani and Kohn 2012).
// Estimates far below the rest, from filters that lost the state, cost only one rejection each, so
// v is judged from those above the median.
RecoveryPlan PlanRecovery(SeededEstimate estimate, const RandomKey& key, int affordable_steps) {
  const RecoveryPlan most = {.steps = affordable_steps, .most_steps = 2 * affordable_steps};
  if (affordable_steps < kPilots) return most;
  RandomStream random(key);
  std::vector<double> alive;
  for (int pilot = 0; pilot < kPilots; ++pilot) {
    if (const double value = estimate(random()); std::isfinite(value)) alive.push_back(value);
  }
  if (alive.size() < 2) return most;
  std::ranges::sort(alive);
  const size_t middle = (alive.size() - 1) / 2;
  double variance = 0;
  for (size_t i = middle + 1; i < alive.size(); ++i)
    variance += std::pow(alive[i] - alive[middle], 2) / (alive.size() - middle - 1);
  const double wanted =
      (6 + 2 * std::exp(variance / 2 + 2.5 * std::sqrt(variance))) * kPilots / alive.size();
  if (wanted > affordable_steps) return most;
  const auto steps = static_cast<int>(wanted);
  return {steps, std::min(kOvertime * steps, most.most_steps), /*enough=*/true};
}

RecoveredFilter RecoverFilter(SeededEstimate estimate, std::optional<double> stored,
                              const RecoveryPlan& plan, const RandomKey& key) {
  RandomStream random(key);
  RecoveredFilter held = {.log_likelihood = -HUGE_VAL};
  bool moved = !stored;
  const auto step = [&] {
    const uint64_t seed = random();
    const double proposed = estimate(seed);
    // A chain accepts if its own estimate is below this level.
    const double level = proposed - std::log(random.Uniform());
    if (level > held.log_likelihood) held = {seed, proposed};
    moved = moved || level > *stored;
  };
  int done = 0;
  for (; done < plan.steps; ++done) step();
  const bool exact = stored ? moved : plan.enough;
  for (; !moved && done < plan.most_steps; ++done) step();
  for (; !std::isfinite(held.log_likelihood) && done < kMostRecoverySteps; ++done) step();
  held.exact = exact;
  return held;
}

}  // namespace motes
