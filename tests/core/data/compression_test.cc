// Files that are compressed with gzip or zstd.
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <string>

#include "tests/core/data/archive.h"
#include "tests/core/data/reading.h"

namespace motes {
namespace {

std::string Gzip(const std::string& bytes) {
  z_stream stream = {};
  deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, bytes.size()), '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = bytes.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

std::string Zstd(const std::string& bytes) {
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), bytes.data(), bytes.size(), 1));
  return packed;
}

class Compressed : public testing::TestWithParam<std::string> {
 protected:
  static std::string Pack(const std::string& bytes) {
    return GetParam() == "gzip" ? Gzip(bytes) : Zstd(bytes);
  }
};

INSTANTIATE_TEST_SUITE_P(Formats, Compressed, testing::Values("gzip", "zstd"));

TEST_P(Compressed, HoldsAnyFormat) {
  const std::string sheet = Row(TextCell("y")) + Row(Number("5")) + Row(Number("6"));
  for (const std::string& file :
       {std::string("y\n5\n6\n"), std::string(R"({"y": [5, 6]})"), Zip(WorkbookParts(sheet))}) {
    EXPECT_EQ(Rows(Pack(file)), "1 5 | 2 6");
  }
  EXPECT_THAT(Notes(Pack("y\n5\n")), Says(GetParam()));
}

TEST_P(Compressed, IsReadToTheEndOfItsLastPart) {
  std::string rows;
  for (int row = 0; row < 1 << 17; ++row) rows += "5\n";
  const auto reading = ReadSeries(Pack("y\n") + Pack(rows) + Pack("6\n"), Untimed());
  ASSERT_TRUE(reading.ok()) << reading.status();
  EXPECT_EQ(reading->series.rows(), (1 << 17) + 1);
  EXPECT_EQ(reading->series.columns[0].values.back(), 6);
}

TEST_P(Compressed, IsRefusedIfCutShortOrDamaged) {
  const std::string whole = Pack("y\n5\n6\n7\n8\n");
  for (size_t size = 4; size < whole.size(); ++size) {
    EXPECT_THAT(Rows(whole.substr(0, size)), Refused(GetParam(), "cut short")) << size;
  }
  EXPECT_THAT(Rows(whole + "9\n10\n11\n"), Refused(GetParam()));
  EXPECT_THAT(Rows(Pack(whole)), Refused("compressed twice"));
  EXPECT_THAT(Rows(Pack("RDX3\nX\n")), Refused("R workspace"));
  EXPECT_THAT(Rows(Pack(std::string(257, '\0') + "ustar")), Refused("tar archive"));
}

TEST_P(Compressed, StopsAtTheLimit) {
  const std::string mebibyte = "y\n5\n#" + std::string((1 << 20) - 5, 'x');
  const ReadOptions options = {.limits = {.unpacked_mib = 1, .raise = {"--max-"}}};
  EXPECT_EQ(Rows(Pack(mebibyte), Untimed(), options), "1 5");
  const absl::Status status = ReadSeries(Pack(mebibyte) + Pack("x"), Untimed(), options).status();
  EXPECT_TRUE(absl::IsResourceExhausted(status));
  EXPECT_THAT(std::string(status.message()), Says("--max-unpacked"));
}

}  // namespace
}  // namespace motes
