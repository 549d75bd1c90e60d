//! Keeps the plain copy of a loop as fast as the user's own.
//!
//! An episode takes the addresses of the site's variables. The optimiser must then assume that any
//! store may change them, so it reloads every `Vec`'s pointer and length and cannot vectorise. The
//! cure is to run the plain copy in a closure whose parameters are references to those variables,
//! since reference parameters are known not to alias. That takes a loop which nothing jumps out of.

use super::episode::Episode;
use crate::analyse::binding::Holds;
use crate::analyse::place::{Path, Step};
use crate::analyse::roles::{Role, Use, Variable, Want};
use crate::lower::Lower;
use crate::tokens::{any_word, mentions, runtime};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::visit::Visit;
use syn::{Ident, Macro, Stmt};

/// The most variables that the runtime's `apply` functions take, beside the loop's own state.
const MOST: usize = 12;

#[derive(Default)]
pub(super) struct Isolation {
    arguments: Vec<TokenStream>,
    parameters: Vec<TokenStream>,
    /// Variables that go in by value and come out again, because the body may move them.
    threaded: Vec<TokenStream>,
    /// The parameter for each variable that goes in by reference, and whether it needs a `*`.
    pub(super) places: Vec<(Path, Ident, bool)>,
}

#[derive(Default)]
struct Macros(Vec<Macro>);

impl Visit<'_> for Macros {
    fn visit_macro(&mut self, call: &Macro) {
        self.0.push(call.clone());
    }
}

impl Isolation {
    /// For a loop of these statements, as written, from which nothing jumps out.
    pub(super) fn new(episode: &Episode<'_, '_>, code: &[Stmt]) -> Option<Self> {
        let around: &Lower<'_> = episode.around;
        let mut macros = Macros::default();
        code.iter()
            .for_each(|statement| macros.visit_stmt(statement));
        let is_open = |word: &str| {
            word.contains("assert")
                || word.contains("print")
                || matches!(word, "vec" | "format" | "panic" | "unreachable" | "matches")
        };
        let is_readable = macros.0.iter().all(|call| any_word(&call.path, &is_open));
        let has_sites = code
            .iter()
            .any(|statement| any_word(statement, &|word| word == "speculative"));
        (is_readable && !has_sites && !around.is_tracked()).then_some(())?;
        let mut isolation = Self::default();
        for variable in &episode.variables {
            let binding = &around.bindings[variable.path.root];
            let is_root = variable.path.fields.is_empty();
            let uses = episode.found.uses.iter();
            let uses = uses
                .filter(|one| variable.path.contains(&one.place.path) && one.place.rest.is_empty());
            let is_fold = |one: &Use| one.update.is_some_and(|update| update.is_assignment);
            let has = |wants: &[Want]| {
                uses.clone()
                    .any(|one| wants.contains(&one.want) || is_fold(one))
            };
            let may_move = has(&[Want::Assign]) && has(&[Want::Value, Want::Argument, Want::Maybe]);
            let is_in_macro =
                |name: &Ident| macros.0.iter().any(|call| mentions(&call.tokens, name));
            if may_move && binding.origin.holds != Holds::MutRef {
                (is_root
                    && binding.is_mut
                    && variable.path.root >= around.captured
                    && variable.source.to_string() != "self")
                    .then_some(())?;
                isolation.thread(variable);
            } else if !binding.name.as_ref().is_some_and(is_in_macro) {
                // The closure captures whatever is not passed.
                isolation.lend(variable, binding.origin.holds, is_root && !binding.is_mut);
            } else if binding.origin.holds == Holds::MutRef && is_root {
                // In a closure, `*x = ..` gets warnings that it has not outside.
                let assigns = |one: &Use| {
                    one.place.path == variable.path
                        && one.is_assignment()
                        && one.place.rest == [Step::Deref]
                };
                (!episode.found.uses.iter().any(assigns)).then_some(())?;
            }
        }
        (1..=MOST)
            .contains(&isolation.arguments.len())
            .then_some(isolation)
    }

    fn thread(&mut self, variable: &Variable) {
        let source = &variable.source;
        self.arguments.push(source.clone());
        self.parameters
            .push(quote!(#[allow(unused_mut)] mut #source));
        self.threaded.push(source.clone());
    }

    fn lend(&mut self, variable: &Variable, holds: Holds, is_fixed_root: bool) {
        let (source, ident) = (&variable.source, &variable.ident);
        let (argument, is_indirect) = match variable.role {
            Role::Shared if holds != Holds::Perhaps => (quote!(&#source), true),
            Role::Object
            | Role::Sink {
                through_shared: false,
                ..
            } if is_fixed_root => (quote!(&mut *#source), false),
            Role::Object
            | Role::Sink {
                through_shared: false,
                ..
            } => (quote!(&mut #source), true),
            _ => return,
        };
        self.arguments.push(argument);
        self.parameters.push(quote!(#ident));
        self.places
            .push((variable.path.clone(), ident.clone(), is_indirect));
    }

    /// Puts `code`, which may run the loop, out of line, so that the function stays small.
    pub(super) fn set_aside(isolation: Option<&Self>, code: TokenStream) -> TokenStream {
        let runtime = runtime();
        match isolation {
            Some(isolation) if isolation.threaded.is_empty() => quote!(#runtime::aside(|| #code)),
            _ => code,
        }
    }

    /// An expression that evaluates `code` in isolation. `state` goes in by value and comes out,
    /// and `inline` is the closure's attribute.
    pub(super) fn run(
        isolation: Option<&Self>,
        state: &Ident,
        inline: &TokenStream,
        code: &TokenStream,
    ) -> TokenStream {
        let Some(Self {
            arguments,
            parameters,
            threaded,
            ..
        }) = isolation
        else {
            return quote!({ #code });
        };
        let (runtime, apply) = (runtime(), format_ident!("apply{}", arguments.len()));
        let result = crate::tokens::hidden("result", 0);
        quote!({
            let #result = #runtime::#apply(#state, #(#arguments,)* #inline |#state, #(#parameters),*| {
                let mut #state = #state;
                ({ #code }, (#state, #(#threaded,)*))
            });
            #[allow(unused_assignments)]
            { (#state, #(#threaded,)*) = #result.1; }
            #result.0
        })
    }
}
