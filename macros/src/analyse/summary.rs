//! Which calls are followed, and what a callee does with the places that it is handed.
//!
//! A function in the site's own module is copied from its source, where names and privacy are the
//! same. Its *summary* lists the parts of its reference parameters that it uses, so that a call
//! counts as uses of just those.

use super::exits::Extent;
use super::flow::Want;
use super::place::{self, Path, Place, Step, has_own_fields, is_shared_pointer};
use super::scan::{Access, Follow, Handed, Manner, Region};
use super::{Analyser, Code};
use crate::index::{FunctionId, Mark, Owner, Ty};
use crate::tokens::{compact, has_word, map_tokens, words};
use crate::tree::{BODY, Kind, LocalId, NodeId, Tree, Unique};
use proc_macro2::TokenTree;
use quote::ToTokens;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;
use syn::{FnArg, Member, Type};

/// A path is followed this many fields deep, which ends a recursion through a list.
const DEPTH: usize = 4;

/// A use that a callee makes of a parameter.
#[derive(Clone, PartialEq)]
pub struct Portion {
    pub fields: Vec<Member>,
    pub rest: Vec<Step>,
    pub want: Want,
    pub manner: Manner,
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
    /// The function, if it can be copied into the home function.
    pub(super) fn code(&self, id: FunctionId) -> Option<Rc<Code>> {
        if let Some(known) = self.codes.borrow().get(&id) {
            return known.clone();
        }
        self.codes.borrow_mut().insert(id, None);
        let code = self.read(id).filter(|code| self.can_stand_here(id, &code.tree));
        self.codes.borrow_mut().insert(id, code.clone());
        code
    }

    fn read(&self, id: FunctionId) -> Option<Rc<Code>> {
        let (index, function, home) = (self.index, &self.index.functions[id], self.around.as_ref()?);
        let is_plain = function.rewriter.is_none() && function.mark != Some(Mark::Pure) && !matches!(function.owner, Owner::Trait(_));
        if self.home.function == Some(id) {
            return is_plain.then(|| self.home.clone());
        }
        let text = [&*function.header, function.body.as_ref()?, index.impl_of(id).map_or("", |own| &own.header)].join(" ");
        let named: Vec<String> = text.split(|c: char| !c.is_alphanumeric() && c != '_').map(String::from).collect();
        let is_near = self.is_beside(id) || index.reads_alike(function.around.scope, home.scope, &named);
        (is_plain && is_near && function.around.is_exact && self.config.holds(&function.around.cfg)?).then_some(())?;
        let tree = Tree::of(index, self.config, id, Some(self.span))?;
        let is_located = tree.unique.iter().any(|unique| unique.1 == Unique::Located);
        (!is_located).then(|| Code::new(index, tree, Some(id), function.mark.filter(|&mark| mark == Mark::Helper)))
    }

    /// Whether the function is nested in the home function or in a callee, so that its copy can
    /// stand beside it.
    pub(super) fn is_beside(&self, id: FunctionId) -> bool {
        let (function, index) = (&self.index.functions[id], self.index);
        let is_around_home = self.around.as_ref().is_none_or(|home| index.is_within(home.scope, function.around.scope));
        let outer = index.functions.iter().position(|outer| outer.inside == function.around.scope);
        function.owner == Owner::Free && !is_around_home && outer.is_some_and(|outer| self.home.function == Some(outer) || self.code(outer).is_some())
    }

