// Copies a struct of SAVED fields to and from its message, bit for bit.
#ifndef CORE_JOB_SAVED_SAVING_H_
#define CORE_JOB_SAVED_SAVING_H_

#include <ranges>
#include <string>
#include <type_traits>

#include "core/job/saved/states.pb.h"
#include "core/saved_field.h"
#include "google/protobuf/reflection.h"

namespace motes {

template <typename Value>
void SaveTo(const Value& value, google::protobuf::Message& message) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  message.Clear();
  VisitSavedFields(value, [&]<typename T>(int number, const char* /*name*/, const T& member) {
    const auto* field = message.GetDescriptor()->FindFieldByNumber(number);
    if constexpr (std::is_same_v<T, double>) {
      access.SetDouble(&message, field, member);
    } else if constexpr (std::is_same_v<T, bool>) {
      access.SetBool(&message, field, member);
    } else if constexpr (std::is_same_v<T, int>) {
      access.SetInt32(&message, field, member);
    } else if constexpr (std::is_scalar_v<T>) {
      access.SetInt64(&message, field, member);
    } else if constexpr (std::is_same_v<T, std::string>) {
      access.SetString(&message, field, member);
    } else if constexpr (requires { member.has_value(); }) {
      if (member) SaveTo(*member, *access.MutableMessage(&message, field));
    } else if constexpr (!std::ranges::range<T>) {
      SaveTo(member, *access.MutableMessage(&message, field));
    } else if constexpr (std::is_scalar_v<typename T::value_type>) {
      access.GetMutableRepeatedFieldRef<typename T::value_type>(&message, field).CopyFrom(member);
    } else {
      for (const auto& element : member) SaveTo(element, *access.AddMessage(&message, field));
    }
  });
}

// An empty message gives the struct's own defaults.
template <typename Value>
Value RestoreAs(const google::protobuf::Message& message) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  Value value;
  if (message.ByteSizeLong() == 0) return value;
  VisitSavedFields(value, [&]<typename T>(int number, const char* /*name*/, T& member) {
    const auto* field = message.GetDescriptor()->FindFieldByNumber(number);
    if constexpr (std::is_same_v<T, double>) {
      member = access.GetDouble(message, field);
    } else if constexpr (std::is_same_v<T, bool>) {
      member = access.GetBool(message, field);
    } else if constexpr (std::is_same_v<T, int>) {
      member = access.GetInt32(message, field);
    } else if constexpr (std::is_scalar_v<T>) {
      member = static_cast<T>(access.GetInt64(message, field));
    } else if constexpr (std::is_same_v<T, std::string>) {
      member = access.GetString(message, field);
    } else if constexpr (requires { member.has_value(); }) {
      if (access.HasField(message, field))
        member = RestoreAs<typename T::value_type>(access.GetMessage(message, field));
    } else if constexpr (!std::ranges::range<T>) {
      member = RestoreAs<T>(access.GetMessage(message, field));
    } else if constexpr (std::is_scalar_v<typename T::value_type>) {
      const auto list = access.GetRepeatedFieldRef<typename T::value_type>(message, field);
      member.resize(list.size());
      for (int i = 0; i < member.size(); ++i) member[i] = list.Get(i);
    } else {
      member.resize(access.FieldSize(message, field));
      for (int i = 0; i < member.size(); ++i)
        member[i] = RestoreAs<typename T::value_type>(access.GetRepeatedMessage(message, field, i));
    }
  });
  return value;
}

}  // namespace motes

#endif  // CORE_JOB_SAVED_SAVING_H_
