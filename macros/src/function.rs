//! Checks the attribute's arguments and its item, and expands the function.

use crate::analyse::Facts;
use crate::emit::callee;
use crate::lower::Lower;
use crate::marks::Survey;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Expr, Ident, ItemFn};

pub fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut function = match syn::parse2::<ItemFn>(item.clone()) {
        Ok(function) => function,
        // The compiler explains broken syntax better than we could.
        Err(_) if syn::parse2::<syn::Item>(item.clone()).is_err() && has_body(&item) => {
            return item;
        }
        Err(_) => {
            let message = "`#[speculative]` belongs on a function with a body, or on a loop, block or `if` inside one that has it too";
            let error = Error::new(proc_macro2::Span::call_site(), message).into_compile_error();
            return quote!(#error #item);
        }
    };
    Ungroup.visit_block_mut(&mut function.block);
    let mut plain = function.clone();
    let survey = Survey::strip(&mut plain.block);
    let is_helper = parse_arguments(arguments);
    let errors = (survey.errors.into_iter())
        .chain(is_helper.clone().err())
        .chain(refusal(&function));
    let errors: TokenStream = errors.map(Error::into_compile_error).collect();
    if !errors.is_empty() {
        return quote!(#errors #plain);
    }
    let is_helper = is_helper.unwrap_or_default();
    let mut facts = Facts::new(&plain, survey.marks == 0 && !is_helper);

    let copies = callee::Copies::new(&mut facts, &function, &plain, is_helper);
    Lower::plain(&facts, &plain.sig).block(&mut function.block, false);
    copies.attach(function)
}

/// Removes the invisible group around each `$x:expr`, which the compiler would not heed a second
/// time. Where precedence needs them, parentheses are then printed in its place.
struct Ungroup;

impl VisitMut for Ungroup {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        while let Expr::Group(group) = expr
            && group.attrs.is_empty()
        {
            *expr = (*group.expr).clone();
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

fn has_body(item: &TokenStream) -> bool {
    item.clone()
        .into_iter()
        .any(|tree| tree.to_string() == "fn")
}

fn parse_arguments(arguments: TokenStream) -> syn::Result<bool> {
    match syn::parse2::<Option<Ident>>(arguments.clone()) {
        Ok(None) => Ok(false),
        Ok(Some(word)) if word == "helper" => Ok(true),
        _ => {
            let message = format!(
                "unknown argument `{arguments}`: write `#[speculative]` or `#[speculative(helper)]`"
            );
            Err(Error::new_spanned(arguments, message))
        }
    }
}

fn refusal(function: &ItemFn) -> Option<Error> {
    let signature = &function.sig;
    let (token, kind, why) = if let Some(token) = signature.asyncness {
        (token.to_token_stream(), "an `async`", "a task cannot wait")
    } else if let Some(token) = signature.constness {
        (
            token.to_token_stream(),
            "a `const`",
            "threads cannot run at compile time",
        )
    } else {
        return None;
    };
    let message = format!(
        "`#[speculative]` cannot go on {kind} function, since {why}; move the loop to an ordinary function and mark that"
    );
    Some(Error::new_spanned(token, message))
}
