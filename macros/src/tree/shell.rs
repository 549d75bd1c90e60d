//! Taking a node's children out of its syntax, and putting others back.

use super::{NodeId, Tree};
use crate::tokens::{compact, map_tokens};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Block, Expr, Stmt};

const HOLE: &str = "__forerun_hole";

pub(super) fn hole() -> TokenStream {
    quote!(__forerun_hole)
}

/// Takes a child out, and leaves a hole.
pub(super) fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::Verbatim(hole()))
}

/// Takes the statements out, and leaves the braces around a hole.
pub(super) fn take_statements(block: &mut Block) -> Vec<Stmt> {
    std::mem::replace(
        &mut block.stmts,
        vec![Stmt::Expr(Expr::Verbatim(hole()), None)],
    )
}

/// The children of an expression that declares no variable and has no block, in source order.
pub(super) fn operands(expr: &mut Expr) -> Vec<&mut Expr> {
    match expr {
        Expr::Array(syn::ExprArray { elems, .. }) | Expr::Tuple(syn::ExprTuple { elems, .. }) => {
            elems.iter_mut().collect()
        }
        Expr::Assign(syn::ExprAssign { left, right, .. })
        | Expr::Binary(syn::ExprBinary { left, right, .. })
        | Expr::Index(syn::ExprIndex {
            expr: left,
            index: right,
            ..
        }) => vec![left, right],
        Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Field(syn::ExprField { base: expr, .. })
        | Expr::RawAddr(syn::ExprRawAddr { expr, .. })
        | Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Repeat(syn::ExprRepeat { expr, .. })
        | Expr::Try(syn::ExprTry { expr, .. })
        | Expr::Unary(syn::ExprUnary { expr, .. }) => vec![expr],
        Expr::Break(syn::ExprBreak { expr, .. }) | Expr::Return(syn::ExprReturn { expr, .. }) => {
            expr.as_deref_mut().into_iter().collect()
        }
        Expr::Range(range) => [&mut range.start, &mut range.end]
            .into_iter()
            .filter_map(Option::as_deref_mut)
            .collect(),
        _ => Vec::new(),
    }
}

impl Tree {
    /// The node with these tokens for its children.
    pub fn fill(&self, id: NodeId, kids: impl IntoIterator<Item = TokenStream>) -> TokenStream {
        let mut kids = kids.into_iter().zip(&self[id].kids);
        map_tokens(self[id].shell.clone(), &mut |tree| match &tree {
            TokenTree::Ident(word) if word == HOLE => {
                let (tokens, &kid) = kids.next().expect("a child for each hole");
                match &self[kid].shorthand {
                    Some(field) if compact(field) != compact(&tokens) => quote!(#field: #tokens),
                    _ => tokens,
                }
            }
            _ => tree.into(),
        })
    }

    /// The tokens inside the parentheses that the node was written in.
    pub fn parenthesised(&self, id: NodeId, tokens: TokenStream) -> TokenStream {
        self[id].parentheses.iter().rfold(tokens, |inner, &span| {
            let mut group = Group::new(Delimiter::Parenthesis, inner);
            group.set_span(span);
            group.into_token_stream()
        })
    }

    /// The node as it was written.
    pub fn source(&self, id: NodeId) -> TokenStream {
        let own = || self.fill(id, self[id].kids.iter().map(|&kid| self.source(kid)));
        self.parenthesised(id, self[id].original.clone().unwrap_or_else(own))
    }

    /// The node with its macros as they were looked into.
    pub fn expanded(&self, id: NodeId) -> TokenStream {
        self.parenthesised(
            id,
            self.fill(id, self[id].kids.iter().map(|&kid| self.expanded(kid))),
        )
    }

    /// The node's own tokens, without its children.
    pub fn own_text(&self, id: NodeId) -> String {
        compact(&self[id].shell).replace(HOLE, "")
    }
}
