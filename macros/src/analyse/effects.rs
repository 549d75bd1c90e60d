//! Finds effects anywhere in the crate: in callees to any depth, and in the crate's own types.
//!
//! Where a call's meaning is not known it may be any function of that name, so a doubt counts as
//! an effect. What is found is plain data, and is kept for the whole compilation.

use super::table::{self, Severity};
use crate::index::{Config, FunctionId, Index, Mark, Owner, Ty, TypeId};
use crate::tokens::{compact, has_word, is_in};
use crate::tree::{
    BODY, Family, Kind, Meaning, NodeId, Tree, is_iterator_method, is_number_method,
};
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Effect {
    pub severity: Severity,
    /// For the report.
    pub what: String,
}

/// What some code does by itself, and the functions that it may run.
#[derive(Clone, Default)]
pub struct Finding {
    pub effect: Option<Effect>,
    pub functions: BTreeSet<FunctionId>,
    /// The functions outside the crate that are taken to have no effect.
    pub trusted: BTreeSet<String>,
    pub counts_clones: bool,
    /// A macro that prints or logs, which a task can do at commit.
    pub output: Option<String>,
}

impl Finding {
    fn note(&mut self, severity: Severity, what: impl FnOnce() -> String) {
        if self
            .effect
            .as_ref()
            .is_none_or(|own| own.severity < severity)
        {
            self.effect = Some(Effect {
                severity,
                what: what(),
            });
        }
    }

    pub fn add(&mut self, more: &Self) {
        more.effect
            .iter()
            .for_each(|effect| self.note(effect.severity, || effect.what.clone()));
        more.output
            .iter()
            .for_each(|what| self.note(Severity::World, || what.clone()));
        self.functions.extend(&more.functions);
        self.trusted.extend(more.trusted.iter().cloned());
        self.counts_clones |= more.counts_clones;
    }
}

pub struct Effects {
    pub index: Index,
    own: RefCell<HashMap<FunctionId, Rc<Finding>>>,
    pub(super) latent: RefCell<HashMap<FunctionId, Rc<Finding>>>,
    reached: RefCell<HashMap<FunctionId, Rc<Finding>>>,
    pub(super) impls: OnceCell<HashMap<TypeId, Vec<usize>>>,
    pub(super) erased: OnceCell<Vec<FunctionId>>,
    pub(super) suspects: OnceCell<String>,
    pub(super) capacities: OnceCell<Vec<(FunctionId, Ty)>>,
}

impl Effects {
    pub fn new(index: Index) -> Self {
        Self {
            index,
            own: RefCell::default(),
            reached: RefCell::default(),
            latent: RefCell::default(),
            impls: OnceCell::new(),
            erased: OnceCell::new(),
            suspects: OnceCell::new(),
            capacities: OnceCell::new(),
        }
    }

    /// Whether the node is a branch that `if cfg!(feature = "..")` never takes.
    fn is_dormant(&self, tree: &Tree, id: NodeId) -> bool {
        let branch = &tree[tree[id].parent];
        let never_taken = || {
            let test = compact(tree[branch.kids[0]].original.as_ref()?);
            let is_standard = matches!(tree[branch.kids[0]].kind, Kind::Literal);
            let holds = self
                .index
                .has_feature(test.strip_prefix("cfg!(")?.strip_suffix(')')?)?;
            branch
                .kids
                .get(1 + usize::from(holds))
                .filter(|_| is_standard)
        };
        matches!(branch.kind, Kind::If) && never_taken() == Some(&id)
    }

    fn own_finding(&self, id: FunctionId) -> Rc<Finding> {
        if let Some(known) = self.own.borrow().get(&id) {
            return known.clone();
        }
        let (function, mut finding) = (&self.index.functions[id], Finding::default());
        let name = &function.name;
        match function.mark {
            Some(Mark::Pure) => {}
            _ if function.body.is_none() => finding.functions.extend(
                self.index
                    .named(name)
                    .filter(|&other| self.index.functions[other].owner != Owner::Free),
            ),
            _ => match Tree::of(&self.index, &Config::default(), id, None) {
                Some(tree) => {
                    finding.functions.extend(self.hidden(&tree));
                    let mut node = 1;
                    while node < tree.nodes.len() {
                        finding.add(&self.own_at(&tree, node));
                        node = if is_in_order(&tree, node) || self.is_dormant(&tree, node) {
                            tree[node].end
                        } else {
                            node + 1
                        };
                    }
                }
                None => finding.note(Severity::World, || "code that could not be read".into()),
            },
        }
        if let Some(attribute) = function
            .rewriter
            .as_ref()
            .filter(|_| function.mark != Some(Mark::Pure))
        {
            finding.note(Severity::World, || format!("`#[{attribute}]`"));
        }
        if let Some(effect) = &mut finding.effect {
            effect.what = format!("{} in `{name}`", effect.what);
        }
        self.own
            .borrow_mut()
            .entry(id)
            .or_insert(Rc::new(finding))
            .clone()
    }

