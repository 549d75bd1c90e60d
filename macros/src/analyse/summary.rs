//! Which calls are followed, and what a callee does with the places that it is handed.
//!
//! Its *summary* lists the parts of its reference parameters that it uses, so that a call counts as
//! uses of just those.

use super::exits::Extent;
use super::flow::Want;
use super::place::{self, Place, Step, is_shared_pointer};
use super::scan::{Access, Follow, Handed, Manner, Region};
use super::{Analyser, Code};
use crate::index::{FunctionId, Ty};
use crate::tree::{BODY, Kind, LocalId, NodeId};
use std::collections::{BTreeSet, HashMap, HashSet};
use syn::{Member, Type};

/// A path is followed this many fields deep, which ends a recursion through a list.
pub(super) const DEPTH: usize = 4;

/// A use that a callee makes of a parameter.
#[derive(Clone, PartialEq)]
pub struct Portion {
    pub fields: Vec<Member>,
    pub rest: Vec<Step>,
    pub want: Want,
    pub manner: Manner,
    pub is_deep: bool,
    pub helper: Option<FunctionId>,
}

/// For each parameter, its uses; or `None` if it must be passed as it is written.
pub type Summary = Vec<Option<Vec<Portion>>>;

/// A recursion's summaries grow round by round, until none does.
#[derive(Default)]
pub struct Summaries {
    known: HashMap<FunctionId, Summary>,
    settled: HashSet<FunctionId>,
    /// Those that this round has come to, if one is under way.
    round: Option<HashSet<FunctionId>>,
    has_grown: bool,
}

