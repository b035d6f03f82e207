// Filters that take more rows.

#include <algorithm>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;

class Appending : public MethodTest {
 protected:
  absl::StatusOr<v1::AppendRowsResponse> TryAppend(const std::string& id, const std::string& text,
                                                   const std::string& request_id = "") {
    Events(id);
    auto request = About<v1::AppendRowsRequest>(id);
    request.mutable_data()->set_text(text);
    request.mutable_data()->set_file_name("more.csv");
    request.set_request_id(request_id);
    return service().AppendRows(kDefaultOwner, request);
  }

  std::string Digits(const std::string& id) {
    v1::Result result = ResultOf(id);
    result.clear_provenance();
    // Only an append warns of these, since it may have been meant to revise a row.
    auto& warnings = *result.mutable_warnings();
    warnings.erase(std::remove_if(warnings.begin(), warnings.end(),
                                  [](const std::string& warning) {
                                    return warning.ends_with("use --replace");
                                  }),
                   warnings.end());
    return result.DebugString();
  }

  // Starts with `first` rows, and adds the others `lot` at a time, with one restart on the way.
  void ExpectSameAsBatch(const std::string& model, const std::string& data,
                         const std::string& settings, size_t first, size_t lot) {
    const std::vector<std::string> lines = absl::StrSplit(data, '\n', absl::SkipEmpty());
    const auto file = [&](size_t begin, size_t end) {
      return lines[0] + "\n" +
             absl::StrJoin(lines.begin() + begin, lines.begin() + std::min(end, lines.size()),
                           "\n") +
             "\n";
    };
    const std::string id = Submit(Spec(model, file(1, 1 + first), settings));
    for (size_t line = 1 + first; line < lines.size(); line += lot) {
      Must(TryAppend(id, file(line, line + lot)));
      if (line == 1 + first) Start();
    }
    EXPECT_EQ(Digits(id), Digits(Submit(Spec(model, data, settings)))) << settings;
  }
};

class LinearAppending : public Appending, public testing::WithParamInterface<LinearCase> {};

TEST_P(LinearAppending, EqualsOneRunUnderEveryFilter) {
  const LinearCase& linear = GetParam();
  for (const std::string& name :
       Allowed("filter", linear.model, linear.data, linear.refused_filters)) {
    if (name == "twisted" || name == "laplace") continue;  // they look at the rows to come
    ExpectSameAsBatch(linear.model, linear.data, "method: '" + name + "' filter {predict: true}", 1,
                      2);
  }
  ExpectSameAsBatch(linear.model, linear.data, "moves: 1 filter {}", 3, 1);
}

INSTANTIATE_TEST_SUITE_P(Shapes, LinearAppending, testing::ValuesIn(LinearCases()));

TEST_F(Appending, AColumnIsCalledEmptyOnlyUntilItHasAValue) {
  const std::string model =
      "param m ~ normal(0, 1)\nobservation { a ~ normal(m, 1); b ~ normal(m, 1) }";
  for (const char* kind : {"set {key: 'm' value: 0} filter {}", "method: 'smc2' fit {}"}) {
    const std::string id = Submit(Spec(model, "a,b\n1,NA\n", kind));
    const auto warns = [&] { return absl::StrContains(Digits(id), "Every value is missing"); };
    EXPECT_TRUE(warns()) << kind;
    Must(TryAppend(id, "a,b\n2,NA\n"));
    EXPECT_TRUE(warns()) << kind;
    Must(TryAppend(id, "a,b\nNA,1\n"));
    EXPECT_FALSE(warns()) << kind;
  }
}

