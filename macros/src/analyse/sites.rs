//! Plans each site: its task, its source, and its plain copy.

use super::closures::is_called_on_the_spot;
use super::exits::{Extent, Jump};
use super::flow::{Loan, closures, is_drained};
use super::plan::{Items, Loop, Reach, Rewrite, Role, Shape, Site, Source, Subject, Task};
use super::routes::Style;
use super::scan::{Region, Scan, is_discarded};
use super::{Analyser, Code, backbone};
use crate::index::Ty;
use crate::tokens::{has_word, is_in};
use crate::tree::{Kind, LocalId, NodeId, Operator, Tree, Unique, item_of};
use std::collections::BTreeSet;
use std::rc::Rc;

/// Whether the code is known not to panic.
fn is_total(tree: &Tree, id: NodeId) -> bool {
    tree.within(id).all(|inner| {
        let kids = &tree[inner].kids;
        let is_scalar = kids.iter().all(|&kid| *tree[kid].ty.peeled() == Ty::Scalar);
        match &tree[inner].kind {
            Kind::Closure(..)
            | Kind::Local(_)
            | Kind::Literal
            | Kind::Field(_)
            | Kind::Deref
            | Kind::Borrow(_)
            | Kind::Tuple
            | Kind::Cast => true,
            Kind::Binary(Operator::Arithmetic) => {
                is_scalar
                    && is_in("% /", &tree.own_text(inner))
                    && matches!(tree[kids[1]].kind, Kind::Literal)
            }
            Kind::Binary(_) => is_scalar,
            Kind::Unary => is_scalar && tree.own_text(inner) == "!",
            Kind::Method(name, meaning) => {
                meaning.standard.is_some()
                    && is_in(
                        "len is_empty is_some is_none iter iter_mut as_ref as_mut",
                        name,
                    )
            }
            _ => false,
        }
    })
}

/// Whether the node calls the function that it is in.
fn recurses(code: &Code, id: NodeId) -> bool {
    let mut callees = code
        .tree
        .within(id)
        .filter_map(|inner| code.tree.callee(inner)?.exact());
    callees.any(|callee| Some(callee) == code.function)
}

