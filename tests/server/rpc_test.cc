// The API as a generated client meets it, over real gRPC on loopback.
#include <grpcpp/create_channel.h>
#include <grpcpp/impl/codegen/client_unary_call.h>

#include <latch>
#include <string>
#include <vector>

#include "motes/v1/service.grpc.pb.h"
#include "proto/pages.h"
#include "server/rpc/server.h"
#include "tests/server/fixture.h"

namespace motes::server {
namespace {

using Code = absl::StatusCode;
using Stub = v1::MotesService::Stub;

constexpr char kModel[] = "observation { y ~ normal(0, 1) }";

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<Code>(status.error_code()), status.error_message()};
}

// One call of WatchJob.
class Watching {
 public:
  Watching(Stub& stub, const v1::WatchJobRequest& request)
      : reader_(stub.WatchJob(&context_, request)) {}

  bool Read() {
    v1::WatchJobResponse response;
    if (!reader_->Read(&response)) return false;
    events.insert(events.end(), response.events().begin(), response.events().end());
    return true;
  }

  absl::Status Finish() {
    while (Read()) {
    }
    return FromGrpc(reader_->Finish());
  }

  std::vector<v1::Event> events;

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReader<v1::WatchJobResponse>> reader_;
};

class Rpc : public ServiceTest {
 protected:
  Rpc() : server_(Must(RpcServer::Start("127.0.0.1:0", service()))) {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    channel_ = grpc::CreateCustomChannel(server_->address(), grpc::InsecureChannelCredentials(),
                                         arguments);
    stub_ = v1::MotesService::NewStub(channel_);
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request) {
    grpc::ClientContext context;
    Response response;
    const absl::Status status = FromGrpc((*stub_.*method)(&context, request, &response));
    if (!status.ok()) return status;
    return response;
  }

  // Sends one message to any method, and returns the bytes of the one that comes back.
  std::string CallByName(const char* method, const std::string& request) {
    grpc::ClientContext context;
    const grpc::Slice bytes(request);
    grpc::ByteBuffer response;
    Must(FromGrpc(grpc::internal::BlockingUnaryCall(
        channel_.get(), {method, grpc::internal::RpcMethod::NORMAL_RPC}, &context,
        grpc::ByteBuffer(&bytes, 1), &response)));
    grpc::Slice whole;
    Must(FromGrpc(response.DumpToSingleSlice(&whole)));
    return {whole.begin(), whole.end()};
  }

  absl::StatusOr<v1::UploadDatasetResponse> Upload(const std::vector<std::string>& parts) {
    grpc::ClientContext context;
    v1::UploadDatasetResponse response;
    const auto writer = stub_->UploadDataset(&context, &response);
    for (const std::string& part : parts) {
      v1::UploadDatasetRequest request;
      request.set_content(part);
      writer->Write(request);
    }
    writer->WritesDone();
    if (absl::Status status = FromGrpc(writer->Finish()); !status.ok()) return status;
    return response;
  }

  std::unique_ptr<RpcServer> server_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Stub> stub_;
};

TEST_F(Rpc, AWatchResumesFromAnyEvent) {
  auto request = About<v1::WatchJobRequest>(Submit(Scripted("a", {.rounds = 3, .tasks = 2})));
  const std::vector<v1::Event> all = Events(request.job_id());
  for (size_t after = 0; after <= all.size(); ++after) {
    request.set_after_event(after);
    Watching watch(*stub_, request);
    Must(watch.Finish());
    ASSERT_EQ(watch.events.size(), all.size() - after);
    for (size_t i = 0; i < watch.events.size(); ++i) {
      EXPECT_EQ(watch.events[i].DebugString(), all[after + i].DebugString());
    }
  }
  for (const int64_t after : {int64_t{-1}, std::ssize(all) + 1}) {
    request.set_after_event(after);
    EXPECT_TRUE(Refuses(Watching(*stub_, request).Finish(), Code::kOutOfRange, "has events 1 to"));
  }
}

TEST_F(Rpc, DrawsArriveWhileTheJobRuns) {
  std::latch seen(1);
  const auto act = [&](const Script::Task& task) {
    if (task.round == 1) seen.wait();
    return absl::OkStatus();
  };
  auto request = About<v1::WatchJobRequest>(Submit(Scripted("a", {.rounds = 2, .act = act})));
  Watching watch(*stub_, request);
  request.set_progress_only(true);
  Watching brief(*stub_, request);
  const auto is_draws = [](const v1::Event& event) { return event.has_draws(); };
  while (std::ranges::none_of(watch.events, is_draws)) ASSERT_TRUE(watch.Read());
  seen.count_down();
  Must(watch.Finish());
  Must(brief.Finish());
  EXPECT_EQ(std::ranges::count_if(watch.events, is_draws), 2);
  EXPECT_EQ(std::ranges::count_if(brief.events, is_draws), 0);
  EXPECT_EQ(brief.events.back().state(), v1::JOB_STATE_SUCCEEDED);
}

TEST_F(Rpc, AWatcherThatDoesNotReadHoldsUpNobodyAndMissesNothing) {
  const std::string id = Submit(Scripted("a", {.tasks = 100, .copies = 30000}));
  Watching watch(*stub_, About<v1::WatchJobRequest>(id));
  const v1::Job job = Wait(id);
  Must(watch.Finish());
  EXPECT_EQ(watch.events.size(), job.last_event());
}

