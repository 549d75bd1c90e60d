//! The types that declarations give to paths, fields and functions.

use super::resolve::segments;
use super::ty::{OWNING, Ty, is_scalar};
use super::{Def, FunctionId, Index, Namespace, Owner, ScopeId, Shape, TypeId};
use crate::tokens::{has_word, is_in, words};
use quote::ToTokens;
use std::rc::Rc;
use syn::visit_mut::VisitMut;
use syn::{FnArg, GenericArgument, GenericParam, PathArguments, ReturnType, Type};

/// The arguments of a standard type, with those of a collection that a path leaves out.
fn filled(name: &str, mut arguments: Vec<Ty>) -> Vec<Ty> {
    let count = match name {
        "HashMap" | "BTreeMap" => 2,
        _ => usize::from(is_in(
            "Vec VecDeque BinaryHeap HashSet BTreeSet LinkedList Option",
            name,
        )),
    };
    arguments.resize(arguments.len().max(count), Ty::UNKNOWN);
    arguments
}

/// The generic parameters of an item.
#[derive(Clone, Default)]
pub struct Generics {
    pub lifetimes: Vec<String>,
    /// Types and constants, in order.
    pub others: Vec<String>,
}

impl Generics {
    pub fn of(generics: &syn::Generics) -> Self {
        let mut found = Self::default();
        for parameter in &generics.params {
            match parameter {
                GenericParam::Lifetime(own) => found.lifetimes.push(own.lifetime.ident.to_string()),
                GenericParam::Type(own) => found.others.push(own.ident.to_string()),
                GenericParam::Const(own) => found.others.push(own.ident.to_string()),
            }
        }
        found
    }
}

/// What the names in a type can refer to.
#[derive(Clone)]
pub struct Names {
    /// `None` where that is not known.
    pub scope: Option<ScopeId>,
    pub parameters: Vec<String>,
    pub owner: Option<Ty>,
    /// The `impl` that gives the associated types of `Self`.
    pub implementation: Option<usize>,
}

/// The types in a function's header.
pub struct Signature {
    pub names: Names,
    pub has_receiver: bool,
    /// The receiver comes first.
    pub inputs: Vec<Ty>,
    pub output: Ty,
    /// It may keep in one argument what another borrows.
    pub may_keep: bool,
    /// It may want more of a closure than to call it on the spot.
    pub is_demanding: bool,
}

impl Index {
    /// What a path means where `names` hold. Without a scope, only the prelude is known.
    pub fn meanings(&self, names: &Names, path: &[String], space: Namespace) -> Vec<Def> {
        if let Some(scope) = names.scope {
            return self.resolve(scope, path, space);
        }
        let is_declared = self
            .scopes
            .iter()
            .any(|scope| scope.entries.contains_key(&path[0]));
        let first = path.iter().find(|name| !name.is_empty());
        match first {
            Some(name) if is_in("std core alloc", name) => {
                vec![Def::Foreign(path[usize::from(path[0].is_empty())..].into())]
            }
            _ if is_declared || is_in("self super", &path[0]) => vec![Def::Unknown],
            _ => self.resolve(super::ROOT, path, space),
        }
    }

    pub fn ty(&self, written: &Type, names: &Names) -> Ty {
        self.ty_within(written, names, 0)
    }

    fn ty_within(&self, written: &Type, names: &Names, aliases: usize) -> Ty {
        let inner = |part: &Type| Box::new(self.ty_within(part, names, aliases));
        match written {
            Type::Paren(syn::TypeParen { elem, .. }) | Type::Group(syn::TypeGroup { elem, .. }) => {
                *inner(elem)
            }
            Type::Reference(reference) => {
                Ty::Ref(reference.mutability.is_some(), inner(&reference.elem))
            }
            Type::Slice(slice) => Ty::Slice(inner(&slice.elem)),
            Type::Array(array) => Ty::Array(inner(&array.elem)),
            Type::Tuple(tuple) => Ty::Tuple(tuple.elems.iter().map(|part| *inner(part)).collect()),
            Type::Never(_) => Ty::Never,
            Type::ImplTrait(_) => Ty::Param("impl".into()),
            Type::TraitObject(_) => Ty::std("dyn", [Ty::Lifetime]),
            Type::BareFn(_) => Ty::std("fn", []),
            Type::Ptr(pointer) => Ty::std("ptr", [*inner(&pointer.elem)]),
            Type::Path(path) if path.qself.is_none() => self.path_ty(&path.path, names, aliases),
            _ => Ty::UNKNOWN,
        }
    }

