#include "core/filter/step_check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"

namespace motes {
namespace {

// Counted work; see BoundModel::work_per_particle.
constexpr double kLeastWork = 1.5e7, kMostWork = 3e8, kShareOfJob = 0.02;
constexpr double kWorkPerSummary = 1000, kSummaryWorkPerParticle = 3;
constexpr double kLeastParticles = 64, kMostParticles = 2000;
constexpr size_t kMostStates = 200;

// With this many replicates, noise alone passes that many standard errors about once in 2,000.
constexpr int kReplicates = 8;
constexpr double kStandardErrors = 6;
// With fewer effective particles, a row's summaries are too unsteady to compare.
constexpr double kLeastEss = 30;

// The least changes that are material. That of a state is the sum of the two shares.
struct Tolerance {
  double log_likelihood = 0;
  double share_of_sd = 0;
  double share_of_largest_mean = 0.01;
};
constexpr Tolerance kWithoutNoise = {0.1, 0.1}, kWithNoise = {1, 0.25};

// What is run, for each length of the step and each set of parameters.
struct Design {
  int replicates = 1;
  int64_t particles = 1;
  int64_t rows = 0;
  int64_t stride = 1;       // between the rows whose states are compared
  std::vector<int> states;  // entries of Model::reported
};

Design MakeDesign(const FilterMethod& method, size_t parameter_sets, double job_work) {
  const auto rows = static_cast<double>(method.bound().series().rows());
  Design design = {.replicates = method.random() ? kReplicates : 1};
  const double total =
      method.random() ? std::clamp(kShareOfJob * job_work, kLeastWork, kMostWork) : kMostWork;
  // A pair of runs costs three of the usual ones, and its summaries may cost one more.
  const double share = total / static_cast<double>(4 * parameter_sets * design.replicates);
  if (method.random()) {
    design.particles =
        static_cast<int64_t>(std::clamp(share / method.Work(1), kLeastParticles, kMostParticles));
  }
  design.rows = static_cast<int64_t>(
      std::min(rows, std::max(2.0, std::ceil(rows * share / method.Work(design.particles)))));
  design.states.resize(std::min(kMostStates, method.bound().model().reported.size()));
  std::iota(design.states.begin(), design.states.end(), 0);
  const double row_work = 2.0 * static_cast<double>(design.states.size()) *
                          (kWorkPerSummary + kSummaryWorkPerParticle * design.particles);
  design.stride = std::max<int64_t>(1, std::llround(design.rows * row_work / share));
  return design;
}

// One run. It ends early if the likelihood falls to zero.
struct Trace {
  struct Row {
    double log_likelihood = 0;  // of the rows so far
    double ess = 0;
    std::vector<Summary> states;  // empty unless they are compared here
  };
  std::vector<Row> rows;
};

std::vector<Trace> RunReplicates(Filter& filter, const Design& design,
                                 std::span<const double> parameters, const RandomKey& key) {
  std::vector<Trace> traces(design.replicates);
  for (int replicate = 0; replicate < design.replicates; ++replicate) {
    filter.Start({parameters, key.With(replicate)});
    for (int64_t row = 0; row < design.rows; ++row) {
      const absl::StatusOr<RowEstimate> estimate = filter.Advance();
      if (!estimate.ok() || filter.collapse()) break;
      const bool compared = (design.rows - 1 - row) % design.stride == 0;
      traces[replicate].rows.push_back(
          {filter.log_likelihood(), estimate->ess,
           compared ? filter.Summarize(design.states) : std::vector<Summary>()});
    }
  }
  return traces;
}

// The runs with the whole step and with half of it. Those of one number share their random numbers.
class Comparison {
 public:
  Comparison(const FilterMethod& method, const Design& design, std::vector<Trace> whole,
             std::vector<Trace> half)
      : bound_(method.bound()),
        design_(design),
        noisy_(method.random()),
        tolerance_(noisy_ && bound_.draws_after_start() ? kWithNoise : kWithoutNoise),
        whole_(std::move(whole)),
        half_(std::move(half)) {}

  // What halving the step does, if that is material: "changes the log-likelihood by 3.2".
  std::optional<std::string> Describe() const {
    const auto [whole_least, whole_most] = RowsReached(whole_);
    const auto [half_least, half_most] = RowsReached(half_);
    if (whole_most < half_least || half_most < whole_least) {
      return "decides whether the likelihood is zero at " +
             bound_.series().DescribeRow(std::min(whole_most, half_most));
    }
    const int64_t rows = std::min(whole_least, half_least);
    if (rows == 0) return std::nullopt;
    const Change change =
        ChangeOf(rows - 1, [](const Trace::Row& at) { return at.log_likelihood; });
    if (change.Exceeds(tolerance_.log_likelihood)) {
      return absl::StrFormat(
          "changes the log-likelihood%s by %.3g",
          rows < bound_.series().rows() ? " up to " + bound_.series().DescribeRow(rows - 1) : "",
          std::abs(change.after - change.before));
    }
    for (const int state : design_.states) {
      if (std::optional<std::string> found = DescribeState(state, rows)) return found;
    }
    return std::nullopt;
  }

 private:
  // Means over the replicates.
  struct Change {
    bool Exceeds(double tolerance) const {
      return std::abs(after - before) > tolerance + kStandardErrors * standard_error;
    }

