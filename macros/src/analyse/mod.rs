//! What can be told about a site from its syntax alone.

pub mod backbone;
pub mod binding;
pub mod names;
pub mod place;
pub mod roles;
mod steps;
pub mod update;
pub mod witness;

use crate::by_example::LocalMacros;
use crate::source_file::SourceFile;
use crate::tokens::{bare, identifiers};
use std::cell::{Cell, OnceCell};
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
    pub macros: LocalMacros,
    /// Its result, or what a variable holds, is declared to have a reference in it.
    pub stores_references: bool,
    words: Vec<Ident>,
    file: OnceCell<Option<SourceFile>>,
    counter: Cell<usize>,
}

impl Facts {
    pub fn new(function: &ItemFn, picks_loops: bool) -> Self {
        let mut clues = Clues::default();
        clues.visit_item_fn(function);
        Self {
            name: function.sig.ident.clone(),
            picks_loops,
            recursion: None,
            is_helper: false,
            returns_opaque: crate::tokens::any_word(&function.sig.output, &|word| word == "impl"),
            numeric: clues.names,
            macros: LocalMacros::of(function),
            stores_references: clues.stores_references,
            words: identifiers(&function.block),
            file: OnceCell::new(),
            counter: Cell::new(1),
        }
    }

    pub fn is_numeric(&self, name: &Ident) -> bool {
        self.numeric.contains(&name.to_string())
    }

    pub fn file(&self) -> Option<&SourceFile> {
        self.file
            .get_or_init(|| SourceFile::around(&self.name))
            .as_ref()
    }

    /// Whether the function does not mention `name` after `code`, which may therefore move it.
    pub fn is_last_to_mention(&self, code: &impl quote::ToTokens, name: &Ident) -> bool {
        let position = |words: &[Ident]| {
            words
                .iter()
                .rfind(|word| *word == name)
                .map(|word| format!("{:?}", word.span()))
        };
        position(&self.words) == position(&identifiers(code))
    }

    /// A generated name that is unique in the function.
    pub fn fresh(&self, name: &str) -> Ident {
        crate::tokens::hidden(name, self.counter.replace(self.counter.get() + 1))
    }
}

#[derive(Default)]
struct Clues {
    names: HashSet<String>,
    stores_references: bool,
}

impl<'a> Visit<'a> for Clues {
    fn visit_return_type(&mut self, output: &'a syn::ReturnType) {
        self.stores_references |= binding::borrows(output);
    }

    fn visit_pat_type(&mut self, typed: &'a syn::PatType) {
        self.stores_references |= match &*typed.ty {
            syn::Type::Reference(outermost) => {
                outermost.mutability.is_some() && binding::borrows(&outermost.elem)
            }
            other => binding::borrows(other),
        };
    }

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
                self.names
                    .extend(path.path.get_ident().map(Ident::to_string));
            }
        }
        visit::visit_expr(self, expr);
    }
}
