#include "tests/core/engine/kernels/every_kernel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "core/engine/columns.h"
#include "core/engine/kernels/chain.h"
#include "core/engine/kernels/kernel.h"
#include "core/engine/kernels/moving.h"
#include "core/engine/kernels/ordering.h"
#include "core/engine/kernels/resampling.h"
#include "core/engine/kernels/summarizing.h"

namespace motes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr std::array kAwkward = {0.0,    -0.0,   1.0,   -1.0,      2.0,        0.5,  1e-310, 1e300,
                                 -1e300, -740.1, 709.5, kInfinity, -kInfinity, kNaN, -kNaN};

// The kernels on one block of `count` values.
class Trial {
 public:
  Trial(size_t count, bool awkward, Digests& digests)
      : count_(count), awkward_(awkward), key_(RandomKey(count).With(awkward)), digests_(digests) {}

  void Run() {
    for (auto op = static_cast<int>(Op::kAbs); op <= static_cast<int>(Op::kBinomial); ++op) {
      if (FindMathKernel(static_cast<Op>(op)) != nullptr) RunFunction(static_cast<Op>(op));
      if (FindSamplerKernel(static_cast<Op>(op)) != nullptr) RunSampler(static_cast<Op>(op));
    }
    for (auto code = static_cast<int>(VectorCode::kNormalCdf);
         code <= static_cast<int>(VectorCode::kWrapping); ++code)
      RunVectorCode(static_cast<VectorCode>(code));
    RunArithmetic();
    RunActions();
    RunResampling();
    RunSummaries();
    RunMoves();
  }

 private:
  // Values of either sign, whose sizes are spread over the powers of 2 from `least` to `most`.
  void Fill(double* column, int least, int most) {
    for (size_t i = 0; i < count_; ++i) {
      const double fraction = random_.Uniform() - 0.5;
      column[i] = std::ldexp(fraction, least + static_cast<int>(random_() % (most - least + 1)));
      if (awkward_ && random_() % 5 == 0) column[i] = kAwkward[random_() % kAwkward.size()];
    }
  }

  Digest& Of(const std::string& name, int number) {
    return digests_[name + " " + std::to_string(number)];
  }

  void RunFunction(Op op) {
    for (const int most : {-1, 4, 11}) {
      Fill(a_, most - 8, most);
      Fill(b_, -2, 4);
      if (op == Op::kLog || op == Op::kLogGamma || op == Op::kPower) {
        for (size_t i = 0; i < count_; ++i) a_[i] = std::abs(a_[i]);
      }
      FindMathKernel(op)(a_, b_, nullptr, out_, count_, nullptr);
      Of(awkward_ ? "awkward function" : "function", static_cast<int>(op)).Add(out_, count_);
    }
  }

  void RunVectorCode(VectorCode code) {
    for (const int most : {-1, 4, 11}) {
      Fill(a_, most - 8, most);
      Fill(b_, -2, 4);
      FindFunctionKernel(code)(a_, b_, nullptr, out_, count_, nullptr);
      Of(awkward_ ? "awkward vector code" : "vector code", static_cast<int>(code))
          .Add(out_, count_);
    }
  }

  // The arguments mix inversion with rejection, and small gamma shapes with large ones.
  void RunSampler(Op op) {
    for (const QmcScheme qmc : {QmcScheme::kIndependent, QmcScheme::kLattice,
                                QmcScheme::kOrderedLattice, QmcScheme::kSequence}) {
      Digest& digest = Of("sampler " + std::to_string(static_cast<int>(op)) + ", spacing",
                          static_cast<int>(qmc));
      RandomLanes lanes(key_);
      lanes.qmc = qmc;
      lanes.first_point = 3 * count_;
      for (const int most : {3, 9, 14, 40}) {
        Fill(a_, 0, most);
        Fill(b_, -4, 1);
        for (size_t i = 0; i < count_; ++i) {
          a_[i] = std::abs(op == Op::kBinomial ? std::floor(a_[i]) : a_[i]);
          b_[i] = std::abs(b_[i]);
        }
        std::fill_n(c_, count_, 0);
        BlockWeights weights{.current = c_, .own = c_};
        lanes.weights = most == 9 ? &weights : nullptr;
        FindSamplerKernel(op)(a_, b_, nullptr, out_, count_, &lanes);
        digest.Add(out_, count_);
        digest.Add(c_, count_);
        for (const auto& word : lanes.words) digest.Add(word, kMaxLanes);
      }
    }
  }

  void RunArithmetic() {
    const std::array<double*, 5> slots = {nullptr, a_, b_, c_, out_};
    for (int kind = Link::kAbs; kind < Link::kRequire; ++kind) {
      const SharedMask masks = kind < Link::kLoad ? 1 : kind < Link::kScaleAdd ? 2 : 4;
      for (SharedMask shared = 0; shared < masks; ++shared) {
        for (double* column : {a_, b_, c_}) Fill(column, -6, 11);
        const std::array<Link, 3> links = {
            {{Link::Code(Link::kLoad, 0), 1},
             {Link::Code(static_cast<Link::Kind>(kind), shared), 2, 3},
             {Link::Code(Link::kStore, 0), 4}}};
        FindChainKernels().run(links, slots.data(), count_, nullptr);
        Of("link", kind).Add(out_, count_);
      }
    }
  }

