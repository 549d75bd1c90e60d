//! Keeps the plain copy of a loop as fast as the user's own.
//!
//! An episode takes the addresses of the site's variables. The optimiser must then assume that any
//! store may change them, so it reloads every `Vec`'s pointer and length and cannot vectorise. The
//! cure is to run the plain copy in a closure whose parameters are references to those variables,
//! since reference parameters are known not to alias. A jump out of the loop then ends the
//! closure, and is made again outside it.

use super::Analyser;
use super::exits::Jump;
use super::flow::{Loan, Use, Want};
use super::place::{Step, node_of};
use super::plan::{Exit, Form, Isolation, Role, Supply, Task};
use super::roles::is_copy;
use super::scan::{Region, Scan};
use crate::tokens::has_word;
use crate::tree::{Family, Kind, NodeId};
use std::collections::{BTreeMap, HashMap};

/// The most variables that the runtime's `apply` functions take, beside the loop's own state.
const MOST: usize = 12;

impl Analyser<'_> {
    pub(super) fn isolation(
        &self,
        region: &Region<'_>,
        scan: &Scan,
        task: &Task,
        site: NodeId,
    ) -> Option<Isolation> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let is_alone = !tree.within(site).skip(1).any(|node| tree[node].is_marked);
        (region.is_outermost() && is_alone && !self.is_tracked_caller && task.privates.is_empty())
            .then_some(())?;
        let exits = self.exits(region, site)?;
        let is_outside = |node: NodeId| {
            (tree.ancestors(node)).any(|outer| exits.get(&outer) == Some(&Exit::Repeated))
        };
        let all = flow
            .uses_in(region.roots[0]..tree[site].end)
            .map(|(_, one)| one);
        let uses: Vec<&Use> = all
            .filter(|one| region.outside.contains(&one.place.path.root) && !is_outside(one.node))
            .collect();
        let is_assigned = |one: &&Use| {
            one.want == Want::Assign && matches!(one.place.rest[..], [] | [Step::Deref])
        };
        let may_move = |one: &&Use| {
            let is_replaced = uses.iter().any(|other| {
                other.want == Want::Assign
                    && other.place.rest.is_empty()
                    && other.place.path.overlaps(&one.place.path)
            });
            let is_dead = scan
                .stops
                .iter()
                .any(|(&stop, why)| why.is_none() && tree.within(stop).contains(&one.node));
            one.may_take()
                && one.place.rest.is_empty()
                && !is_copy(&tree[one.node].ty)
                && (is_replaced || is_dead && one.want == Want::Value)
        };
        // A closure that borrows a `&mut` can lend its target for no longer than that borrow.
        let is_short = |loan: &Loan| {
            matches!(
                loan,
                Loan::Of(at)
                    if uses.iter().any(
                        |one| one.node == flow.uses[*at].node
                            && flow.has_mut(tree, &flow.held[one.place.path.root])
                    )
            )
        };
        let mut kept = flow.stores.iter().filter(|store| {
            region.outside.contains(&store.holder.root) && tree.within(site).contains(&store.value)
        });
        (!uses.iter().any(may_move)
            && !kept.any(|store| {
                // After a jump the loop would not come round to the variable that is borrowed.
                let is_in_the_way = |loan| !exits.is_empty() || is_short(loan);
                flow.values[store.value].iter().any(is_in_the_way)
            }))
        .then_some(())?;
        let mut isolation = Isolation {
            lent: Vec::new(),
            mentions: HashMap::new(),
            exits: BTreeMap::new(),
        };
        for variable in task
            .variables
            .iter()
            .filter(|variable| variable.supply == Supply::Named)
        {
            let own = || {
                uses.iter()
                    .filter(|one| one.place.path.overlaps(&variable.path))
            };
            let is_mut = variable.role != Role::Shared;
            let is_plain = |one: &&Use| {
                let is_in_macro =
                    tree.ancestors(node_of(tree, one.node, &variable.path))
                        .any(|outer| {
                            tree[outer].original.is_some()
                                || matches!(tree[outer].kind, Kind::Closure(_, true))
                        });
                variable.path.contains(&one.place.path)
                    && !is_in_macro
                    && (is_mut || !one.want.may_write())
            };
            let is_borrowed_itself = |one: &&Use| {
                let user = tree[node_of(tree, one.node, &variable.path)].parent;
                let may_be_mut =
                    tree.locals[variable.path.root].is_mut || !variable.path.fields.is_empty();
                match &tree[user].kind {
                    Kind::Method(_, meaning) => {
                        may_be_mut && meaning.standard.is_none() && !meaning.is_exact
                    }
                    kind => matches!(kind, Kind::Borrow(true)),
                }
            };
            // The closure captures whatever is not passed.
            if variable.role != Role::Frozen && own().all(is_plain) && own().next().is_some() {
                let mentions = own().map(|one| {
                    (
                        node_of(tree, one.node, &variable.path),
                        isolation.lent.len(),
                    )
                });
                isolation.mentions.extend(mentions);
                isolation.lent.push((
                    variable.path.clone(),
                    is_mut,
                    variable.form == Form::Borrowed && !own().any(is_borrowed_itself),
                ));
            }
        }
        // In a closure, an assignment gets warnings that it has not outside.
        let is_lent = |one: &&Use| {
            isolation
                .lent
                .iter()
                .any(|lent| lent.0.contains(&one.place.path))
        };
        let is_quiet = uses.iter().all(|one| is_lent(one) || !is_assigned(one));
        let is_possible = is_quiet && (1..=MOST).contains(&isolation.lent.len());
        is_possible.then_some(Isolation { exits, ..isolation })
    }

    /// How each jump out of the loop leaves the closure, if all can.
    fn exits(&self, region: &Region<'_>, site: NodeId) -> Option<BTreeMap<NodeId, Exit>> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let is_inert = |value: NodeId| {
            tree.within(value).all(|node| match &tree[node].kind {
                Kind::Local(local) => region.outside.contains(local),
                Kind::Call => tree.callee(node).is_some_and(|it| it.is_constructor),
                Kind::Item(meaning) => meaning.is_constructor,
                kind => matches!(kind, Kind::Literal | Kind::Tuple),
            })
        };
        // A borrow that came out of the closure would last through the turns that follow it.
        let can_be_carried = |value: NodeId| {
            let output = region
                .code
                .function
                .map(|own| self.index.signature(own).output.clone());
            tree.closure_of(site) == 0
                && !has_word(&tree.header.output, "impl")
                && (flow.values[value].is_empty()
                    || output.is_some_and(|output| self.index.is_borrow_free(&output)))
        };
        let mut exits = BTreeMap::new();
        for node in region.roots[0]..tree[site].end {
            let (value, extent) = (tree[node].kids.first().copied(), &region.extent);
            let exit = match &tree[node].kind {
                Kind::Macro(Family::Panic, _) => continue,
                Kind::Try | Kind::Macro(Family::Ensure, _)
                    if !extent.is_left_by_return(tree, node) =>
                {
                    continue;
                }
                Kind::Try => value.is_some_and(can_be_carried).then_some(Exit::Carried),
                Kind::Macro(Family::Ensure, _) => None,
                _ if extent.jump(tree, node) != Some(Jump::Out) => continue,
                Kind::Break(target) if *target == site => value.is_none().then_some(Exit::Own),
                Kind::Macro(..) => None,
                _ if value.is_none_or(is_inert) => Some(Exit::Repeated),
                Kind::Return(_) => value.is_some_and(can_be_carried).then_some(Exit::Carried),
                _ => None,
            };
            let is_written = |outer: NodeId| {
                tree[outer].original.is_none() && !matches!(tree[outer].kind, Kind::Macro(..))
            };
            let mut around = tree.ancestors(node).chain([node]);
            exits.insert(node, exit.filter(|_| around.all(is_written))?);
        }
        Some(exits)
    }
}
