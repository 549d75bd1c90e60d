//! Replays a recorded tree on simulated workers, with real timestamps.
//!
//! Workers take the earliest tasks. A finished task creates its children at once. Children that
//! were refused or cancelled are created again when a worker has nothing earlier to do. There are
//! no data conflicts and a rescale takes no time, so all lost time is due to refusals and cancelback.

use std::collections::VecDeque;

use forerun_timestamp::{Node, Representation, Tree};

use super::shape::{Estimate, Shape};

/// The simulated workers.
pub const WORKERS: usize = 8;

/// How many of the earliest uncommitted tasks the workers may choose from.
pub const WINDOW: usize = 64;

/// What a replay cost.
#[derive(Clone, Copy)]
pub struct Counts {
    /// Rescales, to the root or partial.
    pub rescales: u64,
    /// Nodes cancelled for want of timestamps.
    pub cancelled: u64,
    /// Simulated steps from start to finish.
    pub time: u64,
}

struct Live {
    node: Node,
    task: usize,
    steps_left: u64,
    /// Whether its own work is over, so that it may create children.
    finished: bool,
    /// How many of its children have been created and not cancelled.
    created: usize,
    /// The estimated size of all the others.
    uncreated_size: u64,
}

struct Replay<'a, R: Representation> {
    shape: &'a Shape,
    estimate: Estimate,
    tree: Tree<R>,
    /// In commit order, so a task directly follows its last child.
    live: VecDeque<Live>,
}

/// Runs `shape` to its end on timestamps of `bits` bits.
pub fn replay<R: Representation>(shape: &Shape, bits: u32, estimate: Estimate) -> Counts {
    let mut run = Replay {
        shape,
        estimate,
        tree: Tree::<R>::new(bits),
        live: VecDeque::new(),
    };
    run.insert(0, run.tree.root(), shape.tasks.len() - 1);
    let (mut time, mut committed, mut running) = (0, 0, Vec::new());
    while committed < shape.tasks.len() {
        run.schedule(&mut running);
        let steps = running
            .iter()
            .map(|&at| run.live[at].steps_left)
            .min()
            .unwrap_or(0);
        time += steps;
        for &at in &running {
            run.live[at].steps_left -= steps;
        }
        run.start_children();
        while let Some(task) = run.commit() {
            assert_eq!(task, committed, "tasks commit in sequential order");
            committed += 1;
        }
    }
    Counts {
        rescales: run.tree.rescales(),
        cancelled: run.tree.cancelbacks(),
        time,
    }
}

impl<R: Representation> Replay<'_, R> {
    fn insert(&mut self, at: usize, node: Node, task: usize) {
        let recorded = &self.shape.tasks[task];
        let uncreated_size = recorded
            .children
            .iter()
            .map(|child| child.size(self.estimate))
            .sum();
        let live = Live {
            node,
            task,
            steps_left: recorded.cost,
            finished: false,
            created: 0,
            uncreated_size,
        };
        self.live.insert(at, live);
    }

    /// Fills `running` with the places of the earliest tasks that have work to do.
    fn schedule(&mut self, running: &mut Vec<usize>) {
        running.clear();
        let mut at = 0;
        while running.len() < WORKERS && at < self.live.len().min(WINDOW) {
            if !self.live[at].finished || self.create_child(at) {
                running.push(at);
            }
            at += 1;
        }
    }

    /// Lets each task that has just finished create its children, as far as the window reaches.
    fn start_children(&mut self) {
        let just_finished = |live: &Live| live.steps_left == 0 && !live.finished;
        let mut reach = WINDOW;
        while let Some(at) = self.live.iter().take(reach).position(just_finished) {
            self.live[at].finished = true;
            reach += (at..at + WINDOW)
                .take_while(|&parent| self.create_child(parent))
                .count();
        }
    }

    /// Puts the next child of the task at `at` in its place, if there is one and it finds room.
    fn create_child(&mut self, at: usize) -> bool {
        let parent = &mut self.live[at];
        let Some(child) = self.shape.tasks[parent.task].children.get(parent.created) else {
            return false;
        };
        let (size, mut cancelled) = (child.size(self.estimate), Vec::new());
        let node = self
            .tree
            .grow(parent.node, size, parent.uncreated_size, &mut cancelled);
        if let Some(node) = node {
            parent.created += 1;
            parent.uncreated_size -= size;
            self.insert(at, node, child.task);
        }
        for node in cancelled {
            self.cancel(node);
        }
        node.is_some()
    }

    fn cancel(&mut self, node: Node) {
        let at = self.live.iter().rposition(|live| live.node == node);
        let at = at.expect("only live nodes are cancelled");
        self.live.remove(at);
        let parent = &mut self.live[at];
        parent.created -= 1;
        parent.uncreated_size +=
            self.shape.tasks[parent.task].children[parent.created].size(self.estimate);
    }

    /// Commits the earliest task, if it and all its children are done.
    fn commit(&mut self) -> Option<usize> {
        let done = self
            .live
            .pop_front_if(|live| live.finished && live.uncreated_size == 0)?;
        self.tree.remove(done.node);
        Some(done.task)
    }
}
