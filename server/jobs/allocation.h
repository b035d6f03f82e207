// The server's own operator new and operator delete, which count in each MemoryAccount. A program
// that calls the function below gets them too.
#ifndef SERVER_JOBS_ALLOCATION_H_
#define SERVER_JOBS_ALLOCATION_H_

#include "core/job/memory_account.h"

namespace motes::server {

// After work that took much of the budget, gives the system what malloc would keep for that thread
// alone, while the next task takes as much again on another.
void ReleaseFreedMemory(const MemoryAccount& account, const MemoryBudget& budget);

}  // namespace motes::server

#endif  // SERVER_JOBS_ALLOCATION_H_
