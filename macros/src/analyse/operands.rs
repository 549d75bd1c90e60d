//! How the operands of a deferred statement get from the task to the keeper.

use super::Analyser;
use super::exits::Extent;
use super::flow::{Loan, closures};
use super::plan::{Carriage, Operand, Preparation, Role, Variable};
use super::scan::{Region, is_discarded};
use super::update::Cutter;
use crate::index::Ty;
use crate::tokens::has_word;
use crate::tree::{Family, Kind, NodeId, item_of};

impl Cutter<'_> {
    pub(super) fn push(
        &mut self,
        node: NodeId,
        preparation: Preparation,
        carriage: Carriage,
    ) -> Option<()> {
        let tree = self.tree;
        let may_be_coerced = |inner: NodeId| {
            matches!(tree[inner].ty, Ty::Ref(..))
                || tree[inner].ty.is_unknown()
                || tree[inner].ty.is_std("Box Arc Rc")
                || matches!(&tree[inner].kind, Kind::Item(it) if !it.functions.is_empty())
        };
        let passes_expectation = matches!(
            tree[node].kind,
            Kind::If
                | Kind::Match
                | Kind::Block
                | Kind::Tuple
                | Kind::Array
                | Kind::Macro(Family::List | Family::Fill, _)
                | Kind::Expansion
        ) || tree.callee(node).is_some_and(|meaning| {
            meaning.is_constructor
                || has_word(&tree.source(tree[node].kids[0]), "Box Arc Rc")
                    && !meaning.foreign.is_empty()
        });
        // Its type is learnt from the spine, so the spine's own types must not depend on it.
        let user = tree[node].parent;
        let is_receiver = matches!(tree[user].kind, Kind::Method(..)) && tree[user].kids[0] == node;
        let is_argument = !is_receiver
            && matches!(
                tree[user].kind,
                Kind::Call | Kind::Method(..) | Kind::Assign
            );
        let is_last = is_discarded(tree, user) || matches!(tree[tree[user].parent].kind, Kind::Try);
        let is_settled = is_last
            || tree
                .callee(user)
                .is_some_and(|meaning| meaning.standard.is_some());
        let is_coerced = preparation == Preparation::Nothing
            && is_argument
            && passes_expectation
            && tree[node].ty != Ty::Scalar
            && tree.within(node).skip(1).any(may_be_coerced);
        (is_settled || !is_coerced).then_some(())?;
        self.cut.operands.push(Operand {
            node,
            preparation,
            carriage,
            is_coerced,
        });
        Some(())
    }

    /// Whether a type is known to need no lifetime in order to wait for commit.
    fn is_free(&self, ty: &Ty) -> bool {
        let is_generic =
            self.region.extent == Extent::Function && ty.has(&|part| matches!(part, Ty::Param(_)));
        self.analyser.index.is_borrow_free(ty) && !is_generic
    }

    /// How a reference to a value of this type is carried. A copy of a lock is not the lock.
    pub(super) fn lent(&self, target: &Ty) -> Option<Carriage> {
        (!self.analyser.effects.is_unfit(target)).then(|| {
            if self.is_free(target) {
                Carriage::Lend
            } else {
                Carriage::Own
            }
        })
    }

    pub(super) fn carriage(&self, id: NodeId, is_kept: bool) -> Option<Carriage> {
        let (ty, loans) = (&self.tree[id].ty, &self.region.code.flow.values[id]);
        // A type that is written out cannot name a closure, so the box is coerced.
        let is_written = self
            .targets
            .first()
            .and_then(|&target| self.region.code.flow.use_at(target))
            .is_some_and(|one| self.tree.locals[one.place.path.root].is_annotated);
        let is_boxed = is_kept
            && is_written
            && ty.is_std("Box Arc")
            && matches!(self.tree[id].kind, Kind::Call);
        (is_boxed || closures(loans).next().is_none() && !ty.is_mut_ref()).then_some(())?;
        let is_generic = self.region.extent == Extent::Function
            && !self.tree.signature.names.parameters.is_empty();
        let lasts = |loan: &Loan| {
            matches!(loan, Loan::Closure(..))
                || self.analyser.lasts(
                    self.region,
                    self.variables.unwrap_or_default(),
                    *loan,
                    is_kept,
                )
        };
        if closures(loans).next().is_some() {
            let is_owned = |closure: NodeId| {
                self.region
                    .code
                    .captures(closure)
                    .iter()
                    .all(|local| !self.region.outside.contains(local))
            };
            return (closures(loans).all(is_owned) && loans.iter().all(lasts))
                .then_some(Carriage::Send);
        }
        match ty {
            _ if self.is_free(ty) || loans.iter().all(lasts) && (is_kept || !is_generic) => {
                Some(Carriage::Send)
            }
            _ if is_kept => Some(Carriage::Detach),
            Ty::Ref(_, target) if self.variables.is_some() => self.lent(target),
            _ => Some(Carriage::Own),
        }
    }

    pub(super) fn gather(&mut self, id: NodeId) -> Option<()> {
        let (item, loans) = (
            item_of(&self.tree[id].ty),
            &self.region.code.flow.values[id],
        );
        let lasts = |loan: &Loan| {
            matches!(loan, Loan::Closure(_, true))
                || self.analyser.lasts(
                    self.region,
                    self.variables.unwrap_or_default(),
                    *loan,
                    false,
                )
        };
        let is_local = |loan: &Loan| {
            matches!(
                loan,
                Loan::Of(at)
                    if self.region.code.flow.uses[*at].node >= id
                        && !self.region.outside.contains(
                            &self.region.code.flow.uses[*at].place.path.root
                        )
            )
        };
        let holder = self.tree[self.tree[self.tree[id].parent].kids[0]]
            .ty
            .peeled()
            .part(0);
        (!loans
            .iter()
            .any(|loan| matches!(loan, Loan::Closure(_, false))))
        .then_some(())?;
        match &item {
            _ if self.is_free(&item) || loans.iter().all(lasts) => {
                self.push(id, Preparation::Gather(false), Carriage::Send)
            }
            // The collection cannot keep such references, so it copies what they point to.
            Ty::Ref(false, target)
                if **target == Ty::Scalar
                    && (holder == Ty::Scalar || loans.iter().any(is_local)) =>
            {
                self.push(id, Preparation::Gather(true), Carriage::Send)
            }
            _ => self.push(id, Preparation::Gather(false), Carriage::Detach),
        }
    }
}

