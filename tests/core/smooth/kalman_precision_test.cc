// The Gaussian filters and the smoother on random, badly scaled linear models, against the textbook
// recursions in 100 digits.
#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gtest/gtest.h"
#include "tests/core/smooth/precision.h"

namespace motes::precision {
namespace {

using scenario::kMissing;

constexpr int kRows = 12;
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// The powers of ten between which each kind of sd lies.
struct Scales {
  double least_start, most_start, least_noise, most_noise;
};

// x[t] = F x[t-1] + G noise, and y = H x + noise.
struct LinearModel {
  using Rows = std::vector<std::vector<double>>;

  LinearModel(uint64_t seed, const Scales& scales) : random(RandomKey(seed)) {
    const int states = RandomCount(random, 1, 6), noises = RandomCount(random, 1, states);
    // Whole coefficients give the exact dependence of trends, seasons and lags.
    const bool whole = random.Uniform() < 0.5;
    const auto matrix = [&](int rows, int columns, double density, double size) {
      Rows entries(rows, std::vector<double>(columns));
      for (int i = 0; i < rows * columns; ++i) {
        if (i / columns != i % columns && random.Uniform() > density) continue;
        entries[i / columns][i % columns] =
            whole ? std::copysign(1, random.Normal()) : size * random.Normal();
      }
      return entries;
    };
    const auto noise_sd = [&] {
      return RandomScale(random, scales.least_noise, scales.most_noise);
    };
    f = matrix(states, states, 0.3, 0.7);
    g = matrix(states, noises, 0.3, 1);
    h = matrix(RandomCount(random, 1, std::min(3, states)), states, 0.5, 1);
    for (int i = 0; i < states; ++i)
      start_sds.push_back(RandomScale(random, scales.least_start, scales.most_start));
    for (int i = 0; i < noises; ++i) step_sds.push_back(noise_sd());
    for (size_t i = 0; i < h.size(); ++i) reading_sds.push_back(noise_sd());
    if (random.Uniform() < 0.25 && Dot(h[0], Column(g, 0)) != 0) reading_sds[0] = 0;
    Simulate();
  }

  static double Dot(const std::vector<double>& a, const std::vector<double>& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }
  static std::vector<double> Column(const Rows& rows, int column) {
    std::vector<double> entries;
    for (const std::vector<double>& row : rows) entries.push_back(row[column]);
    return entries;
  }

  // A vague start says little of the truth, which is near 0.
  void Simulate() {
    std::vector<double> x;
    x.reserve(start_sds.size());
    for (const double sd : start_sds) x.push_back(std::min(sd, 1.0) * random.Normal());
    for (int row = 0; row < kRows; ++row) {
      std::vector<double> noise, next;
      for (const double sd : step_sds) noise.push_back(sd * random.Normal());
      for (size_t i = 0; i < x.size(); ++i) next.push_back(Dot(f[i], x) + Dot(g[i], noise));
      x = next;
      for (const double value : x) largest = std::max(largest, std::abs(value));
      for (size_t i = 0; i < h.size(); ++i) {
        const double y = Dot(h[i], x) + reading_sds[i] * random.Normal();
        data.columns[absl::StrCat("y", i)].push_back(random.Uniform() < 0.2 ? kMissing : y);
      }
    }
  }

  std::string Text() const {
    const auto sum = [](const std::vector<double>& row, const char* name, const char* time) {
      std::string terms = "0";
      for (size_t j = 0; j < row.size(); ++j) {
        if (row[j] != 0) absl::StrAppend(&terms, " + ", Spelt(row[j]), " * ", name, j, time);
      }
      return terms;
    };
    std::string text = "initial {\n";
    for (size_t i = 0; i < f.size(); ++i)
      absl::StrAppend(&text, "x", i, " ~ normal(0, ", Spelt(start_sds[i]), ")\n");
    text += "}\ntransition {\n";
    for (size_t i = 0; i < step_sds.size(); ++i)
      absl::StrAppend(&text, "let e", i, " ~ normal(0, ", Spelt(step_sds[i]), ")\n");
    for (size_t i = 0; i < f.size(); ++i)
      absl::StrAppend(&text, "x", i, "[t] = ", sum(f[i], "x", "[t-1]"), " + ", sum(g[i], "e", ""),
                      "\n");
    text += "}\nobservation {\n";
    for (size_t i = 0; i < h.size(); ++i)
      absl::StrAppend(&text, "y", i, " ~ normal(", sum(h[i], "x", ""), ", ", Spelt(reading_sds[i]),
                      ")\n");
    return text + "}\n";
  }

  RandomStream random;
  Rows f, g, h;
  std::vector<double> start_sds, step_sds, reading_sds;
  scenario::Data data;
  double largest = 0;  // of the true states
};

// The Kalman filter on the states of all the rows together, so that its last result is the
// smoother.
class Reference {
 public:
  explicit Reference(const LinearModel& model) : n_(model.f.size()), mean_(n_) {
    covariance_.assign(n_, std::vector<Wide>(n_));
    for (size_t i = 0; i < n_; ++i) covariance_[i][i] = Square(model.start_sds[i]);
    for (int row = 0; row < kRows; ++row) {
      Step(model);
      for (size_t i = 0; i < model.h.size(); ++i)
        Read(model.h[i], model.reading_sds[i], model.data.columns.at(absl::StrCat("y", i))[row]);
      filtered.push_back(At(row));
    }
    for (int row = 0; row < kRows; ++row) smoothed.push_back(At(row));
  }

