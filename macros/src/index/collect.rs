//! Reads a crate's files into its index.

use super::cfg::conditions;
use super::{
    Arguments, Def, Entry, Field, Function, FunctionId, Generics, Impl, Index, MacroDecl, Mark, Owner,
    ROOT, Scope, ScopeId, Shape, Surroundings, Target, TypeDecl, Value,
};
use crate::tokens::{compact, is_in, words};
use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Block, ForeignItem, ImplItem, Item, Meta, TraitItem, UseTree, Visibility};

/// Attributes that change nothing about what a function does.
const INERT: &str = "doc cfg allow warn deny forbid expect must_use deprecated test bench ignore \
    should_panic no_mangle export_name link_section unsafe automatically_derived macro_use path \
    rustfmt clippy diagnostic no_implicit_prelude";
/// Attributes that a copy of the function must have too.
const BEARING: &str = "inline cold track_caller target_feature";

/// Where items are being read.
#[derive(Clone)]
pub(super) struct Position {
    pub(super) around: Surroundings,
    /// The folder of the files of modules that are declared here, and of those with a `#[path]`.
    folders: (PathBuf, PathBuf),
    /// The scope of the `macro_rules!` that are declared here.
    macro_scope: ScopeId,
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

/// The attributes themselves, with those inside a `cfg_attr`, and whether each is inside one.
fn metas(attributes: &[Attribute]) -> Vec<(Meta, bool)> {
    fn open(meta: &Meta, is_inside: bool) -> Vec<(Meta, bool)> {
        let parser = syn::punctuated::Punctuated::<Meta, syn::Token![,]>::parse_terminated;
        match meta {
            Meta::List(list) if list.path.is_ident("cfg_attr") => {
                let inner = list.parse_args_with(parser).unwrap_or_default();
                inner.iter().skip(1).flat_map(|meta| open(meta, true)).collect()
            }
            _ => vec![(meta.clone(), is_inside)],
        }
    }
    let relevant = attributes.iter().filter(|attribute| !attribute.path().is_ident("doc"));
    relevant.flat_map(|attribute| open(&attribute.meta, false)).collect()
}

/// The first attribute that is a macro, other than Forerun's.
fn rewriter(attributes: &[Attribute]) -> Option<String> {
    metas(attributes).into_iter().find_map(|(meta, _)| {
        let path = words(meta.path());
        let is_known = is_in(INERT, &path[0]) || is_in(BEARING, &path[0]);
        (!is_known && path.last()? != "speculative").then(|| compact(meta.path()))
    })
}

fn listed(attributes: &[Attribute], name: &str) -> Vec<String> {
    let of = |(meta, _)| match meta {
        Meta::List(list) if list.path.is_ident(name) => Some(compact(&list.tokens)),
        _ => None,
    };
    let lists: Vec<String> = metas(attributes).into_iter().filter_map(of).collect();
    let items = lists.iter().flat_map(|list| list.split(','));
    items.filter(|item| !item.is_empty()).map(String::from).collect()
}

impl Surroundings {
    /// The same, inside an item that has these attributes.
    pub fn under(mut self, attributes: &[Attribute]) -> Self {
        self.cfg.extend(conditions(attributes));
        self.forbidden.extend(listed(attributes, "forbid"));
        let allowed = [listed(attributes, "allow"), listed(attributes, "expect")].concat();
        let is_lint = |name: &String| name.chars().all(|c| c.is_alphanumeric() || "_:".contains(c));
        self.allowed.extend(allowed.into_iter().filter(is_lint));
        self
    }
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
        let folder = path.and_then(Path::parent).map_or_else(PathBuf::new, PathBuf::from);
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

    pub(super) fn parse(&mut self, path: &Path) -> Option<syn::File> {
        let text = std::fs::read_to_string(path).ok()?;
        let text = text.trim_start_matches('\u{feff}');
        let is_script = text.starts_with("#!") && !text[2..].trim_start().starts_with('[');
        let tokens: TokenStream = text[if is_script { text.find('\n')? } else { 0 }..].parse().ok()?;
        self.note_qualifiers(tokens.clone());
        syn::parse2(tokens).ok()
    }

    fn note_qualifiers(&mut self, tokens: TokenStream) {
        let trees: Vec<_> = tokens.into_iter().collect();
        for (at, tree) in trees.iter().enumerate() {
            match (tree, &trees[at + 1..]) {
                (TokenTree::Group(group), _) => self.note_qualifiers(group.stream()),
                (TokenTree::Ident(word), [TokenTree::Punct(colon), _, next, ..])
                    if colon.as_char() == ':'
                        && colon.spacing() == Spacing::Joint
                        && !matches!(next, TokenTree::Punct(sign) if sign.as_char() == '<') =>
                {
                    self.index.qualifiers.insert(word.to_string());
                }
                _ => {}
            }
        }
    }

