//! Plans how a task is written: each use of a variable is routed through its view, sink or handle.

use super::Analyser;
use super::exits::Jump;
use super::flow::{Use, Want};
use super::place::{self, Step};
use super::plan::{Form, Reach, Rewrite, Role, Task, Update, Variable, Wrap};
use super::scan::{Access, Region, Scan};
use super::steady::Steadiness;
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Family, Kind, LocalId, NodeId, Operator, Tree, is_iterator_method};

/// The methods that the view of some collection has for itself.
const ON_VIEW: &str = "len is_empty first last last_mut get get_mut swap fill push pop clear \
    truncate copy_from_slice contains contains_key insert remove entry front back len_of dim \
    raw_dim shape nrows ncols row column row_mut column_mut node_count edge_count node_indices \
    edge_indices neighbors neighbors_directed neighbors_undirected edge_endpoints find_edge \
    contains_edge edges edges_directed node_weight node_weight_mut edge_weight edge_weight_mut";

/// Those whose iterators would show all of a graph's weights if they were printed.
const WALKS: &str = "neighbors neighbors_directed neighbors_undirected edges edges_directed";

/// Whether an iterator, behind whatever adapters, goes into a `for` loop or is used up.
fn is_only_iterated(tree: &Tree, id: NodeId) -> bool {
    let user = tree[id].parent;
    tree[user].kids[0] == id
        && match &tree[user].kind {
            Kind::For(_) => true,
            Kind::Method(name, _) => {
                is_iterator_method(name) == Some(false) || is_only_iterated(tree, user)
            }
            _ => false,
        }
}

/// What else a task does, beside running its code.
#[derive(Default)]
pub struct Style {
    pub has_sites: bool,
    /// If it keeps results: the variables of its own that are the same in every run.
    pub steady: Option<Vec<LocalId>>,
    /// The variables of the backbone.
    pub stepped: Vec<usize>,
}

pub struct Router<'a> {
    pub analyser: &'a Analyser<'a>,
    pub region: &'a Region<'a>,
    pub tree: &'a Tree,
    pub scan: &'a Scan,
    pub task: Task,
}

impl Analyser<'_> {
    pub(super) fn task(
        &self,
        region: &Region<'_>,
        scan: &Scan,
        variables: Vec<Variable>,
        style: &Style,
    ) -> Task {
        let mut router = Router {
            analyser: self,
            region,
            tree: &region.code.tree,
            scan,
            task: Task {
                extent: region.extent.clone(),
                variables,
                outside: region.outside.clone(),
                ..Task::default()
            },
        };
        (0..router.task.variables.len()).for_each(|n| router.keep_parts_apart(n));
        scan.live.iter().for_each(|&id| router.control(id));
        for access in scan.accesses.iter().filter(|access| !access.is_part) {
            router.route(access);
        }
        router.calls(style);
        scan.cuts.keys().for_each(|&id| router.defer(id));
        router.check_stores();
        router.check_closures();
        router.guard();
        scan.stops
            .iter()
            .for_each(|(&id, why)| router.stop(id, why.clone()));
        let mut task = router.task;
        if style.has_sites {
            let inner: Vec<NodeId> = scan
                .live
                .iter()
                .copied()
                .filter(|&id| region.code.tree.closure_of(id) < region.roots[0])
                .collect();
            self.add_sites(region.code, &mut task, Some(region), &inner);
        }
        task
    }
}

