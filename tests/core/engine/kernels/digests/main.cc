// Prints the digests of every kernel, so that a build for another CPU can be compared with this
// one.
#include <iostream>

#include "tests/core/engine/kernels/every_kernel.h"

int main() {
  for (const auto& [name, digest] : motes::DigestEveryKernel()) {
    std::cout << name << ": " << digest.value() << "\n";
  }
}