    pub(super) fn items(&mut self, items: &[Item], position: &Position) {
        items.iter().for_each(|item| self.item(item, position));
    }

    fn enter(&mut self, position: &Position, attributes: &[Attribute]) -> Position {
        let mut position = position.clone();
        position.around = position.around.under(attributes);
        if position.expansion.is_none() {
            self.order += 1;
            position.around.order = self.order;
        }
        position
    }

    fn visible_in(&self, visibility: &Visibility, scope: ScopeId) -> ScopeId {
        let module = self.index.module_of(scope);
        match visibility {
            Visibility::Public(_) => ROOT,
            Visibility::Restricted(to) if to.path.is_ident("crate") => ROOT,
            Visibility::Restricted(to) if to.path.is_ident("super") => {
                (self.index.scopes[module].parent).map_or(ROOT, |parent| self.index.module_of(parent))
            }
            _ => module,
        }
    }

    pub(super) fn declare(&mut self, name: &syn::Ident, target: Target, item: (&[Attribute], &Visibility), at: &Position) {
        let entry = Entry {
            target,
            cfg: conditions(item.0),
            visible_in: self.visible_in(item.1, at.around.scope),
            is_certain: at.is_certain,
        };
        let entries = &mut self.index.scopes[at.around.scope].entries;
        entries.entry(name.unraw().to_string()).or_default().push(entry);
    }

    fn item(&mut self, item: &Item, at: &Position) {
        match item {
            Item::Fn(item) => {
                let id = self.function(&item.attrs, &item.sig, Some(&item.block), Owner::Free, at);
                self.declare(&item.sig.ident, Target::Def(Def::Function(id)), (&item.attrs, &item.vis), at);
            }
            Item::Mod(item) => self.module(item, at),
            Item::Use(item) => {
                let root = item.leading_colon.map(|_| String::new());
                self.import(&item.tree, root.into_iter().collect(), item, at);
            }
            Item::ExternCrate(item) => self.extern_crate(item, at),
            Item::Struct(item) => {
                let is_packed = listed(&item.attrs, "repr").iter().any(|repr| repr.starts_with("packed"));
                let shape = if is_packed { Shape::Packed } else { Shape::Struct };
                let variants = vec![(String::new(), self.fields(&item.fields, None, at))];
                self.type_decl(&item.ident, shape, &item.generics, variants, (&item.attrs, &item.vis), at);
            }
            Item::Union(item) => {
                let variants = vec![(String::new(), self.fields(&item.fields.named, None, at))];
                self.type_decl(&item.ident, Shape::Packed, &item.generics, variants, (&item.attrs, &item.vis), at);
            }
            Item::Enum(item) => {
                let variant = |one: &syn::Variant| (one.ident.to_string(), self.fields(&one.fields, Some(ROOT), at));
                let variants = item.variants.iter().map(variant).collect();
                self.type_decl(&item.ident, Shape::Enum, &item.generics, variants, (&item.attrs, &item.vis), at);
            }
            Item::Type(item) => {
                let target = Field {
                    name: String::new(),
                    ty: item.ty.to_token_stream().to_string(),
                    visible_in: ROOT,
                    is_conditional: false,
                };
                let variants = vec![(String::new(), vec![target])];
                self.type_decl(&item.ident, Shape::Alias, &item.generics, variants, (&item.attrs, &item.vis), at);
            }
            Item::Const(item) => self.value(&item.ident, &item.ty, None, (&item.attrs, &item.vis), at),
            Item::Static(item) => {
                let initialiser = Some(item.expr.to_token_stream());
                self.value(&item.ident, &item.ty, initialiser, (&item.attrs, &item.vis), at);
            }
            Item::Trait(item) => self.trait_decl(item, at),
            Item::Impl(item) => self.implementation(item, at),
            Item::ForeignMod(block) => {
                for item in &block.items {
                    if let ForeignItem::Fn(item) = item {
                        self.declare(&item.sig.ident, Target::Def(Def::Unknown), (&item.attrs, &item.vis), at);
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
        if item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_export")) {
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

    fn extern_crate(&mut self, item: &syn::ItemExternCrate, at: &Position) {
        let (name, local) = (item.ident.to_string(), item.rename.as_ref().map_or(&item.ident, |to| &to.1));
        if item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_use")) {
            self.index.macro_uses.push(name.clone());
        }
        let def = match &*name {
            "self" => Def::Module(ROOT),
            _ => Def::Foreign(vec![name]),
        };
        self.declare(local, Target::Def(def), (&item.attrs, &item.vis), at);
    }

    fn import(&mut self, tree: &UseTree, mut path: Vec<String>, item: &syn::ItemUse, at: &Position) {
        let (last, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.unraw().to_string());
                return self.import(&step.tree, path, item, at);
            }
            UseTree::Group(group) => {
                return (group.items.iter()).for_each(|tree| self.import(tree, path.clone(), item, at));
            }
            UseTree::Glob(_) => {
                let visible_in = self.visible_in(&item.vis, at.around.scope);
                return self.index.scopes[at.around.scope].globs.push((path, visible_in));
            }
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.clone())),
        };
        path.extend((last != "self" || path.is_empty()).then(|| last.unraw().to_string()));
        let own = || syn::parse::Parser::parse_str(syn::Ident::parse_any, path.last()?).ok();
        if let Some(name) = rename.or_else(own) {
            self.declare(&name, Target::Import(path), (&item.attrs, &item.vis), at);
        }
    }

