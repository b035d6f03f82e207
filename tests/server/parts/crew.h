// A pool on a store of its own, as in a process of workers, that runs one script for every job.
#ifndef TESTS_SERVER_PARTS_CREW_H_
#define TESTS_SERVER_PARTS_CREW_H_

#include <memory>
#include <string>
#include <utility>

#include "server/jobs/pool.h"
#include "tests/server/parts/script.h"

namespace motes::server {

class Crew {
 public:
  Crew(std::unique_ptr<Database> database, const PoolOptions& options, const Script& script)
      : store_(std::make_unique<Store>(std::move(database))),
        pool_(options, *store_,
              [script](const std::string&, const v1::JobSpec&, const std::string&) {
                return PreparedJob{MakeScripted(script)};
              }) {
    store_->Listen([this](const Change& change) { pool_.Notice(change); });
    pool_.Start();
  }

  ~Crew() {
    pool_.Stop();
    store_.reset();
  }

 private:
  std::unique_ptr<Store> store_;
  Pool pool_;
};

}  // namespace motes::server

#endif  // TESTS_SERVER_PARTS_CREW_H_
