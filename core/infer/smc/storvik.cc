#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/plan.h"
#include "core/infer/smc/swarm.h"
#include "core/infer/smc/swarm_terms.h"
#include "core/language/forms/conjugacy.h"
#include "core/status_macros.h"

namespace motes {
namespace {

struct Storvik final : Rejuvenation {
  Storvik(Joint derived, Conjugacy found, const SwarmPlan& plan)
      : joint(std::move(derived)),
        form(std::move(found)),
        terms(joint, plan, form.increments),
        rows(plan.posterior.series->rows()) {
    Graph& graph = joint.density.graph;
    std::vector<NodeId> arguments(form.statistics());
    for (int i = 0; i < form.statistics(); ++i) arguments[i] = graph.Leaf(Op::kEffect, i);
    for (int i = 0; i < plan.posterior.model->parameters.size(); ++i)
      arguments.push_back(graph.Leaf(Op::kParameter, i));
    for (const NodeId& draw : form.draws)
      draws.push_back(std::make_unique<Formula>(graph, plan.followed->plan().timeline,
                                                Sequence::kStarts, arguments, std::span(&draw, 1)));
  }

  int extras() const override { return form.statistics(); }
  double work() const override { return terms.work() + 20.0 * rows * draws.size(); }
  std::unique_ptr<Swarm> Make(const SwarmPlan& plan, int64_t particles,
                              Executor& executor) const override;

  Joint joint;
  Conjugacy form;
  SwarmTermsPlan terms;
  int64_t rows;
  std::vector<std::unique_ptr<Formula>> draws;
};

// It sets the swarm's parameters, and has no use for its positions.
class Redrawer final : public Swarm {
 public:
  Redrawer(const Storvik& plan, const SwarmPlan& swarm, int64_t particles, Executor& executor)
      : Swarm(swarm, particles, plan.extras(), executor),
        plan_(plan),
        terms_(plan.terms, *this),
        drawn_(1, particles),
        storage_(plan.joint.states, particles),
        before_(PointersTo(storage_, plan.joint.states)),
        arguments_(extras()) {
    arguments_.insert(arguments_.end(), parameters().begin(), parameters().end());
    for (const auto& draw : plan.draws)
      draws_.emplace_back(std::make_unique<FormulaRunner>(*draw))->Start({}, {}, std::nullopt);
  }

  bool stepwise() const override { return true; }

  std::span<const int32_t> BeforeStep(int64_t /*step*/) override {
    const std::vector<double*> states = States();
    for (size_t i = 0; i < states.size(); ++i) std::copy_n(states[i], particles(), before_[i]);
    return {};
  }

  void Reached(Sequence sequence, int64_t moment) override {
    const std::vector<double*>& increments = terms_.Compute(sequence, moment, States(), before_);
    for (size_t i = 0; i < increments.size(); ++i) {
      double* sums = extras()[i];
      std::transform(sums, sums + particles(), increments[i], sums, std::plus());
    }
  }

  // One sweep of a Gibbs sampler, which is an independent draw where no term has two parameters.
  void Rejuvenate(int64_t row, std::span<const int32_t> /*ancestors*/,
                  const RandomKey& key) override {
    RandomLanes random(key);
    double* drawn = drawn_[0];
    for (size_t j = 0; j < draws_.size(); ++j) {
      draws_[j]->Run(0, arguments_, {&drawn, 1}, particles(), &random);
      double* values = parameters()[plan_.form.parameters[j]];
      for (int64_t i = 0; i < particles(); ++i)
        values[i] = std::isnormal(drawn[i]) ? drawn[i] : values[i];
    }
    terms_.UpdateFollowers(row);
  }

 private:
  const Storvik& plan_;
  SwarmTerms terms_;
  Columns drawn_, storage_;
  std::vector<double*> before_, arguments_;
  std::vector<std::unique_ptr<FormulaRunner>> draws_;
};

std::unique_ptr<Swarm> Storvik::Make(const SwarmPlan& plan, int64_t particles,
                                     Executor& executor) const {
  return std::make_unique<Redrawer>(*this, plan, particles, executor);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Rejuvenation>> MakeStorvik(const SwarmPlan& plan) {
  const Posterior& posterior = plan.posterior;
  ASSIGN_OR_RETURN(Joint joint, DeriveJoint(*posterior.model));
  ASSIGN_OR_RETURN(Conjugacy form,
                   FindConjugacy(*posterior.model, joint, posterior.parameters.free()));
  return std::make_unique<Storvik>(std::move(joint), std::move(form), plan);
}

}  // namespace motes
