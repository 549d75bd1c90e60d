//! State that only the functions which use it declare, with the templates that mention it.

use crate::{crates, guesses, nested, structs};

/// A variable of one function. Several may share a name, if the same templates fit them.
#[derive(Clone, Copy)]
pub struct Variable {
    pub name: &'static str,
    pub ty: &'static str,
    /// What a parameter that borrows it points to.
    pub lent: &'static str,
    /// Its first value, where `SEED` is the function's seed.
    pub value: &'static str,
    /// What is printed of it at the end, where `@` is the variable.
    pub shown: &'static str,
}

impl Variable {
    pub const fn new(name: &'static str, ty: &'static str, value: &'static str) -> Self {
        Self {
            name,
            ty,
            lent: ty,
            value,
            shown: "@",
        }
    }

    pub const fn lent(self, lent: &'static str) -> Self {
        Self { lent, ..self }
    }

    pub const fn shown(self, shown: &'static str) -> Self {
        Self { shown, ..self }
    }
}

/// Variables, and templates of the kinds that `grammar.rs` describes.
pub struct Topic {
    pub variables: &'static [Variable],
    pub expressions: &'static [&'static str],
    pub simple: &'static [&'static str],
    pub compound: &'static [&'static str],
}

/// The topics that need no other crate.
const STANDARD: [Topic; 3] = [nested::TOPIC, structs::TOPIC, guesses::TOPIC];

/// The variables that any function may declare.
pub fn variables() -> Vec<Variable> {
    let lists = STANDARD.iter().map(|it| it.variables);
    lists.flatten().copied().collect()
}

/// One list of every topic, joined.
pub fn all<T: Copy + 'static>(list: fn(&Topic) -> &'static [T]) -> Vec<T> {
    let topics = STANDARD.iter().chain([&crates::TOPIC]);
    topics.flat_map(list).copied().collect()
}
