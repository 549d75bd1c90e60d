//! Finding the crate that is being compiled.
//!
//! A macro runs inside the compiler, whose command line names the crate's root file, its edition,
//! its dependencies and the lints that it forbids. An editor's server has no such command line.

use super::collect::Collector;
use super::{Index, Scope};
use std::path::PathBuf;

/// The compiler's options that take a value as the next word.
const WITH_VALUE: &str = "--crate-name --crate-type --edition --cfg --check-cfg --extern --out-dir \
    --emit --target --sysroot --remap-path-prefix --cap-lints --error-format --json --print \
    --forbid --deny --warn --allow -F -D -W -A -C -L -l -o -Z";

fn command_line() -> Vec<String> {
    let expand = |word: String| match word.strip_prefix('@').map(std::fs::read_to_string) {
        Some(Ok(text)) => text.lines().map(String::from).collect(),
        _ => vec![word],
    };
    let words = std::env::args_os()
        .skip(1)
        .filter_map(|word| word.into_string().ok());
    words.flat_map(expand).collect()
}

impl Index {
    /// The index of the crate that is being compiled.
    pub fn current() -> Self {
        Self::read(command_line())
    }

    fn empty() -> Self {
        let root = Scope {
            is_module: true,
            ..Scope::default()
        };
        Self {
            scopes: vec![root],
            externs: ["std", "core", "alloc"].map(String::from).into(),
            ..Self::default()
        }
    }

    /// An index that knows nothing.
    pub fn blind() -> Self {
        let mut index = Self::empty();
        (index.is_blind, index.scopes[0].is_open) = (true, true);
        index
    }

    fn read(words: Vec<String>) -> Self {
        let (mut index, mut root, mut words) = (Self::empty(), None, words.into_iter());
        index.is_edition_2015 = true;
        while let Some(word) = words.next() {
            let (option, value) = match word.split_once('=') {
                _ if crate::tokens::is_in(WITH_VALUE, &word) => (&*word, words.next()),
                Some((option, value)) if word.starts_with("--") => (option, Some(value.into())),
                _ if word.starts_with("-F") => ("-F", Some(word[2..].into())),
                _ => (&*word, None),
            };
            match (option, value) {
                ("--edition", Some(year)) => index.is_edition_2015 = year == "2015",
                ("--forbid" | "-F", Some(lint)) => index.forbidden.push(lint.replace('-', "_")),
                ("--cfg", Some(set)) => index.settings.push(set.replace(' ', "")),
                ("--extern", Some(named)) => {
                    let name = named
                        .split('=')
                        .next()
                        .and_then(|name| name.rsplit(':').next());
                    index.externs.extend(name.map(String::from));
                }
                (file, None) if !file.starts_with('-') && file.ends_with(".rs") => {
                    root = Some(PathBuf::from(file));
                }
                _ => {}
            }
        }
        let forbidden = index.forbidden.clone();
        let read = root.and_then(|root| Collector::new(index).read_root(&root));
        read.unwrap_or_else(|| Self {
            forbidden,
            ..Self::blind()
        })
    }

    /// The index of a crate of one file, which depends on the `externs`.
    #[cfg(test)]
    pub fn of_text(text: &str, externs: &[&str]) -> Self {
        let mut index = Self::empty();
        index
            .externs
            .extend(externs.iter().map(|&name| name.into()));
        Collector::new(index).read_text(syn::parse_file(text).expect("a valid file"), None)
    }
}
