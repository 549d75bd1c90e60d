//! Recognises a statement that changes a variable, or the world, without looking at the outcome.
//!
//! Such a statement is cut in two. Its *operands* are computed by the task, and the rest, its
//! *spine*, runs in order at commit. The spine is the user's own code, so deferring it is right
//! whatever its methods do. Their names only say whether it is worth it.

use super::Analyser;
use super::flow::Want;
use super::place::{self, Place, Step};
use super::plan::{Carriage, Operand, Preparation, Role, Variable};
use super::scan::{Region, is_discarded};
use super::table::Severity;
use crate::index::{FunctionId, Ty};
use crate::tokens::{compact, is_in};
use crate::tree::{Family, Kind, NodeId, Operator, Tree};

/// Methods that are cheap, and so may wait for commit even on an element.
const APPENDS: &str = "push push_back push_front push_str insert extend extend_from_slice append \
    write_all write_str write_fmt flush";
const LINKS: &str =
    "entry and_modify or_default or_insert or_insert_with unwrap expect ok map_err context";
/// Callees are looked into this far, to see whether they do little but act.
const LIGHT_DEPTH: usize = 3;

#[derive(Clone, Default)]
pub struct Cut {
    /// The places in the spine that name the variable which it changes.
    pub targets: Vec<NodeId>,
    /// Those that name variables which it only reads.
    pub homes: Vec<NodeId>,
    pub operands: Vec<Operand>,
    /// What it does to the world, if anything.
    pub effect: Option<String>,
    pub copied: Option<NodeId>,
    pub line: Option<u32>,
}

impl Cut {
    /// The nodes that the task computes.
    pub fn computed(&self, tree: &Tree) -> Vec<NodeId> {
        let of = |operand: &Operand| match operand.preparation {
            Preparation::Format => tree[operand.node].kids[1..].to_vec(),
            _ => vec![operand.node],
        };
        self.operands.iter().flat_map(of).collect()
    }
}

pub(super) struct Cutter<'a> {
    pub(super) analyser: &'a Analyser<'a>,
    pub(super) region: &'a Region<'a>,
    pub(super) tree: &'a Tree,
    /// `None` while the roles are not known yet.
    pub(super) variables: Option<&'a [Variable]>,
    /// The nodes that act on the world.
    acting: Vec<NodeId>,
    /// The changed place, and the mentions of it on the right of an assignment.
    pub(super) targets: Vec<NodeId>,
    pub(super) cut: Cut,
}

/// The place that a chain of method calls and place steps starts with.
fn start(tree: &Tree, id: NodeId) -> NodeId {
    match tree[id].kind {
        _ if Place::of(tree, id).is_some() => id,
        Kind::Method(..)
        | Kind::Field(_)
        | Kind::Index(_)
        | Kind::Deref
        | Kind::Borrow(_)
        | Kind::Macro(Family::Write(_), _) => start(tree, tree[id].kids[0]),
        _ => id,
    }
}

