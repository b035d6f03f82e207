// The library against a scripted server, for the faults that a real one cannot produce on demand.
#include "motes/client.h"

#include <memory>
#include <string>
#include <vector>

#include "gmock/gmock.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "gtest/gtest.h"
#include "motes/v1/service.grpc.pb.h"
#include "proto/pages.h"

namespace motes::client {
namespace {

using grpc::ServerContext;
using testing::ElementsAre;

grpc::Status LostConnection() { return {grpc::UNAVAILABLE, "lost"}; }

class ScriptedService : public v1::MotesService::Service {
 public:
  grpc::Status UploadDataset(ServerContext*, grpc::ServerReader<v1::UploadDatasetRequest>* reader,
                             v1::UploadDatasetResponse* response) override {
    uploaded.clear();
    for (v1::UploadDatasetRequest part; reader->Read(&part);) {
      EXPECT_LE(part.ByteSizeLong(), kMaxMessageBytes);
      uploaded += part.content();
      if (Fails()) return LostConnection();
    }
    response->mutable_dataset()->set_id("hash");
    return grpc::Status::OK;
  }

  grpc::Status SubmitJob(ServerContext*, const v1::SubmitJobRequest* request,
                         v1::SubmitJobResponse*) override {
    submissions.push_back(*request);
    if (!request->spec().method().empty()) return {grpc::INVALID_ARGUMENT, "no such method"};
    return Fails() ? LostConnection() : grpc::Status::OK;
  }

  // Five events, with the connection lost after every second one.
  grpc::Status WatchJob(ServerContext*, const v1::WatchJobRequest* request,
                        grpc::ServerWriter<v1::WatchJobResponse>* writer) override {
    for (int64_t number = request->after_event() + 1; number <= 5; ++number) {
      v1::WatchJobResponse response;
      response.add_events()->set_number(number);
      response.mutable_job()->set_state(number < 5 ? v1::JOB_STATE_RUNNING
                                                   : v1::JOB_STATE_SUCCEEDED);
      writer->Write(response);
      if (number % 2 == 0) return LostConnection();
    }
    return grpc::Status::OK;
  }

  // Two pages. A failure stands for an extension of the job between them.
  grpc::Status GetResult(ServerContext*, const v1::GetResultRequest* request,
                         v1::GetResultResponse* response) override {
    const bool first = request->page_token().empty();
    if (!first && Fails()) return {grpc::ABORTED, "extended"};
    (*response->mutable_result()->mutable_states())["x"].add_mean(first ? 1 + failures : 2);
    if (first) response->set_next_page_token("second");
    return grpc::Status::OK;
  }

  // Three jobs, one to a page.
  grpc::Status ListJobs(ServerContext*, const v1::ListJobsRequest* request,
                        v1::ListJobsResponse* response) override {
    const std::string id = request->page_token() + "j";
    response->add_jobs()->set_id(id);
    if (id.size() < 3) response->set_next_page_token(id);
    return grpc::Status::OK;
  }

  grpc::Status DeleteJob(ServerContext*, const v1::DeleteJobRequest*,
                         v1::DeleteJobResponse*) override {
    return Fails() ? LostConnection() : grpc::Status(grpc::NOT_FOUND, "no such job");
  }

  // How many of the next calls fail.
  int failures = 0;
  std::string uploaded;
  std::vector<v1::SubmitJobRequest> submissions;

 private:
  bool Fails() { return failures > 0 && failures-- > 0; }
};

class ClientTest : public testing::Test {
 protected:
  ClientTest() {
    int port = 0;
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
    server_ = builder.RegisterService(&service_).BuildAndStart();
    address_ = "127.0.0.1:" + std::to_string(port);
  }

