#include "core/data/formats/compression.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace motes::data {
namespace {

constexpr std::string_view kGzipMagic = "\x1F\x8B";
constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";
// Parallel zstd starts its files with a frame that decoders skip.
constexpr std::string_view kZstdSkippableMagic = "\x50\x2A\x4D\x18";
constexpr size_t kPiece = size_t{1} << 17;

absl::Status CannotUnpack(const char* format, const char* cause) {
  return absl::InvalidArgumentError(
      absl::StrCat("the file is compressed with ", format, ", but cannot be unpacked: ", cause));
}

// Gathers the unpacked bytes, up to a limit.
class Output {
 public:
  explicit Output(const DataLimits& limits) : limits_(limits), piece_(kPiece, '\0') {}

  // Where the decoder writes its next kPiece bytes.
  char* piece() { return piece_.data(); }

  absl::Status Keep(size_t size) {
    if (bytes_.size() + size > static_cast<size_t>(limits_.unpacked_mib) << 20) {
      return absl::ResourceExhaustedError(absl::StrCat(
          "the file unpacks to more than ", limits_.unpacked_mib,
          " MiB; leave out the columns that the model does not read", limits_.raise("unpacked")));
    }
    bytes_.append(piece_, 0, size);
    return absl::OkStatus();
  }

  std::string Take() && { return std::move(bytes_); }

 private:
  DataLimits limits_;
  std::string piece_;
  std::string bytes_;
};

absl::Status UnpackGzip(std::string_view bytes, Output& output) {
  constexpr int kGzipWrapper = 16;
  z_stream stream = {};
  if (inflateInit2(&stream, MAX_WBITS + kGzipWrapper) != Z_OK) {
    return absl::ResourceExhaustedError("there is no memory to unpack the file");
  }
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> release(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(bytes.size());
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(output.piece());
    stream.avail_out = kPiece;
    const int result = inflate(&stream, Z_NO_FLUSH);
    if (result == Z_BUF_ERROR) return CannotUnpack("gzip", "it is cut short");
    if (result != Z_OK && result != Z_STREAM_END) {
      return CannotUnpack("gzip", stream.msg == nullptr ? "it is damaged" : stream.msg);
    }
    RETURN_IF_ERROR(output.Keep(kPiece - stream.avail_out));
    if (result != Z_STREAM_END) continue;
    // Zeros after the last member are padding to the size of a block.
    if (bytes.find_first_not_of('\0', bytes.size() - stream.avail_in) == std::string_view::npos) {
      return absl::OkStatus();
    }
    inflateReset(&stream);
  }
}

absl::Status UnpackZstd(std::string_view bytes, Output& output) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx);
  if (context == nullptr) {
    return absl::ResourceExhaustedError("there is no memory to unpack the file");
  }
  ZSTD_inBuffer in = {bytes.data(), bytes.size(), 0};
  while (true) {
    ZSTD_outBuffer out = {output.piece(), kPiece, 0};
    const size_t pending = ZSTD_decompressStream(context.get(), &out, &in);
    if (ZSTD_isError(pending) != 0) return CannotUnpack("zstd", ZSTD_getErrorName(pending));
    RETURN_IF_ERROR(output.Keep(out.pos));
    if (in.pos < in.size) continue;
    if (pending == 0) return absl::OkStatus();
    if (out.pos < out.size) return CannotUnpack("zstd", "it is cut short");
  }
}

}  // namespace

std::string CompressionOf(std::string_view bytes) {
  if (bytes.starts_with(kGzipMagic)) return "gzip";
  if (bytes.starts_with(kZstdMagic) || bytes.starts_with(kZstdSkippableMagic)) return "zstd";
  return "";
}

absl::StatusOr<std::string> Decompress(std::string_view bytes, const DataLimits& limits) {
  Output output(limits);
  RETURN_IF_ERROR(bytes.starts_with(kGzipMagic) ? UnpackGzip(bytes, output)
                                                : UnpackZstd(bytes, output));
  return std::move(output).Take();
}

}  // namespace motes::data
