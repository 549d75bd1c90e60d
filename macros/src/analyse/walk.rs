//! The walk, in order of evaluation, that finds the uses of variables and what each value holds.

use super::flow::{Flow, Loan, Loans, Use, Want, has_mut};
use super::place::{self, Path, Place, is_shared_pointer};
use crate::index::{Index, Ty};
use crate::tree::{Family, Kind, LocalId, NodeId, Operator, Pattern, Tree};

pub(super) struct Walk<'a> {
    pub(super) index: &'a Index,
    pub(super) tree: &'a Tree,
    pub(super) flow: Flow,
    /// Variables that are used where only a number can stand.
    pub(super) numbers: Vec<LocalId>,
    /// What the arguments before a closure hold, which its parameters may be given.
    pub(super) offered: Loans,
}

pub(super) fn numbers(tree: &Tree) -> Vec<LocalId> {
    let needs_number = |id: NodeId| {
        let parent = &tree[tree[id].parent];
        let is_second = parent.kids.get(1) == Some(&id);
        match parent.kind {
            Kind::Index(_) => is_second && tree[parent.kids[0]].ty.peeled().element().is_some(),
            Kind::Macro(Family::Fill, _) => is_second,
            Kind::Cast => parent.ty == Ty::Scalar,
            Kind::Range => matches!(tree[parent.parent].kind, Kind::For(_)),
            _ => false,
        }
    };
    let named = |id: NodeId| match tree[id].kind {
        Kind::Local(local) if needs_number(id) => Some(local),
        _ => None,
    };
    (0..tree.nodes.len()).filter_map(named).collect()
}

