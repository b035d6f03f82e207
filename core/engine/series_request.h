// What a model asks of a data file.
#ifndef CORE_ENGINE_SERIES_REQUEST_H_
#define CORE_ENGINE_SERIES_REQUEST_H_

#include "core/data/request.h"
#include "core/language/model.h"

namespace motes {

// To simulate, the observed columns may be absent.
inline SeriesRequest RequestOf(const Model& model, bool simulating) {
  SeriesRequest request{.time = model.time_column, .group = model.group_column};
  for (const Column& column : model.columns) {
    request.columns.push_back({.name = column.name,
                               .required = !(simulating && column.observed),
                               .observed = column.observed});
  }
  return request;
}

}  // namespace motes

#endif  // CORE_ENGINE_SERIES_REQUEST_H_
