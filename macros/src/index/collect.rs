//! Reads a crate's files into its index.

use super::attributes::{listed, listed_if, rewriter};
use super::cfg::conditions;
use super::{
    Def, Entry, Field, Generics, Index, MacroDecl, Mark, Owner, ROOT, ScopeId, Shape, Surroundings,
    Target, TypeDecl, Value,
};
use crate::tokens::{compact, is_in};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use syn::ext::IdentExt;
use syn::{Attribute, ForeignItem, Item, Visibility};

/// Where items are being read.
#[derive(Clone)]
pub(super) struct Position {
    pub(super) around: Surroundings,
    /// The folder of the files of modules that are declared here, and of those with a `#[path]`.
    pub(super) folders: (PathBuf, PathBuf),
    /// The scope of the `macro_rules!` that are declared here.
    pub(super) macro_scope: ScopeId,
    /// The items are in scope throughout.
    pub(super) is_certain: bool,
    /// The `impl` whose items these are.
    pub(super) inside_impl: Option<(usize, Option<Mark>)>,
    /// Inside an expansion, the texts from which an exact function may come, and how deep it is.
    pub(super) expansion: Option<(Rc<String>, usize)>,
}

pub(super) struct Collector {
    pub(super) index: Index,
    order: usize,
    /// The macro calls among items, which wait until every definition has been read.
    pub(super) pending: VecDeque<(syn::Macro, Position)>,
}

impl Collector {
    pub(super) fn new(index: Index) -> Self {
        Self {
            index,
            order: 0,
            pending: VecDeque::new(),
        }
    }

    pub(super) fn read_root(mut self, root: &Path) -> Option<Index> {
        let file = self.parse(root)?;
        Some(self.read_text(file, Some(root)))
    }

    pub(super) fn read_text(mut self, file: syn::File, path: Option<&Path>) -> Index {
        let folder = path
            .and_then(Path::parent)
            .map_or_else(PathBuf::new, PathBuf::from);
        let around = Surroundings {
            forbidden: self.index.forbidden.clone(),
            is_exact: true,
            file: path.map(|path| Rc::new(path.into())),
            ..Surroundings::default()
        };
        let position = Position {
            around: around.under(&file.attrs),
            folders: (folder.clone(), folder),
            macro_scope: ROOT,
            is_certain: true,
            inside_impl: None,
            expansion: None,
        };
        self.items(&file.items, &position);
        while let Some((call, position)) = self.pending.pop_front() {
            self.invocation(&call, position);
        }
        self.index
    }

    pub(super) fn items(&mut self, items: &[Item], position: &Position) {
        items.iter().for_each(|item| self.item(item, position));
    }

    pub(super) fn enter(&mut self, position: &Position, attributes: &[Attribute]) -> Position {
        let mut position = position.clone();
        position.around = position.around.under(attributes);
        if position.expansion.is_none() {
            self.order += 1;
            position.around.order = self.order;
        }
        position
    }

    pub(super) fn visible_in(&self, visibility: &Visibility, scope: ScopeId) -> ScopeId {
        let module = self.index.module_of(scope);
        match visibility {
            Visibility::Public(_) => ROOT,
            Visibility::Restricted(to) if to.path.is_ident("crate") => ROOT,
            Visibility::Restricted(to) if to.path.is_ident("super") => (self.index.scopes[module]
                .parent)
                .map_or(ROOT, |parent| self.index.module_of(parent)),
            _ => module,
        }
    }

    pub(super) fn declare(
        &mut self,
        name: &syn::Ident,
        target: Target,
        item: (&[Attribute], &Visibility),
        at: &Position,
    ) {
        let entry = Entry {
            target,
            cfg: conditions(item.0),
            visible_in: self.visible_in(item.1, at.around.scope),
            is_certain: at.is_certain,
        };
        let entries = &mut self.index.scopes[at.around.scope].entries;
        entries
            .entry(name.unraw().to_string())
            .or_default()
            .push(entry);
    }

