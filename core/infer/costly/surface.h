// Climbs a noisy log-likelihood by a response surface (Box and Wilson 1951). Each round estimates
// it at pairs of opposite points around a centre. A quadratic is fitted to all the estimates
// nearby, the centre takes its Newton step, and the design takes its shape. Noise averages out over
// the estimates, so each needs few particles.
#ifndef CORE_INFER_COSTLY_SURFACE_H_
#define CORE_INFER_COSTLY_SURFACE_H_

#include <cstdint>
#include <vector>

#include "core/infer/proposal/gaussian.h"
#include "core/saved_field.h"

namespace motes {

// All of it is in the coordinates of a Frame.
struct Surface {
  // Of the next round's points, before they are scaled by the goal's spread. It has no dimension
  // until the surface begins.
  SAVED(1, Gaussian, shape);
  SAVED(2, std::vector<double>, information);  // minus the Hessian of the quadratic
  SAVED(3, std::vector<double>, estimates);    // for each: its point, its value and its particles
  SAVED(4, int64_t, particles) = 0;
  SAVED(5, double, noise) = 0;  // the variance of an estimate, times its particles
  SAVED(6, int64_t, round) = 0;
  SAVED(7, int64_t, pairs) = 0;  // that the round has estimated
  SAVED(8, double, reach) = 0;   // the longest step, in units of the shape
  SAVED(9, double, height) = 0;  // at the centre of the last round
  SAVED(10, double, rise) = 0;   // that the last step expected, beyond what noise explains
  SAVED(11, double,
        settled) = 0;  // from 0 to 1: the estimates made near the top, over those that it needs
  SAVED(12, double, diligence) = 1;  // a factor on those, and on the particles
  SAVED(13, bool, done) = false;
  SAVED(14, std::vector<double>, directions);  // of this round's pairs, which are orthonormal
  SAVED(15, std::vector<double>, guess);       // of the information, towards which a fit is shrunk
  SAVED(16, double, last_step) = 0;            // in units of the shape
};

}  // namespace motes

#endif  // CORE_INFER_COSTLY_SURFACE_H_
