// Spares the checks of many methods from deriving the same form of a model again and again.

#ifndef CORE_LANGUAGE_FORMS_FORM_CACHE_H_
#define CORE_LANGUAGE_FORMS_FORM_CACHE_H_

#include <map>
#include <memory>
#include <utility>

#include "core/language/model.h"

namespace motes {

// While one lives, Remember derives each form of its model once on this thread.
class FormCache {
 public:
  explicit FormCache(const Model& model) : model_(model), outer_(std::exchange(current_, this)) {}
  FormCache(const FormCache&) = delete;
  FormCache& operator=(const FormCache&) = delete;
  ~FormCache() { current_ = outer_; }

  // Returns derive(model).
  template <typename Form>
  static std::shared_ptr<const Form> Remember(Form (*derive)(const Model&), const Model& model) {
    if (current_ == nullptr || &current_->model_ != &model)
      return std::make_shared<Form>(derive(model));
    std::shared_ptr<const void>& form = current_->forms_[reinterpret_cast<void*>(derive)];
    if (form == nullptr) form = std::make_shared<Form>(derive(model));
    return std::static_pointer_cast<const Form>(form);
  }

  // The same, for a caller that will change the form.
  template <typename Form>
  static Form CopyOf(Form (*derive)(const Model&), const Model& model) {
    if (current_ == nullptr || &current_->model_ != &model) return derive(model);
    return *Remember(derive, model);
  }

 private:
  static inline thread_local FormCache* current_ = nullptr;

  const Model& model_;
  FormCache* outer_;
  std::map<void*, std::shared_ptr<const void>> forms_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_FORM_CACHE_H_