/// The nodes whose code an iterator may run as it is advanced.
fn feeders(tree: &Tree, id: NodeId, found: &mut Vec<NodeId>) {
    let ty = tree[id].ty.peeled();
    if ty.is_collection()
        || matches!(ty, Ty::Scalar | Ty::Str)
        || matches!(tree[id].kind, Kind::Range)
    {
        return;
    }
    found.push(id);
    match tree[id].kind {
        Kind::Closure(..) => {}
        Kind::Local(local) => tree.locals[local]
            .source
            .into_iter()
            .for_each(|source| feeders(tree, source, found)),
        _ => tree[id]
            .kids
            .iter()
            .for_each(|&kid| feeders(tree, kid, found)),
    }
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
            let (parent, mut trusted) = (region.map(|_| &*task), BTreeSet::new());
            let shape = match tree[id].kind {
                Kind::Block => {
                    let (groups, all, alone) = self.groups(code, id, parent);
                    open.extend(
                        alone
                            .into_iter()
                            .filter(|&inner| !tree[inner].is_marked && nodes.contains(&inner)),
                    );
                    trusted = all;
                    (!groups.is_empty()).then_some(Shape::Block(groups))
                }
                Kind::If => self.branch(code, id, parent, &mut trusted),
                _ => match self.any_loop(code, id, parent, &mut trusted) {
                    Ok(own) => Some(Shape::Loop(Box::new(own))),
                    Err(why) => parent.is_none().then_some(Shape::Refused(why)),
                },
            };
            let site = shape.map(|shape| Site {
                is_fork: !matches!(shape, Shape::Refused(_))
                    && (!tree.is_loop(id) || recurses(code, id)),
                trusted: trusted.into_iter().collect(),
                shape,
            });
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
        let scan = self.scan(&region);
        self.check(&region, &scan).ok()?;
        let style = Style {
            has_sites: true,
            ..Style::default()
        };
        let task = self.task(&region, &scan, self.variables(&region, &scan).ok()?, &style);
        let carriage = has_value.then(|| self.carriage_out(&region, &task, id));
        trusted.extend(scan.finding.trusted);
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
            style.stepped = items
                .strands
                .iter()
                .flat_map(|strand| strand.variables.clone())
                .collect();
            let mut task = self.task(&region, &scan, variables, &style);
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
            has_short_copy: is_for && parent.is_none(),
            isolation,
            task,
            source,
        })
    }

    /// What is known of a loop's iterator, or why it cannot run ahead.
    fn items(&self, region: &Region<'_>, scan: &Scan, site: NodeId) -> Result<Items, String> {
        let (code, tree) = (region.code, &region.code.tree);
        let mut items = Items {
            is_read: true,
            is_total: true,
            runs_out: !scan.has_exits && scan.finding.effect.is_none(),
            subject: Subject::Itself,
            may_be_cloned: true,
            is_item_checked: false,
            is_checked: false,
            strands: Vec::new(),
        };
        if !matches!(tree[site].kind, Kind::For(_)) {
            return Ok(items);
        }
        let (source, mut nodes) = (tree[site].kids[0], Vec::new());
        let (loans, item) = (&code.flow.values[source], item_of(&tree[source].ty));
        feeders(tree, source, &mut nodes);
        let is_lazy = |node: &&NodeId| {
            !matches!(tree[**node].kind, Kind::Call)
                || !tree
                    .callee(**node)
                    .is_some_and(|meaning| meaning.functions.is_empty())
        };
        let mut findings = nodes
            .iter()
            .filter(is_lazy)
            .chain([&site])
            .map(|&node| self.effects.at(tree, node, None))
            .chain(closures(loans).map(|closure| self.effects.within(tree, closure)));
        let changes = |closure: NodeId| {
            code.flow.uses_in(tree.within(closure)).any(|(_, one)| {
                one.want.may_write() && tree.locals[one.place.path.root].declared_at < closure
            })
        };
        if let Some(effect) = findings.find_map(|finding| finding.effect) {
            return Err(format!("an iterator that may reach {}", effect.what));
        } else if closures(loans).any(changes) {
            return Err("an iterator that changes a variable".into());
        }
        let is_copied = item.has(&Ty::is_mut_ref) || !item.has(&|part| matches!(part, Ty::Ref(..)));
        if loans
            .iter()
            .any(|loan| matches!(loan, Loan::Closure(_, false)))
            || is_copied && self.effects.is_unfit(&item)
        {
            return Err("items that cannot be copied without effects".into());
        }
        let is_passed = |node: &NodeId| {
            matches!(tree[*node].kind, Kind::Local(local) if tree.locals[local].source.is_none())
                && tree[*node].ty.has(&|part| {
                    part.is_unknown() || matches!(part, Ty::Param(_)) || part.is_std("fn dyn")
                })
        };
        items.is_read = !nodes.iter().any(is_passed);
        items.is_total = closures(loans).all(|closure| is_total(tree, closure));
        items.is_item_checked = self.is_checked(&item);
        let own = tree[source].ty.peeled();
        items.is_checked =
            !(own.is_collection() || matches!(own, Ty::Iter(_)) || own.is_std("Range RangeFrom"))
                || self.is_checked(own);
        if closures(loans).next().is_some() {
            let is_inner = |inner: &NodeId| {
                closures(loans).any(|outer| outer != *inner && tree.within(outer).contains(inner))
            };
            let is_settled = region.parent.is_none()
                && closures(loans)
                    .filter(is_inner)
                    .all(|inner| self.is_harmless(code, inner));
            let captures = code
                .captured_by(closures(loans).filter(|closure| !is_inner(closure)), site)
                .filter(|_| is_settled);
            let is_copied = |closure: NodeId| {
                matches!(tree[closure].kind, Kind::Closure(_, false))
                    || code
                        .captures(closure)
                        .iter()
                        .all(|&local| super::roles::is_copy(&tree.locals[local].ty))
            };
            items.may_be_cloned = captures.is_some() && closures(loans).all(is_copied);
            items.subject = captures.map_or(Subject::Unfit, Subject::Captures);
        }
        Ok(items)
    }
}
