//! What declarations show of the insides of a type.

use super::Analyser;
use super::plan::{Role, Task};
use crate::index::{Mirrored, Ty};
use crate::tree::Kind;

/// Types are looked into this deep, which ends a recursive one.
const DEPTH: usize = 8;

impl Analyser<'_> {
    /// Whether a value of this type may own memory on the heap.
    pub(super) fn owns_memory(&self, ty: &Ty) -> bool {
        fn owns(index: &crate::index::Index, ty: &Ty, depth: usize) -> bool {
            match ty {
                Ty::Scalar | Ty::Ref(..) | Ty::Lifetime | Ty::Never => false,
                Ty::User(id, arguments) => {
                    depth == 0
                        || index
                            .fields_of(*id, arguments)
                            .iter()
                            .any(|field| owns(index, field, depth - 1))
                }
                _ if matches!(ty, Ty::Tuple(_) | Ty::Array(_))
                    || ty.is_std("Option Reverse Wrapping") =>
                {
                    ty.parts().iter().any(|part| owns(index, part, depth))
                }
                _ => true,
            }
        }
        owns(self.index, ty, DEPTH)
    }

    /// The types without `Clone` that the function's sites would have to copy, and can.
    pub(super) fn mirrored(&self, body: &Task) -> Vec<Mirrored> {
        let (tree, mut found) = (&self.home.tree, Vec::new());
        let Some(around) = self
            .home
            .function
            .map(|own| &self.index.functions[own].around)
        else {
            return Vec::new();
        };
        for (&id, site) in &body.sites {
            let variables = site.tasks().into_iter().flat_map(|task| &task.variables);
            let changed = variables.filter(|one| matches!(one.role, Role::Object | Role::Outbox));
            let items = match &tree[id].kind {
                Kind::For(pattern) => &pattern.binds[..],
                _ => &[],
            };
            let items = items.iter().map(|&local| &tree.locals[local].ty);
            let copied = items.filter(|ty| !matches!(ty, Ty::Ref(false, _)));
            let all = changed.map(|one| &one.ty).chain(copied);
            all.for_each(|ty| self.index.find_mirrored(ty, around, &mut found));
        }
        found.sort_unstable();
        (found.into_iter().map(|id| self.index.mirrored(id, around))).collect()
    }

    /// Whether each of the crate's types in `ty` derives all the traits, and the rest are plain data.
    fn derives(&self, ty: &Ty, traits: &str, depth: usize) -> bool {
        let parts = match ty {
            Ty::User(id, arguments) => {
                let has = |name| self.index.derives_standard(*id, name);
                if depth == 0 || !traits.split(' ').all(has) {
                    return false;
                }
                self.index.fields_of(*id, arguments)
            }
            Ty::Scalar | Ty::Tuple(_) | Ty::Array(_) => ty.parts().to_vec(),
            _ if ty.is_std("Vec String Option Box Reverse") => ty.parts().to_vec(),
            _ => return false,
        };
        (parts.iter()).all(|part| self.derives(part, traits, depth.saturating_sub(1)))
    }

    /// Whether a sequence has elements that are the same to the bit if they are equal, or a B-tree
    /// has keys whose order and hash agree. Types that are all standard need no such word.
    pub(super) fn is_derived(&self, collection: &Ty) -> bool {
        let traits = match collection.is_std("BTreeMap BTreeSet") {
            true => "PartialEq Eq PartialOrd Ord Hash",
            false if collection.element().is_some() => "PartialEq Eq",
            false => return false,
        };
        let part = collection.part(0);
        // A key that is looked up by a part of itself has another hash.
        let is_borrowed =
            |inner: &Ty| matches!(inner, Ty::User(..)) && self.index.implements(inner, "Borrow");
        part.has(&|inner| matches!(inner, Ty::User(..)))
            && !part.has(&is_borrowed)
            && self.derives(&part, traits, DEPTH)
    }
}
