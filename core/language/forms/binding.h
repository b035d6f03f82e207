// Solves a block's assignments for its open draws, which gives the density of the states that it
// sets. A state may be a choice, a selection among choices, or an invertible function of one choice
// and of those that earlier states have fixed, such as x[t-1] + sigma * z, or log(r0).
#ifndef CORE_LANGUAGE_FORMS_BINDING_H_
#define CORE_LANGUAGE_FORMS_BINDING_H_

#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/language/forms/form.h"

namespace motes {

class Binding {
 public:
  // `block` has its draws left open, and must outlive the binding, as must `workspace`.
  Binding(Workspace& workspace, const Block& block);

  // Whether the node reads a choice that is not yet bound.
  bool IsOpen(NodeId id) const { return !OpenChoices(id).empty(); }

  // Binds the choice behind an open node to what makes that node equal `outcome`.
  absl::Status Bind(NodeId node, Expr outcome, const std::string& name);

  // Whether the outcome that was last bound is a whole number, or one that is shifted.
  bool bound_whole() const { return bound_whole_; }

  // Makes each choice that is left a draw. None can be bound afterwards.
  absl::Status DrawTheRest();

  // The line of a choice that is left, and that a bound one depends on; 0 if there is none.
  int HiddenChoiceLine() const;

  // These are for when all is bound or drawn.
  Expr operator()(NodeId id) { return substitution_({workspace_, id}); }
  Block Copy(const Block& block) { return Substitute(workspace_, block, substitution_); }
  // Of the outcomes, given the choices that are drawn.
  Expr LogDensity();

 private:
  std::vector<NodeId> OpenChoices(NodeId id) const;
  bool Invert(Expr x, Expr outcome, Expr when, Expr log_slope);
  bool InvertSelection(Expr x, Expr outcome, Expr when, Expr log_slope);

  Workspace& workspace_;
  const Block& block_;
  std::map<NodeId, const Choice*> open_;  // by value
  std::vector<const Choice*> bound_;
  std::map<NodeId, Expr> solutions_;  // which may read choices that are bound earlier
  std::vector<NodeId> order_;         // of the solutions
  Expr log_jacobian_ = 0;
  bool bound_whole_ = false;
  int depth_ = 0;
  Substitution substitution_;
};

}  // namespace motes

#endif  // CORE_LANGUAGE_FORMS_BINDING_H_
