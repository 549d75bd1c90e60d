//! Witnesses: names that give an expression one type in two copies of the code.
//!
//! The tracked copy leaves out what an iteration does on its way out of the site. If that alone
//! decides the type of a literal, the copy would fall back to `i32` and overflow differently.

use super::Facts;
use super::binding::bound;
use crate::tokens::{any_word, bare, identifiers};
use std::collections::HashSet;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Lit, Pat, Stmt, parse_quote};

pub fn is_witness(expr: &Expr) -> bool {
    matches!(expr, Expr::MethodCall(call) if call.method == "same" && any_word(&call.receiver, &|word| word.starts_with("__witness")))
}

/// Passes `expr` through a new witness.
pub fn tie(facts: &Facts, expr: &mut Expr) -> Ident {
    let witness = facts.fresh("witness");
    *expr = parse_quote!(#witness.same(#expr));
    witness
}

/// Ties the numbers that a site's exits mention, and returns the witnesses to declare before it.
pub fn tie_exits(facts: &Facts, site: &mut Expr) -> Vec<Ident> {
    let mut exits = Exits::default();
    exits.visit_expr(site);
    let mut tier = Tier {
        facts,
        wanted: exits.0,
        witnesses: Vec::new(),
    };
    // A witness whose expression is configured away would have no type.
    if !tier.wanted.is_empty() && !any_word(site, &|word| word == "cfg") {
        match site {
            Expr::ForLoop(site) => tier.visit_block_mut(&mut site.body),
            other => tier.visit_expr_mut(other),
        }
    }
    tier.witnesses
}

#[derive(Default)]
struct Exits(HashSet<Ident>);

impl Visit<'_> for Exits {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Return(_) | Expr::Break(_) => self.0.extend(identifiers(expr)),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_block(&mut self, block: &Block) {
        match block.stmts.last() {
            Some(Stmt::Expr(
                Expr::Return(_)
                | Expr::Break(_)
                | Expr::Continue(syn::ExprContinue { label: Some(_), .. }),
                _,
            )) => self.0.extend(identifiers(block)),
            _ => visit::visit_block(self, block),
        }
    }
}

/// Whether the value is a number whose type comes from how it is used.
fn is_open(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(literal) => matches!(&literal.lit, Lit::Int(_) | Lit::Float(_)),
        Expr::Unary(unary) => is_open(&unary.expr),
        Expr::Binary(binary) => is_open(&binary.left),
        Expr::Try(attempt) => is_open(&attempt.expr),
        Expr::MethodCall(call) if call.method == "unwrap" || call.method == "expect" => {
            is_open(&call.receiver)
        }
        Expr::MethodCall(call) => {
            call.turbofish.is_none()
                && ["sum", "product", "parse"]
                    .iter()
                    .any(|name| call.method == name)
        }
        _ => false,
    }
}

struct Tier<'a> {
    facts: &'a Facts,
    wanted: HashSet<Ident>,
    witnesses: Vec<Ident>,
}

impl Tier<'_> {
    fn declaration(&mut self, pattern: &Pat, value: &mut Expr) {
        match (pattern, value) {
            (Pat::Type(_), _) => {}
            (Pat::Tuple(names), Expr::Tuple(values)) => {
                (names.elems.iter().zip(&mut values.elems))
                    .for_each(|(name, value)| self.declaration(name, value));
            }
            (
                _,
                Expr::Range(syn::ExprRange {
                    start: Some(first), ..
                })
                | Expr::Repeat(syn::ExprRepeat { expr: first, .. }),
            ) => self.declaration(pattern, first),
            (_, value) => {
                if is_open(value)
                    && bound(pattern)
                        .iter()
                        .any(|(name, _)| self.wanted.contains(&name.ident))
                {
                    self.witnesses.push(tie(self.facts, value));
                }
            }
        }
    }
}

impl VisitMut for Tier<'_> {
    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        visit_mut::visit_local_mut(self, local);
        if let Some(init) = &mut local.init {
            self.declaration(&local.pat, &mut init.expr);
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::ForLoop(inner) = expr
            && matches!(*inner.expr, Expr::Range(_))
        {
            self.declaration(&inner.pat, &mut inner.expr);
        }
        if !matches!(expr, Expr::Closure(_) | Expr::Const(_) | Expr::Async(_)) {
            visit_mut::visit_expr_mut(self, expr);
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
