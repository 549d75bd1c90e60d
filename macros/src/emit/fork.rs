//! Marked blocks, whose statements are tasks.

use super::episode::{self, Episode, scope, turn};
use super::parts::{self, Parts, is_weighty};
use crate::analyse::witness;
use crate::lower::{Lower, Stage};
use crate::tokens::{allow_lints, any_word, hidden, iteration, nth, pairs, runtime, verbatim};
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;

use syn::{Expr, ExprBlock, Ident, Stmt, parse_quote};

/// A marked block: each run of statements that use none of each other's `let`s is a site.
pub(super) fn block(lower: &mut Lower<'_>, site: &mut ExprBlock, discarded: bool) {
    let whole = Expr::Block(site.clone());
    let mut statements = std::mem::take(&mut site.block.stmts);
    let mut tail = statements.pop_if(|last| match last {
        Stmt::Expr(Expr::ForLoop(_) | Expr::While(_), _) => false,
        other => matches!(other, Stmt::Expr(_, None)) && !discarded,
    });
    let parts = Parts::new(lower, &whole);
    let label = site.label.as_ref().map(|label| label.name.clone());
    let items = syn::Block {
        stmts: statements.clone(),
        ..site.block.clone()
    };
    let walk = |lower: &mut Lower<'_>| {
        lower.declare_items(&items);
        let statements = parts.arrange(lower, statements, &mut tail);
        let mut rest = &statements[..];
        while !rest.is_empty() {
            let group;
            (group, rest) = rest.split_at(parts.independent(lower, rest).max(1));
            site.block.stmts.extend(statements_site(lower, group));
        }
        if let Some(mut tail) = tail {
            lower.statement(&mut tail, false);
            site.block.stmts.push(tail);
        }
    };
    lower.in_site(|lower| lower.inside(label, false, walk));
}

