//! Patterns: the variables that they declare, and the types of those.

use super::build::Builder;
use super::{NodeId, Pattern};
use crate::index::{Def, Namespace, Ty, TypeId, segments};
use crate::tokens::{compact, has_word};
use syn::ext::IdentExt;
use syn::{Member, Pat};

pub(super) fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(place) => place.index.to_string(),
    }
}

/// The declared type where it is known, and else the inferred one.
fn merged(declared: &Ty, inferred: &Ty) -> Ty {
    match declared {
        Ty::Unknown(parts) if parts.is_empty() => inferred.clone(),
        _ if declared.has_head_of(inferred) && declared.parts().len() == 1 => {
            declared.map(&|part| merged(part, &inferred.part(0)))
        }
        _ => declared.clone(),
    }
}

impl Builder<'_> {
    /// Declares the variables of a pattern that takes apart a value of this type.
    pub(super) fn bind(&mut self, syntax: &Pat, ty: &Ty, source: Option<NodeId>) -> Pattern {
        let mut pattern = Pattern {
            syntax: syntax.clone(),
            binds: Vec::new(),
            by_ref: None,
            is_name: false,
        };
        let (inner, ty) = match syntax {
            Pat::Type(typed) => {
                let written = merged(&self.index.ty(&typed.ty, &self.names), ty);
                let is_collect = |source: &NodeId| {
                    self.tree.callee_name(*source) == Some("collect")
                        && self
                            .tree
                            .callee(*source)
                            .is_some_and(|it| it.standard.is_some())
                };
                let items = source
                    .filter(is_collect)
                    .map(|source| &self.tree[self.tree[source].kids[0]].ty);
                (
                    &*typed.pat,
                    items.map_or(written.clone(), |items| {
                        super::methods::collected(written, items)
                    }),
                )
            }
            other => (other, ty.clone()),
        };
        self.walk(inner, (&ty, None), &mut pattern, source);
        pattern.is_name = matches!(
            inner, Pat::Ident(name) if name.subpat.is_none() && name.by_ref.is_none()
        ) && pattern.binds.len() == 1;
        if matches!(syntax, Pat::Type(typed) if !has_word(&typed.ty, "_")) {
            (pattern.binds.iter()).for_each(|&local| self.tree.locals[local].is_annotated = true);
        }
        pattern
    }

    /// The type that a struct's or a variant's path makes, and the variant if it is the crate's.
    pub(super) fn constructed(&self, path: &syn::Path) -> (Ty, Option<(TypeId, usize)>) {
        let names = segments(path);
        if let [Def::Variant(id, variant)] =
            self.index.meanings(&self.names, &names, Namespace::Type)[..]
        {
            return (
                self.index.def_ty(&Def::Type(id), Vec::new(), 0),
                Some((id, variant)),
            );
        }
        if let (Some(owner @ Ty::User(id, _)), [first, name]) = (&self.names.owner, &names[..])
            && let Some(Def::Variant(_, variant)) =
                self.index.variant(*id, name).filter(|_| first == "Self")
        {
            return (owner.clone(), Some((*id, variant)));
        }
        match self.index.named_ty(path, &self.names) {
            _ if self.unread.contains(&names[0]) => (Ty::Unread, None),
            ty @ Ty::User(id, _) => (ty, Some((id, 0))),
            // Whether the last name is a type's or a variant's is not known.
            ty @ (Ty::Foreign(..) | Ty::Std(..)) => (Ty::Unknown(vec![ty]), None),
            other => (other, None),
        }
    }

    fn field_of_pattern(&self, path: &syn::Path, ty: &Ty, name: &str) -> Ty {
        let last = path
            .segments
            .last()
            .map(|last| last.ident.to_string())
            .unwrap_or_default();
        match (ty, &*last) {
            (_, "Some" | "Ok" | "Reverse" | "Wrapping")
                if ty.is_std("Option Result Reverse Wrapping") =>
            {
                return ty.part(0);
            }
            (_, "Err") if ty.is_std("Result") => return ty.part(1),
            _ => {}
        }
        let known = self
            .constructed(path)
            .1
            .filter(|(id, _)| matches!(ty, Ty::User(own, _) if own == id));
        let place = known.and_then(|(id, variant)| {
            Some((id, variant, self.index.field_number(id, variant, name)?))
        });
        place.map_or_else(
            || Ty::made_of([ty]),
            |place| self.index.field_at(place, ty.parts()),
        )
    }

    fn is_constant(&self, name: &syn::PatIdent) -> bool {
        let text = name.ident.unraw().to_string();
        let is_bare = name.mutability.is_none() && name.by_ref.is_none() && name.subpat.is_none();
        is_bare
            && (self.names.scope)
                .map_or(text == "None", |scope| self.index.is_constant(scope, &text))
    }

    /// `mode` is set inside a reference that the pattern has passed through, and true for `&mut`.
    fn walk(
        &mut self,
        syntax: &Pat,
        (mut ty, mut mode): (&Ty, Option<bool>),
        pattern: &mut Pattern,
        source: Option<NodeId>,
    ) {
        let passes_references = matches!(
            syntax,
            Pat::Tuple(_) | Pat::TupleStruct(_) | Pat::Struct(_) | Pat::Slice(_)
        );
        while let (Ty::Ref(is_mut, target), true) = (ty, passes_references) {
            (ty, mode) = (target, Some(mode.unwrap_or(true) && *is_mut));
        }
        let unknown = Ty::made_of([ty]);
        let has_rest = |parts: &syn::punctuated::Punctuated<Pat, syn::Token![,]>| {
            parts.iter().any(|part| matches!(part, Pat::Rest(_)))
        };
        let parts: Vec<(&Pat, Ty)> = match syntax {
            Pat::Ident(name) if self.is_constant(name) => Vec::new(),
            Pat::Ident(name) => {
                let by_ref = name.by_ref.map(|_| name.mutability.is_some());
                let is_mut = name.mutability.is_some() && by_ref.is_none();
                let own = by_ref
                    .or(mode.filter(|_| !is_mut))
                    .map_or(ty.clone(), |is_mut| ty.clone().borrowed(is_mut));
                pattern.by_ref = pattern.by_ref.max(by_ref);
                let is_it = |&local: &usize| self.tree.locals[local].name == name.ident;
                if !pattern.binds.iter().any(is_it) {
                    pattern
                        .binds
                        .push(self.declare(&name.ident, is_mut, own, source));
                }
                name.subpat
                    .iter()
                    .map(|(_, inner)| (&**inner, ty.clone()))
                    .collect()
            }
            Pat::Reference(reference) => {
                let target = if let Ty::Ref(_, target) = ty {
                    target
                } else {
                    &unknown
                };
                return self.walk(&reference.pat, (target, None), pattern, source);
            }
            Pat::Paren(inner) => vec![(&*inner.pat, ty.clone())],
            Pat::Type(typed) => vec![(&*typed.pat, self.index.ty(&typed.ty, &self.names))],
            Pat::Or(cases) => cases.cases.iter().map(|case| (case, ty.clone())).collect(),
            Pat::Tuple(tuple) => {
                let is_known = matches!(ty, Ty::Tuple(_)) && !has_rest(&tuple.elems);
                let part = |n| {
                    if is_known {
                        ty.part(n)
                    } else {
                        unknown.clone()
                    }
                };
                tuple
                    .elems
                    .iter()
                    .enumerate()
                    .map(|(n, inner)| (inner, part(n)))
                    .collect()
            }
            Pat::TupleStruct(tuple) => {
                let part = |n: usize| match has_rest(&tuple.elems) {
                    true => unknown.clone(),
                    false => self.field_of_pattern(&tuple.path, ty, &n.to_string()),
                };
                tuple
                    .elems
                    .iter()
                    .enumerate()
                    .map(|(n, inner)| (inner, part(n)))
                    .collect()
            }
            Pat::Struct(fields) => {
                let part = |field: &syn::FieldPat| {
                    self.field_of_pattern(&fields.path, ty, &member_name(&field.member))
                };
                fields
                    .fields
                    .iter()
                    .map(|field| (&*field.pat, part(field)))
                    .collect()
            }
            Pat::Slice(slice) => {
                let element = |inner: &Pat| {
                    ty.element()
                        .filter(|_| !compact(inner).ends_with(".."))
                        .unwrap_or(unknown.clone())
                };
                slice
                    .elems
                    .iter()
                    .map(|inner| (inner, element(inner)))
                    .collect()
            }
            // What a macro declares is not known.
            Pat::Macro(call) => return self.unread.extend(crate::tokens::words(&call.mac.tokens)),
            _ => Vec::new(),
        };
        for (inner, ty) in parts {
            self.walk(inner, (&ty, mode), pattern, source);
        }
    }
}
