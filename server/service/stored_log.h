// The log of a job that has ended, as the store holds it.
#ifndef SERVER_SERVICE_STORED_LOG_H_
#define SERVER_SERVICE_STORED_LOG_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/job/job.h"
#include "server/store/store.h"

namespace motes::server {

// With a round, reading is Aborted once the job has gone on from it. The store must outlive it.
class StoredLog final : public EventLog {
 public:
  using Visit = absl::FunctionRef<void(const v1::Event&)>;

  StoredLog(Store& store, std::string id, std::optional<int64_t> round = std::nullopt)
      : store_(store), id_(std::move(id)), round_(round) {}

  absl::Status Scan(v1::Event::KindCase kind, Visit visit) const override {
    return ScanAll(KindBit(kind), visit);
  }
  // `kinds` are of KindBit.
  absl::Status ScanAll(uint32_t kinds, Visit visit) const;

  absl::StatusOr<std::vector<v1::Event>> Appended() const;

 private:
  Store& store_;
  std::string id_;
  std::optional<int64_t> round_;
};

}  // namespace motes::server

#endif  // SERVER_SERVICE_STORED_LOG_H_
