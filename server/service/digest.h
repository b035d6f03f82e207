// Hashes, which name datasets and recognise repeated requests.
#ifndef SERVER_SERVICE_DIGEST_H_
#define SERVER_SERVICE_DIGEST_H_

#include <string>
#include <string_view>

#include "google/protobuf/message_lite.h"

namespace motes::server {

// In hexadecimal, as sha256sum prints it.
std::string Sha256(std::string_view bytes);

// The same for equal messages of one type, whatever the order of their maps.
std::string Fingerprint(const google::protobuf::MessageLite& message);

}  // namespace motes::server

#endif  // SERVER_SERVICE_DIGEST_H_