    /// The functions of the types that an `impl Trait` result may be.
    pub(super) fn hidden(&self, tree: &Tree) -> BTreeSet<FunctionId> {
        let returns = tree
            .nodes
            .iter()
            .filter(|node| matches!(node.kind, Kind::Return(0)));
        let results = returns.flat_map(|node| node.kids.first()).chain([&BODY]);
        let results = results.filter(|_| has_word(&tree.header.output, "impl"));
        (results.flat_map(|&result| self.nature(&tree[result].ty, false, false).implicit)).collect()
    }

    /// All that a call of the function may do. Its `functions` are all that it may reach.
    pub fn of_function(&self, id: FunctionId) -> Rc<Finding> {
        if let Some(known) = self.reached.borrow().get(&id) {
            return known.clone();
        }
        let (mut all, mut open, mut seen) = (Finding::default(), vec![id], HashSet::from([id]));
        while let Some(next) = open.pop() {
            let mut own = (*self.own_finding(next)).clone();
            // A destructor's own `unsafe` code is sound for any value that exists.
            own.effect.take_if(|effect| {
                effect.severity == Severity::Unsafe
                    && is_in("drop clone", &self.index.functions[next].name)
            });
            open.extend(own.functions.iter().filter(|&&callee| seen.insert(callee)));
            all.add(&own);
        }
        self.reached
            .borrow_mut()
            .entry(id)
            .or_insert(Rc::new(all))
            .clone()
    }

    /// Whether a call of the function may lead to another.
    pub fn calls_itself(&self, id: FunctionId) -> bool {
        self.of_function(id).functions.contains(&id)
    }

    /// What the node may do, with all that it calls but `except`, and without its children.
    pub fn at(&self, tree: &Tree, id: NodeId, except: Option<FunctionId>) -> Finding {
        let mut finding = self.own_at(tree, id);
        for function in finding
            .functions
            .clone()
            .into_iter()
            .filter(|&function| Some(function) != except)
        {
            finding.add(&self.of_function(function));
        }
        finding
    }

    /// What the node and all inside it may do.
    pub fn within(&self, tree: &Tree, id: NodeId) -> Finding {
        let mut all = Finding::default();
        tree.within(id)
            .for_each(|inner| all.add(&self.at(tree, inner, None)));
        all
    }

    /// A value is handed to code that is not the crate's, which may use it in any way.
    fn hand_over(&self, ty: &Ty, is_sure: bool, finding: &mut Finding) {
        if *ty != Ty::Scalar {
            let nature = self.nature(ty, false, is_sure);
            finding
                .functions
                .extend(nature.implicit.into_iter().chain(nature.upkeep));
            (nature.holds.into_iter())
                .for_each(|what| finding.note(Severity::World, || format!("a use of {what}")));
        }
    }

    /// A key is looked up, which runs the code of the map's keys and of its hasher.
    fn look_up(&self, map: &Ty, finding: &mut Finding) {
        let is_map = map.is_std("HashMap BTreeMap");
        if is_map || map.is_std("HashSet BTreeSet") {
            let parts = map.parts().iter().enumerate();
            (parts.filter(|(n, _)| !is_map || *n != 1))
                .for_each(|(_, part)| self.hand_over(part, true, finding));
        }
    }

