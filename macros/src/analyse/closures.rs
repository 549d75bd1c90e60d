//! Which closures may hold a task's views.
//!
//! A view is neither `Send` nor `'static`. So a closure gets one only if it is known to be called
//! on the spot, by code that asks nothing more of it.

use super::flow::Want;
use super::roles::is_copy;
use super::{Analyser, Code};
use crate::index::{Index, Ty};
use crate::tokens::{has_prefix, is_in};
use crate::tree::{Kind, LocalId, NodeId, Tree, is_iterator_method};

/// Methods and functions that, on the types of std and of well-known crates, only call a closure.
const CALLERS: &str = "from_fn from_shape_fn successors repeat_with mapv mapv_inplace map_or \
    map_or_else map_err and_then or_else unwrap_or_else ok_or_else is_some_and is_none_or then \
    or_insert_with and_modify get_or_insert_with retain retain_mut sort_by sort_by_key \
    sort_unstable_by sort_unstable_by_key binary_search_by binary_search_by_key partition_point \
    dedup_by_key fill_with resize_with with_context";

/// Whether the value may come from a parallel iterator, whose closures go to other threads.
fn is_parallel(index: &Index, tree: &Tree, id: NodeId) -> bool {
    match &tree[id].kind {
        Kind::Method(name, _) => {
            has_prefix("par_ into_par_", name) || is_parallel(index, tree, tree[id].kids[0])
        }
        Kind::Local(local) => match tree.locals[*local].source {
            Some(source) => is_parallel(index, tree, source),
            None => {
                matches!(tree[id].ty, Ty::Param(_) | Ty::Foreign(..))
                    && crate::tokens::compact(&tree.header).contains("Parallel")
            }
        },
        Kind::Call => {
            let is_sequential = |&function: &usize| {
                let header = &index.functions[function].header;
                header.contains("Iterator") && !header.contains("Parallel")
            };
            tree[id].ty.is_unknown()
                && !(tree.callee(id))
                    .is_some_and(|meaning| meaning.functions.iter().all(is_sequential))
        }
        _ => false,
    }
}

/// Whether the value at this node, a closure or a name of one, is only ever called by this thread.
pub fn is_called_on_the_spot(index: &Index, tree: &Tree, id: NodeId) -> bool {
    let parent = tree[id].parent;
    match &tree[parent].kind {
        Kind::Borrow(_) | Kind::Expansion => is_called_on_the_spot(index, tree, parent),
        Kind::Call if tree[parent].kids[0] == id => true,
        Kind::Let(pattern) if pattern.is_name && !matches!(pattern.syntax, syn::Pat::Type(_)) => {
            let is_mention = |node: &NodeId| {
                matches!(
                    tree[*node].kind, Kind::Local(own) if own == pattern.binds[0]
                )
            };
            (0..tree.nodes.len())
                .filter(is_mention)
                .all(|mention| is_called_on_the_spot(index, tree, mention))
        }
        Kind::Call | Kind::Method(..) => tree.callee(parent).is_some_and(|meaning| {
            let name = tree.callee_name(parent).unwrap_or_default();
            match (&meaning.standard, meaning.exact()) {
                (Some(known), _) => !known.keeps || name.ends_with("_with"),
                (_, Some(callee)) => !index.signature(callee).is_demanding,
                _ => {
                    let is_calm = |&function: &usize| !index.signature(function).is_demanding;
                    (is_iterator_method(name).is_some() || is_in(CALLERS, name))
                        && meaning.functions.iter().all(is_calm)
                        && !meaning
                            .foreign
                            .iter()
                            .any(|path| path[0].starts_with("rayon"))
                        && !is_parallel(index, tree, tree[parent].kids[0])
                }
            }
        }),
        _ => false,
    }
}

impl Analyser<'_> {
    /// Whether a closure is known to be `Clone + Send + Sync`, since it only reads plain data.
    pub(super) fn is_harmless(&self, code: &Code, closure: NodeId) -> bool {
        let (tree, is_move) = (
            &code.tree,
            matches!(code.tree[closure].kind, Kind::Closure(_, true)),
        );
        code.flow.uses_in(tree.within(closure)).all(|(_, one)| {
            let local = &tree.locals[one.place.path.root];
            let is_copied = !is_move && (one.want == Want::Read || is_copy(&tree[one.node].ty))
                || is_copy(&local.ty);
            match local
                .source
                .filter(|&source| matches!(tree[source].kind, Kind::Closure(..)))
            {
                _ if local.declared_at >= closure => true,
                Some(inner) => self.is_harmless(code, inner),
                None => !one.want.may_write() && is_copied && self.is_inert(&local.ty),
            }
        })
    }
}

impl Code {
    /// The variables that a closure captures.
    pub fn captures(&self, closure: NodeId) -> Vec<LocalId> {
        let roots = self
            .flow
            .uses_in(self.tree.within(closure))
            .map(|(_, one)| one.place.path.root);
        let mut roots: Vec<_> = roots
            .filter(|&root| self.tree.locals[root].declared_at < closure)
            .collect();
        roots.sort_unstable();
        roots.dedup();
        roots
    }

    /// What decides whether these closures can be shared: the variables that they capture, through
    /// other closures too. `None` if one of those cannot be named at `site`.
    ///
    /// The compiler cannot be asked about a closure itself, since it settles what a closure
    /// captures only after all else.
    pub fn captured_by(
        &self,
        closures: impl Iterator<Item = NodeId>,
        site: NodeId,
    ) -> Option<Vec<LocalId>> {
        let mut found = Vec::new();
        for local in closures.flat_map(|closure| self.captures(closure)) {
            match self.tree.locals[local]
                .source
                .filter(|&source| matches!(self.tree[source].kind, Kind::Closure(..)))
            {
                Some(inner) => found.extend(self.captured_by([inner].into_iter(), site)?),
                None if self.has_closure(local) || !self.tree.is_visible(local, site) => {
                    return None;
                }
                None => found.push(local),
            }
        }
        Some(found)
    }

    /// Whether the variable's type may have a closure of this function's in it.
    pub fn has_closure(&self, local: LocalId) -> bool {
        !self.tree.locals[local].is_annotated
            && super::flow::closures(&self.flow.held[local])
                .next()
                .is_some()
    }
}
