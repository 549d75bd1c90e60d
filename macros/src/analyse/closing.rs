//! Steps that a loop's body repeats before each `continue`, which count as one step.

use super::backbone::Slicer;
use super::exits::Jump;
use crate::tokens::compact;
use crate::tree::{Kind, LocalId, NodeId};

impl Slicer<'_> {
    pub(super) fn continues(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        self.tree
            .within(id)
            .filter(|&inner| self.region.extent.jump(self.tree, inner) == Some(Jump::Next))
    }

    /// If every `continue` comes straight after a copy of the body's last statements: the place of
    /// the first of those, and the copies.
    pub(super) fn closing_steps(&self) -> Option<(usize, Vec<NodeId>)> {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let first = self
            .lines
            .iter()
            .rposition(|&line| self.continues(line).next().is_some())?
            + 1;
        let meaning = |statement: NodeId| {
            let roots: Vec<LocalId> = flow
                .uses_in(tree.within(statement))
                .map(|(_, one)| one.place.path.root)
                .collect();
            (
                compact(&tree.source(statement))
                    .trim_end_matches(';')
                    .to_owned(),
                roots,
                matches!(tree[statement].kind, Kind::Statement(_)),
            )
        };
        (first..self.lines.len()).find_map(|start| {
            let (closing, mut copies) = (&self.lines[start..], Vec::new());
            for jump in self.continues(self.site) {
                let (statement, body) = (tree[jump].parent, tree[tree[jump].parent].parent);
                let before = tree[body]
                    .kids
                    .strip_suffix(&[statement])
                    .filter(|_| matches!(tree[statement].kind, Kind::Statement(_)))?;
                let own = before.get(before.len().checked_sub(closing.len())?..)?;
                own.iter()
                    .zip(closing)
                    .all(|(&a, &b)| meaning(a) == meaning(b) && meaning(a).2)
                    .then_some(())?;
                copies.extend(own);
            }
            Some((start, copies))
        })
    }
}