    fn own_at(&self, tree: &Tree, id: NodeId) -> Finding {
        let (node, mut finding) = (&tree[id], Finding::default());
        let kids = || node.kids.iter().map(|&kid| &tree[kid].ty);
        match &node.kind {
            Kind::Unsafe => finding.note(Severity::Unsafe, || "an `unsafe` block".into()),
            Kind::Opaque(what) => finding.note(Severity::World, || what.clone()),
            Kind::Macro(family, path) => {
                if matches!(family, Family::Print(_) | Family::Dbg | Family::Log(..)) {
                    finding.output = Some(format!("`{}!`", compact(path)));
                }
                let is_target = |n: usize| n == 0 && matches!(family, Family::Write(_));
                let shown = kids().enumerate().filter(|_| *family != Family::List);
                shown.for_each(|(n, ty)| self.hand_over(ty, !is_target(n), &mut finding));
            }
            Kind::Item(meaning)
                if !matches!(tree[node.parent].kind, Kind::Call)
                    || tree[node.parent].kids[0] != id =>
            {
                self.named(meaning, &tree.own_text(id), false, &mut finding);
            }
            Kind::Call | Kind::Method(..) => self.call(tree, id, &mut finding),
            Kind::Index([Some(read), write]) => {
                finding.functions.extend(write.iter().chain([read]))
            }
            Kind::Index(_) | Kind::Deref | Kind::Field(_) => {
                let base = &tree[node.kids[0]].ty;
                let is_built_in = match &node.kind {
                    Kind::Field(member) => self.index.field_ty(base, member).is_some(),
                    Kind::Deref => base.target().is_some(),
                    _ => {
                        base.peeled().is_collection() && tree[node.kids[1]].ty == Ty::Scalar
                            || base.peeled().element().is_some()
                                && tree[node.kids[1]].ty.is_unknown()
                    }
                };
                let is_map = matches!(node.kind, Kind::Index(_)) && base.peeled().is_collection();
                self.look_up(base.peeled(), &mut finding);
                if node.ty.is_std("LazyLock") {
                    finding.note(Severity::World, || "a `LazyLock` that is no static".into());
                }
                kids()
                    .skip(usize::from(is_map))
                    .filter(|_| !is_built_in)
                    .for_each(|ty| self.hand_over(ty, true, &mut finding));
            }
            Kind::Unary | Kind::Binary(_) | Kind::Compound | Kind::Try => {
                kids().for_each(|ty| self.hand_over(ty, true, &mut finding))
            }
            Kind::For(_) => {
                let items = tree[node.kids[0]].ty.peeled();
                if !items.is_collection() && !matches!(items, Ty::Iter(_)) {
                    self.hand_over(items, false, &mut finding);
                }
            }
            _ => {}
        }
        finding.functions.extend(self.conjured(tree, id));
        let makes = matches!(
            node.kind,
            Kind::Call | Kind::Method(..) | Kind::Struct | Kind::Item(_) | Kind::Assign
        );
        let made = if matches!(node.kind, Kind::Assign) {
            &tree[node.kids[0]].ty
        } else {
            &node.ty
        };
        let is_vouched = tree
            .callee(id)
            .and_then(Meaning::exact)
            .is_some_and(|callee| self.index.functions[callee].mark == Some(Mark::Pure));
        let is_static = matches!(
            &node.kind,
            Kind::Item(meaning)
                if meaning.values.iter().any(|&value| self.index.values[value].is_static)
        );
        if makes && !is_vouched && !is_static && *made != Ty::Scalar {
            finding
                .functions
                .extend(self.nature(made, true, true).upkeep);
        }
        finding
    }

    fn named(&self, meaning: &Meaning, written: &str, is_called: bool, finding: &mut Finding) {
        finding.functions.extend(&meaning.functions);
        for &value in &meaning.values {
            let ty = self.index.value_ty(value);
            let runs_later = ty.is_std("LazyLock") || self.nature(&ty, false, false).has_code;
            finding
                .functions
                .extend(runs_later.then_some(self.index.values[value].initialiser));
        }
        if meaning.is_unread {
            finding.note(Severity::World, || {
                format!("`{written}`, whose source was not found")
            });
        }
        for path in &meaning.foreign {
            let is_constant = path
                .last()
                .is_some_and(|last| last.starts_with(char::is_uppercase));
            match table::of_path(path).filter(|_| is_called || !is_constant) {
                Some(severity) => {
                    finding.note(severity, || format!("`{written}`"));
                    finding.counts_clones |= table::counts_clones(path);
                }
                None if is_constant || table::is_standard(path) || path[0] == "forerun" => {}
                None => drop(finding.trusted.insert(path.join("::"))),
            }
        }
    }