  // The narrower range kills every particle, some at one action and some at the next.
  void RunActions() {
    const std::array<double*, 3> slots = {nullptr, a_, b_};
    for (const double high : {100.0, -100.0}) {
      for (double* column : {a_, b_}) Fill(column, 0, 4);
      std::fill_n(c_, count_, 0);
      std::array<int64_t, 4> invalid = {};
      BlockWeights weights{.current = c_, .own = out_, .invalid_counts = invalid.data()};
      const std::array<Link, 6> links = {
          {{Link::Code(Link::kLoad, 0), 1},
           {Link::Code(Link::kRequireFinite, 0), 0, 0, 0, -1e308, 1e308},
           {Link::Code(Link::kRequire, 0), 0, 0, 1, -2, 100},
           {Link::Code(Link::kLoad, 0), 2},
           {Link::Code(Link::kRequire, 0), 0, 0, 2, -200, high},
           {Link::Code(Link::kWeigh, 0), 0, 0, 3}}};
      FindChainKernels().run(links, slots.data(), count_, &weights);
      Digest& digest = digests_["actions"];
      digest.Add(weights.current, count_);
      for (const int64_t count : invalid) digest.Add(static_cast<uint64_t>(count));
      const bool any_live = FindChainKernels().any_live(a_, weights.current, count_);
      digest.Add(any_live);
      if (high < 0) digest.Add({1.0 * weights.last_death.site, 1.0 * weights.last_death.invalid});
    }
  }

  // Leaves the weights in `c_`.
  WeightSums Weigh() {
    Fill(c_, 0, 6);
    for (size_t i = 0; i < count_; ++i) c_[i] = std::abs(c_[i]) < 1e3 ? c_[i] - 1 : -kInfinity;
    return FindResamplingKernels().exponentiate(c_, c_, count_);
  }

  void RunResampling() {
    const ResamplingKernels kernels = FindResamplingKernels();
    const WeightSums sums = Weigh();
    digests_["exponentiate"].Add({sums.largest, sums.sum, sums.sum_of_squares});
    digests_["exponentiate"].Add(c_, count_);
    const Stretch stretch = {count_ / sums.sum, random_.Uniform()};
    kernels.cumulate(c_, stretch, out_, count_);
    digests_["cumulate"].Add(out_, count_);
    std::fill_n(places_, count_, 0);
    kernels.mark_offspring(c_, stretch, 0, count_, places_, count_);
    kernels.running_maximum(places_, count_);
    digests_["ancestors"].Add(places_, count_);
    kernels.scale(c_, 1 / sums.sum, out_, count_);
    digests_["scale"].Add(out_, count_);
    const Runs runs = kernels.merge_runs(places_, out_, count_ - 3, indices_, a_);
    digests_["merge_runs"].Add(indices_, runs.count);
    digests_["merge_runs"].Add(a_, runs.count);
  }

  void RunSummaries() {
    const SummarizingKernels kernels = FindSummarizingKernels();
    Weigh();
    Fill(a_, -3, 3);
    const Extent extent = kernels.extent(a_, c_, count_);
    digests_["extent"].Add({extent.weighted_sum, extent.smallest, extent.largest});
    digests_["spread"].Add(kernels.spread(a_, c_, 0.3, count_));
    kernels.bin(a_, c_, {.low = -2, .scale = 3, .last = 11}, indices_, count_);
    digests_["bin"].Add(indices_, count_);
    digests_["pick"].Add(places_, kernels.pick(indices_, {0, 5, 6, 6, 11}, places_, count_));
  }

  void RunMoves() {
    const MovingKernels kernels = FindMovingKernels();
    for (double* column : {a_, b_, c_}) Fill(column, -3, 3);
    const std::array<ScaledColumn, 2> terms = {{{a_, 0.1}, {b_, -1.7}}};
    kernels.accumulate(terms, 0, c_, out_, count_);
    digests_["accumulate"].Add(out_, count_);
    FindOrderKernel()(a_, count_ - 1, places_);
    digests_["order"].Add(places_, count_);
    kernels.gather(b_, places_, out_, count_);
    digests_["gather"].Add(out_, count_);
    kernels.permute(c_, places_, count_);
    digests_["permute"].Add(c_, count_);
  }

  const size_t count_;
  const bool awkward_;
  const RandomKey key_;
  Digests& digests_;
  RandomStream random_{key_};
  Columns numbers_{4, kBlockSize};
  ColumnsOf<int32_t> integers_{2, 2 * kBlockSize};
  double *a_ = numbers_[0], *b_ = numbers_[1], *c_ = numbers_[2], *out_ = numbers_[3];
  int32_t *places_ = integers_[0], *indices_ = integers_[1];
};

}  // namespace

Digests DigestEveryKernel() {
  Digests digests;
  for (size_t count = kMaxLanes; count <= kBlockSize; count += kMaxLanes) {
    for (const bool awkward : {false, true}) Trial(count, awkward, digests).Run();
  }
  return digests;
}

}  // namespace motes
