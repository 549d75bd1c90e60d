//! A view is reached through `Deref` and `Index`, which borrow earlier and more than the built-in
//! operators do. So whatever mentions the same variable again is computed first, or *hoisted*.

use super::Code;
use super::exits::Extent;
use super::flow::Want;
use super::place::{self, Step};
use super::plan::{Argument, Call, Passing, Rewrite, Wrap};
use super::routes::Router;
use super::scan::Access;
use crate::index::Ty;
use crate::tree::{Kind, LocalId, NodeId, Tree};

/// A receiver that is written out is borrowed before its arguments are computed, and a method's is
/// not.
pub fn receiver_hoists(code: &Code, id: NodeId, call: &Call) -> Option<Vec<NodeId>> {
    let receiver = call.arguments.iter().find_map(|argument| match argument {
        Argument::Receiver(node, _, Some(true)) => Some(*node),
        Argument::Direct(inner, true)
            if let Argument::Receiver(node, ..) | Argument::Written(node) = **inner =>
        {
            Some(node)
        }
        _ => None,
    })?;
    let (tree, root) = (
        &code.tree,
        place::Place::of(&code.tree, receiver)?.path.root,
    );
    let clashes = code
        .flow
        .uses_in(tree[receiver].end..tree[id].end)
        .any(|(_, one)| one.place.path.root == root);
    clashes.then(|| computed(tree, id))
}

/// What the arguments of a call compute, in order.
fn computed(tree: &Tree, id: NodeId) -> Vec<NodeId> {
    let of = |(n, &argument): (usize, &NodeId)| {
        let (node, is_receiver) = (
            &tree[argument],
            n == 0 && !matches!(tree[id].kind, Kind::Call),
        );
        let is_lent = node.ty.is_mut_ref() || is_receiver || matches!(node.kind, Kind::Borrow(_));
        let inner = if matches!(node.kind, Kind::Borrow(_)) {
            node.kids[0]
        } else {
            argument
        };
        match node.kind {
            Kind::Literal | Kind::Closure(..) | Kind::Item(_) => Vec::new(),
            Kind::Local(_) if node.ty != Ty::Scalar => Vec::new(),
            _ if is_lent && place::Place::of(tree, inner).is_some() => place::indices(tree, inner),
            _ if is_receiver => Vec::new(),
            _ => vec![argument],
        }
    };
    tree.arguments(id).iter().enumerate().flat_map(of).collect()
}

