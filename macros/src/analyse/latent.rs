//! Code that a variable holds: closures and function pointers that other functions have made.

use super::effects::Finding;
use super::scan::Region;
use super::{Analyser, Effects};
use crate::index::{Config, FunctionId};
use crate::tokens::is_in;
use crate::tree::{BODY, Kind, LocalId, NodeId, Tree};
use std::rc::Rc;

impl Effects {
    /// What the closures in a node, and the functions that it names without calling, may do.
    fn latent_at(&self, tree: &Tree, id: NodeId) -> Finding {
        let mut all = Finding::default();
        for inner in tree.within(id) {
            let parent = &tree[tree[inner].parent];
            let is_called = matches!(parent.kind, Kind::Call) && parent.kids[0] == inner;
            if matches!(tree[inner].kind, Kind::Closure(..) | Kind::Item(_)) && !is_called {
                all.add(&self.within(tree, inner));
            }
        }
        all
    }

    fn latent_in(&self, id: FunctionId) -> Rc<Finding> {
        let known = self.latent.borrow().get(&id).cloned();
        known.unwrap_or_else(|| {
            let tree = Tree::of(&self.index, &Config::default(), id, None);
            let mut found = Finding::default();
            if let Some(tree) = tree {
                found = self.latent_at(&tree, BODY);
                (self.hidden(&tree).into_iter()).for_each(|own| found.add(&self.of_function(own)));
            }
            let found = Rc::new(found);
            self.latent.borrow_mut().insert(id, found.clone());
            found
        })
    }
}

impl Analyser<'_> {
    /// What the code that was put in a variable before the region may do.
    pub(super) fn latent(&self, region: &Region<'_>, local: LocalId) -> Finding {
        let (tree, flow, effects) = (&region.code.tree, &region.code.flow, self.effects);
        let (mut all, mut seen, mut open) = (Finding::default(), vec![local], vec![local]);
        while let Some(next) = open.pop() {
            let ty = &tree.locals[next].ty;
            let has_code = effects.nature(ty, false, false).has_code;
            let writes = flow
                .uses
                .iter()
                .filter(|one| one.place.path.root == next && one.want.may_write());
            let writes = writes.filter(|one| !region.extent.nodes(tree).contains(&one.node));
            let statements = writes.filter_map(|one| {
                tree.ancestors(one.node)
                    .find(|&outer| matches!(tree[outer].kind, Kind::Statement(_)))
            });
            let origins = tree.locals[next].source.into_iter().chain(statements);
            for origin in origins.filter(|_| has_code || ty.has(&crate::index::Ty::is_unknown)) {
                let gives_code = |function: &FunctionId| {
                    let output = self.index.functions[*function]
                        .header
                        .split_once("->")
                        .map_or("", |header| header.1);
                    has_code
                        || is_in(output, "impl")
                        || effects
                            .nature(&self.index.signature(*function).output, false, false)
                            .has_code
                };
                let called = tree.within(origin).filter_map(|node| tree.callee(node));
                for function in called
                    .flat_map(|meaning| meaning.functions.iter().copied())
                    .filter(gives_code)
                {
                    let reached = effects.of_function(function);
                    reached
                        .functions
                        .iter()
                        .chain([&function])
                        .for_each(|&maker| all.add(&effects.latent_in(maker)));
                }
                if has_code {
                    all.add(&effects.latent_at(tree, origin));
                }
                for root in flow
                    .uses_in(tree.within(origin))
                    .map(|(_, one)| one.place.path.root)
                {
                    if !seen.contains(&root) {
                        seen.push(root);
                        open.push(root);
                    }
                }
            }
        }
        all
    }
}
