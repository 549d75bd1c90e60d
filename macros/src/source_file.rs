//! What the text around a function tells, where the compiler says which file that is.
//!
//! An editor may not say. Nothing is known then, and more of the function runs in order.

use crate::analyse::names;
use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use std::cell::OnceCell;
use std::ops::Range;

/// Put in place of the function's name, since the tokens of a text have no positions.
const HERE: &str = "__forerun_here";

pub struct SourceFile {
    text: String,
    /// Where the function's name is in the text.
    name: Range<usize>,
    preceding: OnceCell<Vec<Vec<TokenTree>>>,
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
        let name = line + column..line + column + function.to_string().len();
        (function == text.get(name.clone())?).then(|| Self {
            text,
            name,
            preceding: OnceCell::new(),
        })
    }

    /// The tokens before the function in each group around it, the innermost first.
    fn preceding(&self) -> &[Vec<TokenTree>] {
        self.preceding.get_or_init(|| {
            let mut text = self.text.clone();
            text.replace_range(self.name.clone(), HERE);
            text.parse().ok().and_then(preceding).unwrap_or_default()
        })
    }

    /// Whether the function is in an `impl` or a trait.
    pub fn is_associated(&self) -> bool {
        let ends_item = |tree: &TokenTree| match tree {
            TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
            other => other.to_string() == ";",
        };
        let header = self
            .preceding()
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
        let mut definitions = (self.preceding().iter())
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

    /// Whether the file has functions of this name, and `test` holds for what follows the `(` in
    /// the signature of each.
    fn all_named(&self, name: &Ident, test: impl Fn(&str) -> bool) -> bool {
        let header = format!("fn {name}");
        let rests = self
            .text
            .split(&header)
            .skip(1)
            .filter(|rest| rest.starts_with(['(', '<']));
        let mut signatures = rests.filter_map(|rest| rest.split('{').next()).peekable();
        signatures.peek().is_some()
            && signatures.all(|signature| {
                signature
                    .strip_prefix('(')
                    .is_some_and(|rest| test(rest.trim_start()))
            })
    }

    pub fn borrows_self(&self, method: &Ident) -> bool {
        self.all_named(method, |rest| rest.starts_with('&'))
    }

    pub fn changes_self(&self, method: &Ident) -> bool {
        self.all_named(method, |rest| rest.starts_with("&mut self"))
    }

    /// Whether parameter number `n` of the function is a `&mut`.
    pub fn takes_mut(&self, function: &Ident, n: usize) -> bool {
        self.all_named(function, |rest| {
            rest.split(": ")
                .nth(n + 1)
                .is_some_and(|declared| declared.starts_with("&mut "))
        })
    }

    /// Whether the function's result borrows nothing.
    pub fn gives_owned(&self, function: &Ident) -> bool {
        self.all_named(function, |rest| {
            rest.split_once("->")
                .is_none_or(|(_, result)| names::is_owned_type(result))
        })
    }
}
