//! Finds the backbone of a loop: the variables that can be stepped without running the rest.
//!
//! A variable qualifies if every iteration that ends normally changes it by the same *steps*, and
//! these are cheap and need only the item, shared variables, lengths, and other such variables.
//! Whatever may change it is a step: only a declaration can show that a use merely reads. The task
//! runs the same steps on the same values, with types that are tied to those ahead, so it ends
//! where the next one began.

use super::Analyser;
use super::flow::closures;
use super::place::Step;
use super::plan::{Rewrite, Role, Strand, Subject, Supply, Task, Variable, Wrap};
use super::routes::Style;
use super::scan::{Access, Manner, Region, Scan};
use crate::index::Ty;
use crate::tree::{Kind, NodeId, Operator, Tree};

pub(super) struct Slicer<'a> {
    analyser: &'a Analyser<'a>,
    pub(super) region: &'a Region<'a>,
    pub(super) tree: &'a Tree,
    scan: &'a Scan,
    variables: &'a [Variable],
    pub(super) site: NodeId,
    /// The condition, if there is one, and the statements of the body.
    pub(super) lines: Vec<NodeId>,
    /// The first of the lines that are repeated before every `continue`, and those repetitions.
    closing: (usize, Vec<NodeId>),
    candidates: Vec<usize>,
}

/// What some variables of the backbone need.
#[derive(Default)]
struct Slice {
    variables: Vec<usize>,
    lengths: Vec<(NodeId, usize)>,
    /// The lines that declare variables which the steps use.
    declarations: Vec<NodeId>,
    steps: Vec<NodeId>,
    uses_item: bool,
}

fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

impl Analyser<'_> {
    pub(super) fn backbone(
        &self,
        region: &Region<'_>,
        scan: &Scan,
        variables: &[Variable],
        site: NodeId,
    ) -> Vec<Strand> {
        let tree = &region.code.tree;
        let (body, conditions) = region.roots.split_last().expect("a loop has a body");
        let mut slicer = Slicer {
            analyser: self,
            region,
            tree,
            scan,
            variables,
            site,
            lines: conditions
                .iter()
                .chain(&tree[*body].kids)
                .copied()
                .collect(),
            closing: (usize::MAX, Vec::new()),
            candidates: Vec::new(),
        };
        slicer.closing = slicer.closing_steps().unwrap_or((usize::MAX, Vec::new()));
        let has_own_types = tree
            .unique
            .iter()
            .any(|unique| tree.within(site).contains(&unique.0));
        slicer.candidates = (0..variables.len())
            .filter(|&n| !has_own_types && slicer.is_candidate(n))
            .collect();
        while let Some(at) = slicer
            .candidates
            .iter()
            .position(|&n| slicer.slice(vec![n]).is_none())
        {
            slicer.candidates.remove(at);
        }
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for slice in slicer
            .candidates
            .iter()
            .filter_map(|&n| slicer.slice(vec![n]))
        {
            let mut own = slice.variables;
            let joined = groups
                .extract_if(.., |group| group.iter().any(|n| own.contains(n)))
                .collect::<Vec<_>>();
            joined.into_iter().flatten().for_each(|n| add(&mut own, n));
            groups.push(own);
        }
        groups
            .into_iter()
            .filter_map(|group| Some(slicer.strand(slicer.slice(group)?)))
            .collect()
    }
}

/// Ties the types of a strand's lines in a task to those ahead of it.
pub fn tie(code: &super::Code, strand: &Strand, task: &mut Task) {
    for &line in &strand.lines {
        match &code.tree[line].kind {
            Kind::Let(pattern) => task.linked.extend(
                pattern
                    .binds
                    .iter()
                    .filter(|&&local| !code.has_closure(local)),
            ),
            Kind::Declaration(_) | Kind::Test(_) | Kind::Assign | Kind::Compound => {}
            _ if code.tree[line].ty == Ty::UNIT => {}
            _ => task.wraps.entry(line).or_default().push(Wrap::Step),
        }
    }
}

