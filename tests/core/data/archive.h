// Builds xlsx workbooks in memory, for the cases that no spreadsheet program writes on request.
#ifndef TESTS_CORE_DATA_ARCHIVE_H_
#define TESTS_CORE_DATA_ARCHIVE_H_

#include <zip.h>

#include <map>
#include <stdexcept>
#include <string>

namespace motes {

// Each part's name and content.
using Parts = std::map<std::string, std::string>;

inline std::string Zip(const Parts& parts) {
  zip_source_t* buffer = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_source_keep(buffer);
  zip_t* archive = zip_open_from_source(buffer, ZIP_TRUNCATE, nullptr);
  for (const auto& [name, content] : parts) {
    zip_source_t* source = zip_source_buffer(archive, content.data(), content.size(), 0);
    const zip_int64_t index = zip_file_add(archive, name.c_str(), source, 0);
    zip_set_file_compression(archive, index, ZIP_CM_DEFLATE, 1);
  }
  zip_stat_t stat;
  if (zip_close(archive) != 0 || zip_source_stat(buffer, &stat) != 0) {
    throw std::runtime_error("cannot write a zip archive");
  }
  std::string bytes(stat.size, '\0');
  zip_source_open(buffer);
  zip_source_read(buffer, bytes.data(), bytes.size());
  zip_source_close(buffer);
  zip_source_free(buffer);
  return bytes;
}

// A workbook of one sheet with these <row> elements. Style 1 is a date.
inline Parts WorkbookParts(const std::string& rows) {
  return {{"xl/workbook.xml",
           R"(<workbook><sheets><sheet name="Data" sheetId="1" r:id="a"/></sheets></workbook>)"},
          {"xl/_rels/workbook.xml.rels",
           R"(<Relationships><Relationship Id="a" Type="r/worksheet" Target="sheet.xml"/>)"
           R"(<Relationship Id="b" Type="r/styles" Target="styles.xml"/></Relationships>)"},
          {"xl/styles.xml",
           R"(<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>)"},
          {"xl/sheet.xml", "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"}};
}

inline std::string Row(const std::string& cells) { return "<row>" + cells + "</row>"; }
inline std::string Number(const std::string& value) { return "<c><v>" + value + "</v></c>"; }
inline std::string Date(const std::string& serial) {
  return "<c s=\"1\"><v>" + serial + "</v></c>";
}

inline std::string TextCell(const std::string& text) {
  return R"(<c t="inlineStr"><is><t>)" + text + "</t></is></c>";
}

}  // namespace motes

#endif  // TESTS_CORE_DATA_ARCHIVE_H_