    fn call(&self, tree: &Tree, id: NodeId, finding: &mut Finding) {
        let (arguments, fallback) = (tree.arguments(id), Meaning::default());
        let meaning = tree.callee(id).unwrap_or(&fallback);
        if is_in_order(tree, id) {
            return;
        }
        match &tree[id].kind {
            Kind::Method(name, _) => {
                finding.functions.extend(&meaning.functions);
                let (is_standard, receiver) =
                    (meaning.standard.is_some(), tree[arguments[0]].ty.peeled());
                let severity = table::of_method(name, arguments.len() - 1, is_standard)
                    .filter(|_| !meaning.is_exact);
                severity
                    .into_iter()
                    .for_each(|severity| finding.note(severity, || format!("`.{name}()`")));
                finding.counts_clones |= name == "upgrade";
                if super::readers::is_lines(tree, id) {
                    finding.note(Severity::World, || "`.lines()`".into());
                }
                let named = receiver
                    .parts()
                    .first()
                    .filter(|_| receiver.is_unknown())
                    .unwrap_or(receiver);
                match named {
                    // What a call gives is only made of the type.
                    _ if receiver.is_unknown() && tree.callee(arguments[0]).is_some() => {}
                    _ if receiver.is_unknown() && is_number_method(name) => {}
                    Ty::Foreign(path, _) if !is_standard && is_iterator_method(name).is_none() => {
                        // The receiver may be anything that was got from the type.
                        finding.trusted.insert(match receiver.is_unknown() {
                            true => format!(".{name}()"),
                            false => format!("{}::{name}", path.join("::")),
                        });
                    }
                    Ty::Param(owner) if !is_standard && meaning.functions.is_empty() => {
                        finding.trusted.insert(format!("{owner}::{name}"));
                    }
                    _ => {}
                }
            }
            _ => match &tree[tree[id].kids[0]] {
                callee if matches!(callee.kind, Kind::Item(_)) => {
                    self.named(meaning, &tree.own_text(tree[id].kids[0]), true, finding)
                }
                callee if matches!(callee.ty.peeled(), Ty::Closure(_)) => {}
                _ => drop(finding.trusted.insert(format!(
                    "the closure `{}`",
                    compact(&tree.source(tree[id].kids[0]))
                ))),
            },
        }
        let types = arguments.iter().map(|&argument| &tree[argument].ty);
        match meaning.exact() {
            Some(callee) if self.index.functions[callee].mark == Some(Mark::Pure) => {}
            // Generic code cannot see what its type parameters stand for.
            Some(callee) => {
                let is_generic =
                    |part: &Ty| matches!(part, Ty::Param(_) | Ty::Unknown(_)) || part.is_std("dyn");
                for (formal, actual) in self.index.signature(callee).inputs.iter().zip(types) {
                    let inner = if matches!(formal.peeled(), Ty::User(..)) {
                        actual.peeled().parts()
                    } else {
                        std::slice::from_ref(actual)
                    };
                    (inner.iter().filter(|_| formal.has(&is_generic)))
                        .for_each(|ty| self.hand_over(ty, true, finding));
                }
            }
            None if meaning.is_constructor => {}
            None => {
                let is_structural = meaning
                    .standard
                    .as_ref()
                    .is_some_and(|known| known.is_structural);
                let is_method = matches!(tree[id].kind, Kind::Method(..));
                if let Some(known) = meaning.standard.as_ref().filter(|_| arguments.len() > 1) {
                    self.look_up(&known.owner, finding);
                }
                for (n, ty) in types.enumerate().filter(|(n, ty)| {
                    !is_structural || *n > 0 && !matches!(ty, Ty::Iter(_) | Ty::Closure(_))
                }) {
                    let is_lent = is_method && n == 0 || matches!(ty, Ty::Ref(..));
                    self.hand_over(ty, !is_lent, finding);
                }
            }
        }
    }
}

/// Whether the node is a call of `forerun::in_order`, which stops a task by itself.
fn is_in_order(tree: &Tree, id: NodeId) -> bool {
    let is_it = |meaning: &Meaning| {
        matches!(
            &meaning.foreign[..], [path] if path[..] == ["forerun", "in_order"]
        )
    };
    tree.callee(id).is_some_and(is_it)
}