impl Analyser<'_> {
    /// Whether what a value borrows is still there, and unchanged, at commit. Of a value that
    /// `is_kept` in a variable outside, the plain program has shown that it borrows nothing of the
    /// iteration's own.
    pub(super) fn lasts(
        &self,
        region: &Region<'_>,
        variables: &[Variable],
        loan: Loan,
        is_kept: bool,
    ) -> bool {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        // A task has only a copy of what a `&mut` item points to.
        let is_shadowed = match region.extent {
            Extent::Loop(site) if matches!(tree[site].kind, Kind::For(_)) => {
                let (items, alone) = (tree[site].kids[0], [loan].into());
                let may_be_mut =
                    item_of(&tree[items].ty).has(&|part| part.is_mut_ref() || part.is_unknown());
                let is_generic = matches!(
                    loan,
                    Loan::Passed(local)
                        if tree.locals[local].ty.has(&|part| matches!(part, Ty::Param(_)))
                );
                may_be_mut
                    && flow.values[items].contains(&loan)
                    && (flow.has_mut(tree, &alone) || is_generic)
            }
            _ => false,
        };
        let is_inside = |at: usize| {
            region
                .roots
                .iter()
                .any(|&root| tree.within(root).contains(&flow.uses[at].node))
        };
        match loan {
            _ if is_shadowed => false,
            Loan::Of(at)
                if is_inside(at) && region.outside.contains(&flow.uses[at].place.path.root) =>
            {
                let mut lenders = variables
                    .iter()
                    .filter(|variable| variable.path.overlaps(&flow.uses[at].place.path));
                // A shared `&mut` lends only for as long as the variable that holds it lives.
                let is_short = |variable: &Variable| {
                    variable.ty.is_mut_ref()
                        || variable.ty.is_unknown()
                            && flow.has_mut(tree, &flow.held[variable.path.root])
                };
                lenders.all(|variable| {
                    variable.role == Role::Shared
                        && if is_kept {
                            !is_short(variable)
                        } else {
                            variable.is_lasting
                        }
                })
            }
            Loan::Of(at) if !is_inside(at) => is_kept || region.is_outermost(),
            Loan::Passed(_) => is_kept || region.is_outermost(),
            Loan::Of(_) | Loan::Temporary => is_kept,
            Loan::Closure(..) => false,
        }
    }
}