    fn scope(&mut self, name: String, is_module: bool, at: &mut Position) -> ScopeId {
        let parent = Some(std::mem::replace(&mut at.around.scope, self.index.scopes.len()));
        self.index.scopes.push(Scope {
            name,
            parent,
            is_module,
            ..Scope::default()
        });
        (at.is_certain, at.inside_impl) = (true, None);
        at.around.scope
    }

    fn module(&mut self, item: &syn::ItemMod, at: &Position) {
        let (name, mut inner) = (item.ident.unraw().to_string(), self.enter(at, &item.attrs));
        let scope = self.scope(name.clone(), true, &mut inner);
        self.declare(&item.ident, Target::Def(Def::Module(scope)), (&item.attrs, &item.vis), at);
        if !item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_use")) {
            inner.macro_scope = scope;
        }
        inner.around.is_exact &= item.content.is_none() || rewriter(&item.attrs).is_none();
        let paths = metas(&item.attrs).into_iter().filter(|(meta, _)| meta.path().is_ident("path"));
        let paths: Vec<_> = paths.collect();
        let path = paths.first().and_then(|(meta, _)| {
            let value = &meta.require_name_value().ok()?.value;
            syn::parse2::<syn::LitStr>(value.to_token_stream()).ok()
        });
        let path = path.map(|path| at.folders.1.join(path.value()));
        if let Some((_, items)) = &item.content {
            let folder = path.unwrap_or_else(|| at.folders.0.join(&name));
            inner.folders = (folder.clone(), folder);
            return self.items(items, &inner);
        }
        let beside = Some(at.folders.0.join(format!("{name}.rs"))).filter(|file| path.is_none() && file.exists());
        let file = path.or(beside.clone()).unwrap_or_else(|| at.folders.0.join(&name).join("mod.rs"));
        // Which file a conditional path names is not known, and a file may name itself.
        let is_doubtful = paths.iter().any(|path| path.1) || self.index.ancestors(scope).count() > 64;
        let Some(parsed) = (!is_doubtful).then(|| self.parse(&file)).flatten() else {
            return self.index.scopes[scope].is_open = true;
        };
        let folder = file.parent().map_or_else(PathBuf::new, PathBuf::from);
        inner.folders = (beside.map_or(folder.clone(), |_| folder.join(&name)), folder);
        inner.around = inner.around.under(&parsed.attrs);
        (inner.around.file, inner.expansion) = (Some(Rc::new(file)), None);
        self.items(&parsed.items, &inner);
    }

