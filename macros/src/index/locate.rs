//! Finding in the index the function that the attribute is on.

use super::{FunctionId, Index, Surroundings};
use crate::tokens::compact;
use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;
use std::path::Path;
use syn::ItemFn;
use syn::ext::IdentExt;

/// Where a function stands in its crate.
#[derive(Clone)]
pub struct Location {
    /// `None` if the source does not show it, or shows several just like it.
    pub function: Option<FunctionId>,
    /// `None` if not even its module is known.
    pub around: Option<Surroundings>,
}

fn is_same_text(text: &str, compacted: &str) -> bool {
    text.chars()
        .filter(|c| !c.is_whitespace())
        .eq(compacted.chars())
}

/// For each `fn name` in the tokens, whether it is the one that has been renamed `marker`.
fn headers(tokens: TokenStream, name: &str, marker: &str, found: &mut Vec<bool>) {
    let mut is_after_fn = false;
    for tree in tokens {
        match &tree {
            TokenTree::Group(group) => headers(group.stream(), name, marker, found),
            TokenTree::Ident(word) if is_after_fn && (word == name || word == marker) => {
                found.push(word == marker)
            }
            _ => {}
        }
        is_after_fn = matches!(tree, TokenTree::Ident(word) if word == "fn");
    }
}

/// The function's place among those of its name in its file, and how many there are.
fn ordinal(name: &syn::Ident, file: &Path) -> Option<(usize, usize)> {
    const MARKER: &str = "__forerun_here";
    let (span, name) = (name.span().unwrap(), name.to_string());
    let mut text = std::fs::read_to_string(file).ok()?;
    let lines = text.split_inclusive('\n').take(span.line().checked_sub(1)?);
    let line: usize = lines.map(str::len).sum();
    let start = line
        + text[line..]
            .char_indices()
            .nth(span.column().checked_sub(1)?)?
            .0;
    (text.get(start..start + name.len())? == name).then_some(())?;
    text.replace_range(start..start + name.len(), MARKER);
    let mut found = Vec::new();
    headers(text.parse().ok()?, &name, MARKER, &mut found);
    Some((found.iter().position(|&is_it| is_it)?, found.len()))
}

/// Keeps those that pass the test, unless none does.
fn prefer(candidates: &mut Vec<FunctionId>, test: impl Fn(FunctionId) -> bool) {
    if candidates.iter().any(|&id| test(id)) {
        candidates.retain(|&id| test(id));
    }
}

impl Index {
    fn alike(&self, name: &str, header: &str, body: &str) -> Vec<FunctionId> {
        let has_header = |id: FunctionId| is_same_text(&self.functions[id].header, header);
        let has_body = |id: FunctionId| {
            self.functions[id]
                .body
                .as_ref()
                .is_some_and(|own| is_same_text(own, body))
        };
        let is_marked = |id: FunctionId| self.functions[id].mark.is_some();
        let mut found: Vec<_> = self
            .named(name)
            .filter(|&id| has_body(id) || has_header(id) && is_marked(id))
            .collect();
        for test in [
            &is_marked as &dyn Fn(FunctionId) -> bool,
            &has_body,
            &has_header,
        ] {
            prefer(&mut found, test);
        }
        prefer(&mut found, |id| self.functions[id].around.is_exact);
        found
    }

    pub fn locate(&self, function: &ItemFn) -> Location {
        let name = &function.sig.ident;
        let mut found = self.alike(
            &name.unraw().to_string(),
            &compact(&function.sig),
            &compact(&function.block),
        );
        let file = proc_macro::is_available()
            .then(|| name.span().unwrap().local_file())
            .flatten();
        let file = file
            .filter(|_| found.len() > 1)
            .and_then(|file| file.canonicalize().ok());
        let is_in_file = |id: FunctionId| {
            let own = self.functions[id].around.file.as_ref();
            file.is_some() && own.and_then(|own| own.canonicalize().ok()) == file
        };
        prefer(&mut found, is_in_file);
        if let Some((at, count)) = file
            .as_ref()
            .filter(|_| found.len() > 1)
            .and_then(|file| ordinal(name, file))
        {
            let mut all: Vec<_> = self
                .named(&name.unraw().to_string())
                .filter(|&id| is_in_file(id))
                .collect();
            all.sort_by_key(|&id| self.functions[id].around.order);
            let orders: Vec<_> = all
                .iter()
                .map(|&id| self.functions[id].around.order)
                .collect();
            if all.len() == count && orders.windows(2).all(|pair| pair[0] < pair[1]) {
                prefer(&mut found, |id| id == all[at]);
            }
        }
        let around = found.first().map(|&id| self.functions[id].around.clone());
        let scope = |id: &FunctionId| Some(self.functions[*id].around.scope);
        Location {
            function: found.first().copied().filter(|_| found.len() == 1),
            around: around.filter(|_| found.iter().all(|id| scope(id) == scope(&found[0]))),
        }
    }

    /// Whether the attribute on this function will find it, whatever the compiler says of files.
    pub fn is_unmistakable(&self, id: FunctionId) -> bool {
        let function = &self.functions[id];
        let [header, body] = [
            &function.header,
            function.body.as_deref().unwrap_or_default(),
        ]
        .map(|text| text.split_whitespace().collect::<String>());
        self.alike(&function.name, &header, &body) == [id]
    }

    /// The surroundings of a function of which nothing is known, so that any lint may be forbidden.
    pub fn nowhere(&self) -> Surroundings {
        let anywhere = self
            .functions
            .iter()
            .flat_map(|function| &function.around.forbidden);
        let unseen = ["unused", "nonstandard_style", "clippy::all"]
            .into_iter()
            .filter(|_| self.is_blind);
        let all: BTreeSet<&str> = self
            .forbidden
            .iter()
            .chain(anywhere)
            .map(String::as_str)
            .chain(unseen)
            .collect();
        Surroundings {
            forbidden: all.into_iter().map(String::from).collect(),
            ..Surroundings::default()
        }
    }
}
