//! The third stage: from a function's tree to its plan. It writes no tokens.
//!
//! Every decision is of one of three kinds. It is *known* from a declaration that the index has
//! read. Or it is *put to the compiler*, as a question that every answer to compiles. Or it is
//! *predicted*, and checked when the iteration commits. A name alone may make a site more careful,
//! or choose between two ways that are both right, and nothing else.

mod backbone;
mod borrows;
mod bounds;
mod calls;
mod capacity;
mod chains;
mod closing;
mod closures;
mod conjured;
mod contents;
mod copies;
mod effects;
mod exits;
mod flow;
mod guards;
mod hoists;
mod isolation;
mod iterators;
mod latent;
mod nature;
mod nests;
mod operands;
mod ownership;
mod parts;
mod place;
pub mod plan;
mod predictions;
mod readable;
mod readers;
mod redirects;
mod remarks;
mod roles;
mod routes;
mod scan;
mod sites;
mod steady;
mod stores;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod trails;
mod twin;
mod update;
mod walk;
mod worklist;

pub use chains::is_tracked_caller;
pub use effects::Effects;
pub use exits::{Extent, Jump};
pub use place::Path;

use crate::index::{Config, FunctionId, Index, Location, Mark, Surroundings, Ty};
use crate::tree::{Kind, NodeId, Tree};
use flow::Flow;
use plan::{Callee, Deep, Plan, Task};
use proc_macro2::Span;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

/// A function's tree, and what it does with its variables.
pub struct Code {
    pub tree: Tree,
    flow: Flow,
    pub function: Option<FunctionId>,
    /// Each outermost loop is a site, since nothing inside is marked.
    picks_loops: bool,
}

impl Code {
    pub fn new(
        index: &Index,
        tree: Tree,
        function: Option<FunctionId>,
        mark: Option<Mark>,
    ) -> Rc<Self> {
        Rc::new(Self {
            flow: Flow::new(index, &tree),
            picks_loops: mark == Some(Mark::Sites) && tree.nodes.iter().all(|node| !node.is_marked),
            tree,
            function,
        })
    }

    fn is_site(&self, id: NodeId) -> bool {
        let is_nested = |outer: NodeId| {
            self.tree.is_loop(outer) || matches!(self.tree[outer].kind, Kind::Closure(..))
        };
        self.tree[id].is_marked
            || self.picks_loops && self.tree.is_loop(id) && !self.tree.ancestors(id).any(is_nested)
    }

    pub fn has_sites(&self) -> bool {
        (0..self.tree.nodes.len()).any(|id| self.is_site(id))
    }
}

/// The analysis of one marked function, its *home*, and of what it calls.
pub struct Analyser<'a> {
    index: &'a Index,
    effects: &'a Effects,
    config: &'a Config,
    home: Rc<Code>,
    around: Option<Surroundings>,
    /// Where the tokens of callees are said to be, so that they have the user's edition.
    span: Span,
    follows_twins: bool,
    /// The home function blames its caller for a panic, which a closure in it would not.
    pub is_tracked_caller: bool,
    codes: RefCell<HashMap<FunctionId, Option<Rc<Code>>>>,
    summaries: RefCell<summary::Summaries>,
    interfaces: RefCell<HashMap<FunctionId, Option<Rc<twin::Interface>>>>,
    copies: RefCell<copies::Copies>,
    variables: Cell<usize>,
}

impl<'a> Analyser<'a> {
    pub fn new(
        effects: &'a Effects,
        config: &'a Config,
        home: Rc<Code>,
        location: &Location,
    ) -> Self {
        Self {
            index: &effects.index,
            effects,
            config,
            span: home.tree.header.ident.span(),
            home,
            around: location.around.clone(),
            follows_twins: true,
            is_tracked_caller: false,
            codes: RefCell::default(),
            summaries: RefCell::default(),
            interfaces: RefCell::default(),
            copies: RefCell::default(),
            variables: Cell::new(0),
        }
    }

    pub fn plan(self, is_helper: bool) -> Plan {
        let (code, mut body) = (self.home.clone(), Task::default());
        self.add_sites(
            &code,
            &mut body,
            None,
            &(0..code.tree.nodes.len()).collect::<Vec<_>>(),
        );
        self.add_inner_sites(&mut body);
        self.poll_closures(&mut body);
        let when_deep = (!body.sites.is_empty())
            .then(|| self.when_deep(&mut body))
            .flatten();
        let twin = is_helper.then(|| self.twin()).flatten();
        let entries = twin.iter().flat_map(|twin| &twin.copies).map(|copy| copy.1);
        let deep = match when_deep {
            Some(Deep::Copy(copy)) => Some(copy),
            _ => None,
        };
        let copies: Vec<Callee> = self
            .copies
            .take()
            .finish(&body, entries.chain(deep).collect());
        let is_checked =
            !body.sites.is_empty() || copies.iter().any(|copy| !copy.task.sites.is_empty());
        Plan {
            mirrored: self.mirrored(&body),
            suspects: if is_checked {
                self.effects.suspects().into()
            } else {
                String::new()
            },
            is_calm: is_checked && !self.effects.has_suspects(),
            body,
            copies,
            when_deep,
            twin,
        }
    }

    /// A frame with a site is large, so a recursion must not go on in such frames for long.
    fn when_deep(&self, body: &mut Task) -> Option<Deep> {
        let (tree, own) = (&self.home.tree, self.home.function?);
        if !self.effects.calls_itself(own)
            || !tree.unique.is_empty()
            || crate::tokens::has_word(&tree.header.output, "impl")
        {
            return None;
        }
        let is_named = tree.parameters.iter().all(|pattern| pattern.is_name);
        if let Some(copy) = self.plain_copy(own, body).filter(|_| is_named) {
            return Some(Deep::Copy(copy));
        }
        // A closure would drop its arguments in another order, and hide its caller.
        let is_light = |ty: &Ty| matches!(ty, Ty::Scalar | Ty::Ref(..));
        let is_opaque = tree
            .nodes
            .iter()
            .any(|node| matches!(node.kind, Kind::Opaque(_)));
        (tree.signature.inputs.iter().all(is_light)
            && self.index.is_borrow_free(&tree.signature.output)
            && !self.is_tracked_caller
            && !is_opaque)
            .then_some(Deep::Inline)
    }
}
