//! Marked blocks and `if`s, whose parts are tasks.

use super::episode::{self, Episode, scope, turn};
use crate::analyse::binding::{bound, is_owned};
use crate::analyse::names;
use crate::analyse::roles::Want;
use crate::lower::{Lower, Stage};
use crate::tokens::{
    allow_lints, any_word, bare, hidden, iteration, mentions, nth, pairs, runtime, verbatim,
};
use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Expr, ExprBlock, Ident, Pat, Stmt, parse_quote};

/// Whether a statement may take long enough to be worth a task.
fn is_weighty(statement: &Stmt) -> bool {
    struct Weight(bool);
    impl Visit<'_> for Weight {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= match expr {
                Expr::Call(call) => {
                    !call.args.is_empty() || !any_word(&call.func, &|word| word == "new")
                }
                Expr::MethodCall(call) => !names::is_scalar(&call.method.to_string()),
                Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => true,
                _ => false,
            };
            visit::visit_expr(self, expr);
        }
    }
    let mut weight = Weight(false);
    weight.visit_stmt(statement);
    weight.0
}

/// Whether a task can hand the value over: it borrows from no view and no temporary.
fn can_leave_task(lower: &Lower<'_>, value: &Expr) -> bool {
    let of_tail = |block: &syn::Block| match block.stmts.last() {
        Some(Stmt::Expr(tail, None)) => can_leave_task(lower, tail),
        _ => true,
    };
    match bare(value) {
        Expr::Call(call) if any_word(&call.func, &|word| word.starts_with(char::is_uppercase)) => {
            call.args.iter().all(|a| can_leave_task(lower, a))
        }
        Expr::Call(_) | Expr::Index(_) | Expr::Loop(_) | Expr::Path(_) => true,
        Expr::Try(attempt) => can_leave_task(lower, &attempt.expr),
        Expr::Tuple(tuple) => tuple.elems.iter().all(|part| can_leave_task(lower, part)),
        Expr::Block(block) => of_tail(&block.block),
        Expr::If(branch) => {
            of_tail(&branch.then_branch)
                && branch
                    .else_branch
                    .as_ref()
                    .is_none_or(|(_, e)| can_leave_task(lower, e))
        }
        Expr::Reference(_) | Expr::Closure(_) | Expr::Struct(_) | Expr::Array(_) => false,
        other => {
            let mut borrows = lower.origin(other).borrows.into_iter();
            is_owned(other) || borrows.all(|root| !lower.bindings[root].is_writable())
        }
    }
}

/// The value that a statement declares, with its type if that is given.
fn declared(statement: &mut Stmt) -> Option<(&mut Expr, Option<&syn::Type>)> {
    let Stmt::Local(local) = statement else {
        return None;
    };
    let declared = match &local.pat {
        Pat::Type(typed) => Some(&*typed.ty),
        _ => None,
    };
    local.init.as_mut().map(|init| (&mut *init.expr, declared))
}

fn can_be_task(lower: &Lower<'_>, statement: &Stmt) -> bool {
    match statement {
        Stmt::Local(local) => {
            local.attrs.is_empty()
                && local.init.as_ref().is_some_and(|init| {
                    let binds_by_value = bound(&local.pat)
                        .iter()
                        .all(|(name, _)| name.by_ref.is_none());
                    let is_place = matches!(
                        bare(&init.expr),
                        Expr::Path(_) | Expr::Field(_) | Expr::Index(_)
                    ) && !matches!(local.pat, Pat::Ident(_));
                    init.diverge.is_none()
                        && binds_by_value
                        && !is_place
                        && can_leave_task(lower, &init.expr)
                })
        }
        Stmt::Expr(Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) | Expr::Macro(_), _) => {
            false
        }
        Stmt::Expr(Expr::Loop(endless), _) => any_word(&endless.body, &|word| word == "break"),
        Stmt::Expr(..) => true,
        Stmt::Macro(call) => any_word(&call.mac.path, &|word| {
            word.contains("print") || word.contains("assert")
        }),
        Stmt::Item(_) => false,
    }
}

