// A fit's states to and from their saved messages, bit for bit.
#ifndef CORE_JOB_SAVED_FIT_SAVING_H_
#define CORE_JOB_SAVED_FIT_SAVING_H_

#include "core/infer/fit/state.h"
#include "core/job/saved/fit_state.pb.h"

namespace motes {

saved::FitState Save(const FitState& state);
saved::Replay Save(const Replay& replay);

// These do the same for every kind of task, and for the states of population_state.proto.
template <typename Value>
void SaveTo(const Value& value, google::protobuf::Message& message);
template <typename Value>
Value RestoreAs(const google::protobuf::Message& message);

// An empty message is a fit that has not begun.
FitState Restore(const saved::FitState& message);
Replay Restore(const saved::Replay& message);

}  // namespace motes

#endif  // CORE_JOB_SAVED_FIT_SAVING_H_
