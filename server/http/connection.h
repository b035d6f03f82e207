// Tells whether the client of a request is still there, which the HTTP library does not.

#ifndef SERVER_HTTP_CONNECTION_H_
#define SERVER_HTTP_CONNECTION_H_

#include <string>
#include <utility>

namespace motes::server {

class Connection {
 public:
  // The client's numeric address and its port.
  Connection(std::string address, int port) : address_(std::move(address)), port_(port) {}

  // False if that cannot be told.
  bool Closed();

 private:
  std::string address_;
  int port_;
  int polls_ = 0;
  int socket_ = -1;
};

}  // namespace motes::server

#endif  // SERVER_HTTP_CONNECTION_H_