/// A marked block: each run of statements that use none of each other's `let`s is a site.
pub(super) fn block(lower: &mut Lower<'_>, site: &mut ExprBlock, discarded: bool) {
    let mut statements = std::mem::take(&mut site.block.stmts);
    let tail = statements.pop_if(|last| matches!(last, Stmt::Expr(_, None)) && !discarded);
    // A costly last expression is one more `let`.
    let tail = tail.map(|tail| match &tail {
        Stmt::Expr(value, _)
            if is_weighty(&tail)
                && matches!(value, Expr::Call(_) | Expr::Binary(_))
                && can_leave_task(lower, value) =>
        {
            let name = lower.facts.fresh("tail");
            statements.push(parse_quote!(let #name = #value;));
            Stmt::Expr(verbatim(quote!(#name)), None)
        }
        _ => tail,
    });
    let label = site.label.as_ref().map(|label| label.name.clone());
    let items = syn::Block {
        stmts: statements.clone(),
        ..site.block.clone()
    };
    let walk = |lower: &mut Lower<'_>| {
        lower.declare_items(&items);
        let mut rest = &statements[..];
        while !rest.is_empty() {
            let mut names: Vec<Ident> = Vec::new();
            let independent = rest.iter().take_while(|statement| {
                let is_free = can_be_task(lower, statement)
                    && !names.iter().any(|name| mentions(statement, name));
                if let Stmt::Local(local) = statement {
                    names.extend(bound(&local.pat).into_iter().map(|(name, _)| name.ident));
                }
                is_free
            });
            let group;
            (group, rest) = rest.split_at(independent.count().max(1));
            site.block.stmts.extend(statements_site(lower, group));
        }
        if let Some(mut tail) = tail {
            lower.statement(&mut tail, false);
            site.block.stmts.push(tail);
        }
    };
    lower.in_site(|lower| lower.inside(label, false, walk));
}

/// A copy of `code` that never runs. Coming first, it settles the types that the episode asks about.
fn rehearsal(lower: &Lower<'_>, code: &[Stmt]) -> TokenStream {
    let (mut walk, mut code) = (lower.clone(), code.to_vec());
    walk.expands = false;
    code.iter_mut()
        .for_each(|statement| walk.statement(statement, true));
    let allow = allow_lints();
    quote!(#allow if false { #(#code)* loop {} })
}

fn sent(value: &impl quote::ToTokens) -> TokenStream {
    let (runtime, name) = (runtime(), hidden("value", 0));
    quote!(::core::option::Option::Some(match (#value) { #name => (&&#runtime::probe(&#name)).__send(#name) }))
}

/// The value that a task left in `slot`, or else `plain`.
fn either(slot: &TokenStream, plain: &impl quote::ToTokens) -> TokenStream {
    let value = hidden("value", 0);
    quote!(match #slot.take() { ::core::option::Option::Some(mut #value) => #value.get(), ::core::option::Option::None => #plain })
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
    let start = is_worthwhile
        .then(|| start_statements(lower, group, (&pace, &done, &results)))
        .flatten();
    let mut plain = group.to_vec();
    plain
        .iter_mut()
        .for_each(|statement| lower.statement(statement, true));
    let Some(start) = start else {
        return plain;
    };
    let mut lets = 0..;
    for (n, statement) in plain.iter_mut().enumerate() {
        match declared(statement) {
            Some((value, _)) => {
                let slot = nth(&results, lets.next().unwrap_or_default());
                *value = verbatim(either(&slot, &quote!((#pace.step(), #value).1)));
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
    group
        .iter()
        .for_each(|statement| scan.scoped(|scan| scan.statement(&mut statement.clone(), true)));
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
    for (n, statement) in group.iter().enumerate() {
        let mut statement = statement.clone();
        episode.task(Stage::Fork).statement(&mut statement, true);
        arms.push(match declared(&mut statement) {
            Some((value, declared)) => {
                let (slot, name, declared) = (
                    nth(&output, lets),
                    hidden("declared", 0),
                    declared.into_iter(),
                );
                let sent = sent(&name);
                lets += 1;
                quote!(#n => { let #name #(: #declared)* = #value; #slot = #sent; })
            }
            None => quote!(#n => { #statement }),
        });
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
    let (rehearsal, enter) = (
        rehearsal(lower, group),
        super::enter(lower, &super::declare(lower, group[0].span(), true)),
    );
    let empty = pairs((0..lets).map(|_| quote!(::core::option::Option::None)));
    let fork = episode.with_failures(&quote!(let mut #pace = #enter.fork(#count, #closure);));
    Some(quote!(#rehearsal let (mut #done, mut #results) = (0usize, #empty); #fork))
}

/// A marked `if`: the condition and both branches are tasks.
pub(super) fn branch(lower: &mut Lower<'_>, expr: &mut Expr, discarded: bool) {
    let (pace, verdict) = (lower.facts.fresh("pace"), lower.facts.fresh("verdict"));
    let start = start_branch(lower, expr, discarded, (&pace, &verdict));
    lower.in_site(|lower| lower.expr(expr, Want::Value, discarded));
    let (Some(start), Expr::If(site)) = (start, &*expr) else {
        return;
    };
    let (condition, then, attributes) = (&site.cond, &site.then_branch, &site.attrs);
    let otherwise = site
        .else_branch
        .as_ref()
        .map_or(quote!(()), |(_, otherwise)| quote!(#otherwise));
    let slot = quote!(#verdict.value);
    let [then, otherwise] =
        [quote!(#then), otherwise].map(|branch| either(&slot, &quote!({ #pace.step(); #branch })));
    let whole = verbatim(quote! {
        #start
        if match #verdict.condition {
            ::core::option::Option::Some(#verdict) => #verdict,
            ::core::option::Option::None => { #pace.step(); #condition }
        } { #then } else { #otherwise }
    });
    let block = syn::Block {
        brace_token: Default::default(),
        stmts: vec![Stmt::Expr(whole, None)],
    };
    *expr = Expr::Block(ExprBlock {
        attrs: attributes.clone(),
        label: None,
        block,
    });
}

fn start_branch(
    lower: &Lower<'_>,
    expr: &Expr,
    discarded: bool,
    (pace, verdict): (&Ident, &Ident),
) -> Option<TokenStream> {
    let Expr::If(site) = expr else {
        return None;
    };
    // The variables of an `if let` would have to flow from the condition into a branch.
    let binds = any_word(&site.cond, &|word| word == "let");
    (!binds && (discarded || can_leave_task(lower, expr))).then_some(())?;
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
        sent(&quote!((#tracked))),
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
    let rehearsal = rehearsal(lower, &[Stmt::Expr(expr.clone(), Some(Default::default()))]);
    let enter = super::enter(lower, &super::declare(lower, site.if_token.span, true));
    let fork = episode.with_failures(&quote!(let mut #pace = #enter.fork(2, #closure);));
    Some(quote!(#rehearsal let mut #verdict = #runtime::Verdict::default(); #fork))
}
