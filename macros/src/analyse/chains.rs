//! Which iterator chains may run as loops, and are worth it.

use super::flow::{Loan, closures};
use super::place::Place;
use super::{Code, Effects};
use crate::index::{Config, Location, Mark, Ty};
use crate::tokens::{has_word, is_in};
use crate::tree::chains::{Written, write_out};
use crate::tree::{Kind, NodeId, Tree};
use std::rc::Rc;
use syn::ItemFn;

/// Whether the function blames its caller for a panic, which a closure in it does not.
pub fn is_tracked_caller(function: &ItemFn) -> bool {
    let is_it = |own: &syn::Attribute| has_word(own, "track_caller") && !own.path().is_ident("doc");
    function.attrs.iter().any(is_it)
}

impl Code {
    /// The code of a marked function, with those of its chains written out that are fit for it.
    pub fn of_home(
        effects: &Effects,
        config: &Config,
        (function, location): (&ItemFn, &Location),
        mark: Mark,
    ) -> Rc<Self> {
        let with = |is_wanted: &dyn Fn(usize) -> bool| {
            let mut function = function.clone();
            let count = write_out(&mut function.block, is_wanted);
            let at = (location.function, location.around.as_ref());
            let tree = Tree::new(&effects.index, config, &function, at);
            (
                Self::new(&effects.index, tree, location.function, Some(mark)),
                count,
            )
        };
        let (plain, count) = with(&|_| false);
        // The copies of a recursion come from the index, and must have the same nodes.
        let recurses = location
            .function
            .is_none_or(|own| effects.calls_itself(own));
        if count == 0 || !plain.picks_loops || recurses || is_tracked_caller(function) {
            return plain;
        }
        let (all, _) = with(&|_| true);
        match all.fit_chains(effects) {
            fit if fit.is_empty() => plain,
            fit if fit.len() == count => all,
            fit => with(&|number| fit.contains(&number)).0,
        }
    }

    /// The numbers of the chains to keep as loops.
    fn fit_chains(&self, effects: &Effects) -> Vec<usize> {
        let chains = (0..self.tree.nodes.len()).filter_map(|id| self.tree.chain(id));
        let fit = chains.filter(|chain| self.is_fit(effects, chain));
        fit.map(|chain| chain.number).collect()
    }

    fn is_fit(&self, effects: &Effects, chain: &Written) -> bool {
        let (tree, flow, end) = (&self.tree, &self.flow, chain.end);
        let (name, kids) = (tree.callee_name(end).unwrap_or_default(), &tree[end].kids);
        let items = kids[usize::from(name == "extend")];
        let is_standard = |node: NodeId| tree.callee(node).is_some_and(|it| it.standard.is_some());
        let is_stage = |node: &NodeId| {
            tree.callee_name(*node)
                .is_some_and(|name| is_in("map filter filter_map", name))
        };
        let mut links = std::iter::successors(Some(items), |node| {
            is_stage(node).then(|| tree[*node].kids[0])
        });
        // The standard library's own iterator, which nothing else holds.
        let is_iterator = |node: NodeId| {
            (matches!(tree[node].ty, Ty::Iter(_)) || tree[node].ty.is_std("Range RangeFrom"))
                && (!is_stage(&node) || is_standard(node))
                && !(node == items && name.starts_with("try_") && Place::of(tree, node).is_some())
        };
        let is_copyable = |node: NodeId| {
            !matches!(tree[node].kind, Kind::Opaque(_) | Kind::Declaration(_))
                && tree.unique.iter().all(|unique| unique.0 != node)
        };
        // A closure has another type in each copy.
        let gives_closure = |node: NodeId| {
            matches!(tree[node].kind, Kind::Closure(..))
                && tree.closure_of(node) < end
                && closures(&flow.values[tree[node].kids[0]]).any(|made| made > node)
        };
        // It would last to the end of the chain's statement, which the loop does not reach.
        let is_temporary = |node: NodeId| {
            let (own, user) = (&tree[node], &tree[tree[node].parent]);
            let is_place = matches!(
                own.kind,
                Kind::Local(_) | Kind::Item(_) | Kind::Field(_) | Kind::Index(_) | Kind::Deref
            );
            let is_taken_apart = matches!(user.kind, Kind::Field(_) | Kind::Index(_) | Kind::Deref)
                && user.kids[0] == node;
            let is_light = matches!(own.ty, Ty::Ref(..)) || node == items;
            node != end
                && tree.closure_of(node) < end
                && !is_place
                && !is_light
                && (is_taken_apart || flow.values[node].contains(&Loan::Temporary))
        };
        let index = &effects.index;
        let is_known_end = match name {
            "extend" => {
                let target = tree[kids[0]].ty.peeled();
                let is_named = Place::of(tree, kids[0]).is_some_and(|place| place.rest.is_empty());
                is_named && target.is_std("Vec VecDeque String BTreeMap BTreeSet")
            }
            "collect" => index.named("from_iter").next().is_none(),
            "sum" | "product" => index
                .named(name)
                .all(|own| index.impl_of(own).is_none_or(|it| it.trait_path.is_none())),
            // The loop drops an accumulator at another moment.
            "fold" | "try_fold" => !effects.has_suspects() || tree[kids[1]].ty == Ty::Scalar,
            _ => true,
        };
        let shows_capacity = is_in("collect extend", name)
            && effects.may_read_capacity(&Ty::std("Vec", [Ty::UNKNOWN]), self.function);
        is_standard(end)
            && is_known_end
            && !shows_capacity
            && links.all(is_iterator)
            && !tree.within(end).any(is_temporary)
            && tree
                .within(end)
                .all(|node| is_copyable(node) && !gives_closure(node))
            && effects.may_be_long(tree, tree[chain.each].kids[1])
    }
}