impl Router<'_> {
    pub(super) fn one(&self, access: &Access) -> &Use {
        &self.region.code.flow.uses[access.at]
    }

    pub fn variable_of(&self, access: &Access) -> Option<usize> {
        self.task
            .variables
            .iter()
            .position(|variable| variable.path.contains(&access.place.path))
    }

    /// The accesses that the nodes under `id` make to a variable.
    pub(super) fn accesses(&self, variable: usize, id: NodeId) -> impl Iterator<Item = &Access> {
        let is_it = move |access: &&Access| {
            self.variable_of(access) == Some(variable)
                && self.tree.within(id).contains(&self.one(access).node)
        };
        self.scan.accesses.iter().filter(is_it)
    }

    pub fn wrap(&mut self, id: NodeId, wrap: Wrap) {
        self.task.wraps.entry(id).or_default().push(wrap);
    }

    pub(super) fn stop(&mut self, id: NodeId, why: Option<String>) {
        let is_log = matches!(self.tree[id].kind, Kind::Macro(Family::Log(..), _));
        self.task
            .wraps
            .insert(id, Vec::from_iter(is_log.then_some(Wrap::IfEnabled)));
        self.task.hoists.remove(&id);
        self.task.rewrites.insert(id, Rewrite::Stop(why));
    }

    fn control(&mut self, id: NodeId) {
        let extent = &self.region.extent;
        let rewrite = match self.tree[id].kind {
            _ if extent.jump(self.tree, id) == Some(Jump::Next) => Rewrite::Next,
            Kind::Try | Kind::Macro(Family::Ensure, _)
                if extent.is_left_by_return(self.tree, id) =>
            {
                Rewrite::Pass
            }
            Kind::Macro(Family::Dbg, _)
                if !std::rc::Rc::ptr_eq(self.region.code, &self.analyser.home) =>
            {
                Rewrite::Stop(Some("`dbg!`".into()))
            }
            Kind::Macro(Family::Print(_) | Family::Dbg, _) => Rewrite::Format,
            // The text is made first, since it may read the variable that it is written to.
            Kind::Macro(Family::Write(_), _)
                if self
                    .region
                    .code
                    .flow
                    .uses_in(self.tree.within(self.tree[id].kids[0]))
                    .any(|(_, one)| self.region.outside.contains(&one.place.path.root)) =>
            {
                Rewrite::Format
            }
            _ => return,
        };
        self.task.rewrites.insert(id, rewrite);
    }

    fn route(&mut self, access: &Access) {
        let Some(n) = self.variable_of(access) else {
            return;
        };
        let (tree, id, variable) = (
            self.tree,
            self.one(access).node,
            self.task.variables[n].clone(),
        );
        let (mut node, steps) = (
            place::node_of(tree, id, &variable.path),
            access.place.steps_from(&variable.path),
        );
        let (parent, is_pointer) = (tree[id].parent, variable.form != Form::Owned);
        let method = match &tree[parent].kind {
            // A trait of the user's would come before the collection's method, but after the
            // view's.
            Kind::Method(name, meaning)
                if tree[parent].kids[0] == id
                    && meaning.functions.is_empty()
                    && is_in(ON_VIEW, name)
                    && (!is_in(WALKS, name) || is_only_iterated(tree, parent)) =>
            {
                Some(name).filter(|name| {
                    !self.analyser.index.is_trait_method(name) && access.want != Want::Value
                })
            }
            _ => None,
        };
        let is_through = is_pointer && steps.first() == Some(&Step::Deref);
        let reach = match (&steps[usize::from(is_through)..], method) {
            _ if !variable.is_view() => Reach::Place,
            ([Step::Index], _)
                if access.want == Want::Assign
                    && self.is_scratch(n)
                    && self.accesses(n, id).count() == 1 =>
            {
                Reach::Overwrite
            }
            ([], Some(name))
                if name == "entry"
                    && tree.callee_name(tree[parent].parent).is_some_and(|next| {
                        is_in(
                            "or_default or_insert or_insert_with or_insert_with_key and_modify",
                            next,
                        ) && self.keeps_entry(parent)
                    }) =>
            {
                Reach::Keeping
            }
            ([Step::Index, ..], _) | ([], Some(_)) => Reach::View,
            _ => Reach::Place,
        };
        if is_through && reach != Reach::Place {
            node = tree
                .ancestors(node)
                .find(|&outer| matches!(tree[outer].kind, Kind::Deref))
                .unwrap_or(node);
        }
        self.task.rewrites.insert(node, Rewrite::Variable(n, reach));
        self.moves(access, n);
        if variable.is_view() {
            self.hoist(access, n);
            self.follow_trail(access, n);
        }
        if self.is_disjoint(access, &variable) {
            self.task.rewrites.insert(parent, Rewrite::Disjoint(n));
        }
        if variable.is_view()
            && access.want == Want::Assign
            && steps.is_empty()
            && matches!(tree[parent].kind, Kind::Assign)
        {
            // A flag that is given the value that it has need not stop the next iteration.
            let is_test = matches!(
                tree[tree[parent].kids[1]].kind,
                Kind::Binary(Operator::Comparison | Operator::Lazy)
            );
            let is_read_first = self
                .accesses(n, 0)
                .next()
                .is_some_and(|first| !first.want.may_write());
            self.task
                .rewrites
                .insert(parent, Rewrite::Set(n, is_test && is_read_first));
        }
    }

    /// Whether the access is `get_disjoint_mut` on a standard sequence, with a list of numbers.
    fn is_disjoint(&self, access: &Access, variable: &Variable) -> bool {
        let (tree, id) = (self.tree, self.one(access).node);
        let (call, kids) = (tree[id].parent, &tree[tree[id].parent].kids);
        let shown = match variable.form {
            Form::Borrowed => variable.ty.target(),
            _ => Some(variable.ty.clone()),
        };
        tree.callee_name(call) == Some("get_disjoint_mut")
            && tree.callee(call).is_some_and(|it| it.standard.is_some())
            && kids[0] == id
            && access.place.steps_from(&variable.path).is_empty()
            && variable.is_view()
            && variable.is_exclusive
            && shown.is_some_and(|shown| shown.element().is_some())
    }

    /// Whether the methods after an `entry` are known to leave its key present.
    fn keeps_entry(&self, entry: NodeId) -> bool {
        let mut chain = self
            .tree
            .ancestors(entry)
            .map_while(|outer| self.tree.callee(outer).zip(self.tree.callee_name(outer)));
        let last = chain.find(|(_, name)| *name != "and_modify");
        last.is_some_and(|(meaning, name)| name.starts_with("or_") && meaning.functions.is_empty())
            || super::scan::is_discarded(self.tree, self.tree[entry].parent)
    }

    /// Whether the iteration starts by assigning to elements, perhaps to all that it goes on to
    /// read.
    fn is_scratch(&self, n: usize) -> bool {
        let mut own = self.accesses(n, 0).peekable();
        self.task.variables[n].ty.peeled().element() == Some(Ty::Scalar)
            && own.peek().is_some_and(|first| first.want == Want::Assign)
            && own.all(|access| !access.want.is_certain_write() || !access.place.rest.is_empty())
    }

    fn calls(&mut self, style: &Style) {
        let (analyser, tree, variables) = (self.analyser, self.tree, self.task.variables.clone());
        let steadiness = style
            .steady
            .as_ref()
            .map(|given| Steadiness::new(self, &variables, given, &style.stepped));
        let mut kept: Vec<NodeId> = Vec::new();
        for &id in self
            .scan
            .live
            .iter()
            .filter(|&&id| tree.callee(id).is_some() || self.scan.follows.contains_key(&id))
        {
            let steadiness = steadiness.as_ref().filter(|it| {
                it.is_reached_once(id)
                    && !kept.iter().any(|&outer| tree.within(outer).contains(&id))
            });
            let keep = steadiness.and_then(|steadiness| steadiness.keep(id));
            let inside = steadiness
                .filter(|_| keep.is_none())
                .and_then(|steadiness| steadiness.arguments(id));
            if self.scan.follows.contains_key(&id) {
                match analyser.call(
                    (self.region, self.scan),
                    &variables,
                    id,
                    (inside.as_ref().map(|it| it.0.clone()), style.has_sites),
                ) {
                    Ok(Some(call)) => self.follow(id, call, inside.map(|inside| inside.1)),
                    Ok(None) => {}
                    Err(()) => {
                        self.stop(id, Some("a call whose arguments cannot be tracked".into()))
                    }
                }
            }
            if let Some((number, inputs)) = keep {
                self.task.linked.extend(&inputs);
                self.wrap(id, Wrap::Keep(number, inputs));
                kept.push(id);
            }
        }
    }

    fn defer(&mut self, id: NodeId) {
        let (flow, first) = (&self.region.code.flow, &self.scan.cuts[&id]);
        let target = first
            .targets
            .first()
            .and_then(|&target| flow.use_at(target));
        let sink = target.and_then(|one| {
            self.task
                .variables
                .iter()
                .position(|variable| variable.path.contains(&one.place.path))
        });
        let can_wait = sink.is_none_or(|n| {
            self.task.variables[n].role == Role::Sink
                && (first.effect.is_none() || self.task.variables[n].is_lasting)
        });
        match (
            can_wait
                .then(|| {
                    self.analyser
                        .cut(self.region, id, Some(&self.task.variables))
                })
                .flatten(),
            &first.effect,
        ) {
            (Some(cut), _) => {
                self.task.hoists.remove(&id);
                let is_log = matches!(self.tree[id].kind, Kind::Macro(Family::Log(..), _));
                self.task
                    .wraps
                    .insert(id, Vec::from_iter(is_log.then_some(Wrap::IfEnabled)));
                let update = Update {
                    sink,
                    operands: cut.operands,
                    copied: cut.copied,
                    line: cut.line,
                };
                self.task.rewrites.insert(id, Rewrite::Defer(update));
            }
            (None, None) if !can_wait => {}
            (None, effect) => self.stop(
                id,
                effect.clone().or(Some("an update that cannot wait".into())),
            ),
        }
    }
}