TEST_F(Rpc, AWatchEndsWithItsJobOrItsServer) {
  const v1::JobSpec spec = Scripted("a", {.act = AwaitCancellation});
  const std::vector<std::string> ids = {Submit(spec), Submit(spec), Submit(spec)};
  Watching cancelled(*stub_, About<v1::WatchJobRequest>(ids[0]));
  Watching deleted(*stub_, About<v1::WatchJobRequest>(ids[1]));
  Watching cut_off(*stub_, About<v1::WatchJobRequest>(ids[2]));
  ASSERT_TRUE(cancelled.Read() && deleted.Read() && cut_off.Read());
  Must(Call(&Stub::CancelJob, About<v1::CancelJobRequest>(ids[0])));
  Must(cancelled.Finish());
  EXPECT_EQ(cancelled.events.back().state(), v1::JOB_STATE_CANCELLED);
  Must(Call(&Stub::DeleteJob, About<v1::DeleteJobRequest>(ids[1])));
  EXPECT_TRUE(Refuses(deleted.Finish(), Code::kNotFound));
  server_.reset();
  EXPECT_TRUE(Refuses(cut_off.Finish(), Code::kUnavailable));
}

TEST_F(Rpc, ARepeatedRequestMakesOneJob) {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = Spec(kModel, "y\n1\n", "likelihood {}");
  request.mutable_spec()->clear_seed();
  request.set_request_id("once");
  const v1::Job first = Must(Call(&Stub::SubmitJob, request)).job();
  const v1::Job again = Must(Call(&Stub::SubmitJob, request)).job();
  EXPECT_EQ(again.id(), first.id());
  EXPECT_TRUE(first.spec().has_seed());
  EXPECT_EQ(again.spec().seed(), first.spec().seed());
  request.mutable_spec()->set_particles(7);
  EXPECT_TRUE(Refuses(Call(&Stub::SubmitJob, request).status(), Code::kAlreadyExists, "once"));
  EXPECT_EQ(Must(Call(&Stub::ListJobs, v1::ListJobsRequest())).jobs_size(), 1);
}

TEST_F(Rpc, PagesOfJobsNeitherSkipNorRepeatWhileJobsComeAndGo) {
  const v1::JobSpec spec = Scripted("a", {});
  std::vector<std::string> newest_first;
  for (int i = 0; i < 7; ++i) newest_first.insert(newest_first.begin(), Submit(spec));
  std::vector<std::string> listed;
  v1::ListJobsRequest request;
  request.set_page_size(3);
  do {
    const v1::ListJobsResponse page = Must(Call(&Stub::ListJobs, request));
    EXPECT_LE(page.jobs_size(), 3);
    for (const v1::Job& job : page.jobs()) listed.push_back(job.id());
    request.set_page_token(page.next_page_token());
    Submit(spec);
    Must(Call(&Stub::DeleteJob, About<v1::DeleteJobRequest>(listed.back())));
  } while (!request.page_token().empty());
  EXPECT_EQ(listed, newest_first);
  request.set_page_token("page two");
  EXPECT_TRUE(Refuses(Call(&Stub::ListJobs, request).status(), Code::kInvalidArgument));
}

TEST_F(Rpc, ADatasetIsNamedByItsContent) {
  // The test vector of FIPS 180-2.
  EXPECT_EQ(Must(Upload({"a", "", "bc"})).dataset().id(),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_TRUE(Refuses(Upload({}).status(), Code::kInvalidArgument, "empty"));
  v1::JobSpec spec = Spec(kModel, "y\n1\n2\n", "likelihood {}");
  const v1::Result in_line = Run(spec);
  spec.mutable_data()->set_dataset_id(Must(Upload({"y\n1", "\n2\n"})).dataset().id());
  EXPECT_EQ(in_line.provenance().spec().data().dataset_id(), spec.data().dataset_id());
  EXPECT_EQ(Run(spec).log_likelihood(), in_line.log_likelihood());
}

TEST_F(Rpc, ALongErrorKeepsItsCodeAndItsStart) {
  std::string model = "observation {\n";
  for (int i = 0; i < 50; ++i) {
    model += "  y ~ normal(unknown" + std::to_string(i) + ", 1)  # ";
    for (int j = 0; j < 200; ++j) model += "é";
    model += "\n";
  }
  v1::SubmitJobRequest request;
  *request.mutable_spec() = Spec(model + "}", "y\n1\n", "filter {}");
  EXPECT_TRUE(
      Refuses(Call(&Stub::SubmitJob, request).status(), Code::kInvalidArgument, "m.ssm:2:14"));
}

TEST_F(Rpc, ASettingFromANewerClientIsRefused) {
  v1::SubmitJobRequest request;
  *request.mutable_spec() = Spec(kModel, "y\n1\n", "filter {}");
  request.mutable_spec()->mutable_filter()->ParseFromString("\x78\x01");  // field 15 is 1
  EXPECT_TRUE(
      Refuses(Call(&Stub::SubmitJob, request).status(), Code::kInvalidArgument, "does not know"));
}

// The requests and the answer are spelled in the wire format, since Debian ships no stubs for them.
TEST_F(Rpc, AnswersHealthChecksAndReflection) {
  const std::string serving = "\x08\x01";
  EXPECT_EQ(CallByName("/grpc.health.v1.Health/Check", ""), serving);
  EXPECT_EQ(CallByName("/grpc.health.v1.Health/Check", "\x0a\x15motes.v1.MotesService"), serving);
  const std::string list_services = "\x3a\x01*";
  const std::string services =
      CallByName("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", list_services);
  EXPECT_NE(services.find("motes.v1.MotesService"), std::string::npos);
}

TEST_F(Rpc, ASecondServerCannotShareThePort) {
  EXPECT_TRUE(Refuses(RpcServer::Start(server_->address(), service()).status(),
                      Code::kFailedPrecondition, "the port is in use"));
  EXPECT_TRUE(
      Refuses(RpcServer::Start("50051", service()).status(), Code::kInvalidArgument, "HOST:PORT"));
}

}  // namespace
}  // namespace motes::server
