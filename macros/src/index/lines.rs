//! The lines of a function's macro calls. Tokens that are parsed from a file have none, so each call
//! is given its line as a marker in the text, and the markers are read back.

use super::{FunctionId, Index};
use crate::tokens::words;
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const MARKER: &str = "__forerun_line_";

/// The bodies of the functions of this name.
fn bodies(tokens: TokenStream, name: &str, found: &mut Vec<TokenStream>) {
    let trees: Vec<_> = tokens.into_iter().collect();
    let braced = |tree: &TokenTree| match tree {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    };
    for at in 0..trees.len() {
        match &trees[at..] {
            [TokenTree::Group(group), ..] => bodies(group.stream(), name, found),
            [TokenTree::Ident(keyword), TokenTree::Ident(own), rest @ ..]
                if keyword == "fn" && own == name =>
            {
                found.extend(rest.iter().find_map(braced));
            }
            _ => {}
        }
    }
}

impl Index {
    /// The lines on which a function calls the macro `name`, in order, if it is in the file of `home`.
    pub fn lines_of_calls(&self, id: FunctionId, name: &str, home: FunctionId) -> Option<Vec<u32>> {
        let function = &self.functions[id];
        let file = function
            .around
            .file
            .as_ref()
            .filter(|_| function.around.file == self.functions[home].around.file)?;
        let (text, call) = (std::fs::read_to_string(&**file).ok()?, format!("{name}!"));
        let marked = text
            .lines()
            .zip(1..)
            .map(|(line, n)| line.replace(&call, &format!("{name} {MARKER}{n} !")) + "\n");
        let mut found = Vec::new();
        bodies(
            marked.collect::<String>().parse().ok()?,
            &function.name,
            &mut found,
        );
        let own = words(&function.body.as_ref()?.parse::<TokenStream>().ok()?);
        let is_own = |body: &Vec<String>| {
            body.iter()
                .filter(|word| !word.starts_with(MARKER))
                .eq(&own)
        };
        let [body] = &found.iter().map(words).filter(is_own).collect::<Vec<_>>()[..] else {
            return None;
        };
        let line = |pair: &[String]| {
            pair[1]
                .strip_prefix(MARKER)
                .filter(|_| pair[0] == name)?
                .parse()
                .ok()
        };
        Some(body.windows(2).filter_map(line).collect())
    }
}
