#include "tests/server/linear_cases.h"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <valarray>

#include "absl/strings/str_cat.h"

namespace motes::server {
namespace {

// A variable, as its slopes on the constant 1 and on independent standard normal draws.
using Form = std::valarray<double>;
constexpr size_t kSlopes = 80;

struct Reading {
  Form variable;
  double value;
};

struct Row {
  Form x;
  std::vector<Reading> readings;
};

class JointNormal {
 public:
  JointNormal() : mean_(One()), covariance_(kSlopes, Form(kSlopes)) {
    for (size_t i = 1; i < kSlopes; ++i) covariance_[i][i] = 1;
  }

  static Form One() { return Unit(0); }
  Form Noise(double sd) { return sd * Unit(++draws_); }

  double Mean(const Form& a) const { return (a * mean_).sum(); }
  double Variance(const Form& a) const { return (a * Cross(a)).sum(); }

  void Record(const Form& a, Moments& moments) const {
    moments.mean.push_back(Mean(a));
    moments.sd.push_back(std::sqrt(Variance(a)));
  }

  // Returns the log density of the reading.
  double Observe(const Reading& reading) {
    if (std::isnan(reading.value)) return 0;
    const Form cross = Cross(reading.variable);
    const double variance = Variance(reading.variable),
                 miss = reading.value - Mean(reading.variable);
    mean_ += cross * (miss / variance);
    for (size_t i = 0; i < kSlopes; ++i) covariance_[i] -= cross * (cross[i] / variance);
    return -0.5 * (std::log(2 * std::numbers::pi * variance) + miss * miss / variance);
  }

 private:
  static Form Unit(size_t index) {
    std::vector<double> slopes(kSlopes);
    slopes.at(index) = 1;
    return {slopes.data(), kSlopes};
  }

  Form Cross(const Form& a) const {
    Form cross(kSlopes);
    for (size_t i = 0; i < kSlopes; ++i) cross[i] = (covariance_[i] * a).sum();
    return cross;
  }

  Form mean_;
  std::vector<Form> covariance_;
  size_t draws_ = 0;
};

LinearCase Solved(LinearCase linear, JointNormal& joint, const std::vector<Row>& rows) {
  for (size_t i = 0; i < rows.size(); ++i) {
    const Reading& first = rows[i].readings[0];
    joint.Record(rows[i].x, linear.predicted);
    joint.Record(first.variable, linear.predicted_column);
    linear.pits.push_back(0.5 * std::erfc((joint.Mean(first.variable) - first.value) /
                                          std::sqrt(2 * joint.Variance(first.variable))));
    for (const Reading& reading : rows[i].readings) linear.log_likelihood += joint.Observe(reading);
    joint.Record(rows[i].x, linear.filtered);
    if (i >= 2) joint.Record(rows[i - 2].x, linear.lagged);
  }
  for (size_t i = 0; i < rows.size(); ++i) {
    joint.Record(rows[i].x, linear.smoothed);
    if (i + 2 >= rows.size()) joint.Record(rows[i].x, linear.lagged);
    if (i > 0) linear.change_variances.push_back(joint.Variance(rows[i].x - rows[i - 1].x));
  }
  return linear;
}

constexpr std::array<double, 8> kY = {0.1, -0.3, 0.2, NAN, 0.3, 1.9, 2.2, 1.8};

std::string Cell(double value) { return std::isnan(value) ? "NA" : absl::StrCat(value); }

// kY as the column y, beside one other.
std::string Table(const std::string& name, const std::vector<double>& values) {
  std::string text = name + ",y\n";
  for (size_t i = 0; i < kY.size(); ++i)
    absl::StrAppend(&text, Cell(values[i]), ",", Cell(kY[i]), "\n");
  return text;
}

std::string PlainTable() { return Table("unused", std::vector<double>(kY.size())); }

LinearCase StepChange() {
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1);
  for (const double y : kY) {
    x = 0.9 * x + joint.Noise(0.6);
    rows.push_back({x, {{1.2 * x + joint.Noise(0.7), y}}});
  }
  return Solved({"step_change",
                 R"(initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(0.9 * x[t-1], 0.6) }
observation { y ~ normal(1.2 * x, 0.7) })",
                 PlainTable(),
                 "y",
                 {"hmm"},
                 {"hmm"}},
                joint, rows);
}

LinearCase WrittenGuides() {
  LinearCase linear = StepChange();
  linear.name = "written_guides";
  linear.model += R"(
proposal { x[t] ~ student_t(5, (x[t-1] + y[t]) / 2, 0.6) }
lookahead { y ~ normal(x[t-1], 1.5) })";
  return linear;
}

LinearCase TwoSeries() {
  const std::vector<double> w = {NAN, NAN, NAN, 0.5, NAN, NAN, NAN, 1.4};
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1), v = joint.Noise(1);
  for (size_t i = 0; i < kY.size(); ++i) {
    const Form shared = joint.Noise(1), error = joint.Noise(1);
    x = 0.7 * x + 0.3 * v + 0.8 * shared;
    v = 0.5 * v + 0.3 * shared + joint.Noise(0.4);
    rows.push_back({x, {{x + error, kY[i]}, {x + v + 0.6 * error + joint.Noise(0.8), w[i]}}});
  }
  std::string data = Table("y[2]", w);
  data.insert(data.find('\n'), "[1]");
  return Solved({"two_series",
                 R"(initial { x ~ normal(0, 1); v ~ normal(0, 1) }
transition {
  let e ~ multi_normal([0, 0], [[0.64, 0.24], [0.24, 0.25]])
  x[t] = 0.7 * x[t-1] + 0.3 * v[t-1] + e[1]
  v[t] = 0.5 * v[t-1] + e[2]
}
observation { y ~ multi_normal([x, x + v], [[1, 0.6], [0.6, 1]]) })",
                 data,
                 "y[1]",
                 {"hmm"},
                 {"hmm"}},
                joint, rows);
}

