//! Writing out the type of a field, so that it means the same in another scope.

use super::resolve::segments;
use super::{Def, Index, Namespace, ROOT, ScopeId, Shape, TypeId};
use crate::tokens::map_tokens;
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, PathArguments, Type};

/// Rewrites the paths of a type that was written in one scope for another.
struct Mover<'a> {
    index: &'a Index,
    from: ScopeId,
    to: ScopeId,
    parameters: &'a [String],
    has_failed: bool,
}

impl Mover<'_> {
    fn moved(&self, path: &[String]) -> Option<Vec<String>> {
        let meanings = |scope| {
            [Namespace::Type, Namespace::Value].map(|space| self.index.resolve(scope, path, space))
        };
        let [there, here] = [self.from, self.to].map(meanings);
        match &there[0][..] {
            _ if there == here && there.iter().flatten().any(|def| *def != Def::Unknown) => {
                Some(path.into())
            }
            [Def::Foreign(full)] => Some([String::new()].into_iter().chain(full.clone()).collect()),
            [Def::Type(id)] => self.index.path_to(*id, self.to),
            _ => None,
        }
    }
}

impl VisitMut for Mover<'_> {
    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        visit_mut::visit_path_mut(self, path);
        let names = segments(path);
        if self.parameters.contains(&names[0]) || names[0] == "Self" {
            self.has_failed |= names.len() > 1;
            return;
        }
        let arguments = path.segments.last().map(|last| last.arguments.clone());
        match self
            .moved(&names)
            .and_then(|moved| syn::parse_str::<syn::Path>(&moved.join("::")).ok())
        {
            Some(moved) => *path = moved,
            None => self.has_failed = true,
        }
        (path.segments.iter_mut().last().into_iter().zip(arguments))
            .for_each(|(last, arguments)| last.arguments = arguments);
    }

    fn visit_macro_mut(&mut self, _: &mut syn::Macro) {
        self.has_failed = true;
    }
}

impl Index {
    /// A path from the crate's root by which `scope` can name the type.
    pub(super) fn path_to(&self, id: TypeId, scope: ScopeId) -> Option<Vec<String>> {
        let name = &self.types[id].name;
        let can_name = |module: ScopeId, name: &String| {
            let entries = self.scopes[module].entries.get(name);
            entries.is_some_and(|entries| {
                entries
                    .iter()
                    .all(|entry| self.is_within(scope, entry.visible_in))
            })
        };
        // A private module's type may be exported by one further out.
        self.ancestors(self.types[id].scope).find_map(|module| {
            let mut path = vec![name.clone()];
            for step in self.ancestors(module) {
                (self.scopes[step].is_module && can_name(step, &path[0])).then_some(())?;
                path.insert(
                    0,
                    if step == ROOT {
                        "crate".into()
                    } else {
                        self.scopes[step].name.clone()
                    },
                );
            }
            (self.resolve(scope, &path, Namespace::Type) == [Def::Type(id)]).then_some(path)
        })
    }

    /// The type of a field of `owner`, or of what that points to. Both are as written in `scope`.
    pub fn field_as_written(&self, owner: &Type, name: &str, scope: ScopeId) -> Option<Type> {
        let path = match owner {
            Type::Reference(syn::TypeReference { elem, .. })
            | Type::Paren(syn::TypeParen { elem, .. })
            | Type::Group(syn::TypeGroup { elem, .. }) => {
                return self.field_as_written(elem, name, scope);
            }
            Type::Tuple(tuple) => return tuple.elems.get(name.parse().ok()?).cloned(),
            Type::Path(path) if path.qself.is_none() => &path.path,
            _ => return None,
        };
        let (mut lifetimes, mut others) = (Vec::new(), Vec::new());
        if let PathArguments::AngleBracketed(list) = &path.segments.last()?.arguments {
            for argument in &list.args {
                match argument {
                    GenericArgument::Lifetime(lifetime) => {
                        lifetimes.push(lifetime.ident.to_token_stream())
                    }
                    other => others.push(other.to_token_stream()),
                }
            }
        }
        let id = match &self.resolve(scope, &segments(path), Namespace::Type)[..] {
            [Def::Type(id)] if self.types[*id].shape == Shape::Struct => *id,
            [Def::Foreign(full)] if full.last()? == "Box" => {
                return self.field_as_written(&syn::parse2(others.pop()?).ok()?, name, scope);
            }
            _ => return None,
        };
        let declared = &self.types[id];
        let mut ty: Type =
            syn::parse_str(&declared.variants[0].1[self.field_number(id, 0, name)?].ty).ok()?;
        let mut mover = Mover {
            index: self,
            from: declared.scope,
            to: scope,
            parameters: &declared.generics.others,
            has_failed: others.len() != declared.generics.others.len(),
        };
        if declared.scope != scope {
            mover.visit_type_mut(&mut ty);
        }
        let is_projected =
            |name: &String| crate::tokens::compact(&ty).contains(&format!("{name}::"));
        (!mover.has_failed
            && (!declared
                .generics
                .others
                .iter()
                .zip(&others)
                .any(|(own, given)| is_projected(own) && *own != given.to_string())))
        .then_some(())?;
        let mut is_lifetime = false;
        let mut substitute = |tree: TokenTree| -> TokenStream {
            let was_lifetime = std::mem::replace(
                &mut is_lifetime,
                matches!(&tree, TokenTree::Punct(sign) if sign.as_char() == '\''),
            );
            let (names, given) = if was_lifetime {
                (&declared.generics.lifetimes, &lifetimes)
            } else {
                (&declared.generics.others, &others)
            };
            match (
                &tree,
                names
                    .iter()
                    .position(|own| matches!(&tree, TokenTree::Ident(word) if word == own)),
            ) {
                (_, Some(at)) => given.get(at).cloned().unwrap_or(quote!(_)),
                (TokenTree::Ident(word), _) if word == "Self" => owner.to_token_stream(),
                _ => tree.into(),
            }
        };
        syn::parse2(map_tokens(ty.to_token_stream(), &mut substitute)).ok()
    }
}
