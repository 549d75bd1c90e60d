//! What a function does with each of its variables, and how long its borrows may last.
//!
//! Where a signature is not known, a call may change what it is lent, and its result may borrow
//! all of it. Both only make a site more careful.

use super::place::{Path, Place, is_shared_pointer};
use super::walk::{Walk, numbers};
use crate::index::{Index, Ty};
use crate::tree::{BODY, Kind, LocalId, NodeId, Tree};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

/// The standard methods whose result holds what their receiver does, and no borrow of it.
pub(super) const OWNED_RESULTS: &str =
    "clone to_vec copied cloned pop pop_back pop_front remove swap_remove take replace split_off";

/// What the code around a place does with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    Read,
    /// Copies or moves it.
    Value,
    /// Hands it to something that may take it by `&mut`.
    Maybe,
    Write,
    Assign,
}

impl Want {
    pub fn is_certain_write(self) -> bool {
        matches!(self, Self::Write | Self::Assign)
    }

    pub fn may_write(self) -> bool {
        !matches!(self, Self::Read | Self::Value)
    }
}

pub struct Use {
    /// The whole place expression.
    pub node: NodeId,
    pub place: Place,
    pub want: Want,
    /// The uses, by number, during which its borrow may be live.
    pub live: Range<usize>,
    /// The place is a `&mut` that is passed on, and not borrowed.
    pub is_passed_on: bool,
    /// Patterns borrow some parts of it with `ref`, and may move others.
    pub is_taken_apart: bool,
}

impl Use {
    /// Whether it may move from the place.
    pub fn may_take(&self) -> bool {
        matches!(self.want, Want::Value | Want::Maybe) || self.is_passed_on || self.is_taken_apart
    }
}

/// Something that a value may hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loan {
    /// A borrow that this use makes.
    Of(usize),
    /// A closure, and whether it is only part of an iterator.
    Closure(NodeId, bool),
    /// What this parameter holds.
    Passed(LocalId),
    /// A borrow of a value that has no name.
    Temporary,
}

pub type Loans = BTreeSet<Loan>;

/// A value that may be kept in a place.
pub struct Store {
    pub value: NodeId,
    pub holder: Path,
    /// It is certainly kept, as it is.
    pub is_certain: bool,
    /// It takes the place of all that the holder held.
    pub replaces: bool,
}

pub struct Flow {
    /// In order of evaluation.
    pub uses: Vec<Use>,
    pub stores: Vec<Store>,
    /// What each variable may hold at any time.
    pub held: Vec<Loans>,
    /// What the value of each node may hold.
    pub values: Vec<Loans>,
    /// The number of uses before each node.
    pub before: Vec<usize>,
    pub(super) by_node: HashMap<NodeId, usize>,
}

impl Flow {
    pub fn new(index: &Index, tree: &Tree) -> Self {
        let flow = Self {
            uses: Vec::new(),
            stores: Vec::new(),
            held: vec![Loans::new(); tree.locals.len()],
            values: vec![Loans::new(); tree.nodes.len()],
            before: vec![0; tree.nodes.len()],
            by_node: HashMap::new(),
        };
        let mut walk = Walk {
            index,
            tree,
            flow,
            numbers: numbers(tree),
            offered: Loans::new(),
        };
        for &local in tree.parameters.iter().flat_map(|pattern| &pattern.binds) {
            walk.flow.held[local].insert(Loan::Passed(local));
        }
        // The second time, each loop starts with what its variables held at its end.
        walk.value(BODY, Want::Value);
        walk.flow.stores.clear();
        walk.flow.by_node.clear();
        walk.value(BODY, Want::Value);
        walk.flow
    }

    /// The use that a whole place expression makes.
    pub fn use_at(&self, node: NodeId) -> Option<&Use> {
        self.numbered_use(node).map(|(_, one)| one)
    }

    pub fn numbered_use(&self, node: NodeId) -> Option<(usize, &Use)> {
        self.by_node.get(&node).map(|&at| (at, &self.uses[at]))
    }

    /// The uses in these nodes, with their numbers.
    pub fn uses_in(&self, nodes: Range<NodeId>) -> impl Iterator<Item = (usize, &Use)> + Clone {
        (self.uses.iter().enumerate()).filter(move |(_, one)| nodes.contains(&one.node))
    }

    /// Whether something that is held may be a `&mut`.
    pub fn has_mut(&self, tree: &Tree, loans: &Loans) -> bool {
        has_mut(tree, &self.uses, loans)
    }
}

pub(super) fn has_mut(tree: &Tree, uses: &[Use], loans: &Loans) -> bool {
    let may_hide = |part: &Ty| {
        matches!(
            part,
            Ty::Ref(true, _) | Ty::Lifetime | Ty::Unread | Ty::Unknown(_)
        )
    };
    fn shows(ty: &Ty, test: &impl Fn(&Ty) -> bool) -> bool {
        !is_shared_pointer(ty) && (test(ty) || ty.parts().iter().any(|part| shows(part, test)))
    }
    loans.iter().any(|loan| match *loan {
        Loan::Of(at) => uses.get(at).is_none_or(|one| one.want.may_write()),
        Loan::Passed(local) => shows(&tree.locals[local].ty, &may_hide),
        Loan::Closure(..) | Loan::Temporary => false,
    })
}

/// The closures among some loans.
pub fn closures(loans: &Loans) -> impl Iterator<Item = NodeId> + Clone {
    loans.iter().filter_map(|loan| match loan {
        Loan::Closure(node, _) => Some(*node),
        _ => None,
    })
}

/// Whether the node is an iterator that a standard collection is extended by.
pub fn is_drained(tree: &Tree, id: NodeId) -> bool {
    matches!(
        &tree[tree[id].parent].kind,
        Kind::Method(name, meaning) if name == "extend" && meaning.standard.is_some()
    )
}
