//! What a function does with each of its variables, and how long its borrows may last.
//!
//! Where a signature is not known, a call may change what it is lent, and its result may borrow
//! all of it. Both only make a site more careful.

use super::place::{self, Path, Place, is_shared_pointer};
use crate::index::{Index, Ty};
use crate::tokens::is_in;
use crate::tree::{BODY, Family, Kind, LocalId, NodeId, Operator, Pattern, Takes, Tree, is_iterator_method};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

/// The standard methods whose result holds what their receiver does, and no borrow of it.
const OWNED_RESULTS: &str = "clone to_vec copied cloned pop pop_back pop_front remove swap_remove take replace split_off";

/// What the code around a place does with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    Read,
    /// Copies or moves it.
    Value,
    /// Hands it to something that may take it by `&mut`.
    Maybe,
    Write,
    Assign,
}

impl Want {
    pub fn is_certain_write(self) -> bool {
        matches!(self, Self::Write | Self::Assign)
    }

    pub fn may_write(self) -> bool {
        !matches!(self, Self::Read | Self::Value)
    }
}

pub struct Use {
    /// The whole place expression.
    pub node: NodeId,
    pub place: Place,
    pub want: Want,
    /// The uses, by number, during which its borrow may be live.
    pub live: Range<usize>,
    /// The place is a `&mut` that is passed on, and not borrowed.
    pub is_passed_on: bool,
    /// Patterns borrow some parts of it with `ref`, and may move others.
    pub is_taken_apart: bool,
}

impl Use {
    /// Whether it may move from the place.
    pub fn may_take(&self) -> bool {
        matches!(self.want, Want::Value | Want::Maybe) || self.is_passed_on || self.is_taken_apart
    }
}

/// Something that a value may hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loan {
    /// A borrow that this use makes.
    Of(usize),
    /// A closure, and whether it is only part of an iterator.
    Closure(NodeId, bool),
    /// What this parameter holds.
    Passed(LocalId),
    /// A borrow of a value that has no name.
    Temporary,
}

pub type Loans = BTreeSet<Loan>;

/// A value that may be kept in a place.
pub struct Store {
    pub value: NodeId,
    pub holder: Path,
    /// It is certainly kept, as it is.
    pub is_certain: bool,
    /// It takes the place of all that the holder held.
    pub replaces: bool,
}

pub struct Flow {
    /// In order of evaluation.
    pub uses: Vec<Use>,
    pub stores: Vec<Store>,
    /// What each variable may hold at any time.
    pub held: Vec<Loans>,
    /// What the value of each node may hold.
    pub values: Vec<Loans>,
    /// The number of uses before each node.
    pub before: Vec<usize>,
    by_node: HashMap<NodeId, usize>,
}

struct Walk<'a> {
    index: &'a Index,
    tree: &'a Tree,
    flow: Flow,
    /// Variables that are used where only a number can stand.
    numbers: Vec<LocalId>,
    /// What the arguments before a closure hold, which its parameters may be given.
    offered: Loans,
}

impl Flow {
    pub fn new(index: &Index, tree: &Tree) -> Self {
        let flow = Self {
            uses: Vec::new(),
            stores: Vec::new(),
            held: vec![Loans::new(); tree.locals.len()],
            values: vec![Loans::new(); tree.nodes.len()],
            before: vec![0; tree.nodes.len()],
            by_node: HashMap::new(),
        };
        let mut walk = Walk {
            index,
            tree,
            flow,
            numbers: numbers(tree),
            offered: Loans::new(),
        };
        for &local in tree.parameters.iter().flat_map(|pattern| &pattern.binds) {
            walk.flow.held[local].insert(Loan::Passed(local));
        }
        // The second time, each loop starts with what its variables held at its end.
        walk.value(BODY, Want::Value);
        walk.flow.stores.clear();
        walk.flow.by_node.clear();
        walk.value(BODY, Want::Value);
        walk.flow
    }

    /// The use that a whole place expression makes.
    pub fn use_at(&self, node: NodeId) -> Option<&Use> {
        self.numbered_use(node).map(|(_, one)| one)
    }