    /// Whether a copy of the function would compile, and mean the same, inside the home function.
    fn can_stand_here(&self, id: FunctionId, tree: &Tree) -> bool {
        let (header, home) = (&tree.header, &self.home.tree);
        let is_ordinary = header.unsafety.is_none() && header.asyncness.is_none() && header.abi.is_none() && !has_word(&header.output, "impl");
        let is_open = !tree.is_conditional
            && tree.unique.iter().all(|unique| unique.1 != Unique::Instance)
            && tree.nodes.iter().all(|node| !matches!(node.kind, Kind::Opaque(_)));
        let receiver = header.receiver().is_none_or(|receiver| receiver.colon_token.is_none());
        let text = words(&quote::ToTokens::to_token_stream(header).into_iter().chain(tree.source(BODY)).collect::<proc_macro2::TokenStream>());
        let is_home_generic = |word: &String| home.signature.names.parameters.contains(word) && !tree.signature.names.parameters.contains(word);
        let parameters: Vec<String> = home.parameters.iter().flat_map(|it| &it.binds).map(|&local| home.locals[local].name.to_string()).collect();
        let is_hidden = |node: NodeId| matches!(tree[node].kind, Kind::Item(_)) && parameters.contains(&tree.own_text(node));
        // An associated type of another `impl` has no name outside this one.
        let is_unnamed = |pair: &[String]| {
            let is_variant = matches!(tree.signature.names.owner, Some(Ty::User(owner, _)) if self.index.variant(owner, &pair[1]).is_some());
            let is_own = self.index.impl_of(id).is_some_and(|own| own.types.iter().any(|defined| defined.0 == pair[1]));
            let is_type = pair[1].starts_with(char::is_uppercase) && pair[1].contains(char::is_lowercase);
            pair[0] == "Self" && is_type && !is_variant && !is_own && (compact(header) + &compact(&tree.source(BODY))).contains(&format!("Self::{}", pair[1]))
        };
        let has_inner_self = tree.nodes.iter().enumerate().any(|(node, own)| matches!(own.kind, Kind::Declaration(_)) && has_word(&tree.source(node), "Self"));
        is_ordinary && is_open && receiver && self.lender(tree).is_some() && !has_inner_self
            && !text.iter().any(is_home_generic)
            && !(0..tree.nodes.len()).any(is_hidden)
            && !text.windows(2).any(is_unnamed)
    }

    /// The parameter whose lifetime an elided one in the result is. The outer `None` means that it
    /// cannot be told.
    pub(super) fn lender(&self, tree: &Tree) -> Option<Option<usize>> {
        let signature = &tree.signature;
        let borrows = |ty: &Ty| ty.has(&|part| matches!(part, Ty::Ref(..) | Ty::Lifetime | Ty::Iter(_)) || matches!(part, Ty::Std(..)) && !self.index.is_borrow_free(&part.map(&|_| Ty::Scalar)));
        let is_written = |n: usize| match &tree.header.inputs[n] {
            FnArg::Receiver(receiver) => receiver.reference.is_some(),
            FnArg::Typed(typed) => matches!(*typed.ty, Type::Reference(_)),
        };
        let lenders: Vec<usize> = (0..signature.inputs.len()).filter(|&n| borrows(&signature.inputs[n])).collect();
        match lenders[..] {
            _ if self.index.is_borrow_free(&signature.output) => Some(None),
            [0, ..] if signature.has_receiver && is_written(0) => Some(Some(0)),
            [only] => is_written(only).then_some(Some(only)),
            _ => Some(None),
        }
    }

    /// The type of a parameter as it is written, with `Self` spelt out.
    pub(super) fn written_type(&self, code: &Code, parameter: usize) -> Option<Type> {
        let written = match &code.tree.header.inputs[parameter] {
            FnArg::Receiver(receiver) => &receiver.ty,
            FnArg::Typed(typed) => &typed.ty,
        };
        let owner = match self.index.functions[code.function?].owner {
            Owner::Impl(id) => Some(self.index.impl_header(id)?.self_ty),
            _ => None,
        };
        let is_projected = compact(written).contains("Self::");
        syn::parse2(map_tokens(written.to_token_stream(), &mut |tree| match (&tree, &owner) {
            (TokenTree::Ident(word), Some(owner)) if word == "Self" && !is_projected => owner.to_token_stream(),
            _ => tree.into(),
        }))
        .ok()
    }

    /// Whether a call may infer type parameters from this argument. A receiver tells them in any case.
    fn shows_parameters(&self, code: &Code, parameter: usize) -> bool {
        let names = code.tree.signature.names.parameters.join(" ") + " impl";
        matches!(&code.tree.header.inputs[parameter], FnArg::Typed(typed) if has_word(&typed.ty, &names))
    }

