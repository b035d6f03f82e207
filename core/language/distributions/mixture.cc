// mixture(weights, d1, d2, ...).

#include <algorithm>
#include <memory>
#include <utility>

#include "core/language/algebra/log_domain.h"
#include "core/language/distributions/distribution.h"
#include "core/language/distributions/finite_table.h"

namespace motes {
namespace {

class Mixture final : public Univariate {
 public:
  Mixture(std::vector<Expr> weights, std::vector<std::unique_ptr<Univariate>> parts)
      : weights_(std::move(weights)), parts_(std::move(parts)) {}

  Support support() const override {
    Support all = {Support::kCounts, kInfinity, -kInfinity};
    for (const auto& part : parts_) {
      const Support own = part->support();
      if (!own.whole()) all.kind = Support::kClosed;
      all = {all.kind, Min(all.lower, own.lower), Max(all.upper, own.upper),
             all.atoms || own.atoms || own.whole(), all.lenient || own.lenient};
    }
    all.atoms &= !all.whole();
    return all;
  }

  bool can_draw() const override { return std::ranges::all_of(parts_, &Univariate::can_draw); }
  bool has_known_support() const override {
    return std::ranges::all_of(parts_, &Univariate::has_known_support);
  }

  Requirements Requires(Use use) const override {
    Requirements requirements = Simplex(weights_, "the weights of mixture");
    for (const auto& part : parts_) {
      for (Requirement& own : part->Requires(use)) {
        own.shows_in_density = false;
        requirements.push_back(std::move(own));
      }
    }
    return requirements;
  }

  Expr Draw(Draws& draws) const override {
    const Expr chosen = TableQuantile(weights_, 0, draws.Uniform(), Tail::kLower);
    Expr x = parts_[0]->Draw(draws);
    for (int i = 1; i < parts_.size(); ++i) x = Select(Equal(chosen, i), parts_[i]->Draw(draws), x);
    return x;
  }

  // Where some part has mass, a mere density counts for nothing.
  Expr LogDensity(Expr x) const override {
    const Expr present = 1, atom = support().atoms ? IsAtom(x) : 0;
    return LogSum([&](const Univariate& part) {
      const Expr counts = Or(Not(atom), part.IsAtom(x));
      return Select(counts, part.JointLogDensity({&x, 1}, {&present, 1}), -kInfinity);
    });
  }

  Expr IsAtom(Expr x) const override {
    Expr any = 0;
    for (const auto& part : parts_) any = Or(any, part->IsAtom(x));
    return any;
  }

  Expr TailInside(Expr x, Tail tail) const override {
    return Exp(
        LogSum([&](const Univariate& part) { return LogOf(part.TailProbability(x, tail)); }));
  }

  Expr Quantile(Expr /*p*/, Tail /*tail*/) const override {
    throw NoTails{
        "a mixture has no quantile, and so cannot be drawn 'within' bounds; put them on each part"};
  }

 private:
  template <typename LogOfPart>
  Expr LogSum(const LogOfPart& log_of_part) const {
    Expr sum = -kInfinity;
    for (size_t i = 0; i < parts_.size(); ++i) {
      const Expr log_weight = LogOf(weights_[i]);
      sum = LogAddExp(sum, log_weight + log_of_part(*parts_[i]));
    }
    return sum;
  }

  std::vector<Expr> weights_;
  std::vector<std::unique_ptr<Univariate>> parts_;
};

}  // namespace

std::unique_ptr<Univariate> Mix(std::vector<Expr> weights,
                                std::vector<std::unique_ptr<Univariate>> parts) {
  return std::make_unique<Mixture>(std::move(weights), std::move(parts));
}

}  // namespace motes