  ScriptedService service_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

TEST_F(ClientTest, RepeatsASubmissionUnderTheSameRequestId) {
  Client client(address_);
  service_.failures = 1;
  ASSERT_TRUE(client.Submit({}).ok());
  ASSERT_TRUE(client.Submit({}).ok());
  ASSERT_EQ(service_.submissions.size(), 3);
  EXPECT_NE(service_.submissions[0].request_id(), "");
  EXPECT_EQ(service_.submissions[1].request_id(), service_.submissions[0].request_id());
  EXPECT_NE(service_.submissions[2].request_id(), service_.submissions[0].request_id());
}

TEST_F(ClientTest, PassesOnARefusalWithoutRepeatingTheCall) {
  v1::JobSpec spec;
  spec.set_method("guess");
  EXPECT_EQ(Client(address_).Submit(spec).status(), absl::InvalidArgumentError("no such method"));
  EXPECT_EQ(service_.submissions.size(), 1);
}

TEST_F(ClientTest, UploadsLargeDataAfreshAfterALostConnection) {
  std::string content;
  for (int i = 0; content.size() < 3 * kMaxMessageBytes; ++i) content += std::to_string(i) + "\n";
  v1::JobSpec spec;
  spec.mutable_data()->set_content(content);
  spec.mutable_data()->set_file_name("large.csv");
  service_.failures = 1;
  ASSERT_TRUE(Client(address_).Submit(spec).ok());
  EXPECT_TRUE(service_.uploaded == content);
  EXPECT_EQ(service_.submissions.at(0).spec().data().dataset_id(), "hash");
  EXPECT_EQ(service_.submissions.at(0).spec().data().file_name(), "large.csv");
}

TEST_F(ClientTest, WatchGivesEachEventOnceAcrossLostConnections) {
  std::vector<bool> changes;
  Client client(address_, {.on_connection_change = [&](bool up) { changes.push_back(up); }});
  std::vector<int64_t> numbers;
  const auto job = client.Watch({}, [&](const v1::WatchJobResponse& response) {
    for (const v1::Event& event : response.events()) numbers.push_back(event.number());
    return true;
  });
  ASSERT_TRUE(job.ok());
  EXPECT_TRUE(HasEnded(*job));
  EXPECT_THAT(numbers, ElementsAre(1, 2, 3, 4, 5));
  EXPECT_THAT(changes, ElementsAre(false, true, false, true));
}

TEST_F(ClientTest, WatchStopsWhenTheWatcherHasHadEnough) {
  const auto job = Client(address_).Watch({}, [](const v1::WatchJobResponse&) { return false; });
  ASSERT_TRUE(job.ok());
  EXPECT_EQ(job->state(), v1::JOB_STATE_RUNNING);
}

TEST_F(ClientTest, GivesUpAfterTheReconnectTimeout) {
  Client client(address_, {.reconnect_timeout = absl::ZeroDuration()});
  EXPECT_EQ(client.Wait("j").status(), absl::UnavailableError("lost the server at " + address_));
}

TEST_F(ClientTest, InterruptEndsTheWaitForALostServer) {
  std::unique_ptr<Client> client;
  client = std::make_unique<Client>(
      address_, Options{.on_connection_change = [&](bool) { client->Interrupt(); }});
  EXPECT_TRUE(absl::IsCancelled(client->Wait("j").status()));
}

TEST_F(ClientTest, JoinsThePagesOfOneResultOnly) {
  service_.failures = 1;
  const auto result = Client(address_).GetResult("j");
  ASSERT_TRUE(result.ok());
  EXPECT_THAT(result->states().at("x").mean(), ElementsAre(1, 2));
}

TEST_F(ClientTest, ListsAllPagesOrUpToALimit) {
  Client client(address_);
  EXPECT_EQ(client.ListJobs().value().back().id(), "jjj");
  EXPECT_EQ(client.ListJobs(2).value().size(), 2);
}

TEST_F(ClientTest, ADeletionWhoseAnswerWasLostSucceeds) {
  Client client(address_);
  service_.failures = 1;
  EXPECT_TRUE(client.Delete("j").ok());
  EXPECT_TRUE(absl::IsNotFound(client.Delete("j")));
}

}  // namespace
}  // namespace motes::client
