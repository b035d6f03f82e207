#include "core/job/step_report.h"

#include "core/filter/step_check.h"
#include "core/job/text.h"

namespace motes {

void ReportStep(const BoundModel& bound, const std::optional<std::string>& warning,
                v1::Result& result) {
  if (const std::optional<double> step = FixedStepOf(bound)) result.set_step(*step);
  if (!warning) return;
  result.add_warnings(Sendable(*warning));
  if (result.has_accuracy()) result.set_accuracy("approximate");
}

std::optional<std::string> CheckStepOf(const FilterSetup& setup,
                                       const std::vector<double>& parameters, Executor& executor,
                                       int64_t runs) {
  return CheckStep(*setup.method, {&parameters, 1}, setup.work * static_cast<double>(runs),
                   RandomKey(setup.seed), executor);
}

}  // namespace motes
