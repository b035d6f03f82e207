// Whose turn it is, and which process holds it. A turn is one task, or the planning of one round.
//
// The next turn goes to the owner who has had the least time, and among that owner's jobs to the
// one that has. These levels count from where the others stood on arrival (start-time fair
// queueing: Goyal, Vin and Cheng 1996), so a short job passes long ones, and none starves.
//
// Holding a turn only keeps others from repeating its work. What keeps it from being committed
// twice is the Store, which takes the first outcome to arrive. Thread-safe.
#ifndef SERVER_STORE_QUEUE_H_
#define SERVER_STORE_QUEUE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/store/database.h"

namespace motes::server {

// What a turn under way is taken to cost, until it ends.
inline constexpr int64_t kTurnMicros = 150'000;

// What a try adds to turns.tries, unless it is excused.
inline constexpr int kWholeTry = 10;

struct TurnKey {
  static constexpr int kPlan = -1;
  static constexpr int kRewind = -2;  // see Store::RecoverJobs

  bool operator==(const TurnKey&) const = default;

  std::string job_id;
  int64_t round = 0;
  int task = kPlan;
};

struct Turn : TurnKey {
  std::string owner;
  int64_t opened = 0;        // the round at which the job was last reopened or rewound
  int64_t bytes = 0;         // of memory; kAlone if it must run with no other turn
  int64_t output_bytes = 0;  // that the job has stored
  int deaths = 0;            // of processes while they held it; see Queue::Excuse
};

inline constexpr int64_t kAlone = int64_t{1} << 60;

struct Load {
  int64_t workers = 0;
  int64_t busy_workers = 0;
  int64_t bytes_in_use = 0;
  int64_t waiting_turns = 0;
  int64_t busy_micros = 0;  // in turns that have ended
  int64_t particle_rows = 0;
};

class Queue {
 public:
  explicit Queue(Database& database) : database_(database) {}

  // `holder` names the process, and is not 0. Nothing if there is no turn, or the next one needs
  // more than `room` bytes. With `other_job`, it passes over the jobs of which the holder has a
  // turn. Calls of Claim and Renew by one holder must not overlap.
  absl::StatusOr<std::optional<Turn>> Claim(int64_t holder, int64_t room, bool other_job = false);

  // Raises the memory that the turns of this job and round wait for.
  absl::Status Reserve(const TurnKey& turn, int64_t bytes);

  // Makes the death of the turn's holder count as a tenth of one, or undoes that.
  absl::Status Excuse(const TurnKey& turn, int64_t holder, bool excused);
  // Corrects the owner's level from kTurnMicros to the time that the turn took.
  absl::Status Charge(const Turn& turn, absl::Duration taken);

  // Keeps the holder's turns for `lease` more. Frees those of its turns that are not `running`,
  // and those of holders whose leases have run out. Returns those running that are no longer open.
  absl::StatusOr<std::vector<TurnKey>> Renew(int64_t holder, absl::Duration lease,
                                             const std::vector<TurnKey>& running, const Load& load);

  // Adds to the totals of Load.
  absl::Status Count(int64_t busy_micros, int64_t particle_rows);

  // Of all processes together, as of their last renewals.
  absl::StatusOr<Load> ReadLoad();

 private:
  Database& database_;
};

}  // namespace motes::server

#endif  // SERVER_STORE_QUEUE_H_
