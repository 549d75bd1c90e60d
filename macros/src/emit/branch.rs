//! Marked `if`s, whose condition and branches are tasks.

use super::episode::{self, Episode, scope, turn};
use super::fork::{either, sent, unexpanded};
use super::parts::{self, Parts};
use crate::analyse::roles::Want;

use crate::lower::{Lower, Stage};
use crate::tokens::{allow_lints, any_word, block, hidden, iteration, runtime, verbatim};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, Ident, Stmt};

/// A marked `if`: the condition and both branches are tasks.
pub(super) fn branch(lower: &mut Lower<'_>, expr: &mut Expr, discarded: bool) {
    let (pace, verdict) = (lower.facts.fresh("pace"), lower.facts.fresh("verdict"));
    let witness = (!discarded).then(|| lower.facts.fresh("witness"));
    let start = start_branch(lower, expr, witness.as_ref(), (&pace, &verdict));
    let rehearsed = unexpanded(lower, &[Stmt::Expr(expr.clone(), None)], discarded);
    lower.in_site(|lower| lower.expr(expr, Want::Value, discarded));
    let (Some(start), Expr::If(site)) = (start, &*expr) else {
        return;
    };
    let (condition, then, attributes) = (&site.cond, &site.then_branch, &site.attrs);
    let otherwise = match site.else_branch.as_ref().map(|(_, otherwise)| &**otherwise) {
        Some(Expr::Block(otherwise)) => otherwise.block.stmts.clone(),
        other => other
            .map(|inner| Stmt::Expr(inner.clone(), None))
            .into_iter()
            .collect(),
    };
    let slot = quote!(#verdict.value);
    let [then, otherwise] = [&then.stmts, &otherwise]
        .map(|branch| either(&slot, &quote!({ #pace.step(); #(#branch)* })));
    let choice = quote! {
        if match #verdict.condition {
            ::core::option::Option::Some(#verdict) => #verdict,
            ::core::option::Option::None => { #pace.step(); #condition }
        } { #then } else { #otherwise }
    };
    // Here the rehearsal gives a value, so that its branches are coerced as the user's are.
    let (runtime, allow) = (runtime(), allow_lints());
    let whole = match witness {
        Some(witness) => quote! {
            let #witness = #runtime::Probe::default();
            if false { #allow { #witness.same(#rehearsed) } } else { #start #witness.same(#choice) }
        },
        None => quote!(#allow if false { #rehearsed; loop {} } #start #choice),
    };
    *expr = block(attributes.clone(), whole);
}

fn start_branch(
    lower: &Lower<'_>,
    expr: &Expr,
    witness: Option<&Ident>,
    (pace, verdict): (&Ident, &Ident),
) -> Option<TokenStream> {
    let Expr::If(site) = expr else {
        return None;
    };
    let discarded = witness.is_none();
    // The variables of an `if let` would have to flow from the condition into a branch.
    let binds = any_word(&site.cond, &|word| word == "let");
    let parts = Parts::new(lower, expr);
    (!binds && !parts::may_move(lower, expr) && (discarded || parts.can_leave_task(lower, expr)))
        .then_some(())?;
    let mut scan = lower.task(Stage::Fork);
    scan.expr(&mut expr.clone(), Want::Value, discarded);
    let episode = Episode::new(lower, scan.found).ok()?;
    let (runtime, turn, scope, iteration) = (runtime(), turn(), scope(), iteration());
    let (input, output) = (hidden("input", 0), hidden("output", 0));
    let mut tracked = expr.clone();
    episode
        .task(Stage::Fork)
        .expr(&mut tracked, Want::Value, discarded);
    let Expr::If(mut tracked) = tracked else {
        return None;
    };
    tracked.attrs.clear();
    let condition = std::mem::replace(&mut *tracked.cond, verbatim(quote!(#input)));
    let (gather, open, value) = (
        episode.gather(|_| false),
        episode.open(|_| false),
        sent(&witness.map_or(quote!(#tracked), |witness| quote!(#witness.same(#tracked)))),
    );
    let each = episode::each();
    let closure = episode::closure(&quote! {
        #gather
        #turn.branches(#scope, &mut #verdict, #each(|#iteration, #input, #output| {
            #open
            match *#input {
                ::core::option::Option::None => #output.condition = ::core::option::Option::Some(#condition),
                ::core::option::Option::Some(#input) => #output.value = #value,
            }
        }))
    });

    let enter = super::enter(lower, &super::declare(lower, site.if_token.span, true));
    let fork = episode.with_failures(&quote!(let mut #pace = #enter.fork(2, #closure);));
    Some(quote!(let mut #verdict = #runtime::Verdict::default(); #fork))
}
