//! Recognises a statement that changes a variable without looking at the outcome.
//!
//! Such a statement is cut in two. Its *operands* are computed by the task, and the rest, its
//! *spine*, runs in order at commit.

use super::binding::{Binding, Effects, Holds, is_owned};
use super::names;
use super::place::{self, Place};
use super::roles::{UpdateUse, Want};
use crate::tokens::{any_word, bare, hidden, mentions, verbatim};
use quote::quote;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, ExprCall, ExprMethodCall, Ident, Macro, Token, UnOp};

/// How an operand gets from the task to the keeper.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Carriage {
    /// As it is.
    Send,
    /// As a copy, if it is a reference.
    Own,
    /// As the items of an iterator, cloned if the flag is set.
    Gather(bool),
    /// As the elements of a `&mut Vec`, which is left empty.
    Drain,
    /// The arguments of a `write!`, formatted.
    Format,
}

pub struct Update {
    pub place: Place,
    pub want: Want,
    pub kind: UpdateUse,
    /// In order of evaluation. The spine calls them `operand(n)`.
    pub operands: Vec<(Expr, Carriage)>,
    /// Mentions the variable as the user wrote it, and no other.
    pub spine: Expr,
}

pub fn operand(n: usize) -> Ident {
    hidden("operand", n)
}

pub fn is_compound(op: &BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

struct Cutter<'a> {
    bindings: &'a [Binding],
    /// The first binding inside the site.
    boundary: usize,
    operands: Vec<(Expr, Carriage)>,
    place: Option<Place>,
    methods: Vec<ExprMethodCall>,
    writes_text: bool,
}

/// `expr` as an update of a variable outside the site. With `discarded`, its value is not used.
pub fn recognise(
    expr: &Expr,
    discarded: bool,
    bindings: &[Binding],
    boundary: usize,
) -> Option<Update> {
    let mut cutter = Cutter {
        bindings,
        boundary,
        operands: Vec::new(),
        place: None,
        methods: Vec::new(),
        writes_text: false,
    };
    let (mut spine, can_fail) = match expr {
        Expr::Call(call) if discarded => return cutter.callback(call.clone()),
        Expr::Try(attempt) if discarded => ((*attempt.expr).clone(), true),
        Expr::Assign(_) | Expr::MethodCall(_) | Expr::Macro(_) | Expr::Binary(_) => {
            (expr.clone(), false)
        }
        _ => return None,
    };
    let is_call = matches!(spine, Expr::MethodCall(_) | Expr::Macro(_));
    match &mut spine {
        Expr::Assign(assign) => {
            cutter.fold(&mut assign.right, &assign.left)?;
            cutter.after_right_side(&mut assign.left)?;
        }
        Expr::Binary(binary) if is_compound(&binary.op) => {
            let is_value = is_owned(&binary.right);
            cutter.operand(
                &mut binary.right,
                if is_value {
                    Carriage::Send
                } else {
                    Carriage::Own
                },
            )?;
            cutter.after_right_side(&mut binary.left)?;
        }
        call if is_call && discarded => cutter.chain(call)?,
        _ => return None,
    }
    let place = cutter.place.filter(|place| place.path.root < boundary)?;
    let methods: Vec<String> = cutter
        .methods
        .iter()
        .map(|call| call.method.to_string())
        .collect();
    let is_shared = cutter
        .methods
        .iter()
        .any(|call| names::is_irrevocable(call) || call.method == "borrow_mut");
    let drains = cutter
        .operands
        .iter()
        .any(|operand| operand.1 == Carriage::Drain);
    let appends =
        cutter.writes_text || drains || methods.iter().any(|m| names::appends(m) || m == "entry");
    let is_known = methods
        .iter()
        .all(|m| names::appends(m) || names::links_update(m) || drains && m == "append")
        && (appends || !is_call);
    let binding = &bindings[place.path.root];
    let is_fixed = !binding.is_mut && binding.origin.holds == Holds::NoMutRef;
    let kind = UpdateUse {
        can_fail,
        is_callback: false,
        is_assignment: matches!(spine, Expr::Assign(_)) && methods.is_empty(),
        is_push: !can_fail
            && place.rest.is_empty()
            && matches!(&methods[..], [m] if matches!(&**m, "push" | "push_back" | "push_front" | "extend")),
    };
    // A `send` or a `write` of the user's own may take `&mut self`.
    let is_doubtful = is_shared
        && !is_fixed
        && !cutter.methods.iter().any(|call| {
            call.args.is_empty() && names::is_irrevocable(call)
                || call.method.to_string().starts_with("fetch_")
        });
    ((is_shared || is_known) && (!is_doubtful || binding.is_mut && place.path.fields.is_empty()))
        .then_some(Update {
            place,
            want: if is_shared && !is_doubtful || is_fixed {
                Want::SharedUpdate
            } else {
                Want::Update
            },
            kind,
            operands: cutter.operands,
            spine,
        })
}

