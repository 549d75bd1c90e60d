//! Uses of variables: noting them, and routing them through views.
//!
//! A view is reached through `Deref` and `Index`, which borrow earlier and more than the built-in
//! operators do. So whatever mentions the same variable again is computed first, or *hoisted*.

use super::{Lower, Stage};
use crate::analyse::binding::{Binding, Effects, Holds};
use crate::analyse::place::{self, Place, Step};
use crate::analyse::roles::{Role, Use, Variable, Want};
use crate::tokens::{bare, hidden, is_generated, iteration, mentions, runtime, verbatim};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Ident, parse_quote};

/// Values to compute, in order, before the expression that they came out of.
#[derive(Default)]
pub(super) struct Hoisted(Vec<(Ident, Expr)>);

impl Hoisted {
    pub(super) fn wrap(self, expr: &mut Expr) {
        if !self.0.is_empty() {
            let (names, values): (Vec<_>, Vec<_>) = self.0.into_iter().unzip();
            *expr = verbatim(quote!((match (#(#values,)*) { (#(#names,)*) => #expr })));
        }
    }
}

impl Variable {
    /// The view itself, for indexing and for its own methods.
    pub(super) fn view(&self, span: Span) -> TokenStream {
        let ident = &self.ident;
        quote_spanned!(span=> (*(#ident)))
    }

    /// A place of the variable's own type. It starts and ends with tokens that have the user's `span`,
    /// so that the compiler sees an error in it as one that it has reported already.
    pub fn place(&self, span: Span) -> TokenStream {
        let ident = &self.ident;
        match self.role {
            Role::Shared => quote_spanned!(span=> (*(#ident).get())),
            _ if self.is_peeked => quote_spanned!(span=> (&**(#ident))),
            _ if self.is_view() => quote_spanned!(span=> (**(#ident))),
            _ => quote_spanned!(span=> (*(#ident))),
        }
    }
}

/// A copy of a place, for code that would move it. The task stops if there can be none.
pub(super) fn copied(place: &Expr) -> Expr {
    let (runtime, value) = (runtime(), hidden("value", 0));
    verbatim(
        quote_spanned!(place.span()=> ((match &#place { #value => (&&#runtime::probe(#value)).__copy(#value) },).0)),
    )
}

/// Replaces the part of a place expression that lies `steps` below its top.
pub(super) fn replace_base(expr: &mut Expr, steps: usize, with: TokenStream) {
    match expr {
        Expr::Paren(inner) => replace_base(&mut inner.expr, steps, with),
        Expr::Group(inner) => replace_base(&mut inner.expr, steps, with),
        Expr::Field(field) if steps > 0 => replace_base(&mut field.base, steps - 1, with),
        Expr::Index(index) if steps > 0 => replace_base(&mut index.expr, steps - 1, with),
        Expr::Unary(unary) if steps > 0 => replace_base(&mut unary.expr, steps - 1, with),
        _ => *expr = verbatim(with),
    }
}

/// The base and the indices of a place expression, in order of evaluation.
fn parts(expr: &mut Expr) -> (&mut Expr, Vec<&mut Expr>) {
    if place::base(expr).is_none() {
        return (expr, Vec::new());
    }
    match expr {
        Expr::Paren(inner) => parts(&mut inner.expr),
        Expr::Group(inner) => parts(&mut inner.expr),
        Expr::Field(field) => parts(&mut field.base),
        Expr::Unary(unary) => parts(&mut unary.expr),
        Expr::Index(index) => {
            let (base, mut indices) = parts(&mut index.expr);
            indices.push(&mut index.index);
            (base, indices)
        }
        other => (other, Vec::new()),
    }
}

impl Lower<'_> {
    pub(super) fn place_of(&self, expr: &Expr) -> Option<Place> {
        Place::of(expr, &self.bindings)
    }

    pub(super) fn variable(&self, place: &Place) -> Option<&Variable> {
        self.variables
            .iter()
            .find(|variable| variable.path.contains(&place.path))
    }

    /// The name of the variable, if `expr` is a place inside a view.
    pub(super) fn viewed(&self, expr: &Expr) -> Option<Ident> {
        let place = self.place_of(expr)?;
        self.variable(&place)
            .filter(|variable| variable.is_view())
            .map(|_| place.name)
    }

    pub(super) fn note(&mut self, place: Place, want: Want) -> &mut Use {
        let is_borrow = !matches!(want, Want::Value | Want::Assign);
        let is_outside_closure = self.at.in_closure && place.path.root < self.captured;
        let one = Use {
            want,
            is_held: self.at.holding && (is_borrow || is_outside_closure),
            is_length: false,
            order: self.found.uses.len(),
            during: self.found.uses.len()..usize::MAX,
            is_copyable: false,
            method: None,
            is_surely_lent: false,
            escapes: self.at.escapes,
            update: None,
            place,
        };
        self.found.uses.push(one);
        self.found.uses.last_mut().expect("just pushed")
    }

    pub(super) fn hoist(&self, expr: &mut Expr, hoisted: &mut Hoisted) {
        let name = self.facts.fresh("hoisted");
        hoisted.0.push((
            name.clone(),
            std::mem::replace(expr, verbatim(quote!(#name))),
        ));
    }

    /// Whether an index of the place mentions the view that the place is in.
    pub(super) fn has_self_index(&self, expr: &Expr) -> bool {
        self.viewed(expr).is_some_and(|name| {
            parts(&mut expr.clone())
                .1
                .iter()
                .any(|index| mentions(index, &name))
        })
    }

    /// Walks a place expression. Given `hoisted`, its indices go there.
    pub(super) fn place(&mut self, expr: &mut Expr, want: Want, mut hoisted: Option<&mut Hoisted>) {
        let (place, span) = (self.place_of(expr), expr.span());
        let is_projected = place::base(expr).is_some();
        let is_copyable = want == Want::Read && self.at.copyable.as_ref() == Some(expr);
        let (base, indices) = parts(expr);
        let named = match bare(base) {
            Expr::Path(path) => path
                .path
                .get_ident()
                .and_then(|name| place::resolve(&self.bindings, name)),
            _ => {
                self.expr(base, if is_projected { Want::Value } else { want }, false);
                None
            }
        };
        for index in indices {
            self.passing(false, |this| this.expr(index, Want::Value, false));
            hoisted
                .iter_mut()
                .for_each(|hoisted| self.hoist(index, hoisted));
        }
        // A closure that does change what it captures can be called only through `mut`.
        let has_effects = |binding: &Binding| match binding.origin.effects {
            Effects::None => false,
            Effects::OnCaptures => binding.is_writable(),
            Effects::OnWorld => true,
        };
        if named.is_some_and(|at| has_effects(&self.bindings[at])) {
            self.found.is_irrevocable = true;
            if named < Some(self.boundary) || place.is_none() {
                self.refuse(format!("`{}`, which has effects", quote!(#base)));
            }
        }
        let unknown = match bare(base) {
            Expr::Path(path) if named.is_none() => path.path.get_ident().cloned(),
            _ => None,
        };
        if let Some(place) = place {
            self.route(expr, &place, want, span);
            if is_copyable && self.variable(&place).is_some_and(|v| v.copies_parts) {
                *expr = copied(expr);
            }
            self.note(place, want).is_copyable = is_copyable;
        } else if let Some(name) = unknown.filter(|name| !is_generated(name))
            && name.to_string().contains(char::is_lowercase)
            && !name.to_string().starts_with(char::is_uppercase)
            && matches!(want, Want::Write | Want::Assign | Want::Maybe)
        {
            self.refuse(format!("`{name}`, which a macro declares"));
        }
    }

    fn route(&self, expr: &mut Expr, place: &Place, want: Want, span: Span) {
        let Some(variable) = self.variable(place) else {
            return;
        };
        let steps = place.steps_from(&variable.path);
        match steps[..] {
            [Step::Index] if want == Want::Assign && variable.is_scratch && variable.is_view() => {
                let (runtime, ident) = (runtime(), &variable.ident);
                replace_base(
                    expr,
                    1,
                    quote_spanned!(span=> (&&#runtime::probe_view(#ident)).__overwrite(#ident)),
                );
            }
            [Step::Index, ..] if variable.is_view() => {
                replace_base(expr, steps.len(), variable.view(span))
            }
            [Step::Deref, Step::Index, ..] if variable.is_view() => {
                replace_base(expr, steps.len() - 1, variable.view(span))
            }
            _ => replace_base(expr, steps.len(), variable.place(span)),
        }
        // What the plain program may move, a task must copy.
        let holds = self.bindings[place.path.root].origin.holds;
        let is_reborrow = want == Want::Argument
            && variable.role != Role::Shared
            && !variable.is_replaced
            && (holds != Holds::NoMutRef
                || !place.path.fields.is_empty() && !variable.may_be_moved);
        let may_move = variable.is_replaced
            || (self.stage == Stage::Fork
                || variable.may_be_moved && !self.facts.is_numeric(&place.name))
                && !is_reborrow
            || want == Want::Argument && holds == Holds::Perhaps && variable.role == Role::Shared;
        if matches!(want, Want::Value | Want::Argument)
            && place.rest.is_empty()
            && may_move
            && !variable.is_peeked
        {
            *expr = copied(expr);
        }
    }

    /// Stops the task before `expr` if `operand` is in a static that holds a lock or the like.
    pub(super) fn guard_static(&mut self, operand: &Expr) -> Option<TokenStream> {
        let Expr::Path(path) = place::root(operand) else {
            return None;
        };
        let name = path.path.segments.last()?.ident.to_string();
        let is_static = name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
        let runtime = runtime();
        (is_static && self.place_of(operand).is_none())
            .then(|| quote!((&&#runtime::probe(&#path)).__guard(#name)))
    }

    pub(super) fn borrow(&mut self, expr: &mut Expr) {
        let (operand, is_mut) = match expr {
            Expr::Reference(reference) => (&mut reference.expr, reference.mutability.is_some()),
            Expr::RawAddr(address) => (
                &mut address.expr,
                matches!(address.mutability, syn::PointerMutability::Mut(_)),
            ),
            _ => return,
        };
        let (guard, mut hoisted) = (self.guard_static(operand), Hoisted::default());
        // A field may be a lock, though the variable that it is in does not show it.
        let is_field = !is_mut
            && matches!(**operand, Expr::Field(_))
            && self.place_of(operand).is_some_and(|place| {
                self.variable(&place)
                    .map_or(!self.bindings[place.path.root].is_mut, |v| {
                        v.path != place.path
                    })
            });
        let name = quote!(#operand).to_string().replace(' ', "");
        if is_mut && self.has_self_index(operand) {
            self.place(operand, Want::Write, Some(&mut hoisted));
        } else {
            self.expr(
                operand,
                if is_mut { Want::Write } else { Want::Read },
                false,
            );
        }
        hoisted.wrap(expr);
        if let Some(guard) = guard.filter(|_| !is_mut) {
            *expr = verbatim(quote!((#guard, #expr).1));
        } else if is_field && !self.at.foreign && self.at.copyable.is_none() {
            let (runtime, value) = (runtime(), hidden("value", 0));
            *expr = verbatim(
                quote!((match #expr { #value => { (&&#runtime::probe(#value)).__guard(#name); #value } })),
            );
        }
    }

    pub(super) fn assignment(&mut self, expr: &mut Expr) {
        let (left, right, want) = match expr {
            Expr::Assign(assign) => (&mut *assign.left, &mut *assign.right, Want::Assign),
            Expr::Binary(binary) => (&mut *binary.left, &mut *binary.right, Want::Write),
            _ => return,
        };
        let target = self
            .place_of(left)
            .filter(|place| place.rest.is_empty() && want == Want::Assign);
        if let Some(place) = target
            .as_ref()
            .filter(|place| place.path.root < self.boundary)
        {
            let is_mut_ref =
                |word: &str| word == "mut" || word.ends_with("_mut") || word.starts_with("or_");
            let points_into_itself =
                matches!(self.origin(right).holds, Holds::MutRef | Holds::Perhaps)
                    && crate::tokens::any_word(right, &is_mut_ref);
            if points_into_itself
                && self.bindings[place.path.root].origin.holds != Holds::NoMutRef
                && !matches!(bare(right), Expr::Call(_))
            {
                self.refuse(format!(
                    "`{}`, a `&mut` that the site points elsewhere",
                    place.name
                ));
            }
        }
        let is_test = matches!(bare(right), Expr::Binary(test) if super::is_comparison(&test.op) || matches!(test.op, syn::BinOp::And(_) | syn::BinOp::Or(_)));
        let mut targets = Vec::new();
        assignees(left, &mut targets);
        let hoists_indices = targets.iter().any(|target| self.has_self_index(target));
        if hoists_indices && targets.len() > 1 {
            // The places are assigned one by one, and each index sees the assignments before it.
            let places = targets
                .into_iter()
                .filter(|target| !matches!(target, Expr::Infer(_) | Expr::Range(_)));
            let (names, places): (Vec<_>, Vec<_>) = places
                .map(|place| {
                    let name = self.facts.fresh("assigned");
                    (name.clone(), std::mem::replace(place, parse_quote!(#name)))
                })
                .unzip();
            *expr = parse_quote!(({ #(let #names;)* #expr; #(#places = #names;)* }));
            return self.expr(expr, Want::Value, true);
        }
        let is_reread = want == Want::Write
            && self
                .viewed(targets[0])
                .is_some_and(|name| mentions(right, &name));
        let replacing = std::mem::replace(
            &mut self.at.replacing,
            target.as_ref().map(|place| place.path.root),
        );
        self.passing(want == Want::Assign && target.is_some(), |this| {
            this.expr(right, Want::Value, false)
        });
        self.at.replacing = replacing;
        let mut hoisted = Hoisted::default();
        if hoists_indices || is_reread {
            self.hoist(right, &mut hoisted);
        }
        for target in targets {
            self.passing(false, |this| {
                this.place(target, want, hoists_indices.then_some(&mut hoisted))
            });
        }
        let variable = target.and_then(|place| {
            self.variable(&place)
                .filter(|v| v.path == place.path && v.is_view())
        });
        if let Some(Variable {
            ident,
            is_read_first,
            ..
        }) = variable
        {
            let (runtime, value) = (runtime(), self.facts.fresh("value"));
            // A flag that is given the value that it has need not stop the next iteration.
            let is_changed = (is_test && *is_read_first).then(|| quote!(if **#ident != #value));
            *expr = verbatim(
                quote!((match #runtime::probe_view(#ident).same(#right) { #value => #is_changed { #runtime::View::set(#ident, #value) } })),
            );
        }
        hoisted.wrap(expr);
    }

    pub(super) fn exit(&mut self) -> TokenStream {
        self.found.exits = true;
        let iteration = iteration();
        quote!(#iteration.exit())
    }
}

/// The places on the left of an assignment, which may destructure.
fn assignees<'a>(left: &'a mut Expr, found: &mut Vec<&'a mut Expr>) {
    match left {
        Expr::Tuple(tuple) => tuple
            .elems
            .iter_mut()
            .for_each(|part| assignees(part, found)),
        Expr::Array(array) => array
            .elems
            .iter_mut()
            .for_each(|part| assignees(part, found)),
        Expr::Call(call) => call.args.iter_mut().for_each(|part| assignees(part, found)),
        Expr::Struct(literal) => {
            for field in &mut literal.fields {
                field.colon_token.get_or_insert_default();
                assignees(&mut field.expr, found);
            }
        }
        other => found.push(other),
    }
}
