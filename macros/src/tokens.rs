//! Names for generated code, and searches through tokens.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Expr;

/// A local name that user code cannot mean.
pub fn hidden(name: &str, number: usize) -> Ident {
    Ident::new(&format!("__{name}{number}"), Span::mixed_site())
}

/// What tells apart two variables of one name, of which one or both come out of a `macro_rules!`.
/// Stable Rust shows it only in the debug form of a span. Without that, names alone decide.
pub fn hygiene(span: Span) -> Option<u32> {
    format!("{span:?}")
        .strip_prefix('#')?
        .split(' ')
        .next()?
        .parse()
        .ok()
}

/// Whether the name is hidden from user code.
pub fn is_generated(name: &Ident) -> bool {
    hygiene(name.span()).is_some_and(|own| Some(own) == hygiene(Span::mixed_site()))
}

/// The identifiers in `code`, in order.
pub fn identifiers(code: &impl ToTokens) -> Vec<Ident> {
    let of_tree = |tree| match tree {
        TokenTree::Ident(ident) => vec![ident],
        TokenTree::Group(group) => identifiers(&group.stream()),
        _ => Vec::new(),
    };
    code.to_token_stream()
        .into_iter()
        .flat_map(of_tree)
        .collect()
}

/// A block of generated statements, which can stand wherever the user's own block could.
pub fn block(attrs: Vec<syn::Attribute>, statements: TokenStream) -> Expr {
    let block = syn::Block {
        brace_token: Default::default(),
        stmts: vec![syn::Stmt::Expr(verbatim(statements), None)],
    };
    Expr::Block(syn::ExprBlock {
        attrs,
        label: None,
        block,
    })
}

/// The running iteration.
pub fn iteration() -> Ident {
    hidden("iteration", 0)
}

/// The path of the runtime's module for generated code.
pub fn runtime() -> TokenStream {
    quote!(::forerun::__lowered)
}

/// The plain copy reports whatever is wrong with the user's code, so its twins must not.
pub fn allow_lints() -> TokenStream {
    quote!(#[allow(warnings, unused, nonstandard_style, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)])
}

/// An expression that is never looked into again.
pub fn verbatim(tokens: TokenStream) -> Expr {
    Expr::Verbatim(tokens)
}

/// Whether any identifier in `code` passes `test`.
pub fn any_word(code: &impl ToTokens, test: &impl Fn(&str) -> bool) -> bool {
    code.to_token_stream().into_iter().any(|tree| match tree {
        TokenTree::Ident(ident) => test(&ident.to_string()),
        TokenTree::Group(group) => any_word(&group.stream(), test),
        TokenTree::Literal(literal) => captures(&literal.to_string()).iter().any(|name| test(name)),
        TokenTree::Punct(_) => false,
    })
}

pub fn mentions(code: &impl ToTokens, name: &Ident) -> bool {
    any_word(code, &|word| name == word)
}

/// The names that a format string captures: `{name}`, `{:name$}` and `{:.name$}`.
pub fn captures(format: &str) -> Vec<String> {
    let is_name = |word: &&str| word.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let is_separator = |c: char| !c.is_alphanumeric() && c != '_';
    let mut names = Vec::new();
    for placeholder in format.replace("{{", "").split('{').skip(1) {
        let inside = placeholder.split('}').next().unwrap_or_default();
        let (argument, spec) = inside.split_once(':').unwrap_or((inside, ""));
        let counts = spec
            .split_inclusive('$')
            .filter_map(|part| part.strip_suffix('$'));
        let counts = counts.filter_map(|part| part.rsplit(is_separator).next());
        let counts = counts.map(|count| count.trim_start_matches('0'));
        names.extend(
            [argument.trim()]
                .into_iter()
                .chain(counts)
                .filter(is_name)
                .map(String::from),
        );
    }
    names
}

/// The expression inside any parentheses and invisible groups.
pub fn bare(mut expr: &Expr) -> &Expr {
    loop {
        match expr {
            Expr::Paren(inner) => expr = &inner.expr,
            Expr::Group(inner) => expr = &inner.expr,
            _ => return expr,
        }
    }
}

/// `(a, (b, ()))`.
pub fn pairs(items: impl DoubleEndedIterator<Item = impl ToTokens>) -> TokenStream {
    items.rfold(quote!(()), |rest, item| quote!((#item, #rest)))
}

/// Item `n` of such a list.
pub fn nth(list: &impl ToTokens, n: usize) -> TokenStream {
    let rest = (0..n).fold(list.to_token_stream(), |list, _| quote!((#list.1)));
    quote!(#rest.0)
}

#[cfg(test)]
mod tests {
    use super::captures;

    #[test]
    fn format_strings_capture_arguments_and_counts() {
        assert_eq!(
            captures("{{a}} {b} {0} {c:>0w$.p$e} {:1$} {{{d:?}}}"),
            ["b", "c", "w", "p", "d"]
        );
    }
}
