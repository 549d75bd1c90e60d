//! A walk of the code that a task would run: where it must stop, what it can defer, which calls it
//! follows, and how it uses the variables around it.

use super::effects::Finding;
use super::exits::{Extent, Jump};
use super::flow::{Want, closures};
use super::place::{Path, Place, chain};
use super::plan::Task;
use super::table::Severity;
use super::update::Cut;
use super::{Analyser, Code, closures::is_called_on_the_spot};
use crate::index::{FunctionId, Ty};
use crate::tree::{Family, Kind, LocalId, NodeId, Tree};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

/// The code of one task.
pub struct Region<'a> {
    pub code: &'a Rc<Code>,
    pub extent: Extent,
    pub roots: Vec<NodeId>,
    /// The variables that it does not have for itself.
    pub outside: BTreeSet<LocalId>,
    /// The task around it, if it is a nested site's.
    pub parent: Option<&'a Task>,
}

impl Region<'_> {
    /// Whether it is a site's that is in no task.
    pub fn is_outermost(&self) -> bool {
        self.parent.is_none() && self.extent != Extent::Function
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Direct,
    /// It can wait until commit.
    Update,
    /// The place is an argument that is replaced by its parts. It counts only if it ends up inside
    /// one variable.
    Handing,
}

/// A use of a variable from outside, by the code or by a callee.
#[derive(Clone)]
pub struct Access {
    pub place: Place,
    pub want: Want,
    pub manner: Manner,
    /// The number of the use that it comes from.
    pub at: usize,
    /// It writes less than a whole element.
    pub is_deep: bool,
    /// A callee makes it.
    pub is_part: bool,
    /// The helper in another module that makes it.
    pub helper: Option<FunctionId>,
}

impl Access {
    pub fn replaces(&self, path: &Path) -> bool {
        self.want == Want::Assign && self.place.rest.is_empty() && self.place.path.contains(path)
    }
}

/// A place that a call hands over by reference.
#[derive(Clone)]
pub struct Handed {
    pub path: Path,
    /// It is coerced to a slice.
    pub is_slice: bool,
    pub at: usize,
}

#[derive(Clone)]
pub struct Follow {
    pub function: FunctionId,
    pub is_twin: bool,
    /// For each argument.
    pub handed: Vec<Option<Handed>>,
}

#[derive(Default)]
pub struct Scan {
    /// The nodes that run in the task, in order.
    pub live: Vec<NodeId>,
    pub stops: BTreeMap<NodeId, Option<String>>,
    pub cuts: BTreeMap<NodeId, Cut>,
    pub follows: BTreeMap<NodeId, Follow>,
    pub accesses: Vec<Access>,
    /// The closures that may be kept, or sent to another thread.
    pub distant: Vec<NodeId>,
    /// All that the task may do, or would if it did not stop.
    pub finding: Finding,
    pub has_exits: bool,
    /// One of them is a `break` or a `return` that gives no error.
    pub has_planned_exit: bool,
}

struct Walk<'a> {
    analyser: &'a Analyser<'a>,
    region: &'a Region<'a>,
    pub(super) tree: &'a Tree,
    doomed: HashSet<NodeId>,
    scan: Scan,
    /// The places that the statement in hand updates.
    updated: Vec<NodeId>,
    is_distant: bool,
}

/// Whether nothing is done with the value of a node.
pub fn is_discarded(tree: &Tree, id: NodeId) -> bool {
    fn is_unit(tree: &Tree, id: NodeId) -> bool {
        let parent = tree[id].parent;
        let kids = &tree[parent].kids;
        match &tree[parent].kind {
            Kind::Statement(false) | Kind::Expansion => is_unit(tree, parent),
            Kind::Body => kids.last() != Some(&id) || is_unit(tree, parent),
            Kind::Block if parent == 0 => tree.signature.output == Ty::UNIT,
            Kind::Block => tree[parent].label.is_none() && is_unit(tree, parent),
            Kind::Arm(_) => kids.last() == Some(&id) && is_unit(tree, tree[parent].parent),
            Kind::If => kids[0] != id && (kids.len() == 2 || is_unit(tree, parent)),
            _ => tree.is_loop(parent) && kids.last() == Some(&id),
        }
    }
    match &tree[tree[id].parent].kind {
        Kind::Statement(true) => true,
        Kind::Let(pattern) if matches!(pattern.syntax, syn::Pat::Wild(_)) => true,
        Kind::Expansion if is_discarded(tree, tree[id].parent) => true,
        _ => tree[id].ty == Ty::UNIT || is_unit(tree, id),
    }
}