impl Router<'_> {
    /// Decides what to do if a borrow of one field may be live while another is used, one of them
    /// for writing. The variable itself allows that, and a view does not.
    pub(super) fn keep_parts_apart(&mut self, n: usize) {
        let (tree, path) = (self.tree, self.task.variables[n].path.clone());
        let own: Vec<&Access> = self
            .scan
            .accesses
            .iter()
            .filter(|access| !access.is_part && path.contains(&access.place.path))
            .collect();
        let fields = |access: &Access| -> Vec<Step> {
            access
                .place
                .steps_from(&path)
                .into_iter()
                .filter(|step| matches!(step, Step::Field(_)))
                .collect()
        };
        let clash = |held: &Access, other: &Access| {
            self.one(held).live.contains(&other.at)
                && held.at != other.at
                && fields(held).iter().zip(fields(other)).any(|(a, b)| *a != b)
                && (held.want.may_write() || other.want.may_write())
        };
        let clashing: Vec<&&Access> = own
            .iter()
            .filter(|held| own.iter().any(|other| clash(held, other)))
            .collect();
        // A field of an element that a loop runs over, or that a `let` borrows, can be a copy.
        let is_copyable = |held: &Access| {
            let user = tree
                .ancestors(self.one(held).node)
                .find(|&outer| !matches!(tree[outer].kind, Kind::Borrow(_) | Kind::Method(..)));
            let parent = &tree[tree[self.one(held).node].parent];
            let is_lasting = user.is_some_and(|user| {
                matches!(tree[user].kind, Kind::For(_))
                    || matches!(
                        (&tree[user].kind, &parent.kind),
                        (Kind::Let(_), Kind::Borrow(_))
                    ) && parent.parent == user
            });
            held.want == Want::Read
                && matches!(held.place.rest[..], [Step::Index, .., Step::Field(_)])
                && is_lasting
                && !matches!(tree[self.one(held).node].ty, Ty::Slice(_))
                && (self.region.extent != Extent::Function
                    || self.analyser.lender(tree) == Some(None))
        };
        if !self.task.variables[n].is_view() || !self.task.variables[n].is_exclusive {
            return;
        }
        if clashing.iter().all(|held| is_copyable(held)) {
            let nodes: Vec<NodeId> = clashing.iter().map(|held| self.one(held).node).collect();
            nodes
                .into_iter()
                .for_each(|node| self.wrap(node, Wrap::Copy));
        } else {
            self.task.variables[n].is_taken_whole = true;
        }
    }

    pub(super) fn hoist(&mut self, access: &Access, n: usize) {
        let (tree, id) = (self.tree, self.one(access).node);
        let indices = place::indices(tree, id);
        let is_indexed_by_itself = indices.iter().any(|&index| {
            self.accesses(n, index)
                .any(|inner| inner.want.may_write() || access.want.may_write())
        });
        let user = tree
            .ancestors(id)
            .find(|&outer| !matches!(tree[outer].kind, Kind::Borrow(_)))
            .unwrap_or(0);
        let is_mentioned_later = self
            .accesses(n, user)
            .any(|other| self.one(other).node >= tree[id].end);
        match tree[user].kind {
            Kind::Call | Kind::Method(..)
                if access.want.may_write() && (is_mentioned_later || is_indexed_by_itself) =>
            {
                return drop(self.task.hoists.insert(user, computed(tree, user)));
            }
            Kind::Compound if tree[user].kids[0] == id && is_mentioned_later => {
                drop(self.task.hoists.insert(user, vec![tree[user].kids[1]]))
            }
            _ => {}
        }
        if is_indexed_by_itself {
            self.task.hoists.insert(id, indices);
            self.task
                .lent_places
                .extend(access.want.may_write().then_some(id));
        }
        // In `map.entry(key).or_insert(map.len())`, the entry may be taken first.
        let chain = tree.ancestors(id).take_while(|&outer| {
            matches!(
                tree[outer].kind,
                Kind::Method(..) | Kind::Deref | Kind::Field(_)
            ) && tree.within(tree[outer].kids[0]).contains(&id)
        });
        if let Some(compound) =
            chain
                .last()
                .map(|last| (tree[last].parent, last))
                .filter(|(outer, last)| {
                    matches!(tree[*outer].kind, Kind::Compound) && tree[*outer].kids[0] == *last
                })
        {
            let value = tree[compound.0].kids[1];
            if access.want.may_write() && self.accesses(n, value).next().is_some() {
                self.task.hoists.insert(compound.0, vec![value]);
            }
        }
    }

    pub(super) fn follow(&mut self, id: NodeId, call: Call, inputs: Option<Vec<LocalId>>) {
        let is_direct = call
            .arguments
            .iter()
            .any(|argument| matches!(argument, Argument::Direct(..)));
        let passes_view = call.arguments.iter().any(|argument| {
            matches!(
                argument, Argument::Variable(_, passing) if *passing != Passing::Same
            )
        });
        // Views come after the other arguments, so those need no hoisting.
        if passes_view
            && !call.arguments.iter().any(|argument| {
                matches!(argument, Argument::Receiver(..) | Argument::Written(_))
                    && self.is_lent(argument)
            })
        {
            self.task.hoists.remove(&id);
        }
        let hoists = receiver_hoists(self.region.code, id, &call)
            .or(is_direct.then(|| computed(self.tree, id)));
        self.task.hoists.extend(hoists.map(|hoists| (id, hoists)));
        if let Some(inputs) = inputs.filter(|inputs| !inputs.is_empty()) {
            self.task.linked.extend(&inputs);
            self.wrap(id, Wrap::KeepInside(inputs));
        }
        self.task.rewrites.insert(id, Rewrite::Follow(call));
    }

    fn is_lent(&self, argument: &Argument) -> bool {
        match argument {
            Argument::Written(node) => self.tree[*node].ty.is_mut_ref(),
            _ => true,
        }
    }
}
