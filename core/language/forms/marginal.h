// The marginal, or Rao-Blackwellised, particle filter as a derived model (Schön, Gustafsson and
// Nordlund 2005). Each particle has a Kalman filter of the linear states, whose mean and covariance
// are further states. Another state that reads the linear ones is drawn from its predictive
// distribution, and is then a reading of them.
//
// After each row the linear states themselves are drawn from the particle's filter. Those draws
// serve reports and forecasts, and nothing later reads them.
#ifndef CORE_LANGUAGE_FORMS_MARGINAL_H_
#define CORE_LANGUAGE_FORMS_MARGINAL_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/language/forms/linear_part.h"

namespace motes {

// Where the further states lie. The filter is of the linear states now and, so that a path can be
// drawn backwards, of the same at the row before.
struct MarginalLayout {
  int size() const { return 2 * static_cast<int>(linear.size()); }
  int mean(int i) const { return first + i; }
  int covariance(int i, int j) const { return first + size() + i * (i + 1) / 2 + j; }  // j <= i
  // It is 1 if nothing has happened since a row, so that the states now are also those at that row.
  int at_row() const { return covariance(size(), 0); }

  std::vector<int> linear;
  int first = 0;
};

struct MarginalModel {
  Model model;
  MarginalLayout layout;
};

// May throw what the algebra does.
MarginalModel Marginalize(const Model& model, const LinearPart& part);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_MARGINAL_H_
