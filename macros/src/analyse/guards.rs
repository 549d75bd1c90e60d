//! Where a stale task could run for ever, or ask for more memory than there is.

use super::Analyser;
use super::flow::closures;
use super::plan::{Rewrite, Task, Wrap};
use super::routes::Router;
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Family, Kind, NodeId, Tree, is_iterator_method};

/// Functions and methods, and the place among their arguments of a number of elements to allocate.
const ALLOCATORS: [(&str, usize); 2] = [
    ("with_capacity with_capacity_and_hasher", 0),
    (
        "resize resize_with reserve reserve_exact repeat repeat_n",
        1,
    ),
];

/// Whether a number is a constant, or no larger than something that is in memory already.
pub(super) fn is_modest(tree: &Tree, id: NodeId) -> bool {
    match &tree[id].kind {
        Kind::Literal => true,
        Kind::Item(meaning) => !meaning.values.is_empty(),
        Kind::Method(name, meaning) => meaning
            .standard
            .as_ref()
            .is_some_and(|known| name == "len" && !known.owner.is_std("Range")),
        Kind::Local(local) => {
            let local = &tree.locals[*local];
            !local.is_mut
                && matches!(&tree[local.declared_at].kind, Kind::Let(pattern) if pattern.is_name)
                && local.source.is_some_and(|source| is_modest(tree, source))
        }
        Kind::Binary(_) if !is_in("+ / %", &tree.own_text(id)) => false,
        Kind::Binary(_) | Kind::Cast | Kind::Unary | Kind::Expansion => {
            tree[id].kids.iter().all(|&kid| is_modest(tree, kid))
        }
        _ => false,
    }
}

/// Whether each item that an iterator gives takes one step of its source, so that its length says
/// how long it runs.
fn is_even(tree: &Tree, id: NodeId) -> bool {
    match &tree[id].kind {
        Kind::Method(name, meaning)
            if meaning.standard.is_some()
                && matches!(tree[tree[id].kids[0]].ty, Ty::Iter(_) | Ty::Std(..))
                && is_iterator_method(name).is_some() =>
        {
            is_in("map enumerate rev cloned copied cycle take into_iter", name)
                && is_even(tree, tree[id].kids[0])
        }
        Kind::Method(_, meaning) => meaning.standard.is_some(),
        _ => matches!(tree[id].kind, Kind::Range) || tree[id].ty.peeled().is_collection(),
    }
}

/// Whether an iterator is known to end soon enough by itself.
fn is_bounded(tree: &Tree, id: NodeId) -> bool {
    let (kids, ty) = (&tree[id].kids, tree[id].ty.peeled());
    match &tree[id].kind {
        _ if ty.is_collection() || *ty == Ty::Str => true,
        Kind::Method(name, _)
            if name == "take"
                && is_even(tree, id)
                && kids.get(1).is_some_and(|&most| is_modest(tree, most)) =>
        {
            true
        }
        Kind::Range => {
            ty.is_std("Range")
                && is_modest(tree, kids[1])
                && (is_modest(tree, kids[0]) || matches!(tree[kids[1]].kind, Kind::Method(..)))
        }
        Kind::Method(name, meaning)
            if meaning.standard.is_some() && !is_in("cycle flat_map flatten", name) =>
        {
            is_bounded(tree, kids[0]) && (name != "chain" || is_bounded(tree, kids[1]))
        }
        _ => false,
    }
}

/// The wrap for a loop that may never end, and the node that it goes on.
fn for_loop(tree: &Tree, id: NodeId) -> Option<(NodeId, Wrap)> {
    match tree[id].kind {
        Kind::For(_) => {
            (!is_bounded(tree, tree[id].kids[0])).then(|| (tree[id].kids[0], Wrap::Watch))
        }
        _ => tree
            .is_loop(id)
            .then(|| (tree[id].kids[tree[id].kids.len() - 1], Wrap::Poll)),
    }
}

