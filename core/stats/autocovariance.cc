#include "core/stats/autocovariance.h"

#include <algorithm>
#include <bit>
#include <complex>
#include <unsupported/Eigen/FFT>
#include <utility>

namespace motes {
namespace {

// About where the direct sums have cost as much as the transform would.
constexpr size_t kDirectLags = 200;

}  // namespace

Autocovariance::Autocovariance(std::vector<double> centred, size_t length)
    : centred_(std::move(centred)), length_(length) {}

double Autocovariance::At(size_t lag) {
  if (lag < kDirectLags) return Sum(lag) / centred_.size();
  if (all_lags_.empty()) Transform();
  return all_lags_[lag] / centred_.size();
}

double Autocovariance::Sum(size_t lag) const {
  using Vector = Eigen::Map<const Eigen::VectorXd>;
  const auto terms = static_cast<Eigen::Index>(length_ - lag);
  double sum = 0;
  for (size_t begin = 0; begin < centred_.size(); begin += length_) {
    sum += Vector(&centred_[begin], terms).dot(Vector(&centred_[begin + lag], terms));
  }
  return sum;
}

void Autocovariance::Transform() {
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<double> padded(std::bit_ceil(2 * length_));
  const auto size = static_cast<Eigen::Index>(padded.size());
  std::vector<std::complex<double>> spectrum(padded.size() / 2 + 1);
  std::vector<std::complex<double>> power(spectrum.size());
  for (size_t begin = 0; begin < centred_.size(); begin += length_) {
    std::copy_n(&centred_[begin], length_, padded.begin());
    fft.fwd(spectrum.data(), padded.data(), size);
    for (size_t i = 0; i < power.size(); ++i) power[i] += std::norm(spectrum[i]);
  }
  fft.inv(padded.data(), power.data(), size);
  all_lags_ = std::move(padded);
}

}  // namespace motes