  Wide log_likelihood;
  Table filtered, smoothed;
  double least_predictive_sd = HUGE_VAL;

 private:
  static Wide Square(const Wide& x) { return x * x; }

  // Of row . (the newest states) with each state.
  std::vector<Wide> Covariances(const std::vector<double>& row, size_t newest) const {
    std::vector<Wide> cross(mean_.size());
    for (size_t j = 0; j < n_; ++j) {
      for (size_t k = 0; k < cross.size() && row[j] != 0; ++k)
        cross[k] += covariance_[newest + j][k] * row[j];
    }
    return cross;
  }

  Wide Dot(const std::vector<double>& row, const std::vector<Wide>& all, size_t first) const {
    Wide sum = 0;
    for (size_t j = 0; j < n_; ++j) sum += all[first + j] * row[j];
    return sum;
  }

  void Step(const LinearModel& model) {
    const size_t before = mean_.size() - n_;
    for (size_t i = 0; i < n_; ++i) {
      std::vector<Wide> cross = Covariances(model.f[i], before);
      cross.push_back(Dot(model.f[i], cross, before));
      for (size_t j = 0; j <= i; ++j) {
        for (size_t k = 0; k < model.step_sds.size(); ++k)
          cross[before + n_ + j] += Square(model.step_sds[k]) * model.g[i][k] * model.g[j][k];
      }
      for (size_t k = 0; k < mean_.size(); ++k) covariance_[k].push_back(cross[k]);
      covariance_.push_back(cross);
      mean_.push_back(Dot(model.f[i], mean_, before));
    }
  }

  void Read(const std::vector<double>& slopes, double sd, double y) {
    if (std::isnan(y)) return;
    const size_t newest = mean_.size() - n_;
    const std::vector<Wide> cross = Covariances(slopes, newest);
    const Wide variance = Dot(slopes, cross, newest) + Square(sd);
    const Wide innovation = y - Dot(slopes, mean_, newest);
    log_likelihood -=
        (std::log(2 * std::numbers::pi * double{variance}) + Square(innovation) / variance) / 2;
    least_predictive_sd = std::min(least_predictive_sd, std::sqrt(double{variance}));
    for (size_t i = 0; i < mean_.size(); ++i) {
      const Wide gain = cross[i] / variance;
      mean_[i] += gain * innovation;
      for (size_t j = 0; j <= i; ++j) covariance_[j][i] = covariance_[i][j] -= gain * cross[j];
    }
  }

  std::vector<Summary> At(int row) const {
    std::vector<Summary> states;
    for (size_t i = (row + 1) * n_; i < (row + 2) * n_; ++i)
      states.push_back({double{mean_[i]}, std::sqrt(std::max(0.0, double{covariance_[i][i]}))});
    return states;
  }