impl Analyser<'_> {
    /// The parameters that a view can stand for.
    fn viewable(&self, code: &Code) -> Vec<Option<LocalId>> {
        let tree = &code.tree;
        let viewable = |n: usize| {
            let (pattern, written) = (&tree.parameters[n], self.written_type(code, n)?);
            let local = *pattern
                .binds
                .first()
                .filter(|&&local| pattern.is_name && !tree.locals[local].is_mut)?;
            let (Type::Reference(reference), Ty::Ref(_, target)) =
                (written, &tree.signature.inputs[n])
            else {
                return None;
            };
            let is_moved = |outer: NodeId| matches!(tree[outer].kind, Kind::Closure(_, true));
            let mut uses = code
                .flow
                .uses
                .iter()
                .filter(|one| one.place.path.root == local);
            let is_sized = !matches!(**target, Ty::Str | Ty::Ref(..))
                && !target.is_unknown()
                && !target.is_std("dyn");
            (reference.lifetime.is_none()
                && is_sized
                && !uses.any(|one| tree.ancestors(one.node).any(is_moved)))
            .then_some(local)
        };
        (0..tree.parameters.len()).map(viewable).collect()
    }

    pub(super) fn summary(&self, id: FunctionId) -> Summary {
        let is_outermost = self.summaries.borrow().round.is_none();
        loop {
            let mut all = self.summaries.borrow_mut();
            if all.settled.contains(&id) || !all.round.get_or_insert_default().insert(id) {
                let known = all.known.get(&id).cloned();
                drop(all);
                return known.unwrap_or_else(|| self.assumption(id));
            }
            drop(all);
            let found = self.summarise(id);
            let all = &mut *self.summaries.borrow_mut();
            let known = all
                .known
                .entry(id)
                .or_insert_with(|| found.iter().map(|_| Some(Vec::new())).collect());
            all.has_grown |= merge(known, found);
            let known = known.clone();
            if !is_outermost {
                return known;
            }
            let round = all.round.take().unwrap_or_default();
            if !std::mem::take(&mut all.has_grown) {
                all.settled.extend(round);
                return known;
            }
        }
    }

    /// What a recursive call is first taken to do: nothing.
    fn assumption(&self, id: FunctionId) -> Summary {
        let viewable = self
            .code(id)
            .map(|code| self.viewable(&code))
            .unwrap_or_default();
        viewable
            .into_iter()
            .map(|local| local.map(|_| Vec::new()))
            .collect()
    }

    fn summarise(&self, id: FunctionId) -> Summary {
        let Some(code) = self.code(id) else {
            return Vec::new();
        };
        let viewable = self.viewable(&code);
        let region = Region {
            code: &code,
            extent: Extent::Function,
            roots: vec![BODY],
            outside: viewable.iter().flatten().copied().collect::<BTreeSet<_>>(),
            parent: None,
        };
        let scan = self.scan(&region);
        let portion = |n: usize, access: &Access| {
            let fields = &access.place.path.fields;
            let depth = self.types_along(&code, n, fields).len().saturating_sub(1);
            Portion {
                fields: fields[..depth].to_vec(),
                rest: access.place.steps_from(&access.place.path.prefix(depth)),
                want: access.want,
                // The call that hands it over can no longer take it in parts.
                manner: if access.manner == Manner::Handing && depth < fields.len() {
                    Manner::Direct
                } else {
                    access.manner
                },
                is_deep: access.is_deep,
                helper: access.helper,
            }
        };
        let of = |(n, local): (usize, &Option<LocalId>)| {
            let own = scan
                .accesses
                .iter()
                .filter(|access| Some(access.place.path.root) == *local);
            // The copy must be handed whatever shows its type parameters.
            let whole = self.shows_parameters(&code, n).then(|| Portion {
                fields: Vec::new(),
                rest: vec![Step::Index],
                want: if code.tree.signature.inputs[n].is_mut_ref() {
                    Want::Maybe
                } else {
                    Want::Read
                },
                manner: Manner::Direct,
                is_deep: false,
                helper: None,
            });
            let whole =
                whole.filter(|_| own.clone().all(|access| access.manner == Manner::Handing));
            local.map(|_| own.map(|access| portion(n, access)).chain(whole).collect())
        };
        viewable.iter().enumerate().map(of).collect()
    }

    /// How the call, method call or index at a node is followed, if it is.
    pub(super) fn follow(&self, region: &Region<'_>, id: NodeId) -> Option<Follow> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let function = match &tree[id].kind {
            Kind::Index([read, write]) => {
                let whole = std::iter::once(id)
                    .chain(tree.ancestors(id))
                    .find_map(|outer| flow.use_at(outer));
                match whole
                    .filter(|one| place::chain(tree, one.node).contains(&id))?
                    .want
                {
                    Want::Maybe => return None,
                    want => (*if want.may_write() { write } else { read })?,
                }
            }
            _ => tree.callee(id)?.exact()?,
        };
        let signature = self.index.signature(function);
        let is_called_by_path = matches!(tree[id].kind, Kind::Call);
        let is_generic = self
            .index
            .impl_of(function)
            .is_some_and(|own| own.header.replace(' ', "").starts_with("impl<"));
        (!(is_called_by_path && is_generic) && signature.inputs.len() == tree.arguments(id).len())
            .then_some(())?;
        let (summary, is_twin) = match self.code(function) {
            Some(_) => (self.summary(function), false),
            None => (
                self.interface(function)
                    .filter(|_| {
                        self.follows_twins && !(is_called_by_path && signature.has_receiver)
                    })?
                    .summary(),
                true,
            ),
        };
        let handed = |(n, &argument): (usize, &NodeId)| {
            summary.get(n)?.as_ref()?;
            self.handed(
                region,
                argument,
                &signature.inputs[n],
                n == 0 && !is_called_by_path,
            )
        };
        let handed = tree.arguments(id).iter().enumerate().map(handed).collect();
        Some(Follow {
            function,
            is_twin,
            handed,
        })
    }

    /// The place from outside that an argument lends, if the callee sees it as just that type.
    fn handed(
        &self,
        region: &Region<'_>,
        argument: NodeId,
        formal: &Ty,
        is_receiver: bool,
    ) -> Option<Handed> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let is_borrow = matches!(tree[argument].kind, Kind::Borrow(_));
        let node = if is_borrow {
            tree[argument].kids[0]
        } else {
            argument
        };
        let is_all = matches!(tree[node].kind, Kind::Index([None, _]))
            && tree.own_text(tree[node].kids[1]) == ".."
            && tree[tree[node].kids[1]].kids.is_empty();
        let Place { path, rest } = Place::of(tree, if is_all { tree[node].kids[0] } else { node })?;
        let (at, _) = std::iter::once(node)
            .chain(tree.ancestors(node))
            .find_map(|outer| flow.numbered_use(outer))?;
        let (types, wanted) = (path.types(self.index, tree), formal.target()?);
        let is_reference = matches!(types.last()?, Ty::Ref(..));
        let target = if is_reference {
            types.last()?.target()?
        } else {
            types.last()?.clone()
        };
        let is_exact = match rest[..] {
            [] if is_reference => !is_borrow || !matches!(wanted, Ty::Param(_)),
            [] => is_borrow || is_receiver,
            [Step::Deref] => is_reference,
            _ => false,
        };
        let is_slice = matches!(wanted, Ty::Slice(_))
            && !matches!(target, Ty::Slice(_))
            && target.element().is_some();
        let is_same = target.has_head_of(&wanted)
            || matches!(wanted, Ty::Param(_)) && !target.is_unknown() && !is_all;
        // What nothing can change needs no view, and no taking apart.
        let can_change = !types.iter().any(is_shared_pointer)
            && (tree.locals[path.root].is_mut || types.iter().any(Ty::is_mut_ref));
        let may_be_viewed = can_change
            || region.extent == Extent::Function
            || region
                .parent
                .is_some_and(|parent| parent.outside.contains(&path.root));
        (is_exact && (is_slice || is_same) && may_be_viewed && region.outside.contains(&path.root))
            .then_some(Handed { path, is_slice, at })
    }

    /// The uses that a followed call makes of its argument number `n`.
    pub(super) fn parts_of(&self, region: &Region<'_>, follow: &Follow, n: usize) -> Vec<Access> {
        let summary = match follow.is_twin {
            true => self
                .interface(follow.function)
                .map(|interface| interface.summary())
                .unwrap_or_default(),
            false => self.summary(follow.function),
        };
        let (Some(handed), Some(Some(portions))) = (&follow.handed[n], summary.get(n)) else {
            return Vec::new();
        };
        // A helper has sinks for all that it only updates or for none, which only a site can
        // choose.
        let can_wait = !(handed.is_slice || follow.is_twin && region.extent == Extent::Function);
        let access = |portion: &Portion| Access {
            place: Place {
                path: handed.path.joined(&portion.fields),
                rest: portion.rest.clone(),
            },
            want: portion.want,
            manner: if portion.manner == Manner::Update && !can_wait {
                Manner::Direct
            } else {
                portion.manner
            },
            at: handed.at,
            is_deep: portion.is_deep,
            is_part: true,
            helper: if follow.is_twin {
                Some(follow.function)
            } else {
                portion.helper
            },
        };
        portions.iter().map(access).collect()
    }
}

/// Adds what is new, and says whether anything was.
fn merge(known: &mut Summary, found: Summary) -> bool {
    let mut has_grown = false;
    for (known, found) in known.iter_mut().zip(found) {
        match (known.as_mut(), found) {
            (Some(known), Some(found)) => {
                for mut portion in found {
                    portion.rest.truncate(DEPTH);
                    let is_new = !known.contains(&portion);
                    known.extend(is_new.then_some(portion));
                    has_grown |= is_new;
                }
            }
            (Some(_), None) => (*known, has_grown) = (None, true),
            (None, _) => {}
        }
    }
    has_grown
}
