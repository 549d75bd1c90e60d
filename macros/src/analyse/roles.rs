//! The variables of a site, and the role of each: shared, tracked, or only updated.
//!
//! The generated code must compile whatever the types are. So a variable is borrowed for writing
//! only where that is known to be allowed, and where it is not, a write stops the task.

use super::flow::{Loan, Use, Want, closures};
use super::place::{Path, Step, has_own_fields, is_shared_pointer};
use super::plan::{Form, Role, Subject, Supply, Variable};
use super::scan::{Access, Manner, Region, Scan};
use super::Analyser;
use crate::index::{FunctionId, Ty};
use crate::tree::{Kind, NodeId, Tree};

struct Casting<'a> {
    analyser: &'a Analyser<'a>,
    region: &'a Region<'a>,
    tree: &'a Tree,
    scan: &'a Scan,
    /// The first node of the site, and the number of the first use in its task.
    start: (NodeId, usize),
}

/// Whether values of a type are known to be copied, never moved.
pub fn is_copy(ty: &Ty) -> bool {
    match ty {
        Ty::Tuple(_) | Ty::Array(_) => ty.parts().iter().all(is_copy),
        _ if ty.is_std("Option Reverse Wrapping") => ty.parts().iter().all(is_copy),
        _ => matches!(ty, Ty::Scalar | Ty::Ref(false, _)) || ty.is_std("Duration Instant Ordering"),
    }
}

impl Analyser<'_> {
    /// The variables of a site, or why it must run in order.
    pub(super) fn variables(&self, region: &Region<'_>, scan: &Scan) -> Result<Vec<Variable>, String> {
        let (tree, first) = (&region.code.tree, region.roots[0]);
        let casting = Casting {
            analyser: self,
            region,
            tree,
            scan,
            start: (region.extent.nodes(tree).start, region.code.flow.before[first]),
        };
        let real = scan.accesses.iter().filter(|access| access.manner != Manner::Handing);
        let paths = real.map(|access| casting.reachable(access)).collect::<Result<Vec<Path>, _>>()?;
        let mut variables: Vec<Variable> = Vec::new();
        for path in paths.iter().filter(|path| !paths.iter().any(|other| other != *path && other.contains(path))) {
            if variables.iter().all(|known| known.path != *path) {
                variables.push(casting.variable(path)?);
            }
        }
        casting.settle_helpers(&mut variables);
        casting.check_stores(&variables)?;
        Ok(variables)
    }

    /// Whether the runtime must look at the name of a type, because not all of it is known.
    pub(super) fn is_checked(&self, ty: &Ty) -> bool {
        let is_open = |part: &Ty| part.is_unknown() || matches!(part, Ty::Param(_) | Ty::Foreign(..));
        ty.has(&is_open) && !self.effects.holds_suspect(ty) || self.index.is_blind
    }
}

