//! Checks the attribute's arguments and its item, and takes a function through the stages.

use crate::analyse::{Analyser, Code, Effects, is_tracked_caller};
use crate::emit;
use crate::index::{Arguments, Config, Index, Mark};
use crate::tokens::has_word;
use crate::tree::chains;
use crate::tree::marks::Survey;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Error, Expr, ImplItem, Item, ItemFn, ItemImpl, Stmt};

/// The `cfg` conditions that one round asks about, each of which doubles the copies of the
/// function.
const ROUND: usize = 3;
/// The most that are asked about in all, well within the compiler's limit on nested expansions.
const CONDITIONS: usize = 48;

pub fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let arguments = syn::parse2::<Arguments>(arguments);
    let mark = arguments
        .as_ref()
        .map_or(Mark::Sites, |arguments| arguments.mark);
    match (syn::parse2::<Item>(item.clone()), arguments) {
        (Ok(Item::Fn(function)), arguments) => checked(arguments, function),
        (Ok(Item::Impl(block)), Ok(arguments)) if mark != Mark::Sites => {
            each_method(&arguments, block)
        }
        // The compiler explains broken syntax better than we could.
        (Err(_), _) if has_word(&item, "fn") => item,
        (_, arguments) => {
            let message = "`#[speculative]` belongs on a function with a body, or on a loop, block \
                or `if` inside one that has it too";
            let error = arguments
                .err()
                .unwrap_or_else(|| Error::new(Span::call_site(), message));
            [error.into_compile_error(), item].into_iter().collect()
        }
    }
}

fn each_method(arguments: &Arguments, mut block: ItemImpl) -> TokenStream {
    let attribute = arguments.attribute();
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item
            && !method.attrs.iter().any(Arguments::is_mark)
            && refusal(&method.sig).is_none()
        {
            method.attrs.insert(0, syn::parse_quote!(#attribute));
        }
    }
    block.into_token_stream()
}

fn refusal(signature: &syn::Signature) -> Option<Error> {
    let (token, kind, why) = match (signature.asyncness, signature.constness) {
        (Some(token), _) => (token.to_token_stream(), "an `async`", "a task cannot wait"),
        (_, Some(token)) => (
            token.to_token_stream(),
            "a `const`",
            "threads cannot run at compile time",
        ),
        _ => return None,
    };
    let message = format!(
        "`#[speculative]` cannot go on {kind} function, since {why}; move the loop to an ordinary \
            function and mark that"
    );
    Some(Error::new_spanned(token, message))
}

fn checked(arguments: syn::Result<Arguments>, function: ItemFn) -> TokenStream {
    let mut plain = function.clone();
    let survey = Survey::strip(&mut plain.block);
    let is_pure = arguments
        .as_ref()
        .is_ok_and(|arguments| arguments.mark == Mark::Pure);
    let errors = (survey.errors.into_iter())
        .chain(arguments.clone().err())
        .chain(refusal(&function.sig).filter(|_| !is_pure));
    let errors: TokenStream = errors.map(Error::into_compile_error).collect();
    let Some(arguments) = arguments.ok().filter(|_| errors.is_empty()) else {
        return quote!(#errors #plain);
    };
    let may_have_sites = survey.marks > 0
        || arguments.mark == Mark::Sites
            && (has_word(&function.block, "for while loop")
                || has_word(&function.block, chains::ENDS));
    if !may_have_sites && arguments.mark != Mark::Helper {
        return siteless(&arguments, plain);
    }
    thread_local!(static EFFECTS: Effects = Effects::new(Index::current()));
    EFFECTS
        .with(|effects| staged(effects, &arguments, function))
        .unwrap_or_else(|| siteless(&arguments, plain))
}

/// The function as it is. If its mark asks for sites, it tells the report that it has none.
fn siteless(arguments: &Arguments, mut function: ItemFn) -> TokenStream {
    if arguments.mark == Mark::Sites {
        let (runtime, name) = (arguments.runtime(), function.sig.ident.to_string());
        let line = quote_spanned!(function.sig.ident.span()=> __forerun::core::line!());
        let call = quote!({
            use #runtime::__lowered as __forerun;
            __forerun::siteless(&(#name, __forerun::core::file!(), #line));
        });
        // Clippy may object to items that follow a statement.
        let statements = &mut function.block.stmts;
        let items = statements
            .iter()
            .take_while(|one| matches!(one, Stmt::Item(_)));
        statements.insert(items.count(), Stmt::Expr(Expr::Verbatim(call), None));
    }
    function.into_token_stream()
}

/// The expansion, unless the function is to stay as it is.
fn staged(effects: &Effects, arguments: &Arguments, written: ItemFn) -> Option<TokenStream> {
    let index = &effects.index;
    let (location, mut function) = (index.locate(&written), written.clone());
    let around = location
        .around
        .clone()
        .unwrap_or_else(|| index.nowhere())
        .under(&function.attrs);
    let config = Config::new(&arguments.answers, &around.cfg);
    config.strip().visit_item_fn_mut(&mut function);
    let code = Code::of_home(effects, &config, (&function, &location), arguments.mark);
    let mut analyser = Analyser::new(effects, &config, code.clone(), &location);
    analyser.is_tracked_caller = is_tracked_caller(&function);
    let plan = analyser.plan(arguments.mark == Mark::Helper);
    let wanted = config.wanted();
    if !wanted.is_empty() && arguments.answers.len() < CONDITIONS {
        return Some(ask(arguments, &wanted[..wanted.len().min(ROUND)], &written));
    }
    let is_needed = !plan.body.sites.is_empty() || plan.twin.is_some();
    is_needed.then(|| {
        emit::function(
            index,
            (&code, &plan),
            function,
            &around,
            &arguments.runtime(),
        )
    })
}

/// The function once for each way in which the conditions can fall, marked again with that answer.
fn ask(arguments: &Arguments, conditions: &[String], function: &ItemFn) -> TokenStream {
    let way = |bits: usize| {
        let answers = conditions
            .iter()
            .enumerate()
            .map(|(n, condition)| (condition.clone(), bits >> n & 1 == 1));
        let mut arguments = arguments.clone();
        let tests = answers.map(|answer| {
            let condition: TokenStream = answer.0.parse().unwrap_or_default();
            match arguments.answers.push_mut(answer).1 {
                true => quote!(all(#condition)),
                false => quote!(not(all(#condition))),
            }
        });
        let tests: Vec<_> = tests.collect();
        let attribute = arguments.attribute();
        quote!(#[cfg(all(#(#tests),*))] #attribute #function)
    };
    (0..1 << conditions.len()).map(way).collect()
}