    fn fields<'a>(&self, fields: impl IntoIterator<Item = &'a syn::Field>, visible_in: Option<ScopeId>, at: &Position) -> Vec<Field> {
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
        self.declare(name, Target::Def(Def::Type(self.index.types.len())), item, at);
        self.index.types.push(TypeDecl {
            name: name.unraw().to_string(),
            scope: at.around.scope,
            visible_in: self.visible_in(item.1, at.around.scope),
            shape,
            generics: Generics::of(generics),
            variants,
            derives: listed(item.0, "derive"),
        });
    }

    /// A constant, or with an initialiser a static.
    pub(super) fn value(
        &mut self,
        name: &syn::Ident,
        ty: &impl ToTokens,
        initialiser: Option<TokenStream>,
        item: (&[Attribute], &Visibility),
        at: &Position,
    ) {
        let initialiser = initialiser.map(|value| {
            let block = syn::parse2(quote!({ #value; })).ok();
            self.function(&[], &syn::parse_quote!(fn __initialise()), block.as_ref(), Owner::Free, at)
        });
        self.declare(name, Target::Def(Def::Value(self.index.values.len())), item, at);
        self.index.values.push(Value {
            scope: at.around.scope,
            ty: ty.to_token_stream().to_string(),
            is_static: initialiser.is_some(),
            initialiser,
        });
    }

    fn trait_decl(&mut self, item: &syn::ItemTrait, at: &Position) {
        let id = self.index.traits;
        self.index.traits += 1;
        self.declare(&item.ident, Target::Def(Def::Trait(id)), (&item.attrs, &item.vis), at);
        let inner = self.enter(at, &item.attrs);
        for item in &item.items {
            if let TraitItem::Fn(item) = item {
                self.function(&item.attrs, &item.sig, item.default.as_ref(), Owner::Trait(id), &inner);
            }
        }
    }

    fn implementation(&mut self, item: &syn::ItemImpl, at: &Position) {
        let (generics, owner, bounds) = (&item.generics, &item.self_ty, &item.generics.where_clause);
        let path = item.trait_.as_ref().map(|(_, path, _)| path);
        let named = path.map(|path| quote!(#path for));
        let mut inner = self.enter(at, &item.attrs);
        inner.inside_impl = Some((self.index.impls.len(), Arguments::mark_of(&item.attrs)));
        inner.around.is_exact &= rewriter(&item.attrs).is_none();
        self.index.impls.push(Impl {
            scope: at.around.scope,
            header: quote!(impl #generics #named #owner #bounds).to_string(),
            trait_path: path.map(super::resolve::segments),
            types: Vec::new(),
            functions: Vec::new(),
        });
        self.impl_items(&item.items, &inner);
    }

    pub(super) fn impl_items(&mut self, items: &[ImplItem], at: &Position) {
        let Some((id, mark)) = at.inside_impl else {
            return;
        };
        for item in items {
            match item {
                ImplItem::Fn(item) => {
                    let function = self.function(&item.attrs, &item.sig, Some(&item.block), Owner::Impl(id), at);
                    let own = &mut self.index.functions[function].mark;
                    *own = own.or(mark);
                    self.index.impls[id].functions.push(function);
                }
                ImplItem::Type(item) => {
                    let named = (item.ident.to_string(), item.ty.to_token_stream().to_string());
                    self.index.impls[id].types.push(named);
                }
                ImplItem::Macro(item) => self.pending.push_back((item.mac.clone(), at.clone())),
                _ => {}
            }
        }
    }

    fn function(&mut self, attributes: &[Attribute], signature: &syn::Signature, body: Option<&Block>, owner: Owner, at: &Position) -> FunctionId {
        let (id, name) = (self.index.functions.len(), signature.ident.unraw().to_string());
        let mut inner = self.enter(at, attributes);
        let (mut around, text) = (inner.around.clone(), body.map(|body| body.to_token_stream().to_string()));
        // Text has no hygiene, so it must all come from the call or all from the definition.
        if let (Some((sources, _)), Some(body)) = (&at.expansion, body) {
            around.is_exact &= sources.contains(&compact(body));
        }
        let is_bearing = |attribute: &&Attribute| {
            let inner = metas(std::slice::from_ref(attribute));
            !inner.is_empty() && inner.iter().all(|(meta, _)| is_in(BEARING, &compact(meta.path())))
        };
        let bearing = attributes.iter().filter(is_bearing);
        let inside = self.scope(name.clone(), false, &mut inner);
        inner.macro_scope = inside;
        self.index.by_name.entry(name.clone()).or_default().push(id);
        self.index.functions.push(Function {
            name,
            around,
            inside,
            owner,
            mark: Arguments::mark_of(attributes),
            attributes: bearing.map(|attribute| attribute.to_token_stream().to_string()).collect(),
            rewriter: rewriter(attributes),
            header: signature.to_token_stream().to_string(),
            body: text,
        });
        if let Some(body) = body {
            BodyItems(self, inner, 0).visit_block(body);
        }
        id
    }
}

/// Collects the items in a function's body, and counts how deep in its blocks it is.
struct BodyItems<'a>(&'a mut Collector, Position, usize);

impl Visit<'_> for BodyItems<'_> {
    fn visit_block(&mut self, block: &Block) {
        self.2 += 1;
        visit::visit_block(self, block);
        self.2 -= 1;
    }

    fn visit_item(&mut self, item: &Item) {
        self.1.is_certain = self.2 == 1;
        self.0.item(item, &self.1);
    }

    fn visit_stmt_macro(&mut self, call: &syn::StmtMacro) {
        if super::invocations::declares_statics(&call.mac) {
            self.0.pending.push_back((call.mac.clone(), self.1.clone()));
        }
    }
}
