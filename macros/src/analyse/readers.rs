//! Loops over the lines of a reader, which can be looked at ahead without being read.

use super::Analyser;
use super::iterators::is_total;
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Kind, NodeId, Tree};

/// Adapters that are none the worse if their source gives nothing for a while.
const PATIENT: &str = "enumerate map filter filter_map map_while skip";

/// Whether the node is a call of `BufRead::lines`.
pub fn is_lines(tree: &Tree, id: NodeId) -> bool {
    matches!(&tree[id].kind, Kind::Method(name, meaning)
        if name == "lines" && meaning.standard.as_ref().is_some_and(|it| it.owner != Ty::Str))
}

/// Whether a closure or a function only opens the result of a read, which never fails ahead.
fn only_opens(tree: &Tree, id: NodeId) -> bool {
    match (&tree[id].kind, &tree[id].kids[..]) {
        (Kind::Item(_), _) => is_in("Result::ok Result::unwrap", &tree.own_text(id)),
        (Kind::Closure(patterns, _), &[body]) => {
            matches!(&tree[body].kind, Kind::Method(name, meaning)
                if is_in("ok unwrap expect", name) && meaning.standard.is_some())
                && matches!(tree[tree[body].kids[0]].kind, Kind::Local(own)
                    if patterns[0].binds == [own])
                && tree[body].kids[1..]
                    .iter()
                    .all(|&text| is_total(tree, text))
        }
        _ => false,
    }
}

impl Analyser<'_> {
    /// The call of `lines` that a loop's iterator starts with, if all after it can wait for input.
    pub(super) fn lines(&self, tree: &Tree, mut id: NodeId) -> Option<NodeId> {
        while !is_lines(tree, id) {
            tree.callee(id)?.standard.as_ref()?;
            let (name, kids) = (tree.callee_name(id)?, &tree[id].kids);
            let is_harmless = |&argument: &NodeId| {
                name == "skip"
                    || is_total(tree, argument)
                    || is_lines(tree, kids[0]) && only_opens(tree, argument)
            };
            (is_in(PATIENT, name) && kids[1..].iter().all(is_harmless)).then_some(())?;
            id = kids[0];
        }
        // The crate's own reader might notice when it is told what has been consumed.
        self.index.named("fill_buf").next().is_none().then_some(id)
    }
}
