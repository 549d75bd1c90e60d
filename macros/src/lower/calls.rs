//! Calls of methods, functions, helpers and the function itself.

use super::places::{Hoisted, replace_base};
use super::{Lower, Stage};
use crate::analyse::binding::Holds;
use crate::analyse::place::{self, Place, Step};
use crate::analyse::roles::{Role, UpdateUse, Use, Variable, Want};
use crate::analyse::{Passing, names};
use crate::emit::callee;
use crate::tokens::{any_word, bare, iteration, mentions, runtime, verbatim};
use quote::quote;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, ExprMethodCall, Ident, Token};

type Arguments = Punctuated<Expr, Token![,]>;

/// The most calls in a body whose results are kept.
const MEMOS: usize = 8;

/// What an argument lends: `x` of `x`, `&x`, `&mut x`, `&mut x[..]` and `&mut *x`.
fn lent(argument: &Expr) -> &Expr {
    match bare(argument) {
        Expr::Reference(reference)
            if let Expr::Index(all) = &*reference.expr
                && matches!(&*all.index, Expr::Range(range) if range.start.is_none() && range.end.is_none()) =>
        {
            bare(&all.expr)
        }
        Expr::Reference(reference) => match place::base(&reference.expr) {
            Some((inner, Step::Deref)) => bare(inner),
            _ => bare(&reference.expr),
        },
        other => other,
    }
}

