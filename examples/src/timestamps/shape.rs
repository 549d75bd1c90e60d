//! The whole execution tree of one run of a program, recorded so that it can be replayed.

use std::ops::Range;

/// How a parent guesses the sizes of its children's subtrees.
#[derive(Clone, Copy)]
pub enum Estimate {
    /// All children alike.
    Equal,
    /// By what the program knows beforehand: a trip count or the length of a slice.
    Known,
    /// By the true number of leaves, which only hindsight gives.
    Exact,
}

/// A subtree, as its parent sees it.
#[derive(Clone, Copy)]
pub struct Child {
    /// The index of its top task.
    pub task: usize,
    /// Its size by each [`Estimate`].
    sizes: [u64; 3],
}

impl Child {
    /// The size of the subtree by `estimate`.
    pub fn size(&self, estimate: Estimate) -> u64 {
        self.sizes[estimate as usize]
    }

    /// The same subtree, for a parent that expects it to be of size `known`.
    pub fn expected(mut self, known: u64) -> Self {
        self.sizes[Estimate::Known as usize] = known;
        self
    }
}

/// A piece of work, and the tasks that it starts when it is done.
pub struct Task {
    /// Steps of the program's innermost operation, and one for the task itself.
    pub cost: u64,
    /// In sequential order.
    pub children: Vec<Child>,
}

/// Tasks in the order in which they commit: each after its children, the root last.
#[derive(Default)]
pub struct Shape {
    /// Indexed by [`Child::task`].
    pub tasks: Vec<Task>,
}

impl Shape {
    /// Records a task that takes `steps` and then starts `children`.
    pub fn task(&mut self, steps: u64, children: Vec<Child>) -> Child {
        let sum = |estimate| {
            children
                .iter()
                .map(|child| child.size(estimate))
                .sum::<u64>()
                .max(1)
        };
        let sizes = [1, sum(Estimate::Known), sum(Estimate::Exact)];
        self.tasks.push(Task {
            cost: steps + 1,
            children,
        });
        Child {
            task: self.tasks.len() - 1,
            sizes,
        }
    }

    /// Records a task with no children.
    pub fn leaf(&mut self, steps: u64) -> Child {
        self.task(steps, Vec::new())
    }

    /// Records a counted loop as a balanced binary tree. `range` must not be empty.
    pub fn counted(
        &mut self,
        range: Range<u64>,
        body: &mut impl FnMut(&mut Self, u64) -> Child,
    ) -> Child {
        let middle = range.start.midpoint(range.end);
        if middle == range.start {
            return body(self, middle);
        }
        let halves = [range.start..middle, middle..range.end].map(|half| self.counted(half, body));
        self.task(0, halves.into())
    }

    /// Records the iterations of a `while` loop as a backbone that starts groups of 1, 2, 4 and
    /// so on. Not knowing the trip count, it expects as much to follow each group as is in it.
    pub fn backbone(
        &mut self,
        range: Range<u64>,
        body: &mut impl FnMut(&mut Self, u64) -> Child,
    ) -> Child {
        let group_end = range.end.min(2 * range.start + 1);
        let mut children = vec![self.counted(range.start..group_end, body).expected(1)];
        if group_end < range.end {
            children.push(self.backbone(group_end..range.end, body).expected(1));
        }
        self.task(0, children).expected(1)
    }

    /// Ends the program with one statement after `body`.
    pub fn followed(mut self, body: Child) -> Self {
        let follow = self.leaf(1);
        self.task(0, vec![body, follow]);
        self
    }

    /// The steps that one worker would take.
    pub fn work(&self) -> u64 {
        self.tasks.iter().map(|task| task.cost).sum()
    }

    /// The depth of the deepest task.
    pub fn depth(&self) -> usize {
        let mut heights: Vec<usize> = Vec::new();
        for task in &self.tasks {
            let below = task.children.iter().map(|child| heights[child.task] + 1);
            heights.push(below.max().unwrap_or(0));
        }
        heights.pop().unwrap_or(0)
    }
}
