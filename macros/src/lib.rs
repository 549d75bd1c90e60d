//! The `#[speculative]` attribute.

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

/// Marks a function whose loops may run speculatively.
#[proc_macro_attribute]
pub fn speculative(_arguments: TokenStream, item: TokenStream) -> TokenStream {
    strip_marks(item)
}

fn strip_marks(tokens: TokenStream) -> TokenStream {
    let mut kept = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = token else {
            kept.push(token);
            continue;
        };
        let first = group.stream().into_iter().next();
        if group.delimiter() == Delimiter::Bracket
            && first.is_some_and(|name| name.to_string() == "speculative")
            && kept.last().is_some_and(|hash| hash.to_string() == "#")
        {
            kept.pop();
        } else {
            let mut inner = Group::new(group.delimiter(), strip_marks(group.stream()));
            inner.set_span(group.span());
            kept.push(inner.into());
        }
    }
    kept.into_iter().collect()
}
