// The solution of an ODE on a tape. Its gradient is the discrete adjoint: the chain rule back
// through the explicit steps that the solver took. A stiff stretch is left to differences of the
// solver's results.
#ifndef CORE_ENGINE_ROUTINES_ODE_ADJOINT_H_
#define CORE_ENGINE_ROUTINES_ODE_ADJOINT_H_

#include <memory>

#include "core/engine/routines/adjoint.h"
#include "core/language/routines/ode_system.h"

namespace motes {

std::shared_ptr<const AdjointPlan> PlanOdeAdjoint(std::shared_ptr<const OdeSystem> system,
                                                  int arguments);

}  // namespace motes

#endif  // CORE_ENGINE_ROUTINES_ODE_ADJOINT_H_
