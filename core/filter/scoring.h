// Proper scores of a forecast of one number (Gneiting and Raftery 2007). Lower is better.
#ifndef CORE_FILTER_SCORING_H_
#define CORE_FILTER_SCORING_H_

#include <cmath>
#include <span>

namespace motes {

struct ForecastScore {
  double crps = NAN;
  double wis = NAN;
  double log_score = NAN;
  double density_ess = NAN;  // the effective draws behind the log score
};

// E|X - y| - E|X - X'| / 2, for X and X' from the draws, which are in order.
double Crps(std::span<const double> draws, double observed);

// Twice the mean pinball loss at the forecast hubs' 23 levels. That equals the weighted interval
// score of their 11 intervals and the median (Bracher, Ray, Gneiting and Reich 2021).
double WeightedIntervalScore(std::span<const double> draws, double observed);

// Sets the log score from the observation's log density at each of some equally weighted points.
void AddLogScore(std::span<const double> log_densities, ForecastScore& score);

}  // namespace motes

#endif  // CORE_FILTER_SCORING_H_
