#include "core/data/formats/package.h"

#include <zip.h>

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

// The most XML that is parsed at once. Its tree may be twenty times as large.
constexpr int64_t kLargestTree = int64_t{16} << 20;
constexpr size_t kPiece = size_t{1} << 15;  // small enough that its tree stays in the cache
constexpr size_t kNotFound = std::string_view::npos;
constexpr unsigned kParseOptions = pugi::parse_default | pugi::parse_ws_pcdata_single;

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

// Cuts the XML of long lists into runs of whole items.
class ListParser {
 public:
  ListParser(const std::string& part, const std::vector<Package::List>& lists)
      : part_(part), lists_(lists) {}

  absl::Status Take(std::string_view piece) {
    if (current_ == lists_.size()) return absl::OkStatus();
    // The new piece may complete a tag that the last one began.
    size_t fresh =
        pending_.size() - std::min(pending_.size(), list_end_.size() + item_start_.size());
    pending_ += piece;
    if (pending_.size() > kLargestTree)
      return DamagedWorkbook(Quote(part_) + " has a vast element");
    for (; current_ < lists_.size(); fresh = 0) {
      if (list_end_.empty() && !FindStart()) break;
      if (list_end_.empty()) continue;
      const size_t closing = pending_.find(list_end_, fresh);
      const size_t end = closing == kNotFound ? StartOfLastItem(fresh) : closing;
      if (end > 0) RETURN_IF_ERROR(Parse(end));
      pending_.erase(0, end);
      if (closing == kNotFound) break;
      EndList();
    }
    return absl::OkStatus();
  }

  // Whether the first list has ended, and no other is open.
  bool complete() const { return current_ > 0 && list_end_.empty(); }

 private:
  void EndList() {
    list_end_.clear();
    item_start_.clear();
    ++current_;
  }

  // Drops the text up to the start of the current list. An empty list ends at once.
  bool FindStart() {
    size_t open = pending_.find('<');
    for (; open != kNotFound; open = pending_.find('<', open)) {
      const size_t close = pending_.find('>', open);
      if (close == kNotFound) break;
      const std::string_view tag = std::string_view(pending_).substr(open + 1, close - open - 1);
      const std::string name(tag.substr(0, tag.find_first_of(" \t\r\n/")));
      open = close;
      if (LocalName(name) != lists_[current_].name) continue;
      list_end_ = "</" + name;
      item_start_ = "<" + name.substr(0, name.find(':') + 1).append(lists_[current_].item);
      if (tag.ends_with('/')) EndList();
      pending_.erase(0, close + 1);
      return true;
    }
    pending_.erase(0, open);
    return false;
  }

  // Items are cut where they start, since an empty one has no closing tag. Returns 0 if none starts
  // at `from` or after it.
  size_t StartOfLastItem(size_t from) const {
    const std::string_view text = std::string_view(pending_).substr(from);
    for (size_t at = text.rfind(item_start_); at != kNotFound;
         at = at == 0 ? kNotFound : text.rfind(item_start_, at - 1)) {
      const size_t after = at + item_start_.size();
      if (text.substr(after, 1).find_first_of(" \t\r\n/>") == 0) return from + at;
    }
    return 0;
  }

  absl::Status Parse(size_t size) {
    pugi::xml_document document;
    if (!document.load_buffer_inplace(pending_.data(), size, kParseOptions | pugi::parse_fragment,
                                      pugi::encoding_utf8)) {
      return DamagedWorkbook(Quote(part_) + " is not valid XML");
    }
    for (pugi::xml_node node : document) {
      if (!IsNamed(node, lists_[current_].item)) continue;
      RETURN_IF_ERROR(lists_[current_].visit(node));
    }
    return absl::OkStatus();
  }

  const std::string& part_;
  const std::vector<Package::List>& lists_;
  size_t current_ = 0;
  std::string pending_;
  std::string list_end_;  // empty until the current list has started
  std::string item_start_;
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

absl::StatusOr<Package> Package::Open(std::string_view bytes, const DataLimits& limits) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* archive = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (archive == nullptr) {
    zip_source_free(source);
    return DamagedWorkbook("it is cut short, or not a valid zip archive");
  }
  Package package;
  package.archive_.reset(archive, zip_discard);
  package.limits_ = limits;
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
  if (declared.size > static_cast<uint64_t>(limits_.unpacked_mib) << 20) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the workbook is too large: ", Quote(part), " unpacks to more than ", limits_.unpacked_mib,
        " MiB; save the sheet as CSV", limits_.raise("unpacked")));
  }
  std::string piece(kPiece, '\0');
  // The size that the archive declares may be false, so the bytes are counted as they come.
  for (uint64_t total = 0; total <= declared.size;) {
    const int64_t size = zip_fread(file.get(), piece.data(), piece.size());
    if (size < 0) return DamagedWorkbook(Quote(part) + " cannot be unpacked");
    if (size == 0) return absl::OkStatus();
    total += size;
    RETURN_IF_ERROR(take(std::string_view(piece).substr(0, size)));
  }
  return DamagedWorkbook(Quote(part) + " is larger than the archive says");
}

absl::Status Package::Load(const std::string& part, pugi::xml_document& document) const {
  std::string xml;
  RETURN_IF_ERROR(Unpack(part, [&](std::string_view piece) {
    xml += piece;
    return xml.size() <= kLargestTree ? absl::OkStatus()
                                      : DamagedWorkbook(Quote(part) + " is far too large");
  }));
  if (document.load_buffer(xml.data(), xml.size(), kParseOptions)) return absl::OkStatus();
  return DamagedWorkbook(Quote(part) + " is not valid XML");
}

absl::StatusOr<std::vector<Package::Relationship>> Package::Relationships(
    const std::string& part) const {
  const std::filesystem::path path(part);
  pugi::xml_document document;
  RETURN_IF_ERROR(
      Load(path.parent_path() / "_rels" / (path.filename().string() + ".rels"), document));
  std::vector<Relationship> relationships;
  for (pugi::xml_node node : document.document_element()) {
    const std::string type = node.attribute("Type").value();
    const std::filesystem::path target = path.parent_path() / node.attribute("Target").value();
    relationships.push_back({node.attribute("Id").value(), type.substr(type.rfind('/') + 1),
                             target.lexically_normal().relative_path()});
  }
  return relationships;
}

absl::Status Package::ForEach(const std::string& part, const std::vector<List>& lists) const {
  ListParser parser(part, lists);
  RETURN_IF_ERROR(Unpack(part, [&](std::string_view piece) { return parser.Take(piece); }));
  return parser.complete() ? absl::OkStatus() : DamagedWorkbook(Quote(part) + " is cut short");
}

}  // namespace motes::data
