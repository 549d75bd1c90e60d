//! Searches through tokens, and changes to them, that every stage needs.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;

/// Whether `word` is in a list of words that are separated by white space.
pub fn is_in(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == word)
}

/// Whether `word` starts with one of such a list.
pub fn has_prefix(list: &str, word: &str) -> bool {
    (list.split_ascii_whitespace()).any(|prefix| word.starts_with(prefix))
}

/// What tells apart two variables of one name, of which one or both come out of a `macro_rules!`.
/// Stable Rust shows it only in the debug form of a span. Without that, names alone decide.
pub fn hygiene(span: Span) -> Option<u32> {
    let text = format!("{span:?}");
    text.strip_prefix('#')?.split(' ').next()?.parse().ok()
}

/// Whether the name is hidden from user code.
pub fn is_generated(name: &Ident) -> bool {
    hygiene(name.span()).is_some_and(|own| Some(own) == hygiene(Span::mixed_site()))
}

/// The identifiers in `code`, and the names that its format strings capture, in order.
pub fn words(code: &impl ToTokens) -> Vec<String> {
    let of_tree = |tree| match tree {
        TokenTree::Ident(ident) => vec![ident.to_string()],
        TokenTree::Group(group) => words(&group.stream()),
        TokenTree::Literal(literal) => captures(&literal.to_string()),
        TokenTree::Punct(_) => Vec::new(),
    };
    code.to_token_stream()
        .into_iter()
        .flat_map(of_tree)
        .collect()
}

/// Whether `code` has one of a list of words.
pub fn has_word(code: &impl ToTokens, list: &str) -> bool {
    words(code).iter().any(|word| is_in(list, word))
}

/// The code as text without spaces, for comparing and for messages.
pub fn compact(code: &impl ToTokens) -> String {
    let mut text = code.to_token_stream().to_string();
    text.retain(|c| !c.is_whitespace());
    text
}

/// The code with each token but the brackets replaced.
pub fn map_tokens(
    code: TokenStream,
    change: &mut impl FnMut(TokenTree) -> TokenStream,
) -> TokenStream {
    let of_tree = |tree| match tree {
        TokenTree::Group(group) => {
            let mut changed = Group::new(group.delimiter(), map_tokens(group.stream(), change));
            changed.set_span(group.span());
            changed.into_token_stream()
        }
        other => change(other),
    };
    code.into_iter().map(of_tree).collect()
}

/// The code as if all of it had been written at `span`, in that edition and with that hygiene.
pub fn respan(code: TokenStream, span: Span) -> TokenStream {
    let of_tree = |mut tree| {
        if let TokenTree::Group(group) = &tree {
            tree = Group::new(group.delimiter(), respan(group.stream(), span)).into();
        }
        tree.set_span(span);
        tree
    };
    code.into_iter().map(of_tree).collect()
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
        let named = [argument.trim()].into_iter().chain(counts);
        names.extend(named.filter(is_name).map(String::from));
    }
    names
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
