//! Questions to the compiler, and the dead code that links them to types.
//!
//! A function declares its questions first and answers them last, when its own code has settled
//! every type. Dead code follows a call that cannot return, so its types are checked and its
//! borrows are not.

use super::{Mode, Writer, hidden};
use crate::analyse::Jump;
use crate::analyse::plan::Task;
use crate::tree::{Kind, LocalId, NodeId};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// Ends the live code of a block with this call. The compiler does not warn of what follows a join.
pub(super) fn cut_off(call: &TokenStream) -> TokenStream {
    quote!(if true { #call; } else { __forerun::never(); })
}

/// A statement that is there only for the types that it settles.
pub(super) fn dead(code: &TokenStream) -> TokenStream {
    let never = cut_off(&quote!(__forerun::never()));
    quote!(if false { #never #code })
}

/// The value of `live`, with the type that `like` has but with lifetimes of its own.
pub(super) fn typed(like: &TokenStream, live: &TokenStream) -> TokenStream {
    let (first, value) = (dead(like), hidden("typed", 0));
    quote!(({ let #value = #first else { #live }; #value }))
}

/// The questions of one function, and how each is answered.
#[derive(Default)]
pub(super) struct Questions(RefCell<Vec<(Ident, TokenStream)>>);

impl Questions {
    /// The statements of a function whose own code is this block.
    pub(super) fn around(&self, block: TokenStream) -> TokenStream {
        let (names, answers): (Vec<_>, Vec<_>) = self.0.take().into_iter().unzip();
        let never = cut_off(&quote!(__forerun::never()));
        quote! {
            #(let #names = __forerun::Question::OPEN;)*
            if true #block else {
                #never
                use __forerun::tiers::*;
                #(#names.answer(#answers);)*
                __forerun::core::unreachable!()
            }
        }
    }
}

/// What the code of one task has asked of the code around it.
pub(super) struct Frame<'a> {
    task: &'a Task,
    parent: Option<&'a Frame<'a>>,
    /// The variables from outside that its dead code names.
    phantoms: RefCell<BTreeMap<LocalId, Ident>>,
    /// The jumps out of it that have a value.
    jumps: RefCell<BTreeMap<NodeId, Ident>>,
    /// Its own variables and steps that are asked about, by number and by node.
    locals: RefCell<BTreeMap<LocalId, Ident>>,
    steps: RefCell<BTreeMap<NodeId, Ident>>,
    /// Other links, which must stand outside its closure.
    pub(super) links: RefCell<TokenStream>,
    /// The cells in which its updates leave a failure, by node.
    pub(super) failures: RefCell<BTreeSet<NodeId>>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(task: &'a Task, parent: Option<&'a Self>) -> Self {
        Self {
            task,
            parent,
            phantoms: RefCell::default(),
            jumps: RefCell::default(),
            locals: RefCell::default(),
            steps: RefCell::default(),
            links: RefCell::default(),
            failures: RefCell::default(),
        }
    }

    pub(super) fn phantoms(&self) -> BTreeMap<LocalId, Ident> {
        self.phantoms.borrow().clone()
    }

    /// The outermost frame that passes a test, of this one and those around it.
    fn outermost(&self, test: &impl Fn(&Task) -> bool) -> &Self {
        self.parent
            .filter(|parent| test(parent.task))
            .map_or(self, |parent| parent.outermost(test))
    }
}

impl Writer<'_> {
    /// A new question, whose answer is made from an expression for its subject.
    pub(super) fn ask_with(&self, answer: impl FnOnce(TokenStream) -> TokenStream) -> Ident {
        let question = self.fresh("question");
        self.questions
            .0
            .borrow_mut()
            .push((question.clone(), answer(quote!(#question.subject()))));
        question
    }

    /// A new question of one of the runtime's kinds.
    pub(super) fn ask(&self, kind: &str) -> Ident {
        let method = format_ident!("__{kind}");
        self.ask_with(|mut subject| {
            if matches!(kind, "queue" | "mirror") {
                subject = self.by_mirror(&subject);
            }
            quote!((&&&&&&#subject).#method())
        })
    }

    /// A new question that only stands for a type, or that is answered with no.
    pub(super) fn refuse(&self) -> Ident {
        self.ask_with(|_| quote!(__forerun::No))
    }

    /// The value, with its type linked to the question.
    pub(super) fn linked(
        &self,
        question: &Ident,
        value: &TokenStream,
        then: impl FnOnce(&Ident) -> TokenStream,
    ) -> TokenStream {
        let name = hidden("value", 0);
        let (link, then) = (dead(&quote!(#question.link(&#name);)), then(&name));
        quote!((match (#value) { #name => { #link #then } }))
    }

    pub(super) fn of_local(&self, local: LocalId) -> Ident {
        self.frame
            .locals
            .borrow_mut()
            .entry(local)
            .or_insert_with(|| self.ask("inert"))
            .clone()
    }

    pub(super) fn of_step(&self, step: NodeId) -> Ident {
        self.frame
            .steps
            .borrow_mut()
            .entry(step)
            .or_insert_with(|| self.ask("inert"))
            .clone()
    }

    /// The question that has the type of a variable from outside.
    pub(super) fn phantom(&self, local: LocalId) -> Ident {
        let frame = self.frame.outermost(&|task| task.outside.contains(&local));
        frame
            .phantoms
            .borrow_mut()
            .entry(local)
            .or_insert_with(|| self.refuse())
            .clone()
    }

    /// The question that has the type of the value of a jump out of the task.
    pub(super) fn of_jump(&self, jump: NodeId) -> Ident {
        let frame = self
            .frame
            .outermost(&|task| task.extent.jump(&self.code.tree, jump) == Some(Jump::Out));
        frame
            .jumps
            .borrow_mut()
            .entry(jump)
            .or_insert_with(|| self.refuse())
            .clone()
    }

    /// Declares stand-ins for the variables from outside that some dead nodes name.
    pub(super) fn shadows(&self, nodes: impl Iterator<Item = NodeId>) -> TokenStream {
        let named = nodes.filter_map(|node| match self.code.tree[node].kind {
            Kind::Local(local) => self.task.outside.contains(&local).then_some(local),
            _ => None,
        });
        let shadow = |local: LocalId| {
            let (name, question) = (hidden("dead", local), self.phantom(local));
            quote!(let mut #name = #question.value();)
        };
        named
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(shadow)
            .collect()
    }

    /// A node as dead code, after the stand-ins that it needs.
    pub(super) fn rehearsed(&self, id: NodeId) -> (TokenStream, TokenStream) {
        (
            self.shadows(self.code.tree.within(id)),
            self.in_mode(Mode::Dead).expr(id),
        )
    }

    /// What must come before a site whose task had this frame.
    pub(super) fn links(&self, frame: &Frame<'_>) -> TokenStream {
        let phantoms = frame.phantoms().into_iter().map(|(local, question)| {
            let name = self.name(local);
            quote!(#question.link(&#name);)
        });
        let links: TokenStream = phantoms.chain([frame.links.take()]).collect();
        if links.is_empty() {
            links
        } else {
            dead(&links)
        }
    }

    /// What must come where the jumps out of that task would be allowed.
    pub(super) fn jump_links(&self, frame: &Frame<'_>) -> TokenStream {
        let link = |(&jump, question): (&NodeId, &Ident)| {
            let jump = self.code.tree.fill(jump, [quote!(#question.value())]);
            dead(&quote!(#jump;))
        };
        frame.jumps.borrow().iter().map(link).collect()
    }
}