    pub fn numbered_use(&self, node: NodeId) -> Option<(usize, &Use)> {
        self.by_node.get(&node).map(|&at| (at, &self.uses[at]))
    }

    /// The uses in these nodes, with their numbers.
    pub fn uses_in(&self, nodes: Range<NodeId>) -> impl Iterator<Item = (usize, &Use)> + Clone {
        (self.uses.iter().enumerate()).filter(move |(_, one)| nodes.contains(&one.node))
    }

    /// Whether something that is held may be a `&mut`.
    pub fn has_mut(&self, tree: &Tree, loans: &Loans) -> bool {
        has_mut(tree, &self.uses, loans)
    }
}

fn has_mut(tree: &Tree, uses: &[Use], loans: &Loans) -> bool {
    let may_hide = |part: &Ty| matches!(part, Ty::Ref(true, _) | Ty::Lifetime | Ty::Unread | Ty::Unknown(_));
    fn shows(ty: &Ty, test: &impl Fn(&Ty) -> bool) -> bool {
        !is_shared_pointer(ty) && (test(ty) || ty.parts().iter().any(|part| shows(part, test)))
    }
    loans.iter().any(|loan| match *loan {
        Loan::Of(at) => uses.get(at).is_none_or(|one| one.want.may_write()),
        Loan::Passed(local) => shows(&tree.locals[local].ty, &may_hide),
        Loan::Closure(..) | Loan::Temporary => false,
    })
}

/// The closures among some loans.
pub fn closures(loans: &Loans) -> impl Iterator<Item = NodeId> + Clone {
    loans.iter().filter_map(|loan| match loan {
        Loan::Closure(node, _) => Some(*node),
        _ => None,
    })
}

/// Whether the node is an iterator that a standard collection is extended by.
pub fn is_drained(tree: &Tree, id: NodeId) -> bool {
    matches!(&tree[tree[id].parent].kind, Kind::Method(name, meaning) if name == "extend" && meaning.standard.is_some())
}

fn numbers(tree: &Tree) -> Vec<LocalId> {
    let needs_number = |id: NodeId| {
        let parent = &tree[tree[id].parent];
        let is_second = parent.kids.get(1) == Some(&id);
        match parent.kind {
            Kind::Index(_) => is_second && tree[parent.kids[0]].ty.peeled().element().is_some(),
            Kind::Macro(Family::Fill, _) => is_second,
            Kind::Cast => parent.ty == Ty::Scalar,
            Kind::Range => matches!(tree[parent.parent].kind, Kind::For(_)),
            _ => false,
        }
    };
    let named = |id: NodeId| match tree[id].kind {
        Kind::Local(local) if needs_number(id) => Some(local),
        _ => None,
    };
    (0..tree.nodes.len()).filter_map(named).collect()
}