TEST_F(Appending, EqualsOneRunWithDatesLongLagsAndCounters) {
  std::string data = "date,y\n";
  for (int day = 1; day <= 31; ++day)
    data += absl::StrFormat("2020-03-%02d,%d\n", day, 2 + day % 3);
  for (const std::string model : {
           R"(initial { r = 0; n = 2 }
transition {
  r[t] ~ normal(r[t-1], 0.1)
  n[t] ~ poisson(1 + exp(r[t]) * sum(n[t-u] for u in 1:20) / 30)
}
observation { y ~ poisson(n + 0.1 + y[t-7] / 10 + t / 100) })",
           "initial(at = 0) { S = 500 }\ndynamics(step = 0.3) { cases: S -> at 0.007 * S "
           "}\nobservation { y ~ poisson(cases + 0.1) }"}) {
    for (const std::string name : {"bootstrap", "lattice", "auxiliary"})
      ExpectSameAsBatch("time date\n" + model, data, "method: '" + name + "' filter {}", 4, 3);
  }
  ExpectSameAsBatch(
      "time date\ninitial { x = 0 }\ntransition { x[t] ~ bernoulli(0.2 + 0.5 * x[t-1]) "
      "}\nobservation { y ~ poisson(2 + x) }",
      data, "method: 'hmm' filter {predict: true}", 4, 3);
}

constexpr char kWalk[] =
    "time day\ninitial { x = 0 }\ntransition { x[t] ~ normal(x[t-1], 1) }\nobservation { y ~ "
    "normal(x, 1) }";

TEST_F(Appending, AnswersWithTheNewRowsAndIsIdempotent) {
  const std::string id = Submit(Spec(kWalk, "day,y\n1,0.5\n", "filter {}"));
  EXPECT_FALSE(Must(TryAppend(id, "day,y\n2,1\n3,2\n", "once")).repeated());
  const std::string numbers = Digits(id);
  Start();
  const v1::AppendRowsResponse again = Must(TryAppend(id, "day,y\n2,1\n3,2\n", "once"));
  EXPECT_TRUE(again.repeated());
  EXPECT_EQ(Vector(again.result().times()), (std::vector<double>{2, 3}));
  EXPECT_EQ(again.result().log_likelihood(), ResultOf(id).log_likelihood());
  EXPECT_EQ(Digits(id), numbers);
  EXPECT_FALSE(TryAppend(id, "day,y\n4,1\n", "once").ok());
}

TEST_F(Appending, RefusedRowsChangeNothing) {
  const std::string id = Submit(Spec(kWalk, "day,y\n1,0.5\n5,1\n", "filter {}"));
  const std::string before = Transcript(id);
  for (const std::string text : {"day,y\n4,1\n", "day,y\n6,abc\n", "day,z\n6,1\n", "day,y\n6.5,1\n",
                                 "day,y\n2020-03-01,1\n", "day,y\n"}) {
    EXPECT_TRUE(Refuses(TryAppend(id, text).status(), Code::kInvalidArgument, "more.csv")) << text;
  }
  EXPECT_EQ(Transcript(id), before);
  const std::string other = Submit(Spec(kWalk, "day,y\n1,0.5\n", "smooth {}"));
  EXPECT_TRUE(Refuses(TryAppend(other, "day,y\n2,1\n").status(), Code::kFailedPrecondition,
                      "only to a filter"));
}

TEST_F(Appending, GroupsMayGoOnInAnyOrder) {
  const std::string model = absl::StrCat("group g\n", kWalk);
  const std::string id = Submit(Spec(model, "g,day,y\na,1,1\nb,1,2\n", "filter {}"));
  Must(TryAppend(id, "g,day,y\nb,2,3\nc,1,0\n"));
  Must(TryAppend(id, "g,day,y\na,3,-1\n"));
  const v1::Result open = ResultOf(id);
  const v1::Result batch =
      Run(Spec(model, "g,day,y\na,1,1\na,3,-1\nb,1,2\nb,2,3\nc,1,0\n", "filter {}"));
  EXPECT_EQ(open.log_likelihood(), batch.log_likelihood());
  EXPECT_THAT(Vector(StateX(open).mean()),
              testing::UnorderedElementsAreArray(Vector(StateX(batch).mean())));
}

}  // namespace
}  // namespace motes::server