impl Analyser<'_> {
    pub(super) fn scan(&self, region: &Region<'_>) -> Scan {
        let tree = &region.code.tree;
        let mut walk = Walk {
            analyser: self,
            region,
            tree,
            doomed: region.extent.doomed(tree, &region.roots),
            scan: Scan::default(),
            updated: Vec::new(),
            is_distant: false,
        };
        region.roots.iter().for_each(|&root| walk.visit(root));
        walk.scan.accesses.sort_by_key(|access| access.at);
        walk.scan
    }

    /// What a node may do, with the closures from outside the region that it names.
    pub(super) fn finding_at(
        &self,
        region: &Region<'_>,
        id: NodeId,
        except: Option<FunctionId>,
    ) -> Finding {
        let code = region.code;
        let mut finding = self.effects.at(&code.tree, id, except);
        if let Some(local) = code.flow.use_at(id).map(|one| one.place.path.root)
            && region.outside.contains(&local)
            && code.tree[id].ty != Ty::Scalar
        {
            finding.add(&self.latent(region, local));
            closures(&code.flow.held[local])
                .for_each(|closure| finding.add(&self.effects.within(&code.tree, closure)));
        }
        finding
    }
}

impl Walk<'_> {
    fn stop(&mut self, id: NodeId, why: Option<String>) {
        let is_exit = |inner| {
            self.region.extent.jump(self.tree, inner) == Some(Jump::Out)
                && !matches!(self.tree[inner].kind, Kind::Macro(Family::Panic, _))
        };
        self.scan.has_exits |= self.tree.within(id).any(is_exit);
        let is_planned =
            |inner: NodeId| match (&self.tree[inner].kind, self.tree[inner].kids.first()) {
                (Kind::Return(_), Some(&value)) => {
                    let callee = self.tree[value].kids.first();
                    callee.is_none_or(|&callee| self.tree.own_text(callee) != "Err")
                }
                (kind, _) => !matches!(kind, Kind::Macro(..)),
            };
        self.scan.has_planned_exit |= self.tree.within(id).any(|at| is_exit(at) && is_planned(at));
        self.scan.stops.insert(id, why);
    }

    /// Whether the value at a node serves only to decide whether to leave the site.
    fn only_decides_exit(&self, id: NodeId) -> bool {
        let (tree, parent) = (self.tree, self.tree[id].parent);
        let is_doomed = |branch: &NodeId| {
            tree.within(*branch)
                .take(3)
                .any(|first| self.doomed.contains(&first))
        };
        match &tree[parent].kind {
            Kind::While => self.region.extent == Extent::Loop(parent) && tree[parent].kids[0] == id,
            Kind::If => tree[parent].kids[0] == id && tree[parent].kids[1..].iter().any(is_doomed),
            Kind::Let(pattern) if pattern.is_name && !tree.locals[pattern.binds[0]].is_mut => {
                let mut mentions = (parent..tree.nodes.len()).filter(
                    |&node| matches!(tree[node].kind, Kind::Local(own) if own == pattern.binds[0]),
                );
                mentions.all(|mention| {
                    self.only_decides_exit(mention)
                        || tree
                            .ancestors(mention)
                            .any(|outer| self.doomed.contains(&outer))
                })
            }
            Kind::Binary(_) | Kind::Unary | Kind::Cast | Kind::Borrow(false) | Kind::Expansion => {
                self.only_decides_exit(parent)
            }
            Kind::Method(_, meaning) => {
                meaning.functions.is_empty() && self.only_decides_exit(parent)
            }
            _ => false,
        }
    }

    fn visit(&mut self, id: NodeId) {
        let (analyser, region, tree) = (self.analyser, self.region, self.tree);
        if self.doomed.contains(&id) {
            return self.stop(id, None);
        } else if let Some(chain) = tree.chain(id) {
            return self.visit(chain.end);
        }
        let cut = (!self.is_distant && self.updated.is_empty())
            .then(|| analyser.cut(region, id, None))
            .flatten();
        if let Some(cut) =
            cut.filter(|_| !tree.within(id).any(|inner| self.doomed.contains(&inner)))
        {
            return self.deferrable(id, cut);
        }
        let mut follow = (!self.is_distant)
            .then(|| analyser.follow(region, id))
            .flatten();
        let is_clock = |function| {
            analyser
                .effects
                .of_function(function)
                .effect
                .as_ref()
                .is_some_and(|it| it.severity == Severity::Clock)
        };
        follow.take_if(|follow| is_clock(follow.function) && self.only_decides_exit(id));
        let finding =
            analyser.finding_at(region, id, follow.as_ref().map(|follow| follow.function));
        let is_logged = matches!(tree[id].kind, Kind::Macro(Family::Log(..), _))
            || self.is_distant
            || matches!(tree[id].kind, Kind::Macro(Family::Dbg, _)) && tree[id].kids.len() != 1;
        let effect = finding
            .effect
            .clone()
            .filter(|it| it.severity != Severity::Clock || !self.only_decides_exit(id));
        let why = effect
            .map(|effect| effect.what)
            .or(finding.output.clone().filter(|_| is_logged));
        let is_own = tree.callee(id).is_some_and(|meaning| {
            analyser
                .home
                .function
                .is_some_and(|own| meaning.functions.contains(&own) && meaning.is_exact)
        });
        let why = why.or_else(|| {
            (is_own && follow.is_none()).then(|| "a recursive call that cannot be followed".into())
        });
        self.scan.finding.counts_clones |= finding.counts_clones;
        if why.is_some() {
            self.scan.finding.add(&Finding {
                trusted: BTreeSet::new(),
                ..finding
            });
            return self.stop(id, why);
        }
        self.scan.finding.add(&finding);
        self.scan.live.push(id);
        self.scan.has_exits |= matches!(tree[id].kind, Kind::Try | Kind::Macro(Family::Ensure, _))
            && region.extent.is_left_by_return(tree, id);
        if let Some(mut follow) = follow {
            self.scan
                .finding
                .add(&analyser.effects.of_function(follow.function));
            // What runs at commit is called as it is written.
            let is_in_spine = self
                .updated
                .iter()
                .any(|updated| tree.within(id).contains(updated));
            follow
                .handed
                .iter_mut()
                .for_each(|handed| drop(handed.take_if(|_| is_in_spine)));
            self.scan.follows.insert(id, follow);
        }
        let is_distant = matches!(tree[id].kind, Kind::Closure(..))
            && !is_called_on_the_spot(analyser.index, tree, id);
        self.scan
            .distant
            .extend((is_distant && !self.is_distant).then_some(id));
        let around = self.is_distant;
        self.is_distant |= is_distant;
        tree[id].kids.iter().for_each(|&kid| self.visit(kid));
        self.is_distant = around;
        self.note(id);
    }

    fn deferrable(&mut self, id: NodeId, cut: Cut) {
        self.updated = cut.targets.iter().copied().chain([id]).collect();
        self.scan.has_exits |= matches!(self.tree[id].kind, Kind::Try);
        if cut.effect.is_some() {
            let finding = self.analyser.effects.within(self.tree, id);
            self.scan.finding.add(&Finding {
                trusted: BTreeSet::new(),
                ..finding
            });
            self.scan.live.push(id);
            cut.targets
                .iter()
                .chain(&cut.homes)
                .for_each(|&place| self.note(place));
            self.updated.clear();
            cut.computed(self.tree)
                .into_iter()
                .for_each(|operand| self.visit(operand));
        } else {
            // It may turn out to run in the task after all.
            self.visit(id);
            self.updated.clear();
        }
        self.scan.cuts.insert(id, cut);
    }

    fn note(&mut self, id: NodeId) {
        let flow = &self.region.code.flow;
        let Some((at, one)) = flow
            .numbered_use(id)
            .filter(|(_, one)| self.region.outside.contains(&one.place.path.root))
        else {
            return;
        };
        let mut access = Access {
            place: one.place.clone(),
            want: one.want,
            manner: if self.updated.contains(&id) {
                Manner::Update
            } else {
                Manner::Direct
            },
            at,
            is_deep: self.analyser.is_deep(self.region, id, one.want),
            is_part: false,
            helper: None,
        };
        let call = chain(self.tree, id)
            .into_iter()
            .chain(self.tree.ancestors(id).take(3))
            .find_map(|call| {
                let follow = self.scan.follows.get(&call)?;
                let n = follow
                    .handed
                    .iter()
                    .position(|handed| handed.as_ref().is_some_and(|handed| handed.at == at))?;
                Some((follow, n))
            });
        if let Some((follow, n)) = call {
            let parts = self.analyser.parts_of(self.region, follow, n);
            self.scan.accesses.extend(parts);
            access.manner = Manner::Handing;
        }
        self.scan.accesses.push(access);
    }
}
