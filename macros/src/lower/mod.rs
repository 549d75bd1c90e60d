//! The walk through user code, which knows what each name means and what is done with it.
//!
//! One walk serves three purposes. Over the function as it is, it finds the sites. Over a site
//! with no variables given, it only notes the uses. Over a site with its variables, it writes the
//! tracked copy. That the last two are one walk keeps them from disagreeing.

mod calls;
mod control;
mod deferred;
mod loans;
mod macros;
mod origins;
mod places;

use crate::analyse::Facts;
use crate::analyse::binding::{Binding, Holds, Origin};
use crate::analyse::roles::{Loan, Use, Variable, Want};
use crate::analyse::update;
use crate::emit;
use crate::marks;
use crate::tokens::{iteration, runtime, verbatim};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, FnArg, Ident, Lifetime, Signature};

/// What kind of code is being walked.
#[derive(Clone, PartialEq, Eq)]
pub enum Stage {
    /// The user's function.
    Plain,
    /// The body of a loop with this label, as a task.
    Loop(Option<Lifetime>),
    /// A statement or a branch, as a task.
    Fork,
    /// A marked function, called from a task.
    Callee,
    /// Statements of the backbone, which the keeper runs.
    Backbone,
}

/// What a walk finds.
#[derive(Clone, Default)]
pub struct Findings {
    pub uses: Vec<Use>,
    pub loans: Vec<Loan>,
    /// Why the code cannot be a task at all.
    pub refusal: Option<String>,
    pub exits: bool,
    /// It has a `continue` of the site's own loop.
    pub continues: bool,
    pub prints: bool,
    pub is_irrevocable: bool,
    pub loops: bool,
    pub recurses: bool,
    /// The parameters that a recursive call does not simply pass on.
    pub diverted: Vec<usize>,
}

impl Findings {
    /// Whether the code does nothing but compute, and read and write variables.
    pub fn is_calm(&self) -> bool {
        !(self.exits
            || self.continues
            || self.prints
            || self.is_irrevocable
            || self.refusal.is_some())
    }
}

fn is_comparison(op: &BinOp) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// Where in its task the walk is.
#[derive(Clone, Default)]
struct Position {
    /// The loops and labelled blocks around it, inside the task; true for a loop.
    targets: Vec<(Option<Lifetime>, bool)>,
    in_closure: bool,
    /// In a closure that takes its variables by value or to another thread.
    escapes: bool,
    /// In a closure that may run on another thread.
    foreign: bool,
    /// In a statement that hands closures to other threads.
    parallel: bool,
    /// A borrow made here may outlast the statement.
    holding: bool,
    /// A place whose borrow ends before the temporaries around it do.
    copyable: Option<Expr>,
    /// In the right side of an assignment to this binding.
    replacing: Option<usize>,
    /// Inside a site.
    in_site: bool,
}

#[derive(Clone)]
pub struct Lower<'a> {
    pub facts: &'a Facts,
    pub stage: Stage,
    pub bindings: Vec<Binding>,
    /// The first binding inside the task.
    pub boundary: usize,
    /// The first binding inside the innermost closure.
    pub captured: usize,
    /// Empty while uses are only being noted.
    pub variables: Vec<Variable>,
    /// Whether sites that are met become sites.
    pub expands: bool,
    /// How many marked calls below its task's root the code runs.
    pub depth: TokenStream,
    /// The calls whose results are kept across a rollback; `None` where none may be.
    pub memos: Option<Vec<Ident>>,
    /// Variables whose length the backbone reads, and the name of that length.
    pub lengths: Vec<(crate::analyse::place::Path, Ident)>,
    /// In the plain copy of a loop, what to say in place of these variables.
    pub renamed: Vec<(crate::analyse::place::Path, Ident, bool)>,
    pub found: Findings,
    at: Position,
}

