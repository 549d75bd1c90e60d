//! How much of a variable an episode can borrow, and whether for writing.

use super::flow::{Use, Want};
use super::place::{Path, has_own_fields, is_shared_pointer};
use super::roles::{Casting, is_copy};
use super::scan::{Access, Manner};
use crate::index::{FunctionId, Ty};
use crate::tree::Kind;

impl Casting<'_> {
    /// Whether something may borrow from the path when an iteration starts, or may have moved a
    /// part.
    pub(super) fn is_lent(&self, path: &Path) -> bool {
        self.uses()
            .iter()
            .filter(|one| one.place.path.overlaps(path) && !self.is_inside(one))
            .any(|one| {
                let is_moved = one.want == Want::Value
                    && one.place.path != *path
                    && one.place.rest.is_empty()
                    && !is_copy(&self.tree[one.node].ty);
                let is_live = one.live.start < self.start.1 && one.live.end > self.start.1;
                is_live || is_moved && one.node < self.start.0 && path.contains(&one.place.path)
            })
    }

    /// The first field on a path that the home function cannot name.
    pub(super) fn first_private(&self, path: &Path) -> Option<usize> {
        let (index, scope) = (self.analyser.index, self.analyser.around.as_ref()?.scope);
        path.fields
            .iter()
            .zip(path.types(index, self.tree))
            .position(|(field, owner)| {
                let owner = std::iter::successors(Some(owner), Ty::target).last();
                let Some(Ty::User(id, _)) = owner else {
                    return false;
                };
                let own = index.field_number(
                    id,
                    0,
                    crate::tokens::compact(field).trim_start_matches("r#"),
                );
                own.is_some_and(|n| {
                    !index.is_within(scope, index.types[id].variants[0].1[n].visible_in)
                })
            })
    }

    /// The helper that can hand out all the fields of `owner` that the site uses.
    pub(super) fn splitter(&self, owner: &Path) -> Option<(FunctionId, bool)> {
        let inside = || {
            self.scan
                .accesses
                .iter()
                .filter(|access| owner.contains(&access.place.path))
        };
        let depth = owner.fields.len();
        let helper = inside()
            .filter(|access| access.place.path.fields.len() == depth + 1)
            .find_map(|access| access.helper)?;
        let interface = self.analyser.interface(helper)?;
        let is_exported = |access: &Access| {
            interface
                .fields
                .iter()
                .any(|field| access.place.path.fields.get(depth) == Some(&field.0))
        };
        let is_mut = inside().any(|access| access.want.may_write());
        let is_whole_mut =
            inside().any(|access| access.place.path == *owner && access.want.is_certain_write());
        let can_borrow =
            is_whole_mut || !self.is_lent(owner) && (!is_mut || self.is_writable(owner, false));
        (inside().all(|access| {
            access.manner == Manner::Handing && access.place.path == *owner || is_exported(access)
        }) && can_borrow)
            .then_some((helper, is_mut))
    }

    /// As much of an access's path as can be borrowed by itself.
    pub(super) fn reachable(&self, access: &Access) -> Result<Path, String> {
        let (path, index) = (&access.place.path, self.analyser.index);
        if let Some(parent) = self
            .region
            .parent
            .filter(|parent| parent.outside.contains(&path.root))
        {
            let outer = parent
                .variables
                .iter()
                .find(|outer| outer.path.contains(path));
            return outer.map(|outer| outer.path.clone()).ok_or_else(|| {
                format!(
                    "`{}`, which the task around it has in parts",
                    path.name(self.tree)
                )
            });
        }
        let root = Path::of(path.root);
        // An unknown type may have its fields through `DerefMut`, which lends them only one at a
        // time.
        let is_changed = self
            .scan
            .accesses
            .iter()
            .any(|other| other.place.path.root == path.root && other.want.may_write());
        let is_apart = |(field, owner): &(&syn::Member, Ty)| match owner.peeled() {
            known if !known.is_unknown() && !matches!(known, Ty::Foreign(..)) => {
                has_own_fields(index, owner, field) || known.is_std("Arc Rc")
            }
            _ => !is_changed || self.is_lent(&root),
        };
        let path = path.prefix(
            path.fields
                .iter()
                .zip(path.types(index, self.tree))
                .take_while(is_apart)
                .count(),
        );
        Ok(match self.first_private(&path) {
            Some(depth) if self.splitter(&path.prefix(depth)).is_none() => path.prefix(depth),
            _ => path,
        })
    }

    /// Whether the declarations show that the place can be borrowed for writing. Behind an unknown
    /// type, that takes a write that `is_certain`.
    pub(super) fn is_writable(&self, path: &Path, is_certain: bool) -> bool {
        let types = path.types(self.analyser.index, self.tree);
        let owners = &types[..types.len() - 1];
        let is_hidden = owners
            .iter()
            .any(|owner| owner.peeled().is_unknown() || matches!(owner.peeled(), Ty::Foreign(..)));
        let is_allowed = self.tree.locals[path.root].is_mut || types.iter().any(Ty::is_mut_ref);
        !owners.iter().any(is_shared_pointer) && (is_allowed && (!is_hidden || is_certain))
    }

    /// Whether the variable may have no value when an iteration starts.
    pub(super) fn may_be_empty(&self, path: &Path, own: &[&Access]) -> bool {
        let (tree, local) = (self.tree, &self.tree.locals[path.root]);
        let mut inside = self
            .uses()
            .iter()
            .filter(|one| self.is_inside(one) && one.place.path.overlaps(path));
        if !inside
            .next()
            .is_some_and(|first| first.want == Want::Assign && first.place.rest.is_empty())
        {
            return false;
        }
        let circle = tree
            .ancestors(self.start.0)
            .filter(|&outer| tree.is_loop(outer) && outer > local.declared_at)
            .last();
        let end = tree[circle.unwrap_or(self.start.0)]
            .end
            .max(self.region.extent.nodes(tree).end);
        let is_behind_reference = path
            .types(self.analyser.index, tree)
            .iter()
            .rev()
            .skip(1)
            .any(|owner| matches!(owner, Ty::Ref(..)));
        let may_move = |one: &Use| {
            one.may_take()
                && one.place.path.overlaps(path)
                && one.place.rest.is_empty()
                && one.node < end
                && !is_copy(&tree[one.node].ty)
                && !self.scan.stops.keys().any(|&stop| {
                    tree.within(stop).contains(&one.node) && self.scan.stops[&stop].is_none()
                })
                && !own.iter().any(|access| {
                    access.manner == Manner::Update && self.uses()[access.at].node == one.node
                })
        };
        local.declared_at != 0
            && local.source.is_none()
            && matches!(tree[local.declared_at].kind, Kind::Let(_))
            || !is_behind_reference
                && !is_copy(&path.ty(self.analyser.index, tree))
                && self.uses().iter().any(may_move)
    }
}
