#include "core/infer/gradient/density.h"

#include <algorithm>
#include <utility>

#include "core/engine/plan.h"
#include "core/infer/gradient/writers.h"
#include "core/language/algebra/rearrange.h"
#include "core/language/forms/form.h"
#include "core/language/forms/form_cache.h"
#include "core/language/forms/gaussian.h"
#include "core/status_macros.h"

namespace motes {
namespace {

constexpr int64_t kMostNodes = 4'000'000;
// While the graph, the tape and what lies between them are all held.
constexpr int64_t kBytesPerNode = 300;

// One pass through the posterior, into a graph of its own.
struct Writing {
  Writing(const Posterior& posterior, int64_t most_nodes, int draws = 0)
      : source(posterior.model->graph),
        target(most_nodes),
        unroller(source, posterior.marginal->filter()->bound().plan().timeline, target),
        prior(posterior, source, unroller),
        context{*posterior.model, posterior.marginal->filter()->bound().plan().timeline, source,
                unroller} {
    target.spec.sums.resize(UnrolledDensity::kParts);
    const int coordinates =
        posterior.parameters.dimension() + posterior.groups() * posterior.effects.dimension();
    for (int i = 0; i < coordinates + draws; ++i) inputs.push_back(target.Input());
  }

  Graph source;
  Unrolled target;
  Unroller unroller;
  PriorWriter prior;
  WriterContext context;
  std::vector<Expr> inputs;  // for the parameters, the effects and any `draws`
};

absl::Status WriteGroups(const Posterior& posterior, Writing& writing, GroupWriter& writer,
                         bool with_totals) {
  Unrolled& target = writing.target;
  auto input = writing.inputs.begin();
  const auto next = [&](const auto& /*place*/) { return *input++; };
  const std::vector<Expr> parameters = writing.prior.WriteParameters(next);
  for (const Expr term : writing.prior.terms()) target.Add(UnrolledDensity::kParameterPrior, term);
  for (int group = 0; group < posterior.groups(); ++group) {
    const std::vector<Expr> effects = writing.prior.WriteEffects(group, next);
    for (const Expr term : writing.prior.terms()) target.Add(UnrolledDensity::kLatentPrior, term);
    const std::vector<NodeId>& terms = target.spec.sums[UnrolledDensity::kLikelihood];
    const int64_t before = std::ssize(terms);
    RETURN_IF_ERROR(writer.Write(group, parameters, effects));
    if (!with_totals) continue;
    std::vector<NodeId> own = NodesOf(target.workspace, writing.prior.terms());
    own.insert(own.end(), terms.begin() + before, terms.end());
    target.spec.sums.push_back(std::move(own));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<GroupWriter>> ChooseWriter(const FilterKind& filter,
                                                          const WriterContext& context) {
  if (std::unique_ptr<GroupWriter> regression = MakeRegressionWriter(context)) return regression;
  if (filter.name == "kalman" || filter.name == "ekf") return MakeKalmanWriter(context);
  if (filter.family == FilterKind::kFinite) {
    ASSIGN_OR_RETURN(FiniteChain chain, Enumerate(context.model, /*effects_given=*/true));
    return MakeFiniteWriter(context, std::move(chain));
  }
  if (filter.family != FilterKind::kParticle || filter.accuracy != Accuracy::kMonteCarlo)
    return RuledOut(0, "the filter " + filter.name + " has no gradient; kalman, ekf and hmm have");
  RETURN_IF_ERROR(RequireContinuousDraws(context.model));
  return MakePathWriter(context);
}

absl::Status RequireDerivatives(const Graph& graph, std::span<const NodeId> roots,
                                uint8_t varying) {
  const Node* call = FindNode(graph, roots, [&](const Node& node) {
    return node.op == Op::kCall && node.function->partial == nullptr &&
           (node.dependence & varying) != 0;
  });
  return call == nullptr ? absl::OkStatus() : Refuse({call->function->name, call->line});
}

// The mean and the sd of the normal distribution that stands for a hierarchical coordinate.
std::pair<Expr, Expr> Approximate(const PriorPlace& prior, Unrolled& target) {
  const Expr of_reading = target.Input(), linear = target.Input();
  const Expr information = of_reading * Square(prior.loading),
             score = AddProduct(linear, -of_reading, prior.offset) * prior.loading;
  const Expr variance = Square(prior.scale), share = 1 / (1 + information * variance);
  return {share * (prior.location + score * variance), prior.scale * Sqrt(share)};
}

// `map` takes a hierarchical coordinate, its input and its place, and gives its natural value and
// output.
template <typename Map>
Tape WriteCentring(const Posterior& posterior, Writing& writing, const Map& map) {
  TapeSpec& spec = writing.target.spec;
  const int mapped =
      posterior.parameters.dimension() + posterior.groups() * posterior.effects.dimension();
  spec.outputs.resize(writing.inputs.size());
  const auto write = [&](int coordinate, const std::function<PriorPlace()>& place) {
    const Expr input = writing.inputs[coordinate];
    const auto [natural, output] =
        place ? map(coordinate, input, place()) : std::pair(input, input);
    spec.outputs[coordinate] = output.In(writing.target.workspace);
    return natural;
  };
  int values = 0, draws = mapped;
  const auto next_value = [&](const std::function<PriorPlace()>& place) {
    return write(values++, place);
  };
  const auto next_draw = [&](const std::function<PriorPlace()>& place) {
    return write(draws++, place);
  };
  const std::unique_ptr<GroupWriter> path =
      writing.inputs.size() > mapped ? MakeSteeredPathWriter(writing.context, next_draw) : nullptr;
  writing.prior.WriteParameters(next_value);
  for (int group = 0; group < posterior.groups(); ++group) {
    writing.prior.WriteEffects(group, next_value);
    if (path) path->Write(group, {}, {}).IgnoreError();
  }
  spec.bounds = {};
  spec.sums[UnrolledDensity::kLatentPrior] = spec.sums[UnrolledDensity::kLikelihood] = {};
  return {writing.target.workspace, spec};
}

}  // namespace

absl::Status RequireContinuousDraws(const Model& model) {
  RETURN_IF_ERROR(RequireProperStart(model));
  for (const Block* block : {&model.initial, &model.step, &model.observe}) {
    const std::vector<NodeId> roots = RootsOf(*block);
    const Node* count = FindNode(model.graph, roots, [](const Node& node) {
      return node.op == Op::kPoisson || node.op == Op::kBinomial;
    });
    if (count != nullptr || model.whole_draw_line != 0 || block->repeat_while != kNoNode)
      return RuledOut(count != nullptr             ? count->line
                      : model.whole_draw_line != 0 ? model.whole_draw_line
                                                   : model.clock.line,
                      "this draws a whole number, which has no gradient");
    RETURN_IF_ERROR(
        RequireDerivatives(model.graph, roots, kOnParameters | kOnEffects | kOnStates | kOnDraws));
  }
  return absl::OkStatus();
}

absl::Status RequireExactLikelihood(const Model& model) {
  const bool given = !model.effects.empty();
  for (const Block* block : {&model.step, &model.initial, &model.observe}) {
    const std::vector<NodeId> draws = DrawsUnder(model.graph, RootsOf(*block));
    if (draws.empty()) continue;
    if (FindExactFilter(model, given) != nullptr ||
        FindNeededGaussianFilter(model, given) != nullptr)
      break;
    return RuledOut(model.graph[draws[0]].line,
                    "no exact filter integrates out what is drawn here");
  }
  return absl::OkStatus();
}

namespace {

// Trajectories would meet a cliff wherever the draw crosses from one branch to another.
absl::Status RequireNoRandomChoice(const Model& model) {
  const auto is_uniform = [&](NodeId id) { return model.graph[id].op == Op::kUniform; };
  const Node* choice = FindNode(model.graph, ValuesOf(model.step), [&](const Node& node) {
    return node.op >= Op::kLess && node.op <= Op::kEqual &&
           (is_uniform(node.args[0]) || is_uniform(node.args[1]));
  });
  return choice == nullptr
             ? absl::OkStatus()
             : RuledOut(choice->line,
                        "this chooses at random, as a mixture does, which has no gradient");
}

}  // namespace

absl::Status CheckGradient(const Model& model) {
  for (const Prior& prior : model.effect_priors) {
    if (prior.support == Prior::kIntegers)
      return RuledOut(prior.line, "this effect is a whole number, which has no gradient");
  }
  absl::Status drawn = RequireContinuousDraws(model);
  if (drawn.ok()) drawn = RequireNoRandomChoice(model);
  if (drawn.ok() || FindExactFilter(model, !model.effects.empty()) != nullptr)
    return absl::OkStatus();
  return model.diffuse_line != 0
             ? CheckFilter(*FindFilterKind("ekf"), model, !model.effects.empty())
             : drawn;
}

absl::StatusOr<std::shared_ptr<const UnrolledDensity>> UnrolledDensity::Create(
    const Posterior& posterior, int64_t most_bytes) {
  return WithinBudget([&]() -> absl::StatusOr<std::shared_ptr<const UnrolledDensity>> {
    const FilterKind& filter = posterior.estimator().filter()->kind();
    Writing writing(posterior, std::min(kMostNodes, most_bytes / kBytesPerNode));
    ASSIGN_OR_RETURN(const std::unique_ptr<GroupWriter> writer,
                     ChooseWriter(filter, writing.context));
    RETURN_IF_ERROR(WriteGroups(posterior, writing, *writer,
                                /*with_totals=*/!posterior.model->effects.empty()));
    return std::make_shared<const UnrolledDensity>(UnrolledDensity{
        Tape(writing.target.workspace, writing.target.spec), posterior.parameters.dimension(),
        posterior.groups() * posterior.effects.dimension(), filter.family != FilterKind::kParticle,
        std::move(writing.target.places)});
  });
}

absl::StatusOr<Tape> UnrollPaths(const Posterior& posterior, std::span<const int> reported) {
  return WithinBudget([&]() -> absl::StatusOr<Tape> {
    Writing writing(posterior, 4 * kMostNodes);
    RETURN_IF_ERROR(WriteGroups(posterior, writing, *MakePathWriter(writing.context, reported),
                                /*with_totals=*/false));
    const TapeSpec& spec = writing.target.spec;
    return Tape(writing.target.workspace,
                {.inputs = spec.inputs, .outputs = spec.outputs, .differentiated = false});
  });
}

absl::StatusOr<std::shared_ptr<const Centring>> Centring::Create(const Posterior& posterior,
                                                                 const UnrolledDensity& density) {
  return WithinBudget([&]() -> absl::StatusOr<std::shared_ptr<const Centring>> {
    std::vector<int> hierarchical;
    const int draws = density.effects > 0 ? density.draws() : 0;
    Writing forward(posterior, kMostNodes, draws), backward(posterior, kMostNodes, draws);
    Tape natural =
        WriteCentring(posterior, forward, [&](int coordinate, Expr q, const PriorPlace& prior) {
          hierarchical.push_back(coordinate);
          const auto [centre, width] = Approximate(prior, forward.target);
          forward.target.Add(0, Log(width));
          return std::pair(centre + width * q, centre + width * q);
        });
    if (hierarchical.empty()) return nullptr;
    Tape standardized = WriteCentring(
        posterior, backward, [&](int /*coordinate*/, Expr u, const PriorPlace& prior) {
          const auto [centre, width] = Approximate(prior, backward.target);
          for (const Expr part : {(prior.location - u) / Square(prior.scale),
                                  prior.offset + prior.loading * u, prior.loading})
            backward.target.spec.sums.push_back({part.In(backward.target.workspace)});
          return std::pair(u, (u - centre) / width);
        });
    return std::make_shared<const Centring>(
        Centring{std::move(hierarchical), std::move(natural), std::move(standardized)});
  });
}

}  // namespace motes