impl Analyser<'_> {
    /// Whether a function does next to nothing beside its effects, so that all of it can wait.
    fn is_light(&self, function: FunctionId, depth: usize) -> bool {
        let Some(code) = self.code(function).filter(|_| depth > 0) else {
            return false;
        };
        let tree = &code.tree;
        (0..tree.nodes.len()).all(|id| match tree.callee(id) {
            Some(meaning) if let Some(callee) = meaning.exact() => self.is_light(callee, depth - 1),
            Some(_) => {
                let finding = self.effects.at(tree, id, None);
                finding.effect.is_some() || finding.trusted.is_empty()
            }
            None => !tree.is_loop(id),
        })
    }

    /// Whether a node has an effect that its callee's copy would not see to.
    fn action(
        &self,
        region: &Region<'_>,
        id: NodeId,
        is_statement: bool,
    ) -> Option<(Severity, String)> {
        let tree = &region.code.tree;
        let follow = self.follow(region, id).filter(|follow| {
            let changes = self
                .index
                .signature(follow.function)
                .inputs
                .iter()
                .any(Ty::is_mut_ref);
            !is_statement
                || changes
                || follow.handed.iter().any(Option::is_some)
                || !self.is_light(follow.function, LIGHT_DEPTH)
        });
        let finding = self.finding_at(region, id, follow.map(|follow| follow.function));
        let log = finding
            .output
            .filter(|_| matches!(tree[id].kind, Kind::Macro(Family::Log(..), _)));
        let is_cell = |known: &crate::tree::Standard| known.owner.is_std("Cell RefCell");
        let is_outer = |node| {
            Place::of(tree, start(tree, node))
                .is_some_and(|place| region.outside.contains(&place.path.root))
        };
        let cell = (tree
            .callee(id)
            .and_then(|meaning| meaning.standard.as_ref())
            .is_some_and(is_cell)
            && is_outer(id))
        .then(|| "a cell".into());
        (finding.effect.map(|effect| (effect.severity, effect.what)))
            .or(log.or(cell).map(|what| (Severity::World, what)))
    }

    /// The node as a statement that can be deferred.
    pub(super) fn cut(
        &self,
        region: &Region<'_>,
        id: NodeId,
        variables: Option<&[Variable]>,
    ) -> Option<Cut> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let spine = match tree[id].kind {
            Kind::Try if region.is_outermost() && region.extent.is_left_by_return(tree, id) => {
                tree[id].kids[0]
            }
            Kind::Assign
            | Kind::Compound
            | Kind::Call
            | Kind::Method(..)
            | Kind::Macro(Family::Write(_) | Family::Log(..), _) => id,
            _ => return None,
        };
        (is_discarded(tree, id) && tree[id].ty != Ty::Never).then_some(())?;
        let actions: Vec<_> = tree
            .within(spine)
            .filter_map(|inner| Some((inner, self.action(region, inner, inner == spine)?)))
            .collect();
        let is_changed = |node: &NodeId| {
            flow.use_at(*node).is_some_and(|one| {
                one.want.may_write() && region.outside.contains(&one.place.path.root)
            })
        };
        let firsts = match tree[spine].kind {
            Kind::Assign | Kind::Compound => &tree[spine].kids[..1],
            Kind::Call if !actions.is_empty() => &tree[spine].kids[..],
            Kind::Call => &tree[spine].kids[..1],
            _ => std::slice::from_ref(&spine),
        };
        let target = firsts
            .iter()
            .map(|&first| start(tree, first))
            .find(is_changed);
        let mut cutter = Cutter {
            analyser: self,
            region,
            tree,
            variables,
            acting: actions.iter().map(|action| action.0).collect(),
            targets: target.into_iter().collect(),
            cut: Cut::default(),
        };
        let is_followed = |link| {
            self.follow(region, link)
                .is_some_and(|follow| follow.handed.iter().any(Option::is_some))
        };
        let links = || {
            tree.within(spine)
                .filter(|&link| target.is_some_and(|target| tree.within(link).contains(&target)))
        };
        (actions.iter().all(|action| action.1.0 == Severity::World) && !links().any(is_followed))
            .then_some(())?;
        cutter.cut.effect = actions.into_iter().next().map(|action| action.1.1);
        if cutter.cut.effect.is_none() {
            cutter.is_worth_it(spine, target?).then_some(())?;
        }
        if let (Kind::Assign, Some(target)) = (&tree[spine].kind, target) {
            cutter.fold(tree[spine].kids[1], target)?;
        }
        cutter.spine(spine)?;
        // Which side of a compound assignment comes first depends on the types.
        let writes = |node: NodeId| {
            flow.uses_in(tree.within(node))
                .any(|(_, one)| one.want.is_certain_write() && !cutter.targets.contains(&one.node))
        };
        let is_ordered = !matches!(tree[spine].kind, Kind::Compound)
            || !tree[spine].kids.iter().all(|&side| writes(side));
        cutter.cut.targets = cutter.targets;
        is_ordered.then_some(cutter.cut)
    }
}

