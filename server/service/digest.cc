#include "server/service/digest.h"

#include <openssl/sha.h>

#include <array>

#include "absl/strings/escaping.h"
#include "core/job/stable_bytes.h"

namespace motes::server {

std::string Sha256(std::string_view bytes) {
  std::array<char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return absl::BytesToHexString({digest.data(), digest.size()});
}

std::string Fingerprint(const google::protobuf::MessageLite& message) {
  return Sha256(message.GetTypeName() + StableBytes(message));
}

}  // namespace motes::server