/// Statements for a *rehearsal*: a copy that never runs. Coming first, it settles the types that the
/// episode asks about.
pub(super) fn unexpanded(lower: &Lower<'_>, code: &[Stmt], is_discarded: bool) -> TokenStream {
    let (mut walk, mut code) = (lower.clone(), code.to_vec());
    (walk.expands, walk.memos) = (false, None);
    code.iter_mut()
        .for_each(|statement| walk.statement(statement, is_discarded));
    quote!(#(#code)*)
}

pub(super) fn sent(value: &impl quote::ToTokens) -> TokenStream {
    let (runtime, name) = (runtime(), hidden("value", 0));
    quote!(::core::option::Option::Some(match (#value) { #name => (&&#runtime::probe(&#name)).__send(#name) }))
}

/// The value that a task left in `slot`, or else `plain`.
pub(super) fn either(slot: &TokenStream, plain: &impl quote::ToTokens) -> TokenStream {
    let value = hidden("value", 0);
    quote!(match #slot.take() { ::core::option::Option::Some(mut #value) => #value.get(), ::core::option::Option::None => #plain })
}

/// The value that a `let` or an assignment gives.
fn value_of(statement: &mut Stmt) -> Option<&mut Expr> {
    match statement {
        Stmt::Local(local) => local.init.as_mut().map(|init| &mut *init.expr),
        Stmt::Expr(Expr::Assign(assign), _) => Some(&mut assign.right),
        _ => None,
    }
}

/// Passes the value of a `let` through a witness, unless its type is written out.
fn tie(lower: &Lower<'_>, statement: &mut Stmt) -> Option<Ident> {
    let Stmt::Local(local) = statement else {
        return None;
    };
    let is_typed =
        matches!(&local.pat, syn::Pat::Type(typed) if !any_word(&typed.ty, &|word| word == "_"));
    let value = &mut local.init.as_mut().filter(|_| !is_typed)?.expr;
    Some(witness::tie(lower.facts, value))
}

/// What a task runs of a statement, and whether that leaves a value for the plain copy to declare.
fn as_task(lower: &Lower<'_>, statement: &Stmt) -> (Stmt, bool) {
    match parts::declared(lower, statement) {
        Some((value, declared)) => {
            let (name, declared) = (hidden("declared", 0), declared.into_iter());
            (parse_quote!(let #name #(: #declared)* = #value;), true)
        }
        None => (statement.clone(), false),
    }
}

fn statements_site(lower: &mut Lower<'_>, group: &[Stmt]) -> Vec<Stmt> {
    let (pace, done, results) = (
        lower.facts.fresh("pace"),
        lower.facts.fresh("done"),
        lower.facts.fresh("results"),
    );
    let is_worthwhile = group
        .iter()
        .filter(|statement| is_weighty(statement))
        .count()
        > 1;
    // The rehearsal stands alone, so it learns from the plain copy what later code settles.
    let mut rehearsed = group.to_vec();
    let witnesses: Vec<_> = (rehearsed.iter_mut())
        .map(|statement| tie(lower, statement))
        .collect();
    let start = is_worthwhile
        .then(|| start_statements(lower, group, (&pace, &done, &results)))
        .flatten()
        .map(|start| {
            let (runtime, witnesses, rehearsal) = (
                runtime(),
                witnesses.iter().flatten(),
                unexpanded(lower, &rehearsed, true),
            );
            let allow = allow_lints();
quote!(#(let #witnesses = #runtime::Probe::default();)* #allow if false { #rehearsal loop {} } #start)
        });
    let (outside, mut plain) = (lower.clone(), group.to_vec());
    for statement in &mut plain {
        // With nothing to run beside it, a loop is a site of its own.
        if let (
            Stmt::Expr(
                Expr::ForLoop(syn::ExprForLoop { attrs, .. })
                | Expr::While(syn::ExprWhile { attrs, .. }),
                _,
            ),
            None,
        ) = (&mut *statement, &start)
        {
            attrs.push(parse_quote!(#[speculative]));
        }
        lower.statement(statement, true);
    }
    let Some(start) = start else {
        return plain;
    };
    let mut lets = 0..;
    for (n, statement) in plain.iter_mut().enumerate() {
        let is_declaration = parts::declared(&outside, &group[n]).is_some();
        match value_of(statement).filter(|_| is_declaration) {
            Some(value) => {
                let slot = nth(&results, lets.next().unwrap_or_default());
                *value = verbatim(either(&slot, &quote!((#pace.step(), #value).1)));
                if let Some(witness) = &witnesses[n] {
                    *value = verbatim(quote!(#witness.same(#value)));
                }
            }
            None => {
                *statement = Stmt::Expr(
                    verbatim(quote!(if #done <= #n { #pace.step(); #statement })),
                    None,
                )
            }
        }
    }
    let end = Stmt::Expr(verbatim(quote!(::core::mem::drop(#pace);)), None);
    [Stmt::Expr(verbatim(start), None)]
        .into_iter()
        .chain(plain)
        .chain([end])
        .collect()
}

fn start_statements(
    lower: &Lower<'_>,
    group: &[Stmt],
    (pace, done, results): (&Ident, &Ident, &Ident),
) -> Option<TokenStream> {
    let mut scan = lower.task(Stage::Fork);
    let tasks: Vec<_> = group
        .iter()
        .map(|statement| as_task(lower, statement))
        .collect();
    (tasks.iter())
        .for_each(|(task, _)| scan.scoped(|scan| scan.statement(&mut task.clone(), true)));
    let episode = Episode::new(lower, scan.found).ok()?;
    let (turn, scope, iteration, input, output) = (
        turn(),
        scope(),
        iteration(),
        hidden("input", 0),
        hidden("output", 0),
    );
    let mut lets = 0;
    let mut arms = Vec::new();
    for (n, (mut task, declares)) in tasks.into_iter().enumerate() {
        episode.task(Stage::Fork).statement(&mut task, true);
        let (slot, sent) = (nth(&output, lets), sent(&hidden("declared", 0)));
        let result = declares.then(|| quote!(#slot = #sent;));
        lets += usize::from(declares);
        arms.push(quote!(#n => { #task #result }));
    }
    let (gather, open, count) = (
        episode.gather(|_| false),
        episode.open(|_| false),
        group.len(),
    );
    let each = episode::each();
    let closure = episode::closure(&quote! {
        #gather
        #turn.statements(#scope, #count, (&mut #done, &mut #results), #each(|#iteration, #input, #output| {
            #open
            match *#input { #(#arms)* _ => {} }
        }))
    });
    let enter = super::enter(lower, &super::declare(lower, group[0].span(), true));
    let empty = pairs((0..lets).map(|_| quote!(::core::option::Option::None)));
    let fork = episode.with_failures(&quote!(let mut #pace = #enter.fork(#count, #closure);));
    Some(quote!(let (mut #done, mut #results) = (0usize, #empty); #fork))
}
