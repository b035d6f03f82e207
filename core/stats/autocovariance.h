// The autocovariance of several chains, averaged over the chains, worked out as far as it is asked
// for. Chains that mix well need few lags, which are summed directly; beyond those, one Fourier
// transform gives all the rest.
#ifndef CORE_STATS_AUTOCOVARIANCE_H_
#define CORE_STATS_AUTOCOVARIANCE_H_

#include <cstddef>
#include <vector>

namespace motes {

class Autocovariance {
 public:
  // `centred` holds chains of `length` draws one after another, each with its mean taken off.
  Autocovariance(std::vector<double> centred, size_t length);

  // With divisor `length` at every lag, which must be less than that.
  double At(size_t lag);

 private:
  double Sum(size_t lag) const;
  void Transform();

  std::vector<double> centred_;
  size_t length_;
  std::vector<double> all_lags_;
};

}  // namespace motes

#endif  // CORE_STATS_AUTOCOVARIANCE_H_
