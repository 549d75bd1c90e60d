//! The items of a `for` loop, on their way to a task.

use crate::tokens::{hidden, runtime};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, Ident, Pat};

/// The way to carry items of the probed type, looking into tuples as far as the pattern does.
pub(super) fn carrier(pattern: &Pat, probe: &TokenStream) -> TokenStream {
    let (runtime, parts) = (runtime(), hidden("parts", 0));
    let refusing = quote!(#runtime::Refusing);
    let carriers = match pattern {
        Pat::Tuple(tuple) if (2..=3).contains(&tuple.elems.len()) => {
            let carriers = (0..3).map(|n| {
                let at = syn::Index::from(n);
                tuple
                    .elems
                    .get(n)
                    .map_or(refusing.clone(), |part| carrier(part, &quote!(#parts.#at)))
            });
            quote!(match (&&&#probe).__parts() { #parts => (#(#carriers),*) })
        }
        _ => quote!((#refusing, #refusing, #refusing)),
    };
    quote!((&&&&&&#probe).__carrier(#carriers))
}

/// The variable of `pattern` that is plainly a `&mut` into what the iterator borrows.
pub(super) fn mutable_item<'p>(pattern: &'p Pat, iterator: &Expr) -> Option<&'p Ident> {
    let name = match pattern {
        Pat::Ident(name) => Some(&name.ident),
        _ => None,
    };
    match (iterator, pattern) {
        (Expr::Reference(reference), _) => reference.mutability.and(name),
        (Expr::MethodCall(call), Pat::Tuple(parts)) if call.method == "enumerate" => {
            mutable_item(parts.elems.last()?, &call.receiver)
        }
        (Expr::MethodCall(call), _) => match &*call.method.to_string() {
            "rev" | "skip" | "take" | "filter" | "step_by" => mutable_item(pattern, &call.receiver),
            method => name.filter(|_| method.ends_with("_mut")),
        },
        _ => None,
    }
}
