// Serialisation for what is named by its hash.
#ifndef CORE_JOB_STABLE_BYTES_H_
#define CORE_JOB_STABLE_BYTES_H_

#include <string>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "google/protobuf/message_lite.h"

namespace motes {

// The same for equal messages, whatever the order of their maps, which differs between processes.
inline std::string StableBytes(const google::protobuf::MessageLite& message) {
  std::string bytes;
  {
    google::protobuf::io::StringOutputStream appender(&bytes);
    google::protobuf::io::CodedOutputStream stream(&appender);
    stream.SetSerializationDeterministic(true);
    message.SerializeToCodedStream(&stream);
  }
  return bytes;
}

}  // namespace motes

#endif  // CORE_JOB_STABLE_BYTES_H_
