#include "core/data/package.h"

#include <zip.h>

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "core/data/text.h"

namespace motes::data {
namespace {

// The most XML that is parsed at once. Its tree may be twenty times as large.
constexpr int64_t kLargestTree = int64_t{16} << 20;
constexpr size_t kPiece = size_t{1} << 15;  // small enough that its tree stays in the cache
constexpr size_t kNotFound = std::string_view::npos;
constexpr unsigned kParseOptions = pugi::parse_default | pugi::parse_ws_pcdata_single;

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

// Cuts the XML of a long list into runs of whole items.
class ListParser {
 public:
  ListParser(const std::string& part, std::string_view list, std::string_view item,
             const std::function<absl::Status(pugi::xml_node)>& visit)
      : part_(part), list_(list), item_(item), visit_(visit) {}

  absl::Status Take(std::string_view piece) {
    if (done_) return absl::OkStatus();
    pending_ += piece;
    if (pending_.size() > kLargestTree)
      return DamagedWorkbook(Quote(part_) + " has a vast element");
    if ((list_end_.empty() && !FindStart()) || done_) return absl::OkStatus();
    // The new piece may complete a tag that the last one began.
    const size_t fresh =
        pending_.size() -
        std::min(pending_.size(), piece.size() + list_end_.size() + item_end_.size());
    const size_t last = std::string_view(pending_).substr(fresh).rfind(item_end_);
    size_t end = last == kNotFound ? 0 : fresh + last + item_end_.size();
    if (const size_t closing = pending_.find(list_end_, std::max(end, fresh));
        closing != kNotFound) {
      done_ = true;
      end = closing;
    }
    if (end == 0) return absl::OkStatus();
    absl::Status status = Parse(end);
    pending_.erase(0, end);
    return status;
  }

  bool done() const { return done_; }

 private:
  bool FindStart() {
    for (size_t open = pending_.find('<'); open != kNotFound; open = pending_.find('<', open)) {
      const size_t close = pending_.find('>', open);
      if (close == kNotFound) return false;
      const std::string_view tag = std::string_view(pending_).substr(open + 1, close - open - 1);
      const std::string name(tag.substr(0, tag.find_first_of(" \t\r\n/")));
      open = close;
      if (LocalName(name) != list_) continue;
      list_end_ = "</" + name;
      item_end_ = "</" + name.substr(0, name.find(':') + 1).append(item_) + ">";
      done_ = tag.ends_with('/');
      pending_.erase(0, close + 1);
      return true;
    }
    return false;
  }

  absl::Status Parse(size_t size) {
    pugi::xml_document document;
    if (!document.load_buffer_inplace(pending_.data(), size, kParseOptions | pugi::parse_fragment,
                                      pugi::encoding_utf8)) {
      return DamagedWorkbook(Quote(part_) + " is not valid XML");
    }
    for (pugi::xml_node node : document) {
      if (!IsNamed(node, item_)) continue;
      if (absl::Status status = visit_(node); !status.ok()) return status;
    }
    return absl::OkStatus();
  }

  const std::string& part_;
  std::string_view list_;
  std::string_view item_;
  const std::function<absl::Status(pugi::xml_node)>& visit_;
  std::string pending_;
  std::string list_end_;  // empty until the list has started
  std::string item_end_;
  bool done_ = false;
};

}  // namespace

absl::Status DamagedWorkbook(const std::string& detail) {
  return absl::InvalidArgumentError(
      absl::StrCat("the workbook is damaged: ", detail, ". Save it again, as xlsx or CSV"));
}

bool IsNamed(pugi::xml_node node, std::string_view name) {
  // Names are so short that this beats the library's string functions.
  const char* local = node.name();
  const char* end = local;
  while (*end != '\0') {
    if (*end++ == ':') local = end;
  }
  return std::equal(local, end, name.begin(), name.end(), [](char a, char b) { return a == b; });
}

pugi::xml_node Child(pugi::xml_node node, std::string_view name) {
  return node.find_child([&](pugi::xml_node child) { return IsNamed(child, name); });
}

pugi::xml_attribute Attribute(pugi::xml_node node, std::string_view name) {
  return node.find_attribute(
      [&](pugi::xml_attribute attribute) { return LocalName(attribute.name()) == name; });
}

absl::StatusOr<Package> Package::Open(std::string_view bytes, int64_t most_mib) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* archive = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (archive == nullptr) {
    zip_source_free(source);
    return DamagedWorkbook("it is cut short, or not a valid zip archive");
  }
  Package package;
  package.archive_.reset(archive, zip_discard);
  package.most_mib_ = most_mib;
  return package;
}

bool Package::Has(const std::string& part) const {
  return zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
}

absl::Status Package::Unpack(const std::string& part,
                             const std::function<absl::Status(std::string_view)>& take) const {
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(
      zip_fopen(archive_.get(), part.c_str(), ZIP_FL_NOCASE), zip_fclose);
  zip_stat_t declared;
  if (file == nullptr || zip_stat(archive_.get(), part.c_str(), ZIP_FL_NOCASE, &declared) != 0)
    return DamagedWorkbook(Quote(part) + " is missing or cannot be opened");
  if (declared.size > static_cast<uint64_t>(most_mib_) << 20) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the workbook is too large: ", Quote(part), " unpacks to more than ", most_mib_,
        " MiB; save the sheet as CSV, or raise the server's --max-unpacked"));
  }
  std::string piece(kPiece, '\0');
  // The size that the archive declares may be false, so the bytes are counted as they come.
  for (uint64_t total = 0; total <= declared.size;) {
    const int64_t size = zip_fread(file.get(), piece.data(), piece.size());
    if (size < 0) return DamagedWorkbook(Quote(part) + " cannot be unpacked");
    if (size == 0) return absl::OkStatus();
    total += size;
    if (absl::Status status = take(std::string_view(piece).substr(0, size)); !status.ok()) {
      return status;
    }
  }
  return DamagedWorkbook(Quote(part) + " is larger than the archive says");
}

absl::Status Package::Load(const std::string& part, pugi::xml_document& document) const {
  std::string xml;
  absl::Status status = Unpack(part, [&](std::string_view piece) {
    xml += piece;
    return xml.size() <= kLargestTree ? absl::OkStatus()
                                      : DamagedWorkbook(Quote(part) + " is far too large");
  });
  if (!status.ok() || document.load_buffer(xml.data(), xml.size(), kParseOptions)) return status;
  return DamagedWorkbook(Quote(part) + " is not valid XML");
}

absl::StatusOr<std::vector<Package::Relationship>> Package::Relationships(
    const std::string& part) const {
  const std::filesystem::path path(part);
  pugi::xml_document document;
  absl::Status status =
      Load(path.parent_path() / "_rels" / (path.filename().string() + ".rels"), document);
  if (!status.ok()) return status;
  std::vector<Relationship> relationships;
  for (pugi::xml_node node : document.document_element()) {
    const std::string type = node.attribute("Type").value();
    const std::filesystem::path target = path.parent_path() / node.attribute("Target").value();
    relationships.push_back({node.attribute("Id").value(), type.substr(type.rfind('/') + 1),
                             target.lexically_normal().relative_path()});
  }
  return relationships;
}

absl::Status Package::ForEach(const std::string& part, std::string_view list, std::string_view item,
                              const std::function<absl::Status(pugi::xml_node)>& visit) const {
  ListParser parser(part, list, item, visit);
  absl::Status status = Unpack(part, [&](std::string_view piece) { return parser.Take(piece); });
  return !status.ok() || parser.done() ? status : DamagedWorkbook(Quote(part) + " is cut short");
}

}  // namespace motes::data