impl Router<'_> {
    pub fn guard(&mut self) {
        let tree = self.tree;
        let is_near = |id: &&NodeId| {
            !self
                .scan
                .distant
                .iter()
                .any(|&closure| tree.within(closure).contains(id))
        };
        for &id in self.scan.live.iter().filter(is_near) {
            let guards = [
                for_loop(tree, id),
                self.for_allocation(id),
                self.for_chain(id),
                self.for_closure(id),
            ];
            for (node, wrap) in guards.into_iter().flatten() {
                if !matches!(self.task.rewrites.get(&node), Some(Rewrite::Stop(_))) {
                    self.wrap(node, wrap);
                }
            }
        }
    }

    fn for_allocation(&self, id: NodeId) -> Option<(NodeId, Wrap)> {
        let tree = self.tree;
        if let Kind::Macro(Family::Fill, _) = tree[id].kind {
            let is_fill = |node: NodeId| matches!(tree[node].kind, Kind::Macro(Family::Fill, _));
            let is_nested = is_fill(tree[id].kids[0])
                || is_fill(tree[id].parent) && tree[tree[id].parent].kids[0] == id;
            let wrap = if is_fill(tree[id].kids[0]) {
                Wrap::AffordEach
            } else {
                Wrap::Afford
            };
            let sizes = || {
                tree.ancestors(id)
                    .take_while(|&outer| is_fill(outer))
                    .chain(tree.within(id).take_while(|&inner| is_fill(inner)))
            };
            let is_small = if is_nested {
                sizes().all(|fill| is_modest(tree, tree[fill].kids[1]))
            } else {
                is_modest(tree, tree[id].kids[1])
            };
            return (!is_small).then_some((tree[id].kids[1], wrap));
        }
        let (meaning, name) = (tree.callee(id)?, tree.callee_name(id)?);
        let is_standard = meaning.standard.is_some()
            || meaning.functions.is_empty()
                && matches!(
                    &meaning.foreign[..], [path] if is_in("std core alloc rustc_hash", &path[0])
                );
        let size = *tree
            .arguments(id)
            .get(ALLOCATORS.iter().find(|known| is_in(known.0, name))?.1)?;
        (is_standard && !is_modest(tree, size)).then_some((size, Wrap::Afford))
    }

    /// A chain of adapters that is run to its end on the spot, so that its type does not matter.
    fn for_chain(&self, id: NodeId) -> Option<(NodeId, Wrap)> {
        let tree = self.tree;
        let is_of_iterator = |node: NodeId| {
            matches!(&tree[node].kind, Kind::Method(_, meaning) if meaning.standard.is_some())
                && tree[tree[node].kids[0]].ty.peeled().element().is_none()
        };
        let Kind::Method(name, _) = &tree[id].kind else {
            return None;
        };
        let (items, ty) = (tree[id].kids[0], &tree[tree[id].kids[0]].ty);
        let is_value = (matches!(ty, Ty::Iter(_)) || ty.is_std("Range RangeFrom"))
            && matches!(
                tree[items].kind,
                Kind::Method(..) | Kind::Range | Kind::Call
            );
        (is_of_iterator(id)
            && is_value
            && is_iterator_method(name) == Some(false)
            && !is_in("next next_back peek", name)
            && !is_bounded(tree, items))
        .then_some(())?;
        let is_adapter = |node: &NodeId| {
            is_of_iterator(*node)
                && tree
                    .callee_name(*node)
                    .is_some_and(|name| is_iterator_method(name) == Some(true) && name != "cycle")
        };
        let source = std::iter::successors(Some(items), |&node| {
            is_adapter(&node).then(|| tree[node].kids[0])
        })
        .last()?;
        let is_named = super::place::Place::of(tree, source).is_some()
            || !matches!(tree[source].ty, Ty::Iter(_) | Ty::Std(..))
            || tree[source].ty.is_collection();
        let is_exact = tree
            .within(items)
            .filter(|node| *node < source)
            .all(|node| {
                tree.callee_name(node)
                    .is_none_or(|name| is_in("map enumerate rev cloned copied zip take", name))
            });
        Some(
            match name == "collect" && is_exact && !matches!(tree[source].kind, Kind::Call) {
                true => (items, Wrap::AffordItems),
                false => (
                    if is_named || is_even(tree, items) {
                        items
                    } else {
                        source
                    },
                    Wrap::Watch,
                ),
            },
        )
    }

    /// A closure that code out of reach may call without end.
    fn for_closure(&self, id: NodeId) -> Option<(NodeId, Wrap)> {
        let tree = self.tree;
        let is_endless = |user: NodeId| {
            let is_standard = tree.callee(user).is_some_and(|meaning| {
                meaning.standard.is_some()
                    || meaning.functions.is_empty()
                        && tree
                            .callee_name(user)
                            .is_some_and(|name| is_iterator_method(name).is_some())
            });
            tree.callee(user).is_some() && !is_standard && !self.scan.follows.contains_key(&user)
        };
        let users: Vec<NodeId> = match (&tree[id].kind, &tree[tree[id].parent].kind) {
            (Kind::Closure(..), Kind::Let(pattern)) => {
                let mentions = (id..tree.nodes.len()).filter(|&node| {
                    matches!(
                        tree[node].kind, Kind::Local(own) if pattern.binds.contains(&own)
                    )
                });
                mentions
                    .filter_map(|mention| {
                        tree.ancestors(mention)
                            .find(|&outer| !matches!(tree[outer].kind, Kind::Borrow(_)))
                    })
                    .collect()
            }
            (Kind::Closure(..), _) => vec![tree[id].parent],
            _ => return None,
        };
        users
            .into_iter()
            .any(is_endless)
            .then_some((tree[id].kids[0], Wrap::Poll))
    }
}

impl Analyser<'_> {
    /// The closures that tasks share with the plain code poll too. Outside a task that does
    /// nothing.
    pub(super) fn poll_closures(&self, body: &mut Task) {
        let (tree, flow) = (&self.home.tree, &self.home.flow);
        let used = body
            .sites
            .values()
            .flat_map(|site| site.tasks())
            .flat_map(|task| &task.variables);
        let mut shared: Vec<NodeId> = used
            .flat_map(|variable| closures(&flow.held[variable.path.root]))
            .collect();
        shared.sort_unstable();
        shared.dedup();
        for (node, wrap) in shared
            .into_iter()
            .flat_map(|closure| tree.within(closure))
            .filter_map(|id| for_loop(tree, id))
        {
            body.wraps.insert(node, vec![wrap]);
        }
    }
}
