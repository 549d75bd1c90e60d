//! Places that lead on into an element, such as `grid[y][x]` or `nodes[n].links`.
//!
//! A *trail* goes as far as the types are known, and as far as a part may be worth more than its
//! parent. The memory is right for any mix of trails, so where one ends only changes the speed.

use super::flow::Want;
use super::place::{self, Step, has_own_fields};
use super::plan::{Form, Link, Rewrite, Trail};
use super::routes::Router;
use super::scan::{Access, Region};
use super::{Analyser, guards::is_modest};
use crate::index::Ty;
use crate::tokens::{compact, is_in};
use crate::tree::{Kind, NodeId, Operator, Tree};

/// Whether views and trails can index the type.
fn is_sequence(ty: &Ty) -> bool {
    ty.element().is_some() || ty.is_std("Box") && matches!(ty.part(0), Ty::Slice(_))
}

impl Analyser<'_> {
    /// Whether an index into a standard sequence is known to be a `usize`.
    pub(super) fn is_position(&self, tree: &Tree, id: NodeId) -> bool {
        let is_for_standard = |function: usize| {
            let owner = &self.index.signature(function).names.owner;
            !matches!(owner, Some(Ty::User(..))) && self.index.impl_of(function).is_some()
        };
        let is_number = match &tree[id].kind {
            _ if tree[id].ty == Ty::Scalar => return true,
            Kind::Binary(Operator::Arithmetic) => true,
            Kind::Method(name, _) => is_in("index len", name) && tree[id].kids.len() == 1,
            Kind::Local(local) => {
                let local = &tree.locals[*local];
                matches!(&tree[local.declared_at].kind, Kind::Let(pattern) if pattern.is_name)
                    && local
                        .source
                        .is_some_and(|source| self.is_position(tree, source))
            }
            _ => false,
        };
        is_number && tree[id].ty.is_unknown() && !self.index.named("index").any(is_for_standard)
    }

    /// Whether the index counts an inner loop up to a bound that the iteration did not choose. Such
    /// a loop is likely to take in a whole row.
    fn sweeps(&self, region: &Region<'_>, index: NodeId, earlier: &[NodeId]) -> bool {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let Kind::Local(counter) = tree[index].kind else {
            return false;
        };
        let each = tree.locals[counter].declared_at;
        let mentions = |node: NodeId| {
            flow.uses_in(tree.within(node))
                .map(|(_, one)| one.place.path.root)
        };
        let range = (tree.within(each)).find(|&node| matches!(tree[node].kind, Kind::Range));
        let end = range.filter(|range| *range < tree[tree[each].kids[0]].end);
        let is_given = |end: &NodeId| {
            is_modest(tree, *end)
                || mentions(*end).all(|root| {
                    region.outside.contains(&root) || tree.locals[root].declared_at == 0
                })
        };
        each > region.extent.nodes(tree).start
            && matches!(tree[each].kind, Kind::For(_))
            && end
                .and_then(|range| tree[range].kids.last())
                .is_some_and(is_given)
            && !earlier
                .iter()
                .any(|&other| mentions(other).any(|root| root == counter))
    }

    /// The number of a field that is worth a step: its struct is large, and borrows nothing.
    fn field_step(&self, owner: &Ty, field: &syn::Member) -> Option<u8> {
        let is_static = self.index.is_borrow_free(owner)
            && !owner.has(&|part| matches!(part, Ty::Param(_) | Ty::Foreign(..)));
        let own = if owner.is_std("Box") {
            owner.part(0)
        } else {
            owner.clone()
        };
        let number = match (&own, field) {
            (Ty::User(id, _), _) => {
                self.index
                    .field_number(*id, 0, compact(field).trim_start_matches("r#"))?
            }
            (Ty::Tuple(_), syn::Member::Unnamed(place)) => place.index as usize,
            _ => return None,
        };
        (is_static && has_own_fields(self.index, owner, field) && self.owns_memory(&own))
            .then(|| number.try_into().ok())?
    }

    /// The trail in the place at `id`: its first index, its links, and the node that it ends at.
    pub(super) fn trail(
        &self,
        region: &Region<'_>,
        id: NodeId,
    ) -> Option<(NodeId, Vec<Link>, NodeId)> {
        let tree = &region.code.tree;
        let chain = place::chain(tree, id).into_iter().rev();
        let mut links = chain.skip_while(|&link| !matches!(tree[link].kind, Kind::Index(_)));
        let mut end = links.next()?;
        let (base, first) = (&tree[tree[end].kids[0]].ty, tree[end].kids[1]);
        let is_built_in = |link: NodeId| matches!(tree[link].kind, Kind::Index([None, _]));
        (is_built_in(end) && is_sequence(base.peeled()) && self.is_position(tree, first))
            .then_some(())?;
        let (mut found, mut indices) = (Vec::new(), vec![first]);
        for link in links {
            let (owner, index) = (&tree[end].ty, tree[link].kids.get(1).copied());
            // An array in a struct is likely to be a small vector.
            let is_small = matches!((owner, found.last()), (Ty::Array(_), Some(Link::Field(..))));
            found.push(match (place::step(tree, link), index) {
                (Some(Step::Field(field)), _)
                    if let Some(number) = self.field_step(owner, &field) =>
                {
                    Link::Field(number, field)
                }
                (Some(Step::Index), Some(index))
                    if is_built_in(link)
                        && (is_sequence(owner) || owner.is_std("VecDeque"))
                        && !is_small
                        && self.is_position(tree, index)
                        && !self.sweeps(region, index, &indices) =>
                {
                    indices.push(index);
                    Link::Index(index)
                }
                _ => break,
            });
            end = link;
        }
        Some((first, found, end))
    }

    /// Whether a use writes less than a whole element.
    pub(super) fn is_deep(&self, region: &Region<'_>, id: NodeId, want: Want) -> bool {
        want.is_certain_write()
            && self
                .trail(region, id)
                .is_some_and(|trail| !trail.1.is_empty())
    }
}

impl Router<'_> {
    /// Takes an access along its trail, if its variable is split.
    pub(super) fn follow_trail(&mut self, access: &Access, n: usize) {
        let (tree, id, variable) = (self.tree, self.one(access).node, &self.task.variables[n]);
        let steps = access.place.steps_from(&variable.path);
        let is_indexed = match variable.form {
            Form::Owned => is_sequence(&variable.ty) && steps.first() == Some(&Step::Index),
            _ => {
                variable
                    .ty
                    .target()
                    .is_some_and(|target| is_sequence(&target))
                    && matches!(
                        steps[..],
                        [Step::Index, ..] | [Step::Deref, Step::Index, ..]
                    )
            }
        };
        let trail = (variable.is_split && variable.is_view() && is_indexed)
            .then(|| self.analyser.trail(self.region, id));
        let Some((first, links, end)) = trail.flatten() else {
            return;
        };
        let user = tree[id].parent;
        let is_measured = end == id
            && tree[user].kids[0] == id
            && is_sequence(&tree[id].ty)
            && !self.task.hoists.contains_key(&id)
            && tree
                .callee(user)
                .is_some_and(|meaning| meaning.standard.is_some());
        let (is_empty, trail) = (
            links.is_empty(),
            Trail {
                variable: n,
                first,
                links,
            },
        );
        let rewrite = match tree.callee_name(user).filter(|_| is_measured) {
            Some(name @ ("len" | "is_empty")) => (user, Rewrite::Measure(trail, name == "len")),
            _ if is_empty => return,
            _ => (end, Rewrite::Part(trail)),
        };
        self.task.rewrites.extend([rewrite]);
    }
}