impl Walk<'_> {
    fn count(&self) -> usize {
        self.flow.by_node.len()
    }

    /// The borrows are live here, and have been since use number `since`.
    fn touch(&mut self, loans: &Loans, since: usize) {
        let now = self.count();
        for loan in loans {
            if let Loan::Of(at) = *loan {
                let live = &mut self.flow.uses[at].live;
                *live = live.start.min(since)..live.end.max(now);
            }
        }
    }

    fn hold(&mut self, local: LocalId, loans: &Loans) {
        if !self.index.is_borrow_free(&self.tree.locals[local].ty) && !self.numbers.contains(&local) {
            self.flow.held[local].extend(loans);
        }
    }

    fn bind(&mut self, pattern: &Pattern, loans: &Loans) {
        pattern.binds.iter().for_each(|&local| self.hold(local, loans));
    }

    fn all(&mut self, nodes: &[NodeId], want: Want) -> Loans {
        nodes.iter().flat_map(|&node| self.value(node, want)).collect()
    }

    /// The value that some patterns take apart.
    fn scrutinee<'p>(&mut self, id: NodeId, patterns: impl Iterator<Item = &'p Pattern> + Clone) -> Loans {
        let want = match patterns.clone().filter_map(|pattern| pattern.by_ref).max() {
            Some(true) => Want::Write,
            Some(false) => Want::Read,
            None if patterns.clone().all(|pattern| pattern.binds.is_empty()) => Want::Read,
            None => Want::Value,
        };
        let loans = self.value(id, want);
        let is_moved = |&local: &LocalId| !matches!(self.tree.locals[local].ty, Ty::Ref(..)) && !super::roles::is_copy(&self.tree.locals[local].ty);
        if let Some(&at) = self.flow.by_node.get(&id) {
            self.flow.uses[at].is_taken_apart = want != Want::Value && patterns.flat_map(|pattern| &pattern.binds).any(is_moved);
        }
        loans
    }

    fn value(&mut self, id: NodeId, want: Want) -> Loans {
        self.flow.before[id] = self.count();
        let mut loans = match Place::of(self.tree, id) {
            Some(place) => self.place(id, place, want),
            None => self.compute(id, want),
        };
        self.touch(&loans, usize::MAX);
        let is_place = place::chain(self.tree, id).len() > 1 || matches!(self.tree[id].kind, Kind::Local(_));
        if self.index.is_borrow_free(&self.tree[id].ty) && (!is_place || want == Want::Value) {
            // A type parameter may stand for a closure that was passed in.
            let is_generic = self.tree[id].ty.has(&|part| matches!(part, Ty::Param(_)));
            loans.retain(|loan| is_generic && matches!(loan, Loan::Passed(_)));
        }
        let start = place::chain(self.tree, id).pop().map(|start| &self.tree[start]);
        let is_temporary = start.is_some_and(|start| !matches!(start.kind, Kind::Local(_) | Kind::Item(_) | Kind::Literal) && !matches!(start.ty, Ty::Ref(..)));
        loans.extend((is_temporary && want != Want::Value).then_some(Loan::Temporary));
        self.flow.values[id].clone_from(&loans);
        loans
    }

    fn place(&mut self, id: NodeId, place: Place, mut want: Want) -> Loans {
        let (tree, root) = (self.tree, place.path.root);
        let links = place::chain(tree, id);
        links.iter().for_each(|&link| self.flow.before[link] = self.flow.by_node.len());
        self.all(&place::indices(tree, id), Want::Value);
        let (ty, parent) = (&tree[id].ty, &tree[tree[id].parent]);
        let is_receiver = matches!(parent.kind, Kind::Method(..)) && parent.kids[0] == id;
        let is_argument = matches!(parent.kind, Kind::Call | Kind::Method(..) | Kind::Struct);
        let is_behind_shared = |link: &NodeId| matches!(tree[*link].ty, Ty::Ref(..)) && is_shared_pointer(&tree[*link].ty);
        let is_shared = links[usize::from(!is_receiver)..].iter().any(is_behind_shared);
        let mut loans = self.flow.held[root].clone();
        let holds_mut = has_mut(tree, &self.flow.uses, &loans) || tree.locals[root].ty.is_mut_ref();
        let may_be_mut = ty.is_mut_ref() || ty.is_unknown() && holds_mut && place.rest.is_empty() && !self.numbers.contains(&root);
        let is_passed_on = want == Want::Value && may_be_mut && !is_shared;
        want = match want {
            Want::Value if is_passed_on && ty.is_mut_ref() && !is_argument => Want::Write,
            Want::Value if is_passed_on && is_argument => Want::Maybe,
            Want::Maybe if is_shared || links.iter().any(|&link| is_shared_pointer(&tree[link].ty)) => Want::Read,
            Want::Maybe if !tree.locals[root].is_mut && !holds_mut => Want::Read,
            other => other,
        };
        let at = self.count();
        let one = Use {
            node: id,
            place,
            want,
            live: at..at + 1,
            is_passed_on,
            is_taken_apart: false,
        };
        match self.flow.uses.get_mut(at) {
            Some(old) => *old = Use { live: old.live.clone(), ..one },
            None => self.flow.uses.push(one),
        }
        self.flow.by_node.insert(id, at);
        loans.extend((!matches!(want, Want::Value | Want::Assign) && !is_shared).then_some(Loan::Of(at)));
        loans
    }

    /// Notes that `value` may be kept in what `target` names or borrows for writing.
    fn store(&mut self, value: NodeId, target: NodeId, is_certain: bool) {
        let mut loans = self.flow.values[value].clone();
        loans.retain(|loan| !matches!(loan, Loan::Closure(_, true)) || !is_drained(self.tree, value));
        let lent = self.flow.values[target].iter().filter_map(|loan| match loan {
            Loan::Of(at) if self.flow.uses[*at].want.may_write() => Some(self.flow.uses[*at].place.path.clone()),
            _ => None,
        });
        let own = self.flow.use_at(target).filter(|one| one.want == Want::Assign);
        let replaces = own.is_some_and(|one| one.place.rest.is_empty());
        let own = own.map(|one| one.place.path.clone());
        let holders: Vec<Path> = own.into_iter().chain(lent.filter(|_| !replaces)).collect();
        for holder in holders.into_iter().filter(|_| !loans.is_empty()) {
            let ty = holder.ty(self.index, self.tree);
            if !self.index.is_borrow_free(if replaces { &ty } else { ty.peeled() }) {
                self.hold(holder.root, &loans);
                self.flow.stores.push(Store { value, holder, is_certain, replaces });
            }
        }
    }

    fn assignees(&mut self, id: NodeId, value: NodeId) {
        match self.tree[id].kind {
            Kind::Tuple | Kind::Array | Kind::Struct | Kind::Call => {
                (self.tree.arguments(id).iter()).for_each(|&part| self.assignees(part, value));
            }
            _ => {
                self.value(id, Want::Assign);
                self.store(value, id, true);
            }
        }
    }

    fn call(&mut self, id: NodeId) -> Loans {
        let (tree, meaning) = (self.tree, self.tree.callee(id));
        let (standard, exact) = (meaning.and_then(|it| it.standard.as_ref()), meaning.and_then(|it| it.exact()));
        let (signature, arguments) = (exact.map(|exact| self.index.signature(exact)), tree.arguments(id));
        let is_method = matches!(tree[id].kind, Kind::Method(..));
        let takes = standard.map(|known| known.takes).or(exact.filter(|_| is_method).map(|exact| self.index.takes(exact)));
        let mut loans = if is_method { Loans::new() } else { self.value(tree[id].kids[0], Want::Maybe) };
        for (n, &argument) in arguments.iter().enumerate() {
            let formal = signature.as_ref().and_then(|signature| signature.inputs.get(n));
            let is_reference = matches!(tree[argument].ty, Ty::Ref(..));
            let want = match (takes, formal) {
                (None, _) if is_method && n == 0 => Want::Maybe,
                (Some(Takes::Shared), _) if n == 0 => Want::Read,
                (Some(Takes::Exclusive), _) if n == 0 => Want::Write,
                (Some(Takes::Value), _) if n == 0 && is_reference && (exact.is_some() || *tree[argument].ty.peeled() == Ty::Scalar) => Want::Read,
                (_, Some(Ty::Ref(false, _))) if tree[argument].ty.is_mut_ref() => Want::Read,
                (_, Some(Ty::Ref(true, _))) if Place::of(tree, argument).is_some() => Want::Write,
                _ => Want::Value,
            };
            self.offered.clone_from(&loans);
            loans.extend(self.value(argument, want));
        }
        self.touch(&loans, usize::MAX);
        let name = tree.callee_name(id).unwrap_or_default();
        let lends_only = exact.is_none() && is_iterator_method(name).is_some();
        let may_keep = standard.map(|known| known.keeps).or(signature.map(|known| known.may_keep)).unwrap_or(!lends_only);
        for &value in arguments.iter().filter(|_| may_keep) {
            let targets = arguments.iter().take(if standard.is_some() { 1 } else { usize::MAX });
            let is_certain = standard.is_some() && !name.contains("extend") && !name.contains("slice") && name != "append";
            let is_copied = standard.is_some() && (name.contains("slice") || name == "append") || name == "push_str";
            let is_made = standard.is_some() && name.ends_with("_with") && matches!(tree[value].kind, Kind::Closure(..));
            for &target in targets.filter(|&&target| target != value && !is_copied) {
                self.store(if is_made { tree[value].kids[0] } else { value }, target, is_certain);
            }
        }
        let lazily = |loan: Loan| match (loan, is_iterator_method(name).filter(|_| is_method && exact.is_none()).or((!is_method && exact.is_none() && matches!(tree[id].ty, Ty::Iter(_))).then_some(true))) {
            (Loan::Closure(node, _), Some(true)) if arguments.contains(&node) => Some(Loan::Closure(node, true)),
            (Loan::Closure(node, is_part), kind) if kind == Some(false) || kind.is_none() && standard.is_some_and(|known| !known.keeps) => {
                (!is_part && !arguments.contains(&node)).then_some(loan)
            }
            _ => Some(loan),
        };
        let mut loans: Loans = loans.into_iter().filter_map(lazily).collect();
        if !is_method && let Kind::Local(callee) = tree[tree[id].kids[0]].kind {
            // A call gives the closure's result, and not the closure.
            loans.retain(|loan| !matches!(loan, Loan::Closure(node, _) if tree.locals[callee].source == Some(*node)));
        } else if standard.is_some_and(|_| is_in(OWNED_RESULTS, name) && !matches!(tree[id].ty, Ty::Iter(_))) {
            let own = self.flow.by_node.get(&arguments[0]).copied();
            loans.retain(|loan| Some(*loan) != own.map(Loan::Of));
        }
        loans
    }

    fn repeat(&mut self, id: NodeId, parts: &[NodeId], items: &Loans) -> Loans {
        let start = self.count();
        self.all(parts, Want::Value);
        let uses = &self.flow.uses[start..self.count()];
        let outer = uses.iter().map(|one| one.place.path.root).filter(|&root| self.tree.locals[root].declared_at < id);
        let carried: Loans = outer.flat_map(|root| self.flow.held[root].clone()).chain(items.iter().copied()).collect();
        self.touch(&carried, start);
        self.broken(id)
    }

    /// What the `break`s out of a node may give.
    fn broken(&self, id: NodeId) -> Loans {
        let breaks = self.tree.within(id).filter(|&inner| matches!(self.tree[inner].kind, Kind::Break(target) if target == id));
        let values = breaks.flat_map(|inner| self.tree[inner].kids.first());
        values.flat_map(|&value| self.flow.values[value].clone()).collect()
    }

    /// A value that may have a destructor keeps its borrows to the end of its block.
    fn end_scope(&mut self, body: NodeId) {
        for (id, local) in self.tree.locals.iter().enumerate() {
            let may_drop = matches!(local.ty, Ty::Unknown(_) | Ty::Unread | Ty::Foreign(..) | Ty::User(..) | Ty::Iter(_));
            let is_given = |one: &Use| one.place.path == Path::of(id) && one.place.rest.is_empty() && (one.want == Want::Value || one.is_passed_on);
            if local.declared_at != 0 && self.tree[local.declared_at].parent == body && may_drop && !self.flow.uses.iter().any(is_given) {
                self.touch(&self.flow.held[id].clone(), usize::MAX);
            }
        }
    }

    fn compute(&mut self, id: NodeId, want: Want) -> Loans {
        let (tree, kids) = (self.tree, &self.tree[id].kids[..]);
        match &tree[id].kind {
            Kind::Borrow(is_mut) => self.value(kids[0], if *is_mut { Want::Write } else { Want::Read }),
            Kind::Expansion => self.value(kids[0], want),
            Kind::Call | Kind::Method(..) => self.call(id),
            Kind::Assign => {
                self.value(kids[1], Want::Value);
                self.assignees(kids[0], kids[1]);
                Loans::new()
            }
            Kind::Compound => {
                let given = self.value(kids[1], Want::Value);
                self.value(kids[0], Want::Write);
                self.touch(&given, usize::MAX);
                Loans::new()
            }
            Kind::Binary(_) | Kind::Unary => {
                let is_comparison = matches!(tree[id].kind, Kind::Binary(Operator::Comparison));
                let operands = self.all(kids, if is_comparison { Want::Read } else { Want::Value });
                self.touch(&operands, usize::MAX);
                Loans::new()
            }
            Kind::Let(pattern) | Kind::Test(pattern) if !kids.is_empty() => {
                match (&pattern.syntax, &tree[kids[0]].kind) {
                    (syn::Pat::Tuple(names), Kind::Tuple) if names.elems.len() == pattern.binds.len() && names.elems.iter().all(|name| matches!(name, syn::Pat::Ident(_))) => {
                        self.value(kids[0], Want::Value);
                        for (&local, &part) in pattern.binds.iter().zip(&tree[kids[0]].kids) {
                            self.hold(local, &self.flow.values[part].clone());
                        }
                    }
                    _ => {
                        let loans = self.scrutinee(kids[0], [pattern].into_iter());
                        self.bind(pattern, &loans);
                    }
                }
                self.all(&kids[1..], Want::Value);
                Loans::new()
            }
            Kind::Match => {
                let pattern = |&arm: &NodeId| match &tree[arm].kind {
                    Kind::Arm(pattern) => Some(pattern),
                    _ => None,
                };
                let loans = self.scrutinee(kids[0], kids.iter().filter_map(pattern));
                kids.iter().filter_map(pattern).for_each(|pattern| self.bind(pattern, &loans));
                self.all(&kids[1..], Want::Value)
            }
            Kind::For(pattern) => {
                let items = self.value(kids[0], Want::Value);
                let is_part = |loan: &Loan| matches!(loan, Loan::Closure(_, true));
                self.bind(pattern, &items.iter().copied().filter(|loan| !is_part(loan)).collect());
                self.repeat(id, &kids[1..], &items)
            }
            Kind::While | Kind::Loop => self.repeat(id, kids, &Loans::new()),
            Kind::Closure(patterns, is_move) => {
                let (offered, start) = (std::mem::take(&mut self.offered), self.count());
                patterns.iter().for_each(|pattern| self.bind(pattern, &offered));
                let mut loans = self.all(kids, Want::Value);
                for at in start..self.count() {
                    let root = self.flow.uses[at].place.path.root;
                    if tree.locals[root].declared_at < id {
                        loans.extend(self.flow.held[root].iter().copied().chain((!is_move).then_some(Loan::Of(at))));
                    }
                }
                loans.insert(Loan::Closure(id, false));
                loans
            }
            Kind::Macro(Family::Write(_), _) => {
                let is_known = tree[kids[0]].ty.peeled().is_std("String Vec Formatter BufWriter");
                self.all(&kids[1..], Want::Read);
                self.value(kids[0], if is_known && !is_shared_pointer(&tree[kids[0]].ty) { Want::Write } else { Want::Maybe });
                Loans::new()
            }
            Kind::Macro(Family::List | Family::Dbg, _) => self.all(kids, Want::Value),
            Kind::Macro(Family::Fill, _) => (self.value(kids[0], Want::Value), self.value(kids[1], Want::Value)).0,
            Kind::Macro(..) => {
                let shown = self.all(kids, Want::Read);
                self.touch(&shown, usize::MAX);
                Loans::new()
            }
            Kind::Opaque(_) => self.mentions(id),
            Kind::Body => {
                let last = kids.iter().map(|&kid| self.value(kid, Want::Value)).last();
                self.end_scope(id);
                last.unwrap_or_default()
            }
            Kind::Statement(true) | Kind::Break(_) | Kind::Return(_) => {
                self.all(kids, Want::Value);
                Loans::new()
            }
            Kind::Block => self.all(kids, Want::Value).into_iter().chain(self.broken(id)).collect(),
            _ => self.all(kids, Want::Value),
        }
    }

    /// Code that cannot be looked into may borrow whatever it names.
    fn mentions(&mut self, id: NodeId) -> Loans {
        let mut loans = Loans::new();
        for &root in &self.tree[id].mentions {
            let at = self.count();
            let one = Use {
                node: id,
                place: Place { path: Path::of(root), rest: Vec::new() },
                want: Want::Maybe,
                live: at..at + 1,
                is_passed_on: false,
                is_taken_apart: false,
            };
            self.flow.uses.extend((at == self.flow.uses.len()).then_some(one));
            self.flow.by_node.insert(self.tree.nodes.len() + at, at);
            loans.extend(self.flow.held[root].iter().copied().chain([Loan::Of(at)]));
        }
        loans
    }
}