impl<'a> Lower<'a> {
    pub fn plain(facts: &'a Facts, signature: &Signature) -> Self {
        let mut lower = Self {
            facts,
            stage: Stage::Plain,
            bindings: Vec::new(),
            boundary: 0,
            captured: 0,
            variables: Vec::new(),
            expands: true,
            depth: quote!(0),
            memos: None,
            lengths: Vec::new(),
            renamed: Vec::new(),
            found: Findings::default(),
            at: Position::default(),
        };
        for input in &signature.inputs {
            match input {
                FnArg::Typed(typed) => {
                    lower.declare(&typed.pat, &Origin::new(Holds::Perhaps).typed(&typed.ty))
                }
                FnArg::Receiver(receiver) => lower.bindings.push(Binding {
                    name: Some(Ident::new("self", receiver.self_token.span)),
                    is_mut: receiver.mutability.is_some() && receiver.reference.is_none(),
                    origin: Origin::new(Holds::Perhaps).typed(&receiver.ty),
                }),
            }
        }
        lower
    }

    /// A walk of a task that starts here. It notes uses until it is given variables.
    pub fn task(&self, stage: Stage) -> Self {
        Self {
            facts: self.facts,
            stage,
            bindings: self.bindings.clone(),
            boundary: self.bindings.len(),
            captured: 0,
            variables: Vec::new(),
            expands: false,
            depth: quote!(0),
            memos: None,
            lengths: Vec::new(),
            renamed: Vec::new(),
            found: Findings::default(),
            at: Position {
                in_site: true,
                ..Position::default()
            },
        }
    }

    /// What a walk of `expr` from here would find.
    pub fn scan(&self, expr: &Expr, want: Want) -> Findings {
        let mut scan = self.task(if self.is_tracked() {
            self.stage.clone()
        } else {
            Stage::Fork
        });
        (scan.boundary, scan.at) = (0, self.at.clone());
        scan.expr(&mut expr.clone(), want, false);
        scan.found
    }

    pub fn is_tracked(&self) -> bool {
        self.stage != Stage::Plain
    }

    fn refuse(&mut self, why: impl Into<String>) {
        self.found.refusal.get_or_insert(why.into());
    }

    /// Walks `expr`, of which the code around wants `want`. With `discarded`, it wants no value.
    pub fn expr(&mut self, expr: &mut Expr, want: Want, discarded: bool) {
        let is_marked = marks::take(expr);
        let is_loop = matches!(expr, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_));
        let is_picked =
            is_loop && self.facts.picks_loops && !self.at.in_site && !self.at.in_closure;
        if self.expands && (is_marked || is_picked) && !(self.is_tracked() && self.at.in_closure) {
            return emit::site(self, expr, discarded);
        }
        if !self.is_tracked() {
            return self.plain_expr(expr);
        }
        self.note_loans(expr);
        if self.defer(expr, discarded) || self.memoise(expr, discarded) {
            return;
        }
        match expr {
            Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => self.place(expr, want, None),
            Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Deref(_)) => {
                self.place(expr, want, None)
            }
            Expr::Paren(inner) => self.expr(&mut inner.expr, want, discarded),
            Expr::Group(inner) => {
                *expr = (*inner.expr).clone();
                self.expr(expr, want, discarded);
            }
            Expr::Reference(_) | Expr::RawAddr(_) => self.borrow(expr),
            Expr::Assign(_) => self.assignment(expr),
            Expr::Binary(binary) if update::is_compound(&binary.op) => self.assignment(expr),
            Expr::Binary(binary) => {
                let want = if is_comparison(&binary.op) {
                    Want::Read
                } else {
                    Want::Value
                };
                self.passing(false, |this| {
                    this.expr(&mut binary.left, want, false);
                    this.expr(&mut binary.right, want, false);
                });
            }
            Expr::MethodCall(_) => self.method_call(expr, false),
            Expr::Call(_) => self.call(expr),
            Expr::Macro(_) => self.macro_call(expr, discarded),
            Expr::Struct(literal) => {
                for field in &mut literal.fields {
                    field.colon_token.get_or_insert_default();
                    self.expr(&mut field.expr, Want::Argument, false);
                }
                literal
                    .rest
                    .iter_mut()
                    .for_each(|rest| self.expr(rest, Want::Value, false));
            }
            Expr::Repeat(repeat) => self.expr(&mut repeat.expr, Want::Value, false),
            Expr::Unsafe(block) => {
                self.block(&mut block.block, discarded);
                self.in_order(expr, "an `unsafe` block");
            }
            Expr::Try(attempt) if self.leaves_task() => {
                self.expr(&mut attempt.expr, Want::Value, false);
                self.found.exits = true;
                let (value, iteration, runtime) = (&attempt.expr, iteration(), runtime());
                *expr = verbatim(quote!(#runtime::Passable::pass(#value, #iteration)));
            }
            Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => self.jump(expr),
            Expr::Async(_) | Expr::Await(_) | Expr::Yield(_) | Expr::TryBlock(_) => {
                self.refuse("asynchronous code")
            }
            Expr::Const(_) | Expr::Verbatim(_) => {}
            _ => self.structure(expr, discarded),
        }
    }

