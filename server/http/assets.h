// The dashboard's files, which the build puts into the program.

#ifndef SERVER_HTTP_ASSETS_H_
#define SERVER_HTTP_ASSETS_H_

#include <string_view>
#include <vector>

namespace motes::server {

struct Asset {
  const char* route;
  const char* content_type;
  std::string_view content;
};

std::vector<Asset> DashboardAssets();

}  // namespace motes::server

#endif  // SERVER_HTTP_ASSETS_H_
