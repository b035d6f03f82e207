// A fit's states to and from their saved messages, bit for bit.
#ifndef CORE_JOB_SAVED_FIT_SAVING_H_
#define CORE_JOB_SAVED_FIT_SAVING_H_

#include "core/infer/fit/state.h"
#include "core/job/saved/fit_state.pb.h"

namespace motes {

template <typename Value>
void SaveTo(const Value& value, google::protobuf::Message& message);
template <typename Value>
Value RestoreAs(const google::protobuf::Message& message);

// Unlike RestoreAs, this reads an empty message as a fit that has not begun, with its defaults.
FitState Restore(const saved::FitState& message);

}  // namespace motes

#endif  // CORE_JOB_SAVED_FIT_SAVING_H_