impl Walk<'_> {
    fn count(&self) -> usize {
        self.flow.by_node.len()
    }

    /// The borrows are live here, and have been since use number `since`.
    pub(super) fn touch(&mut self, loans: &Loans, since: usize) {
        let now = self.count();
        for loan in loans {
            if let Loan::Of(at) = *loan {
                let live = &mut self.flow.uses[at].live;
                *live = live.start.min(since)..live.end.max(now);
            }
        }
    }

    pub(super) fn hold(&mut self, local: LocalId, loans: &Loans) {
        if !self.index.is_borrow_free(&self.tree.locals[local].ty) && !self.numbers.contains(&local)
        {
            self.flow.held[local].extend(loans);
        }
    }

    fn bind(&mut self, pattern: &Pattern, loans: &Loans) {
        pattern
            .binds
            .iter()
            .for_each(|&local| self.hold(local, loans));
    }

    fn all(&mut self, nodes: &[NodeId], want: Want) -> Loans {
        nodes
            .iter()
            .flat_map(|&node| self.value(node, want))
            .collect()
    }

    /// The value that some patterns take apart.
    fn scrutinee<'p>(
        &mut self,
        id: NodeId,
        patterns: impl Iterator<Item = &'p Pattern> + Clone,
    ) -> Loans {
        let want = match patterns.clone().filter_map(|pattern| pattern.by_ref).max() {
            Some(true) => Want::Write,
            Some(false) => Want::Read,
            None if patterns.clone().all(|pattern| pattern.binds.is_empty()) => Want::Read,
            None => Want::Value,
        };
        let loans = self.value(id, want);
        let is_moved = |&local: &LocalId| {
            !matches!(self.tree.locals[local].ty, Ty::Ref(..))
                && !super::roles::is_copy(&self.tree.locals[local].ty)
        };
        if let Some(&at) = self.flow.by_node.get(&id) {
            self.flow.uses[at].is_taken_apart =
                want != Want::Value && patterns.flat_map(|pattern| &pattern.binds).any(is_moved);
        }
        loans
    }

    pub(super) fn value(&mut self, id: NodeId, want: Want) -> Loans {
        self.flow.before[id] = self.count();
        let mut loans = match Place::of(self.tree, id) {
            Some(place) => self.place(id, place, want),
            None => self.compute(id, want),
        };
        self.touch(&loans, usize::MAX);
        let is_place =
            place::chain(self.tree, id).len() > 1 || matches!(self.tree[id].kind, Kind::Local(_));
        if self.index.is_borrow_free(&self.tree[id].ty) && (!is_place || want == Want::Value) {
            // A type parameter may stand for a closure that was passed in.
            let is_generic = self.tree[id].ty.has(&|part| matches!(part, Ty::Param(_)));
            loans.retain(|loan| is_generic && matches!(loan, Loan::Passed(_)));
        }
        let start = place::chain(self.tree, id)
            .pop()
            .map(|start| &self.tree[start]);
        let is_temporary = start.is_some_and(|start| {
            !matches!(start.kind, Kind::Local(_) | Kind::Item(_) | Kind::Literal)
                && !matches!(start.ty, Ty::Ref(..))
        });
        loans.extend((is_temporary && want != Want::Value).then_some(Loan::Temporary));
        self.flow.values[id].clone_from(&loans);
        loans
    }

    fn place(&mut self, id: NodeId, place: Place, mut want: Want) -> Loans {
        let (tree, root) = (self.tree, place.path.root);
        let links = place::chain(tree, id);
        links
            .iter()
            .for_each(|&link| self.flow.before[link] = self.flow.by_node.len());
        self.all(&place::indices(tree, id), Want::Value);
        let (ty, parent) = (&tree[id].ty, &tree[tree[id].parent]);
        let is_receiver = matches!(parent.kind, Kind::Method(..)) && parent.kids[0] == id;
        let is_argument = matches!(parent.kind, Kind::Call | Kind::Method(..) | Kind::Struct);
        let is_behind_shared = |link: &NodeId| {
            matches!(tree[*link].ty, Ty::Ref(..)) && is_shared_pointer(&tree[*link].ty)
        };
        let is_shared = links[usize::from(!is_receiver)..]
            .iter()
            .any(is_behind_shared);
        let mut loans = self.flow.held[root].clone();
        let holds_mut = has_mut(tree, &self.flow.uses, &loans) || tree.locals[root].ty.is_mut_ref();
        let may_be_mut = ty.is_mut_ref()
            || ty.is_unknown()
                && holds_mut
                && place.rest.is_empty()
                && !self.numbers.contains(&root);
        let is_passed_on = want == Want::Value && may_be_mut && !is_shared;
        let is_cursor = matches!(ty, Ty::Ref(false, _))
            && !links[1..]
                .iter()
                .any(|&link| is_shared_pointer(&tree[link].ty))
            && super::redirects::may_redirect(self.index, tree, id);
        want = match want {
            Want::Value if is_passed_on && ty.is_mut_ref() && !is_argument => Want::Write,
            Want::Value if is_passed_on && is_argument => Want::Maybe,
            Want::Maybe if is_cursor => Want::Maybe,
            Want::Maybe
                if is_shared || links.iter().any(|&link| is_shared_pointer(&tree[link].ty)) =>
            {
                Want::Read
            }
            Want::Maybe if !tree.locals[root].is_mut && !holds_mut => Want::Read,
            other => other,
        };
        let at = self.count();
        let one = Use {
            node: id,
            place,
            want,
            live: at..at + 1,
            is_passed_on,
            is_taken_apart: false,
        };
        match self.flow.uses.get_mut(at) {
            Some(old) => {
                *old = Use {
                    live: old.live.clone(),
                    ..one
                }
            }
            None => self.flow.uses.push(one),
        }
        self.flow.by_node.insert(id, at);
        loans.extend(
            (!matches!(want, Want::Value | Want::Assign) && !is_shared).then_some(Loan::Of(at)),
        );
        loans
    }

    fn repeat(&mut self, id: NodeId, parts: &[NodeId], items: &Loans) -> Loans {
        let start = self.count();
        self.all(parts, Want::Value);
        let uses = &self.flow.uses[start..self.count()];
        let outer = uses
            .iter()
            .map(|one| one.place.path.root)
            .filter(|&root| self.tree.locals[root].declared_at < id);
        let carried: Loans = outer
            .flat_map(|root| self.flow.held[root].clone())
            .chain(items.iter().copied())
            .collect();
        self.touch(&carried, start);
        self.broken(id)
    }

    /// What the `break`s out of a node may give.
    fn broken(&self, id: NodeId) -> Loans {
        let breaks = self
            .tree
            .within(id)
            .filter(|&inner| matches!(self.tree[inner].kind, Kind::Break(target) if target == id));
        let values = breaks.flat_map(|inner| self.tree[inner].kids.first());
        values
            .flat_map(|&value| self.flow.values[value].clone())
            .collect()
    }

    /// A value that may have a destructor keeps its borrows to the end of its block.
    fn end_scope(&mut self, body: NodeId) {
        for (id, local) in self.tree.locals.iter().enumerate() {
            let may_drop = matches!(
                local.ty,
                Ty::Unknown(_) | Ty::Unread | Ty::Foreign(..) | Ty::User(..) | Ty::Iter(_)
            );
            let is_given = |one: &Use| {
                one.place.path == Path::of(id)
                    && one.place.rest.is_empty()
                    && (one.want == Want::Value || one.is_passed_on)
            };
            if local.declared_at != 0
                && self.tree[local.declared_at].parent == body
                && may_drop
                && !self.flow.uses.iter().any(is_given)
            {
                self.touch(&self.flow.held[id].clone(), usize::MAX);
            }
        }
    }

    fn compute(&mut self, id: NodeId, want: Want) -> Loans {
        let (tree, kids) = (self.tree, &self.tree[id].kids[..]);
        match &tree[id].kind {
            Kind::Borrow(is_mut) => {
                self.value(kids[0], if *is_mut { Want::Write } else { Want::Read })
            }
            Kind::Expansion => self.value(kids[0], want),
            Kind::Call | Kind::Method(..) => self.call(id),
            Kind::Assign => {
                self.value(kids[1], Want::Value);
                self.assignees(kids[0], kids[1]);
                Loans::new()
            }
            Kind::Compound => {
                let given = self.value(kids[1], Want::Value);
                self.value(kids[0], Want::Write);
                self.touch(&given, usize::MAX);
                Loans::new()
            }
            Kind::Binary(_) | Kind::Unary => {
                let is_comparison = matches!(tree[id].kind, Kind::Binary(Operator::Comparison));
                let operands = self.all(
                    kids,
                    if is_comparison {
                        Want::Read
                    } else {
                        Want::Value
                    },
                );
                self.touch(&operands, usize::MAX);
                Loans::new()
            }
            Kind::Let(pattern) | Kind::Test(pattern) if !kids.is_empty() => {
                match (&pattern.syntax, &tree[kids[0]].kind) {
                    (syn::Pat::Tuple(names), Kind::Tuple)
                        if names.elems.len() == pattern.binds.len()
                            && names
                                .elems
                                .iter()
                                .all(|name| matches!(name, syn::Pat::Ident(_))) =>
                    {
                        self.value(kids[0], Want::Value);
                        for (&local, &part) in pattern.binds.iter().zip(&tree[kids[0]].kids) {
                            self.hold(local, &self.flow.values[part].clone());
                        }
                    }
                    _ => {
                        let loans = self.scrutinee(kids[0], [pattern].into_iter());
                        self.bind(pattern, &loans);
                    }
                }
                self.all(&kids[1..], Want::Value);
                Loans::new()
            }
            Kind::Match => {
                let pattern = |&arm: &NodeId| match &tree[arm].kind {
                    Kind::Arm(pattern) => Some(pattern),
                    _ => None,
                };
                let loans = self.scrutinee(kids[0], kids.iter().filter_map(pattern));
                kids.iter()
                    .filter_map(pattern)
                    .for_each(|pattern| self.bind(pattern, &loans));
                self.all(&kids[1..], Want::Value)
            }
            Kind::For(pattern) => {
                let items = self.value(kids[0], Want::Value);
                let is_part = |loan: &Loan| matches!(loan, Loan::Closure(_, true));
                self.bind(
                    pattern,
                    &items
                        .iter()
                        .copied()
                        .filter(|loan| !is_part(loan))
                        .collect(),
                );
                self.repeat(id, &kids[1..], &items)
            }
            Kind::While | Kind::Loop => self.repeat(id, kids, &Loans::new()),
            Kind::Closure(patterns, is_move) => {
                let (offered, start) = (std::mem::take(&mut self.offered), self.count());
                patterns
                    .iter()
                    .for_each(|pattern| self.bind(pattern, &offered));
                let mut loans = self.all(kids, Want::Value);
                for at in start..self.count() {
                    let root = self.flow.uses[at].place.path.root;
                    if tree.locals[root].declared_at < id {
                        loans.extend(
                            self.flow.held[root]
                                .iter()
                                .copied()
                                .chain((!is_move).then_some(Loan::Of(at))),
                        );
                    }
                }
                loans.insert(Loan::Closure(id, false));
                loans
            }
            Kind::Macro(Family::Write(_), _) => {
                let is_known = tree[kids[0]]
                    .ty
                    .peeled()
                    .is_std("String Vec Formatter BufWriter");
                self.all(&kids[1..], Want::Read);
                self.value(
                    kids[0],
                    if is_known && !is_shared_pointer(&tree[kids[0]].ty) {
                        Want::Write
                    } else {
                        Want::Maybe
                    },
                );
                Loans::new()
            }
            Kind::Macro(Family::List | Family::Dbg, _) => self.all(kids, Want::Value),
            Kind::Macro(Family::Fill, _) => {
                (
                    self.value(kids[0], Want::Value),
                    self.value(kids[1], Want::Value),
                )
                    .0
            }
            Kind::Macro(..) => {
                let shown = self.all(kids, Want::Read);
                self.touch(&shown, usize::MAX);
                Loans::new()
            }
            Kind::Opaque(_) => self.mentions(id),
            // A function that is named and not called can be called later, as a closure can.
            Kind::Item(meaning) if !meaning.functions.is_empty() && want == Want::Value => {
                [Loan::Closure(id, false)].into()
            }
            Kind::Body => {
                let last = kids.iter().map(|&kid| self.value(kid, Want::Value)).last();
                self.end_scope(id);
                last.unwrap_or_default()
            }
            Kind::Statement(true) | Kind::Break(_) | Kind::Return(_) => {
                self.all(kids, Want::Value);
                Loans::new()
            }
            Kind::Block => self
                .all(kids, Want::Value)
                .into_iter()
                .chain(self.broken(id))
                .collect(),
            _ => self.all(kids, Want::Value),
        }
    }

    /// Code that cannot be looked into may borrow whatever it names.
    fn mentions(&mut self, id: NodeId) -> Loans {
        let mut loans = Loans::new();
        for &root in &self.tree[id].mentions {
            let at = self.count();
            let one = Use {
                node: id,
                place: Place {
                    path: Path::of(root),
                    rest: Vec::new(),
                },
                want: Want::Maybe,
                live: at..at + 1,
                is_passed_on: false,
                is_taken_apart: false,
            };
            self.flow
                .uses
                .extend((at == self.flow.uses.len()).then_some(one));
            self.flow.by_node.insert(self.tree.nodes.len() + at, at);
            loans.extend(self.flow.held[root].iter().copied().chain([Loan::Of(at)]));
        }
        loans
    }
}