impl Cutter<'_> {
    /// A function of an element may be the loop's real work, which must not wait for commit.
    fn is_worth_it(&self, spine: NodeId, target: NodeId) -> bool {
        let tree = self.tree;
        let is_element =
            Place::of(tree, target).is_some_and(|place| place.rest.contains(&Step::Index));
        let methods = tree
            .within(spine)
            .filter(|&link| tree.within(link).contains(&target))
            .filter_map(|link| match &tree[link].kind {
                Kind::Method(name, meaning) => Some((name, meaning)),
                _ => None,
            });
        let is_cheap = |(name, meaning): (&String, &crate::tree::Meaning)| {
            is_in(APPENDS, name) || is_in(LINKS, name) || !is_element && meaning.standard.is_none()
        };
        let is_indexed = |link: NodeId| matches!(tree[link].kind, Kind::Index([Some(_), _]));
        methods.into_iter().all(is_cheap) && !place::chain(tree, target).into_iter().any(is_indexed)
    }

    /// Notes where the right side of an assignment has the old value.
    fn fold(&mut self, value: NodeId, target: NodeId) -> Option<()> {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let own = flow.use_at(target)?;
        let is_steady =
            |index: &NodeId| matches!(tree[*index].kind, Kind::Local(_) | Kind::Literal);
        let (text, is_element) = (
            compact(&tree.source(target)),
            own.place.rest.contains(&Step::Index),
        );
        for (_, one) in flow
            .uses_in(tree.within(value))
            .filter(|(_, one)| one.place.path.overlaps(&own.place.path))
        {
            let own_text = compact(&tree.source(one.node));
            let is_same =
                [&*text, text.trim_start_matches('*')].contains(&own_text.trim_matches(['(', ')']));
            (is_same && place::indices(tree, target).iter().all(is_steady)).then_some(())?;
            let is_light = |outer: NodeId| match tree.callee(outer) {
                Some(meaning) => {
                    meaning.standard.is_some()
                        || tree
                            .callee_name(outer)
                            .is_some_and(|name| is_in("min max", name))
                }
                None => true,
            };
            (!is_element
                || tree
                    .ancestors(one.node)
                    .take_while(|&outer| outer >= value)
                    .all(is_light))
            .then_some(())?;
            self.targets.push(one.node);
            let may_move = matches!(one.want, Want::Value | Want::Maybe)
                && one.place.rest.is_empty()
                && tree[one.node].ty != Ty::Scalar;
            self.cut.copied = (may_move && own.place.rest.is_empty()).then_some(one.node);
        }
        Some(())
    }

    fn is_in_spine(&self, id: NodeId) -> bool {
        let within = self.tree.within(id);
        self.targets
            .iter()
            .chain(&self.acting)
            .any(|node| within.contains(node))
    }

    /// Whether the node needs nothing of the iteration, and does no work.
    fn is_constant(&self, id: NodeId) -> bool {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let is_free = flow
            .uses_in(tree.within(id))
            .all(|(_, one)| tree.locals[one.place.path.root].declared_at >= id);
        let is_idle = |inner: NodeId| match &tree[inner].kind {
            Kind::Call => {
                tree[inner].kids.len() == 1
                    && tree.callee(inner).is_some_and(|it| it.functions.is_empty())
            }
            Kind::Literal
            | Kind::Item(_)
            | Kind::Unary
            | Kind::Borrow(false)
            | Kind::Field(_)
            | Kind::Deref
            | Kind::Expansion => true,
            _ => false,
        };
        is_free && (matches!(tree[id].kind, Kind::Closure(..)) || tree.within(id).all(is_idle))
    }

    fn spine(&mut self, id: NodeId) -> Option<()> {
        let (tree, kids) = (self.tree, &self.tree[id].kids);
        if self.targets.contains(&id) {
            return place::indices(tree, id)
                .into_iter()
                .try_for_each(|index| self.part(index, false));
        }
        match &tree[id].kind {
            Kind::Assign | Kind::Compound
                if !self.is_in_spine(kids[0])
                    || place::step(tree, kids[0]).is_none()
                        && Place::of(tree, kids[0]).is_none() =>
            {
                None
            }
            Kind::Assign | Kind::Compound => {
                self.part(
                    kids[1],
                    matches!(tree[id].kind, Kind::Assign) && self.targets.len() == 1,
                )?;
                self.part(kids[0], false)
            }
            Kind::Macro(Family::Write(_), _) => {
                self.part(kids[0], false)?;
                (!kids[1..].iter().any(|&kid| self.is_in_spine(kid))).then_some(())?;
                self.push(id, Preparation::Format, Carriage::Send)
            }
            // A copy of a callee does not stand on its own lines, which a log record has.
            Kind::Macro(Family::Log(..), _)
                if !std::rc::Rc::ptr_eq(self.region.code, &self.analyser.home) =>
            {
                self.cut.line = Some(self.analyser.line_of_log(self.region.code, id)?);
                kids.iter().try_for_each(|&kid| self.part(kid, false))
            }
            Kind::Method(name, meaning) => {
                self.part(kids[0], false)?;
                let known = meaning.standard.as_ref();
                kids[1..]
                    .iter()
                    .try_for_each(|&kid| match (&**name, known) {
                        ("extend", Some(_)) if !self.is_in_spine(kid) => self.gather(kid),
                        ("append", Some(known))
                            if known.owner.is_std("Vec") && !self.is_in_spine(kid) =>
                        {
                            self.push(kid, Preparation::Drain, Carriage::Send)
                        }
                        _ => self.part(
                            kid,
                            known.is_some_and(|known| known.keeps) && !name.contains("slice"),
                        ),
                    })
            }
            // Another variable's place cannot be cut in the middle.
            _ if Place::of(tree, id).is_some() => None,
            // A closure cannot be copied for the keeper.
            Kind::Call
                if self.cut.effect.is_none()
                    && tree.callee(id).is_none()
                    && !self.targets.contains(&kids[0]) =>
            {
                None
            }
            // What is made of an effect's result may be the loop's real work.
            Kind::Call
                if self.cut.effect.is_some()
                    && !self.acting.contains(&id)
                    && !self.acting.contains(&kids[0])
                    && tree.callee(id).is_none_or(|it| !it.functions.is_empty()) =>
            {
                None
            }
            Kind::Binary(Operator::Lazy) if !matches!(tree[kids[1]].kind, Kind::Local(_)) => None,
            Kind::Call
            | Kind::Field(_)
            | Kind::Index(_)
            | Kind::Deref
            | Kind::Borrow(_)
            | Kind::Binary(_)
            | Kind::Unary
            | Kind::Cast
            | Kind::Tuple
            | Kind::Expansion
            | Kind::Item(_)
            | Kind::Macro(Family::Log(..) | Family::Format, _) => {
                kids.iter().try_for_each(|&kid| self.part(kid, false))
            }
            _ => None,
        }
    }

    /// Whether the keeper has the variable that a place is in, as it was when the task ran.
    fn is_at_home(&self, place: &Place) -> bool {
        let is_it = |variable: &Variable| {
            variable.path.contains(&place.path)
                && variable.role == Role::Shared
                && variable.is_lasting
        };
        self.cut.effect.is_some()
            && self.region.outside.contains(&place.path.root)
            && self.variables.is_none_or(|all| all.iter().any(is_it))
    }

    /// A child of the spine. If it `is_kept`, the variable will hold it as it is.
    fn part(&mut self, id: NodeId, is_kept: bool) -> Option<()> {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let is_borrow = matches!(tree[id].kind, Kind::Borrow(false));
        let place = flow.use_at(if is_borrow { tree[id].kids[0] } else { id });
        let is_reference = matches!(tree[id].ty, Ty::Ref(false, _));
        match place {
            _ if self.targets.contains(&id) => self.spine(id),
            Some(one)
                if (one.want == Want::Read || is_reference) && self.is_at_home(&one.place) =>
            {
                self.cut.homes.push(one.node);
                place::indices(tree, one.node)
                    .into_iter()
                    .try_for_each(|index| self.part(index, false))
            }
            _ if self.is_constant(id) => Some(()),
            _ if self.is_in_spine(id) => self.spine(id),
            Some(one) if one.node == id && one.want.may_write() => None,
            Some(one)
                if one.node == id
                    && one.want == Want::Read
                    && !is_reference
                    && tree[id].ty != Ty::Scalar =>
            {
                self.push(id, Preparation::Borrow, self.lent(&tree[id].ty)?)
            }
            _ => self.push(id, Preparation::Nothing, self.carriage(id, is_kept)?),
        }
    }
}
