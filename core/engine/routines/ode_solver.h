// Solves an ODE in every lane, with the error controlled. A lane that needs many explicit steps
// tries the stiff method now and then, and keeps whichever takes it further.

#ifndef CORE_ENGINE_ROUTINES_ODE_SOLVER_H_
#define CORE_ENGINE_ROUTINES_ODE_SOLVER_H_

#include <memory>

#include "core/engine/routines/runner.h"
#include "core/language/routines/ode_system.h"

namespace motes {

std::shared_ptr<const RoutinePlan> PlanSolver(std::shared_ptr<const OdeSystem> system,
                                              int arguments);

}  // namespace motes

#endif  // CORE_ENGINE_ROUTINES_ODE_SOLVER_H_
