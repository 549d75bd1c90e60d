//! What a task cannot do with a view: move out of it, or lend it for longer than an iteration.

use super::exits::{Extent, Jump};
use super::flow::{Loan, Want, closures};
use super::place::{self, Step};
use super::plan::{Form, Rewrite, Role, Task, Wrap};
use super::roles::is_copy;
use super::routes::Router;
use super::scan::{Access, Manner};
use crate::index::Ty;
use crate::tree::{Kind, NodeId};

impl Router<'_> {
    /// Stops the task at the call or the statement that a node is an operand of.
    fn stop_around(&mut self, id: NodeId, why: String) {
        let parent = self.tree[id].parent;
        let is_operand = matches!(
            self.tree[parent].kind,
            Kind::Call | Kind::Method(..) | Kind::Assign | Kind::Borrow(_)
        );
        self.stop(if is_operand { parent } else { id }, Some(why));
    }

    /// What the plain program may move, a task must copy.
    pub(super) fn moves(&mut self, access: &Access, n: usize) {
        let (tree, id, is_passed_on) = (
            self.tree,
            self.one(access).node,
            self.one(access).is_passed_on,
        );
        let (parent, is_fork) = (
            tree[id].parent,
            matches!(self.region.extent, Extent::Fork(_)),
        );
        let is_called = matches!(tree[parent].kind, Kind::Call) && tree[parent].kids[0] == id;
        if is_called && access.want == Want::Maybe && self.task.variables[n].is_view() {
            return self.wrap(id, Wrap::Lend);
        } else if is_passed_on && tree[id].ty.is_mut_ref() {
            if access.want == Want::Write || is_fork {
                self.wrap(id, Wrap::Reborrow);
            }
            return;
        }
        let is_reference = |link: &NodeId| matches!(tree[*link].ty, Ty::Ref(..));
        let is_owned = !place::chain(tree, id)[1..].iter().any(is_reference)
            && !access.place.rest.contains(&Step::Index);
        if !is_owned
            || is_copy(&tree[id].ty)
            || access.manner == Manner::Handing
            || self.task.variables[n].form == Form::Borrowed
        {
            return;
        }
        let later = self
            .accesses(n, 0)
            .filter(|other| other.at > access.at && other.place.path.overlaps(&access.place.path));
        let next = later
            .map(|other| (self.one(other).node, other.replaces(&access.place.path)))
            .next();
        let is_replaced = self
            .accesses(n, 0)
            .any(|other| other.replaces(&access.place.path));
        match (access.want, next) {
            (Want::Value, _) if is_replaced || is_fork => self.wrap(id, Wrap::Copy),
            (want, _) if self.one(access).is_taken_apart && (is_replaced || is_fork) => {
                match want {
                    Want::Read => self.wrap(id, Wrap::Copy),
                    _ => self.stop(
                        parent,
                        Some(format!(
                            "patterns that both change and move `{}`",
                            self.task.variables[n].name
                        )),
                    ),
                }
            }
            // The method may take it by value only if it is sure to be assigned to next.
            (Want::Maybe, Some((assigned, true))) if !tree[id].ty.is_mut_ref() => {
                let between: Vec<NodeId> = tree
                    .ancestors(assigned)
                    .take_while(|&outer| !tree.within(outer).contains(&id))
                    .collect();
                let is_optional = |outer: &NodeId| {
                    tree.is_loop(*outer)
                        || matches!(tree[*outer].kind, Kind::If) && tree[*outer].kids.len() == 2
                };
                let common = tree
                    .ancestors(id)
                    .find(|&outer| tree.within(outer).contains(&assigned))
                    .unwrap_or(0);
                let is_direct = matches!(tree[common].kind, Kind::Body | Kind::Assign)
                    && between.iter().all(|&outer| {
                        matches!(
                            tree[outer].kind,
                            Kind::Assign | Kind::Statement(_) | Kind::Tuple
                        )
                    });
                let jumps = (id..assigned).any(|inner| {
                    self.region
                        .extent
                        .jump(tree, inner)
                        .is_some_and(|jump| jump != Jump::Out)
                });
                match between.iter().chain([&common]).any(is_optional) {
                    true => {}
                    false if is_direct && !jumps => self.wrap(id, Wrap::Copy),
                    false => self.stop_around(
                        id,
                        format!(
                            "a call that may take `{}` by value",
                            self.task.variables[n].name
                        ),
                    ),
                }
            }
            _ => {}
        }
    }

    /// A view cannot lend for longer than its iteration, so what the task stores outside must not
    /// borrow from one.
    pub(super) fn check_stores(&mut self) {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let is_deferred = |task: &Task, node: NodeId| {
            tree.ancestors(node)
                .any(|outer| matches!(task.rewrites.get(&outer), Some(Rewrite::Defer(_))))
        };
        for store in flow.stores.iter().filter(|store| {
            self.region.outside.contains(&store.holder.root)
                && self.scan.live.contains(&store.value)
        }) {
            // What the site goes on to write cannot be lent to a variable that outlives the
            // iteration.
            let is_impossible = |loan: &Loan| match *loan {
                Loan::Of(at)
                    if !store.replaces && !flow.uses[at].place.path.overlaps(&store.holder) =>
                {
                    self.scan.accesses.iter().any(|access| {
                        access.want.is_certain_write()
                            && access.place.path.overlaps(&flow.uses[at].place.path)
                            && self.region.extent != Extent::Function
                    })
                }
                _ => false,
            };
            let lasts = |loan: &Loan| {
                is_impossible(loan)
                    || matches!(loan, Loan::Closure(..)) && !store.is_certain
                    || self
                        .analyser
                        .lasts(self.region, &self.task.variables, *loan, true)
            };
            let is_followed = matches!(
                self.task.rewrites.get(&tree[store.value].parent),
                Some(Rewrite::Follow(_))
            ) && matches!(tree[store.value].ty, Ty::Ref(..))
                && !self.has_named_lifetime(tree[store.value].parent);
            if is_deferred(&self.task, store.value)
                || is_followed
                || flow.values[store.value].iter().all(lasts)
                || self
                    .task
                    .wraps
                    .get(&store.value)
                    .is_some_and(|wraps| wraps.contains(&Wrap::Detach))
            {
                continue;
            }
            let is_value = !matches!(tree[store.value].ty, Ty::Ref(..))
                && flow
                    .use_at(store.value)
                    .is_none_or(|one| one.want == Want::Value);
            match is_value && closures(&flow.values[store.value]).next().is_none() {
                true => self.wrap(store.value, Wrap::Detach),
                false => self.stop_around(
                    store.value,
                    format!("a borrow that `{}` may keep", store.holder.name(tree)),
                ),
            }
        }
    }

    fn has_named_lifetime(&self, call: NodeId) -> bool {
        let function = self
            .scan
            .follows
            .get(&call)
            .map(|follow| &self.analyser.index.functions[follow.function]);
        function.is_none_or(|function| function.header.contains('\''))
    }

    /// A closure that takes its variables by value, or may go elsewhere, can have no view.
    pub(super) fn check_closures(&mut self) {
        let tree = self.tree;
        for &id in self
            .scan
            .live
            .iter()
            .filter(|&&id| matches!(tree[id].kind, Kind::Closure(..)))
        {
            let (is_move, is_distant) = (
                matches!(tree[id].kind, Kind::Closure(_, true)),
                self.scan.distant.contains(&id),
            );
            let is_barred = |n: &usize| {
                let is_shared = self.task.variables[*n].role == Role::Shared;
                self.accesses(*n, id).next().is_some()
                    && (is_move && is_distant || (is_move || is_distant) && !is_shared)
            };
            let barred = (0..self.task.variables.len()).find(is_barred).map(|n| {
                format!(
                    "a closure that takes `{}` by value or to another thread",
                    self.task.variables[n].name
                )
            });
            let stop = self
                .scan
                .stops
                .range(tree.within(id))
                .find_map(|(_, why)| why.clone())
                .filter(|_| is_distant);
            if let Some(why) = barred.or(stop) {
                self.stop_around(id, why);
            }
        }
    }
}