    /// The written types of the parameter and of the fields on a path from it, as far as they can
    /// be borrowed apart and named.
    pub(super) fn types_along(&self, code: &Code, parameter: usize, fields: &[Member]) -> Vec<Type> {
        let (tree, mut types) = (&code.tree, Vec::from_iter(self.written_type(code, parameter)));
        let known = Path::of(tree.parameters[parameter].binds[0]).joined(fields).types(self.index, tree);
        let scope = code.function.map_or(0, |id| self.index.functions[id].around.scope);
        let is_generic = self.shows_parameters(code, parameter);
        for (field, owner) in fields.iter().zip(&known).take(DEPTH) {
            let name = compact(field);
            let next = types.last().and_then(|last| self.index.field_as_written(last, name.trim_start_matches("r#"), scope));
            match next.filter(|_| has_own_fields(self.index, owner, field) && !is_generic) {
                Some(next) => types.push(next),
                None => break,
            }
        }
        types
    }

    /// The parameters that a view can stand for.
    fn viewable(&self, code: &Code) -> Vec<Option<LocalId>> {
        let tree = &code.tree;
        let viewable = |n: usize| {
            let (pattern, written) = (&tree.parameters[n], self.written_type(code, n)?);
            let local = *pattern.binds.first().filter(|&&local| pattern.is_name && !tree.locals[local].is_mut)?;
            let (Type::Reference(reference), Ty::Ref(_, target)) = (written, &tree.signature.inputs[n]) else {
                return None;
            };
            let is_moved = |outer: NodeId| matches!(tree[outer].kind, Kind::Closure(_, true));
            let mut uses = code.flow.uses.iter().filter(|one| one.place.path.root == local);
            let is_sized = !matches!(**target, Ty::Str | Ty::Ref(..)) && !target.is_unknown() && !target.is_std("dyn");
            (reference.lifetime.is_none() && is_sized && !uses.any(|one| tree.ancestors(one.node).any(is_moved))).then_some(local)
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
            let known = all.known.entry(id).or_insert_with(|| found.iter().map(|_| Some(Vec::new())).collect());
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
        let viewable = self.code(id).map(|code| self.viewable(&code)).unwrap_or_default();
        viewable.into_iter().map(|local| local.map(|_| Vec::new())).collect()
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
                manner: if access.manner == Manner::Handing && depth < fields.len() { Manner::Direct } else { access.manner },
                helper: access.helper,
            }
        };
        let of = |(n, local): (usize, &Option<LocalId>)| {
            let own = scan.accesses.iter().filter(|access| Some(access.place.path.root) == *local);
            // The copy must be handed whatever shows its type parameters.
            let whole = self.shows_parameters(&code, n).then(|| Portion {
                fields: Vec::new(),
                rest: vec![Step::Index],
                want: if code.tree.signature.inputs[n].is_mut_ref() { Want::Maybe } else { Want::Read },
                manner: Manner::Direct,
                helper: None,
            });
            let whole = whole.filter(|_| own.clone().all(|access| access.manner == Manner::Handing));
            local.map(|_| own.map(|access| portion(n, access)).chain(whole).collect())
        };
        viewable.iter().enumerate().map(of).collect()
    }

    /// How the call, method call or index at a node is followed, if it is.
    pub(super) fn follow(&self, region: &Region<'_>, id: NodeId) -> Option<Follow> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let function = match &tree[id].kind {
            Kind::Index([read, write]) => {
                let whole = std::iter::once(id).chain(tree.ancestors(id)).find_map(|outer| flow.use_at(outer));
                match whole.filter(|one| place::chain(tree, one.node).contains(&id))?.want {
                    Want::Maybe => return None,
                    want => (*if want.may_write() { write } else { read })?,
                }
            }
            _ => tree.callee(id)?.exact()?,
        };
        let signature = self.index.signature(function);
        let is_called_by_path = matches!(tree[id].kind, Kind::Call);
        let is_generic = self.index.impl_of(function).is_some_and(|own| own.header.replace(' ', "").starts_with("impl<"));
        (!(is_called_by_path && is_generic) && signature.inputs.len() == tree.arguments(id).len()).then_some(())?;
        let (summary, is_twin) = match self.code(function) {
            Some(_) => (self.summary(function), false),
            None => (self.interface(function).filter(|_| self.follows_twins && !(is_called_by_path && signature.has_receiver))?.summary(), true),
        };
        let handed = |(n, &argument): (usize, &NodeId)| {
            summary.get(n)?.as_ref()?;
            self.handed(region, argument, &signature.inputs[n], n == 0 && !is_called_by_path)
        };
        let handed = tree.arguments(id).iter().enumerate().map(handed).collect();
        Some(Follow { function, is_twin, handed })
    }

    /// The place from outside that an argument lends, if the callee sees it as just that type.
    fn handed(&self, region: &Region<'_>, argument: NodeId, formal: &Ty, is_receiver: bool) -> Option<Handed> {
        let (tree, flow) = (&region.code.tree, &region.code.flow);
        let is_borrow = matches!(tree[argument].kind, Kind::Borrow(_));
        let node = if is_borrow { tree[argument].kids[0] } else { argument };
        let is_all = matches!(tree[node].kind, Kind::Index([None, _])) && tree.own_text(tree[node].kids[1]) == ".." && tree[tree[node].kids[1]].kids.is_empty();
        let Place { path, rest } = Place::of(tree, if is_all { tree[node].kids[0] } else { node })?;
        let (at, _) = std::iter::once(node).chain(tree.ancestors(node)).find_map(|outer| flow.numbered_use(outer))?;
        let (types, wanted) = (path.types(self.index, tree), formal.target()?);
        let is_reference = matches!(types.last()?, Ty::Ref(..));
        let target = if is_reference { types.last()?.target()? } else { types.last()?.clone() };
        let is_exact = match rest[..] {
            [] if is_reference => !is_borrow || !matches!(wanted, Ty::Param(_)),
            [] => is_borrow || is_receiver,
            [Step::Deref] => is_reference,
            _ => false,
        };
        let is_slice = matches!(wanted, Ty::Slice(_)) && !matches!(target, Ty::Slice(_)) && target.element().is_some();
        let is_same = target.has_head_of(&wanted) || matches!(wanted, Ty::Param(_)) && !target.is_unknown() && !is_all;
        // What nothing can change needs no view, and no taking apart.
        let can_change = !types.iter().any(is_shared_pointer) && (tree.locals[path.root].is_mut || types.iter().any(Ty::is_mut_ref));
        let may_be_viewed = can_change || region.extent == Extent::Function || region.parent.is_some_and(|parent| parent.outside.contains(&path.root));
        (is_exact && (is_slice || is_same) && may_be_viewed && region.outside.contains(&path.root)).then_some(Handed { path, is_slice, at })
    }

    /// The uses that a followed call makes of its argument number `n`.
    pub(super) fn parts_of(&self, region: &Region<'_>, follow: &Follow, n: usize) -> Vec<Access> {
        let summary = match follow.is_twin {
            true => self.interface(follow.function).map(|interface| interface.summary()).unwrap_or_default(),
            false => self.summary(follow.function),
        };
        let (Some(handed), Some(Some(portions))) = (&follow.handed[n], summary.get(n)) else {
            return Vec::new();
        };
        // A helper has sinks for all that it only updates or for none, which only a site can choose.
        let can_wait = !handed.is_slice && !(follow.is_twin && region.extent == Extent::Function);
        let access = |portion: &Portion| Access {
            place: Place {
                path: handed.path.joined(&portion.fields),
                rest: portion.rest.clone(),
            },
            want: portion.want,
            manner: if portion.manner == Manner::Update && !can_wait { Manner::Direct } else { portion.manner },
            at: handed.at,
            is_part: true,
            helper: if follow.is_twin { Some(follow.function) } else { portion.helper },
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
