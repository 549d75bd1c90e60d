//! Puts a site together: its plain copy, and the episode that may stand in for parts of it.

mod branch;
mod breaks;
pub mod callee;
mod episode;
mod fork;
mod isolation;
mod items;
mod loops;
mod parts;
mod strands;
mod worklist;

use crate::analyse::witness;
use crate::lower::Lower;
use crate::marks;
use crate::tokens::{block, iteration, runtime};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

/// Replaces a marked or picked expression by its site.
pub fn site(lower: &mut Lower<'_>, expr: &mut Expr, discarded: bool) {
    let witnesses = witness::tie_exits(lower.facts, expr);
    match expr {
        Expr::Block(block) => fork::block(lower, block, discarded),
        Expr::If(_) => branch::branch(lower, expr, discarded),
        _ => loops::any_loop(lower, expr),
    }
    if !witnesses.is_empty() {
        let runtime = runtime();
        let attributes = marks::site_attributes(expr)
            .map(std::mem::take)
            .unwrap_or_default();
        *expr = block(
            attributes,
            quote!(#(let #witnesses = #runtime::Probe::default();)* #expr),
        );
    }
}

/// A description for reports, with the line of `code`.
pub fn at_line(what: &str, code: &impl Spanned) -> TokenStream {
    let line = quote_spanned!(code.span()=> ::core::line!());
    quote!(::core::concat!(#what, " on line ", #line))
}

/// An expression for the site at `span`.
fn declare(lower: &Lower<'_>, span: Span, is_fork: bool) -> TokenStream {
    let (runtime, function) = (runtime(), lower.facts.name.to_string());
    let place = quote_spanned!(span=> ::core::file!(), ::core::line!());
    let kind = if is_fork { quote!(Fork) } else { quote!(Loop) };
    quote!({
        static SITE: #runtime::Site = #runtime::Site::new(#function, #place, #runtime::SiteKind::#kind);
        &SITE
    })
}

/// An expression that enters `site`.
fn enter(lower: &Lower<'_>, site: &TokenStream) -> TokenStream {
    let (runtime, iteration, depth) = (runtime(), iteration(), &lower.depth);
    match lower.is_tracked() {
        true => quote!(#runtime::Pace::nested(#site, #iteration, #depth)),
        false => quote!(#runtime::Pace::enter(#site)),
    }
}
