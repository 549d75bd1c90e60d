//! Functions, with the traits and `impl`s around them and the items inside them.

use super::attributes::{BEARING, metas, rewriter};
use super::collect::{Collector, Position};
use super::{Arguments, Def, Function, FunctionId, Impl, Owner, Target};
use crate::tokens::{compact, has_word, is_in};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Block, ImplItem, Item, TraitItem};

impl Collector {
    pub(super) fn trait_decl(&mut self, item: &syn::ItemTrait, at: &Position) {
        let id = self.index.traits;
        self.index.traits += 1;
        if has_word(&item.supertraits, "Sync") || has_word(&item.generics.where_clause, "Sync") {
            self.index.sync_traits.push(item.ident.to_string());
        }
        self.declare(
            &item.ident,
            Target::Def(Def::Trait(id)),
            (&item.attrs, &item.vis),
            at,
        );
        let inner = self.enter(at, &item.attrs);
        for item in &item.items {
            if let TraitItem::Const(item) = item {
                let value = item.default.as_ref().map(|default| &default.1);
                self.constant((&item.ident, None), &item.ty, quote!(#value), &inner);
            } else if let TraitItem::Fn(item) = item {
                self.function(
                    &item.attrs,
                    &item.sig,
                    item.default.as_ref(),
                    Owner::Trait(id),
                    &inner,
                );
            }
        }
    }

    pub(super) fn implementation(&mut self, item: &syn::ItemImpl, at: &Position) {
        let (generics, owner, bounds) =
            (&item.generics, &item.self_ty, &item.generics.where_clause);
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
                    let function = self.function(
                        &item.attrs,
                        &item.sig,
                        Some(&item.block),
                        Owner::Impl(id),
                        at,
                    );
                    let own = &mut self.index.functions[function].mark;
                    *own = own.or(mark);
                    self.index.impls[id].functions.push(function);
                }
                ImplItem::Type(item) => {
                    let named = (
                        item.ident.to_string(),
                        item.ty.to_token_stream().to_string(),
                    );
                    self.index.impls[id].types.push(named);
                }
                ImplItem::Const(item) => {
                    let value = item.expr.to_token_stream();
                    self.constant((&item.ident, Some(id)), &item.ty, value, at);
                }
                ImplItem::Macro(item) => self.pending.push_back((item.mac.clone(), at.clone())),
                _ => {}
            }
        }
    }

    pub(super) fn function(
        &mut self,
        attributes: &[Attribute],
        signature: &syn::Signature,
        body: Option<&Block>,
        owner: Owner,
        at: &Position,
    ) -> FunctionId {
        let (id, name) = (
            self.index.functions.len(),
            signature.ident.unraw().to_string(),
        );
        let mut inner = self.enter(at, attributes);
        let (mut around, text) = (
            inner.around.clone(),
            body.map(|body| body.to_token_stream().to_string()),
        );
        // Text has no hygiene, so it must all come from the call or all from the definition.
        if let (Some((sources, _)), Some(body)) = (&at.expansion, body) {
            around.is_exact &= sources.contains(&compact(body));
        }
        let is_bearing = |attribute: &&Attribute| {
            let inner = metas(std::slice::from_ref(attribute));
            !inner.is_empty()
                && inner
                    .iter()
                    .all(|(meta, _)| is_in(BEARING, &compact(meta.path())))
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
            attributes: bearing
                .map(|attribute| attribute.to_token_stream().to_string())
                .collect(),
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
