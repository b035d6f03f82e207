// The parts from which an UnrolledDensity is written. Each section has a source file. All may throw
// what the algebra does.
#ifndef CORE_INFER_GRADIENT_WRITERS_H_
#define CORE_INFER_GRADIENT_WRITERS_H_

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/filter/finite/chain.h"
#include "core/infer/gradient/density.h"
#include "core/infer/gradient/unroller.h"
#include "core/infer/prior/prior_space.h"

namespace motes {

// The parameters and the effects, from their unconstrained coordinates, and their prior.

// About where a coordinate's prior lies, given the values before it, and how wide it is.
struct PriorPlace {
  Expr location = 0;
  Expr scale = 1;
  // The likelihood is taken to read offset + loading times the coordinate.
  Expr offset = 0;
  Expr loading = 1;
};

class PriorWriter {
 public:
  // Gives the next coordinate. `place` writes out its PriorPlace, and is null unless the prior
  // reads other free values.
  using Coordinates = absl::FunctionRef<Expr(const std::function<PriorPlace()>& place)>;

  // `source` is a copy of the model's graph, and that of the unroller. All must outlive the writer.
  PriorWriter(const Posterior& posterior, Graph& source, Unroller& unroller)
      : posterior_(posterior), source_(source), unroller_(unroller) {}

  // Each gives the unroller the values, and returns them. The second begins the group.
  std::vector<Expr> WriteParameters(Coordinates next);
  std::vector<Expr> WriteEffects(int group, Coordinates next);

  // The terms of the log prior that the last call wrote, with the Jacobian.
  const std::vector<Expr>& terms() const { return terms_; }

 private:
  void Write(const PriorSpace& space, std::span<const Prior> priors, Coordinates next);
  void WriteSimplex(const PartialValues& fixed, const Prior& prior, Coordinates next);
  void WriteElement(const Prior::Element& element, Coordinates next);
  PriorPlace PlaceOf(const Prior::Element& element);
  bool IsHierarchical(NodeId draw) const;
  void SetValue(int index, Expr value, std::optional<Expr> log = {},
                std::optional<Expr> log_complement = {});

  const Posterior& posterior_;
  Graph& source_;
  Unroller& unroller_;
  Op leaf_ = Op::kParameter;
  int group_ = 0;
  std::vector<Expr> values_, terms_;
};

// The log-likelihood of one group after another, given its parameters and effects, which the
// unroller has. It is added to the sum kLikelihood.
class GroupWriter {
 public:
  virtual ~GroupWriter() = default;
  virtual absl::Status Write(int group, std::span<const Expr> parameters,
                             std::span<const Expr> effects) = 0;
};

// What a GroupWriter is made from. All of it must outlive the writer.
struct WriterContext {
  const Model& model;
  const Timeline& timeline;
  Graph& source;
  Unroller& unroller;
};

// The model as it is written, given its standardised draws. Each draw becomes the tape's next
// input, and its density goes to the sum kLatentPrior. If `reported` is given, no row is scored.
// Those entries of each row become outputs instead, and then the group's last states and its
// effects.
std::unique_ptr<GroupWriter> MakePathWriter(
    const WriterContext& context, std::optional<std::span<const int>> reported = std::nullopt);

// The same path, with `next` in place of the new inputs. A normal draw has a place if it is the
// only draw of a state's step, and the likelihood is then taken to read that state.
std::unique_ptr<GroupWriter> MakeSteeredPathWriter(const WriterContext& context,
                                                   PriorWriter::Coordinates next);

// The Kalman filter, or on a nonlinear model the extended one.
std::unique_ptr<GroupWriter> MakeKalmanWriter(const WriterContext& context);

// The forward filter of a finite chain.
std::unique_ptr<GroupWriter> MakeFiniteWriter(const WriterContext& context, FiniteChain chain);

// A normal regression, whose rows are first reduced to as many as it has columns. Null unless the
// model is one.
std::unique_ptr<GroupWriter> MakeRegressionWriter(const WriterContext& context);

}  // namespace motes

#endif  // CORE_INFER_GRADIENT_WRITERS_H_
