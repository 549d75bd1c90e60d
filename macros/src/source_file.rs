//! What the text around a function tells, where the compiler says which file that is.
//!
//! An editor may not say. Nothing is known then, and more of the function runs in order.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};

/// Put in place of the function's name, since the tokens of a text have no positions.
const HERE: &str = "__forerun_here";

#[derive(Default)]
pub struct SourceFile {
    text: String,
    /// The tokens before the function in each group around it, the innermost first.
    preceding: Vec<Vec<TokenTree>>,
}

fn is_word(tree: &TokenTree, word: &str) -> bool {
    matches!(tree, TokenTree::Ident(ident) if ident == word)
}

fn preceding(tokens: TokenStream) -> Option<Vec<Vec<TokenTree>>> {
    let mut before = Vec::new();
    for tree in tokens {
        let inner = match &tree {
            TokenTree::Group(group) => preceding(group.stream()),
            other => is_word(other, HERE).then(Vec::new),
        };
        if let Some(mut levels) = inner {
            levels.push(before);
            return Some(levels);
        }
        before.push(tree);
    }
    None
}

impl SourceFile {
    pub fn around(function: &Ident) -> Option<Self> {
        let span = function.span().unwrap();
        let text = std::fs::read_to_string(span.local_file()?).ok()?;
        let lines = text.split_inclusive('\n').take(span.line().checked_sub(1)?);
        let line: usize = lines.map(str::len).sum();
        let (column, _) = text[line..]
            .char_indices()
            .nth(span.column().checked_sub(1)?)?;
        let (before, rest) = text.split_at(line + column);
        let after = rest.strip_prefix(&function.to_string())?;
        let preceding = preceding(format!("{before}{HERE}{after}").parse().ok()?)?;
        Some(Self { text, preceding })
    }

    /// Whether the function is in an `impl` or a trait.
    pub fn is_associated(&self) -> bool {
        let ends_item = |tree: &TokenTree| match tree {
            TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
            other => other.to_string() == ";",
        };
        let header = self
            .preceding
            .get(1)
            .and_then(|outer| outer.rsplit(ends_item).next());
        let keyword = (header.into_iter().flatten()).find(|tree| {
            ["impl", "trait", "fn"]
                .iter()
                .any(|word| is_word(tree, word))
        });
        keyword.is_some_and(|keyword| !is_word(keyword, "fn"))
    }

    /// The rules of the `macro_rules!` of this name that is in scope at the function.
    pub fn macro_rules(&self, name: &Ident) -> Option<TokenStream> {
        let mut definitions = (self.preceding.iter())
            .flat_map(|level| level.windows(4))
            .filter_map(|window| match window {
                [
                    keyword,
                    _,
                    TokenTree::Ident(defined),
                    TokenTree::Group(rules),
                ] if is_word(keyword, "macro_rules") && defined == name => Some(rules.stream()),
                _ => None,
            });
        // Of two, `cfg` may pick either.
        definitions.next().filter(|_| definitions.next().is_none())
    }

    /// Whether the file has methods of this name, and all of them borrow `self`.
    pub fn borrows_self(&self, method: &Ident) -> bool {
        let header = format!("fn {method}(");
        let mut parameters = self.text.split(&header).skip(1).peekable();
        parameters.peek().is_some() && parameters.all(|rest| rest.trim_start().starts_with('&'))
    }
}