impl Cutter<'_> {
    /// A call of a closure that changes something, and is handed only values.
    fn callback(mut self, mut call: ExprCall) -> Option<Update> {
        let place = Place::of(&call.func, self.bindings).filter(|place| {
            place.path.root < self.boundary && place.path.fields.is_empty() && place.rest.is_empty()
        })?;
        let callee = &self.bindings[place.path.root];
        let want = match callee.origin.effects {
            _ if callee.is_writable() => Want::Update,
            Effects::OnWorld => Want::SharedUpdate,
            _ => return None,
        };
        for argument in &mut call.args {
            let is_value = is_owned(argument)
                || Place::of(argument, self.bindings).is_some_and(|place| {
                    let origin = &self.bindings[place.path.root].origin;
                    let is_own = place.path.root >= self.boundary
                        && origin.holds == Holds::NoMutRef
                        && origin.borrows.is_empty();
                    is_own || !place.rest.is_empty()
                });
            is_value.then(|| self.operand(argument, Carriage::Send))??;
        }
        let kind = UpdateUse {
            is_callback: true,
            ..UpdateUse::default()
        };
        Some(Update {
            place,
            want,
            kind,
            operands: self.operands,
            spine: call.into(),
        })
    }

    fn mentions_any(&self, expr: &Expr, test: impl Fn(usize, &Binding) -> bool) -> bool {
        let find = |word: &str| {
            self.bindings
                .iter()
                .rposition(|b| b.name.as_ref().is_some_and(|name| name == word))
        };
        any_word(expr, &|word| {
            find(word).is_some_and(|at| test(at, &self.bindings[at]))
        })
    }

    fn operand(&mut self, expr: &mut Expr, carriage: Carriage) -> Option<()> {
        let is_constant = !self.mentions_any(expr, |_, _| true)
            && match bare(expr) {
                Expr::Lit(_) | Expr::Path(_) | Expr::Closure(_) | Expr::Unary(_) => true,
                Expr::Call(call) => {
                    call.args.is_empty()
                        && any_word(&call.func, &|word| word == "new" || word == "default")
                }
                _ => false,
            };
        if is_constant {
            return Some(());
        }
        // A closure gets its type from where it is used, and a `&mut` is not ours to keep.
        if matches!(bare(expr), Expr::Closure(_))
            || matches!(bare(expr), Expr::Reference(r) if r.mutability.is_some() && carriage != Carriage::Drain)
        {
            return None;
        }
        let name = operand(self.operands.len());
        self.operands.push((
            std::mem::replace(expr, verbatim(quote!(#name.get()))),
            carriage,
        ));
        Some(())
    }

    /// The right side of an assignment, which may be a function of the old value.
    fn fold(&mut self, expr: &mut Expr, target: &Expr) -> Option<()> {
        let place = Place::of(target, self.bindings);
        let is_folded = place.is_some_and(|place| mentions(expr, &place.name)) && is_steady(target);
        if is_folded {
            SpellOut(target).visit_expr_mut(expr);
        }
        match is_folded && contains(expr, target) {
            true => self.fold_part(expr, target),
            false => self.operand(expr, Carriage::Send),
        }
    }

    fn fold_part(&mut self, expr: &mut Expr, target: &Expr) -> Option<()> {
        if bare(expr) == bare(target) {
            return self.chain(expr);
        } else if !contains(expr, target) {
            let borrows =
                |at, binding: &Binding| at >= self.boundary && !binding.origin.borrows.is_empty();
            let is_place =
                Place::of(expr, self.bindings).is_some_and(|place| place.rest.is_empty());
            let may_borrow = match bare(expr) {
                Expr::Reference(_) => true,
                Expr::MethodCall(_) => !is_owned(expr),
                Expr::Tuple(_) | Expr::Struct(_) | Expr::Array(_) => {
                    self.mentions_any(expr, borrows)
                }
                _ => is_place && self.mentions_any(expr, borrows),
            };
            return (!may_borrow)
                .then(|| self.operand(expr, Carriage::Send))
                .flatten();
        }
        // A function of an element may be the loop's real work, which must not wait for commit.
        let is_element = Place::of(target, self.bindings)
            .is_some_and(|place| place.rest.contains(&place::Step::Index));
        let is_light = match &*expr {
            Expr::Call(call) => any_word(&call.func, &|word| word == "min" || word == "max"),
            Expr::MethodCall(call) => names::is_scalar(&call.method.to_string()),
            _ => true,
        };
        match expr {
            _ if is_element && !is_light => None,
            Expr::Paren(inner) => self.fold_part(&mut inner.expr, target),
            Expr::Group(inner) => self.fold_part(&mut inner.expr, target),
            Expr::Cast(cast) => self.fold_part(&mut cast.expr, target),
            Expr::Unary(unary) if !matches!(unary.op, UnOp::Deref(_)) => {
                self.fold_part(&mut unary.expr, target)
            }
            Expr::Binary(binary) => {
                // An operand is computed whether or not the spine gets to it.
                let is_lazy = matches!(binary.op, BinOp::And(_) | BinOp::Or(_));
                (!is_lazy || matches!(bare(&binary.right), Expr::Path(_))).then_some(())?;
                self.fold_part(&mut binary.left, target)?;
                self.fold_part(&mut binary.right, target)
            }
            Expr::Call(call) if !self.mentions_any(&call.func, |_, _| true) => call
                .args
                .iter_mut()
                .try_for_each(|argument| self.fold_part(argument, target)),
            Expr::MethodCall(call) if !names::is_irrevocable(call) => {
                let is_scalar = names::is_scalar(&call.method.to_string());
                (is_scalar || contains(&call.receiver, target)).then_some(())?;
                self.fold_part(&mut call.receiver, target)?;
                call.args
                    .iter_mut()
                    .try_for_each(|argument| self.fold_part(argument, target))
            }
            _ => None,
        }
    }

    /// The left side of an assignment. Which side is evaluated first depends on the types, so the
    /// two must not affect each other.
    fn after_right_side(&mut self, left: &mut Expr) -> Option<()> {
        let right: Vec<Expr> = self
            .operands
            .iter()
            .map(|(operand, _)| operand.clone())
            .collect();
        self.chain(left)?;
        let changes =
            |expr: &Expr| !matches!(bare(expr), Expr::Path(_) | Expr::Index(_) | Expr::Lit(_));
        let is_in_right = |_, binding: &Binding| {
            binding.is_writable()
                && binding
                    .name
                    .as_ref()
                    .is_some_and(|name| right.iter().any(|r| changes(r) && mentions(r, name)))
        };
        let clash = self.operands[right.len()..]
            .iter()
            .any(|(index, _)| changes(index) && self.mentions_any(index, is_in_right));
        (!clash).then_some(())
    }

    fn chain(&mut self, expr: &mut Expr) -> Option<()> {
        if self.place.is_none() {
            self.place = Place::of(expr, self.bindings);
        }
        match expr {
            Expr::Path(_) => self.place.as_ref().map(drop),
            Expr::Paren(inner) => self.chain(&mut inner.expr),
            Expr::Group(inner) => self.chain(&mut inner.expr),
            Expr::Field(field) => self.chain(&mut field.base),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => self.chain(&mut unary.expr),
            Expr::Index(index) => {
                self.chain(&mut index.expr)?;
                (!matches!(bare(&index.index), Expr::Reference(_))).then_some(())?;
                self.operand(&mut index.index, Carriage::Send)
            }
            Expr::MethodCall(call) => {
                self.methods.push(call.clone());
                self.chain(&mut call.receiver)?;
                let method = call.method.to_string();
                call.args
                    .iter_mut()
                    .try_for_each(|argument| self.argument(&method, argument))
            }
            Expr::Macro(call) => {
                *expr = self.write(&call.mac)?;
                Some(())
            }
            _ => None,
        }
    }

    /// Whether the updated place is known to be a standard collection.
    fn is_collection(&self) -> bool {
        self.place.as_ref().is_some_and(|place| {
            place.path.fields.is_empty()
                && place.rest.is_empty()
                && self.bindings[place.path.root].origin.is_collection
        })
    }

    fn argument(&mut self, method: &str, argument: &mut Expr) -> Option<()> {
        let is_local = |at, binding: &Binding| at >= self.boundary || binding.is_writable();
        let lends = match bare(argument) {
            Expr::Reference(_) => true,
            Expr::MethodCall(call) => call.method == "iter",
            _ => false,
        };
        let lends_local = lends && self.mentions_any(argument, is_local);
        let carriage = match method {
            "extend" => Carriage::Gather(lends_local),
            "expect" => Carriage::Own,
            "append" if self.is_collection() && lends => Carriage::Drain,
            _ if names::copies_argument(method) => Carriage::Own,
            _ if lends_local
                && Place::of(place::root(strip_reference(argument)), self.bindings)
                    .is_none_or(|p| is_local(p.path.root, &self.bindings[p.path.root])) =>
            {
                return None;
            }
            _ => Carriage::Send,
        };
        self.operand(argument, carriage)
    }

    fn write(&mut self, call: &Macro) -> Option<Expr> {
        let name = call.path.segments.last()?.ident.to_string();
        let newline = ["write", "writeln"]
            .iter()
            .position(|known| *known == name)?
            == 1;
        let mut arguments = call
            .parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
            .ok()?
            .into_iter();
        let mut target = arguments.next()?;
        if let Expr::Reference(reference) = &target {
            target = reference.mutability.map(|_| (*reference.expr).clone())?;
        }
        self.chain(&mut target)?;
        self.writes_text = true;
        let rest: Vec<Expr> = arguments.collect();
        // `writeln!` joins the newline to its last piece, and so must we.
        let writer = Ident::new(
            if newline { "writeln" } else { "write" },
            proc_macro2::Span::call_site(),
        );
        let text: Expr = syn::parse_quote!(::core::#writer!((), #(#rest),*));
        let name = operand(self.operands.len());
        self.operands.push((text, Carriage::Format));
        Some(syn::parse_quote!((#target).write_fmt(::core::format_args!("{}", #name.get()))))
    }
}

/// Whether a place is the same one each time that a statement names it.
fn is_steady(place: &Expr) -> bool {
    let is_fixed = !matches!(bare(place), Expr::Index(index) if !matches!(bare(&index.index), Expr::Path(_) | Expr::Lit(_)));
    is_fixed && place::base(place).is_none_or(|(inner, _)| is_steady(inner))
}

/// Writes `(*x).max(y)` for `x.max(y)`, if the target is `*x`.
struct SpellOut<'a>(&'a Expr);

impl VisitMut for SpellOut<'_> {
    fn visit_expr_method_call_mut(&mut self, call: &mut ExprMethodCall) {
        visit_mut::visit_expr_method_call_mut(self, call);
        if place::base(self.0)
            .is_some_and(|(inner, step)| step == place::Step::Deref && *inner == *call.receiver)
            && names::is_scalar(&call.method.to_string())
        {
            *call.receiver = self.0.clone();
        }
    }
}

fn strip_reference(expr: &Expr) -> &Expr {
    match bare(expr) {
        Expr::Reference(reference) => &reference.expr,
        other => other,
    }
}

fn contains(expr: &Expr, wanted: &Expr) -> bool {
    struct Finder<'a>(&'a Expr, bool);
    impl syn::visit::Visit<'_> for Finder<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 |= expr == self.0;
            syn::visit::visit_expr(self, expr);
        }
    }
    let mut finder = Finder(bare(wanted), false);
    syn::visit::Visit::visit_expr(&mut finder, expr);
    finder.1
}
