//! The loops inside a site that may speculate in its place.
//!
//! Each is a site of the *inward* copy of the loop around it. That loop's other copies have none,
//! so the code grows with the square of a nest's depth.

use super::plan::{Inside, Loop, Role, Shape, Source, Task};
use super::{Analyser, Effects};
use crate::tokens::is_in;
use crate::tree::{Kind, NodeId, Tree, is_iterator_method};

/// Words that show a loop in a function's text.
const LOOPS: &str = "for while loop fold for_each sum product collect count any all position find \
    min_by max_by min_by_key max_by_key retain sort sort_by sort_by_key sort_unstable extend";

impl Effects {
    /// Whether code may take long enough to be worth a task: it loops, or calls what may.
    pub fn may_be_long(&self, tree: &Tree, id: NodeId) -> bool {
        let has_loop = |function: &usize| {
            let text = self.index.functions[*function]
                .body
                .as_deref()
                .unwrap_or_default();
            let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
            words.any(|word| is_in(LOOPS, word)) || self.calls_itself(*function)
        };
        tree.within(id)
            .any(|node| match (&tree[node].kind, tree.callee(node)) {
                (kind, Some(meaning)) => {
                    let is_method = matches!(kind, Kind::Method(..));
                    let name = tree.callee_name(node).unwrap_or_default();
                    let runs_out = is_iterator_method(name) == Some(false)
                        && !is_in("next next_back peek last eq ne cmp", name)
                        && (tree[node].kids.len() == 1 || !is_in("min max", name));
                    let is_foreign = |path: &Vec<String>| {
                        !super::table::is_standard(path) && !path[0].starts_with("rand")
                    };
                    let reached = meaning.functions.iter().flat_map(|&function| {
                        let reached = self.of_function(function);
                        Vec::from_iter(reached.functions.iter().copied().chain([function]))
                    });
                    is_method && (runs_out || name.starts_with("sort"))
                        || meaning.foreign.iter().any(is_foreign)
                        || { reached }.any(|function| has_loop(&function))
                }
                (Kind::Call, None) => !matches!(tree[tree[node].kids[0]].kind, Kind::Closure(..)),
                _ => tree.is_loop(node),
            })
    }
}

impl Loop {
    /// Whether an iteration may read what another writes.
    fn may_conflict(&self) -> bool {
        let is_stepped = |n: usize| match &self.source {
            Source::Items(items) => (items.strands.iter())
                .any(|strand| !strand.is_predicted && strand.variables.contains(&n)),
            Source::Worklist(..) => false,
        };
        let mut variables = self.task.variables.iter().enumerate();
        variables.any(|(n, it)| !matches!(it.role, Role::Shared | Role::Sink) && !is_stepped(n))
    }
}

impl Analyser<'_> {
    /// Adds the sites inside those that the function's `body` has.
    pub(super) fn add_inner_sites(&self, body: &mut Task) {
        let (code, tree) = (&self.home, &self.home.tree);
        let is_candidate = |id: &NodeId| {
            let outermost = tree.ancestors(*id).find_map(|outer| body.sites.get(&outer));
            tree.is_loop(*id)
                && tree.closure_of(*id) == 0
                && outermost.is_some_and(|site| !site.is_fork)
                && self
                    .effects
                    .may_be_long(tree, tree[*id].kids[tree[*id].kids.len() - 1])
        };
        let all = (0..tree.nodes.len()).filter(|_| code.picks_loops);
        for id in all.filter(is_candidate).collect::<Vec<_>>() {
            let site = self.site(code, id, None, &mut Vec::new());
            let site = site.filter(|site| matches!(site.shape, Shape::Loop(_)) && !site.is_fork);
            body.sites.extend(site.map(|site| (id, site)));
        }
        // A chain that cannot speculate is left as it is written.
        for chain in (0..tree.nodes.len()).filter_map(|id| tree.chain(id)) {
            let is_refused = |site: &super::plan::Site| matches!(site.shape, Shape::Refused(_));
            if body.sites.get(&chain.each).is_some_and(is_refused)
                && body
                    .sites
                    .range(chain.each + 1..tree[chain.each].end)
                    .next()
                    .is_none()
            {
                body.sites.remove(&chain.each);
            }
        }
        let places: Vec<NodeId> = body.sites.keys().copied().collect();
        for (&id, site) in &mut body.sites {
            let is_inside = |&inner: &NodeId| inner != id && tree.within(id).contains(&inner);
            if let Shape::Loop(own) = &mut site.shape
                && code.picks_loops
                && places.iter().any(is_inside)
            {
                own.has_short_copy = false;
                own.inside = Some(match own.may_conflict() {
                    true => Inside::Sites,
                    false => Inside::Spares,
                });
            }
        }
    }
}