impl Lower<'_> {
    /// The variable that an argument hands over whole.
    fn handed(&self, argument: &Expr) -> Option<&Variable> {
        let place = self
            .place_of(lent(argument))
            .filter(|place| place.rest.is_empty())?;
        self.variable(&place)
            .filter(|variable| variable.path == place.path)
    }

    /// Walks arguments. If one mentions a view that `borrowed` or an earlier argument has taken,
    /// all that compute something are hoisted.
    fn arguments(
        &mut self,
        arguments: &mut Arguments,
        mut borrowed: Vec<Ident>,
        hoisted: &mut Hoisted,
    ) {
        let mut clash = false;
        for argument in &*arguments {
            clash |= borrowed.iter().any(|name| mentions(argument, name));
            borrowed.extend(self.handed(argument).and(self.viewed(lent(argument))));
        }
        let is_mut_borrow = |argument: &Expr| matches!(bare(argument), Expr::Reference(r) if r.mutability.is_some());
        let holding = arguments.len() > 1 && arguments.iter().any(is_mut_borrow);
        for argument in arguments {
            let is_local = self
                .place_of(argument)
                .is_some_and(|place| place.rest.is_empty() && self.variable(&place).is_none());
            let stays = is_local
                || self.handed(argument).is_some()
                || matches!(
                    bare(argument),
                    Expr::Lit(_) | Expr::Closure(_) | Expr::Path(_)
                );
            let holding = holding && matches!(bare(argument), Expr::Reference(_))
                || self.at.holding && matches!(bare(argument), Expr::Closure(_));
            self.passing(holding, |this| this.expr(argument, Want::Argument, false));
            if clash && !stays {
                self.hoist(argument, hoisted);
            }
        }
    }

    fn receiver_want(&self, call: &ExprMethodCall, place: &Place) -> Want {
        let (method, binding) = (call.method.to_string(), &self.bindings[place.path.root]);
        let is_fixed = !binding.is_mut && binding.origin.holds == Holds::NoMutRef;
        let is_std_get = method == "get"
            && binding.origin.is_collection
            && place.path.fields.is_empty()
            && place.rest.is_empty();
        let is_iterator_end = call.args.is_empty() && matches!(&*method, "min" | "max");
        if names::only_reads(&method) && !is_iterator_end || is_std_get {
            Want::Read
        } else if names::writes(&method) && !is_fixed && !names::is_irrevocable(call) {
            Want::Write
        } else if place.rest.is_empty()
            && (names::consumes(&method) && binding.origin.holds != Holds::MutRef
                || self.at.replacing == Some(place.path.root) && place.path.fields.is_empty())
        {
            Want::Value
        } else {
            Want::Maybe
        }
    }

    /// With `keeps_entry`, the call is the receiver of `or_insert` or the like.
    pub(super) fn method_call(&mut self, expr: &mut Expr, keeps_entry: bool) {
        let Expr::MethodCall(call) = expr else {
            return;
        };
        let (method, is_irrevocable) = (call.method.to_string(), names::is_irrevocable(call));
        let (guard, mut hoisted) = (self.guard_static(&call.receiver), Hoisted::default());
        let mut borrowed = Vec::new();
        let holding = self.at.holding && !names::gives_owned(&method);
        if method == "spawn" {
            self.refuse("a new thread");
        }
        if let Some(place) = self.place_of(&call.receiver) {
            let is_length = method == "len" && place.rest.is_empty();
            if let Some((_, length)) = self
                .lengths
                .iter()
                .find(|(path, _)| is_length && *path == place.path)
            {
                *expr = verbatim(quote!(#length));
                return;
            }
            let (want, span) = (self.receiver_want(call, &place), call.receiver.span());
            let is_exclusive = matches!(want, Want::Write | Want::Maybe);
            borrowed.extend(self.viewed(&call.receiver).filter(|_| is_exclusive));
            let clash = borrowed.iter().any(|name| mentions(&call.args, name))
                || is_exclusive && self.has_self_index(&call.receiver);
            let has_closure = call
                .args
                .iter()
                .any(|argument| matches!(bare(argument), Expr::Closure(_)));
            self.passing(holding || has_closure && is_exclusive, |this| {
                this.place(&mut call.receiver, want, clash.then_some(&mut hoisted))
            });
            if let Some(last) = self.found.uses.last_mut() {
                (last.is_length, last.method) = (is_length, Some(call.method.clone()));
            }
            let whole = self
                .variable(&place)
                .filter(|v| v.path == place.path && matches!(place.rest[..], [] | [Step::Deref]));
            if let Some(variable) =
                whole.filter(|v| v.is_view() && names::is_on_view(&method) && want != Want::Value)
            {
                let (runtime, ident) = (runtime(), &variable.ident);
                let view = match method == "entry" && keeps_entry {
                    true => quote!(#runtime::View::keeping(#ident)),
                    false => variable.view(span),
                };
                replace_base(&mut call.receiver, 0, view);
            }
        } else if let Expr::MethodCall(inner) = &*call.receiver
            && inner.method == "entry"
        {
            borrowed.extend(self.viewed(&inner.receiver));
            let clash = borrowed.iter().any(|name| mentions(&call.args, name));
            borrowed.retain(|_| clash);
            self.method_call(&mut call.receiver, names::keeps_entry(&method));
        } else {
            self.passing(holding, |this| {
                this.expr(&mut call.receiver, Want::Maybe, false)
            });
        }
        self.passing(holding, |this| {
            this.arguments(&mut call.args, borrowed, &mut hoisted)
        });
        hoisted.wrap(expr);
        if is_irrevocable {
            self.in_order(expr, &format!("`.{method}()`"));
        } else if let Some(guard) = guard {
            *expr = verbatim(quote!((#guard, #expr).1));
        }
    }

    /// The path of a callee that is certainly an item.
    fn callee<'e>(&self, call: &'e ExprCall) -> Option<&'e syn::Path> {
        match &*call.func {
            Expr::Path(path) if path.qself.is_none() && self.place_of(&call.func).is_none() => {
                Some(&path.path)
            }
            _ => None,
        }
    }

    pub(super) fn is_recursive(&self, call: &ExprCall) -> bool {
        let is_own = |path: &syn::Path| {
            path.leading_colon.is_none()
                && path.segments.len() == 1
                && path.segments[0].ident == self.facts.name
        };
        self.facts
            .recursion
            .as_ref()
            .is_some_and(|passing| passing.len() == call.args.len())
            && self.callee(call).is_some_and(is_own)
            && place::resolve(&self.bindings, &self.facts.name).is_none()
    }

    pub(super) fn call(&mut self, expr: &mut Expr) {
        let Expr::Call(call) = expr else {
            return;
        };
        if self.is_recursive(call) && !self.at.foreign && self.stage != Stage::Backbone {
            return self.recursive_call(expr);
        }
        let path = self.callee(call).cloned();
        if path.as_ref().is_some_and(|path| {
            path.segments
                .last()
                .is_some_and(|last| last.ident == "spawn")
        }) {
            self.refuse("a new thread");
        }
        let views: Vec<Option<Ident>> = (call.args.iter())
            .map(|argument| {
                self.handed(argument)
                    .filter(|v| v.is_offered())
                    .map(|v| v.ident.clone())
            })
            .collect();
        let lent_whole: Vec<_> = call
            .args
            .iter()
            .map(|argument| self.place_of(argument))
            .collect();
        let mut hoisted = Hoisted::default();
        self.passing(false, |this| {
            this.expr(
                &mut call.func,
                if path.is_some() {
                    Want::Read
                } else {
                    Want::Maybe
                },
                false,
            )
        });
        let holding = self.at.holding
            && path
                .as_ref()
                .is_some_and(|path| !callee::may_be_helper(path));
        self.passing(holding, |this| {
            this.arguments(&mut call.args, Vec::new(), &mut hoisted)
        });
        if let Some(name) = path.as_ref().and_then(syn::Path::get_ident) {
            self.note_lent(name, &lent_whole);
        }
        let is_offered = views.iter().any(Option::is_some) && self.stage != Stage::Backbone;
        if let Some(path) = path
            .as_ref()
            .filter(|path| is_offered && callee::may_be_helper(path))
        {
            *expr = verbatim(callee::offer_views(call, path, &views, &self.depth));
        }
        hoisted.wrap(expr);
        if let Some(path) = path.filter(names::acts_on_world) {
            self.in_order(
                expr,
                &format!("`{}`", quote!(#path).to_string().replace(' ', "")),
            );
        }
    }

    /// Notes which of the places that were just passed to `callee` it takes as a `&mut`.
    fn note_lent(&mut self, callee: &Ident, arguments: &[Option<Place>]) {
        for (n, place) in arguments.iter().enumerate() {
            let Some(place) = place.as_ref().filter(|place| place.rest.is_empty()) else {
                continue;
            };
            let is_it = |one: &&mut Use| one.place.path == place.path && one.want == Want::Argument;
            if let Some(one) = self.found.uses.iter_mut().rfind(is_it)
                && self.bindings[place.path.root].origin.holds != Holds::NoMutRef
            {
                one.is_surely_lent = self
                    .facts
                    .file()
                    .is_some_and(|file| file.takes_mut(callee, n));
            }
        }
    }

    fn recursive_call(&mut self, expr: &mut Expr) {
        let (Expr::Call(call), Some(passing)) = (&mut *expr, &self.facts.recursion) else {
            return;
        };
        self.found.recurses = true;
        let mut handles = Vec::new();
        for (n, (argument, &passing)) in call.args.iter().zip(passing).enumerate() {
            let place = self
                .place_of(lent(argument))
                .filter(|place| place.rest.is_empty());
            let is_passed_on = place
                .as_ref()
                .is_some_and(|place| place.path.root == n && place.path.fields.is_empty());
            self.found.diverted.extend((!is_passed_on).then_some(n));
            let variable = self.handed(argument).filter(|v| {
                passing != Passing::AsWritten
                    && (v.is_offered() || matches!(v.role, Role::Sink { .. }))
            });
            handles.push((
                place,
                passing,
                variable.map(|variable| variable.ident.clone()),
            ));
        }
        let (mut hoisted, first) = (Hoisted::default(), self.found.uses.len());
        self.passing(false, |this| {
            this.arguments(&mut call.args, Vec::new(), &mut hoisted)
        });
        for (argument, (place, passing, handle)) in call.args.iter_mut().zip(handles) {
            let is_it = |one: &&mut Use| {
                place.as_ref().is_some_and(|p| p.path == one.place.path)
                    && !one.is_length
                    && !one.place.rest.contains(&Step::Index)
            };
            match (self.found.uses[first..].iter_mut().find(is_it), passing) {
                (Some(one), Passing::Access) => one.want = Want::Write,
                (Some(one), Passing::Sink) => {
                    (one.want, one.update) = (Want::Update, Some(UpdateUse::default()));
                }
                _ => {}
            }
            if let Some(handle) = handle {
                *argument = verbatim(quote!(#handle));
            }
        }
        let (iteration, depth) = (iteration(), &self.depth);
        call.args.insert(0, verbatim(quote!(#iteration)));
        // The leaf passes its depth on unchanged, so that the compiler drops the parameter.
        let deeper = self.expands.then(|| quote!(+ 1));
        call.args.insert(1, verbatim(quote!(#depth #deeper)));
        callee::redirect(call, &callee::tracked_target(self));
        hoisted.wrap(expr);
    }

    /// Makes a call that reads no changing state keep its result across a rollback.
    pub(super) fn memoise(&mut self, expr: &mut Expr, discarded: bool) -> bool {
        let Some(count) = self
            .memos
            .as_ref()
            .map(Vec::len)
            .filter(|&n| n < MEMOS && !discarded && !self.in_loop())
        else {
            return false;
        };
        let arguments = match &*expr {
            Expr::Call(call)
                if self.callee(call).is_some_and(callee::may_be_helper)
                    || self.place_of(&call.func).is_some() =>
            {
                &call.args
            }
            Expr::MethodCall(call)
                if self
                    .place_of(&call.receiver)
                    .is_some_and(|place| self.receiver_want(call, &place) == Want::Maybe) =>
            {
                &call.args
            }
            _ => return false,
        };
        // The result must not borrow from a temporary, nor the call change what it is lent.
        let is_simple = |argument: &Expr| match bare(argument) {
            Expr::Reference(reference) => self.place_of(&reference.expr).is_some(),
            Expr::MethodCall(_) => crate::analyse::binding::is_owned(argument),
            _ => true,
        };
        if !arguments.iter().all(is_simple)
            || any_word(expr, &|word| word == "mut" || word == "return")
            || !self.is_pure(&self.scan(expr, Want::Value), false)
        {
            return false;
        }
        let memos = self.memos.take();
        self.expr(expr, Want::Value, false);
        let (memo, iteration, number) = (self.facts.fresh("memo"), iteration(), count as u8);
        *expr = verbatim(quote!(#memo.once(#iteration, #number, || #expr)));
        self.memos = memos.map(|memos| memos.into_iter().chain([memo]).collect());
        true
    }
}
