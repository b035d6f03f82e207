// The mean, standard deviation and quantiles of one quantity over weighted particles.
#ifndef CORE_FILTER_SUMMARY_H_
#define CORE_FILTER_SUMMARY_H_

#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/kernels/summarizing.h"

namespace motes {

inline constexpr std::array<double, 5> kQuantileLevels = {0.025, 0.25, 0.5, 0.75, 0.975};

// All NaN if a particle with some weight has the value NaN.
struct Summary {
  double mean = 0;
  double sd = 0;
  // For each level, the smallest value with at least that share of the weight at or below it.
  std::array<double, kQuantileLevels.size()> quantiles = {};
  // Further levels, in order, each with its quantile.
  std::vector<std::pair<double, double>> chosen;
};

Summary UndefinedSummary(std::span<const double> levels);

// That of a normal distribution.
Summary NormalSummary(double mean, double variance, std::span<const double> levels);

// Finds exact quantiles without sorting: a histogram says which bin holds each, and only the values
// in those bins are looked at again.
class Summarizer {
 public:
  // `levels` are those of Summary::chosen.
  explicit Summarizer(int64_t particles, std::vector<double> levels = {});

  // The caller writes the normalised weights here, with zeros for padding.
  double* weights() { return weights_[0]; }

  // Looks at only the first `count` particles from now on. The caller zeroes the weights that pad
  // them.
  void Restrict(int64_t count) { length_ = Padded(count); }

  // `values` is a padded column.
  Summary Summarize(const double* values);

 private:
  struct Candidate {
    double value = 0;
    double weight = 0;
  };
  // The bin that holds a quantile, and the weight that must be passed within it.
  struct Target {
    int32_t bin = 0;
    double weight = 0;
  };
  using Targets = std::array<Target, kQuantileLevels.size()>;

  Summary SummarizeAtUsualLevels(const double* values);
  void AddChosen(const double* values, Summary& summary);
  Bins ChooseBins(const Summary& moments, const Extent& extent) const;
  Targets FindTargets(const Bins& bins);
  void FindQuantiles(const double* values, const Bins& bins, Summary& summary);
  static double Select(std::span<Candidate> candidates, double weight);

  size_t length_;
  std::vector<double> levels_;
  SummarizingKernels kernels_ = FindSummarizingKernels();
  Columns weights_;
  ColumnsOf<int32_t> bins_;
  ColumnsOf<int32_t> places_;
  std::vector<double> histogram_;
  std::vector<Candidate> candidates_;
};

}  // namespace motes

#endif  // CORE_FILTER_SUMMARY_H_
