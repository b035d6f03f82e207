#include "server/http/connection.h"

#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <filesystem>

#include "absl/strings/numbers.h"

namespace motes::server {
namespace {

// Most calls have ended by then, and are spared the search for their socket.
constexpr int kPollsBeforeSearch = 16;

bool LeadsTo(int socket, const std::string& address, int port) {
  sockaddr_storage peer{};
  socklen_t size = sizeof(peer);
  auto* name = reinterpret_cast<sockaddr*>(&peer);
  std::array<char, NI_MAXHOST> host;
  std::array<char, NI_MAXSERV> service;
  return getpeername(socket, name, &size) == 0 &&
         getnameinfo(name, size, host.data(), host.size(), service.data(), service.size(),
                     NI_NUMERICHOST | NI_NUMERICSERV) == 0 &&
         address == host.data() && std::to_string(port) == service.data();
}

int FindSocket(const std::string& address, int port) {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    int socket = 0;
    if (absl::SimpleAtoi(entry.path().filename().string(), &socket) &&
        LeadsTo(socket, address, port))
      return socket;
  }
  return -1;
}

}  // namespace

bool Connection::Closed() {
  if (++polls_ == kPollsBeforeSearch) socket_ = FindSocket(address_, port_);
  pollfd hangup = {socket_, POLLRDHUP};
  return socket_ >= 0 && poll(&hangup, 1, 0) > 0;
}

}  // namespace motes::server
