// The place in which statements and expressions are lowered. This class is what all places have in
// common, and is itself the place of declarations; each block says what states and columns mean in
// it.
#ifndef CORE_LANGUAGE_LOWERING_SCOPE_H_
#define CORE_LANGUAGE_LOWERING_SCOPE_H_

#include <list>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/language/lowering/code.h"
#include "core/language/lowering/store.h"
#include "core/language/lowering/unit.h"

namespace motes {

// One element of a variable, as an expression or a statement names it.
struct Element {
  Store::Key key() const { return {symbol.id, index, lag.value_or(0)}; }
  // "x[2]", without the time.
  std::string name() const { return ElementName(symbol.name.text, index); }
  // "x[t-1, 2]", for a `time` of "t-1".
  std::string At(const std::string& time) const;

  const Symbol& symbol;
  Index index;
  std::optional<int> lag;  // if a time is written
  Span span;
};

class Scope {
 public:
  // Locals declared while it lives end with it.
  class Frame {
   public:
    explicit Frame(Scope& scope) : scope_(scope), size_(scope.locals_.size()) {}
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;
    ~Frame();

   private:
    Scope& scope_;
    size_t size_;
  };

  explicit Scope(Unit& unit) : unit_(unit), code_(unit) {}
  virtual ~Scope() = default;

  Unit& unit() { return unit_; }
  Code& code() { return code_; }
  Store& store() { return store_; }
  [[noreturn]] void Fail(Span span, std::string message) const;

  void AddLocal(Symbol::Kind kind, const Name& name, Value value);
  // Null if there is none.
  const Symbol* FindLocal(const std::string& name) const;
  const Symbol* Find(const std::string& name) const;
  [[noreturn]] void FailUnknown(const Name& name) const;

  Expr Read(const Element& element);
  // The element's place in Model::states or Model::columns.
  int SlotOf(const Element& element) const;

  // The value of a name that only this place has, such as `dt`.
  virtual std::optional<Value> ReadOwn(const Name& name, std::span<const Expression> subscripts);
  // Lowers a statement that sets something other than a local.
  virtual void Set(const Definition& definition);
  virtual void AddDifferential(const Statement& statement);
  virtual void AddFlow(const Statement& statement);
  // The value that a definition gives to a local.
  virtual Value Define(const Definition& definition, const std::optional<Shape>& shape);
  // Whether an invalid number ends the particle here. If not, it must show as NaN.
  virtual bool enforces() const { return true; }

 protected:
  // By default, these are the values at the time of a row.
  virtual Expr ReadState(const Element& element);
  virtual Expr ReadObserved(const Element& element) { return ReadColumn(element); }
  Expr ReadColumn(const Element& element);

  // Fails unless `name` is a state.
  const Symbol& FindState(const Name& name) const;

 private:
  std::vector<std::string> VisibleNames() const;

  Unit& unit_;
  Code code_;
  Store store_;
  std::list<Symbol> locals_;
  std::map<std::string, std::vector<const Symbol*>> locals_by_name_;  // the innermost last
};

}  // namespace motes

#endif  // CORE_LANGUAGE_LOWERING_SCOPE_H_
