//! Plans how a task is written: each use of a variable is routed through its view, sink or handle.
//!
//! A view is reached through `Deref` and `Index`, which borrow earlier and more than the built-in
//! operators do. So whatever mentions the same variable again is computed first, or *hoisted*.

use super::exits::{Extent, Jump};
use super::flow::{Loan, Use, Want, closures};
use super::place::{self, Step};
use super::plan::{Argument, Call, Form, Passing, Reach, Rewrite, Role, Task, Update, Variable, Wrap};
use super::roles::is_copy;
use super::scan::{Access, Manner, Region, Scan};
use super::steady::Steadiness;
use super::{Analyser, Code};
use crate::index::Ty;
use crate::tokens::is_in;
use crate::tree::{Family, Kind, LocalId, NodeId, Operator, Tree};

/// The methods that a view of a standard collection has for itself.
const ON_VIEW: &str = "len is_empty first last last_mut get get_mut swap fill push pop clear truncate copy_from_slice contains \
    contains_key insert remove entry";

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

/// A receiver that is written out is borrowed before its arguments are computed, and a method's is not.
pub fn receiver_hoists(code: &Code, id: NodeId, call: &Call) -> Option<Vec<NodeId>> {
    let receiver = call.arguments.iter().find_map(|argument| match argument {
        Argument::Receiver(node, _, Some(true)) => Some(*node),
        Argument::Direct(inner, true) if let Argument::Receiver(node, ..) | Argument::Written(node) = **inner => Some(node),
        _ => None,
    })?;
    let (tree, root) = (&code.tree, place::Place::of(&code.tree, receiver)?.path.root);
    let clashes = code.flow.uses_in(tree[receiver].end..tree[id].end).any(|(_, one)| one.place.path.root == root);
    clashes.then(|| computed(tree, id))
}

