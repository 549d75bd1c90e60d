//! The plans of sites: their shapes, their sources and their plain copies.

use super::{Carriage, Subject, Task};
use crate::analyse::Path;
use crate::tree::{LocalId, NodeId};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

pub struct Site {
    /// It is a few parts that may each be long, not a loop that can be timed.
    pub is_fork: bool,
    pub trusted: Vec<String>,
    /// For the report, each with the name of its variable.
    pub remarks: Vec<(String, Remark)>,
    pub shape: Shape,
}

/// The runtime's `Remark`, with nodes for lines.
pub enum Remark {
    Lacks(String),
    Unclonable(String),
    Handed(String, NodeId),
    Inferred(String, NodeId),
}

impl Site {
    pub fn tasks(&self) -> Vec<&Task> {
        match &self.shape {
            Shape::Refused(_) => Vec::new(),
            Shape::Loop(own) => vec![&own.task],
            Shape::Block(groups) => groups.iter().map(|group| &group.task).collect(),
            Shape::Branch(task, _) => vec![task],
        }
    }
}

pub enum Shape {
    /// It always runs as it is written, for this reason.
    Refused(String),
    Loop(Box<Loop>),
    Block(Vec<Group>),
    Branch(Box<Task>, Option<Carriage>),
}

pub struct Loop {
    pub task: Task,
    pub source: Source,
    /// An iteration may leave it in the ordinary course of things.
    pub may_leave: bool,
    /// A short visit may have a copy of its own.
    pub has_short_copy: bool,
    /// The variables that the plain copy takes as parameters, if it runs in a closure.
    pub isolation: Option<Isolation>,
    /// Present if it has an inward copy.
    pub inside: Option<Inside>,
}

/// What the runtime is told of a loop that has sites inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inside {
    Sites,
    /// Its own iterations cannot conflict.
    Spares,
}

pub struct Isolation {
    /// The path, whether it is lent by `&mut`, and whether it is a `&mut` that is lent again.
    pub lent: Vec<(Path, bool, bool)>,
    /// The nodes that stand for each.
    pub mentions: HashMap<NodeId, usize>,
    pub exits: BTreeMap<NodeId, Exit>,
}

/// How a jump leaves the closure of a plain copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    /// It is a `break` of the loop, which is in the closure.
    Own,
    /// It needs nothing of the iteration's, so it is written outside.
    Repeated,
    /// It is a `return` or a `?`, whose value the closure gives.
    Carried,
}

pub enum Source {
    Items(Items),
    /// The queue's variable, and whether it is popped at the front.
    Worklist(usize, bool),
}

pub struct Items {
    /// No part of the iterator was passed in.
    pub is_read: bool,
    /// The closures that the function gives it cannot panic.
    pub is_total: bool,
    /// The iterations have no exit and no effect.
    pub runs_out: bool,
    /// What decides whether it is `Sync`, and whether it can be asked for `Clone`.
    pub subject: Subject,
    pub may_be_cloned: bool,
    /// The runtime looks at the name of the items' type.
    pub is_item_checked: bool,
    /// And at that of the iterator's.
    pub is_checked: bool,
    /// The call of a reader's `lines` that it starts with.
    pub lines: Option<NodeId>,
    pub strands: Vec<Strand>,
    /// The variables whose lengths are predicted.
    pub growing: Vec<usize>,
}

/// Variables of the backbone that are stepped together.
#[derive(Default)]
pub struct Strand {
    pub variables: Vec<usize>,
    /// It is one generator, and has no steps.
    pub is_predicted: bool,
    /// The variables whose lengths the steps read.
    pub lengths: Vec<usize>,
    /// Declarations, `let`s, tests and steps, in order.
    pub lines: Vec<NodeId>,
    pub uses_item: bool,
    /// The variables that must hide no cell and no `&mut`.
    pub inputs: Vec<LocalId>,
    /// The steps whose values must hide none either.
    pub values: Vec<NodeId>,
    /// How the lines are written ahead of the tasks.
    pub task: Task,
}

/// Parts of a marked block that run side by side.
pub struct Group {
    /// The statements that they are in.
    pub statements: Range<NodeId>,
    pub parts: Vec<Part>,
    pub task: Task,
}

pub enum Part {
    /// An expression, whose value the plain copy then has.
    Value(NodeId, Carriage),
    /// Statements, and the variable of theirs that later code needs.
    Statements(Vec<NodeId>, Option<(LocalId, Carriage)>),
}
