#include "client/cli/numbers.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace motes::cli {
namespace {

constexpr double kHuge = 1e12;

int Exponent(double value) { return static_cast<int>(std::floor(std::log10(std::abs(value)))); }

}  // namespace

std::string Rounded(double value) {
  if (std::isnan(value)) return "-";
  if (std::abs(value) >= 1000) return Fixed(value, 0);
  return absl::StrFormat("%.4g", value);
}

std::string RoundedTo(double value, double uncertainty) {
  const bool usable = std::isfinite(uncertainty) && uncertainty > 1e-12 * std::abs(value);
  if (!usable || !std::isfinite(value)) return Rounded(value);
  const int decimals = std::max(0, 1 - Exponent(uncertainty));
  if (decimals <= 7) return Fixed(value, decimals);
  if (value == 0) return "0";
  return absl::StrFormat("%.*e", std::max(1, Exponent(value) + decimals), value);
}

std::string Fixed(double value, int decimals) {
  if (std::isnan(value)) return "-";
  if (std::abs(value) >= kHuge) return absl::StrFormat("%.4g", value);
  const std::string text = absl::StrFormat("%.*f", decimals, value);
  const bool negative_zero = text[0] == '-' && text.find_first_not_of("-0.") == std::string::npos;
  return text.substr(negative_zero ? 1 : 0);
}

std::string Count(int64_t count) {
  if (count < 1000) return absl::StrCat(count);
  return absl::StrFormat("%s,%03d", Count(count / 1000), count % 1000);
}

std::string Count(int64_t count, absl::string_view noun) {
  return absl::StrCat(Count(count), " ", noun, count == 1 ? "" : "s");
}

std::string Duration(double seconds) {
  const int64_t whole = std::llround(std::clamp(seconds, 0.0, kHuge));
  if (whole < 60) return absl::StrCat(whole, " s");
  if (whole < 3600) return absl::StrFormat("%d min %02d s", whole / 60, whole % 60);
  return absl::StrFormat("%d h %02d min", whole / 3600, whole / 60 % 60);
}

}  // namespace motes::cli
