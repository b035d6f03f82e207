// What both transports encrypt with.
#ifndef SERVER_SERVICE_TLS_H_
#define SERVER_SERVICE_TLS_H_

#include <string>

#include "absl/status/status.h"

struct ssl_ctx_st;

namespace motes::server {

// Paths of PEM files.
struct TlsFiles {
  bool on() const { return !certificate.empty(); }

  std::string certificate;  // with its chain
  std::string key;
  std::string client_ca;  // if given, clients need a certificate that it has signed
};

// Sets up a server's context. An error names the flag whose file is at fault.
absl::Status LoadTls(const TlsFiles& files, ssl_ctx_st& context);
absl::Status CheckTls(const TlsFiles& files);

}  // namespace motes::server

#endif  // SERVER_SERVICE_TLS_H_
