//! Statements, and the variables and items that they bring into scope.

use super::build::{Builder, LocalMacro};
use super::shell::{hole, take};
use super::{Kind, Local, LocalId, NodeId, Unique};
use crate::index::{Def, FunctionId, Namespace, Ty, is_conditional};
use crate::tokens::{has_word, hygiene, is_generated, words};
use proc_macro2::{Ident, Span};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Expr, Item, Stmt};

impl<'a> Builder<'a> {
    pub(super) fn declare(
        &mut self,
        name: &Ident,
        is_mut: bool,
        ty: Ty,
        source: Option<NodeId>,
    ) -> LocalId {
        self.scope.push(self.tree.locals.len());
        self.tree.locals.push(Local {
            name: name.clone(),
            is_mut,
            ty,
            is_annotated: false,
            declared_at: self.current(),
            source,
        });
        self.tree.locals.len() - 1
    }

    pub(super) fn lookup(&self, name: &Ident, scope: &[LocalId]) -> Option<LocalId> {
        let text = name.unraw();
        let mut named = scope
            .iter()
            .rev()
            .copied()
            .filter(|&local| self.tree.locals[local].name.unraw() == text);
        let own = |local: &LocalId| &self.tree.locals[*local].name;
        let is_same = |local: &LocalId| hygiene(own(local).span()) == hygiene(name.span());
        // A macro's own name sees the variables that were in scope where the macro was defined.
        let is_seen = |local: &LocalId| {
            !is_generated(name)
                && !is_generated(own(local))
                && hygiene(own(local).span()) < hygiene(name.span())
        };
        named.clone().find(is_same).or_else(|| named.find(is_seen))
    }

    pub(super) fn scoped<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let lengths = (self.scope.len(), self.macros.len());
        let result = walk(self);
        self.scope.truncate(lengths.0);
        self.macros.truncate(lengths.1);
        result
    }

    pub(super) fn note_visible(&mut self) {
        let is_named = |local: &LocalId| {
            self.lookup(&self.tree.locals[*local].name, &self.scope) == Some(*local)
        };
        let visible = self.scope.iter().copied().filter(is_named).collect();
        self.tree.visible.push((self.current(), visible));
    }

    pub(super) fn body(&mut self, statements: Vec<Stmt>) -> NodeId {
        self.begin(Span::call_site());
        for statement in statements.iter().filter(|_| !self.is_indexed) {
            match statement {
                Stmt::Item(Item::Fn(item)) => self.unread.push(item.sig.ident.to_string()),
                Stmt::Item(Item::Const(item)) => self.unread.push(item.ident.to_string()),
                Stmt::Item(Item::Macro(_)) | Stmt::Local(_) | Stmt::Expr(..) | Stmt::Macro(_) => {}
                Stmt::Item(item) => self.unread.extend(words(item)),
            }
        }
        let holes = statements.iter().map(|_| hole()).collect();
        self.scoped(|this| {
            statements
                .into_iter()
                .for_each(|statement| _ = this.statement(statement))
        });
        self.finish(Kind::Body, holes)
    }

    fn statement(&mut self, statement: Stmt) -> NodeId {
        match statement {
            Stmt::Local(mut local) => {
                self.begin(local.let_token.span);
                self.tree.is_conditional |=
                    is_conditional(&local.pat) || local.attrs.iter().any(is_conditional);
                let value = local
                    .init
                    .as_mut()
                    .map(|init| self.expr(take(&mut init.expr)));
                if let Some((_, otherwise)) =
                    local.init.as_mut().and_then(|init| init.diverge.take())
                {
                    self.expr(*otherwise);
                }
                let ty = value.map_or(Ty::UNKNOWN, |value| self.tree[value].ty.clone());
                let (pattern, semicolon) = (self.bind(&local.pat, &ty, value), local.semi_token);
                let (attributes, keyword, written, hole) =
                    (&local.attrs, local.let_token, &local.pat, hole());
                let equals = local.init.as_ref().map(|init| init.eq_token).into_iter();
                let otherwise = (self.node().kids.len() > 1).then(|| quote!(else #hole));
                let shell = quote! {
                    #(#attributes)* #keyword #written #(#equals #hole)* #otherwise #semicolon
                };
                self.finish(Kind::Let(pattern), shell)
            }
            Stmt::Item(item) => self.declaration(item),
            Stmt::Expr(expr, semicolon) => {
                self.begin(Span::call_site());
                let (inner, hole) = (self.expr(expr), hole());
                self.node().span = self.tree[inner].span;
                self.finish(
                    Kind::Statement(semicolon.is_some()),
                    quote!(#hole #semicolon),
                )
            }
            Stmt::Macro(syn::StmtMacro {
                attrs,
                mac,
                semi_token,
            }) => self.statement(Stmt::Expr(
                Expr::Macro(syn::ExprMacro { attrs, mac }),
                semi_token,
            )),
        }
    }

    fn declaration(&mut self, item: Item) -> NodeId {
        let id = self.begin(Span::call_site());
        let mut function = None;
        match &item {
            Item::Macro(syn::ItemMacro {
                ident: Some(name),
                mac,
                attrs,
                ..
            }) => {
                self.tree.is_conditional |= attrs.iter().any(is_conditional);
                self.macros.push(LocalMacro {
                    name: name.clone(),
                    rules: mac.tokens.clone(),
                    scope: self.scope.clone(),
                });
            }
            Item::Use(_) | Item::Const(_) | Item::Type(_) => {}
            Item::Fn(item) if !has_word(&item.block, "static thread_local impl no_mangle") => {
                let path = [item.sig.ident.unraw().to_string()];
                let is_own = |id: &FunctionId| {
                    Some(self.index.functions[*id].around.scope) == self.names.scope
                };
                let meanings = self.index.meanings(&self.names, &path, Namespace::Value);
                if let [Def::Function(id)] = meanings[..] {
                    function = Some(id).filter(is_own);
                }
                let is_located = has_word(&item.block, "line column file");
                self.tree
                    .unique
                    .extend(is_located.then_some((id, Unique::Located)));
            }
            Item::Struct(_) | Item::Enum(_) => self.tree.unique.push((id, Unique::Type)),
            _ => self.tree.unique.push((id, Unique::Instance)),
        }
        self.finish(Kind::Declaration(function), item.into_token_stream())
    }
}
