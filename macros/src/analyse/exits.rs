//! The code from which every path leaves the site.
//!
//! The plain copy will run such code anyway, and it may move or change what a task must not. So a
//! task stops where it begins.

use crate::tree::{Family, Kind, NodeId, Operator, Tree};
use std::collections::HashSet;
use std::ops::Range;

/// What kind of code a task runs.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum Extent {
    /// An iteration of this loop.
    Loop(NodeId),
    /// Parts of a block or an `if`, all within these nodes.
    Fork(Range<NodeId>),
    /// A whole function.
    #[default]
    Function,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jump {
    /// It stays inside the task.
    Inside,
    /// It ends the iteration.
    Next,
    /// It leaves the site.
    Out,
}

impl Extent {
    pub fn nodes(&self, tree: &Tree) -> Range<NodeId> {
        match self {
            Self::Loop(site) => tree.within(*site),
            Self::Fork(nodes) => nodes.clone(),
            Self::Function => 0..tree.nodes.len(),
        }
    }

    /// Whether `return` or `?` at this node leaves the site.
    pub fn is_left_by_return(&self, tree: &Tree, id: NodeId) -> bool {
        *self != Self::Function && tree.closure_of(id) < self.nodes(tree).start
    }

    /// Where the node goes, if it is a jump.
    pub fn jump(&self, tree: &Tree, id: NodeId) -> Option<Jump> {
        let is_out = match (&tree[id].kind, self) {
            (Kind::Continue(target), Self::Loop(site)) if target == site => {
                return Some(Jump::Next);
            }
            (Kind::Break(target), Self::Loop(site)) if target == site => true,
            (Kind::Break(target) | Kind::Continue(target), _) => !self.nodes(tree).contains(target),
            (Kind::Return(_) | Kind::Macro(Family::Bail, _), _) => self.is_left_by_return(tree, id),
            (Kind::Macro(Family::Panic, _), _) => true,
            _ => return None,
        };
        Some(if is_out { Jump::Out } else { Jump::Inside })
    }

    /// The nodes at which a task that starts at one of the `roots` knows that it will leave.
    pub fn doomed(&self, tree: &Tree, roots: &[NodeId]) -> HashSet<NodeId> {
        let mut search = Search {
            tree,
            extent: self,
            targets: Vec::new(),
            doomed: HashSet::new(),
        };
        for &root in roots {
            search.branch(root, false);
        }
        search.doomed
    }
}

struct Search<'a> {
    tree: &'a Tree,
    extent: &'a Extent,
    /// The loops and blocks around the node, and whether the code after each is doomed.
    targets: Vec<(NodeId, bool)>,
    doomed: HashSet<NodeId>,
}

impl Search<'_> {
    /// As `is_doomed`, for a node at which a task can be stopped.
    fn branch(&mut self, id: NodeId, after: bool) -> bool {
        let is_doomed = self.is_doomed(id, after);
        if is_doomed
            && !matches!(
                self.tree[id].kind,
                Kind::Body | Kind::Arm(_) | Kind::Declaration(_)
            )
        {
            self.doomed.insert(id);
        }
        is_doomed
    }

    fn in_turn(&mut self, nodes: &[NodeId], after: bool) -> bool {
        nodes
            .iter()
            .rfold(after, |after, &node| self.is_doomed(node, after))
    }

    /// Whether every path from the start of the node leaves, given whether every path after it
    /// does.
    fn is_doomed(&mut self, id: NodeId, after: bool) -> bool {
        let (tree, kids) = (self.tree, &self.tree[id].kids[..]);
        match (self.extent.jump(tree, id), &tree[id].kind) {
            (Some(Jump::Out), _) => {
                let is_doomed = self.in_turn(kids, true);
                self.doomed.insert(id);
                is_doomed
            }
            (Some(_), Kind::Break(target)) => {
                let after = self.targets.contains(&(*target, true));
                self.in_turn(kids, after)
            }
            (Some(_), _) => self.in_turn(kids, false),
            (_, Kind::Try | Kind::Macro(Family::Ensure, _)) => {
                self.in_turn(kids, after && self.extent.is_left_by_return(tree, id))
            }
            (_, Kind::Body) => kids
                .iter()
                .rfold(after, |after, &statement| self.branch(statement, after)),
            (_, Kind::If | Kind::Match) => {
                let arms: Vec<bool> = kids[1..]
                    .iter()
                    .map(|&arm| self.branch(arm, after))
                    .collect();
                let falls_through = matches!(tree[id].kind, Kind::If) && kids.len() == 2;
                self.is_doomed(kids[0], !arms.contains(&false) && (after || !falls_through))
            }
            (_, Kind::Arm(_)) => {
                let is_doomed = self.branch(kids[kids.len() - 1], after);
                self.in_turn(&kids[..kids.len() - 1], false);
                is_doomed
            }
            (_, Kind::Let(_) | Kind::Binary(Operator::Lazy)) if kids.len() == 2 => {
                let other = self.is_doomed(kids[1], after);
                self.is_doomed(kids[0], after && other)
            }
            (_, Kind::For(_) | Kind::While | Kind::Loop | Kind::Block) => {
                let stays = |inner| {
                    self.extent
                        .jump(tree, inner)
                        .is_some_and(|jump| jump != Jump::Out)
                        && !goes_within(tree, inner, id)
                        || matches!(tree[inner].kind, Kind::Try)
                            && !self.extent.is_left_by_return(tree, inner)
                };
                let is_doomed = after && !tree.within(id).any(stays);
                self.targets.push((id, after));
                let inside = self.in_turn(kids, if tree.is_loop(id) { is_doomed } else { after });
                self.targets.pop();
                if tree.is_loop(id) { is_doomed } else { inside }
            }
            (_, Kind::Closure(..)) => {
                self.branch(kids[0], false);
                after
            }
            _ => self.in_turn(kids, after),
        }
    }
}

/// Whether a jump stays inside the node `outer`.
fn goes_within(tree: &Tree, jump: NodeId, outer: NodeId) -> bool {
    matches!(
        tree[jump].kind,
        Kind::Break(target) | Kind::Continue(target) | Kind::Return(target)
            if tree.within(outer).contains(&target)
    )
}
