//! Deferred updates: the task computes the operands, and the keeper runs the rest at commit.

use super::{Lower, Stage};
use crate::analyse::place::Place;
use crate::analyse::roles::{Role, Variable, Want};
use crate::analyse::update::{self, Carriage, Update};
use crate::tokens::{hidden, iteration, runtime, verbatim};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident};

impl Lower<'_> {
    /// True if `expr` is an update that has been dealt with.
    pub(super) fn defer(&mut self, expr: &mut Expr, discarded: bool) -> bool {
        let Some(mut update) = update::recognise(expr, discarded, &self.bindings, self.boundary)
        else {
            return false;
        };
        if self.stage == Stage::Backbone || update.kind.can_fail && !self.leaves_task() {
            return false;
        }
        match self.variable(&update.place).cloned() {
            None => self.note_update(&mut update),
            Some(variable) if matches!(variable.role, Role::Sink { .. }) => {
                *expr = self.record(update, &variable)
            }
            Some(Variable {
                role: Role::Outbox,
                ident,
                ..
            }) => {
                if let Expr::MethodCall(push) = expr {
                    push.args
                        .iter_mut()
                        .for_each(|item| self.expr(item, Want::Value, false));
                    *push.receiver = verbatim(quote!(#ident));
                }
            }
            Some(_) => return false,
        }
        true
    }

    fn note_update(&mut self, update: &mut Update) {
        for (operand, _) in &mut update.operands {
            self.expr(operand, Want::Value, false);
        }
        self.found.exits |= update.kind.can_fail;
        self.found.is_irrevocable |= update.kind.is_callback;
        self.found.prints |= update.want == Want::SharedUpdate;
        self.note(update.place.clone(), update.want).update = Some(update.kind);
    }

    fn carried(&mut self, mut operand: Expr, carriage: Carriage) -> TokenStream {
        let (runtime, value) = (runtime(), hidden("value", 0));
        if let (Carriage::Format, Expr::Macro(call)) = (carriage, &mut operand) {
            // The macro's first argument stands for the sink.
            let (path, text) = (&call.mac.path.clone(), self.format_arguments(&call.mac, 1));
            let (target, text) = (super::macros::text(), text.iter().skip(1));
            return super::macros::pieces(&quote!(#path!(#target, #(#text),*)));
        }
        self.passing(false, |this| this.expr(&mut operand, Want::Value, false));
        let operand = match carriage {
            Carriage::Gather(true) => {
                quote!(#runtime::Gathered::new(::core::iter::Iterator::cloned(::core::iter::IntoIterator::into_iter(#operand))))
            }
            Carriage::Gather(false) => quote!(#runtime::Gathered::new(#operand)),
            _ => quote!(#operand),
        };
        let carry = match carriage {
            Carriage::Drain => quote!((&&#runtime::probe(&#value)).__drain(#value)),
            Carriage::Own => quote!((&&&&#runtime::probe(&#value)).__own(#value)),
            _ => quote!((&&#runtime::probe(&#value)).__send(#value)),
        };
        quote!(match (#operand) { #value => #carry })
    }

    fn record(&mut self, update: Update, variable: &Variable) -> Expr {
        let Role::Sink {
            through_shared,
            can_fail,
        } = variable.role
        else {
            return update.spine;
        };
        let (iteration, target, sink) = (iteration(), hidden("target", 0), &variable.ident);
        let names: Vec<_> = (0..update.operands.len()).map(update::operand).collect();
        let operands: Vec<_> = (update.operands.into_iter())
            .map(|(operand, carriage)| self.carried(operand, carriage))
            .collect();
        let place = if can_fail {
            quote!((*#target.0))
        } else {
            quote!((*#target))
        };
        let place = if through_shared {
            quote!((*#place))
        } else {
            place
        };
        let mut spine = update.spine;
        Retarget {
            lower: self,
            variable,
            place,
        }
        .visit_expr_mut(&mut spine);
        let is_whole = update.kind.is_assignment && update.place.rest.is_empty();
        let check = is_whole.then(|| copy_old_value(&mut spine, sink)).flatten();
        let error = hidden("error", 0);
        let apply = match update.kind.can_fail {
            true => {
                quote!(#spine.map_err(|#error| *#target.1 = ::core::option::Option::Some(#error)).is_ok())
            }
            false => quote!({ let _ = { #spine }; true }),
        };
        verbatim(quote!((match (#(#operands,)*) {
            (#(mut #names,)*) => { #check #iteration.defer(#sink, move |#target| #apply) }
        })))
    }
}

/// The keeper has only a reference, out of which `x = f(x)` cannot move. So the last mention of
/// the old value becomes a copy. Returns a statement that stops the task if there can be none.
fn copy_old_value(spine: &mut Expr, sink: &Ident) -> Option<TokenStream> {
    fn last_mention<'a>(expr: &'a mut Expr, place: &str) -> Option<&'a mut Expr> {
        if expr.to_token_stream().to_string() == place {
            return Some(expr);
        }
        let parts: Vec<&mut Expr> = match expr {
            Expr::Binary(binary) => vec![&mut binary.left, &mut binary.right],
            Expr::Call(call) => call.args.iter_mut().collect(),
            Expr::MethodCall(call) => [&mut *call.receiver]
                .into_iter()
                .chain(&mut call.args)
                .collect(),
            Expr::Paren(inner) => vec![&mut inner.expr],
            Expr::Unary(unary) => vec![&mut unary.expr],
            _ => Vec::new(),
        };
        parts
            .into_iter()
            .rev()
            .find_map(|part| last_mention(part, place))
    }
    let Expr::Assign(syn::ExprAssign { left, right, .. }) = spine else {
        return None;
    };
    let old = last_mention(right, &left.to_token_stream().to_string())?;
    *old = super::places::copied(old);
    let (runtime, target) = (runtime(), hidden("target", 0));
    Some(quote!((&&#runtime::probe_sink(#sink, |#target| &#left)).__require_copy();))
}

/// Points a spine's mentions of its variable at the keeper's reference.
struct Retarget<'a, 'f> {
    lower: &'a Lower<'f>,
    variable: &'a Variable,
    place: TokenStream,
}

impl VisitMut for Retarget<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_variable = |place: Place| place.path == self.variable.path && place.rest.is_empty();
        if self.lower.place_of(expr).is_some_and(is_variable) {
            *expr = verbatim(self.place.clone());
        } else if !matches!(expr, Expr::Closure(_)) {
            visit_mut::visit_expr_mut(self, expr);
        }
    }
}
