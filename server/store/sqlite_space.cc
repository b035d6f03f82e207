#include "server/store/sqlite_space.h"

#include <endian.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <span>
#include <vector>

namespace motes::server {
namespace {

constexpr int64_t kMiB = int64_t{1} << 20;
// Covers the pages that a transaction still has in SQLite's cache (2 MB), or a batch of a deletion.
constexpr int64_t kMarginBytes = 8 * kMiB;
constexpr int64_t kStepBytes = 64 << 10;

// The layout is that of https://www.sqlite.org/fileformat2.html, in big-endian words of 32 bits.
// The free list is a chain of trunk pages. Each holds the number of the next, a count, and that
// many numbers of leaf pages, whose content SQLite never reads. Pages count from 1.
constexpr int kHeaderWords = 25;
constexpr int kPageSizeWord = 4, kPageCountWord = 7, kFirstTrunkWord = 8, kFreeCountWord = 9;

bool IsLackOfRoom(int error) { return error == ENOSPC || error == EDQUOT; }

// Empty if they cannot be read.
std::vector<uint32_t> ReadWords(int file, int64_t offset, size_t count) {
  std::vector<uint32_t> words(count);
  const ssize_t bytes = count * sizeof(uint32_t);
  if (pread(file, words.data(), bytes, offset) != bytes) return {};
  for (uint32_t& word : words) word = be32toh(word);
  return words;
}

int64_t AllocatedBytes(int file) {
  struct stat status = {};
  return fstat(file, &status) == 0 ? status.st_blocks * S_BLKSIZE : 0;
}

// Makes one hole for each run of adjacent pages.
bool Punch(int file, std::span<uint32_t> pages, int64_t page_bytes) {
  std::ranges::sort(pages);
  for (size_t first = 0, end = 1; first < pages.size(); first = end++) {
    while (end < pages.size() && pages[end] == pages[end - 1] + 1) ++end;
    if (fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (pages[first] - 1) * page_bytes,
                  (end - first) * page_bytes) != 0)
      return false;
  }
  return true;
}

}  // namespace

// A store that cannot have a reserve for any reason but lack of room does without.
bool DiskReserve::Hold() {
  const int64_t wanted = kMarginBytes + LogBytes() / kMiB * kMiB;
  if (wanted == held_) return true;
  const int file = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (file < 0) return !IsLackOfRoom(errno);
  int error = 0;
  if (wanted > held_) error = posix_fallocate(file, held_, wanted - held_);
  if (error == 0) held_ = wanted;
  while (IsLackOfRoom(error) && held_ < wanted && posix_fallocate(file, held_, kStepBytes) == 0)
    held_ += kStepBytes;
  // This shrinks the file, or drops the part of a failed allocation that did fit.
  if (ftruncate(file, held_) != 0) error = errno;
  // NFS may report a full disk no sooner than this.
  if (close(file) != 0) error = errno;
  return !IsLackOfRoom(error);
}

void DiskReserve::Release() {
  unlink(path_.c_str());
  held_ = 0;
}

int64_t DiskReserve::LogBytes() const {
  struct stat status = {};
  return stat(log_path_.c_str(), &status) == 0 ? status.st_size : 0;
}

void PunchFreePages(int file) {
  const std::vector<uint32_t> header = ReadWords(file, 0, kHeaderWords);
  if (header.empty()) return;
  const int64_t size_field = header[kPageSizeWord] >> 16;
  const int64_t page_bytes = size_field == 1 ? 65536 : size_field;
  const int64_t free_pages = header[kFreeCountWord];
  // The pages freed last come first in the list, so the walk can end once the file takes little
  // more than its live pages. The trunks stay, and are about a thousandth of the list.
  const int64_t enough = (header[kPageCountWord] - free_pages + free_pages / 256) * page_bytes;
  int64_t trunk = header[kFirstTrunkWord];
  for (int64_t seen = 0; trunk != 0 && seen < free_pages && AllocatedBytes(file) > enough;) {
    std::vector<uint32_t> words =
        ReadWords(file, (trunk - 1) * page_bytes, page_bytes / sizeof(uint32_t));
    if (words.empty() || words[1] > words.size() - 2) return;
    if (!Punch(file, std::span(words).subspan(2, words[1]), page_bytes)) return;
    seen += 1 + words[1];
    trunk = words[0];
  }
}

}  // namespace motes::server
