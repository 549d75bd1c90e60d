//! Looks into the user's own `macro_rules!`, those in the function and those above it in its file.
//!
//! Only the tracked copy is expanded here. A call that is left as it is makes its site run in order.

mod rules;

use crate::analyse::Facts;
use crate::analyse::binding::bound;
use crate::analyse::names;
use crate::tokens::{captures, is_generated};
use proc_macro2::{Span, TokenStream, TokenTree};
use rules::Rules;
use std::collections::HashSet;
use syn::parse::Parser;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Ident, Item, ItemFn, Macro, Stmt};

/// The most calls that one statement is expanded by, which ends a recursion.
const CALLS: usize = 256;

struct Definition {
    name: Ident,
    rules: TokenStream,
    /// How many of the function's variables are declared before it.
    position: usize,
}

/// The macros that a function defines.
#[derive(Default)]
pub struct LocalMacros {
    definitions: Vec<Definition>,
    variables: Vec<String>,
}

impl LocalMacros {
    pub fn of(function: &ItemFn) -> Self {
        let mut found = Self::default();
        found.variables.push("self".into());
        found.visit_item_fn(function);
        found
    }
}

impl Visit<'_> for LocalMacros {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.variables.push(pattern.ident.to_string());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_item_macro(&mut self, item: &syn::ItemMacro) {
        self.definitions
            .extend(item.ident.clone().map(|name| Definition {
                name,
                rules: item.mac.tokens.clone(),
                position: self.variables.len(),
            }));
    }
}

/// What the call comes to, with the macro's own variables hidden from the caller's.
fn expansion(facts: &Facts, call: &Macro) -> Option<Vec<Stmt>> {
    let (name, local) = (call.path.get_ident()?, &facts.macros);
    let definitions: Vec<_> = local
        .definitions
        .iter()
        .filter(|d| d.name == *name)
        .collect();
    let (rules, (visible, later)) = match definitions[..] {
        [only] => (only.rules.clone(), local.variables.split_at(only.position)),
        [] if !names::is_std_macro(&name.to_string()) => {
            (facts.file()?.macro_rules(name)?, (&[][..], &[][..]))
        }
        _ => return None,
    };
    let rules = Rules::parse(rules)?;
    let words: HashSet<String> = rules.words().iter().map(Ident::to_string).collect();
    let is_outer = |word: &String| words.contains(word) && visible.contains(word);
    let own = |token: &TokenTree| {
        let mut token = token.clone();
        let text = token.to_string();
        if !is_outer(&text) && !captures(&text).iter().any(|name| visible.contains(name)) {
            token.set_span(Span::mixed_site());
        }
        token
    };
    let statements = Block::parse_within
        .parse2(rules.apply(call.tokens.clone(), &own)?)
        .ok()?;
    let mut declared = LocalMacros::default();
    statements
        .iter()
        .for_each(|statement| declared.visit_stmt(statement));
    // All expansions share one hygiene, so a variable of one must not reach another that declares it.
    let is_passed =
        |name: &String| words.contains(name) && has_generated(call.tokens.clone(), name);
    let is_mistaken = later.iter().any(is_outer)
        || declared
            .variables
            .iter()
            .any(|name| is_outer(name) || is_passed(name))
        || ["line", "column", "file", "dbg", "stringify"]
            .iter()
            .any(|word| words.contains(*word));
    let leaks = statements.iter().any(|statement| match statement {
        Stmt::Local(local) => bound(&local.pat)
            .iter()
            .any(|(name, _)| !is_generated(&name.ident)),
        other => matches!(other, Stmt::Item(_)),
    });
    (!is_mistaken && !leaks).then_some(statements)
}

fn has_generated(tokens: TokenStream, name: &str) -> bool {
    tokens.into_iter().any(|tree| match tree {
        TokenTree::Ident(ident) => ident == name && is_generated(&ident),
        TokenTree::Group(group) => has_generated(group.stream(), name),
        _ => false,
    })
}

/// Replaces the calls in the code that it visits.
pub struct Expander<'a> {
    facts: &'a Facts,
    calls_left: usize,
}

impl<'a> Expander<'a> {
    pub fn new(facts: &'a Facts) -> Self {
        Self {
            facts,
            calls_left: CALLS,
        }
    }

    fn expand(&mut self, call: &Macro) -> Option<Expr> {
        let stmts = expansion(self.facts, call)?;
        self.calls_left = self.calls_left.checked_sub(1)?;
        Some(match &stmts[..] {
            [Stmt::Expr(only, None)] => only.clone(),
            _ => Expr::Block(syn::ExprBlock {
                attrs: Vec::new(),
                label: None,
                block: Block {
                    brace_token: Default::default(),
                    stmts,
                },
            }),
        })
    }
}

impl VisitMut for Expander<'_> {
    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(call) = statement
            && call.attrs.is_empty()
            && let Some(expr) = self.expand(&call.mac)
        {
            *statement = Stmt::Expr(expr, call.semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Group(group) => *expr = (*group.expr).clone(),
            Expr::Macro(call) => match self.expand(&call.mac) {
                Some(expanded) => *expr = expanded,
                None => return,
            },
            _ => return visit_mut::visit_expr_mut(self, expr),
        }
        self.visit_expr_mut(expr);
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}