    /// What the plain copy says in place of `expr`, if that is a variable which it gets by reference.
    fn rename(&self, expr: &Expr) -> Option<TokenStream> {
        let place = self.place_of(expr).filter(|place| place.rest.is_empty())?;
        let (_, ident, is_indirect) = self.renamed.iter().find(|(path, ..)| *path == place.path)?;
        // Messages quote the source from the first token's span to the last's.
        let end = place.path.fields.last().map_or(expr.span(), Spanned::span);
        let (star, operand) = (
            quote_spanned!(expr.span()=> *),
            quote_spanned!(end=> (#ident)),
        );
        let behind = quote!(#star #operand);
        Some(if *is_indirect { behind } else { quote!(#ident) })
    }

    fn plain_expr(&mut self, expr: &mut Expr) {
        // The compiler reports an error once only if each copy of the code has it at the same span.
        if let Some(renamed) = self.rename(expr) {
            return *expr = verbatim(quote!((#renamed)));
        } else if let Expr::Assign(assign) = expr {
            for side in [&mut assign.left, &mut assign.right] {
                if let Some(renamed) = self.rename(side) {
                    **side = verbatim(renamed);
                }
            }
        } else if let Expr::Index(syn::ExprIndex { expr: base, .. })
        | Expr::Field(syn::ExprField { base, .. })
        | Expr::MethodCall(syn::ExprMethodCall { receiver: base, .. }) = expr
            && let Some(renamed) = self.rename(base)
        {
            **base = verbatim(quote_spanned!(base.span()=> (#renamed)));
        }
        match expr {
            Expr::Struct(literal) => {
                for field in &mut literal.fields {
                    self.expr(&mut field.expr, Want::Value, false);
                    if matches!(field.expr, Expr::Verbatim(_)) {
                        field.colon_token.get_or_insert_default();
                    }
                }
                literal
                    .rest
                    .iter_mut()
                    .for_each(|rest| self.expr(rest, Want::Value, false));
            }
            Expr::Const(_) | Expr::Async(_) => marks::Survey::default().visit_expr_mut(expr),
            Expr::Repeat(repeat) => self.expr(&mut repeat.expr, Want::Value, false),
            Expr::Call(call) if self.at.in_site && self.is_recursive(call) => {
                call.args
                    .iter_mut()
                    .for_each(|argument| self.expr(argument, Want::Value, false));
                emit::callee::redirect(call, &emit::callee::dispatcher());
            }
            _ => self.structure(expr, false),
        }
    }

    /// Runs `walk` with borrows counted as held, or not.
    fn passing<R>(&mut self, holding: bool, walk: impl FnOnce(&mut Self) -> R) -> R {
        let outside = std::mem::replace(&mut self.at.holding, holding);
        let result = walk(self);
        self.at.holding = outside;
        result
    }

    /// Makes the task stop just before `expr`, which is kept for the types that it settles.
    fn in_order(&mut self, expr: &mut Expr, what: &str) {
        if self.at.foreign {
            self.refuse(format!("{what} in a closure for another thread"));
        }
        self.found.is_irrevocable = true;
        let (iteration, what) = (iteration(), crate::emit::at_line(what, expr));
        *expr = verbatim(quote!((#iteration.in_order(#what), #expr).1));
    }
}

/// The walk of the kinds of expression that only hold others.
impl VisitMut for Lower<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.expr(expr, Want::Value, false);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        self.block(block, false);
    }

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}

    fn visit_path_mut(&mut self, _: &mut syn::Path) {}

    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
}

impl Lower<'_> {
    fn children(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
    }
}
