//! Uses that may make a reference point elsewhere, though they are no assignment.

use super::place::Place;
use crate::index::{Index, Ty};
use crate::tokens::has_prefix;
use crate::tree::{Family, Kind, NodeId, Tree};

/// How the methods start that std and well-known crates give to a reference to a slice, and that
/// move it on.
const ADVANCES: &str = "read write consume fill_buf skip_until flush split_off by_ref advance get_u get_i get_f put copy_to";

/// Whether the place at this node, which is a reference, may itself be handed over by `&mut`.
pub fn may_redirect(index: &Index, tree: &Tree, id: NodeId) -> bool {
    let Some(place) = Place::of(tree, id).filter(|place| place.rest.is_empty()) else {
        return false;
    };
    let (root, user) = (&tree.locals[place.path.root], &tree[tree[id].parent]);
    let is_field = !place.path.fields.is_empty();
    let target = tree[id].ty.target();
    // Methods are looked for on what it points to first.
    let has_own_methods = matches!(target, Some(Ty::User(..) | Ty::Param(_)));
    let is_slice = matches!(target, Some(Ty::Slice(_) | Ty::Str));
    let takes_reference = |&function: &usize| {
        let receiver = index.signature(function).inputs.first().cloned();
        matches!(receiver, Some(Ty::Ref(true, own)) if matches!(*own, Ty::Ref(..)))
    };
    let is_handed_over = match &user.kind {
        _ if user.kids[0] != id => false,
        Kind::Borrow(is_mut) => *is_mut,
        Kind::Macro(Family::Write(_), _) => is_slice,
        Kind::Method(name, meaning) => {
            let is_unknown = meaning.standard.is_none() && !meaning.is_exact;
            is_slice && is_unknown && (!is_field || has_prefix(ADVANCES, name))
                || (meaning.is_exact || !has_own_methods)
                    && meaning.functions.iter().any(takes_reference)
        }
        _ => false,
    };
    is_handed_over && (root.is_mut || is_field && root.ty.is_mut_ref())
}

/// Whether a function may redirect a `&mut` that it was given. A copy of it would have a view there.
pub fn redirects_parameter(index: &Index, tree: &Tree) -> bool {
    (1..tree.nodes.len()).any(|id| {
        tree[id].ty.is_mut_ref()
            && may_redirect(index, tree, id)
            && Place::of(tree, id)
                .is_some_and(|place| tree.locals[place.path.root].declared_at == 0)
    })
}