    /// The type that a path names.
    pub fn named_ty(&self, path: &syn::Path, names: &Names) -> Ty {
        self.path_ty(path, names, 0)
    }

    fn path_ty(&self, written: &syn::Path, names: &Names, aliases: usize) -> Ty {
        let path = segments(written);
        let is_parameter = names.parameters.contains(&path[0]);
        match (&path[..], names.implementation) {
            ([name], _) if is_parameter => return Ty::Param(name.clone()),
            ([name], _) if name == "Self" => return names.owner.clone().unwrap_or(Ty::Unread),
            ([owner, name], Some(id)) if owner == "Self" && aliases < 8 => {
                let defined = self.impls[id]
                    .types
                    .iter()
                    .find(|defined| defined.0 == *name);
                let defined = defined.and_then(|defined| syn::parse_str(&defined.1).ok());
                return defined.map_or(Ty::UNKNOWN, |defined| {
                    self.ty_within(&defined, names, aliases + 1)
                });
            }
            _ if is_parameter || path[0] == "Self" => return Ty::Param(path.join("::")),
            _ => {}
        }
        let (mut arguments, mut lifetimes) = (Vec::new(), Vec::new());
        if let Some(PathArguments::AngleBracketed(list)) =
            written.segments.last().map(|last| &last.arguments)
        {
            for argument in &list.args {
                match argument {
                    GenericArgument::Type(part) => {
                        arguments.push(self.ty_within(part, names, aliases))
                    }
                    GenericArgument::Lifetime(own) => {
                        lifetimes.extend((own.ident != "static").then_some(Ty::Lifetime))
                    }
                    _ => arguments.push(Ty::Scalar),
                }
            }
        }
        arguments.extend(lifetimes);
        let meanings = self.meanings(names, &path, Namespace::Type);
        let mut all: Vec<_> = meanings
            .iter()
            .map(|def| self.def_ty(def, arguments.clone(), aliases))
            .collect();
        all.dedup();
        if all.len() == 1 {
            all.remove(0)
        } else {
            Ty::Unknown(all)
        }
    }

    /// The type that a name stands for, given these arguments.
    pub fn def_ty(&self, def: &Def, mut arguments: Vec<Ty>, aliases: usize) -> Ty {
        match def {
            Def::Type(id) if self.types[*id].shape == Shape::Alias => {
                let alias = &self.types[*id];
                let target = syn::parse_str(&alias.variants[0].1[0].ty)
                    .ok()
                    .filter(|_| aliases < 8);
                let target = target.map_or(Ty::UNKNOWN, |target| {
                    self.ty_within(&target, &self.names_in(*id), aliases + 1)
                });
                self.instance(*id, &target, &arguments)
            }
            Def::Type(id) | Def::Variant(id, _) => {
                arguments.retain(|argument| *argument != Ty::Lifetime);
                arguments.resize(self.types[*id].generics.others.len(), Ty::UNKNOWN);
                arguments.extend(
                    self.types[*id]
                        .generics
                        .lifetimes
                        .iter()
                        .map(|_| Ty::Lifetime),
                );
                Ty::User(*id, arguments)
            }
            Def::Foreign(path) => match (&*path[0], &**path.last().unwrap_or(&path[0])) {
                ("std" | "core" | "alloc", "str") => Ty::Str,
                ("std" | "core" | "alloc", name) if is_scalar(name) => Ty::Scalar,
                ("std" | "core" | "alloc", name) => Ty::std(name, filled(name, arguments)),
                // These are aliases of the standard types.
                ("rustc_hash" | "fxhash" | "fnv", name) if name.ends_with("HashMap") => {
                    Ty::std("HashMap", filled("HashMap", arguments))
                }
                ("rustc_hash" | "fxhash" | "fnv", name) if name.ends_with("HashSet") => {
                    Ty::std("HashSet", filled("HashSet", arguments))
                }
                ("once_cell", "Lazy") if path.iter().any(|name| name == "sync") => {
                    Ty::std("LazyLock", arguments)
                }
                _ => Ty::Foreign(path.clone(), arguments),
            },
            Def::Trait(_) => Ty::UNKNOWN,
            _ => Ty::Unread,
        }
    }

    pub(super) fn names_in(&self, id: TypeId) -> Names {
        let declared = &self.types[id];
        let parameters = declared.generics.others.clone();
        Names {
            scope: Some(declared.scope),
            owner: Some(Ty::User(
                id,
                parameters.iter().cloned().map(Ty::Param).collect(),
            )),
            parameters,
            implementation: None,
        }
    }

