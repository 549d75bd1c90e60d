//! The last stage: writes out a plan. It decides nothing.
//!
//! Generated code names only the runtime's `__lowered` module, which the function imports once, so
//! it works in any edition and under any name for the crate.

mod call;
mod callee;
mod chains;
mod deferred;
mod episode;
mod expr;
mod fork;
mod isolation;
mod lints;
mod logs;
mod loops;
mod mirror;
mod parts;
mod questions;
mod remarks;
mod sources;
mod twin;

use crate::analyse::Code;
use crate::analyse::plan::{Deep, Plan, Site, Task};
use crate::index::{Index, Surroundings};
use crate::tree::{BODY, LocalId, NodeId};
use lints::Lints;
use proc_macro2::{Ident, Span, TokenStream};
use questions::{Frame, Questions};
use quote::{ToTokens, quote};
use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;
use syn::{ItemFn, Stmt};

/// A local name that user code cannot mean.
fn hidden(name: &str, number: usize) -> Ident {
    Ident::new(&format!("__{name}{number}"), Span::mixed_site())
}

/// The running iteration.
fn iteration() -> Ident {
    hidden("iteration", 0)
}

/// The sink of deferred effects.
fn world() -> Ident {
    hidden("world", 0)
}

/// `(a, (b, ()))`.
fn pairs(items: impl DoubleEndedIterator<Item = impl ToTokens>) -> TokenStream {
    items.rfold(quote!(()), |rest, item| quote!((#item, #rest)))
}

struct Emitter<'a> {
    index: &'a Index,
    plan: &'a Plan,
    lints: Lints,
    /// Where the tokens that come from the index are said to be.
    span: Span,
    counter: Cell<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Plain,
    Tracked,
    /// The part of a deferred statement that runs at commit.
    Spine,
    /// Code that is there only for its types.
    Dead,
}

/// Writes the nodes of one function in one way.
#[derive(Clone)]
struct Writer<'a> {
    emitter: &'a Emitter<'a>,
    code: &'a Code,
    task: &'a Task,
    mode: Mode,
    questions: &'a Questions,
    frame: &'a Frame<'a>,
    /// It is in a copy, where `self` has another name.
    is_copy: bool,
    /// It is in the pure copy of a loop, where the loops inside are no sites.
    is_pure: bool,
    /// How many calls below its task's root the code runs.
    depth: TokenStream,
    /// The nodes that have been written already, or stand for something else here.
    overrides: Rc<HashMap<NodeId, TokenStream>>,
}

impl Writer<'_> {
    fn fresh(&self, name: &str) -> Ident {
        hidden(
            name,
            self.emitter.counter.replace(self.emitter.counter.get() + 1),
        )
    }

    fn in_mode(&self, mode: Mode) -> Self {
        Self {
            mode,
            ..self.clone()
        }
    }

    fn with(&self, more: impl IntoIterator<Item = (NodeId, TokenStream)>) -> Self {
        let mut writer = self.clone();
        Rc::make_mut(&mut writer.overrides).extend(more);
        writer
    }

    fn site_at(&self, id: NodeId) -> Option<&Site> {
        self.task.sites.get(&id).filter(|_| !self.is_pure)
    }

    /// The name of a variable that the code has for itself.
    fn name(&self, local: LocalId) -> Ident {
        match &self.code.tree.locals[local].name {
            name if self.is_copy && name == "self" => hidden("self", 0),
            name => name.clone(),
        }
    }
}

/// The marked function, and what must stand beside it. `runtime` is the path of the `forerun`
/// crate.
pub fn function(
    index: &Index,
    (code, plan): (&Code, &Plan),
    mut function: ItemFn,
    around: &Surroundings,
    runtime: &TokenStream,
) -> TokenStream {
    let emitter = Emitter {
        index,
        plan,
        lints: Lints::new(around),
        span: function.sig.ident.span(),
        counter: Cell::new(1),
    };
    let (questions, frame) = (Questions::default(), Frame::new(&plan.body, None));
    let writer = Writer {
        emitter: &emitter,
        code,
        task: &plan.body,
        mode: Mode::Plain,
        questions: &questions,
        frame: &frame,
        is_copy: false,
        is_pure: false,
        depth: quote!(0),
        overrides: Rc::default(),
    };
    let braced = |statements: TokenStream| {
        let mut block = TokenStream::new();
        (function.block.brace_token).surround(&mut block, |inside| inside.extend(statements));
        block
    };
    let body = questions.around(braced(writer.expr(BODY)));
    let body = match plan.when_deep {
        None => body,
        Some(Deep::Copy(copy)) => {
            let call = writer.own_call(copy);
            quote!(if __forerun::is_deep() { return #call; } #body)
        }
        Some(Deep::Inline) => {
            let (plain, output) = (braced(code.tree.source(BODY)), &function.sig.output);
            quote!(if __forerun::is_deep() #plain else { __forerun::aside(|| #output { #body }) })
        }
    };
    let (copies, suspects) = (emitter.copies(None), &plan.suspects);
    let mirror = emitter.mirror_items();
    let (inside, beside) = emitter.twin(code, &function);
    let body = quote! {
        use #runtime::__lowered as __forerun;
        const __FORERUN_SUSPECTS: &str = #suspects;
        #mirror
        #copies
        #inside
        #body
    };
    let allow = emitter.lints.for_function(&function);
    function.attrs.splice(..0, allow);
    function.block.stmts = vec![Stmt::Expr(syn::Expr::Verbatim(body), None)];
    quote!(#function #beside)
}
