// Judges what a service's methods give against right answers.

#ifndef TESTS_SERVER_JUDGING_H_
#define TESTS_SERVER_JUDGING_H_

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "tests/server/fixture.h"
#include "tests/server/linear_cases.h"

namespace motes::server {

template <typename List>
std::vector<typename List::value_type> Vector(const List& list) {
  return {list.begin(), list.end()};
}

struct Estimate {
  double mean;
  double error;
};

// Of independent values.
Estimate EstimateOf(std::span<const double> values);

// To rounding. NaN equals NaN.
void ExpectExact(const google::protobuf::RepeatedField<double>& found,
                 const std::vector<double>& answers, const std::string& what);
void ExpectExact(const v1::RowSummary& found, const Moments& answers, const std::string& what);

// Results of 20 seeds. A row's error in standard errors is then Student's t with 19 degrees of
// freedom, which passes 6.5 once in 300,000 rows.
inline constexpr int kSeeds = 20;
using Results = std::vector<v1::Result>;

// No row's standard error may pass `precision`, so that wild results cannot hide in their spread.
void ExpectUnbiased(const Results& results,
                    const std::function<std::vector<double>(const v1::Result&)>& column_of,
                    const std::vector<double>& answers, double precision, const std::string& what);
void ExpectUnbiased(const Results& results,
                    const std::function<const v1::RowSummary&(const v1::Result&)>& summary_of,
                    const Moments& answers, const std::string& what);

inline const v1::RowSummary& StateX(const v1::Result& result) { return result.states().at("x"); }

class MethodTest : public ServiceTest {
 protected:
  Results RunSeeds(v1::JobSpec spec);

  // The methods of a kind that CheckModel says can run. Expects the others to be `refused`, and a
  // job with each to be turned away with a line and the alternatives.
  std::vector<std::string> Allowed(const std::string& kind, const std::string& model,
                                   const std::string& data,
                                   const std::vector<std::string>& refused);
};

}  // namespace motes::server

#endif  // TESTS_SERVER_JUDGING_H_
