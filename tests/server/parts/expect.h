// What cannot be done throws, which fails the test.
#ifndef TESTS_SERVER_PARTS_EXPECT_H_
#define TESTS_SERVER_PARTS_EXPECT_H_

#include <stdexcept>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/match.h"
#include "gtest/gtest.h"

namespace motes::server {

inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> value) {
  Must(value.status());
  return *std::move(value);
}

// Whether `status` has the code, and a message that holds `text`.
inline testing::AssertionResult Refuses(const absl::Status& status, absl::StatusCode code,
                                        const std::string& text = "") {
  const bool as_expected = status.code() == code && absl::StrContains(status.message(), text);
  return testing::AssertionResult(as_expected) << "the status is " << status;
}

}  // namespace motes::server

#endif  // TESTS_SERVER_PARTS_EXPECT_H_