    double before = 0;
    double after = 0;
    double standard_error = 0;  // of their difference
  };

  static std::pair<int64_t, int64_t> RowsReached(const std::vector<Trace>& traces) {
    const auto [least, most] =
        std::ranges::minmax_element(traces, {}, [](const Trace& t) { return t.rows.size(); });
    return {std::ssize(least->rows), std::ssize(most->rows)};
  }

  template <typename Quantity>
  Change ChangeOf(int64_t row, const Quantity& of) const {
    const int count = design_.replicates;
    Change change;
    for (int i = 0; i < count; ++i) {
      change.before += of(whole_[i].rows[row]) / count;
      change.after += of(half_[i].rows[row]) / count;
    }
    double squares = 0;
    for (int i = 0; i < count; ++i) {
      const double own = of(half_[i].rows[row]) - of(whole_[i].rows[row]);
      squares += std::pow(own - (change.after - change.before), 2);
    }
    if (count > 1) change.standard_error = std::sqrt(squares / (count - 1) / count);
    return change;
  }

  std::optional<std::string> DescribeState(int state, int64_t rows) const {
    const auto mean = [&](const Trace::Row& at) { return at.states[state].mean; };
    const auto sd = [&](const Trace::Row& at) { return at.states[state].sd; };
    double largest = 0;
    for (const Trace::Row& at : std::span(half_[0].rows).first(rows)) {
      if (!at.states.empty()) largest = std::max(largest, std::abs(mean(at)));
    }
    for (int64_t row = 0; row < rows; ++row) {
      if (half_[0].rows[row].states.empty()) continue;
      const Change ess = ChangeOf(row, [](const Trace::Row& at) { return at.ess; });
      const double effective = std::min(ess.before, ess.after);
      if (noisy_ && effective > 0 && effective < kLeastEss) continue;
      const std::array changes = {ChangeOf(row, mean), ChangeOf(row, sd)};
      const double spread = std::max(changes[1].before, changes[1].after);
      const double tolerance =
          tolerance_.share_of_sd * spread + tolerance_.share_of_largest_mean * largest;
      // Among so many comparisons, some standard errors come out far too small by chance.
      const double least_error =
          noisy_ && effective > 0 ? spread * std::sqrt(2 / (effective * design_.replicates)) : 0;
      for (int i = 0; i < changes.size(); ++i) {
        Change change = changes[i];
        change.standard_error = std::max(change.standard_error, least_error);
        if (!change.Exceeds(tolerance)) continue;
        return absl::StrFormat("changes %s%s at %s from %.4g to %.4g", i == 0 ? "" : "the sd of ",
                               bound_.model().reported[state].name,
                               bound_.series().DescribeRow(row), change.before, change.after);
      }
    }
    return std::nullopt;
  }

  const BoundModel& bound_;
  const Design& design_;
  bool noisy_;
  Tolerance tolerance_;
  std::vector<Trace> whole_, half_;
};

}  // namespace

std::optional<double> FixedStepOf(const BoundModel& bound) {
  const Clock& clock = bound.model().clock;
  if (clock.kind != Clock::kContinuous || std::isinf(clock.step)) return std::nullopt;
  return clock.step;
}

std::optional<std::string> CheckStep(const FilterMethod& method,
                                     std::span<const std::vector<double>> parameters,
                                     double job_work, const RandomKey& key, Executor& executor) {
  const BoundModel& bound = method.bound();
  const auto has_lags = [](const Ring& ring) { return ring.depth > 1; };
  if (!FixedStepOf(bound) || parameters.empty() ||
      std::ranges::any_of(bound.plan().rings, has_lags))
    return std::nullopt;
  Model halved = bound.model();
  halved.clock.substeps = 2;
  const MadeFilter finer =
      FilterMethod::Create(method.kind(), bound.With(std::move(halved)), method.options());
  if (!finer.ok()) return std::nullopt;
  const Design design = MakeDesign(method, parameters.size(), job_work);
  // The job's own streams start with a small number.
  constexpr uint64_t kStream = ~uint64_t{700};
  const auto run = [&](const FilterMethod& by, std::span<const double> at) {
    return RunReplicates(*by.Make(design.particles, executor), design, at, key.With(kStream));
  };
  for (const std::vector<double>& at : parameters) {
    const std::optional<std::string> change =
        Comparison(method, design, run(method, at), run(**finer, at)).Describe();
    if (!change) continue;
    return absl::StrFormat(
        "line %d: the step of %g is too long: halving it %s. This result reflects the step as well "
        "as the model; shorten the step until the result stays the same",
        bound.model().clock.line, bound.model().clock.step, *change);
  }
  return std::nullopt;
}

std::optional<std::string> CheckSimulatedStep(const BoundModel& bound,
                                              const std::vector<double>& parameters,
                                              const RandomKey& key, Executor& executor) {
  if (!FixedStepOf(bound)) return std::nullopt;
  Model unobserved = bound.model();
  unobserved.observe = {};
  const FilterKind& kind = *FindFilterKind("bootstrap");
  const MadeFilter method =
      FilterMethod::Create(kind, bound.With(std::move(unobserved)), kind.defaults);
  return method.ok() ? CheckStep(**method, {&parameters, 1}, 0, key, executor) : std::nullopt;
}

}  // namespace motes
