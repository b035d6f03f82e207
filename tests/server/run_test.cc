// Every job gives the same result in memory as through the server.
#include "motes/run.h"

#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "google/protobuf/util/field_comparator.h"
#include "google/protobuf/util/message_differencer.h"
#include "gtest/gtest.h"
#include "server/store/sqlite.h"
#include "tests/server/judging.h"

namespace motes::server {
namespace {

using google::protobuf::util::MessageDifferencer;

constexpr char kModel[] = R"(param m ~ normal(0, 1)
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(m + 0.5 * x[t-1], 1) }
observation { y ~ normal(x, 1) })";
constexpr char kFinite[] = R"(initial { x ~ bernoulli(0.5) }
transition { x[t] ~ bernoulli(0.2 + 0.6 * x[t-1]) }
observation { y ~ normal(x, 1) })";
constexpr char kUnits[] = R"(index site[2]
initial { x ~ normal([0, 0], 1) }
transition { x[t] ~ normal(0.4 * sum(x[t-1]) * [1, 1], 1) }
observation { y ~ normal(x, 1) })";
constexpr char kData[] = "y\n0.4\n1.9\nNA\n0.7\n2.2\n1.1\n";
constexpr char kSet[] = "set {key: 'm' value: 0.5} ";

// Only a server has ids, for jobs and for what it stores.
v1::Result WithoutIds(v1::Result result) {
  result.mutable_provenance()->clear_job_id();
  v1::JobSpec& spec = *result.mutable_provenance()->mutable_spec();
  if (spec.has_data()) spec.mutable_data()->clear_source();
  if (spec.has_forecast()) {
    spec.mutable_forecast()->clear_job_id();
    spec.mutable_forecast()->clear_origin_id();
  }
  if (spec.has_compare()) spec.mutable_compare()->Clear();
  for (v1::ComparedFit& fit : *result.mutable_comparison()) fit.clear_job_id();
  return result;
}

void ExpectSame(const v1::Result& in_memory, const v1::Result& served) {
  google::protobuf::util::DefaultFieldComparator comparator;
  comparator.set_treat_nan_as_equal(true);
  std::string report;
  MessageDifferencer differencer;
  differencer.set_field_comparator(&comparator);
  differencer.ReportDifferencesToString(&report);
  EXPECT_TRUE(differencer.Compare(WithoutIds(in_memory), WithoutIds(served)))
      << report.substr(0, 2000);
}

class InMemory : public MethodTest {
 protected:
  void ExpectSameResult(const v1::JobSpec& spec, const std::string& data = kData) {
    SCOPED_TRACE(spec.ShortDebugString());
    const v1::Result in_memory = Must(core::Run(spec, {}, {.threads = 2})).result(),
                     served = Run(spec);
    ExpectSame(in_memory, served);
    // After a restart, the server makes the job again from the spec with its defaults.
    ExpectSame(Must(core::Run(in_memory.provenance().spec(), data, {.threads = 2})).result(),
               served);
  }

  // Those of the registry, and whether each can run on kModel.
  std::vector<v1::ModelReport::Method> Methods() {
    v1::CheckModelRequest request;
    request.mutable_model()->set_text(kModel);
    return Vector(Must(service().CheckModel("", request)).model().methods());
  }
};

TEST_F(InMemory, EveryMethodGivesTheServersResult) {
  int runs = 0;
  for (const v1::ModelReport::Method& method : Methods()) {
    const std::string named = "method: '" + method.name() + "' ";
    if (method.kind() == "fit" || method.kind() == "maximize") {
      ExpectSameResult(Spec(kModel, kData, named + method.kind() + " {}"));
    } else if (method.name() == "block") {
      const std::string data = "y[1],y[2]\n0.4,1\nNA,2\n";
      ExpectSameResult(Spec(kUnits, data, named + method.kind() + " {}"), data);
    } else if (method.name() == "hmm") {
      ExpectSameResult(Spec(kFinite, kData, named + method.kind() + " {}"));
    } else {
      ExpectSameResult(Spec(kModel, kData, kSet + named + method.kind() + " {}"));
    }
    ++runs;
  }
  EXPECT_GE(runs, 31);
  for (const std::string kind :
       {"simulate {}", "likelihood {replicates: 300}", "filter {predict: true}"})
    ExpectSameResult(Spec(kModel, kData, kSet + kind));
}

