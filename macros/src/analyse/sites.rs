//! Plans each site: its task, its source, and its plain copy.

use super::closures::is_called_on_the_spot;
use super::exits::{Extent, Jump};
use super::flow::{Loan, closures, is_drained};
use super::plan::{Loop, Reach, Rewrite, Role, Shape, Site, Source, Task};
use super::routes::Style;
use super::scan::{Region, Scan, is_discarded};
use super::{Analyser, Code, backbone, predictions};
use crate::index::Ty;
use crate::tokens::has_word;
use crate::tree::{Kind, LocalId, NodeId, Unique};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Whether the node calls the function that it is in.
fn recurses(code: &Code, id: NodeId) -> bool {
    let mut callees = code
        .tree
        .within(id)
        .filter_map(|inner| code.tree.callee(inner)?.exact());
    callees.any(|callee| Some(callee) == code.function)
}

impl Analyser<'_> {
    /// Plans the sites among these nodes. They are nested if the code around them has a `region`.
    pub(super) fn add_sites(
        &self,
        code: &Rc<Code>,
        task: &mut Task,
        region: Option<&Region<'_>>,
        nodes: &[NodeId],
    ) {
        let tree = &code.tree;
        let is_picked = region.is_none_or(|region| region.extent == Extent::Function);
        let is_own = |id: &NodeId| {
            region.is_none_or(|region| region.extent.nodes(tree).start != *id || is_picked)
        };
        let mut open: Vec<NodeId> = nodes
            .iter()
            .copied()
            .filter(|&id| code.is_site(id) && (is_picked || tree[id].is_marked))
            .filter(is_own)
            .collect();
        while let Some(id) = open.pop() {
            let mut alone = Vec::new();
            let site = self.site(code, id, region.map(|_| &*task), &mut alone);
            open.extend(
                alone
                    .into_iter()
                    .filter(|&inner| !tree[inner].is_marked && nodes.contains(&inner)),
            );
            if tree.is_loop(id) && site.is_some() {
                // A site polls by itself.
                tree[id].kids.iter().for_each(|kid| {
                    task.wraps.entry(*kid).or_default().retain(|wrap| {
                        !matches!(wrap, super::plan::Wrap::Poll | super::plan::Wrap::Watch)
                    })
                });
            }
            task.sites.extend(site.map(|site| (id, site)));
        }
    }

    /// Plans the site at a node. The loops of a block that have nothing to run beside go to `alone`.
    pub(super) fn site(
        &self,
        code: &Rc<Code>,
        id: NodeId,
        parent: Option<&Task>,
        alone: &mut Vec<NodeId>,
    ) -> Option<Site> {
        let (tree, mut trusted) = (&code.tree, BTreeSet::new());
        let shape = match tree[id].kind {
            Kind::Block => {
                let groups;
                (groups, trusted, *alone) = self.groups(code, id, parent);
                (!groups.is_empty()).then_some(Shape::Block(groups))?
            }
            Kind::If => self.branch(code, id, parent, &mut trusted)?,
            _ => match self.any_loop(code, id, parent, &mut trusted) {
                Ok(own) => Shape::Loop(Box::new(own)),
                Err(why) => parent.is_none().then_some(Shape::Refused(why))?,
            },
        };
        let mut site = Site {
            is_fork: !matches!(shape, Shape::Refused(_))
                && (!tree.is_loop(id) || recurses(code, id)),
            trusted: trusted.into_iter().collect(),
            remarks: Vec::new(),
            shape,
        };
        if parent.is_none() {
            site.remarks = self.remarks(code, id, &site);
        }
        Some(site)
    }

    /// The task of a block's parts or of an `if`.
    pub(super) fn fork(&self, region: &Region<'_>, trusted: &mut BTreeSet<String>) -> Option<Task> {
        let scan = self.scan(region);
        self.check(region, &scan).ok()?;
        let style = Style {
            has_sites: true,
            ..Style::default()
        };
        let task = self.task(region, &scan, self.variables(region, &scan).ok()?, &style);
        trusted.extend(scan.finding.trusted);
        Some(task)
    }

    pub(super) fn region<'r>(
        &self,
        code: &'r Rc<Code>,
        extent: Extent,
        roots: Vec<NodeId>,
        parent: Option<&'r Task>,
    ) -> Region<'r> {
        let start = extent.nodes(&code.tree).start;
        Region {
            outside: (0..code.tree.locals.len())
                .filter(|&local| code.tree.locals[local].declared_at < start)
                .collect(),
            code,
            extent,
            roots,
            parent,
        }
    }

    /// Why the code cannot stand in the function twice, or cannot be a task at all.
    pub(super) fn check(&self, region: &Region<'_>, scan: &Scan) -> Result<(), String> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let nodes = region.roots[0]..region.extent.nodes(tree).end;
        let is_inferred = |local: LocalId| {
            !tree.locals[local].is_annotated && !self.index.is_borrow_free(&tree.locals[local].ty)
        };
        let is_made_here = |value: NodeId| {
            closures(&flow.values[value]).any(|closure| nodes.contains(&closure))
                && !tree[value].ty.is_std("fn")
        };
        let is_kept = flow.stores.iter().any(|store| {
            nodes.contains(&store.value)
                && region.outside.contains(&store.holder.root)
                && is_inferred(store.holder.root)
                && is_made_here(store.value)
                && (store.is_certain || !is_called_on_the_spot(self.index, tree, store.value))
                && !(is_drained(tree, store.value)
                    && flow.values[store.value]
                        .iter()
                        .all(|loan| !matches!(loan, Loan::Closure(_, false))))
        });
        let is_given = |node: NodeId| {
            let is_typed = matches!(tree[node].kind, Kind::Return(0))
                && !has_word(&tree.header.output, "impl");
            region.extent.jump(tree, node) == Some(Jump::Out)
                && !is_typed
                && tree[node]
                    .kids
                    .first()
                    .is_some_and(|&value| is_made_here(value))
        };
        let shows_type = scan
            .accesses
            .iter()
            .any(|access| access.want.may_write() && is_inferred(access.place.path.root))
            || has_word(&tree.header.output, "impl") && scan.has_exits;
        let unique = |kind: Unique| {
            tree.unique
                .iter()
                .any(|unique| nodes.contains(&unique.0) && unique.1 == kind)
        };
        let opaque = nodes.clone().find_map(|node| match &tree[node].kind {
            Kind::Opaque(what) => Some(what.clone()),
            _ => None,
        });
        let why = match () {
            () if let Some(what) = opaque => return Err(what),
            () if tree.is_conditional => "more `cfg` conditions than can be settled",
            () if unique(Unique::Instance) || unique(Unique::Type) && shows_type => {
                "a `static`, an `impl` or a type declared inside it"
            }
            () if is_kept || nodes.clone().any(is_given) => "a closure that outlives its iteration",
            () if scan.finding.counts_clones => "a look at how many clones of an `Arc` there are",
            () => return Ok(()),
        };
        Err(why.into())
    }

    fn branch(
        &self,
        code: &Rc<Code>,
        id: NodeId,
        parent: Option<&Task>,
        trusted: &mut BTreeSet<String>,
    ) -> Option<Shape> {
        let (tree, kids) = (&code.tree, &code.tree[id].kids);
        // The variables of an `if let` would have to flow from the condition into a branch.
        let binds = tree
            .within(kids[0])
            .any(|node| matches!(tree[node].kind, Kind::Test(_)));
        let has_value = !is_discarded(tree, id)
            || tree[id].ty != Ty::UNIT
                && matches!(
                    tree[tree[id].parent].kind,
                    Kind::Statement(true) | Kind::Let(_)
                );
        (!binds && !code.may_move(id) && (!has_value || code.can_leave(id))).then_some(())?;
        let region = self.region(code, Extent::Fork(tree.within(id)), kids.clone(), parent);
        let task = self.fork(&region, trusted)?;
        let carriage = has_value.then(|| self.carriage_out(&region, &task, id));
        Some(Shape::Branch(Box::new(task), carriage))
    }

    fn any_loop(
        &self,
        code: &Rc<Code>,
        id: NodeId,
        parent: Option<&Task>,
        trusted: &mut BTreeSet<String>,
    ) -> Result<Loop, String> {
        let (tree, is_for) = (&code.tree, matches!(code.tree[id].kind, Kind::For(_)));
        let mut region = self.region(
            code,
            Extent::Loop(id),
            tree[id].kids[usize::from(is_for)..].to_vec(),
            parent,
        );
        let is_private = |local: &LocalId| {
            let (declared, mut uses) = (
                &tree.locals[*local],
                code.flow
                    .uses
                    .iter()
                    .filter(|one| one.place.path.root == *local)
                    .peekable(),
            );
            let is_empty = matches!(tree[declared.declared_at].kind, Kind::Let(_))
                && declared.source.is_none();
            is_empty
                && !code.has_closure(*local)
                && uses.peek().is_some()
                && uses.all(|one| (region.roots[0]..tree[id].end).contains(&one.node))
        };
        let privates: Vec<LocalId> = region.outside.iter().copied().filter(is_private).collect();
        region.outside.retain(|local| !privates.contains(local));
        let scan = self.scan(&region);
        self.check(&region, &scan)?;
        // An iteration that leaves runs twice, which would double with each level of a recursion.
        if parent.is_some() && scan.has_exits && recurses(code, id) {
            return Err("an exit from a recursion".into());
        }
        let mut variables = self.variables(&region, &scan)?;
        if let Some(why) = self.missing_bound((&region, &scan), &variables, id) {
            return Err(why);
        }
        let worklist = (!is_for)
            .then(|| self.worklist(&region, &scan, &variables))
            .flatten();
        let mut style = Style {
            has_sites: true,
            steady: Some(if let Kind::For(pattern) = &tree[id].kind {
                pattern.binds.clone()
            } else {
                Vec::new()
            }),
            stepped: Vec::new(),
        };
        let (mut task, source) = if let Some(worklist) = worklist {
            variables[worklist.variable].role = Role::Outbox;
            let mut task = self.task(&region, &scan, variables, &style);
            task.rewrites.extend(
                worklist
                    .answers
                    .into_iter()
                    .map(|(node, answer)| (node, Rewrite::Answer(answer))),
            );
            task.rewrites.extend(worklist.pushes.iter().map(|&push| {
                (
                    tree[push].kids[0],
                    Rewrite::Variable(worklist.variable, Reach::View),
                )
            }));
            (task, Source::Worklist(worklist.variable, worklist.is_front))
        } else {
            let mut items = self.items(&region, &scan, id)?;
            items.strands = self.backbone(&region, &scan, &variables, id);
            self.predict_generators(&scan, &variables, &mut items.strands);
            style.stepped = items
                .strands
                .iter()
                .filter(|strand| !strand.is_predicted)
                .flat_map(|strand| strand.variables.clone())
                .collect();
            let mut task = self.task(&region, &scan, variables, &style);
            items.growing = predictions::growing(&scan, &task, &items.strands);
            items
                .strands
                .iter()
                .for_each(|strand| backbone::tie(code, strand, &mut task));
            (task, Source::Items(items))
        };
        task.privates = privates;
        let isolation = self.isolation(&region, &scan, &task, id);
        trusted.extend(scan.finding.trusted);
        Ok(Loop {
            may_leave: scan.has_planned_exit,
            has_short_copy: is_for && parent.is_none(),
            isolation,
            inside: None,
            task,
            source,
        })
    }
}
