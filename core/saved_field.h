// Declares the fields of a struct that jobs save between tasks. The struct is the only definition
// of that state: the build writes its protobuf message (core/tools/saved_messages.cc), and SaveTo
// and RestoreAs (core/job/saved/saving.h) copy between the two.
//
//   struct Search {
//     SAVED(1, Gaussian, shape);
//     SAVED(2, double, log_mass) = -INFINITY;
//   };
//
// The number is that of the field in the message. Stored jobs depend on it, so it never changes and
// is never used again. A new field reads as zero or empty from an older store. The fields of a
// struct with kSavedInOwner lie in the message of the struct that holds it, and are numbered there.
#ifndef CORE_SAVED_FIELD_H_
#define CORE_SAVED_FIELD_H_

namespace motes {

#define SAVED(number, Type, name)                                              \
  static void VisitField(FieldNumber<number>, auto& self, const auto& visit) { \
    visit(#name, self.name);                                                   \
  }                                                                            \
  Type name  // NOLINT(bugprone-macro-parentheses)

template <int kNumber>
struct FieldNumber {};

inline constexpr int kMostSavedFields = 32;

template <typename Struct, int kNumber>
concept SavesField =
    requires(Struct value) { Struct::VisitField(FieldNumber<kNumber>(), value, 0); };

// Calls visit(number, name, field) for each saved field of `value`, in the order of their numbers.
template <int kNumber = 1, typename Struct, typename Visit>
void VisitSavedFields(Struct& value, const Visit& visit) {
  if constexpr (SavesField<Struct, kNumber>) {
    Struct::VisitField(FieldNumber<kNumber>(), value,
                       [&]<typename Field>(const char* name, Field& field) {
                         if constexpr (requires { Field::kSavedInOwner; }) {
                           VisitSavedFields(field, visit);
                         } else {
                           visit(kNumber, name, field);
                         }
                       });
  }
  if constexpr (kNumber < kMostSavedFields) VisitSavedFields<kNumber + 1>(value, visit);
}

}  // namespace motes

#endif  // CORE_SAVED_FIELD_H_
