// What keeps a model that can score its observations from drawing them.
#ifndef CORE_LANGUAGE_FORMS_DRAWING_H_
#define CORE_LANGUAGE_FORMS_DRAWING_H_

#include <string>
#include <vector>

#include "core/language/model.h"

namespace motes {

// A warning if the distribution of a column reads its own value in the same row, or that of a
// column which is drawn later.
std::vector<std::string> DrawingWarnings(const Model& model);

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_DRAWING_H_