LinearCase LagsAndInputs() {
  const std::vector<double> u = {0, 1, 0, 0, 1, 2, 1, 0};
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1), before(kSlopes);
  for (size_t i = 0; i < kY.size(); ++i) {
    const Form next = 0.5 * x + 0.3 * before + 0.4 * u[i] * JointNormal::One() + joint.Noise(0.6);
    before = std::exchange(x, next);
    rows.push_back({x, {{x - 0.2 * before + joint.Noise(0.7), kY[i]}}});
  }
  return Solved({"lags_and_inputs",
                 R"(input u
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(0.5 * x[t-1] + 0.3 * x[t-2] + 0.4 * u, 0.6) }
observation { y ~ normal(x - 0.2 * x[t-1], 0.7) })",
                 Table("u", u),
                 "y",
                 {"marginal", "hmm"},
                 {"hmm", "backward", "two-filter", "map"}},
                joint, rows);
}

LinearCase GapsAndRepeats() {
  const std::vector<double> days = {1, 2, 2, 5, 6, 9, 9, 10};
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1);
  for (size_t i = 0, day = 1; i < kY.size(); ++i) {
    for (; day < days[i]; ++day) x = x + 0.02 * (day + 1.0) * JointNormal::One() + joint.Noise(0.5);
    rows.push_back({x, {{x + joint.Noise(0.7), kY[i]}}});
  }
  return Solved({"gaps_and_repeats",
                 R"(time day
initial(at = first) { x ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1] + 0.02 * t, 0.5) }
observation { y ~ normal(x, 0.7) })",
                 Table("day", days),
                 "y",
                 {"hmm"},
                 {"hmm"}},
                joint, rows);
}

LinearCase Diffusion() {
  const std::vector<double> times = {0.3, 0.35, 1, 1.5, 2, 4, 4.25, 5};
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1);
  for (size_t i = 0; i < kY.size(); ++i) {
    const double gap = times[i] - (i == 0 ? 0 : times[i - 1]);
    const int steps = static_cast<int>(std::ceil(gap / 0.25));
    for (int step = 0; step < steps; ++step)
      x = (1 - 0.5 * gap / steps) * x + joint.Noise(std::sqrt(gap / steps));
    rows.push_back({x, {{x + joint.Noise(0.7), kY[i]}}});
  }
  return Solved({"diffusion",
                 R"(time s
initial(at = 0) { x ~ normal(0, 1) }
dynamics(step = 0.25) { d(x) = -0.5 * x * dt + dW }
observation { y ~ normal(x, 0.7) })",
                 Table("s", times),
                 "y",
                 {"guided", "hmm"},
                 {"hmm", "backward", "two-filter", "map"}},
                joint, rows);
}

LinearCase DeterministicState() {
  JointNormal joint;
  std::vector<Row> rows;
  Form x = joint.Noise(1), v = joint.Noise(0.3);
  for (const double y : kY) {
    x += v;
    v += joint.Noise(0.3);
    rows.push_back({x, {{x + joint.Noise(0.7), y}}});
  }
  return Solved({"deterministic_state",
                 R"(initial { x ~ normal(0, 1); v ~ normal(0, 0.3) }
transition {
  x[t] = x[t-1] + v[t-1]
  v[t] ~ normal(v[t-1], 0.3)
}
observation { y ~ normal(x, 0.7) })",
                 PlainTable(),
                 "y",
                 {"hmm"},
                 {"hmm", "backward", "two-filter", "map"}},
                joint, rows);
}

LinearCase GroupsWithEffects() {
  JointNormal joint;
  std::vector<Row> rows;
  Form x(kSlopes), drift(kSlopes);
  for (size_t i = 0; i < kY.size(); ++i) {
    if (i == 0 || i == 5) x = joint.Noise(1), drift = joint.Noise(0.5);
    x = 0.8 * x + drift + joint.Noise(0.5);
    rows.push_back({x, {{x + joint.Noise(0.7), kY[i]}}});
  }
  return Solved({"groups_with_effects",
                 R"(group g
effect drift ~ normal(0, 0.5)
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(0.8 * x[t-1] + drift, 0.5) }
observation { y ~ normal(x, 0.7) })",
                 Table("g", {1, 1, 1, 1, 1, 2, 2, 2}),
                 "y",
                 {"marginal", "hmm"},
                 {"hmm", "backward", "two-filter", "map"}},
                joint, rows);
}

}  // namespace

const std::vector<LinearCase>& LinearCases() {
  static const std::vector<LinearCase> cases = {
      StepChange(),     WrittenGuides(), TwoSeries(),          LagsAndInputs(),
      GapsAndRepeats(), Diffusion(),     DeterministicState(), GroupsWithEffects()};
  return cases;
}

}  // namespace motes::server