    fn instance(&self, id: TypeId, ty: &Ty, arguments: &[Ty]) -> Ty {
        let position = |name: &str| {
            self.types[id]
                .generics
                .others
                .iter()
                .position(|own| own == name)
        };
        let argument = |name: &str| {
            arguments
                .get(position(name)?)
                .filter(|argument| **argument != Ty::Lifetime)
                .cloned()
        };
        ty.substituted(&|name| argument(name).unwrap_or_else(|| Ty::made_of(arguments)))
    }

    /// The type of field number `n` of a variant.
    pub fn field_at(&self, (id, variant, n): (TypeId, usize, usize), arguments: &[Ty]) -> Ty {
        let known = self.fields.borrow().get(&(id, variant, n)).cloned();
        let ty = known.unwrap_or_else(|| {
            let written = syn::parse_str(&self.types[id].variants[variant].1[n].ty);
            let ty = written.map_or(Ty::UNKNOWN, |written| self.ty(&written, &self.names_in(id)));
            self.fields
                .borrow_mut()
                .insert((id, variant, n), ty.clone());
            ty
        });
        self.instance(id, &ty, arguments)
    }

    /// The place of a field in its variant, unless `cfg` leaves a choice.
    pub fn field_number(&self, id: TypeId, variant: usize, name: &str) -> Option<usize> {
        let fields = &self.types[id].variants.get(variant)?.1;
        let mut all = (0..fields.len()).filter(|&n| fields[n].name == name);
        let is_shifted =
            fields.iter().any(|field| field.is_conditional) && name.starts_with(char::is_numeric);
        all.next().filter(|_| all.next().is_none() && !is_shifted)
    }

    /// The types of all the fields of a user's type.
    pub fn fields_of(&self, id: TypeId, arguments: &[Ty]) -> Vec<Ty> {
        let variants = self.types[id].variants.iter().enumerate();
        let places = variants
            .flat_map(|(variant, fields)| (0..fields.1.len()).map(move |n| (id, variant, n)));
        places
            .map(|place| self.field_at(place, arguments))
            .collect()
    }

    /// Whether a value of this type can borrow nothing. A type parameter counts as such, since the
    /// function that has it cannot put a borrow of its own into one.
    pub fn is_borrow_free(&self, ty: &Ty) -> bool {
        !ty.has(&|part| match part {
            Ty::Unknown(_)
            | Ty::Unread
            | Ty::Ref(..)
            | Ty::Iter(_)
            | Ty::Closure(_)
            | Ty::Lifetime => true,
            Ty::Std(name, arguments) => {
                !is_in(OWNING, name)
                    || arguments.is_empty()
                        && !is_in(
                            "String Ordering Duration Instant PathBuf Error File RangeFull Result",
                            name,
                        )
            }
            _ => false,
        })
    }

    pub fn value_ty(&self, id: usize) -> Ty {
        let names = Names {
            scope: Some(self.values[id].scope),
            parameters: Vec::new(),
            owner: None,
            implementation: None,
        };
        syn::parse_str(&self.values[id].ty).map_or(Ty::Unread, |written| self.ty(&written, &names))
    }

