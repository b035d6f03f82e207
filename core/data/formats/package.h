// The zip archive of XML parts that an xlsx file is (ECMA-376, part 2).
#ifndef CORE_DATA_FORMATS_PACKAGE_H_
#define CORE_DATA_FORMATS_PACKAGE_H_

#include <functional>
#include <memory>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/data/request.h"

struct zip;

namespace motes::data {

class Package {
 public:
  struct Relationship {
    std::string id;
    std::string type;  // the last word of its URI, such as "worksheet"
    std::string part;  // the target, from the root of the archive
  };

  // The elements called `item` in the element called `name`.
  struct List {
    std::string_view name;
    std::string_view item;
    std::function<absl::Status(pugi::xml_node)> visit;
  };

  // `bytes` must outlive the package. No part is unpacked that is larger than the limit.
  static absl::StatusOr<Package> Open(std::string_view bytes, const DataLimits& limits);

  bool Has(const std::string& part) const;

  // Parses a small part whole.
  absl::Status Load(const std::string& part, pugi::xml_document& document) const;

  // The parts that `part` refers to. The empty name is the package itself.
  absl::StatusOr<std::vector<Relationship>> Relationships(const std::string& part) const;

  // Visits the items of `lists`, a few at a time, so that neither a large part's text nor its tree
  // is ever in memory whole. The lists are in the part's order, and only the first must be there.
  absl::Status ForEach(const std::string& part, const std::vector<List>& lists) const;

 private:
  // Passes the part's bytes to `take`, piece by piece.
  absl::Status Unpack(const std::string& part,
                      const std::function<absl::Status(std::string_view)>& take) const;

  std::shared_ptr<zip> archive_;
  DataLimits limits_;
};

absl::Status DamagedWorkbook(const std::string& detail);

// Writers differ in their namespace prefixes, so these go by the name after the colon.
bool IsNamed(pugi::xml_node node, std::string_view name);
pugi::xml_node Child(pugi::xml_node node, std::string_view name);
pugi::xml_attribute Attribute(pugi::xml_node node, std::string_view name);

}  // namespace motes::data

#endif  // CORE_DATA_FORMATS_PACKAGE_H_
