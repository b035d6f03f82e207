#include "server/service/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <cstring>
#include <memory>

#include "absl/strings/str_cat.h"

namespace motes::server {
namespace {

absl::Status Unusable(const char* flag, const std::string& path, const char* expected) {
  const auto error = ERR_get_error();
  const char* reason = ERR_SYSTEM_ERROR(error) ? std::strerror(ERR_GET_REASON(error))
                                               : ERR_reason_error_string(error);
  ERR_clear_error();
  return absl::InvalidArgumentError(
      absl::StrCat(flag, " ", path, " must be ", expected,
                   " in PEM form: ", reason == nullptr ? "it is not" : reason));
}

}  // namespace

absl::Status LoadTls(const TlsFiles& files, SSL_CTX& context) {
  SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
  SSL_CTX_set_default_passwd_cb(&context, [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(&context, files.certificate.c_str()) != 1)
    return Unusable("--tls-cert", files.certificate, "a certificate");
  if (SSL_CTX_use_PrivateKey_file(&context, files.key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(&context) != 1)
    return Unusable("--tls-key", files.key, "the certificate's key, with no passphrase,");
  if (files.client_ca.empty()) return absl::OkStatus();
  if (SSL_CTX_load_verify_locations(&context, files.client_ca.c_str(), nullptr) != 1)
    return Unusable("--tls-client-ca", files.client_ca, "a certificate");
  SSL_CTX_set_client_CA_list(&context, SSL_load_client_CA_file(files.client_ca.c_str()));
  SSL_CTX_set_verify(&context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // Without one, a browser's second connection fails as it tries to resume the first.
  constexpr unsigned char kName[] = "motes";
  SSL_CTX_set_session_id_context(&context, kName, sizeof(kName));
  return absl::OkStatus();
}

absl::Status CheckTls(const TlsFiles& files) {
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_server_method()),
                                                                  SSL_CTX_free);
  return context == nullptr ? absl::InternalError("cannot set up TLS") : LoadTls(files, *context);
}

}  // namespace motes::server
