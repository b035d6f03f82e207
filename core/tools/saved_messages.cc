// Prints core/job/saved/states.proto: a message for each struct of SAVED fields.
#include <boost/type_index.hpp>
#include <iostream>
#include <map>
#include <ranges>
#include <string>
#include <type_traits>

#include "absl/strings/str_cat.h"
#include "core/infer/optimize/maximize.h"
#include "core/infer/smc/abc.h"
#include "core/infer/smc/importance_sampling.h"
#include "core/infer/smc/online.h"
#include "core/infer/smc/smc2.h"

namespace motes {
namespace {

using Messages = std::map<std::string, std::string>;  // the fields, by the name of their message

// Stands for one field in a list that initialises a struct.
struct AnyField {
  template <typename T>
  operator T() const {  // NOLINT(google-explicit-constructor)
    return {};
  }
};

// Counts the fields of a struct, whether or not they are saved.
template <typename Struct, typename... Fields>
constexpr int CountFields() {
  if constexpr (requires { Struct{Fields()..., AnyField()}; }) {
    return CountFields<Struct, Fields..., AnyField>();
  } else {
    return sizeof...(Fields);
  }
}

template <typename Struct, int kNumber = kMostSavedFields>
constexpr int CountSavedFields() {
  if constexpr (kNumber == 0) {
    return 0;
  } else {
    return SavesField<Struct, kNumber> + CountSavedFields<Struct, kNumber - 1>();
  }
}

// Returns the type of a field that holds a T, after defining the messages that it needs.
template <typename T>
std::string Define(Messages& messages) {
  if constexpr (std::is_scalar_v<T>) {
    return std::is_same_v<T, double> ? "double"
           : std::is_same_v<T, bool> ? "bool"
           : std::is_same_v<T, int>  ? "int32"
                                     : "int64";
  } else if constexpr (std::is_same_v<T, std::string>) {
    return "bytes";
  } else if constexpr (std::is_same_v<T, std::vector<uint64_t>>) {
    return "repeated fixed64";
  } else if constexpr (requires { typename T::value_type; }) {
    return (std::ranges::range<T> ? "repeated " : "") + Define<typename T::value_type>(messages);
  } else {
    static_assert(CountFields<T>() == CountSavedFields<T>(), "a field is not declared as SAVED");
    const std::string full = boost::typeindex::type_id<T>().pretty_name();
    std::string name = full.substr(full.rfind(':') + 1), fields;
    const T value;
    VisitSavedFields(value, [&]<typename Field>(int number, const char* field, const Field&) {
      absl::StrAppend(&fields, "  ", Define<Field>(messages), " ", field, " = ", number, ";\n");
    });
    messages[name] = fields;
    return name;
  }
}

template <typename... States>
void Print() {
  Messages messages;
  (Define<States>(messages), ...);
  std::cout << "syntax = \"proto3\";\npackage motes.saved;\n";
  for (const auto& [name, fields] : messages)
    std::cout << "message " << name << " {\n" << fields << "}\n";
}

}  // namespace
}  // namespace motes

// NOLINTNEXTLINE(bugprone-exception-escape): an exception fails the build, as it should.
int main() {
  using namespace motes;  // NOLINT(google-build-using-namespace)
  Print<FilterSnapshot, FitState, ImportanceState, ImportanceTask, Smc2State, Smc2Task, OnlineTask,
        MaximizeState, AbcState, AbcTask>();
}
