//! What can be told about a site from its syntax alone.

pub mod backbone;
pub mod binding;
pub mod names;
pub mod place;
pub mod roles;
pub mod update;

use crate::tokens::bare;
use std::cell::Cell;
use std::collections::HashSet;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, ItemFn};

/// How a marked function takes one parameter when a task calls it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    AsWritten,
    /// A view in place of `&mut`.
    Access,
    /// A view in place of `&`.
    Peek,
    /// A sink in place of a `&mut` that is only updated.
    Sink,
}

/// What holds for a whole function.
pub struct Facts {
    pub name: Ident,
    /// Each outermost loop is a site, since nothing inside is marked.
    pub picks_loops: bool,
    /// How the function takes its parameters, if tasks can call it recursively.
    pub recursion: Option<Vec<Passing>>,
    pub is_helper: bool,
    /// The result is an `impl Trait`.
    pub returns_opaque: bool,
    /// Names used as numbers somewhere, which therefore borrow nothing.
    numeric: HashSet<String>,
    counter: Cell<usize>,
}

impl Facts {
    pub fn new(function: &ItemFn, picks_loops: bool) -> Self {
        let mut numbers = Numbers::default();
        numbers.visit_block(&function.block);
        Self {
            name: function.sig.ident.clone(),
            picks_loops,
            recursion: None,
            is_helper: false,
            returns_opaque: crate::tokens::any_word(&function.sig.output, &|word| word == "impl"),
            numeric: numbers.0,
            counter: Cell::new(1),
        }
    }

    pub fn is_numeric(&self, name: &Ident) -> bool {
        self.numeric.contains(&name.to_string())
    }

    /// A generated name that is unique in the function.
    pub fn fresh(&self, name: &str) -> Ident {
        crate::tokens::hidden(name, self.counter.replace(self.counter.get() + 1))
    }
}

#[derive(Default)]
struct Numbers(HashSet<String>);

impl<'a> Visit<'a> for Numbers {
    fn visit_expr(&mut self, expr: &'a Expr) {
        let operands = match expr {
            Expr::Binary(binary) if !matches!(binary.op, BinOp::Eq(_) | BinOp::Ne(_)) => {
                [Some(&*binary.left), Some(&*binary.right)]
            }
            Expr::Range(range) => [range.start.as_deref(), range.end.as_deref()],
            Expr::Cast(cast) => [Some(&*cast.expr), None],
            Expr::Index(index) => [Some(&*index.index), None],
            _ => [None, None],
        };
        for operand in operands.into_iter().flatten() {
            if let Expr::Path(path) = bare(operand) {
                self.0.extend(path.path.get_ident().map(Ident::to_string));
            }
        }
        visit::visit_expr(self, expr);
    }
}