    pub(super) fn item(&mut self, item: &Item, at: &Position) {
        match item {
            Item::Fn(item) => {
                let id = self.function(&item.attrs, &item.sig, Some(&item.block), Owner::Free, at);
                self.declare(
                    &item.sig.ident,
                    Target::Def(Def::Function(id)),
                    (&item.attrs, &item.vis),
                    at,
                );
            }
            Item::Mod(item) => self.module(item, at),
            Item::Use(item) => {
                let root = item.leading_colon.map(|_| String::new());
                self.import(&item.tree, root.into_iter().collect(), item, at);
            }
            Item::ExternCrate(item) => self.extern_crate(item, at),
            Item::Struct(item) => {
                let is_packed = listed(&item.attrs, "repr")
                    .iter()
                    .any(|repr| repr.starts_with("packed"));
                let shape = if is_packed {
                    Shape::Packed
                } else {
                    Shape::Struct
                };
                let variants = vec![(String::new(), self.fields(&item.fields, None, at))];
                self.type_decl(
                    &item.ident,
                    shape,
                    &item.generics,
                    variants,
                    (&item.attrs, &item.vis),
                    at,
                );
            }
            Item::Union(item) => {
                let variants = vec![(String::new(), self.fields(&item.fields.named, None, at))];
                self.type_decl(
                    &item.ident,
                    Shape::Packed,
                    &item.generics,
                    variants,
                    (&item.attrs, &item.vis),
                    at,
                );
            }
            Item::Enum(item) => {
                let variant = |one: &syn::Variant| {
                    (
                        one.ident.to_string(),
                        self.fields(&one.fields, Some(ROOT), at),
                    )
                };
                let variants = item.variants.iter().map(variant).collect();
                self.type_decl(
                    &item.ident,
                    Shape::Enum,
                    &item.generics,
                    variants,
                    (&item.attrs, &item.vis),
                    at,
                );
                let is_conditional = |one: &syn::Variant| !conditions(&one.attrs).is_empty();
                if let Some(own) = self.index.types.last_mut() {
                    own.plain_under
                        .take_if(|_| item.variants.iter().any(is_conditional));
                }
            }
            Item::Type(item) => {
                let target = Field {
                    name: String::new(),
                    ty: item.ty.to_token_stream().to_string(),
                    visible_in: ROOT,
                    is_conditional: false,
                };
                let variants = vec![(String::new(), vec![target])];
                self.type_decl(
                    &item.ident,
                    Shape::Alias,
                    &item.generics,
                    variants,
                    (&item.attrs, &item.vis),
                    at,
                );
            }
            Item::Const(item) => self.value(
                &item.ident,
                &item.ty,
                (item.expr.to_token_stream(), false),
                (&item.attrs, &item.vis),
                at,
            ),
            Item::Static(item) => {
                let initialiser = (item.expr.to_token_stream(), true);
                self.value(
                    &item.ident,
                    &item.ty,
                    initialiser,
                    (&item.attrs, &item.vis),
                    at,
                );
            }
            Item::Trait(item) => self.trait_decl(item, at),
            Item::Impl(item) => self.implementation(item, at),
            Item::ForeignMod(block) => {
                for item in &block.items {
                    if let ForeignItem::Fn(item) = item {
                        self.declare(
                            &item.sig.ident,
                            Target::Def(Def::Unknown),
                            (&item.attrs, &item.vis),
                            at,
                        );
                    }
                }
            }
            Item::Macro(item) => self.macro_item(item, at),
            _ => self.index.scopes[at.around.scope].is_open = true,
        }
    }

