//! What every kind of site does for an episode: put its variables into the memory, and open them
//! again in each iteration.

use super::deferred::failure;
use super::questions::{Frame, dead};
use super::{Mode, Writer, hidden, iteration, world};
use crate::analyse::Path;
use crate::analyse::plan::{Form, Inside, Role, Shape, Site, Subject, Supply, Task, Variable};
use crate::tree::NodeId;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use std::rc::Rc;

pub(super) fn turn() -> Ident {
    hidden("turn", 0)
}

pub(super) fn scope() -> Ident {
    hidden("scope", 0)
}

/// The types to look for in a type's name.
pub(super) fn suspects(is_checked: bool) -> TokenStream {
    if is_checked {
        quote!(__FORERUN_SUSPECTS)
    } else {
        quote!("")
    }
}

/// The body of a site, from a closure over one iteration. It is never inlined, so that the tracked
/// copy is compiled inside a loop and in the user's module, as the plain copy is.
pub(super) fn each(closure: &TokenStream) -> TokenStream {
    let run = hidden("run", 0);
    quote!(#[inline(never)] |#run| #run.all(#closure))
}

impl Variable {
    /// A name that goes with the variable.
    pub(super) fn beside(&self, what: &str) -> Ident {
        hidden(what, self.number)
    }
}

impl<'a> Writer<'a> {
    pub(super) fn site(&self, id: NodeId, site: &Site) -> TokenStream {
        match &site.shape {
            Shape::Refused(why) => self.refused(id, site, why),
            Shape::Loop(plan) => self.any_loop(id, site, plan),
            Shape::Branch(task, carriage) => self.branch(id, site, task, *carriage),
            Shape::Block(_) => self.as_written(id),
        }
    }

    /// The writer of a site's task.
    pub(super) fn tracked<'t>(&self, task: &'t Task, frame: &'t Frame<'t>) -> Writer<'t>
    where
        'a: 't,
    {
        Writer {
            task,
            frame,
            mode: Mode::Tracked,
            is_pure: false,
            depth: quote!(0),
            overrides: Rc::default(),
            ..self.clone()
        }
    }

    /// An expression for the site that starts at a node.
    pub(super) fn declare(&self, id: NodeId, site: &Site) -> TokenStream {
        let (function, trusted) = (self.code.tree.header.ident.to_string(), &site.trusted);
        let place = quote_spanned!(
            self.code.tree[id].span=> __forerun::core::file!(), __forerun::core::line!()
        );
        let kind = if site.is_fork {
            quote!(Fork)
        } else {
            quote!(Loop)
        };
        let inside = match &site.shape {
            Shape::Loop(own) if own.inside == Some(Inside::Sites) => quote!(Sites),
            Shape::Loop(own) if own.inside == Some(Inside::Spares) => quote!(Spares),
            _ => quote!(Nothing),
        };
        let may_leave = matches!(&site.shape, Shape::Loop(own) if own.may_leave);
        let remarks = self.remarks(site);
        quote!({
            static SITE: __forerun::Site = __forerun::Site::new(
                #function, #place, __forerun::SiteKind::#kind
            ).around(__forerun::Inside::#inside).leaving(#may_leave).trusting(&[#(#trusted),*])
                #remarks;
            &SITE
        })
    }

    /// An expression that enters a site.
    pub(super) fn enter(&self, site: &TokenStream) -> TokenStream {
        let (iteration, depth) = (iteration(), &self.depth);
        match self.mode {
            Mode::Plain => quote!(__forerun::Pace::enter(#site)),
            _ => quote!(__forerun::Pace::nested(#site, #iteration, #depth)),
        }
    }

    /// The statements that take a turn with this episode. `take` writes the one that is given its
    /// closure.
    pub(super) fn take_turn(
        &self,
        frame: &Frame<'_>,
        episode: &TokenStream,
        take: impl FnOnce(TokenStream) -> TokenStream,
    ) -> TokenStream {
        let (turn, allow, outcome) = (turn(), self.emitter.lints.allow(), hidden("outcome", 0));
        let cells: Vec<_> = frame
            .failures
            .take()
            .into_iter()
            .map(|id| failure(id).0)
            .collect();
        let episode = self.emitter.lints.quiet(episode.clone());
        let taken = take(quote!(|#turn| {
            #allow { use __forerun::tiers::*; #episode }
        }));
        let jumps = self.jump_links(frame);
        quote! {
            #jumps
            #(let #cells = __forerun::core::cell::Cell::new(__forerun::None);)*
            #taken
            #(if let __forerun::Some(#outcome) = #cells.into_inner() { let _ = #outcome?; })*
        }
    }

    /// A path, as the code around the site writes it.
    pub(super) fn path(&self, path: &Path) -> TokenStream {
        let (root, fields) = (self.name(path.root), &path.fields);
        quote!(#root #(.#fields)*)
    }

    pub(super) fn source(&self, variable: &Variable) -> TokenStream {
        match &variable.supply {
            Supply::Split { depth, place, .. } => {
                let (fields, place) = (self.fields_of(variable, *depth), syn::Index::from(*place));
                let rest = &variable.path.fields[depth + 1..];
                quote!((*#fields.#place) #(.#rest)*)
            }
            Supply::Lent(outer) => {
                let outer = hidden("variable", *outer);
                quote!((*#outer))
            }
            _ => self.path(&variable.path),
        }
    }

    /// The name of the tuple of fields that a helper has handed out.
    fn fields_of(&self, variable: &Variable, depth: usize) -> Ident {
        let is_first = |other: &&Variable| {
            other.path.fields.len() > depth
                && other.path.prefix(depth) == variable.path.prefix(depth)
        };
        self.task
            .variables
            .iter()
            .find(is_first)
            .unwrap_or(variable)
            .beside("fields")
    }

    /// The variable, borrowed, and its form.
    pub(super) fn borrowed(&self, variable: &Variable) -> TokenStream {
        let source = self.source(variable);
        let borrow = if variable.role == Role::Frozen {
            quote!(&)
        } else {
            quote!(&mut)
        };
        match variable.form {
            Form::Borrowed => {
                quote!((#borrow *#source, __forerun::Form::<__forerun::Borrowed>::default()))
            }
            Form::Asked => quote!((&&__forerun::peel(&#source)).__peel(&mut #source)),
            _ => quote!((#borrow #source, __forerun::Form::<__forerun::Owned>::default())),
        }
    }

    /// A question of this kind about a variable or an iterator, and the statement that links it.
    pub(super) fn about(
        &self,
        subject: &Subject,
        kind: &str,
        link: impl FnOnce(&Ident) -> TokenStream,
    ) -> (Ident, TokenStream) {
        let question = if *subject == Subject::Unfit {
            self.refuse()
        } else {
            self.ask(kind)
        };
        let link = match subject {
            Subject::Itself => link(&question),
            Subject::Unfit => quote!(#question.link(&());),
            Subject::Captures(captures) => {
                let names = captures.iter().map(|&local| self.name(local));
                self.frame
                    .links
                    .borrow_mut()
                    .extend(quote!(#question.link(&(#(&#names,)*));));
                quote!()
            }
        };
        (question, dead(&link))
    }

    fn entry(&self, variable: &Variable) -> TokenStream {
        let (scope, ident, name, source) = (
            scope(),
            variable.ident(),
            &variable.name,
            self.source(variable),
        );
        let (handle, target, suspects) = (
            variable.beside("handle"),
            variable.beside("target"),
            suspects(variable.is_checked),
        );
        match (variable.role, &variable.supply) {
            (Role::Outbox, _) | (_, Supply::Inherited) => quote!(),
            (Role::Shared, _) => {
                let (question, link) = self.about(
                    &variable.subject,
                    "sync",
                    |question| quote!(#question.link(#target);),
                );
                quote! {
                    let #target = &#source;
                    #link let #ident = #question.share(&mut #scope, &#name, #target, #suspects);
                }
            }
            (Role::Sink, _) => quote!(let #ident = #scope.sink(#target);),
            (role, Supply::Lent(_)) => {
                let (question, link) = self.about(
                    &variable.subject,
                    "layout",
                    |question| quote!(#question.link_view(&#source);),
                );
                let pass = if role == Role::Object {
                    quote!(lend(#name, &mut #source, #question.layout(#suspects)))
                } else {
                    quote!(show(#name, &#source, #question.layout(#suspects)))
                };
                quote!(#link let #handle = #scope.#pass;)
            }
            (role, _) => {
                let (question, link) = self.about(
                    &variable.subject,
                    "layout",
                    |question| quote!(#question.link(&*#target.0);),
                );
                let (borrowed, method) = (
                    self.borrowed(variable),
                    if role == Role::Object {
                        quote!(track)
                    } else {
                        quote!(freeze)
                    },
                );
                let (mut layout, mut link) = (quote!(#question.layout(#suspects)), link);
                let is_mirrored = self.has_mirror()
                    && role == Role::Object
                    && variable.subject == Subject::Itself;
                for (kind, _) in [("mirror", is_mirrored), ("derived", variable.is_derived)]
                    .iter()
                    .filter(|kind| kind.1)
                {
                    let better = self.ask(kind);
                    link.extend(dead(&quote!(#better.link(&*#target.0);)));
                    layout = quote!(#better.layout(#suspects).or(#layout));
                }
                let split = variable.is_split.then(|| quote!(#scope.split(&#handle);));
                quote! {
                    let #target = #borrowed;
                    #link let #handle = #scope.#method(#name, #target, #layout);
                    #split
                }
            }
        }
    }

    /// Makes the scope, and puts into it all variables but those that are `special`. `first` runs
    /// before any is borrowed. The task must have been written already.
    pub(super) fn gather(
        &self,
        is_nested: bool,
        special: &[usize],
        first: &TokenStream,
    ) -> TokenStream {
        let (turn, scope, variables) = (turn(), scope(), &self.task.variables);
        let split = variables
            .iter()
            .filter_map(|variable| match &variable.supply {
                Supply::Split {
                    helper,
                    depth,
                    is_mut,
                    ..
                } if self.fields_of(variable, *depth) == variable.beside("fields") => {
                    let (fields, owner, method) = (
                        variable.beside("fields"),
                        self.path(&variable.path.prefix(*depth)),
                        super::twin::fields_name(helper, *is_mut),
                    );
                    Some(quote!(let #fields = #owner.#method();))
                }
                _ => None,
            });
        // What the scope borrows must be declared before it.
        let targets = variables
            .iter()
            .filter(|variable| variable.role == Role::Sink && variable.supply != Supply::Inherited)
            .map(|variable| {
                let (target, source, star) = (
                    variable.beside("target"),
                    self.source(variable),
                    (variable.form == Form::Borrowed).then(|| quote!(*)),
                );
                quote!(let #target = &mut &mut #star #source;)
            });
        let entries = variables
            .iter()
            .enumerate()
            .filter(|(n, _)| !special.contains(n))
            .map(|(_, variable)| self.entry(variable));
        let failures = self.frame.failures.borrow();
        let (cells, handles): (Vec<_>, Vec<_>) = failures.iter().copied().map(failure).unzip();
        let cell = quote!(__forerun::Question::<(), __forerun::No>::OPEN);
        let world = (!is_nested).then(world).into_iter();
        quote! {
            #(#split)* #first #(#targets)*
            let mut #scope = #turn.scope();
            #(let #world = #scope.world();)*
            #(let #handles = #cell.share(&mut #scope, &"", &#cells, "");)*
            #(#entries)*
        }
    }

    /// The start of an iteration: opens all variables but those that are `special`.
    pub(super) fn open(&self, special: &[usize]) -> TokenStream {
        let iteration = iteration();
        let ordinary = self
            .task
            .variables
            .iter()
            .enumerate()
            .filter(|(n, _)| !special.contains(n));
        let openings = ordinary.map(|(_, variable)| {
            let (ident, handle) = (variable.ident(), variable.beside("handle"));
            match variable.role {
                Role::Shared | Role::Sink => quote!(let #ident = #ident;),
                Role::Outbox => quote!(),
                _ => quote!(let #ident = &mut #handle.open(#iteration);),
            }
        });
        let privates = self.task.privates.iter().map(|&local| {
            let (name, question) = (self.name(local), self.refuse());
            self.frame
                .links
                .borrow_mut()
                .extend(quote!(#question.link(&#name);));
            let link = dead(&quote!(#name = #question.value();));
            quote!(let mut #name; #link)
        });
        openings.chain(privates).collect()
    }

    /// Takes the variables whole whose parts are borrowed apart.
    pub(super) fn take_whole(&self) -> TokenStream {
        let idents = self
            .task
            .variables
            .iter()
            .filter(|variable| {
                variable.is_taken_whole && matches!(variable.role, Role::Object | Role::Frozen)
            })
            .map(Variable::ident);
        quote!(#(let #idents = &mut **#idents;)*)
    }
}