impl Casting<'_> {
    fn uses(&self) -> &[Use] {
        &self.region.code.flow.uses
    }

    fn is_inside(&self, one: &Use) -> bool {
        self.region.roots.iter().any(|&root| self.tree.within(root).contains(&one.node))
    }

    /// Whether something may borrow from the path when an iteration starts, or may have moved a part.
    fn is_lent(&self, path: &Path) -> bool {
        self.uses().iter().filter(|one| one.place.path.overlaps(path) && !self.is_inside(one)).any(|one| {
            let is_moved = one.want == Want::Value && one.place.path != *path && one.place.rest.is_empty() && !is_copy(&self.tree[one.node].ty);
            let is_live = one.live.start < self.start.1 && one.live.end > self.start.1;
            is_live || is_moved && one.node < self.start.0 && path.contains(&one.place.path)
        })
    }

    /// The first field on a path that the home function cannot name.
    fn first_private(&self, path: &Path) -> Option<usize> {
        let (index, scope) = (self.analyser.index, self.analyser.around.as_ref()?.scope);
        path.fields.iter().zip(path.types(index, self.tree)).position(|(field, owner)| {
            let owner = std::iter::successors(Some(owner), Ty::target).last();
            let Some(Ty::User(id, _)) = owner else { return false };
            let own = index.field_number(id, 0, crate::tokens::compact(field).trim_start_matches("r#"));
            own.is_some_and(|n| !index.is_within(scope, index.types[id].variants[0].1[n].visible_in))
        })
    }

    /// The helper that can hand out all the fields of `owner` that the site uses.
    fn splitter(&self, owner: &Path) -> Option<(FunctionId, bool)> {
        let inside = || self.scan.accesses.iter().filter(|access| owner.contains(&access.place.path));
        let depth = owner.fields.len();
        let helper = inside().filter(|access| access.place.path.fields.len() == depth + 1).find_map(|access| access.helper)?;
        let interface = self.analyser.interface(helper)?;
        let is_exported = |access: &Access| interface.fields.iter().any(|field| access.place.path.fields.get(depth) == Some(&field.0));
        let is_mut = inside().any(|access| access.want.may_write());
        let is_whole_mut = inside().any(|access| access.place.path == *owner && access.want.is_certain_write());
        let can_borrow = is_whole_mut || !self.is_lent(owner) && (!is_mut || self.is_writable(owner, false));
        (inside().all(|access| access.manner == Manner::Handing && access.place.path == *owner || is_exported(access)) && can_borrow).then_some((helper, is_mut))
    }

    /// As much of an access's path as can be borrowed by itself.
    fn reachable(&self, access: &Access) -> Result<Path, String> {
        let (path, index) = (&access.place.path, self.analyser.index);
        if let Some(parent) = self.region.parent.filter(|parent| parent.outside.contains(&path.root)) {
            let outer = parent.variables.iter().find(|outer| outer.path.contains(path));
            return outer.map(|outer| outer.path.clone()).ok_or_else(|| format!("`{}`, which the task around it has in parts", path.name(self.tree)));
        }
        let root = Path::of(path.root);
        // An unknown type may have its fields through `DerefMut`, which lends them only one at a time.
        let is_changed = self.scan.accesses.iter().any(|other| other.place.path.root == path.root && other.want.may_write());
        let is_apart = |(field, owner): &(&syn::Member, Ty)| match owner.peeled() {
            known if !known.is_unknown() && !matches!(known, Ty::Foreign(..)) => has_own_fields(index, owner, field) || known.is_std("Arc Rc"),
            _ => !is_changed || self.is_lent(&root),
        };
        let path = path.prefix(path.fields.iter().zip(path.types(index, self.tree)).take_while(is_apart).count());
        Ok(match self.first_private(&path) {
            Some(depth) if self.splitter(&path.prefix(depth)).is_none() => path.prefix(depth),
            _ => path,
        })
    }

    /// Whether the declarations show that the place can be borrowed for writing. Behind an unknown
    /// type, that takes a write that `is_certain`.
    fn is_writable(&self, path: &Path, is_certain: bool) -> bool {
        let types = path.types(self.analyser.index, self.tree);
        let owners = &types[..types.len() - 1];
        let is_hidden = owners.iter().any(|owner| owner.peeled().is_unknown() || matches!(owner.peeled(), Ty::Foreign(..)));
        let is_allowed = self.tree.locals[path.root].is_mut || types.iter().any(Ty::is_mut_ref);
        !owners.iter().any(is_shared_pointer) && (is_allowed && (!is_hidden || is_certain))
    }

    /// Whether the variable may have no value when an iteration starts.
    fn may_be_empty(&self, path: &Path, own: &[&Access]) -> bool {
        let (tree, local) = (self.tree, &self.tree.locals[path.root]);
        if !own.first().is_some_and(|first| first.want == Want::Assign && first.place.rest.is_empty() && !first.is_part) {
            return false;
        }
        let circle = tree.ancestors(self.start.0).filter(|&outer| tree.is_loop(outer) && outer > local.declared_at).last();
        let end = tree[circle.unwrap_or(self.start.0)].end.max(self.region.extent.nodes(tree).end);
        let is_behind_reference = path.types(self.analyser.index, tree).iter().rev().skip(1).any(|owner| matches!(owner, Ty::Ref(..)));
        let may_move = |one: &Use| {
            one.may_take() && one.place.path.overlaps(path) && one.place.rest.is_empty() && one.node < end && !is_copy(&tree[one.node].ty)
                && !self.scan.stops.keys().any(|&stop| tree.within(stop).contains(&one.node) && self.scan.stops[&stop].is_none())
                && !own.iter().any(|access| access.manner == Manner::Update && self.uses()[access.at].node == one.node)
        };
        local.declared_at != 0 && local.source.is_none() && matches!(tree[local.declared_at].kind, Kind::Let(_))
            || !is_behind_reference && !is_copy(&path.ty(self.analyser.index, tree)) && self.uses().iter().any(may_move)
    }

    /// Whether the site keeps a plain borrow of the path in a variable outside. Then nothing changes it.
    fn is_kept(&self, path: &Path) -> bool {
        let flow = &self.region.code.flow;
        let is_live = |node: NodeId| self.scan.live.contains(&node);
        flow.stores.iter().filter(|store| store.is_certain && is_live(store.value) && self.region.outside.contains(&store.holder.root)).any(|store| {
            let lends = |loan: &Loan| matches!(loan, Loan::Of(at) if flow.uses[*at].want == Want::Read && path.contains(&flow.uses[*at].place.path));
            matches!(self.tree[store.value].kind, Kind::Borrow(false)) && !store.replaces && flow.values[store.value].iter().any(lends)
        })
    }

    fn variable(&self, path: &Path) -> Result<Variable, String> {
        let (analyser, tree, code) = (self.analyser, self.tree, self.region.code);
        let own: Vec<&Access> = self.scan.accesses.iter().filter(|access| path.contains(&access.place.path)).collect();
        let (name, ty, local) = (path.name(tree), path.ty(analyser.index, tree), &tree.locals[path.root]);
        let outer = self.region.parent.and_then(|parent| parent.variables.iter().find(|outer| outer.path == *path));
        let is_replaced = own.iter().any(|access| access.replaces(path));
        let is_certain = own.iter().any(|access| access.want.is_certain_write());
        let is_written_whole = own.iter().any(|access| access.want.is_certain_write() && access.place.path == *path);
        // What is written through a name that is not `mut` is behind a `&mut`.
        let is_reborrowed = path.fields.is_empty() && !local.is_mut && ty.is_unknown() && is_written_whole && !is_replaced;
        let is_captured = tree.closure_of(self.start.0) > local.declared_at;
        let can_borrow = (self.is_writable(path, is_written_whole) || is_reborrowed) && (is_written_whole || !self.is_lent(path) && (is_certain || !is_captured));
        let is_updated = own.iter().all(|access| access.manner == Manner::Update || access.manner == Manner::Handing && access.place.path == *path);
        let can_copy = !analyser.effects.is_unfit(&ty) && !self.shows_capacity(&ty, &own);
        let role = match outer.map(|outer| outer.role) {
            Some(Role::Outbox) => return Err("a push onto the queue of the loop around it".into()),
            Some(role @ (Role::Shared | Role::Sink | Role::Frozen)) => role,
            Some(_) if own.iter().any(|access| access.want.may_write()) => Role::Object,
            Some(_) => Role::Frozen,
            None if !own.iter().any(|access| access.want.may_write()) || !is_certain && self.is_kept(path) => Role::Shared,
            None if is_updated && can_borrow => Role::Sink,
            None if can_borrow && can_copy => Role::Object,
            None => Role::Frozen,
        };
        let is_looked_into = own.iter().any(|access| !access.place.rest.is_empty() || matches!(tree[tree[self.uses()[access.at].node].parent].kind, Kind::Method(..)) && self.is_receiver(access));
        let form = match role {
            _ if let Some(outer) = outer => outer.form,
            Role::Shared => Form::Owned,
            _ if ty.is_mut_ref() && !is_replaced || is_reborrowed && role != Role::Frozen => Form::Borrowed,
            Role::Object if ty.is_unknown() && !is_replaced && is_looked_into && code.flow.has_mut(tree, &code.flow.held[path.root]) => Form::Asked,
            _ => Form::Owned,
        };
        if outer.is_some_and(|outer| outer.is_taken_whole) {
            return Err(format!("`{name}`, whose parts are borrowed apart"));
        } else if outer.is_none() && self.may_be_empty(path, &own) {
            return Err(format!("`{name}`, which may have no value yet"));
        }
        let closure = local.source.filter(|&source| matches!(tree[source].kind, Kind::Closure(..)) && role == Role::Shared && self.region.parent.is_none());
        let captures = closure.and_then(|closure| code.captured_by([closure].into_iter(), self.start.0));
        let split = (0..path.fields.len()).find_map(|depth| {
            let is_private = |access: &Access| self.first_private(&access.place.path) == Some(depth) && path.prefix(depth).contains(&access.place.path);
            self.scan.accesses.iter().any(is_private).then(|| Some((depth, self.splitter(&path.prefix(depth))?))).flatten()
        });
        Ok(Variable {
            number: match (outer, role) {
                (Some(outer), Role::Shared | Role::Sink) => outer.number,
                _ => analyser.variables.replace(analyser.variables.get() + 1),
            },
            supply: match (outer, split) {
                (Some(_), _) if matches!(role, Role::Shared | Role::Sink) => Supply::Inherited,
                (Some(outer), _) => Supply::Lent(outer.number),
                (None, Some((depth, (helper, is_mut)))) => Supply::Split {
                    helper: analyser.index.functions[helper].name.clone(),
                    place: analyser.interface(helper).and_then(|it| it.fields.iter().position(|field| field.0 == path.fields[depth])).unwrap_or_default(),
                    depth,
                    is_mut,
                },
                (None, None) => Supply::Named,
            },
            subject: match captures {
                Some(captures) if !local.is_annotated => Subject::Captures(captures),
                _ if code.has_closure(path.root) && !closures(&code.flow.held[path.root]).all(|closure| analyser.is_harmless(code, closure)) => Subject::Unfit,
                _ => Subject::Itself,
            },
            is_checked: analyser.is_checked(&ty) || matches!(ty, Ty::Closure(_)),
            is_exclusive: true,
            is_lasting: outer.map_or(self.region.is_outermost(), |outer| outer.is_lasting),
            is_taken_whole: false,
            path: path.clone(),
            name,
            ty,
            role,
            form,
        })
    }

    fn is_receiver(&self, access: &Access) -> bool {
        let node = self.uses()[access.at].node;
        self.tree[self.tree[node].parent].kids[0] == node
    }

    /// Whether a copy could have another capacity than the original, in a crate that may ask for it.
    fn shows_capacity(&self, ty: &Ty, own: &[&Access]) -> bool {
        let is_flat = |ty: &Ty| !self.analyser.owns_memory(ty);
        let is_by_element = ty.peeled().element().is_some_and(|element| is_flat(&element))
            && own.iter().all(|access| !access.want.may_write() || access.manner == Manner::Handing || access.place.rest.contains(&Step::Index));
        let is_fixed = matches!(ty.peeled(), Ty::Slice(element) if is_flat(element));
        !is_flat(ty.peeled()) && !is_by_element && !is_fixed && self.analyser.effects.may_read_capacity(ty, self.analyser.home.function)
    }

    /// A helper takes sinks for all that it only updates, or for none.
    fn settle_helpers(&self, variables: &mut [Variable]) {
        let updates = || self.scan.accesses.iter().filter(|access| access.helper.is_some() && access.manner == Manner::Update);
        let is_updated = |variable: &Variable| updates().any(|access| variable.path.contains(&access.place.path));
        if variables.iter().any(|variable| is_updated(variable) && (variable.role != Role::Sink || !variable.is_lasting)) {
            for variable in variables.iter_mut().filter(|it| is_updated(it) && it.role == Role::Sink && it.supply != Supply::Inherited) {
                variable.role = if self.analyser.effects.is_unfit(&variable.ty) { Role::Frozen } else { Role::Object };
            }
        }
    }

    /// A variable that is pointed at another may still borrow it when an episode would start.
    fn check_stores(&self, variables: &[Variable]) -> Result<(), String> {
        let flow = &self.region.code.flow;
        let is_in_task = |node: NodeId| self.region.roots.iter().any(|&root| self.tree.within(root).contains(&node));
        for store in flow.stores.iter().filter(|store| store.replaces && is_in_task(store.value) && self.region.outside.contains(&store.holder.root)) {
            let borrows = self.tree[store.value].ty.has(&|part| matches!(part, Ty::Ref(..) | Ty::Iter(_) | Ty::Lifetime));
            for loan in flow.values[store.value].iter().filter(|_| borrows && self.scan.live.contains(&store.value)) {
                let Loan::Of(at) = *loan else { continue };
                let (lent, is_mut) = (&flow.uses[at].place.path, flow.uses[at].want.is_certain_write());
                let clashes = |variable: &&Variable| variable.path.overlaps(lent) && (is_mut || matches!(variable.role, Role::Object | Role::Sink));
                if let Some(variable) = variables.iter().filter(|variable| !variable.path.overlaps(&store.holder)).find(clashes) {
                    return Err(format!("`{}`, which may change and is borrowed for longer than an iteration", variable.name));
                }
            }
        }
        Ok(())
    }
}

impl Analyser<'_> {
    /// Whether a value of this type may own memory on the heap.
    pub(super) fn owns_memory(&self, ty: &Ty) -> bool {
        fn owns(index: &crate::index::Index, ty: &Ty, depth: usize) -> bool {
            match ty {
                Ty::Scalar | Ty::Ref(..) | Ty::Lifetime | Ty::Never => false,
                Ty::User(id, arguments) => depth == 0 || index.fields_of(*id, arguments).iter().any(|field| owns(index, field, depth - 1)),
                _ if matches!(ty, Ty::Tuple(_) | Ty::Array(_)) || ty.is_std("Option Reverse Wrapping") => ty.parts().iter().any(|part| owns(index, part, depth)),
                _ => true,
            }
        }
        owns(self.index, ty, 8)
    }
}