    /// An `impl` without its items, and with a name for each `'_` in its type.
    pub fn impl_header(&self, id: usize) -> Option<syn::ItemImpl> {
        struct Namer(Vec<syn::Lifetime>);
        impl VisitMut for Namer {
            fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
                if lifetime.ident == "_" {
                    *lifetime =
                        syn::Lifetime::new(&format!("'__own{}", self.0.len()), lifetime.span());
                    self.0.push(lifetime.clone());
                }
            }
        }
        let mut header: syn::ItemImpl =
            syn::parse_str(&format!("{} {{}}", self.impls[id].header)).ok()?;
        let mut namer = Namer(Vec::new());
        namer.visit_type_mut(&mut header.self_ty);
        (namer.0.into_iter()).for_each(|name| {
            header
                .generics
                .params
                .insert(0, syn::LifetimeParam::new(name).into())
        });
        Some(header)
    }

    fn names_of_impl(&self, id: usize) -> Names {
        let header = self.impl_header(id);
        let mut names = Names {
            scope: Some(self.impls[id].scope),
            parameters: header
                .as_ref()
                .map_or(Vec::new(), |header| Generics::of(&header.generics).others),
            owner: None,
            implementation: Some(id),
        };
        names.owner = header.map(|header| self.ty(&header.self_ty, &names));
        names
    }

    /// The constants that `Owner::name` may be, and their types.
    pub fn constants_of(&self, owner: &Ty, name: &str) -> Vec<(usize, Ty)> {
        let typed = |&(own, value): &(Option<usize>, usize)| {
            let Some(own) = own else {
                let written = &self.values[value].ty;
                let is_open = written.contains("Self") || self.value_ty(value).has(&Ty::is_unknown);
                return Some((
                    value,
                    if is_open {
                        Ty::UNKNOWN
                    } else {
                        self.value_ty(value)
                    },
                ));
            };
            let is_other = matches!((owner, self.impl_owner(own)), (Ty::User(a, _), Ty::User(b, _)) if *a != b)
                || *owner == Ty::Scalar && self.impls[own].trait_path.is_none();
            let written = syn::parse_str(&self.values[value].ty)
                .ok()
                .filter(|_| !is_other)?;
            Some((value, self.ty(&written, &self.names_of_impl(own))))
        };
        self.constants
            .get(name)
            .into_iter()
            .flatten()
            .filter_map(typed)
            .collect()
    }

    /// Those of an `impl`'s associated types that have one of these names.
    pub fn associated_types(&self, id: usize, names: &str) -> Vec<Ty> {
        let named = self.impls[id]
            .types
            .iter()
            .filter(|own| is_in(names, &own.0));
        let written = named.filter_map(|own| syn::parse_str(&own.1).ok());
        (written.map(|written| self.ty(&written, &self.names_of_impl(id)))).collect()
    }

    /// The type that an `impl` is for.
    pub fn impl_owner(&self, id: usize) -> Ty {
        let known = self.owners.borrow().get(&id).cloned();
        known.unwrap_or_else(|| {
            let owner = self.names_of_impl(id).owner.unwrap_or(Ty::UNKNOWN);
            self.owners.borrow_mut().insert(id, owner.clone());
            owner
        })
    }

    /// The types in a header, which is written where `names` hold.
    pub fn signature_of(&self, header: &syn::Signature, mut names: Names) -> Signature {
        names
            .parameters
            .extend(Generics::of(&header.generics).others);
        let input = |input: &FnArg| match input {
            FnArg::Receiver(receiver) => self.ty(&receiver.ty, &names),
            FnArg::Typed(typed) => self.ty(&typed.ty, &names),
        };
        let inputs: Vec<Ty> = header.inputs.iter().map(input).collect();
        let output = match &header.output {
            ReturnType::Type(_, written) if header.asyncness.is_none() => self.ty(written, &names),
            ReturnType::Default if header.asyncness.is_none() => Ty::UNIT,
            _ => Ty::UNKNOWN,
        };
        // An `impl Trait` result hides its type, and another crate's type may hide a lifetime.
        fn unhidden(ty: &Ty, inputs: &[Ty]) -> Ty {
            match ty {
                Ty::Param(name) if name == "impl" => Ty::made_of(inputs),
                Ty::Foreign(path, parts) => Ty::Foreign(
                    path.clone(),
                    parts.iter().cloned().chain([Ty::Lifetime]).collect(),
                ),
                other => other.map(&|part| unhidden(part, inputs)),
            }
        }
        let is_open = |part: &Ty| {
            matches!(
                part,
                Ty::Param(_) | Ty::Lifetime | Ty::Unknown(_) | Ty::Unread
            )
        };
        let bounds = names.implementation.map_or("", |id| &self.impls[id].header);
        Signature {
            has_receiver: header.receiver().is_some(),
            output: unhidden(&output, &inputs),
            may_keep: header.to_token_stream().to_string().contains('\'')
                || inputs.iter().any(|input| input.has(&is_open)),
            is_demanding: has_word(header, "Send Sync static UnwindSafe Box Arc Rc Clone Copy")
                || ["Send", "Sync", "static"]
                    .iter()
                    .any(|bound| bounds.contains(bound))
                || words(&header.inputs).iter().any(|word| word == "fn"),
            inputs,
            names,
        }
    }

    pub fn signature(&self, id: FunctionId) -> Rc<Signature> {
        let known = self.signatures.borrow().get(&id).cloned();
        known.unwrap_or_else(|| {
            let function = &self.functions[id];
            let mut names = match function.owner {
                Owner::Impl(id) => self.names_of_impl(id),
                owner => Names {
                    scope: Some(function.around.scope),
                    parameters: Vec::new(),
                    owner: (owner != Owner::Free).then(|| Ty::Param("Self".into())),
                    implementation: None,
                },
            };
            names.scope = Some(function.around.scope);
            let header = syn::parse_str(&function.header)
                .unwrap_or_else(|_| syn::parse_quote!(async fn unread()));
            let signature = Rc::new(self.signature_of(&header, names));
            self.signatures.borrow_mut().insert(id, signature.clone());
            signature
        })
    }
}