impl Slicer<'_> {
    fn node(&self, access: &Access) -> NodeId {
        self.region.code.flow.uses[access.at].node
    }

    fn variable_of(&self, access: &Access) -> Option<usize> {
        self.variables
            .iter()
            .position(|variable| variable.path.contains(&access.place.path))
    }

    fn accesses(&self, id: NodeId) -> impl Iterator<Item = (&Access, usize)> {
        let is_counted = move |node: NodeId| {
            self.tree.within(id).contains(&node)
                && !self
                    .closing
                    .1
                    .iter()
                    .any(|&copy| self.tree.within(copy).contains(&node))
        };
        let inside = self
            .scan
            .accesses
            .iter()
            .filter(move |access| is_counted(self.node(access)));
        inside.filter_map(|access| Some((access, self.variable_of(access)?)))
    }

    fn changes(&self, id: NodeId, set: &[usize]) -> bool {
        self.accesses(id)
            .any(|(access, n)| set.contains(&n) && access.want.may_write())
    }

    fn is_candidate(&self, n: usize) -> bool {
        let variable = &self.variables[n];
        let is_indexed = |(access, own): (&Access, usize)| {
            own == n
                && !access.is_part
                && access.want.may_write()
                && access.place.rest.contains(&Step::Index)
        };
        let is_heavy = variable
            .ty
            .peeled()
            .has(&|part| part.is_collection() && !matches!(part, Ty::Array(_)))
            && !matches!(variable.ty, Ty::Ref(false, _))
            && !variable.ty.is_unknown();
        let is_own = matches!(variable.supply, Supply::Named | Supply::Split { .. })
            && variable.subject == Subject::Itself;
        variable.role == Role::Object
            && is_own
            && !is_heavy
            && !self.accesses(self.site).any(is_indexed)
    }

    /// The parts of a node that change a variable in `set`, in order of evaluation.
    fn collect(&self, id: NodeId, set: &[usize], steps: &mut Vec<NodeId>) -> Option<()> {
        let (tree, flow, kids) = (self.tree, &self.region.code.flow, &self.tree[id].kids[..]);
        let is_operand = |kid: &NodeId| {
            let place = if matches!(tree[*kid].kind, Kind::Borrow(_)) {
                tree[*kid].kids[0]
            } else {
                *kid
            };
            let is_lazy = closures(&flow.values[*kid]).any(|closure| self.changes(closure, set));
            is_lazy
                || self.accesses(place).any(|(access, n)| {
                    self.node(access) == place && set.contains(&n) && access.want.may_write()
                })
        };
        let order: Vec<NodeId> = match &tree[id].kind {
            _ if !self.changes(id, set) => return Some(()),
            _ if is_operand(&id) => return None,
            Kind::Call | Kind::Method(..) | Kind::Assign | Kind::Compound
                if kids.iter().any(is_operand) =>
            {
                Vec::new()
            }
            Kind::Assign | Kind::Compound if self.changes(kids[0], set) => Vec::new(),
            Kind::Let(_) if kids.len() == 2 && self.changes(kids[1], set) => return None,
            Kind::If | Kind::Match | Kind::Binary(Operator::Lazy)
                if kids[1..].iter().any(|&kid| self.changes(kid, set)) =>
            {
                Vec::new()
            }
            Kind::Block | Kind::Macro(..) => Vec::new(),
            Kind::For(_) | Kind::While | Kind::Loop | Kind::Closure(..) => return None,
            _ => kids.to_vec(),
        };
        steps.extend(order.is_empty().then_some(id));
        order
            .into_iter()
            .try_for_each(|kid| self.collect(kid, set, steps))
    }

    /// Whether the node can run ahead of its iteration, and is cheap enough to run twice.
    fn can_run_ahead(&self, id: NodeId) -> bool {
        let tree = self.tree;
        let is_cheap = |inner: NodeId| match tree.callee(inner) {
            Some(meaning) => {
                let is_standard = meaning.functions.is_empty()
                    && meaning
                        .foreign
                        .iter()
                        .all(|path| crate::tokens::is_in("std core alloc", &path[0]))
                    && !meaning.foreign.is_empty();
                let has_backbone = self
                    .accesses(inner)
                    .any(|(_, n)| self.candidates.contains(&n));
                let is_followed = self.scan.follows.get(&inner).is_some_and(|follow| {
                    follow.is_twin && follow.handed.iter().any(Option::is_some)
                });
                let recurses = meaning.functions.iter().any(|&callee| {
                    self.analyser
                        .effects
                        .of_function(callee)
                        .functions
                        .iter()
                        .any(|&it| self.analyser.effects.calls_itself(it))
                });
                (meaning.standard.is_some()
                    || meaning.is_constructor
                    || is_standard
                    || has_backbone)
                    && !is_followed
                    && !(recurses && meaning.is_exact)
            }
            None => !tree.is_loop(inner) && !tree[inner].is_marked,
        };
        let jumps = |inner: NodeId| {
            self.region.extent.jump(tree, inner).is_some()
                || matches!(
                    tree[inner].kind,
                    Kind::Try | Kind::Macro(crate::tree::Family::Ensure, _)
                )
        };
        tree.within(id)
            .all(|inner| is_cheap(inner) && !jumps(inner))
            && self.analyser.is_calm(self.region, id)
    }

    /// Adds what a step or a declaration depends on, unless the backbone cannot have that.
    fn need(&self, id: NodeId, slice: &mut Slice) -> Option<()> {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        self.can_run_ahead(id).then_some(())?;
        for (access, n) in self.accesses(id) {
            let (variable, user) = (&self.variables[n], tree[self.node(access)].parent);
            let is_length = tree.callee_name(user) == Some("len")
                && tree.callee(user)?.standard.is_some()
                && variable.ty.peeled().is_collection();
            match variable.role {
                Role::Shared => {}
                _ if self.candidates.contains(&n) => add(&mut slice.variables, n),
                Role::Object | Role::Frozen
                    if is_length
                        && access.place.path == variable.path
                        && access.place.rest.is_empty()
                        && access.manner == Manner::Direct =>
                {
                    add(&mut slice.lengths, (user, n));
                }
                _ => return None,
            }
        }
        for (_, one) in flow.uses_in(tree.within(id)) {
            let (root, local) = (one.place.path.root, &tree.locals[one.place.path.root]);
            if self.region.outside.contains(&root) || local.declared_at >= id {
                continue;
            }
            let is_written = flow
                .uses
                .iter()
                .any(|other| other.place.path.root == root && other.want.is_certain_write());
            (!local.is_mut
                && !is_written
                && local.source.is_some()
                && !self.region.code.has_closure(root))
            .then_some(())?;
            match local.declared_at {
                own if own == self.site => slice.uses_item = true,
                own => self
                    .lines
                    .contains(&own)
                    .then(|| add(&mut slice.declarations, own))?,
            }
        }
        Some(())
    }

    fn slice(&self, variables: Vec<usize>) -> Option<Slice> {
        let (tree, mut slice) = (
            self.tree,
            Slice {
                variables,
                ..Slice::default()
            },
        );
        loop {
            let known = (slice.variables.len(), slice.declarations.len());
            slice.steps.clear();
            for (n, &line) in self.lines.iter().enumerate() {
                let mut steps = Vec::new();
                self.collect(line, &slice.variables, &mut steps)?;
                if slice.declarations.contains(&line) {
                    steps = vec![tree[line].kids[0]];
                }
                for &step in &steps {
                    let is_skipped = n < self.closing.0
                        && self.continues(self.site).any(|jump| jump < tree[step].end)
                        && self.changes(step, &slice.variables);
                    (!is_skipped
                        && !self
                            .scan
                            .stops
                            .keys()
                            .any(|stop| tree.within(step).contains(stop)))
                    .then_some(())?;
                    self.need(step, &mut slice)?;
                }
                slice.steps.extend(if slice.declarations.contains(&line) {
                    vec![line]
                } else {
                    steps
                });
            }
            if known == (slice.variables.len(), slice.declarations.len()) {
                return (!slice.steps.is_empty()).then_some(slice);
            }
        }
    }

    fn strand(&self, slice: Slice) -> Strand {
        let (tree, analyser) = (self.tree, self.analyser);
        let is_inside = |node: NodeId| {
            slice
                .steps
                .iter()
                .any(|&step| tree.within(step).contains(&node))
        };
        let own = Scan {
            live: self
                .scan
                .live
                .iter()
                .copied()
                .filter(|&node| {
                    is_inside(node)
                        && !slice.declarations.iter().any(|&line| {
                            tree[line]
                                .kids
                                .get(1)
                                .is_some_and(|&other| tree.within(other).contains(&node))
                        })
                })
                .collect(),
            follows: self.scan.follows.clone(),
            accesses: self
                .scan
                .accesses
                .iter()
                .filter(|access| is_inside(self.node(access)))
                .cloned()
                .collect(),
            ..Scan::default()
        };
        let mut task = analyser.task(
            self.region,
            &own,
            self.variables.to_vec(),
            &Style::default(),
        );
        task.rewrites.extend(
            slice
                .lengths
                .iter()
                .map(|&(node, n)| (node, Rewrite::Length(n))),
        );
        let declared = slice
            .declarations
            .iter()
            .flat_map(|&line| match &tree[line].kind {
                Kind::Let(pattern) => pattern.binds.clone(),
                _ => Vec::new(),
            });
        let mut lengths: Vec<usize> = slice.lengths.iter().map(|length| length.1).collect();
        lengths.sort_unstable();
        lengths.dedup();
        let items = self
            .lines
            .iter()
            .copied()
            .filter(|&line| matches!(tree[line].kind, Kind::Declaration(_)));
        let mut strand = Strand {
            lines: items.chain(slice.steps.iter().copied()).collect(),
            inputs: declared
                .filter(|&local| {
                    !analyser.is_inert(&tree.locals[local].ty)
                        && !self.region.code.has_closure(local)
                })
                .collect(),
            values: slice
                .steps
                .iter()
                .copied()
                .filter(|&step| {
                    !analyser.index.is_borrow_free(&tree[step].ty)
                        && !analyser.is_inert(&tree[step].ty)
                })
                .collect(),
            variables: slice.variables,
            is_predicted: false,
            lengths,
            uses_item: slice.uses_item,
            task: Task::default(),
        };
        tie(self.region.code, &strand, &mut task);
        strand.task = task;
        strand
    }
}
