//! The items that macro calls make.
//!
//! The crate's own `macro_rules!` are expanded. Of any other call, whatever reads as items is
//! taken in as inexact: its effects count, but it is never copied.

use super::collect::{Collector, Position};
use super::{Config, Def, Rules};
use crate::tokens::{compact, has_word};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote;
use std::rc::Rc;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Expr, Ident, Macro, Token, Type, Visibility};

/// Expansions are followed this deep. A macro that eats one token a step is not worth it.
const DEPTH: usize = 8;

pub(super) fn declares_statics(call: &Macro) -> bool {
    has_word(&call.path, "thread_local lazy_static")
}

fn all<T: syn::parse::Parse>(input: ParseStream<'_>) -> syn::Result<Vec<T>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
}

impl Collector {
    pub(super) fn invocation(&mut self, call: &Macro, mut at: Position) {
        let depth = at.expansion.as_ref().map_or(0, |expansion| expansion.1) + 1;
        let path = super::resolve::segments(&call.path);
        let meanings = self
            .index
            .macro_meanings(&at.around, &path, &Config::default());
        let expansion = match meanings[..] {
            [Def::Macro(id)] if depth <= DEPTH => self.expand(id, call),
            [Def::Macro(_), ..] => None,
            _ if declares_statics(call) && self.statics(call, &at).is_ok() => return,
            _ if path == ["include"] && self.include(call, &at).is_some() => return,
            _ => None,
        };
        let mut sources = compact(&call.tokens);
        if let Some((tokens, rules)) = expansion {
            sources.extend(rules.split_whitespace());
            at.expansion = Some((Rc::new(sources), depth));
            if self.read_items(tokens, &at) {
                return;
            }
        }
        self.index.scopes[at.around.scope].is_open = true;
        (at.is_certain, at.around.is_exact) = (false, false);
        at.expansion = Some((Rc::default(), depth.max(DEPTH)));
        self.read_loosely(call.tokens.clone(), &at);
    }

    fn expand(&self, id: usize, call: &Macro) -> Option<(TokenStream, String)> {
        let text = &self.index.macros[id].rules;
        let rules = Rules::parse(text.parse().ok()?)?;
        Some((
            rules.apply(call.tokens.clone(), &TokenTree::clone)?,
            text.clone(),
        ))
    }

    fn read_items(&mut self, tokens: TokenStream, at: &Position) -> bool {
        match at.inside_impl {
            Some(_) => all.parse2(tokens).map(|items| self.impl_items(&items, at)),
            None => all.parse2(tokens).map(|items| self.items(&items, at)),
        }
        .is_ok()
    }

    fn read_loosely(&mut self, tokens: TokenStream, at: &Position) {
        if self.read_items(tokens.clone(), at) {
            return;
        }
        for tree in tokens {
            if let TokenTree::Group(group) = tree
                && group.delimiter() != Delimiter::Parenthesis
            {
                self.read_loosely(group.stream(), at);
            }
        }
    }

    fn include(&mut self, call: &Macro, at: &Position) -> Option<()> {
        let name = call.parse_body::<syn::LitStr>().ok()?.value();
        let path = at.around.file.as_ref()?.parent()?.join(name);
        let (file, mut at) = (self.parse(&path)?, at.clone());
        at.around.file = Some(Rc::new(path));
        self.items(&file.items, &at);
        Some(())
    }

    fn statics(&mut self, call: &Macro, at: &Position) -> syn::Result<()> {
        let is_local = has_word(&call.path, "thread_local");
        let mut parser = |input: ParseStream<'_>| {
            while !input.is_empty() {
                let (attributes, visibility) =
                    (Attribute::parse_outer(input)?, input.parse::<Visibility>()?);
                let _: (Token![static], Option<Token![ref]>) = (input.parse()?, input.parse()?);
                let (name, _, ty): (Ident, Token![:], Type) =
                    (input.parse()?, input.parse()?, input.parse()?);
                let (_, value, _): (Token![=], Expr, Option<Token![;]>) =
                    (input.parse()?, input.parse()?, input.parse()?);
                let ty = match is_local {
                    true => quote!(::std::thread::LocalKey<#ty>),
                    false => quote!(::std::sync::LazyLock<#ty>),
                };
                self.value(
                    &name,
                    &ty,
                    (quote!(#value), true),
                    (&attributes, &visibility),
                    at,
                );
            }
            Ok(())
        };
        (&mut parser).parse2(call.tokens.clone())
    }
}