    fn macro_item(&mut self, item: &syn::ItemMacro, at: &Position) {
        let mut position = self.enter(at, &item.attrs);
        let Some(name) = &item.ident else {
            position.is_certain &= conditions(&item.attrs).is_empty();
            return self.pending.push_back((item.mac.clone(), position));
        };
        if item
            .attrs
            .iter()
            .any(|attribute| attribute.path().is_ident("macro_export"))
        {
            let (target, mut root) = (Target::Def(Def::Macro(self.index.macros.len())), at.clone());
            root.around.scope = ROOT;
            self.declare(name, target, (&item.attrs, &Visibility::Inherited), &root);
        }
        position.around.scope = at.macro_scope;
        self.index.macros.push(MacroDecl {
            name: name.unraw().to_string(),
            rules: item.mac.tokens.to_string(),
            around: position.around,
        });
    }

    fn fields<'a>(
        &self,
        fields: impl IntoIterator<Item = &'a syn::Field>,
        visible_in: Option<ScopeId>,
        at: &Position,
    ) -> Vec<Field> {
        let field = |(n, field): (usize, &syn::Field)| Field {
            name: (field.ident.as_ref()).map_or(n.to_string(), |name| name.unraw().to_string()),
            ty: field.ty.to_token_stream().to_string(),
            visible_in: visible_in.unwrap_or_else(|| self.visible_in(&field.vis, at.around.scope)),
            is_conditional: !conditions(&field.attrs).is_empty(),
        };
        fields.into_iter().enumerate().map(field).collect()
    }

    fn type_decl(
        &mut self,
        name: &syn::Ident,
        shape: Shape,
        generics: &syn::Generics,
        variants: Vec<(String, Vec<Field>)>,
        item: (&[Attribute], &Visibility),
        at: &Position,
    ) {
        self.declare(
            name,
            Target::Def(Def::Type(self.index.types.len())),
            item,
            at,
        );
        let is_inert =
            |one: &&Attribute| is_in("derive repr non_exhaustive serde", &compact(one.path()));
        let others: Vec<_> = item
            .0
            .iter()
            .filter(|one| !is_inert(one))
            .cloned()
            .collect();
        let is_plain =
            at.around.is_exact && generics.params.is_empty() && rewriter(&others).is_none();
        self.index.types.push(TypeDecl {
            plain_under: is_plain.then(|| at.around.clone().under(item.0).cfg),
            name: name.unraw().to_string(),
            scope: at.around.scope,
            visible_in: self.visible_in(item.1, at.around.scope),
            shape,
            generics: Generics::of(generics),
            variants,
            derives: listed(item.0, "derive"),
            derives_conditionally: listed_if(item.0, "derive", |is_conditional| is_conditional),
        });
    }

    /// A constant or a static.
    pub(super) fn value(
        &mut self,
        name: &syn::Ident,
        ty: &impl ToTokens,
        (value, is_static): (TokenStream, bool),
        item: (&[Attribute], &Visibility),
        at: &Position,
    ) {
        let value = self.unnamed_value(ty, (value, is_static), at);
        self.declare(name, Target::Def(Def::Value(value)), item, at);
    }

    /// A constant of an `impl`, or else of a trait.
    pub(super) fn constant(
        &mut self,
        (name, owner): (&syn::Ident, Option<usize>),
        ty: &syn::Type,
        value: TokenStream,
        at: &Position,
    ) {
        let own = (owner, self.unnamed_value(ty, (value, false), at));
        let named = self.index.constants.entry(name.unraw().to_string());
        named.or_default().push(own);
    }

    fn unnamed_value(
        &mut self,
        ty: &impl ToTokens,
        (value, is_static): (TokenStream, bool),
        at: &Position,
    ) -> usize {
        let block = syn::parse2(quote!({ #value; })).ok();
        let initialiser = self.function(
            &[],
            &syn::parse_quote!(fn __initialise()),
            block.as_ref(),
            Owner::Free,
            at,
        );
        self.index.values.push(Value {
            scope: at.around.scope,
            ty: ty.to_token_stream().to_string(),
            is_static,
            initialiser,
        });
        self.index.values.len() - 1
    }
}
