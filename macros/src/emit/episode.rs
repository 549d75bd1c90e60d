//! What every kind of site does for an episode: put its variables into the memory, and open them
//! again in each iteration.

use crate::analyse::binding::Holds;
use crate::analyse::roles::{self, Role, Surroundings, Variable};
use crate::lower::{Findings, Lower, Stage};
use crate::tokens::{allow_lints, hidden, iteration, runtime};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

pub(super) fn turn() -> Ident {
    hidden("turn", 0)
}

pub(super) fn scope() -> Ident {
    hidden("scope", 0)
}

/// A name that goes with a variable.
pub(super) fn beside(variable: &Variable, what: &str) -> Ident {
    format_ident!("{}_{what}", variable.ident)
}

/// The closure that a site's pace calls to run an episode.
pub(super) fn closure(episode: &TokenStream) -> TokenStream {
    let (turn, allow) = (turn(), allow_lints());
    let runtime = runtime();
    quote!(|#turn| { #allow { use #runtime::tiers::*; #episode } })
}

/// What a closure over one iteration is passed to, in order to become the body of a site.
pub(super) fn each() -> TokenStream {
    let run = hidden("run", 0);
    quote!(#[inline(never)] |#run| #run.all)
}

pub(super) struct Episode<'a, 'f> {
    pub(super) around: &'a Lower<'f>,
    pub(super) variables: Vec<Variable>,
    pub(super) found: Findings,
}

impl<'a, 'f> Episode<'a, 'f> {
    /// The episode for code that has been walked for its uses, or why there can be none.
    pub(super) fn new(around: &'a Lower<'f>, found: Findings) -> Result<Self, String> {
        if let Some(why) = found.refusal {
            return Err(why);
        }
        let surroundings = Surroundings {
            bindings: &around.bindings,
            captured: around.captured,
            outer: &around.variables,
            has_exits: found.exits,
            loans: &found.loans,
            facts: around.facts,
        };
        let variables = roles::assign(&found.uses, &surroundings)?;
        Ok(Self {
            around,
            variables,
            found,
        })
    }

    /// The walk that writes the tracked copy.
    pub(super) fn task(&self, stage: Stage) -> Lower<'f> {
        let mut task = self.around.task(stage);
        (task.variables, task.expands) = (self.variables.clone(), true);
        task
    }

    fn is_reborrowed(&self, variable: &Variable) -> bool {
        variable.path.fields.is_empty() && !self.around.bindings[variable.path.root].is_mut
    }

    /// The variable, borrowed for writing, and its form.
    pub(super) fn borrowed(&self, variable: &Variable) -> TokenStream {
        let (runtime, source) = (runtime(), &variable.source);
        let is_mut_ref = variable.path.fields.is_empty()
            && self.around.bindings[variable.path.root].origin.holds == Holds::MutRef;
        if self.is_reborrowed(variable) || is_mut_ref {
            quote!((&mut *#source, #runtime::Form::<#runtime::Borrowed>::default()))
        } else if variable.is_replaced {
            quote!((&mut #source, #runtime::Form::<#runtime::Owned>::default()))
        } else {
            quote!((&&#runtime::probe(&#source)).__peel(&mut #source))
        }
    }

    fn own_sinks(&self) -> impl Iterator<Item = (&Variable, bool, bool)> {
        self.variables
            .iter()
            .filter_map(|variable| match variable.role {
                Role::Sink {
                    through_shared,
                    can_fail,
                } if variable.outer.is_none() => Some((variable, through_shared, can_fail)),
                _ => None,
            })
    }

    fn failures(&self) -> Vec<Ident> {
        self.own_sinks()
            .filter(|sink| sink.2)
            .map(|sink| beside(sink.0, "failure"))
            .collect()
    }

    /// The statements around `turn` that carry a failed update's error out of the episode.
    pub(super) fn with_failures(&self, turn: &TokenStream) -> TokenStream {
        let (failures, error, iteration) = (self.failures(), hidden("error", 0), iteration());
        let fail = match self.around.is_tracked() {
            true => quote!(#iteration.exit()),
            false => quote!(::core::result::Result::<(), _>::Err(#error)?),
        };
        let allow = allow_lints();
        quote! {
            #(let mut #failures = ::core::option::Option::None;)*
            #turn
            #(#allow if let ::core::option::Option::Some(#error) = #failures { #fail; })*
        }
    }

    /// Makes the scope, and puts into it all variables but those that `is_special`.
    pub(super) fn gather(&self, is_special: impl Fn(usize) -> bool) -> TokenStream {
        let (runtime, turn, scope) = (runtime(), turn(), scope());
        // What the scope borrows must be declared before it.
        let targets = self
            .own_sinks()
            .map(|(variable, through_shared, can_fail)| {
                let (source, target, failure) = (
                    &variable.source,
                    beside(variable, "target"),
                    beside(variable, "failure"),
                );
                let place = match (through_shared, self.is_reborrowed(variable)) {
                    (true, _) => quote!(&mut &#source),
                    (false, true) => quote!(&mut &mut *#source),
                    (false, false) => quote!(&mut #source),
                };
                match can_fail {
                    true => quote!(let #target = &mut (#place, &mut #failure);),
                    false => quote!(let #target = #place;),
                }
            });
        let ordinary = self
            .variables
            .iter()
            .enumerate()
            .filter(|(n, _)| !is_special(*n));
        let entries = ordinary.map(|(_, variable)| {
            let (ident, source, name) = (&variable.ident, &variable.source, variable.name());
            let (handle, target) = (beside(variable, "handle"), beside(variable, "target"));
            let layout = |probe: TokenStream| quote!(let #handle = (&&&&&&#probe).__layout(););
            match (variable.role, variable.outer.as_ref().map(|outer| &outer.ident)) {
                (Role::Shared, None) => quote!(let #ident = (&&&#runtime::probe(&#source)).__share(#name, &#source);),
                (Role::Sink { .. }, None) => quote!(let #ident = #scope.sink(#target);),
                (Role::Shared | Role::Sink { .. } | Role::Outbox, _) => quote!(),
                (role, Some(view)) => {
                    let layout = layout(quote!(#runtime::probe_view(#view)));
                    let pass = if role == Role::Object { quote!(lend) } else { quote!(show) };
                    quote!(#layout let #handle = #scope.#pass(#name, #view, #handle);)
                }
                (Role::Frozen, None) => {
                    let layout = layout(quote!(#runtime::probe(&#source)));
                    quote!(#layout let #handle = #scope.freeze(#name, &#source, #handle);)
                }
                (Role::Object, None) => {
                    let (borrowed, layout) = (self.borrowed(variable), layout(quote!(#runtime::probe_mut(&#target))));
                    quote!(let #target = #borrowed; #layout let #handle = #scope.track(#name, #target, #handle);)
                }
            }
        });
        quote!(#(#targets)* let mut #scope = #turn.scope(); #(#entries)*)
    }

    /// The start of an iteration: opens all variables but those that `is_special`.
    pub(super) fn open(&self, is_special: impl Fn(usize) -> bool) -> TokenStream {
        let iteration = iteration();
        let ordinary = self
            .variables
            .iter()
            .enumerate()
            .filter(|(n, _)| !is_special(*n));
        let openings = ordinary.map(|(_, variable)| {
            let (ident, handle) = (&variable.ident, beside(variable, "handle"));
            match variable.role {
                Role::Shared | Role::Sink { .. } => quote!(let #ident = #ident;),
                Role::Outbox => quote!(),
                _ if variable.is_taken_whole => {
                    quote!(let #ident = &mut *#handle.open(#iteration);)
                }
                _ => quote!(let #ident = &mut #handle.open(#iteration);),
            }
        });
        let is_recursion = self
            .found
            .recurses
            .then(|| super::callee::check_recursion(self.around));
        quote!(#is_recursion #(#openings)*)
    }
}
