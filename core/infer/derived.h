// The top-level values of a model that depend on its free parameters alone.

#ifndef CORE_INFER_DERIVED_H_
#define CORE_INFER_DERIVED_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/engine/evaluator.h"
#include "core/infer/posterior.h"
#include "core/stats/diagnostics.h"

namespace motes {

struct DerivedSummary {
  std::string name;
  DrawSummary summary;
};

// Not thread-safe.
class DerivedValues {
 public:
  static constexpr size_t kMost = 1000;

  explicit DerivedValues(const Posterior& posterior);

  const std::vector<std::string>& names() const { return names_; }

  // `draws` has the free parameters of one draw after another. The result is laid out likewise.
  std::vector<double> At(std::span<const double> draws);

 private:
  std::vector<int> free_;
  std::vector<double> parameters_;
  std::vector<std::string> names_;
  std::optional<Evaluator> evaluator_;
};

// As SummarizeDraws, but all NaN if some draw is not finite.
DrawSummary SummarizeIfFinite(std::span<const double> draws, int chains,
                              std::span<const double> levels);

}  // namespace motes

#endif  // CORE_INFER_DERIVED_H_