/// What the arguments of a call compute, in order.
fn computed(tree: &Tree, id: NodeId) -> Vec<NodeId> {
    let of = |(n, &argument): (usize, &NodeId)| {
        let (node, is_receiver) = (&tree[argument], n == 0 && !matches!(tree[id].kind, Kind::Call));
        let is_lent = node.ty.is_mut_ref() || is_receiver || matches!(node.kind, Kind::Borrow(_));
        let inner = if matches!(node.kind, Kind::Borrow(_)) { node.kids[0] } else { argument };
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

impl Analyser<'_> {
    pub(super) fn task(&self, region: &Region<'_>, scan: &Scan, variables: Vec<Variable>, style: &Style) -> Task {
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
        scan.stops.iter().for_each(|(&id, why)| router.stop(id, why.clone()));
        let mut task = router.task;
        if style.has_sites {
            let inner: Vec<NodeId> = scan.live.iter().copied().filter(|&id| region.code.tree.closure_of(id) < region.roots[0]).collect();
            self.add_sites(region.code, &mut task, Some(region), &inner);
        }
        task
    }
}

impl Router<'_> {
    fn one(&self, access: &Access) -> &Use {
        &self.region.code.flow.uses[access.at]
    }

    pub fn variable_of(&self, access: &Access) -> Option<usize> {
        self.task.variables.iter().position(|variable| variable.path.contains(&access.place.path))
    }

    /// The accesses that the nodes under `id` make to a variable.
    fn accesses(&self, variable: usize, id: NodeId) -> impl Iterator<Item = &Access> {
        let is_it = move |access: &&Access| self.variable_of(access) == Some(variable) && self.tree.within(id).contains(&self.one(access).node);
        self.scan.accesses.iter().filter(is_it)
    }

    pub fn wrap(&mut self, id: NodeId, wrap: Wrap) {
        self.task.wraps.entry(id).or_default().push(wrap);
    }

    fn stop(&mut self, id: NodeId, why: Option<String>) {
        let is_log = matches!(self.tree[id].kind, Kind::Macro(Family::Log(..), _));
        self.task.wraps.insert(id, Vec::from_iter(is_log.then_some(Wrap::IfEnabled)));
        self.task.hoists.remove(&id);
        self.task.rewrites.insert(id, Rewrite::Stop(why));
    }

    /// Stops the task at the call or the statement that a node is an operand of.
    fn stop_around(&mut self, id: NodeId, why: String) {
        let parent = self.tree[id].parent;
        let is_operand = matches!(self.tree[parent].kind, Kind::Call | Kind::Method(..) | Kind::Assign | Kind::Borrow(_));
        self.stop(if is_operand { parent } else { id }, Some(why));
    }

    fn control(&mut self, id: NodeId) {
        let extent = &self.region.extent;
        let rewrite = match self.tree[id].kind {
            _ if extent.jump(self.tree, id) == Some(Jump::Next) => Rewrite::Next,
            Kind::Try | Kind::Macro(Family::Ensure, _) if extent.is_left_by_return(self.tree, id) => Rewrite::Pass,
            Kind::Macro(Family::Dbg, _) if !std::rc::Rc::ptr_eq(self.region.code, &self.analyser.home) => Rewrite::Stop(Some("`dbg!`".into())),
            Kind::Macro(Family::Print(_) | Family::Dbg, _) => Rewrite::Format,
            // The text is made first, since it may read the variable that it is written to.
            Kind::Macro(Family::Write(_), _) if self.region.code.flow.uses_in(self.tree.within(self.tree[id].kids[0])).any(|(_, one)| self.region.outside.contains(&one.place.path.root)) => Rewrite::Format,
            _ => return,
        };
        self.task.rewrites.insert(id, rewrite);
    }

    /// Decides what to do if a borrow of one field may be live while another is used, one of them
    /// for writing. The variable itself allows that, and a view does not.
    fn keep_parts_apart(&mut self, n: usize) {
        let (tree, path) = (self.tree, self.task.variables[n].path.clone());
        let own: Vec<&Access> = self.scan.accesses.iter().filter(|access| !access.is_part && path.contains(&access.place.path)).collect();
        let fields = |access: &Access| -> Vec<Step> { access.place.steps_from(&path).into_iter().filter(|step| matches!(step, Step::Field(_))).collect() };
        let clash = |held: &Access, other: &Access| {
            self.one(held).live.contains(&other.at) && held.at != other.at
                && fields(held).iter().zip(fields(other)).any(|(a, b)| *a != b)
                && (held.want.may_write() || other.want.may_write())
        };
        let clashing: Vec<&&Access> = own.iter().filter(|held| own.iter().any(|other| clash(held, other))).collect();
        // A field of an element that a loop runs over, or that a `let` borrows, can be a copy.
        let is_copyable = |held: &Access| {
            let user = tree.ancestors(self.one(held).node).find(|&outer| !matches!(tree[outer].kind, Kind::Borrow(_) | Kind::Method(..)));
            let parent = &tree[tree[self.one(held).node].parent];
            let is_lasting = user.is_some_and(|user| matches!(tree[user].kind, Kind::For(_)) || matches!((&tree[user].kind, &parent.kind), (Kind::Let(_), Kind::Borrow(_))) && parent.parent == user);
            held.want == Want::Read && matches!(held.place.rest[..], [Step::Index, .., Step::Field(_)]) && is_lasting && !matches!(tree[self.one(held).node].ty, Ty::Slice(_))
                && (self.region.extent != Extent::Function || self.analyser.lender(tree) == Some(None))
        };
        if !self.task.variables[n].is_view() || !self.task.variables[n].is_exclusive {
            return;
        }
        if clashing.iter().all(|held| is_copyable(held)) {
            let nodes: Vec<NodeId> = clashing.iter().map(|held| self.one(held).node).collect();
            nodes.into_iter().for_each(|node| self.wrap(node, Wrap::Copy));
        } else {
            self.task.variables[n].is_taken_whole = true;
        }
    }

    fn route(&mut self, access: &Access) {
        let Some(n) = self.variable_of(access) else { return };
        let (tree, id, variable) = (self.tree, self.one(access).node, self.task.variables[n].clone());
        let (mut node, steps) = (place::node_of(tree, id, &variable.path), access.place.steps_from(&variable.path));
        let (parent, is_pointer) = (tree[id].parent, variable.form != Form::Owned);
        let method = match &tree[parent].kind {
            // A trait of the user's would come before the collection's method, but after the view's.
            Kind::Method(name, meaning) if tree[parent].kids[0] == id && meaning.functions.is_empty() && is_in(ON_VIEW, name) => {
                Some(name).filter(|name| !self.analyser.index.is_trait_method(name) && access.want != Want::Value)
            }
            _ => None,
        };
        let is_through = is_pointer && steps.first() == Some(&Step::Deref);
        let reach = match (&steps[usize::from(is_through)..], method) {
            _ if !variable.is_view() => Reach::Place,
            ([Step::Index], _) if access.want == Want::Assign && self.is_scratch(n) => Reach::Overwrite,
            ([], Some(name)) if name == "entry" && tree.callee_name(tree[parent].parent).is_some_and(|next| is_in("or_default or_insert or_insert_with or_insert_with_key and_modify", next) && self.keeps_entry(parent)) => Reach::Keeping,
            ([Step::Index, ..], _) | ([], Some(_)) => Reach::View,
            _ => Reach::Place,
        };
        if is_through && reach != Reach::Place {
            node = tree.ancestors(node).find(|&outer| matches!(tree[outer].kind, Kind::Deref)).unwrap_or(node);
        }
        self.task.rewrites.insert(node, Rewrite::Variable(n, reach));
        self.moves(access, n);
        if variable.is_view() {
            self.hoist(access, n);
        }
        if variable.is_view() && access.want == Want::Assign && steps.is_empty() && matches!(tree[parent].kind, Kind::Assign) {
            // A flag that is given the value that it has need not stop the next iteration.
            let is_test = matches!(tree[tree[parent].kids[1]].kind, Kind::Binary(Operator::Comparison | Operator::Lazy));
            let is_read_first = self.accesses(n, 0).next().is_some_and(|first| !first.want.may_write());
            self.task.rewrites.insert(parent, Rewrite::Set(n, is_test && is_read_first));
        }
    }

    /// Whether the methods after an `entry` are known to leave its key present.
    fn keeps_entry(&self, entry: NodeId) -> bool {
        let mut chain = self.tree.ancestors(entry).map_while(|outer| self.tree.callee(outer).zip(self.tree.callee_name(outer)));
        let last = chain.find(|(_, name)| *name != "and_modify");
        last.is_some_and(|(meaning, name)| name.starts_with("or_") && meaning.functions.is_empty()) || super::scan::is_discarded(self.tree, self.tree[entry].parent)
    }

    /// Whether the iteration starts by assigning to elements, perhaps to all that it goes on to read.
    fn is_scratch(&self, n: usize) -> bool {
        let mut own = self.accesses(n, 0).peekable();
        self.task.variables[n].ty.peeled().element() == Some(Ty::Scalar)
            && own.peek().is_some_and(|first| first.want == Want::Assign)
            && own.all(|access| !access.want.is_certain_write() || !access.place.rest.is_empty())
    }

    /// What the plain program may move, a task must copy.
    fn moves(&mut self, access: &Access, n: usize) {
        let (tree, id, is_passed_on) = (self.tree, self.one(access).node, self.one(access).is_passed_on);
        let (parent, is_fork) = (tree[id].parent, matches!(self.region.extent, Extent::Fork(_)));
        let is_called = matches!(tree[parent].kind, Kind::Call) && tree[parent].kids[0] == id;
        if is_called && access.want == Want::Maybe && self.task.variables[n].is_view() {
            return self.wrap(id, Wrap::Lend);
        } else if is_passed_on && tree[id].ty.is_mut_ref() {
            return (access.want == Want::Write || is_fork).then(|| self.wrap(id, Wrap::Reborrow)).unwrap_or_default();
        }
        let is_reference = |link: &NodeId| matches!(tree[*link].ty, Ty::Ref(..));
        let is_owned = !place::chain(tree, id)[1..].iter().any(is_reference) && !access.place.rest.contains(&Step::Index);
        if !is_owned || is_copy(&tree[id].ty) || access.manner == Manner::Handing || self.task.variables[n].form == Form::Borrowed {
            return;
        }
        let later = self.accesses(n, 0).filter(|other| other.at > access.at && other.place.path.overlaps(&access.place.path));
        let next = later.map(|other| (self.one(other).node, other.replaces(&access.place.path))).next();
        let is_replaced = self.accesses(n, 0).any(|other| other.replaces(&access.place.path));
        match (access.want, next) {
            (Want::Value, _) if is_replaced || is_fork => self.wrap(id, Wrap::Copy),
            (want, _) if self.one(access).is_taken_apart && (is_replaced || is_fork) => match want {
                Want::Read => self.wrap(id, Wrap::Copy),
                _ => self.stop(parent, Some(format!("patterns that both change and move `{}`", self.task.variables[n].name))),
            },
            // The method may take it by value only if it is sure to be assigned to next.
            (Want::Maybe, Some((assigned, true))) if !tree[id].ty.is_mut_ref() => {
                let between: Vec<NodeId> = tree.ancestors(assigned).take_while(|&outer| !tree.within(outer).contains(&id)).collect();
                let is_optional = |outer: &NodeId| tree.is_loop(*outer) || matches!(tree[*outer].kind, Kind::If) && tree[*outer].kids.len() == 2;
                let common = tree.ancestors(id).find(|&outer| tree.within(outer).contains(&assigned)).unwrap_or(0);
                let is_direct = matches!(tree[common].kind, Kind::Body | Kind::Assign) && between.iter().all(|&outer| matches!(tree[outer].kind, Kind::Assign | Kind::Statement(_) | Kind::Tuple));
                let jumps = (id..assigned).any(|inner| self.region.extent.jump(tree, inner).is_some_and(|jump| jump != Jump::Out));
                match between.iter().chain([&common]).any(is_optional) {
                    true => {}
                    false if is_direct && !jumps => self.wrap(id, Wrap::Copy),
                    false => self.stop_around(id, format!("a call that may take `{}` by value", self.task.variables[n].name)),
                }
            }
            _ => {}
        }
    }

    fn hoist(&mut self, access: &Access, n: usize) {
        let (tree, id) = (self.tree, self.one(access).node);
        let indices = place::indices(tree, id);
        let is_indexed_by_itself = indices.iter().any(|&index| self.accesses(n, index).any(|inner| inner.want.may_write() || access.want.may_write()));
        let user = tree.ancestors(id).find(|&outer| !matches!(tree[outer].kind, Kind::Borrow(_))).unwrap_or(0);
        let is_mentioned_later = self.accesses(n, user).any(|other| self.one(other).node >= tree[id].end);
        match tree[user].kind {
            Kind::Call | Kind::Method(..) if access.want.may_write() && (is_mentioned_later || is_indexed_by_itself) => {
                return drop(self.task.hoists.insert(user, computed(tree, user)));
            }
            Kind::Compound if tree[user].kids[0] == id && is_mentioned_later => drop(self.task.hoists.insert(user, vec![tree[user].kids[1]])),
            _ => {}
        }
        if is_indexed_by_itself {
            self.task.hoists.insert(id, indices);
            self.task.lent_places.extend(access.want.may_write().then_some(id));
        }
        // In `map.entry(key).or_insert(map.len())`, the entry may be taken first.
        let chain = tree.ancestors(id).take_while(|&outer| matches!(tree[outer].kind, Kind::Method(..) | Kind::Deref | Kind::Field(_)) && tree.within(tree[outer].kids[0]).contains(&id));
        if let Some(compound) = chain.last().map(|last| (tree[last].parent, last)).filter(|(outer, last)| matches!(tree[*outer].kind, Kind::Compound) && tree[*outer].kids[0] == *last) {
            let value = tree[compound.0].kids[1];
            if access.want.may_write() && self.accesses(n, value).next().is_some() {
                self.task.hoists.insert(compound.0, vec![value]);
            }
        }
    }

    fn calls(&mut self, style: &Style) {
        let (analyser, tree, variables) = (self.analyser, self.tree, self.task.variables.clone());
        let steadiness = style.steady.as_ref().map(|given| Steadiness::new(self, &variables, given, &style.stepped));
        let mut kept: Vec<NodeId> = Vec::new();
        for &id in self.scan.live.iter().filter(|&&id| tree.callee(id).is_some() || self.scan.follows.contains_key(&id)) {
            let steadiness = steadiness.as_ref().filter(|it| it.is_reached_once(id) && !kept.iter().any(|&outer| tree.within(outer).contains(&id)));
            let keep = steadiness.and_then(|steadiness| steadiness.keep(id));
            let inside = steadiness.filter(|_| keep.is_none()).and_then(|steadiness| steadiness.arguments(id));
            if self.scan.follows.contains_key(&id) {
                match analyser.call((self.region, self.scan), &variables, id, (inside.as_ref().map(|it| it.0.clone()), style.has_sites)) {
                    Ok(Some(call)) => self.follow(id, call, inside.map(|inside| inside.1)),
                    Ok(None) => {}
                    Err(()) => self.stop(id, Some("a call whose arguments cannot be tracked".into())),
                }
            }
            if let Some((number, inputs)) = keep {
                self.task.linked.extend(&inputs);
                self.wrap(id, Wrap::Keep(number, inputs));
                kept.push(id);
            }
        }
    }

    fn follow(&mut self, id: NodeId, call: Call, inputs: Option<Vec<LocalId>>) {
        let is_direct = call.arguments.iter().any(|argument| matches!(argument, Argument::Direct(..)));
        let passes_view = call.arguments.iter().any(|argument| matches!(argument, Argument::Variable(_, passing) if *passing != Passing::Same));
        // Views come after the other arguments, so those need no hoisting.
        if passes_view && !call.arguments.iter().any(|argument| matches!(argument, Argument::Receiver(..) | Argument::Written(_)) && self.is_lent(argument)) {
            self.task.hoists.remove(&id);
        }
        let hoists = receiver_hoists(self.region.code, id, &call).or(is_direct.then(|| computed(self.tree, id)));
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

    fn defer(&mut self, id: NodeId) {
        let (flow, first) = (&self.region.code.flow, &self.scan.cuts[&id]);
        let target = first.targets.first().and_then(|&target| flow.use_at(target));
        let sink = target.and_then(|one| self.task.variables.iter().position(|variable| variable.path.contains(&one.place.path)));
        let can_wait = sink.is_none_or(|n| self.task.variables[n].role == Role::Sink && (first.effect.is_none() || self.task.variables[n].is_lasting));
        match (can_wait.then(|| self.analyser.cut(self.region, id, Some(&self.task.variables))).flatten(), &first.effect) {
            (Some(cut), _) => {
                self.task.failures.extend(matches!(self.tree[id].kind, Kind::Try).then_some(id));
                self.task.hoists.remove(&id);
                let is_log = matches!(self.tree[id].kind, Kind::Macro(Family::Log(..), _));
                self.task.wraps.insert(id, Vec::from_iter(is_log.then_some(Wrap::IfEnabled)));
                let update = Update {
                    sink,
                    operands: cut.operands,
                    copied: cut.copied,
                };
                self.task.rewrites.insert(id, Rewrite::Defer(update));
            }
            (None, None) if !can_wait => {}
            (None, effect) => self.stop(id, effect.clone().or(Some("an update that cannot wait".into()))),
        }
    }

    /// A view cannot lend for longer than its iteration, so what the task stores outside must not
    /// borrow from one.
    fn check_stores(&mut self) {
        let (tree, flow) = (self.tree, &self.region.code.flow);
        let is_deferred = |task: &Task, node: NodeId| tree.ancestors(node).any(|outer| matches!(task.rewrites.get(&outer), Some(Rewrite::Defer(_))));
        for store in flow.stores.iter().filter(|store| self.region.outside.contains(&store.holder.root) && self.scan.live.contains(&store.value)) {
            // What the site goes on to write cannot be lent to a variable that outlives the iteration.
            let is_impossible = |loan: &Loan| match *loan {
                Loan::Of(at) if !store.replaces && !flow.uses[at].place.path.overlaps(&store.holder) => self.scan.accesses.iter().any(|access| {
                    access.want.is_certain_write() && access.place.path.overlaps(&flow.uses[at].place.path) && self.region.extent != Extent::Function
                }),
                _ => false,
            };
            let lasts = |loan: &Loan| is_impossible(loan) || matches!(loan, Loan::Closure(..)) && !store.is_certain || self.analyser.lasts(self.region, &self.task.variables, *loan, true);
            let is_followed = matches!(self.task.rewrites.get(&tree[store.value].parent), Some(Rewrite::Follow(_))) && matches!(tree[store.value].ty, Ty::Ref(..)) && !self.has_named_lifetime(tree[store.value].parent);
            if is_deferred(&self.task, store.value) || is_followed || flow.values[store.value].iter().all(lasts) || self.task.wraps.get(&store.value).is_some_and(|wraps| wraps.contains(&Wrap::Detach)) {
                continue;
            }
            let is_value = !matches!(tree[store.value].ty, Ty::Ref(..)) && flow.use_at(store.value).is_none_or(|one| one.want == Want::Value);
            match is_value && closures(&flow.values[store.value]).next().is_none() {
                true => self.wrap(store.value, Wrap::Detach),
                false => self.stop_around(store.value, format!("a borrow that `{}` may keep", store.holder.name(tree))),
            }
        }
    }

    fn has_named_lifetime(&self, call: NodeId) -> bool {
        let function = self.scan.follows.get(&call).map(|follow| &self.analyser.index.functions[follow.function]);
        function.is_none_or(|function| function.header.contains('\''))
    }

    /// A closure that takes its variables by value, or may go elsewhere, can have no view.
    fn check_closures(&mut self) {
        let tree = self.tree;
        for &id in self.scan.live.iter().filter(|&&id| matches!(tree[id].kind, Kind::Closure(..))) {
            let (is_move, is_distant) = (matches!(tree[id].kind, Kind::Closure(_, true)), self.scan.distant.contains(&id));
            let is_barred = |n: &usize| {
                let is_shared = self.task.variables[*n].role == Role::Shared;
                self.accesses(*n, id).next().is_some() && (is_move && is_distant || (is_move || is_distant) && !is_shared)
            };
            let barred = (0..self.task.variables.len()).find(is_barred).map(|n| format!("a closure that takes `{}` by value or to another thread", self.task.variables[n].name));
            let stop = self.scan.stops.range(tree.within(id)).find_map(|(_, why)| why.clone()).filter(|_| is_distant);
            if let Some(why) = barred.or(stop) {
                self.stop_around(id, why);
            }
        }
    }
}
