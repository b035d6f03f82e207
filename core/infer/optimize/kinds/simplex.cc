// The simplex method of Nelder and Mead, or in many dimensions Rowan's subplex, from NLopt. With
// particles, every estimate has the same random numbers.
#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>

#include "core/infer/optimize/optimizer.h"

namespace motes {
namespace {

constexpr int kMostSimplexDimension = 6;

int MostEvaluations(int dimension) { return 60 + 40 * dimension; }

class Simplex final : public OptimizerStepper {
 public:
  Simplex(const FitProblem& problem, int64_t particles, Executor& executor)
      : target_(problem.posterior, particles, executor),
        common_(RandomKey(problem.options.seed).With(~uint64_t{400})),
        exact_(problem.posterior.marginal->exact()),
        executor_(executor) {}

  // A simplex can collapse short of the maximum, so a new one follows for as long as that helps.
  void Iterate(OptimizerRun& run, const RandomKey& /*key*/, Visit visit) override {
    const int d = run.frame.dimension();
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> search(
        nlopt_create(d <= kMostSimplexDimension ? NLOPT_LN_NELDERMEAD : NLOPT_LN_SBPLX, d),
        nlopt_destroy);
    const Point before = run.z;
    const double first = target_.LogLikelihoodAt(run.Position(), common_);
    double best = first;
    if (run.iteration == 0) visit(run.z, first);
    std::exception_ptr failure;  // which must not unwind through NLopt's C code
    std::function<double(const Point&)> evaluate = [&](const Point& z) {
      double value = -HUGE_VAL;
      try {
        value = target_.LogLikelihoodAt(run.frame.At(z), common_);
        if (value > best) visit(run.z = z, best = value);
      } catch (...) {
        failure = std::current_exception();
      }
      if (failure || executor_.Cancelled()) nlopt_force_stop(search.get());
      return std::max(value, -1e300);
    };
    nlopt_set_max_objective(
        search.get(),
        [](unsigned size, const double* z, double* /*gradient*/, void* function) {
          return (*static_cast<decltype(evaluate)*>(function))(Point(z, z + size));
        },
        &evaluate);
    nlopt_set_initial_step1(search.get(), run.gain);
    nlopt_set_xtol_abs1(search.get(), exact_ ? 1e-5 : 0.05);
    nlopt_set_maxeval(search.get(), MostEvaluations(d));
    Point z = run.z;
    double reached = 0;
    nlopt_optimize(search.get(), z.data(), &reached);
    if (failure) std::rethrow_exception(failure);

    for (int i = 0; i < d; ++i) z[i] = run.z[i] - before[i];
    run.gain = std::clamp(std::sqrt(SquaredNorm(z) / d), exact_ ? 0.05 : 1.0, 100.0);
    run.done = !(best - first > (exact_ ? 1e-7 : 0.1));
  }

  Effort effort() const override { return target_.effort(); }

 private:
  TargetDensity target_;
  RandomKey common_;
  bool exact_;
  const Executor& executor_;
};

class SimplexSearch final : public Optimizer {
 public:
  explicit SimplexSearch(const FitProblem& problem) : problem_(problem) {}

  bool stochastic() const override { return false; }
  int64_t usual_iterations() const override { return 100; }
  double Work(int64_t particles) const override {
    return MostEvaluations(problem_.posterior.parameters.dimension()) *
           problem_.posterior.marginal->Work(particles);
  }
  std::unique_ptr<OptimizerStepper> Make(int64_t particles, Executor& executor) const override {
    return std::make_unique<Simplex>(problem_, particles, executor);
  }

 private:
  const FitProblem& problem_;
};

MadeOptimizer Make(const FitProblem& fit, const std::shared_ptr<const BoundModel>& /*bound*/,
                   std::optional<int64_t> /*particles*/) {
  return std::make_unique<SimplexSearch>(fit);
}

}  // namespace

std::vector<OptimizerKind> SimplexOptimizers() {
  return {{{"search", ParameterMethod::kRealValues}, Make}};
}

}  // namespace motes