TEST_F(InMemory, TheServerStoresTheDefaultsAndShowsTheSpecAsSubmitted) {
  const std::string id = Submit(Spec(kModel, kData, kSet + std::string("filter {}")));
  const v1::JobSpec used = ResultOf(id).provenance().spec();
  EXPECT_EQ(used.method(), "bootstrap");
  const v1::JobSpec shown =
      Must(service().GetJob(kDefaultOwner, About<v1::GetJobRequest>(id))).job().spec();
  EXPECT_EQ(shown.method(), "");
  EXPECT_FALSE(shown.has_particles());
  Stop();
  Store store(Must(OpenSqlite(StorePath())));
  EXPECT_TRUE(MessageDifferencer::Equals(Must(store.ReadSpec(id)), used));
}

TEST_F(InMemory, APopulationThatWasLeftOutIsStored) {
  for (const std::string method : {"smc2", "pmc"}) {
    const v1::Result result = Run(Spec(kModel, kData, "method: '" + method + "' fit {}"));
    EXPECT_GE(result.provenance().spec().fit().population(), 300) << method;
  }
}

TEST_F(InMemory, ForecastsAndComparisonsGoOnFromEarlierJobs) {
  for (const std::string& kind : {std::string("fit {}"), kSet + std::string("filter {}")}) {
    const v1::JobSpec spec = Spec(kModel, kData, kind);
    const core::FinishedJob earlier = Must(core::Run(spec));
    const std::string id = Submit(spec);
    Wait(id);
    v1::JobSpec next;
    next.set_seed(2);
    next.mutable_forecast()->set_rows(3);
    const v1::Result forecast = Must(core::Run(next, {}, {.origins = {earlier}})).result();
    next.mutable_forecast()->set_job_id(id);
    ExpectSame(forecast, Run(next));
    next.mutable_compare();
    const auto compared = core::Run(next, {}, {.origins = {earlier}});
    ASSERT_EQ(compared.ok(), spec.has_fit());
    if (!compared.ok()) continue;
    next.mutable_compare()->add_job_ids(id);
    ExpectSame(compared->result(), Run(next));
  }
}

TEST_F(InMemory, EventsComeInTheServersOrder) {
  const v1::JobSpec spec = Spec(kModel, kData, "fit {}");
  const auto draws_of = [](const std::vector<v1::Event>& events) {
    std::vector<double> draws;
    for (const v1::Event& event : events) {
      if (!event.has_draws()) continue;
      for (const double m : event.draws().parameters().at("m").values()) draws.push_back(m);
    }
    return draws;
  };
  std::vector<v1::Event> events;
  Must(core::Run(spec, {}, {.threads = 3, .on_event = [&](const v1::Event& event) {
                              events.push_back(event);
                            }}));
  EXPECT_THAT(draws_of(events), testing::SizeIs(testing::Gt(400)));
  EXPECT_EQ(draws_of(events), draws_of(Events(Submit(spec))));
}

TEST_F(InMemory, TakesAFilesBytesAndSaysWhatIsWrongWithNoFlagOfTheServer) {
  v1::JobSpec spec = Spec(kModel, "", kSet + std::string("filter {}"));
  EXPECT_EQ(Must(core::Run(spec, kData)).result().times_size(), 6);
  EXPECT_TRUE(Refuses(core::Run(spec).status(), absl::StatusCode::kInvalidArgument, "no data"));
  EXPECT_TRUE(
      absl::IsCancelled(core::Run(spec, kData, {.cancelled = [] { return true; }}).status()));
  spec.set_particles(1'000'000);
  const absl::Status refusal = core::Run(spec, kData, {.memory_limit = 1 << 20}).status();
  EXPECT_TRUE(Refuses(refusal, absl::StatusCode::kResourceExhausted, "use fewer particles"));
  EXPECT_THAT(std::string(refusal.message()), testing::Not(testing::HasSubstr("--max")));
}

}  // namespace
}  // namespace motes::server
