//! What calls and assignments do with borrows: which they give back, and which they may keep.

use super::flow::{Loan, Loans, OWNED_RESULTS, Store, Want, is_drained};
use super::place::{Path, Place};
use super::walk::Walk;
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Kind, NodeId, Takes, is_iterator_method};

impl Walk<'_> {
    /// Notes that `value` may be kept in what `target` names or borrows for writing.
    fn store(&mut self, value: NodeId, target: NodeId, is_certain: bool) {
        let mut loans = self.flow.values[value].clone();
        loans.retain(|loan| {
            !matches!(loan, Loan::Closure(_, true)) || !is_drained(self.tree, value)
        });
        let lent = self.flow.values[target]
            .iter()
            .filter_map(|loan| match loan {
                Loan::Of(at) if self.flow.uses[*at].want.may_write() => {
                    Some(self.flow.uses[*at].place.path.clone())
                }
                _ => None,
            });
        let own = self
            .flow
            .use_at(target)
            .filter(|one| one.want == Want::Assign);
        let replaces = own.is_some_and(|one| one.place.rest.is_empty());
        let own = own.map(|one| one.place.path.clone());
        let holders: Vec<Path> = own.into_iter().chain(lent.filter(|_| !replaces)).collect();
        for holder in holders.into_iter().filter(|_| !loans.is_empty()) {
            let ty = holder.ty(self.index, self.tree);
            if !self
                .index
                .is_borrow_free(if replaces { &ty } else { ty.peeled() })
            {
                self.hold(holder.root, &loans);
                self.flow.stores.push(Store {
                    value,
                    holder,
                    is_certain,
                    replaces,
                });
            }
        }
    }

    pub(super) fn assignees(&mut self, id: NodeId, value: NodeId) {
        match self.tree[id].kind {
            Kind::Tuple | Kind::Array | Kind::Struct | Kind::Call => {
                (self.tree.arguments(id).iter()).for_each(|&part| self.assignees(part, value));
            }
            _ => {
                self.value(id, Want::Assign);
                self.store(value, id, true);
            }
        }
    }

    pub(super) fn call(&mut self, id: NodeId) -> Loans {
        let (tree, meaning) = (self.tree, self.tree.callee(id));
        let (standard, exact) = (
            meaning.and_then(|it| it.standard.as_ref()),
            meaning.and_then(|it| it.exact()),
        );
        let (signature, arguments) = (
            exact.map(|exact| self.index.signature(exact)),
            tree.arguments(id),
        );
        let is_method = matches!(tree[id].kind, Kind::Method(..));
        let takes = standard.map(|known| known.takes).or(exact
            .filter(|_| is_method)
            .map(|exact| self.index.takes(exact)));
        let mut loans = if is_method {
            Loans::new()
        } else {
            self.value(tree[id].kids[0], Want::Maybe)
        };
        for (n, &argument) in arguments.iter().enumerate() {
            let formal = signature
                .as_ref()
                .and_then(|signature| signature.inputs.get(n));
            let is_reference = matches!(tree[argument].ty, Ty::Ref(..));
            let want = match (takes, formal) {
                (None, _) if is_method && n == 0 => Want::Maybe,
                (Some(Takes::Shared), _) if n == 0 => Want::Read,
                (Some(Takes::Exclusive), _) if n == 0 => Want::Write,
                (Some(Takes::Value), _)
                    if n == 0
                        && is_reference
                        && (exact.is_some() || *tree[argument].ty.peeled() == Ty::Scalar) =>
                {
                    Want::Read
                }
                (_, Some(Ty::Ref(false, _))) if tree[argument].ty.is_mut_ref() => Want::Read,
                (_, Some(Ty::Ref(true, _))) if Place::of(tree, argument).is_some() => Want::Write,
                _ => Want::Value,
            };
            self.offered.clone_from(&loans);
            loans.extend(self.value(argument, want));
        }
        self.touch(&loans, usize::MAX);
        let name = tree.callee_name(id).unwrap_or_default();
        let lends_only = exact.is_none() && is_iterator_method(name).is_some();
        let may_keep = standard
            .map(|known| known.keeps)
            .or(signature.map(|known| known.may_keep))
            .unwrap_or(!lends_only);
        for &value in arguments.iter().filter(|_| may_keep) {
            let targets = arguments
                .iter()
                .take(if standard.is_some() { 1 } else { usize::MAX });
            let is_certain = standard.is_some()
                && !name.contains("extend")
                && !name.contains("slice")
                && name != "append";
            let is_copied = standard.is_some() && (name.contains("slice") || name == "append")
                || name == "push_str";
            let is_made = standard.is_some()
                && name.ends_with("_with")
                && matches!(tree[value].kind, Kind::Closure(..));
            for &target in targets.filter(|&&target| target != value && !is_copied) {
                self.store(
                    if is_made { tree[value].kids[0] } else { value },
                    target,
                    is_certain,
                );
            }
        }
        let lazily = |loan: Loan| match (
            loan,
            is_iterator_method(name)
                .filter(|_| is_method && exact.is_none())
                .or(
                    (!is_method && exact.is_none() && matches!(tree[id].ty, Ty::Iter(_)))
                        .then_some(true),
                ),
        ) {
            (Loan::Closure(node, _), Some(true)) if arguments.contains(&node) => {
                Some(Loan::Closure(node, true))
            }
            (Loan::Closure(node, is_part), kind)
                if kind == Some(false)
                    || kind.is_none() && standard.is_some_and(|known| !known.keeps) =>
            {
                (!is_part && !arguments.contains(&node)).then_some(loan)
            }
            _ => Some(loan),
        };
        let mut loans: Loans = loans.into_iter().filter_map(lazily).collect();
        if !is_method && let Kind::Local(callee) = tree[tree[id].kids[0]].kind {
            // A call gives the closure's result, and not the closure.
            loans.retain(|loan| {
                !matches!(
                    loan, Loan::Closure(node, _) if tree.locals[callee].source == Some(*node)
                )
            });
        } else if standard
            .is_some_and(|_| is_in(OWNED_RESULTS, name) && !matches!(tree[id].ty, Ty::Iter(_)))
        {
            let own = self.flow.by_node.get(&arguments[0]).copied();
            loans.retain(|loan| Some(*loan) != own.map(Loan::Of));
        }
        loans
    }
}
