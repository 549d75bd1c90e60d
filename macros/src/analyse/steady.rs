//! What is the same in every run of an iteration, so that a result need not be computed again
//! after a rollback.
//!
//! That is known of the item, of shared variables and of the backbone, and of what is computed from
//! them without effects. A variable whose type might hide a cell is put to the compiler.

use super::Analyser;
use super::flow::{Want, closures};
use super::plan::{Role, Variable};
use super::routes::Router;
use super::scan::{Manner, Region, Scan, is_discarded};
use crate::index::Ty;
use crate::tree::{Family, Kind, LocalId, NodeId, Tree};

/// The most calls in a function and its callees whose results are kept.
const MOST: usize = u8::MAX as usize;

pub struct Steadiness<'a> {
    analyser: &'a Analyser<'a>,
    region: &'a Region<'a>,
    tree: &'a Tree,
    scan: &'a Scan,
    variables: &'a [Variable],
    given: &'a [LocalId],
    stepped: &'a [usize],
}

impl Analyser<'_> {
    /// Whether a type is known to hide no cell and no `&mut`.
    pub(super) fn is_inert(&self, ty: &Ty) -> bool {
        fn is_inert(analyser: &Analyser<'_>, ty: &Ty, seen: &mut Vec<usize>) -> bool {
            let mut parts = ty.parts().to_vec();
            match ty {
                Ty::User(id, arguments) if !seen.contains(id) => {
                    seen.push(*id);
                    parts.extend(analyser.index.fields_of(*id, arguments));
                }
                Ty::Unknown(_)
                | Ty::Unread
                | Ty::Param(_)
                | Ty::Foreign(..)
                | Ty::Ref(true, _)
                | Ty::Closure(_)
                | Ty::Iter(_) => return false,
                Ty::Std(..)
                    if !ty.is_collection()
                        && !ty.is_std("Option Result Box Reverse Range Duration Ordering") =>
                {
                    return false;
                }
                _ => {}
            }
            parts.iter().all(|part| is_inert(analyser, part, seen))
        }
        is_inert(self, ty, &mut Vec::new())
    }

    /// Whether the code does nothing but compute, and read and write variables.
    pub(super) fn is_calm(&self, region: &Region<'_>, id: NodeId) -> bool {
        region.code.tree.within(id).all(|inner| {
            let finding = self.finding_at(region, inner, None);
            finding.effect.is_none() && finding.output.is_none()
        })
    }
}

impl<'a> Steadiness<'a> {
    pub fn new(
        router: &Router<'a>,
        variables: &'a [Variable],
        given: &'a [LocalId],
        stepped: &'a [usize],
    ) -> Self {
        Self {
            analyser: router.analyser,
            region: router.region,
            tree: router.tree,
            scan: router.scan,
            variables,
            given,
            stepped,
        }
    }

    /// Whether an iteration comes to the node at most once.
    pub fn is_reached_once(&self, id: NodeId) -> bool {
        let start = self.region.extent.nodes(self.tree).start;
        let is_repeated = |outer: NodeId| {
            self.tree.is_loop(outer) && !self.tree.within(self.tree[outer].kids[0]).contains(&id)
                || matches!(
                    self.tree[outer].kind,
                    Kind::While | Kind::Loop | Kind::Closure(..)
                )
        };
        !self
            .tree
            .ancestors(id)
            .take_while(|&outer| outer > start)
            .any(is_repeated)
    }

    /// If a node is steady, the variables to ask about. Only a value that `may_step` can change the
    /// backbone.
    fn inputs(&self, id: NodeId, may_step: bool) -> Option<Vec<LocalId>> {
        let (tree, flow, mut inputs) = (self.tree, &self.region.code.flow, Vec::new());
        self.analyser.is_calm(self.region, id).then_some(())?;
        for access in self
            .scan
            .accesses
            .iter()
            .filter(|access| tree.within(id).contains(&flow.uses[access.at].node))
        {
            let Some(n) = self
                .variables
                .iter()
                .position(|variable| variable.path.contains(&access.place.path))
            else {
                continue;
            };
            let is_stepped = self.stepped.contains(&n) && (may_step || !access.want.may_write());
            let is_item = self.variables[n].role == Role::Outbox
                && access.manner != Manner::Update
                && may_step;
            (self.variables[n].role == Role::Shared || is_stepped || is_item).then_some(())?;
        }
        for (_, one) in flow.uses_in(tree.within(id)) {
            let root = one.place.path.root;
            if !self.region.outside.contains(&root) && tree.locals[root].declared_at < id {
                inputs.extend(self.local(root)?);
            }
        }
        Some(inputs)
    }

