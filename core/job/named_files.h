// Reads the files that a model names beside its data: tables of constants, and inputs that have
// times of their own.

#ifndef CORE_JOB_NAMED_FILES_H_
#define CORE_JOB_NAMED_FILES_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/data/request.h"
#include "core/job/content.h"
#include "core/language/model.h"
#include "motes/v1/spec.pb.h"

namespace motes {

// In the order of the model's text.
std::vector<std::string> FileNamesOf(const Model& model);

// Refuses a file that the model does not name, and unless the job `goes_on` from another, the lack
// of one that it does.
absl::Status CheckFileNames(const Model& model, const NamedFiles& files, bool goes_on);

// Adds what the spec's files hold to the side data of the reading's series. If that goes on from
// `earlier`, it starts with the side data of that, whose tables must stay as they are.
absl::Status ReadNamedFiles(const Model& model, const v1::JobSpec& spec,
                            const FileContents& contents, const InputLimits& limits,
                            const Series* earlier, Reading& reading);

}  // namespace motes

#endif  // CORE_JOB_NAMED_FILES_H_
