//! Which of the crate's types can be copied field by field, though they are not `Clone`.

use super::{Index, Shape, Surroundings, Ty, TypeId};

/// Types are looked into this deep, which ends a recursive one.
const DEPTH: usize = 6;
/// Types with which a copy might share what its original owns.
const RAW: &str = "ptr NonNull UnsafeCell MaybeUninit ManuallyDrop PhantomPinned Pin";

/// A type as the function that copies it writes it.
pub struct Mirrored {
    pub path: Vec<String>,
    /// The name of each variant, which a struct has not, and its fields.
    pub variants: Vec<(String, Vec<String>)>,
}

fn is_sized(ty: &Ty) -> bool {
    match ty {
        Ty::Slice(_) | Ty::Str => false,
        _ if ty.is_std("Cell RefCell Mutex RwLock") => is_sized(&ty.part(0)),
        _ => !ty.is_std("dyn Path OsStr CStr"),
    }
}

impl Index {
    /// Adds the types in `ty` that code with these surroundings can copy, and has to.
    pub fn find_mirrored(&self, ty: &Ty, around: &Surroundings, found: &mut Vec<TypeId>) {
        if let Ty::User(id, _) = ty
            && !found.contains(id)
            && !self.implements(ty, "Clone")
            && self.can_mirror(*id, around, DEPTH)
        {
            found.push(*id);
            let fields = self.fields_of(*id, &[]);
            (fields.iter()).for_each(|field| self.find_mirrored(field, around, found));
        }
        (ty.parts().iter()).for_each(|part| self.find_mirrored(part, around, found));
    }

    fn can_mirror(&self, id: TypeId, around: &Surroundings, depth: usize) -> bool {
        let (own, types) = (&self.types[id], self.fields_of(id, &[]));
        let mut fields = own.variants.iter().flat_map(|variant| &variant.1);
        let is_in_the_way = |part: &Ty| match part {
            Ty::User(inner, _) if !self.implements(part, "Clone") => {
                depth == 0 || !self.can_mirror(*inner, around, depth - 1)
            }
            _ => part.is_std(RAW),
        };
        let is_given = |condition| around.cfg.contains(condition);
        matches!(own.shape, Shape::Struct | Shape::Enum)
            && own
                .plain_under
                .as_ref()
                .is_some_and(|cfg| cfg.iter().all(is_given))
            && types.last().is_some_and(is_sized)
            && fields.all(|field| {
                !field.is_conditional && self.is_within(around.scope, field.visible_in)
            })
            && self.path_to(id, around.scope).is_some()
            && !self.may_be_trusted_by_unsafe_code(id)
            && !types.iter().any(|ty| ty.has(&is_in_the_way))
    }

    /// Such code may rely on there being no copies.
    fn may_be_trusted_by_unsafe_code(&self, id: TypeId) -> bool {
        let module = self.module_of(self.types[id].scope);
        let near = (self.functions.iter()).filter(|one| self.is_within(one.around.scope, module));
        let mut texts = near.flat_map(|one| one.body.iter().chain([&one.header]));
        texts.any(|text| text.contains("unsafe"))
    }

    /// A type that `find_mirrored` has found.
    pub fn mirrored(&self, id: TypeId, around: &Surroundings) -> Mirrored {
        let variants = self.types[id].variants.iter().map(|(name, fields)| {
            (
                name.clone(),
                fields.iter().map(|field| field.name.clone()).collect(),
            )
        });
        Mirrored {
            path: self.path_to(id, around.scope).unwrap_or_default(),
            variants: variants.collect(),
        }
    }
}
