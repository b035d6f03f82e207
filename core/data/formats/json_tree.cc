#include "core/data/formats/json_tree.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "core/data/cells/text.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

constexpr size_t kDeepest = 64;

// Python writes NaN and Infinity, which JSON lacks. The second becomes a bad cell like any other.
std::string ReplaceNonNumbers(std::string_view text) {
  std::string replaced;
  replaced.reserve(text.size());
  bool in_string = false;
  while (!text.empty()) {
    if (!in_string && Consume(text, "NaN")) {
      replaced += "null";
    } else if (!in_string && (Consume(text, "Infinity") || Consume(text, "-Infinity"))) {
      replaced += "\"Infinity\"";
    } else {
      const size_t size = in_string && text[0] == '\\' && text.size() > 1 ? 2 : 1;
      in_string ^= text[0] == '"';
      replaced += text.substr(0, size);
      text.remove_prefix(size);
    }
  }
  return replaced;
}

// Whether the first line is a whole value, and more follows.
bool IsJsonLines(std::string_view text) {
  text = Trim(text);
  const size_t end = text.find('\n');
  return end != std::string_view::npos && nlohmann::json::accept(text.substr(0, end));
}

// Visits those that are not empty, with their numbers.
template <typename Visitor>
void ForEachLine(std::string_view text, const Visitor& visit) {
  for (int64_t line = 1; !text.empty(); ++line) {
    const std::string_view record = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(record.size() + 1, text.size()));
    if (!Trim(record).empty()) visit(record, line);
  }
}

absl::Status TooDeep() { return absl::InvalidArgumentError("the JSON is nested too deeply"); }

}  // namespace

// Receives the parser's events.
class JsonTree::Builder final : public nlohmann::json::json_sax_t {
 public:
  explicit Builder(JsonTree& tree) : tree_(tree) {}

  // Adds the value in `text`, which starts on `line`.
  absl::Status Parse(std::string_view text, int64_t line) {
    if (nlohmann::json::sax_parse(text, this, nlohmann::json::input_format_t::json,
                                  /*strict=*/true, /*ignore_comments=*/true)) {
      return absl::OkStatus();
    }
    if (error_.empty()) return TooDeep();
    const std::string_view before = text.substr(0, error_position_ - 1);
    return absl::InvalidArgumentError(absl::StrCat(
        "line ", line + std::ranges::count(before, '\n'), ", column ",
        before.size() - (before.rfind('\n') + 1) + 1, ": this is not valid JSON: ", error_));
  }

  bool null() override { return Add(kNull, ""); }
  bool boolean(bool value) override { return Add(kString, value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return Add(kNumber, std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Add(kNumber, std::to_string(value)); }
  bool number_float(double, const std::string& text) override { return Add(kNumber, text); }
  bool string(std::string& value) override { return Add(kString, value); }
  bool binary(binary_t&) override { return false; }
  bool start_object(size_t) override { return Open(kObject); }
  bool start_array(size_t) override { return Open(kArray); }
  bool end_object() override { return Close(); }
  bool end_array() override { return Close(); }

  bool key(std::string& key) override {
    key_size_ = key.size();
    tree_.text_ += key;
    return true;
  }

  bool parse_error(size_t position, const std::string&,
                   const nlohmann::json::exception& error) override {
    error_position_ = std::max<size_t>(position, 1);
    const std::string_view message = error.what();
    const size_t dash = message.find(" - ");
    error_ = Printable(
        message.substr(dash == std::string_view::npos ? message.find(' ') + 1 : dash + 3));
    return false;
  }

 private:
  bool Add(Kind kind, std::string_view text) {
    tree_.nodes_.push_back({static_cast<uint32_t>(tree_.text_.size() - key_size_), key_size_,
                            static_cast<uint32_t>(text.size()),
                            static_cast<uint32_t>(tree_.nodes_.size() + 1), kind});
    tree_.text_ += text;
    key_size_ = 0;
    return true;
  }

  bool Open(Kind kind) {
    open_.push_back(tree_.nodes_.size());
    return Add(kind, "") && open_.size() <= kDeepest;
  }

  bool Close() {
    tree_.nodes_[open_.back()].end = tree_.nodes_.size();
    open_.pop_back();
    return true;
  }

  JsonTree& tree_;
  std::vector<size_t> open_;
  uint32_t key_size_ = 0;
  std::string error_;
  size_t error_position_ = 0;
};

absl::StatusOr<JsonTree> JsonTree::Parse(std::string_view text) {
  std::string replaced;
  if (text.find("NaN") != std::string_view::npos ||
      text.find("Infinity") != std::string_view::npos) {
    replaced = ReplaceNonNumbers(text);
    text = replaced;
  }
  JsonTree tree;
  // Growing by copies would take a tenth of the time. Pages that are never used cost nothing.
  tree.text_.reserve(text.size());
  tree.nodes_.reserve(text.size() / 8);
  Builder builder(tree);
  if (!IsJsonLines(text)) {
    RETURN_IF_ERROR(builder.Parse(text, 1));
    return tree;
  }
  // One parser for all the lines is much faster than one for each, but cannot say which is at
  // fault.
  std::string array = "[";
  array.reserve(text.size() + text.size() / 8);
  ForEachLine(text, [&](std::string_view record, int64_t line) {
    array.append(tree.lines_.empty() ? "" : "\n,").append(record);
    tree.lines_.push_back(line);
  });
  array += "\n]";
  if (builder.Parse(array, 1).ok() && tree.Children(0).size() == tree.lines_.size()) return tree;
  absl::Status status;
  ForEachLine(text, [&](std::string_view record, int64_t line) {
    JsonTree unused;
    if (status.ok()) status = Builder(unused).Parse(record, line);
  });
  return status.ok() ? TooDeep() : status;
}

std::vector<int64_t> JsonTree::Children(int64_t node) const {
  std::vector<int64_t> children;
  for (int64_t child = node + 1; child < End(node); child = End(child)) children.push_back(child);
  return children;
}

std::string_view JsonTree::Key(int64_t node) const {
  return {text_.data() + nodes_[node].offset, nodes_[node].key_size};
}

std::string_view JsonTree::Text(int64_t node) const {
  return {text_.data() + nodes_[node].offset + nodes_[node].key_size, nodes_[node].text_size};
}

}  // namespace motes::data