    fn local(&self, id: LocalId) -> Option<Vec<LocalId>> {
        let (tree, code, local) = (self.tree, self.region.code, &self.tree.locals[id]);
        let is_written = code
            .flow
            .uses
            .iter()
            .any(|one| one.place.path.root == id && one.want.is_certain_write());
        (!local.is_mut && !is_written && !local.ty.is_mut_ref()).then_some(())?;
        if self.given.contains(&id) {
            return Some(Vec::new());
        }
        let source = local
            .source
            .filter(|_| !matches!(tree[local.declared_at].kind, Kind::For(_)))?;
        let mut inputs = self.inputs(source, true)?;
        let is_answer = |node: NodeId| {
            let receiver = code
                .flow
                .use_at(tree[node].kids[0])
                .filter(|_| matches!(tree[node].kind, Kind::Method(..)));
            receiver.is_some_and(|one| {
                self.variables.iter().any(|variable| {
                    variable.role == Role::Outbox && variable.path == one.place.path
                })
            })
        };
        let makes = |node: NodeId| {
            matches!(
                tree[node].kind,
                Kind::Call | Kind::Method(..) | Kind::Struct | Kind::Binary(_)
            ) && !tree[node].kids.is_empty()
                && !is_answer(node)
        };
        if !self.analyser.is_inert(&local.ty)
            && tree.within(source).any(makes)
            && !matches!(tree[source].kind, Kind::Closure(..))
        {
            (matches!(tree[local.declared_at].kind, Kind::Let(_))
                && !code.has_closure(id)
                && tree.unique.is_empty())
            .then_some(())?;
            inputs.push(id);
        }
        Some(inputs)
    }

    /// If the result of the call at a node is worth keeping: its number, and the variables to ask
    /// about.
    pub fn keep(&self, id: NodeId) -> Option<(u8, Vec<LocalId>)> {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let is_cheap = tree.callee(id).is_some_and(|meaning| {
            let is_standard = meaning.functions.is_empty()
                && matches!(
                    &meaning.foreign[..], [path] if crate::tokens::is_in("std core alloc", &path[0])
                );
            let runs_closures = tree
                .within(id)
                .any(|inner| matches!(tree[inner].kind, Kind::Closure(..)))
                && closures(&flow.values[id]).next().is_none();
            (meaning.standard.is_some() || is_standard || meaning.is_constructor) && !runs_closures
        });
        let may_be_words = !tree[id]
            .ty
            .has(&|part| matches!(part, Ty::Ref(..) | Ty::Iter(_) | Ty::Never))
            && !matches!(tree[id].ty, Ty::User(..) | Ty::Foreign(..));
        // The call goes into a closure, which its result must not borrow from, and nothing may jump
        // out of.
        let jumps = |inner: NodeId| {
            matches!(
                tree[inner].kind,
                Kind::Try
                    | Kind::Break(_)
                    | Kind::Continue(_)
                    | Kind::Return(_)
                    | Kind::Macro(Family::Bail | Family::Ensure, _)
            )
        };
        let borrows = !flow.values[id].iter().all(|loan| {
            matches!(
                loan,
                super::flow::Loan::Of(_) | super::flow::Loan::Passed(_)
            )
        });
        let is_recursive = tree
            .within(id)
            .filter_map(|inner| tree.callee(inner)?.exact())
            .any(|callee| Some(callee) == self.analyser.home.function);
        let changes = flow.uses_in(tree.within(id)).any(|(_, one)| {
            one.want == Want::Write && tree.locals[one.place.path.root].declared_at < id
        });
        let is_call = matches!(tree[id].kind, Kind::Call | Kind::Method(..));
        (is_call
            && !is_cheap
            && may_be_words
            && !borrows
            && !is_recursive
            && !changes
            && !is_discarded(tree, id)
            && !tree.within(id).any(jumps))
        .then_some(())?;
        let inputs = self.inputs(id, false)?;
        let copies = &mut *self.analyser.copies.borrow_mut();
        let number = u8::try_from(copies.kept)
            .ok()
            .filter(|_| copies.kept < MOST)?;
        copies.kept += 1;
        Some((number, inputs))
    }

    /// The arguments of a followed call that are steady, and the variables to ask about.
    pub fn arguments(&self, id: NodeId) -> Option<(Vec<usize>, Vec<LocalId>)> {
        let (mut steady, mut inputs) = (Vec::new(), Vec::new());
        let function = self.scan.follows.get(&id)?.function;
        for (n, &argument) in self.tree.arguments(id).iter().enumerate() {
            let makes = self
                .tree
                .within(argument)
                .any(|node| self.tree.callee(node).is_some());
            let is_inert = self
                .analyser
                .is_inert(&self.analyser.index.signature(function).inputs[n]);
            if let Some(more) = self.inputs(argument, false).filter(|_| is_inert || !makes) {
                steady.push(n);
                inputs.extend(more);
            }
        }
        let is_stepped = self.scan.accesses.iter().any(|access| {
            let is_own = self
                .tree
                .within(id)
                .contains(&self.region.code.flow.uses[access.at].node);
            is_own
                && self
                    .stepped
                    .iter()
                    .any(|&n| self.variables[n].path.contains(&access.place.path))
        });
        (!is_stepped && self.tree.callee(id).is_some()).then_some((steady, inputs))
    }
}
