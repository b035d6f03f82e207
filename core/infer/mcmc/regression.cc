#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "core/infer/mcmc/group_sampler.h"
#include "core/infer/proposal/least_squares.h"

namespace motes {
namespace {

// `lines` are those of one effect in every group.
void ShrinkTogether(const std::vector<Line*>& lines) {
  const double count = lines.size();
  if (count < 4) return;
  for (size_t j = 0; j < lines[0]->slopes.size(); ++j) {
    double mean = 0, excess = 0;
    for (const Line* line : lines) mean += line->slopes[j] / count;
    for (const Line* line : lines) {
      excess += std::pow(line->slopes[j] - mean, 2) / (count - 1) - line->error_variance / count;
    }
    for (Line* line : lines) {
      const double kept = excess > 0 ? excess / (excess + line->error_variance) : 0;
      line->slopes[j] = std::lerp(mean, line->slopes[j], kept);
    }
  }
}

}  // namespace

std::vector<double> RegressOnDirect(const Posterior& posterior, const GroupRoles& roles,
                                    const Histories& histories, const BoxCox& box_cox,
                                    double effective_size) {
  const size_t d = roles.direct.size();
  if (effective_size < 2 * d + 4 || Pool(histories, roles.direct).points.size() < 3 * d + 4) {
    return {};
  }
  std::vector<Point> regressors;
  for (const History* history : histories) {
    for (size_t n = 0; n < history->size(); ++n) {
      regressors.push_back(box_cox.Apply(Select(history->Row(n), roles.direct)));
    }
  }
  const std::optional<Gaussian> shape = SampleShape(regressors);
  if (!shape) return {};
  for (Point& point : regressors) point = shape->Whiten(point);

  std::vector<int> responses = roles.hyperparameters;
  for (int i = posterior.parameters.dimension(); i < histories[0]->Row(0).size(); ++i) {
    responses.push_back(i);
  }
  std::vector<Line> lines;
  lines.reserve(responses.size());
  for (const int i : responses)
    lines.push_back(FitLine(regressors, DrawsOf(histories, i), effective_size));
  const size_t width = posterior.effects.dimension();
  for (size_t effect = 0; effect < width; ++effect) {
    std::vector<Line*> alike;
    for (size_t i = roles.hyperparameters.size() + effect; i < lines.size(); i += width) {
      alike.push_back(&lines[i]);
    }
    ShrinkTogether(alike);
  }

  std::vector<double> slopes;
  for (const Line& line : lines)
    std::ranges::copy(Unwhiten(line.slopes, *shape), std::back_inserter(slopes));
  return slopes;
}

}  // namespace motes