  size_t n_;
  std::vector<Wide> mean_;
  std::vector<std::vector<Wide>> covariance_;
};

// The first two are shares of an sd.
struct Tolerance {
  double of_sd, of_mean, rounding;
};

void ExpectClose(const Table& found, const Table& right, const Tolerance& tolerance) {
  ASSERT_EQ(found.size(), right.size());
  for (size_t row = 0; row < right.size(); ++row) {
    for (size_t i = 0; i < right[row].size(); ++i) {
      const auto& [mean, sd, quantiles, chosen] = right[row][i];
      ASSERT_NEAR(found[row][i].mean, mean, tolerance.of_mean * sd + tolerance.rounding)
          << "x" << i << ", row " << row;
      ASSERT_NEAR(found[row][i].sd, sd, tolerance.of_sd * sd + tolerance.rounding)
          << "x" << i << ", row " << row;
    }
  }
}

// Two errors limit any method in doubles. A state is held to within epsilon times its size. And
// rounding turns a direction that is still vague by an angle of epsilon, which moves its mean by
// that many sds times the ratio of its sd to a reading's. Those are allowed, with room for the sums
// of a dozen rows, and so is a part in 10^8 of an sd.
void ExpectAccurate(const Scales& scales, const std::string& filter) {
  for (uint64_t seed = 0; seed < 150 && !testing::Test::HasFailure(); ++seed) {
    const LinearModel model(seed, scales);
    SCOPED_TRACE(absl::StrCat(filter, ", seed ", seed, "\n", model.Text()));
    const Reference right(model);
    const Results found = RunMethod(scenario::Bind(model.Text(), model.data), filter, "kalman");
    Tolerance tolerance = {.rounding = 100 * kEpsilon * model.largest};
    tolerance.of_sd = 1e-8 + tolerance.rounding / right.least_predictive_sd;
    tolerance.of_mean = tolerance.of_sd + 100 * kEpsilon * std::ranges::max(model.start_sds) /
                                              right.least_predictive_sd;
    EXPECT_NEAR(found.log_likelihood, double{right.log_likelihood}, tolerance.of_sd);
    ExpectClose(found.filtered, right.filtered, tolerance);
    ExpectClose(found.smoothed, right.smoothed, tolerance);
  }
}

using KalmanPrecision = testing::TestWithParam<const char*>;

TEST_P(KalmanPrecision, UnderAVagueStart) { ExpectAccurate({5, 6, -3.5, -2.5}, GetParam()); }

TEST_P(KalmanPrecision, WhenStartsSpanTwelveOrders) { ExpectAccurate({-6, 6, -6, 0}, GetParam()); }

TEST_P(KalmanPrecision, WhenAllScalesSpanTwelveOrders) {
  ExpectAccurate({-6, 6, -6, 6}, GetParam());
}

INSTANTIATE_TEST_SUITE_P(Filters, KalmanPrecision, testing::Values("kalman", "ekf", "ukf"),
                         [](const auto& info) { return info.param; });

TEST(KalmanPaths, HaveTheSmoothedMomentsUnderAVagueStart) {
  constexpr int kPaths = 2000;
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const LinearModel model(seed, {5, 6, -3.5, -2.5});
    const Reference right(model);
    const Results found =
        RunMethod(scenario::Bind(model.Text(), model.data), "kalman", "kalman", kPaths);
    for (int row = 0; row < kRows; ++row) {
      for (size_t i = 0; i < model.f.size(); ++i) {
        const auto& [mean, sd, quantiles, chosen] = right.smoothed[row][i];
        if (sd < 1e-12) continue;
        double sum = 0, squares = 0;
        for (int path = 0; path < kPaths; ++path) {
          const double z = (found.paths[row][i * kPaths + path] - mean) / sd;
          sum += z;
          squares += z * z;
        }
        // There are some 800 such comparisons.
        EXPECT_NEAR(sum / kPaths, 0, 4.5 / std::sqrt(kPaths)) << model.Text();
        EXPECT_NEAR(squares / kPaths, 1, 4.5 * std::sqrt(2.0 / kPaths)) << model.Text();
      }
    }
  }
}

TEST(KalmanFilter, RefusesAReadingThatIsAlreadyCertain) {
  for (const char* sd : {"1", "1e6"}) {
    const std::string model =
        absl::StrCat("initial { a ~ normal(0, ", sd, "); b ~ normal(0, 3) }\n",
                     "observation { y ~ normal(0.3 * a + 0.7 * b, 0) }");
    const Results found =
        RunMethod(scenario::Bind(model, {.columns = {{"y", {1.1, 1.1}}}}), "kalman", "kalman");
    EXPECT_EQ(found.filtered.size(), 1);
    EXPECT_EQ(found.log_likelihood, -HUGE_VAL);
  }
}

TEST(KalmanFilter, RefusesANegativeScale) {
  for (const char* law : {"normal(x, -0.1)", "normal(x, variance = -0.1)"}) {
    const std::string model =
        absl::StrCat("initial { x ~ normal(0, 5) }\nobservation { y ~ ", law, " }");
    EXPECT_EQ(RunMethod(scenario::Bind(model, {.columns = {{"y", {1}}}}), "kalman", "kalman")
                  .log_likelihood,
              -HUGE_VAL);
  }
}

TEST(KalmanFilter, TakesASingularCovarianceOfTheNoise) {
  // Both readings have the same noise, so that their difference is x.
  const auto bound = scenario::Bind(
      "initial { x ~ normal(0, 2) }\nobservation { y ~ multi_normal([x, 0], [[9, 9], [9, 9]]) }",
      {.columns = {{"y[1]", {2.5}}, {"y[2]", {1}}}});
  const Results found = RunMethod(bound, "kalman", "kalman");
  EXPECT_NEAR(found.log_likelihood, scenario::LogNormal(1.5, 0, 4) + scenario::LogNormal(1, 0, 9),
              1e-12);
  EXPECT_NEAR(found.filtered[0][0].mean, 1.5, 1e-14);
  EXPECT_EQ(found.filtered[0][0].sd, 0);
}

TEST(KalmanFilter, ResumesFromAWholeCovarianceAsReleaseOneSavedIt) {
  const auto bound = scenario::Bind(
      "initial { a ~ normal(0, 1); b ~ normal(0, 1) }\nobservation { y ~ normal(a + b, 1) }",
      {.columns = {{"y", {0, 4}}}});
  const FilterKind& kind = *FindFilterKind("kalman");
  const auto method = FilterMethod::Create(kind, bound, kind.defaults).value();
  Executor executor;
  const std::unique_ptr<Filter> filter = method->Make(1, executor);
  ASSERT_TRUE(filter->Resume({}, {.next_row = 1, .states = {1, 2, 4, -1, -1, 3}}).ok());
  EXPECT_NEAR(filter->Advance()->log_likelihood_increment, scenario::LogNormal(4, 3, 6), 1e-14);
}

}  // namespace
}  // namespace motes::precision
