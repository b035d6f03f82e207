// The posterior, the evidence and the maximum of examples/nile.ssm, computed apart from Motes.
#ifndef TESTS_END_TO_END_NILE_ANSWERS_H_
#define TESTS_END_TO_END_NILE_ANSWERS_H_

#include <nlohmann/json.hpp>

namespace motes {

// With the fields `posterior`, `log_evidence` and `maximum` of a reference entry.
nlohmann::json NileAnswers();

}  // namespace motes

#endif  // TESTS_END_TO_END_NILE_ANSWERS_H_
